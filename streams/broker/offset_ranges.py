"""Reads a topic's id, and the offsets that its partitions hold."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition
from kafka.errors import TopicAuthorizationFailedError, UnknownTopicOrPartitionError, for_code

from sbuv.streams.errors import ServiceError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class OffsetRanges:
    """A topic at one moment. Partition `n` holds the offsets `firsts[n]` to `ends[n] - 1`."""

    name: str
    id: str
    """It is empty if the broker gives none."""
    firsts: dict[int, int]
    ends: dict[int, int]

    def replaced(self, known_ids: Mapping[str, str], reached: Mapping[int, int]) -> str | None:
        """Say why this is no longer the topic in which a reader had reached these offsets."""
        if known_ids.get(self.name, self.id) != self.id:
            return f"topic {self.name} was deleted and created again"
        for number, offset in reached.items():
            if offset > self.ends.get(number, 0):
                return f"topic {self.name} has lost the end of partition {number}"
        return None

    def pass_deleted(self, offsets: dict[int, int], consequence: str) -> None:
        """Move a reader's offsets past the records that Kafka has deleted, and say so."""
        for number, first in self.firsts.items():
            if (offset := offsets.setdefault(number, 0)) < first:
                log.warning(
                    "Warning: offsets %d to %d of %s/%d have been deleted, so %s.",
                    *(offset, first - 1, self.name, number, consequence),
                )
                offsets[number] = first


def find(
    admin: KafkaAdminClient, consumer: KafkaConsumer, name: str, to_write: bool = False
) -> OffsetRanges | None:
    """Return a topic's offsets, or None if it does not exist. A missing ACL is an error."""
    (described,) = admin.describe_topics([name])
    if (code := described["error_code"]) == UnknownTopicOrPartitionError.errno:
        return None
    if code == TopicAuthorizationFailedError.errno:
        raise ServiceError(f"this user has no permission for topic {name}; add the ACLs")
    if code:
        raise for_code(code)(name)
    # A producer that may write no topic fails with an error about the cluster, which misleads.
    allowed = described.get("authorized_operations")
    for operation in ("Read", "Write") if to_write else ("Read",):
        if allowed and operation.upper() not in allowed:
            raise ServiceError(f"this user lacks {operation} on topic {name}; add the ACL")
    tps = [TopicPartition(name, number) for number in range(len(described["partitions"]))]
    firsts, ends = (
        {tp.partition: offset for tp, offset in sorted(read(tps).items())}
        for read in (consumer.beginning_offsets, consumer.end_offsets)
    )
    return OffsetRanges(name, str(described.get("topic_id") or ""), firsts, ends)


def require(admin: KafkaAdminClient, consumer: KafkaConsumer, name: str) -> OffsetRanges:
    """Return the offsets of a topic that the caller reads, and so does not create."""
    if (found := find(admin, consumer, name)) is None:
        raise ServiceError(
            f"topic {name} does not exist. Check --prefix; a deployment's first `sbuv worker` or "
            "`sbuv ingest` creates it"
        )
    return found
