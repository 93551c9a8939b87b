"""Checks that Kafka still has the record that each stage must read next."""

from collections.abc import Collection, Iterator, Mapping
from typing import cast

from kafka import KafkaConsumer, TopicPartition
from redis import Redis

from sbuv.schemas import topics
from sbuv.schemas.topics import Topic
from sbuv.streams.broker import admin
from sbuv.streams.checks.findings import Finding
from sbuv.streams.settings import Settings
from sbuv.streams.state import journal_offsets, progress, topic_ids
from sbuv.streams.state.losses import Loss, Reader
from sbuv.streams.state.store import RefusalError, offsets_of
from sbuv.streams.wiring.stages import SEQUENCE, STAGES

_IF_TRIMMED = {
    topics.JOURNAL: "nor their scans reprocessed",
    topics.DRIFT_EVIDENCE: "and trends and reprocessing fit the drift without them",
}


def find_losses(
    kafka: KafkaConsumer, redis: Redis, prefix: str, partitions: int, ids: Mapping[Topic, str]
) -> list[Loss]:
    """Return each stored offset from which a stage cannot continue.

    `ids` has the topics that exist. A topic that does not exist is treated as empty.
    """
    readers = [
        Reader(prefix, stage, topic, partition)
        for stage in STAGES
        for topic in stage.reads
        for partition in range(partitions)
    ]
    tps = list({TopicPartition(*one.place) for one in readers if one.topic in ids})
    # Read the first offsets, then Redis, then the end offsets. In that order, a running worker
    # never appears to be outside its partition.
    firsts = kafka.beginning_offsets(tps) if tps else {}
    stored = stored_offsets(redis, readers)
    if ids.keys() >= {topics.JOURNAL, *SEQUENCE.reads}:
        behind = {
            reader.partition
            for reader, offset in stored.items()
            if reader.stage is SEQUENCE and offset < firsts[reader.place]
        }
        for number, recovered in journal_offsets.recover(kafka, prefix, behind).items():
            for topic in SEQUENCE.reads:
                reader = Reader(prefix, SEQUENCE, topic, number)
                stored[reader] = max(stored[reader], recovered.offsets[topic.suffix])
    ends = kafka.end_offsets(tps) if tps else {}
    changed, found = topic_ids.changed(redis, prefix, ids), []
    for reader, offset in stored.items():
        first, end = firsts.get(reader.place, 0), ends.get(reader.place, 0)
        recreated = offset > 0 and reader.topic in changed
        if recreated or not first <= offset <= end:
            found.append(Loss(reader, offset, first, end, recreated))
    return found


def require_same_topics(kafka: KafkaConsumer, settings: Settings) -> None:
    """Raise `RefusalError` if a topic was created again, which its offsets alone may not show."""
    prefix, ids = settings.prefix, admin.topic_ids(settings)
    with progress.connect(settings) as redis:
        if topic_ids.changed(redis, prefix, ids):
            partitions = len(admin.end_offsets(kafka, topics.JOURNAL.name(prefix)))
            if losses := find_losses(kafka, redis, prefix, partitions, ids):
                raise RefusalError(str(losses[0]))
        topic_ids.note(redis, prefix, ids)


def findings(losses: list[Loss]) -> list[Finding]:
    """Return one finding for each topic that has losses."""
    by_topic: dict[Topic, list[Loss]] = {}
    for loss in losses:
        by_topic.setdefault(loss.reader.topic, []).append(loss)
    return [
        Finding("offsets", f"{first}{f' Other partitions like it: {len(rest)}.' if rest else ''}")
        for first, *rest in by_topic.values()
    ]


def trimmed(
    kafka: KafkaConsumer, prefix: str, partitions: int, existing: Collection[Topic]
) -> Iterator[Finding]:
    """Yield a warning for each topic that is needed whole, but has lost its oldest records."""
    for topic, consequence in _IF_TRIMMED.items():
        name = topic.name(prefix)
        tps = [TopicPartition(name, number) for number in range(partitions)]
        if topic in existing and any(kafka.beginning_offsets(tps).values()):
            message = (
                "its oldest records have been deleted, so the state cannot be rebuilt from it, "
                f"{consequence}; keep copies of Redis"
            )
            yield Finding("offsets", message, False, (name,))


def stored_offsets(redis: Redis, readers: list[Reader]) -> dict[Reader, int]:
    """Return the offset that Redis has for each reader, or 0 if it has none."""
    with redis.pipeline(transaction=False) as pipeline:
        for reader in readers:
            pipeline.hget(reader.key, "offsets")
        texts = cast("list[bytes | None]", pipeline.execute())
    return {
        reader: offsets_of(reader.key, text).get(reader.topic.suffix, 0)
        for reader, text in zip(readers, texts, strict=True)
    }
