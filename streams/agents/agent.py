"""A Faust agent that runs one stage over one topic.

For each record, the agent calls the stage's pure `step` function, publishes the outputs, and
commits the new state to Redis together with the offset. Outputs are published before the commit, so
a crash can repeat an output but cannot lose one. The offsets in Redis say where to resume; those of
the consumer group are not used for that.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

from faust import ChannelT, StreamT
from faust.types import TP, Message
from redis.asyncio import Redis

from sbuv.schemas import albedo_headers, topics
from sbuv.schemas.codec import Record
from sbuv.schemas.origins import Headers, LatestOrigins, Origin, origin_of
from sbuv.streams.agents.crash import exit_on_error
from sbuv.streams.agents.decoding import MessageDecoder, RecordError, processing
from sbuv.streams.agents.outbox import Outbox
from sbuv.streams.agents.transport import gap_start
from sbuv.streams.state import journal_offsets, losses, packing
from sbuv.streams.state.store import RefusalError, StateStore, state_key
from sbuv.streams.wiring.routing import partition_of
from sbuv.streams.wiring.stages import StageFunction

S = TypeVar("S")
OffsetRanges = Callable[[list[TP]], Awaitable[dict[TP, tuple[int, int]]]]
"""A function that returns each partition's first offset and the offset after its last record."""

_COMMIT_EVERY_S = 0.5  # only during a backlog; otherwise each record is committed at once


@dataclass
class _Partition(Generic[S]):
    """The state of one assigned partition. `state` runs ahead of Redis until the next commit."""

    store: StateStore
    committed_state: S
    state: S
    next_offset: int


