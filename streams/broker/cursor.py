"""How far a reader has got in a topic, and which of its messages are a worker's repeats.

`consume`, the export and the archive all read through a cursor. Each stores it in its own way, and
only once what it has made of the messages is safe. So a crash can repeat work, but loses none.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from kafka import KafkaConsumer, TopicPartition

from sbuv.schemas.origins import LatestOrigins, origin_of
from sbuv.streams.broker import reading
from sbuv.streams.broker.offset_ranges import OffsetRanges

Marks = dict[str, tuple[int, int, int]]


@dataclass
class Cursor:
    """A place in each partition of one topic."""

    offsets: dict[int, int] = field(default_factory=dict)
    """The next offset to read."""
    marks: dict[int, Marks] = field(default_factory=dict)
    """The latest origin from each source."""

    @classmethod
    def of_rows(cls, rows: Iterable[Sequence[Any]]) -> "Cursor":
        """Return the cursor whose `rows` these are, as they come back from JSON."""
        cursor = cls()
        for number, offset, marks in rows:
            cursor.offsets[number] = int(offset)
            cursor.marks[number] = {source: tuple(mark) for source, mark in marks.items()}
        return cursor

    def rows(self) -> list[tuple[int, int, Marks]]:
        """Return each partition with its offset and marks."""
        return [(n, offset, self.marks.get(n, {})) for n, offset in self.offsets.items()]

    def read(
        self, client: KafkaConsumer, topic: str, ends: Mapping[int, int], follow: bool = False
    ) -> Iterator[Any]:
        """Yield the messages up to `ends`, without the workers' repeats and copies.

        A message counts as read when the next is asked for, or when `passed` is called for it.
        """
        starts = {TopicPartition(topic, n): self.offsets.setdefault(n, 0) for n in ends}
        last = {tp: ends[tp.partition] for tp in starts}
        for message in reading.messages(client, starts, last, follow):
            if not (reading.is_copy(message) or self._after(message)[0]):
                yield message
            self.passed(message)
        for number, end in ends.items():  # a transaction's marker may come last
            self.offsets[number] = max(self.offsets[number], end)

    def passed(self, message: Any) -> None:
        """Move past a message that has been dealt with."""
        self.marks[message.partition] = self._after(message)[1]
        self.offsets[message.partition] = message.offset + 1

    def deleted_unread(self, topic: OffsetRanges) -> str | None:
        """Describe any messages that Kafka has deleted before they were read."""
        for number, first in topic.firsts.items():
            if (offset := self.offsets.get(number, first)) < first:
                return (
                    f"offsets {offset} to {first - 1} of {topic.name}/{number} were deleted unread"
                )
        return None

    def _after(self, message: Any) -> tuple[bool, Marks]:
        """Return whether a message is a repeat, and its partition's marks once it is read."""
        origins = LatestOrigins({**self.marks.get(message.partition, {})})
        is_repeat = not reading.is_copy(message) and origins.is_repeat(origin_of(message.headers))
        return is_repeat, origins.latest
