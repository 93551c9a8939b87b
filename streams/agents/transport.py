"""Makes Faust resume from the offsets in Redis, not from those committed to Kafka.

This file alone reaches into private parts of Faust and aiokafka, which is why both are pinned.
Seeking from an `on_partitions_assigned` handler instead would crash Faust's fetcher.
"""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

import faust
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, TransportT

Resume = Callable[[set[TP]], Awaitable[dict[TP, int]]]

# Faust asks for 1.5 s, and a wait on idle partitions holds up the next fetch of a busy one.
_FETCH_WAIT_MS = 200


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._fetch_max_wait_ms = _FETCH_WAIT_MS
        return consumer


class _Consumer(driver.Consumer):
    def _new_consumer_thread(self) -> driver.AIOKafkaConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        assert isinstance(self.app, ResumingApp)
        offsets = await self.app.resume(self.assignment())
        await self.seek_wait(offsets)
        return offsets


class _Transport(driver.Transport):
    Consumer = _Consumer


class ResumingApp(faust.App):
    resume: Resume
    """Given the partitions just assigned, loads their state and says where each continues."""

    def _new_transport(self) -> TransportT:
        return _Transport(self.conf.broker_consumer, self, loop=self.loop)
