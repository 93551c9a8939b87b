"""The sequence stage: merge the input topics into the journal, by the time of their data.

The merge waits for an input that has a backlog, but not for an idle one. A granule is cut where a
record of another input falls inside it, so the order does not depend on the size of granules.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models.time_jumps import JUMP_MS
from sbuv.schemas.aerosol import AerosolRecord
from sbuv.schemas.granules import G, Granule, split
from sbuv.schemas.inputs import Input, Instrument
from sbuv.schemas.operations import AlertAction, Override

_MAX_HELD = 512  # messages of one input that start at the same time


@dataclass(frozen=True)
class QueuedRecord:
    """A record that waits for its place in the journal, or the remaining part of a granule."""

    record: Input
    offset: int
    """The Kafka offset of the message that it came from."""
    start: float
    """The time by which it is ordered, in milliseconds. Minus infinity puts it first."""
    message: bytes | None = None
    """The encoded message, or None once the record has been cut."""
    timestamp: int = 0
    """The Kafka timestamp of the message."""


@dataclass
class InputQueue:
    """The records read from one input topic that are not yet in the journal."""

    held: list[QueuedRecord] = field(default_factory=list)
    backlog: bool = False
    """Whether the input has more messages than have been added here."""
    reached: float = -math.inf
    """The start of the last record with an accepted time. Later ones should start no earlier."""
    unconfirmed_time: float | None = None
    """The start of the record added last, if it is far ahead and no other has confirmed it."""

    def add(
        self, record: Input, offset: int, message: bytes | None = None, timestamp: int = 0
    ) -> None:
        """Queue a record. A granule is sorted by time, and cut wherever its times jump."""
        if isinstance(record, Granule) and not len(record):
            return
        if isinstance(record, Override | AlertAction):
            # An operator's request goes ahead of any backlog. An override states its own span.
            self.held.append(QueuedRecord(record, offset, -math.inf, message))
            return
        parts = _cut_at_time_jumps(record) if isinstance(record, Granule) else [record]
        for part in parts:
            self._hold(
                QueuedRecord(
                    part, offset, _start(part), message if part is record else None, timestamp
                )
            )

    def _hold(self, item: QueuedRecord) -> None:
        if self.unconfirmed_time is not None and item.start < self.unconfirmed_time - JUMP_MS:
            # The unconfirmed time was a wrong date. Its record goes first, because waiting for
            # that date would let the other inputs overtake this one.
            self._move_to_front(self.unconfirmed_time)
        if item.start < self.reached:
            # The input has gone back in time. What it sent before goes first, as it arrived.
            self._move_to_front(-math.inf)
        jumps = self.reached > -math.inf and item.start - self.reached > JUMP_MS
        confirms = (
            self.unconfirmed_time is not None and item.start >= self.unconfirmed_time - JUMP_MS
        )
        if jumps and not confirms:
            self.unconfirmed_time = item.start
        else:
            self.reached, self.unconfirmed_time = item.start, None
        self.held.append(item)

    def _move_to_front(self, since: float) -> None:
        self.held = [replace(p, start=-math.inf) if p.start >= since else p for p in self.held]


def queue_to_fill(queues: Sequence[InputQueue]) -> InputQueue | None:
    """Return a queue whose topic must be read further before `pop` is called, or None.

    Such a queue has a backlog that may hold a record as early as any that is queued.
    """
    first = min((item.start for queue in queues for item in queue.held), default=math.inf)
    if first == -math.inf:
        return None
    for queue in queues:
        if queue.backlog and (
            not queue.held or (queue.reached <= first and len(queue.held) < _MAX_HELD)
        ):
            return queue
    return None


def pop(queues: Sequence[InputQueue]) -> QueuedRecord | None:
    """Remove and return the earliest record of all the queues, or None if they are empty.

    Call it only when `queue_to_fill` returns None. If two records have the same time, the one in
    the earlier queue goes first. A granule that runs past the next record of another queue is cut
    there, and its remainder stays queued.
    """
    heads = sorted(
        (item.start, rank, index)
        for rank, queue in enumerate(queues)
        for index, item in enumerate(queue.held)
    )
    if not heads:
        return None
    start, rank, index = heads[0]
    held = queues[rank].held
    item = held[index]
    other = next((head for head in heads if head[1] != rank), None)
    if other and isinstance(scans := item.record, Granule) and start > -math.inf:
        cut = int(np.searchsorted(scans.time, other[0], "right" if rank < other[1] else "left"))
        if cut < len(scans):
            held[index] = QueuedRecord(
                scans.take(slice(cut, None)), item.offset, int(scans.time[cut])
            )
            return QueuedRecord(scans.take(slice(cut)), item.offset, start)
    return held.pop(index)


def merged(inputs: Sequence[Iterable[Input]]) -> Iterator[Input]:
    """Yield the journal of inputs that are complete, reading each only as far as it must."""
    unread = [iter(one) for one in inputs]
    heads = [next(one, None) for one in unread]
    queues = [InputQueue(backlog=head is not None) for head in heads]
    while True:
        if queue := queue_to_fill(queues):
            rank = next(rank for rank, one in enumerate(queues) if one is queue)
            head, heads[rank] = heads[rank], next(unread[rank], None)
            assert head is not None
            queue.add(head, 0)
            queue.backlog = heads[rank] is not None
        elif item := pop(queues):
            yield item.record
        else:
            return


def _cut_at_time_jumps(granule: G) -> list[G]:
    """Sort a granule by time, and cut it wherever two scans are more than `JUMP_MS` apart."""
    scans = granule.in_time_order()
    jumps = np.diff(scans.time, prepend=scans.time[0]) > JUMP_MS
    return [part for _, part in split(scans, np.cumsum(jumps))]


def _start(record: Input) -> float:
    if isinstance(record, Instrument | AerosolRecord):
        return -math.inf
    return int(record.time[0]) if isinstance(record, Granule) else record.time
