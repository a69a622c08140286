"""The public face of the package."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self, TypedDict, TypeVar, Unpack

from . import _native
from .errors import LoadWarning, Problem
from .hosts import Host, Kind, explained
from .program import Loan, Program, Settings, Snapshot, Step
from .queries import Query
from .terms import Input, Term

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])


class Options(TypedDict, total=False):
    """The keyword arguments of `Engine`."""

    schedule: Literal["andorra", "prolog", "basic"]
    dialect: Literal["andorra", "swi"]
    jobs: int | Literal["auto"]
    max_steps: int | None
    max_memory: int
    timeout: float | None
    sandbox: bool


class Engine:
    """A program that can be asked queries, from any thread. The limits hold for each load and each query."""

    def __init__(
        self,
        source: str = "",
        *,
        schedule: Literal["andorra", "prolog", "basic"] = "andorra",
        dialect: Literal["andorra", "swi"] = "andorra",
        jobs: int | Literal["auto"] = 1,
        max_steps: int | None = None,
        max_memory: int = 2 << 30,
        timeout: float | None = None,
        sandbox: bool = False,
    ) -> None:
        if jobs != "auto" and jobs < 1:
            raise ValueError("jobs is a number from 1 on, or 'auto'")
        threads = 0 if jobs == "auto" else jobs
        self._program = Program(Settings(schedule, dialect, threads, max_steps, max_memory, timeout, sandbox))
        if source:
            self._load("source", source.encode())

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **options: Unpack[Options]) -> Self:
        """An engine with the program in a file."""
        engine = cls(**options)
        engine._load(os.fspath(path), Path(path).read_bytes())
        return engine

    def load(self, source: str, name: str | None = None) -> None:
        """Loads more text, and runs its directives. It takes the place of an earlier text of the same name."""
        self._load(name or f"source {len(self.snapshot()._recipe) + 1}", source.encode())

    def load_file(self, path: str | os.PathLike[str]) -> None:
        """The same for a file."""
        self._load(os.fspath(path), Path(path).read_bytes())

    def _load(self, name: str, text: bytes) -> None:
        for problem in self._change(partial(_load, name, text)):
            warnings.warn(problem.report, LoadWarning, stacklevel=3)

    def add_facts(self, facts: Iterable[Term | str]) -> None:
        """Adds facts, without making text of them."""
        self._change(partial(_add_facts, list(facts)))

    def define(self, name: str, modes: str, function: Callable[..., Any], kind: Kind = "effect") -> None:
        """Makes a function a predicate. `modes` has a `+` for each input and a `-` for each output.

        The function takes the inputs. It returns its one output, a tuple of several, or `None` to fail. With no outputs, it
        fails if it returns `False`. An `effect` is called in Prolog's order. One that is `pure` waits for its inputs, and
        may be called ahead or on another thread. So may one of `answers`, which returns any number of results.
        """
        self._change(Host(name, modes, kind, function))

    def predicate(self, modes: str, kind: Kind = "effect") -> Callable[[Function], Function]:
        """The same as a decorator, under the function's own name."""

        def decorate(function: Function) -> Function:
            self.define(function.__name__, modes, function, kind)
            return function

        return decorate

    def _change(self, step: Callable[[_native.Machine], T]) -> T:
        """A step that raises an exception changes nothing."""
        with self._program.lock, explained():
            loan = Loan(self._program)
            result = step(loan.machine)
            loan.end(step)
            return result

    def query(self, text: str, /, **values: Input) -> Query:
        """Reads a query, with values for some of its variables. No value is ever read as program text."""
        return Query(self._program, text, values, None)

    def split(self, text: str, /, pieces: int, piece: str | None = None, **values: Input) -> list[str]:
        """Gives tickets for about this many pieces of a pure query, or of one of its pieces."""
        loan = Loan(self._program)
        try:
            return loan.machine.split(text, list(values), list(values.values()), piece, pieces)
        finally:
            loan.end()

    def piece(self, text: str, ticket: str, /, **values: Input) -> Query:
        """The answers of one piece. In the order of their tickets, those of all pieces are the query's."""
        return Query(self._program, text, values, ticket)

    def snapshot(self) -> Snapshot:
        """The program as it is now. This takes constant time, and so does `restore`."""
        return self._program.current

    def restore(self, snapshot: Snapshot) -> None:
        """Goes back, or forward, to a snapshot of any engine."""
        with self._program.lock:
            self._program.current = snapshot

    def __reduce__(self) -> tuple[Callable[..., Engine], tuple[object, ...]]:
        """A copy repeats its loads and definitions. It lacks what queries have changed."""
        return _rebuilt, (self._program.settings, self.snapshot()._recipe)


def _load(name: str, text: bytes, machine: _native.Machine) -> list[Problem]:
    return machine.load(name, text)


def _add_facts(facts: list[Term | str], machine: _native.Machine) -> None:
    machine.add_facts(facts)


def _rebuilt(settings: Settings, recipe: tuple[Step, ...]) -> Engine:
    engine = Engine.__new__(Engine)
    engine._program = Program(settings)
    for step in recipe:
        engine._change(step)
    return engine
