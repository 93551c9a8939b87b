"""Runs the stages in this process, with their state in memory and no broker.

It is the second driver of `wiring.stages`, beside the Faust agents. It keeps their partitions, and
passes records between stages as Avro messages, so that both drivers give the same results. It has
no persistence and no recovery.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

from sbuv.models.stages import sequence
from sbuv.schemas import albedo_headers, topics
from sbuv.schemas.codec import Record, decode, encode, message_id
from sbuv.schemas.inputs import Input
from sbuv.schemas.topics import Topic
from sbuv.streams.ingest import batch
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.output.collector import Collector
from sbuv.streams.output.results import Results
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.admission import decode_and_check
from sbuv.streams.wiring.routing import partition_for, partition_of
from sbuv.streams.wiring.stages import SEQUENCE, STAGES, Stage, source_partition, stage_functions


class Runner:
    """Chains some of the stages after the sequencer, or all of them if none is named.

    If there is a `collector`, it gets every record that is published.
    """

    def __init__(
        self, settings: Settings, *stages: Stage, collector: Collector | None = None
    ) -> None:
        self._settings, self._collector = settings, collector
        self._readers = {one.stage.reads[0]: one for one in stage_functions(settings, *stages)}
        self._ends: Counter[tuple[Topic, int]] = Counter()
        self.states: dict[tuple[Stage, int], Any] = {}
        """The state of each stage and partition that has had a record."""

    def feed(self, record: Record, topic: Topic, partition: int = 0) -> list[Record]:
        """Give a checked record to the stage that reads `topic`, and publish its outputs."""
        return self.publish(*self._step(record, topic, partition))

    def publish(self, *records: Record) -> list[Record]:
        """Put records on their topics. Return them, and then all that the stages make from them."""
        published = list(records)
        for record in published:  # the list grows, so a step's outputs precede their consequences
            published += self._deliver(record)
        return published

    def admit(self, record: Record, message: bytes, partition: int, offset: int) -> Record | None:
        """Return what a stage accepts of a message, and publish the rejections of the rest."""
        topic, headers = topics.topic_of(record), albedo_headers.headers_of(record)
        source = f"{topic.name(self._settings.prefix)}/{partition}"
        accepted, rejections = decode_and_check(message, topic, source, offset, headers)
        self.publish(*rejections)
        return accepted

    def _deliver(self, record: Record) -> Sequence[Record]:
        """Hand a record to the collector and to its topic's stage, and return the outputs."""
        topic = topics.topic_of(record)
        if not (self._collector or topic in self._readers):
            return []
        message = encode(record)
        if self._collector:
            copy = albedo_headers.attached(decode(message), albedo_headers.headers_of(record))
            self._collector.add(topic, message_id(message), copy)
        if topic not in self._readers:
            return []
        partition = partition_of(record, self._settings.partitions)
        offset = self._ends[topic, partition]
        self._ends[topic, partition] += 1
        accepted = self.admit(record, message, partition, offset)
        return [] if accepted is None else self._step(accepted, topic, partition)

    def _step(self, record: Record, topic: Topic, partition: int) -> Sequence[Record]:
        function = self._readers[topic]
        key = function.stage, partition
        state = self.states[key] if key in self.states else function.state()
        self.states[key], outputs = function.apply(state, record)
        return outputs


def run(
    spool: Spool, settings: Settings, on_rows: Callable[[int], None] = lambda _: None
) -> Results:
    """Take a loaded spool through every stage, close what is open, and return the results.

    `on_rows` is called with the number of the spool's rows in each record, as that is read.
    """
    collector = Collector(batch.instruments(spool))
    runner = Runner(settings, collector=collector)
    closing = list(batch.closing_records(spool))

    def on_topic(topic: Topic, names: set[str], counts: bool = True) -> Iterator[Record]:
        """Yield the records of these names, as `sbuv run` would have them on a topic."""
        if topic is topics.INSTRUMENTS:
            yield from (one for name, one in spool.instruments.items() if name in names)
        if topic is topics.AEROSOL:
            yield from spool.aerosol
        for record in spool.records(settings.granule_scans, topic, names):
            on_rows(batch.rows(record) * counts)
            yield record
        ends = (one for one in closing if topics.topic_of(one) is topic)
        yield from (one for one in ends if topics.key_of(one) in names)

    def admitted(topic: Topic, partition: int, names: set[str], first: bool) -> Iterator[Input]:
        """Yield what the sequencer of a partition accepts from one of its topics."""
        names = names if topic.partitioned else spool.names_on(topic)
        for offset, record in enumerate(on_topic(topic, names, topic.partitioned or first)):
            place = source_partition(topic, partition), offset
            if (accepted := runner.admit(record, encode(record), *place)) is not None:
                yield cast("Input", accepted)

    for rejection in spool.rejections():
        runner.publish(rejection)
    # On Kafka the files' ozone is on its topic before any stage has added to it.
    for topic in (topic for stage in STAGES[:1:-1] for topic in stage.reads):
        for record in on_topic(topic, spool.names_on(topic)):
            runner.publish(record)
    for number, (partition, names) in enumerate(_journals(spool, settings.partitions)):
        inputs = [admitted(topic, partition, names, not number) for topic in SEQUENCE.reads]
        for record in sequence.merged(inputs):
            runner.feed(record, topics.JOURNAL, partition)
    collector.results.inputs = batch.summary(spool)
    return collector.results


def _journals(spool: Spool, partitions: int) -> list[tuple[int, set[str]]]:
    """Return each journal partition that has work, with its instruments. There is at least one."""
    names: dict[int, set[str]] = {}
    for name in spool.names_on(*(topic for topic in SEQUENCE.reads if topic.partitioned)):
        names.setdefault(partition_for(name, partitions), set()).add(name)
    return sorted(names.items()) or [(0, set())]
