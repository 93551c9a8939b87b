"""Finds the record that a worker published together with another, on a second topic.

Kafka keeps no order between topics, so a companion may arrive after its record. It may also never
arrive, if an earlier release made the record. Both carry the origin of the message that they were
made from, and a worker commits past that message only when Kafka has both. So it is always known
whether to wait, without a timeout.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from kafka import TopicPartition

from sbuv.schemas import checks
from sbuv.schemas.codec import Record
from sbuv.schemas.origins import Origin, origin_of
from sbuv.streams.broker import reading
from sbuv.streams.broker.offset_ranges import OffsetRanges
from sbuv.streams.checks.continuity import stored_offsets
from sbuv.streams.export.catalogue import Companion
from sbuv.streams.export.clients import Clients
from sbuv.streams.export.continuity import refusal_of_loss
from sbuv.streams.export.position import Position
from sbuv.streams.state.losses import Reader
from sbuv.streams.wiring.stages import SEQUENCE, STAGES


class NotYetError(Exception):
    """A worker has still to publish the companion."""


def committed_offsets(clients: Clients, partitions: int) -> dict[str, int]:
    """Return the workers' committed offsets, by the source that an origin names."""
    readers = [
        Reader(clients.settings.prefix, stage, stage.reads[0], number)
        for stage in STAGES
        for number in range(partitions)
        if stage is not SEQUENCE
    ]
    stored = stored_offsets(clients.redis, readers)
    return {f"{one.topic.suffix}/{one.partition}": offset for one, offset in stored.items()}


class CompanionSearch:
    """Reads one partition of the companion topic in step with the same partition of the source.

    `committed` must have been read before `topic`, so that the topic has all that it covers.
    """

    def __init__(
        self,
        clients: Clients,
        companion: Companion,
        topic: OffsetRanges,
        partition: int,
        position: Position,
        committed: dict[str, int],
    ) -> None:
        self._consumer, self._companion = clients.companion_consumer, companion
        self._tp = TopicPartition(topic.name, partition)
        self._first, self._end = topic.firsts.get(partition, 0), topic.ends.get(partition, 0)
        self._position, self._committed = position, committed
        self._messages: Iterator[Any] = iter(())
        self._last: Any = None

    def find(self, record: Record, origin: Origin) -> Record | None:
        """Return a record's companion, or None if it has none. Raise `NotYetError` to wait."""
        # The outputs of one source are in the same order on both topics, but those of several
        # sources may be interleaved differently. So each source has its own offset.
        offsets = self._position.companion_offsets.setdefault(self._tp.partition, {})
        accepted = self._position.companion_firsts.get(self._tp.partition, 0)
        start = max(offsets.get(origin.source, 0), accepted)
        is_behind, is_passed = True, False
        for message in self._read_from(max(start, self._first)):
            other = origin_of(message.headers)
            if other is None or other.source != origin.source:
                continue
            if is_behind := is_behind and _is_later(origin, other):
                offsets[origin.source] = message.offset + 1  # no later record can need it either
            elif (other.offset, other.timestamp_ms) == (origin.offset, origin.timestamp_ms):
                found = reading.decoded(message)
                usable = isinstance(found, self._companion.kind) and not checks.problem(found)
                if usable and self._companion.belongs(record, found):
                    offsets[origin.source] = message.offset + 1
                    return found
            elif is_passed := _is_later(other, origin):
                break
        if not is_passed and self._committed.get(origin.source, origin.offset + 1) <= origin.offset:
            raise NotYetError
        if start < self._first:
            raise refusal_of_loss(
                f"offsets {start} to {self._first - 1} of {self._tp.topic}/{self._tp.partition} "
                "were deleted unread, and new rows need their values"
            )
        return None

    def _read_from(self, offset: int) -> Iterator[Any]:
        """Yield the messages from an offset on. It fetches again only to go back further."""
        again = [self._last] if self._last and self._last.offset == offset else []
        if not again and not (self._last and self._last.offset + 1 == offset):
            starts, ends = {self._tp: offset}, {self._tp: self._end}
            self._messages, self._last = reading.messages(self._consumer, starts, ends), None
        for message in chain(again, self._messages):
            self._last = message
            yield message


def _is_later(one: Origin, other: Origin) -> bool:
    """Return whether `one` was made later. Offsets alone start again in a rebuilt topic."""
    return one.offset > other.offset and one.timestamp_ms >= other.timestamp_ms
