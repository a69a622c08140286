"""Python functions as predicates."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

from . import _native
from .errors import PrologError
from .terms import Term, Value

Kind = Literal["effect", "pure", "answers"]

_latest = threading.local()
"""The latest exception of a host predicate on this thread, in `error`."""


@dataclass(frozen=True)
class Host:
    """A function, and how it is called. It is a step of a program's recipe."""

    name: str
    modes: str
    kind: Kind
    function: Callable[..., Any]

    def __post_init__(self) -> None:
        if set(self.modes) - set("+-") or self.kind not in ("effect", "pure", "answers"):
            raise ValueError("modes has a + or a - for each argument, and kind is 'effect', 'pure' or 'answers'")

    def __call__(self, machine: _native.Machine) -> None:
        machine.define(self.name, self.modes, self.kind, self._answer)

    def _answer(self, inputs: list[Value]) -> tuple[bool, object]:
        """Gives whether it throws, and then the ball or the outputs of each answer."""
        try:
            result = self.function(*inputs)
            results = result if self.kind == "answers" else [result]
            return False, [self._outputs(each) for each in results if self._succeeds(each)]
        except PrologError as error:
            return True, error.term
        except Exception as error:
            _latest.error = error
            raise

    def _succeeds(self, result: object) -> bool:
        if "-" in self.modes:
            return result is not None
        # A function that only does something returns nothing.
        return bool(result) or result is None and self.kind == "effect"

    def _outputs(self, result: Any) -> list[object]:
        count = self.modes.count("-")
        return [result] * count if count < 2 else list(result)


@contextmanager
def explained() -> Iterator[None]:
    """Gives an uncaught `python_error` the exception that it came from, as its cause."""
    try:
        yield
    except PrologError as error:
        cause: Exception | None = getattr(_latest, "error", None)
        formal = Term("python_error", type(cause).__name__, str(cause))
        if isinstance(error.term, Term) and error.term.args[:1] == (formal,):
            raise error from cause
        raise
