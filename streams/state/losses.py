"""Describes records that a stage needs but Kafka no longer has, and what an operator can do."""

from dataclasses import dataclass

from sbuv.schemas import topics
from sbuv.schemas.topics import Topic
from sbuv.streams.state.store import RefusalError, state_key
from sbuv.streams.wiring.stages import SEQUENCE, Stage, source_partition

_ACCEPT = "`sbuv skip --lost --reason TEXT`"


@dataclass(frozen=True)
class Reader:
    """One stage, as the reader of one partition of one topic."""

    prefix: str
    stage: Stage
    topic: Topic
    partition: int
    """The stage's partition. For the SSBUV topic, every stage partition reads partition 0."""

    @property
    def key(self) -> str:
        return state_key(self.prefix, self.stage.name, self.partition)

    @property
    def place(self) -> tuple[str, int]:
        """Return the name and partition of the topic that is read."""
        return self.topic.name(self.prefix), source_partition(self.topic, self.partition)


@dataclass(frozen=True)
class Loss:
    """A stored offset from which a stage cannot continue. Kafka holds `first` to `end - 1`."""

    reader: Reader
    offset: int
    """The offset at which the stage should continue."""
    first: int
    end: int
    recreated: bool = False
    """Whether the topic was deleted and created again after this offset was stored."""

    @property
    def cause(self) -> str:
        if self.offset > self.end:
            return "Kafka has lost records"
        if self.recreated:
            return "the topic has been deleted and created again"
        return f"offsets {self.offset} to {self.first - 1} were deleted unread"

    def __str__(self) -> str:
        reader = self.reader
        if reader.stage is SEQUENCE:
            remedy = f"Accept the loss with {_ACCEPT}, and then ingest those data again"
        else:
            restore = (
                "Restore a later copy of Redis" if self.offset < self.first else "Restore the topic"
            )
            remedy = f"{restore}; or {_rebuild_advice(reader)}; or accept the loss with {_ACCEPT}"
        return (
            f"Redis key {reader.key} continues {reader.topic.suffix} at offset {self.offset}, but "
            f"the partition holds {self.first} to {self.end}: {self.cause} in "
            f"{'/'.join(map(str, reader.place))}. {remedy}."
        )


def require_available(reader: Reader, offset: int, first: int, end: int) -> None:
    """Raise `RefusalError` unless `offset` is in the partition or at its end."""
    if not first <= offset <= end:
        raise RefusalError(str(Loss(reader, offset, first, end)))


def compacted(prefix: str, partition: int, first: int, last: int) -> str:
    """Return the error message for a gap in the journal's offsets."""
    return (
        f"{topics.JOURNAL.name(prefix)}/{partition} has no records at offsets {first} to {last}, "
        f"so it has been compacted. Restore a later copy of Redis; or {_journal_advice(prefix)}."
    )


def _rebuild_advice(reader: Reader) -> str:
    if reader.topic is topics.JOURNAL:
        return _journal_advice(reader.prefix)
    return (
        f"delete the topic {reader.place[0]} and the Redis keys {reader.prefix}:*, to fill it "
        "again from the journal (what was ingested into it must then be sent again)"
    )


def _journal_advice(prefix: str) -> str:
    return (
        f"if the input topics are whole, delete the topic {topics.JOURNAL.name(prefix)} and the "
        f"Redis keys {prefix}:*, to rebuild from them"
    )
