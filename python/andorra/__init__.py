"""A Prolog engine that runs everything determinate before it makes a choice.

>>> engine = Engine("parent(tom, ann). parent(tom, bob).")
>>> [answer["Child"] for answer in engine.query("parent(Parent, Child)", Parent="tom")]
['ann', 'bob']
"""

from ._native import RELEASE
from .engine import Engine
from .errors import (
    Cancelled,
    ConflictError,
    Error,
    Halted,
    LimitError,
    LoadWarning,
    Place,
    Problem,
    PrologError,
    SourceError,
    StepLimit,
    TimeLimit,
)
from .program import Snapshot
from .queries import Answer, Query
from .terms import Input, String, Term, Value, Variable

__version__ = RELEASE

__all__ = [
    "Answer",
    "Cancelled",
    "ConflictError",
    "Engine",
    "Error",
    "Halted",
    "Input",
    "LimitError",
    "LoadWarning",
    "Place",
    "Problem",
    "PrologError",
    "Query",
    "Snapshot",
    "SourceError",
    "StepLimit",
    "String",
    "Term",
    "TimeLimit",
    "Value",
    "Variable",
]
