"""A query in progress, and its answers."""

import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Self, TypeVar

from . import _native
from .hosts import explained
from .program import Loan, Program
from .terms import Input, Value

T = TypeVar("T")


class Answer(dict[str, Value]):
    """The value of each variable whose name does not start with `_`."""

    waiting: list[Value]
    """The goals that still wait on those values, such as `dif(X, Y)`."""


class Query(Iterator[Answer]):
    """The answers of a query, found as they are asked for. It ends with the last, or when it is closed or dropped."""

    def __init__(self, program: Program, text: str, values: Mapping[str, Input], piece: str | None) -> None:
        self._loan: Loan | None = None
        self._piece = piece
        self._busy = threading.Lock()
        # Reading a query may load a library, which must not clash with another thread's doing the same.
        with program.lock:
            self._loan = Loan(program)
            self._ask(lambda machine: machine.open(text, list(values), list(values.values()), piece))

    def _ask(self, ask: Callable[[_native.Machine], T]) -> T | None:
        if not self._busy.acquire(blocking=False):
            raise ValueError("the query is already running")
        try:
            if self._loan is None:
                return None
            with explained():
                result = ask(self._loan.machine)
            # A piece runs on an engine of its own, and changes nothing.
            if self._piece is None:
                self._loan.publish()
            return result
        except BaseException:
            self._end()
            raise
        finally:
            self._busy.release()

    def _end(self) -> None:
        loan, self._loan = self._loan, None
        if loan is not None:
            loan.end()

    def __next__(self) -> Answer:
        found = self._ask(_native.Machine.next)
        if found is None:
            self.close()
            raise StopIteration
        answer = Answer(found[0])
        answer.waiting = found[1]
        return answer

    def count(self) -> int:
        """Runs it to its end, and says how many more answers it had."""
        with self:
            return self._ask(_native.Machine.count) or 0

    def cancel(self) -> None:
        """Makes it raise `Cancelled`. Any thread may call this."""
        if (loan := self._loan) is not None:
            loan.machine.cancel()

    def close(self) -> None:
        """Drops the answers that are left, and runs the query's cleanups."""
        self._ask(lambda _: None)
        self._end()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self._end()
