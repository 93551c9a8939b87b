"""`sbuv skip`: skips a record that always fails, or accepts that records were lost."""

from dataclasses import dataclass

from kafka import TopicPartition

from sbuv.schemas import topics
from sbuv.streams.broker import admin, reading, skips, writing
from sbuv.streams.broker.skips import Skip
from sbuv.streams.checks import continuity, deployment
from sbuv.streams.errors import InputError, ServiceError
from sbuv.streams.settings import Settings
from sbuv.streams.state import journal_offsets, progress, store, topic_ids
from sbuv.streams.state.losses import Loss, Reader
from sbuv.streams.wiring.stages import SEQUENCE, STAGES


@dataclass(frozen=True)
class Signature:
    """The id of a request, and who made it, when and why."""

    request: str
    operator: str
    issued_time: int
    reason: str


def skip_record(
    settings: Settings, name: str, partition: int, offset: int, signature: Signature
) -> Skip:
    """Tell the workers to reject one record instead of processing it.

    `name` is a topic's name, with or without its prefix.
    """
    prefix = settings.prefix
    stages = {topic: stage for stage in STAGES for topic in stage.reads}
    topic = next((one for one in stages if name in (one.suffix, one.name(prefix))), None)
    if topic is None:
        read = ", ".join(one.suffix for one in stages)
        raise InputError(f"the workers read no topic {name}; they read {read}")
    tp, partitions = TopicPartition(topic.name(prefix), partition), admin.ensure_topics(settings)
    readers = [Reader(prefix, stages[topic], topic, number) for number in range(partitions)]
    if not (readers := [one for one in readers if one.place == tp]):
        raise InputError(f"{tp.topic} has no partition {partition}")
    where = f"offset {offset} of {tp.topic}/{partition}"
    with progress.connect(settings) as redis, admin.consumer(settings) as kafka:
        first, end = kafka.beginning_offsets([tp])[tp], kafka.end_offsets([tp])[tp]
        found = first <= offset < end and list(
            reading.messages(kafka, {tp: offset}, {tp: offset + 1})
        )
        if not found or journal_offsets.is_checkpoint(found[0].value, found[0].headers):
            raise InputError(f"there is no record at {where}, which holds {first} to {end}")
        if max(continuity.stored_offsets(redis, readers).values()) > offset:
            raise InputError(
                f"the workers are past {where}, so a replay that skipped it would differ"
            )
        digest = skips.digest_of(found[0].value)
        skip = Skip(topic.suffix, partition, offset, end, digest, **vars(signature))
        with writing.writer(settings) as writer:
            writer.send_bytes(topics.SKIPS, [skip.encode()])
        # This makes the owning worker's next commit fail, so it restarts and reads the skip.
        for reader in readers:
            store.set_offsets(redis, reader.key, {})
    return skip


def accept_losses(settings: Settings, signature: Signature) -> list[Loss]:
    """Move each stage that cannot continue to the first record that its partition holds."""
    report = deployment.run_checks(settings)
    if "offsets" not in report.completed:
        raise ServiceError(str(next(one for one in report.findings if one.critical)))
    with progress.connect(settings) as redis, writing.writer(settings) as writer:
        # Every sequencer reads the SSBUV topic, but a loss there is recorded only once.
        for loss in {(one.reader.place, one.offset): one for one in report.losses}.values():
            name, partition = loss.reader.place
            suffix = loss.reader.topic.suffix
            skip = Skip(suffix, partition, loss.offset, loss.first, "", **vars(signature))
            writer.send_bytes(topics.SKIPS, [skip.encode()])
            what = f"{loss.cause}; accepted"
            writer.send([skip.rejection(what, f"{name}/{partition}", loss.offset, "", b"")])
        for loss in report.losses:
            reader, moved = loss.reader, {loss.reader.topic.suffix: loss.first}
            if reader.stage is SEQUENCE:  # it also reads its offsets from the journal
                with admin.consumer(settings) as kafka:
                    checkpointed = journal_offsets.recover(
                        kafka, settings.prefix, [reader.partition]
                    )
                header = journal_offsets.header(
                    reader.partition, checkpointed[reader.partition].offsets | moved
                )
                writer.send_header(topics.JOURNAL, reader.partition, header)
            store.set_offsets(redis, reader.key, moved)
        topic_ids.note(redis, settings.prefix, admin.topic_ids(settings))
    return report.losses
