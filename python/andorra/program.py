"""The program of an engine, and the machines that run it.

A machine has one query open at a time. So each query borrows one, with the program as it then is, and gives back what it changes.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from . import _native
from .errors import ConflictError

Step = Callable[[_native.Machine], object]


@dataclass(frozen=True)
class Settings:
    """What each machine of an engine is built with."""

    schedule: Literal["andorra", "prolog", "basic"]
    dialect: Literal["andorra", "swi"]
    jobs: int
    max_steps: int | None
    max_memory: int
    timeout: float | None
    sandbox: bool


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """The clauses, operators, flags and global variables of an engine at one moment."""

    _state: _native.Snapshot
    _recipe: tuple[Step, ...]
    """The loads and definitions that led to it, for another process to repeat."""


class Program:
    """What the queries of one engine share."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.idle = [_native.Machine(settings)]
        self.current = Snapshot(self.idle[0].snapshot(), ())
        self.lock = threading.RLock()


class Loan:
    """A machine that has been borrowed."""

    def __init__(self, program: Program) -> None:
        with program.lock:
            self.machine = program.idle.pop() if program.idle else _native.Machine(program.settings)
            self._base = program.current
        self._program = program
        self.machine.restore(self._base._state)

    def publish(self, *steps: Step) -> None:
        """Makes what the machine has changed part of the program. `steps` would repeat that change."""
        if steps or self.machine.has_changed_since(self._base._state):
            with self._program.lock:
                if self._program.current is not self._base:
                    self._base = Snapshot(self.machine.snapshot(), self._base._recipe)
                    raise ConflictError
                self._base = self._program.current = Snapshot(self.machine.snapshot(), self._base._recipe + steps)

    def end(self, *steps: Step) -> None:
        """Gives the machine back."""
        self.machine.close()
        self.publish(*steps)
        self._program.idle.append(self.machine)
