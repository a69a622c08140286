"""The terms that Python has no type of its own for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import SupportsIndex, TypeAlias


class String(str):
    """A Prolog string. A plain `str` is an atom."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"String({str.__repr__(self)})"


@dataclass(frozen=True)
class Variable:
    """An unbound variable. Within one answer, or among the values of one query, equal names mean the same one."""

    name: str


@dataclass(frozen=True, init=False, repr=False)
class Term:
    """A compound term: `Term("point", 1, 2)` is `point(1, 2)`."""

    name: str
    args: tuple[Input, ...]

    def __init__(self, name: str, /, *args: Input) -> None:
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "args", args)

    def __repr__(self) -> str:
        return f"Term({', '.join(map(repr, (self.name, *self.args)))})"


Value: TypeAlias = "int | float | str | Term | Variable | list[Value]"
"""What a term comes out as."""

Input: TypeAlias = "SupportsIndex | float | str | Term | Variable | Sequence[Input]"
"""What can go in as a term. A tuple is a list, and a `bool` is the atom `true` or `false`."""