class Agent(Generic[S]):
    """The Faust agent of one stage, with the state of each partition that is assigned to it."""

    def __init__(
        self,
        function: StageFunction[S],
        redis: Redis,
        outbox: Outbox,
        decoder: MessageDecoder,
        offset_ranges: OffsetRanges,
    ) -> None:
        self.stage, self._function = function.stage, function
        (self._topic,) = function.stage.reads
        self.topic_name = self._topic.name(outbox.prefix)
        self.missed: set[TP] = set()
        """The partitions in which Faust dropped a record. A background task seeks back to it."""
        self._redis, self._outbox, self._decoder = redis, outbox, decoder
        self._offset_ranges = offset_ranges
        self._partitions: dict[TP, _Partition[S]] = {}
        self._queue: Any = None
        self._busy = asyncio.Lock()
        self._committed_at = 0.0

    async def run(self, stream: StreamT[bytes]) -> None:
        """Process the stream until the worker stops. Faust calls this as the agent's body."""
        self._queue = cast("ChannelT[bytes]", stream.channel).queue
        with exit_on_error():
            async for event in stream.events():
                async with self._busy:
                    await self._process(event.message)
                    overdue = time.monotonic() - self._committed_at > _COMMIT_EVERY_S
                    if overdue or self._queue.empty():
                        await self._commit()
                await asyncio.sleep(0)  # the other agents share this event loop

    async def load(self, assigned: Iterable[TP]) -> None:
        """Load from Redis the state of the assigned partitions of this agent's topic."""
        async with self._busy:
            loaded = {}
            for tp in (tp for tp in assigned if tp.topic == self.topic_name):
                key = state_key(self._outbox.prefix, self.stage.name, tp.partition)
                store, parts = await StateStore.open(self._redis, key)
                state = packing.unpack(parts, self._function.state, key)
                offset = store.offsets.get(self._topic.suffix, 0)
                loaded[tp] = _Partition(store, state, state, offset)
            # Kafka is asked after Redis, because the previous owner may still have been committing.
            for tp, offset_range in (await self._offset_ranges(list(loaded))).items():
                self._require_available(tp, loaded[tp].next_offset, *offset_range)
            self._partitions, self.missed = loaded, set()

    async def release(self) -> None:
        """Commit the work that is done, and give up every partition."""
        async with self._busy:
            await self._commit()
            self._partitions = {}

    def positions(self) -> dict[TP, int]:
        """Return the next offset to process in each assigned partition."""
        return {tp: partition.next_offset for tp, partition in self._partitions.items()}

    def stores(self) -> list[StateStore]:
        """Return the Redis store of each assigned partition."""
        return [partition.store for partition in self._partitions.values()]

    def has_work(self) -> bool:
        """Return whether Faust has queued records for this agent."""
        return self._queue is not None and not self._queue.empty()

    async def _process(self, message: Message) -> None:
        """Apply a message if it is the next one of its partition, and advance the offset."""
        tp, gap_from = TP(message.topic, message.partition), gap_start(message)
        partition = self._partitions.get(tp)
        if partition is None or message.offset < partition.next_offset:
            return  # it was fetched before a rebalance or a seek
        if (message.offset if gap_from is None else gap_from) > partition.next_offset:
            self.missed.add(tp)
            return
        if gap_from is not None:
            await self._require_no_loss(tp, partition.next_offset, message.offset)
        elif not journal_offsets.is_checkpoint(message.value, cast("Headers", message.headers)):
            try:
                with processing(self.stage, self._topic, message.partition, message.offset):
                    self._apply(partition, message)
            except RecordError:
                await self._commit()  # so that the stored offset is that of this record
                raise
        partition.next_offset = message.offset + 1

    def _apply(self, partition: _Partition[S], message: Message) -> None:
        """Decode a message, call the step, and queue its outputs. An exception changes nothing."""
        state, origins = partition.state, LatestOrigins({**partition.store.marks.latest})
        if origins.is_repeat(origin_of(cast("Headers", message.headers))):
            return
        record, rejections = self._decoder.decode(self._topic, message)
        source = f"{self._topic.suffix}/{message.partition}"
        origin = Origin(source, message.offset, 0, round(1000 * (message.timestamp or 0)))
        if record is None:
            self._outbox.publish(rejections, origin)
        elif (home := self._home_partition(record, message)) != message.partition:
            # The producer used another partitioner. Forward the record to the partition that has
            # its instrument's state.
            key = topics.key_of(record)
            own = [one for one in message.headers or () if one[0] in albedo_headers.NAMES]
            headers = [origin.header(), *cast("list[tuple[str, bytes]]", own)]
            self._outbox.queue(self._topic, home, key, message.value, headers)
        else:
            state, outputs = self._function.apply(state, record)
            self._outbox.publish([*rejections, *outputs], origin)
        partition.state, partition.store.marks = state, origins

    def _home_partition(self, record: Record, message: Message) -> int:
        """Return the partition that has the state of this record's instrument."""
        if self._topic is topics.JOURNAL:
            return message.partition
        return partition_of(record, self._outbox.partitions)

    async def _require_no_loss(self, tp: TP, first: int, last: int) -> None:
        """Refuse a gap in the offsets if it means that records were deleted or compacted.

        Transactions also leave gaps, which are harmless. The journal has no transactions.
        """
        await self._commit()
        self._require_available(tp, first, *(await self._offset_ranges([tp]))[tp])
        if self._topic is topics.JOURNAL:
            raise RefusalError(losses.compacted(self._outbox.prefix, tp.partition, first, last))

    def _require_available(self, tp: TP, offset: int, first: int, end: int) -> None:
        reader = losses.Reader(self._outbox.prefix, self.stage, self._topic, tp.partition)
        losses.require_available(reader, offset, first, end)

    async def _commit(self) -> None:
        """Wait until Kafka has the outputs, and then store the state and the offsets in Redis."""
        await self._outbox.deliver()
        suffix = self._topic.suffix
        for partition in self._partitions.values():
            if partition.next_offset != partition.store.offsets.get(suffix, 0):
                changes = packing.changes(partition.committed_state, partition.state)
                await partition.store.commit({suffix: partition.next_offset}, *changes)
                partition.committed_state = partition.state
        self._committed_at = time.monotonic()
