"""Running a pure query on a Dask cluster.

Each piece is one task, which gives all of its answers or none. So Dask may run it again after losing a worker, and no answer
is lost or doubled.
"""

import threading
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from distributed import Client, Future, wait

from .engine import Engine
from .errors import Cancelled, Error
from .queries import Answer
from .terms import Input

PIECES_PER_THREAD = 4
"""How many pieces are made at first, and kept running ahead of the one whose answers are due."""

FINER = 8
"""How many pieces are made of one that has run too long."""

MOST_ANSWERS = 100_000
"""A piece with more is split again, so that no result fills a worker's memory."""


@dataclass
class _Outcome:
    """What came of a piece: its answers and any error after them, or else the tickets of its parts."""

    answers: list[Answer] = field(default_factory=list)
    count: int = 0
    error: Error | None = None
    parts: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Search:
    text: str
    values: Mapping[str, Input]
    keeps_answers: bool

    def split(self, engine: Engine, ticket: str, pieces: int) -> _Outcome:
        return _Outcome(parts=engine.split(self.text, pieces, ticket, **self.values))

    def run(self, engine: Engine, ticket: str, seconds: float) -> _Outcome:
        outcome = self._attempt(engine, ticket, seconds)
        if outcome is None:
            outcome = self.split(engine, ticket, FINER)
        # A piece that cannot be split takes as long as it takes.
        return self._attempt(engine, ticket, None) or outcome if outcome.parts == [ticket] else outcome

    def _attempt(self, engine: Engine, ticket: str, seconds: float | None) -> _Outcome | None:
        outcome = _Outcome()
        with engine.piece(self.text, ticket, **self.values) as answers:
            timer = threading.Timer(seconds or threading.TIMEOUT_MAX, answers.cancel)
            timer.start()
            try:
                if self.keeps_answers:
                    for answer in answers:
                        outcome.answers.append(answer)
                        if seconds and len(outcome.answers) > MOST_ANSWERS:
                            return None
                else:
                    outcome.count = answers.count()
            except Cancelled:
                return None
            except Error as error:
                outcome.error = error
            finally:
                timer.cancel()
        return outcome


def _parts(outcome: _Outcome) -> list[str]:
    return outcome.parts


def _same(engine: Engine) -> Engine:
    return engine


@dataclass
class _Piece:
    """`parts` is a task of its own, so that answers stay on their worker until they are due."""

    ticket: str
    outcome: "Future[_Outcome] | None" = None
    parts: "Future[list[str]] | None" = None
    is_whole: bool = False


def _outcomes(client: Client, engine: Engine, search: _Search, seconds: float) -> Iterator[_Outcome]:
    """What came of each piece that was not split again, in order. Tasks that are dropped are cancelled."""
    [whole] = engine.split(search.text, 1, None, **search.values)
    remote: Any = client.submit(_same, engine, pure=False)
    width = PIECES_PER_THREAD * max(1, sum(client.nthreads().values()))
    pieces = deque(map(_Piece, client.submit(search.split, remote, whole, width, pure=False).result().parts))
    while pieces:
        front = list(islice(pieces, width))
        for position, piece in enumerate(front):
            if piece.outcome is None:
                piece.outcome = client.submit(search.run, remote, piece.ticket, seconds, pure=False, priority=-position)
                piece.parts = client.submit(_parts, piece.outcome, pure=False, priority=1)
        if pieces[0].is_whole and pieces[0].outcome is not None:
            outcome: _Outcome = pieces[0].outcome.result()
            # After the loss of a worker, a piece that had finished is run again, and may then be split.
            pieces.popleft()
            pieces.extendleft(map(_Piece, reversed(outcome.parts)))
            yield outcome
            if outcome.error:
                raise outcome.error
        else:
            wait([piece.parts for piece in front if not piece.is_whole], return_when="FIRST_COMPLETED")
            settled = [part for _ in front for part in _settled(pieces.popleft())]
            pieces.extendleft(reversed(settled))


def _settled(piece: _Piece) -> list[_Piece]:
    """A piece, or its parts if it has turned out to have some. A failure is raised only when the piece is due."""
    if piece.is_whole or piece.parts is None or not piece.parts.done():
        return [piece]
    parts = piece.parts.result() if piece.parts.status == "finished" else []
    piece.is_whole = not parts
    return [_Piece(ticket) for ticket in parts] or [piece]


def query(client: Client, engine: Engine, text: str, /, *, seconds: float = 10, **values: Input) -> Iterator[Answer]:
    """The answers that `engine.query` would give, in the same order. A piece that runs for `seconds` is split again."""
    for outcome in _outcomes(client, engine, _Search(text, values, True), seconds):
        yield from outcome.answers


def count(client: Client, engine: Engine, text: str, /, *, seconds: float = 10, **values: Input) -> int:
    """How many answers it would give. Only counts leave the workers."""
    return sum(outcome.count for outcome in _outcomes(client, engine, _Search(text, values, False), seconds))
