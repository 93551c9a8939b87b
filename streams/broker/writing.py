"""Publishes records from outside the worker."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from kafka import KafkaProducer

from sbuv.schemas import albedo_headers, topics
from sbuv.schemas.codec import Record, encode
from sbuv.streams.broker import admin
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.routing import partition_of

_WAIT_S = 150  # longer than the producer's own limit on a delivery, which gives a better error
_CLOSE_S = 5


class Writer:
    """A producer whose methods return only when the broker has acknowledged every message."""

    def __init__(self, producer: KafkaProducer, prefix: str, partitions: int) -> None:
        self._producer, self._prefix, self._partitions = producer, prefix, partitions

    def send(self, records: Iterable[Record], topic: topics.Topic | None = None) -> None:
        """Send each record to the topic of its type, or to `topic` if that is given."""
        sent = [
            self._producer.send(
                (topic or topics.topic_of(record)).name(self._prefix),
                value=encode(record),
                key=topics.key_of(record).encode(),
                headers=albedo_headers.headers_of(record),
                partition=partition_of(record, self._partitions),
            )
            for record in records
        ]
        self._wait_for(sent)

    def send_bytes(self, topic: topics.Topic, messages: Iterable[bytes]) -> None:
        """Send raw messages to a topic that has one partition."""
        name = topic.name(self._prefix)
        self._wait_for([self._producer.send(name, value=one, partition=0) for one in messages])

    def send_header(self, topic: topics.Topic, partition: int, header: tuple[str, bytes]) -> None:
        """Send a message that has a header and no value."""
        name = topic.name(self._prefix)
        self._wait_for([self._producer.send(name, None, b"", [header], partition)])

    def _wait_for(self, sent: list[Any]) -> None:
        self._producer.flush(_WAIT_S)
        for future in sent:
            future.get(_WAIT_S)


@contextmanager
def writer(settings: Settings) -> Iterator[Writer]:
    """Create any missing topics, and yield a `Writer`."""
    partitions = admin.ensure_topics(settings)
    with admin.kafka_errors(settings):
        producer = KafkaProducer(**admin.client_options(settings), acks="all")
        try:
            yield Writer(producer, settings.prefix, partitions)
        finally:
            producer.close(_CLOSE_S)  # each send has waited for its messages
