"""Publishes through Faust's producer, and knows when the broker has it all."""

import asyncio
from collections.abc import Awaitable

from faust import App

from sbuv.schemas import topics
from sbuv.schemas.codec import Record, encode
from sbuv.streams.routing import partition_of


class Outbox:
    def __init__(self, app: App, prefix: str, partitions: int) -> None:
        self._app = app
        self._prefix = prefix
        self.partitions = partitions
        self._sent: list[Awaitable[object]] = []

    async def publish(self, record: Record) -> None:
        """Send a record to its own topic."""
        partition = partition_of(record, self.partitions)
        await self.send(topics.topic_of(record), partition, topics.key_of(record), encode(record))

    async def send(self, topic: topics.Topic, partition: int, key: str, message: bytes) -> None:
        # No timestamp: the broker's retention must see the wall clock, not the data's year.
        name = topic.name(self._prefix)
        self._sent.append(
            await self._app.producer.send(name, key.encode(), message, partition, None, None)
        )

    async def acknowledged(self) -> None:
        """Wait for everything sent so far. Sending alone only queues a message."""
        sent, self._sent = self._sent, []
        await asyncio.gather(*sent)
