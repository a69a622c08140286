"""What can go wrong. An engine can still be used after any of these."""

from collections.abc import Sequence
from typing import NamedTuple

from .terms import Input


class Place(NamedTuple):
    """A position in a source. Lines and columns count from 1."""

    file: str
    line: int
    column: int


class Problem(NamedTuple):
    """An error or a warning: its message, its place, and the whole report with the source line."""

    message: str
    place: Place | None
    report: str
    is_error: bool


class Error(Exception):
    """The base of all the exceptions of this package."""

    place: Place | None = None


class SourceError(Error):
    """A program or a query could not be read, or a query could not be split. `place` is that of the first error."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(problems)
        self.problems = list(problems)
        self.place = next((problem.place for problem in problems if problem.is_error), None)

    def __str__(self) -> str:
        return "\n\n".join(problem.report for problem in self.problems)


class PrologError(Error):
    """A goal threw `term`, and nothing caught it. A host predicate raises one to throw a term."""

    def __init__(self, term: Input, problem: Problem | None = None) -> None:
        super().__init__(term, problem)
        self.term = term
        self.problem = problem
        self.place = problem.place if problem else None

    def __str__(self) -> str:
        return self.problem.report if self.problem else repr(self.term)


class Halted(Error):
    """The program called `halt/1`. Python goes on."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        return f"the program halted with status {self.status}"


class LimitError(Error):
    """The program was stopped, in a way that it cannot catch."""

    reason = "a limit was reached"

    def __str__(self) -> str:
        return self.reason


class StepLimit(LimitError):
    """It took `max_steps`."""

    reason = "the limit on steps was reached"


class TimeLimit(LimitError):
    """It took `timeout`."""

    reason = "the time limit was reached"


class Cancelled(LimitError):
    """`Query.cancel` was called."""

    reason = "the query was cancelled"


class ConflictError(Error):
    """A query changed the program, which something else had changed since the query began. Its change is not kept."""

    def __str__(self) -> str:
        return "the program was changed while this query, which changes it too, was open"


class LoadWarning(UserWarning):
    """A likely mistake in a program that has loaded."""
