"""The order of the journal: several inputs merged by the time of their data.

An input with a backlog is waited for; an idle one is not. A granule is cut where a record of
another input falls inside it, so the order does not depend on the size of granules.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models.leaps import LEAP_MS
from sbuv.schemas.granules import G, Granule, split
from sbuv.schemas.inputs import Input, Instrument
from sbuv.schemas.operations import AlertAction, Override

_MAX_HELD = 512  # messages of one input that start at the same time


@dataclass(frozen=True)
class Piece:
    """A message, or what is left of it."""

    record: Input
    offset: int
    start: float
    message: bytes | None = None
    """The record's bytes, for as long as it is whole."""
    timestamp: int = 0
    """Kafka's."""


@dataclass
class Lane:
    """The pieces taken from one input that are not yet in the journal."""

    held: list[Piece] = field(default_factory=list)
    backlog: bool = False
    """Whether the input has more messages than have been added here."""
    reached: float = -math.inf
    """The start of the piece believed last. Later ones are expected to start no earlier."""
    doubted: float | None = None
    """The start of the piece added last, if that was too far ahead to be believed."""

    def add(
        self, record: Input, offset: int, message: bytes | None = None, timestamp: int = 0
    ) -> None:
        if isinstance(record, Override | AlertAction):
            # An operator does not wait for a backlog. An override names its own span.
            self.held.append(Piece(record, offset, -math.inf, message))
            return
        parts = _at_leaps(record) if isinstance(record, Granule) else [record]
        for part in parts:
            self._hold(
                Piece(part, offset, _start(part), message if part is record else None, timestamp)
            )

    def _hold(self, piece: Piece) -> None:
        if self.doubted is not None and piece.start < self.doubted - LEAP_MS:
            # It was a wrong date. Were it waited for, the other inputs would overtake this one.
            self._rush(self.doubted)
        if piece.start < self.reached:
            # The input has gone back in time. What it sent before goes first, as it arrived.
            self._rush(-math.inf)
        leaps = self.reached > -math.inf and piece.start - self.reached > LEAP_MS
        confirms = self.doubted is not None and piece.start >= self.doubted - LEAP_MS
        if leaps and not confirms:
            self.doubted = piece.start
        else:
            self.reached, self.doubted = piece.start, None
        self.held.append(piece)

    def _rush(self, since: float) -> None:
        self.held = [replace(p, start=-math.inf) if p.start >= since else p for p in self.held]


def starved(lanes: Sequence[Lane]) -> Lane | None:
    """A lane that must be read further before the next piece is known."""
    first = min((piece.start for lane in lanes for piece in lane.held), default=math.inf)
    if first == -math.inf:
        return None
    for lane in lanes:
        if lane.backlog and (
            not lane.held or (lane.reached <= first and len(lane.held) < _MAX_HELD)
        ):
            return lane
    return None


def pop(lanes: Sequence[Lane]) -> Piece | None:
    """Remove and return the next piece, once no lane is starved. Lane order breaks ties."""
    heads = sorted(
        (piece.start, rank, index)
        for rank, lane in enumerate(lanes)
        for index, piece in enumerate(lane.held)
    )
    if not heads:
        return None
    start, rank, index = heads[0]
    held = lanes[rank].held
    piece = held[index]
    rival = next((head for head in heads if head[1] != rank), None)
    if rival and isinstance(scans := piece.record, Granule) and start > -math.inf:
        cut = int(np.searchsorted(scans.time, rival[0], "right" if rank < rival[1] else "left"))
        if cut < len(scans):
            held[index] = Piece(scans.take(slice(cut, None)), piece.offset, int(scans.time[cut]))
            return Piece(scans.take(slice(cut)), piece.offset, start)
    return held.pop(index)


def _at_leaps(granule: G) -> list[G]:
    """In time order, and cut where its times leap."""
    scans = granule.in_time_order()
    leaps = np.diff(scans.time, prepend=scans.time[0]) > LEAP_MS
    return [part for _, part in split(scans, np.cumsum(leaps))]


def _start(record: Input) -> float:
    if isinstance(record, Instrument):
        return -math.inf
    return int(record.time[0]) if isinstance(record, Granule) else record.time
