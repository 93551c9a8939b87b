"""Reads the present state of a deployment: its backlog, workers, instruments and alerts."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from kafka import KafkaConsumer, TopicPartition
from redis import Redis

from sbuv.models.alerts.component_status import InstrumentSummary
from sbuv.models.alerts.log import AlertEntry, AlertLog
from sbuv.schemas import topics
from sbuv.schemas.operations import AlertAction, AlertStatus
from sbuv.schemas.products import Alert, OzoneHole
from sbuv.streams.broker import admin, reading
from sbuv.streams.checks import redis_setup
from sbuv.streams.settings import Settings
from sbuv.streams.state import arrivals, heartbeats, problems, progress, summaries
from sbuv.streams.state.problems import Problem
from sbuv.streams.state.progress import Position
from sbuv.streams.wiring.stages import source_partition

_RECENT_HOLES = 200  # messages of each partition that are read at the start


def clock_ms() -> int:
    """Return the wall-clock time in Unix milliseconds."""
    return time.time_ns() // 1_000_000


@dataclass(frozen=True)
class Overview:
    """The state of a deployment at `clock_time`, from which the status and metrics are made."""

    clock_time: int
    positions: list[Position]
    workers: dict[str, heartbeats.Owned]
    rejected: int
    instruments: dict[str, InstrumentSummary]
    arrivals: dict[str, arrivals.Arrival]
    alerts: list[AlertEntry]
    actions: list[AlertAction]
    shelves: list[AlertAction]
    problems: dict[str, list[Problem]] = field(default_factory=dict)
    """The problems that each worker reports. Those under the empty name belong to no worker."""
    in_transaction: frozenset[tuple[str, int]] = frozenset()
    """The topics and partitions of the positions whose next record is in an open transaction."""
    holes: Sequence[OzoneHole] = ()
    """The latest ozone hole that has figures, for each instrument and hemisphere."""


class AlertReader:
    """Keeps an `AlertLog` up to date from Kafka. It does not need Redis."""

    def __init__(self, kafka: KafkaConsumer, prefix: str) -> None:
        self.alert_log = AlertLog()
        self._kafka = kafka
        self._names = [
            t.name(prefix) for t in (topics.ALERT_STATUS, topics.ALERTS, topics.COMMANDS)
        ]
        tps = list(admin.end_offsets(kafka, *self._names))
        self._follower = reading.Follower(kafka, kafka.beginning_offsets(tps))

    def catch_up(self, ends: reading.Offsets | None = None) -> AlertLog:
        """Read the new alerts and operators' actions, and return the log."""
        for message in self._follower.catch_up(
            ends or admin.end_offsets(self._kafka, *self._names)
        ):
            record = (
                reading.checked_record(message, AlertStatus)
                or reading.checked_record(message, Alert)
                or reading.checked_record(message, AlertAction)
            )
            if record:
                self.alert_log.add(record)
        return self.alert_log


class HoleReader:
    """Follows the recent ozone holes. A deployment of an earlier release lacks their topic."""

    def __init__(self, kafka: KafkaConsumer, prefix: str) -> None:
        self._kafka, self._name = kafka, topics.OZONE_HOLE.name(prefix)
        self._follower: reading.Follower | None = None
        self._latest: dict[tuple[str, str], OzoneHole] = {}

    def catch_up(self) -> list[OzoneHole]:
        """Read the new holes, and return the latest of each instrument and hemisphere."""
        if not self._follower and self._name not in self._kafka.topics():
            return []
        ends = admin.end_offsets(self._kafka, self._name)
        if not self._follower:
            first = self._kafka.beginning_offsets(list(ends))
            starts = {tp: max(end - _RECENT_HOLES, first[tp]) for tp, end in ends.items()}
            self._follower = reading.Follower(self._kafka, starts)
        for message in self._follower.catch_up(ends):
            if (one := reading.checked_record(message, OzoneHole)) and one.minimum is not None:
                held = self._latest.get(key := (one.instrument, one.hemisphere), one)
                self._latest[key] = max(one, held, key=lambda hole: (hole.time, hole.revision))
        return list(self._latest.values())


class Observer:
    """Reads overviews. `offset_client` must see uncommitted records, to count them as backlog."""

    def __init__(
        self, kafka: KafkaConsumer, offset_client: KafkaConsumer, redis: Redis, prefix: str
    ) -> None:
        self.kafka, self._offset_client, self.redis, self._prefix = (
            kafka,
            offset_client,
            redis,
            prefix,
        )
        self._alerts, self._holes = AlertReader(kafka, prefix), HoleReader(kafka, prefix)

    def look(self) -> Overview:
        """Return a new overview from Kafka and Redis."""
        prefix, redis = self._prefix, self.redis
        stages = progress.deployed_stages(self.kafka, redis, prefix)
        read = {topic.suffix: topic for stage in stages for topic in stage.reads}
        names = [topic.name(prefix) for topic in read.values()]
        others = topics.ALERT_STATUS, topics.ALERTS, topics.REJECTED
        written = admin.end_offsets(self._offset_client, *names)
        ends = admin.end_offsets(self.kafka, *names, *(topic.name(prefix) for topic in others))
        partitions = sum(tp.topic == topics.JOURNAL.name(prefix) for tp in ends)
        alert_log, now = self._alerts.catch_up(ends), clock_ms()
        positions = [
            position
            for stage in stages
            for position in progress.positions(redis, prefix, partitions, stage, written)
        ]

        def is_in_transaction(one: Position) -> bool:
            topic = read[one.topic]
            readable = ends[
                TopicPartition(topic.name(prefix), source_partition(topic, one.partition))
            ]
            return readable <= one.done < one.end

        workers, reported = heartbeats.alive(redis, prefix), problems.read(redis, prefix)
        if not workers and any(one.waiting for one in positions):
            # Workers cannot report to a Redis that takes no writes.
            for finding in redis_setup.configuration(redis):
                if finding.check == "redis" and (finding.critical or finding.blocks_work):
                    reported.setdefault("", []).append(Problem(finding.check, finding.message))
        return Overview(
            clock_time=now,
            positions=positions,
            workers=workers,
            rejected=ends[TopicPartition(topics.REJECTED.name(prefix), 0)],
            instruments=summaries.read(redis, prefix, partitions),
            arrivals=arrivals.read(redis, prefix),
            alerts=alert_log.entries(now),
            actions=list(alert_log.actions.values()),
            shelves=list(alert_log.shelves(now).values()),
            problems=reported,
            holes=self._holes.catch_up(),
            in_transaction=frozenset(
                (p.topic, p.partition) for p in positions if is_in_transaction(p)
            ),
        )


@contextmanager
def observer(settings: Settings) -> Iterator[Observer]:
    """Connect to Kafka and Redis, and yield an `Observer`."""
    with (
        progress.connect(settings) as redis,
        admin.consumer(settings) as kafka,
        admin.consumer(settings, uncommitted=True) as offset_client,
    ):
        yield Observer(kafka, offset_client, redis, settings.prefix)
