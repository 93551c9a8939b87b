"""Publishes through Faust's producer, and waits for the broker's acknowledgement.

Messages are queued until a commit, so that a backlog goes out in a few large requests.
"""

import asyncio
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from faust import App

from sbuv.schemas import albedo_headers, topics
from sbuv.schemas.codec import Record, encode
from sbuv.schemas.origins import Origin
from sbuv.streams.wiring.routing import partition_of

Headers = list[tuple[str, bytes]]

MAX_REQUEST_BYTES = 1024 * 1024
_OVERHEAD_BYTES = 1024  # a key, headers and framing


class Outbox:
    """A queue of messages that must reach Kafka before the next commit to Redis."""

    def __init__(self, app: App, prefix: str, partitions: int) -> None:
        self._app = app
        self.prefix = prefix
        self.partitions = partitions
        self._queued: list[tuple[str, bytes, bytes | None, int, Headers]] = []

    def publish(self, records: Sequence[Record], origin: Origin | None = None) -> None:
        """Queue each record for its own topic. If one cannot be encoded, none is queued.

        `origin` identifies the input message. It goes in a header, by which readers detect repeats.
        """
        counts: Counter[str] = Counter()
        messages = [encode(record) for record in records]
        if (largest := max(map(len, messages), default=0)) > MAX_REQUEST_BYTES - _OVERHEAD_BYTES:
            raise ValueError(f"an output of {largest:,} bytes is too large to publish")
        for record, message in zip(records, messages, strict=True):
            topic = topics.topic_of(record)
            headers = [replace(origin, index=counts[topic.suffix]).header()] if origin else []
            headers += albedo_headers.headers_of(record)
            counts[topic.suffix] += 1
            partition = partition_of(record, self.partitions)
            self.queue(topic, partition, topics.key_of(record), message, headers)

    def queue(
        self, topic: topics.Topic, partition: int, key: str, message: bytes | None, headers: Headers
    ) -> None:
        """Queue an encoded message for a given topic and partition."""
        self._queued.append((topic.name(self.prefix), key.encode(), message, partition, headers))

    async def deliver(self) -> None:
        """Send the queued messages, and wait until the broker has acknowledged them all."""
        queued, self._queued = self._queued, []
        # No timestamp is given, because retention must count from the wall clock, not from the time
        # of the data.
        sent = [
            await self._app.producer.send(name, key, message, partition, None, headers)
            for name, key, message, partition, headers in queued
        ]
        await asyncio.gather(*sent)
