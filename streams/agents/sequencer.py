"""Merges the input topics into one partition of the journal, by the time of their data.

It pulls from a consumer of its own, because it must choose which input to read next, and Faust
only pushes. A crash makes it repeat records, which the calibration recognises and drops.
"""

import asyncio
from collections import deque
from dataclasses import dataclass, field
from typing import Any, cast

from aiokafka import AIOKafkaConsumer, TopicPartition
from redis.asyncio import Redis

from sbuv.models.folds import merge
from sbuv.schemas import topics
from sbuv.schemas.codec import encode
from sbuv.schemas.granules import Granule
from sbuv.schemas.inputs import Input, Instrument
from sbuv.schemas.origins import Origin
from sbuv.streams.agents import resumption
from sbuv.streams.agents.intake import take_in
from sbuv.streams.agents.outbox import Outbox
from sbuv.streams.agents.stages import SEQUENCE, source_partition
from sbuv.streams.agents.transport import FETCH_WAIT_MS, pace
from sbuv.streams.broker import security
from sbuv.streams.routing import partition_for
from sbuv.streams.settings import Settings
from sbuv.streams.state.ledger import Ledger, ledger_key

# What a crash repeats must lie within the days that the calibration remembers.
_PIECES_PER_COMMIT = 40


@dataclass
class _Input:
    topic: topics.Topic
    place: TopicPartition
    fetched: int = 0
    """The offset after the last message fetched."""
    end: int = 0
    unread: deque[Any] = field(default_factory=deque)
    lane: merge.Lane = field(default_factory=merge.Lane)

    def done_until(self) -> int:
        """Everything before this offset has been sent on."""
        waiting = [piece.offset for piece in self.lane.held]
        return int(min(waiting, default=self.unread[0].offset if self.unread else self.fetched))


def new_consumer(settings: Settings) -> AIOKafkaConsumer:
    return AIOKafkaConsumer(
        bootstrap_servers=settings.brokers,
        client_id="sbuv-sequencer",
        enable_auto_commit=False,
        auto_offset_reset="none",
        fetch_max_wait_ms=FETCH_WAIT_MS,
        **security.client_options(settings.kafka_security),
    )


class Sequencer:
    """`gauge` is a consumer that only asks for offsets: on its own connection, that is quick."""

    def __init__(
        self,
        partition: int,
        settings: Settings,
        redis: Redis,
        outbox: Outbox,
        gauge: AIOKafkaConsumer,
    ) -> None:
        self._partition, self._redis, self._outbox, self._gauge = partition, redis, outbox, gauge
        self._key = ledger_key(settings.prefix, SEQUENCE.name, partition)
        self._journal = TopicPartition(topics.JOURNAL.name(settings.prefix), partition)
        self._inputs = [
            _Input(t, TopicPartition(t.name(settings.prefix), source_partition(t, partition)))
            for t in SEQUENCE.reads
        ]
        self._consumer = new_consumer(settings)
        self._safe_offsets: dict[str, int] = {}
        self.busy = asyncio.Lock()
        """Held while it has sent records that it has not committed."""

    async def run(self) -> None:
        """Sequence until cancelled."""
        try:
            await self._consumer.start()
            pace(self._consumer)
            ledger = await self._resume()
            while True:
                async with self.busy:
                    self._safe_offsets = self._offsets()
                    idle = await self._forward_some()
                    await self._outbox.deliver()
                    if self._offsets() != ledger.offsets:
                        await ledger.commit(self._offsets(), {}, [])
                if idle:
                    await self._fetch(self._inputs)
        finally:
            await self._consumer.stop()

    def _offsets(self) -> dict[str, int]:
        return {source.topic.suffix: source.done_until() for source in self._inputs}

    async def _resume(self) -> Ledger:
        ledger, _ = await Ledger.open(self._redis, self._key)
        places = {source.topic.suffix: source.place for source in self._inputs}
        recovered = {}
        if not ledger.offsets:
            recovered = await resumption.recover(self._consumer, self._journal, places)
        self._consumer.assign(list(places.values()))
        firsts = await self._gauge.beginning_offsets(list(places.values()))
        await self._refresh_ends()
        for source in self._inputs:
            stored = ledger.resume_at(source.topic.suffix, firsts[source.place], source.end)
            source.fetched = recovered.get(source.topic.suffix, stored)
            self._consumer.seek(source.place, source.fetched)
        return ledger

    async def _forward_some(self) -> bool:
        """Returns True when every input is exhausted."""
        lanes = [source.lane for source in self._inputs]
        for _ in range(_PIECES_PER_COMMIT):
            await asyncio.sleep(0)  # the agents share this event loop
            for source in self._inputs:
                source.lane.backlog = bool(source.unread) or source.fetched < source.end
            if lane := merge.starved(lanes):
                await self._feed(next(source for source in self._inputs if source.lane is lane))
            elif piece := merge.pop(lanes):
                self._forward(piece)
            else:
                return True
        return False

    async def _feed(self, source: _Input) -> None:
        if not source.unread:
            await self._fetch([source])
            return
        message = source.unread.popleft()
        place = f"{message.topic}/{message.partition}"
        record, rejections = take_in(message.value, source.topic, place, message.offset)
        if source.topic.partitioned or self._partition == 0:
            self._outbox.publish(rejections)
        if record is not None and not (isinstance(record, Granule) and not len(record)):
            whole = None if rejections else message.value
            source.lane.add(cast("Input", record), message.offset, whole, message.timestamp)

    async def _fetch(self, sources: list[_Input]) -> None:
        batches = await self._consumer.getmany(*(s.place for s in sources), timeout_ms=1000)
        for source in sources:
            source.unread += batches.get(source.place, [])
            source.fetched = await self._consumer.position(source.place)
        if batches:
            # Whatever was acknowledged before these messages were sent must count as a backlog.
            await self._refresh_ends()

    async def _refresh_ends(self) -> None:
        ends = await self._gauge.end_offsets([source.place for source in self._inputs])
        for source in self._inputs:
            source.end = ends[source.place]

    def _forward(self, piece: merge.Piece) -> None:
        key, partition = topics.key_of(piece.record), self._partition
        if topics.topic_of(piece.record).partitioned:
            # Not the partition it came from: its producer may have hashed the key another way.
            partition = partition_for(key, self._outbox.partitions)
        headers = [resumption.header(self._partition, self._safe_offsets)]
        if isinstance(piece.record, Instrument):
            # A repeat of an earlier file could not otherwise be told from a return to it.
            source = f"{topics.INSTRUMENTS.suffix}/{self._partition}"
            headers.append(Origin(source, piece.offset, 0, piece.timestamp).header())
        message = piece.message or encode(piece.record)
        self._outbox.queue(topics.JOURNAL, partition, key, message, headers)
