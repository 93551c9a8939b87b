"""One look at a deployment: its backlog, workers, instruments and alerts."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from kafka import KafkaConsumer, TopicPartition
from redis import Redis

from sbuv.models.monitoring.board import Board, Entry
from sbuv.models.monitoring.verdict import Glance
from sbuv.schemas import topics
from sbuv.schemas.operations import AlertAction, AlertStatus
from sbuv.schemas.products import Alert
from sbuv.streams.agents.stages import STAGES
from sbuv.streams.broker import admin, reading
from sbuv.streams.settings import Settings
from sbuv.streams.state import arrivals, glances, heartbeats, progress
from sbuv.streams.state.progress import Position


def clock_ms() -> int:
    return time.time_ns() // 1_000_000


@dataclass(frozen=True)
class Overview:
    clock_time: int
    positions: list[Position]
    workers: dict[str, heartbeats.Owned]
    rejected: int
    instruments: dict[str, Glance]
    arrivals: dict[str, arrivals.Arrival]
    alerts: list[Entry]
    actions: list[AlertAction]
    shelves: list[AlertAction]


class AlertReader:
    """Keeps a `Board` up to date. It needs Kafka alone."""

    def __init__(self, kafka: KafkaConsumer, prefix: str) -> None:
        self.board = Board()
        self._kafka = kafka
        self._names = [
            t.name(prefix) for t in (topics.ALERT_STATUS, topics.ALERTS, topics.COMMANDS)
        ]
        places = list(admin.end_offsets(kafka, *self._names))
        self._follower = reading.Follower(kafka, kafka.beginning_offsets(places))

    def catch_up(self, ends: reading.Offsets | None = None) -> Board:
        for message in self._follower.catch_up(
            ends or admin.end_offsets(self._kafka, *self._names)
        ):
            record = (
                reading.usable(message, AlertStatus)
                or reading.usable(message, Alert)
                or reading.usable(message, AlertAction)
            )
            if record:
                self.board.add(record)
        return self.board


class Observer:
    def __init__(self, kafka: KafkaConsumer, redis: Redis, prefix: str) -> None:
        self.kafka, self.redis, self._prefix = kafka, redis, prefix
        self._alerts = AlertReader(kafka, prefix)

    def look(self) -> Overview:
        prefix, redis = self._prefix, self.redis
        ends = admin.end_offsets(self.kafka, *(topic.name(prefix) for topic in topics.TOPICS))
        partitions = sum(place.topic == topics.JOURNAL.name(prefix) for place in ends)
        board, now = self._alerts.catch_up(ends), clock_ms()
        return Overview(
            clock_time=now,
            positions=[
                position
                for stage in STAGES
                for position in progress.positions(redis, prefix, partitions, stage, ends)
            ],
            workers=heartbeats.alive(redis, prefix),
            rejected=ends[TopicPartition(topics.REJECTED.name(prefix), 0)],
            instruments=glances.read(redis, prefix, partitions),
            arrivals=arrivals.read(redis, prefix),
            alerts=board.entries(now),
            actions=list(board.actions.values()),
            shelves=list(board.shelves(now).values()),
        )


@contextmanager
def observer(settings: Settings) -> Iterator[Observer]:
    with progress.connect(settings) as redis, admin.consumer(settings) as kafka:
        yield Observer(kafka, redis, settings.prefix)
