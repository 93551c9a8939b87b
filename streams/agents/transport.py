"""Makes Faust resume from the offsets in Redis, and sets how it fetches and produces.

This file alone reaches into private parts of Faust and aiokafka, which is why both are pinned.
Seeking from an `on_partitions_assigned` handler instead would crash Faust's fetcher.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Any

import faust
from aiokafka import AIOKafkaConsumer
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, TransportT

Resume = Callable[[set[TP]], Awaitable[dict[TP, int]]]

FETCH_WAIT_MS = 200
"""Faust asks for 1.5 s, but a wait on idle partitions holds up the next fetch of a busy one."""

_SHORTEST_EMPTY_FETCH_S = 0.1


def pace(consumer: AIOKafkaConsumer) -> None:
    """Keep a started consumer from spinning: the embedded broker answers an empty fetch at once."""
    fetch = consumer._fetcher._proc_fetch_request

    async def paced(*arguments: Any) -> bool:
        started = time.monotonic()
        if not (has_data := bool(await fetch(*arguments))):
            with suppress(asyncio.CancelledError):  # aiokafka expects this task to end quietly
                await asyncio.sleep(started + _SHORTEST_EMPTY_FETCH_S - time.monotonic())
        return has_data

    consumer._fetcher._proc_fetch_request = paced


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._fetch_max_wait_ms = FETCH_WAIT_MS
        return consumer

    async def on_start(self) -> None:
        await super().on_start()
        pace(self._consumer)


class _Consumer(driver.Consumer):
    def _new_consumer_thread(self) -> driver.AIOKafkaConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        assert isinstance(self.app, ResumingApp)
        offsets = await self.app.resume(self.assignment())
        await self.seek_wait(offsets)
        return offsets


class _Producer(driver.Producer):
    def _settings_extra(self) -> Mapping[str, Any]:
        # Otherwise a batch can fail and the next succeed, and its resending be taken for a repeat.
        return {"acks": "all", "enable_idempotence": True}


class _Transport(driver.Transport):
    Consumer = _Consumer
    Producer = _Producer


class ResumingApp(faust.App):
    resume: Resume
    """Given the partitions just assigned, loads their state and says where each continues."""

    def _new_transport(self) -> TransportT:
        return _Transport(self.conf.broker_consumer, self, loop=self.loop)

    def _new_producer_transport(self) -> TransportT:
        return _Transport(self.conf.broker_producer, self, loop=self.loop)
