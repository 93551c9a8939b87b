"""Merges the input topics into one partition of the journal, in the order of the data's time.

The sequencer is not a Faust agent. It must choose which input to read next, which Faust does not
allow, so it has its own consumer. After a crash it may repeat part of a granule, and the calibrate
stage drops those repeated scans.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

from aiokafka import AIOKafkaConsumer, TopicPartition
from redis.asyncio import Redis

from sbuv.models.stages import sequence
from sbuv.schemas import topics
from sbuv.schemas.codec import Record, encode
from sbuv.schemas.inputs import Input, Instrument
from sbuv.schemas.origins import Origin
from sbuv.streams.agents.decoding import MessageDecoder, processing
from sbuv.streams.agents.outbox import Headers, Outbox
from sbuv.streams.agents.transport import FETCH_WAIT_MS, pace
from sbuv.streams.broker import security
from sbuv.streams.settings import Settings
from sbuv.streams.state import journal_offsets, losses
from sbuv.streams.state.store import StateStore, offsets_of, state_key
from sbuv.streams.wiring.routing import partition_for
from sbuv.streams.wiring.stages import SEQUENCE, source_partition

REQUEST_TIMEOUT_S = 20
"""If a broker does not answer in this time, the client looks for its partitions' new leader."""

_PIECES_PER_COMMIT = 40
_INSTRUMENTS_WAIT_S = 0.1


@dataclass
class _Input:
    """One input partition, with the messages that were fetched but are not yet in the journal."""

    topic: topics.Topic
    tp: TopicPartition
    fetched: int = 0
    """The offset after the last message fetched."""
    end: int = 0
    unread: deque[Any] = field(default_factory=deque)
    input_queue: sequence.InputQueue = field(default_factory=sequence.InputQueue)

    def done_until(self) -> int:
        """Return the offset before which every message has been forwarded."""
        waiting = [item.offset for item in self.input_queue.held]
        return int(min(waiting, default=self.unread[0].offset if self.unread else self.fetched))


def new_consumer(settings: Settings) -> AIOKafkaConsumer:
    """Return a consumer outside any group, which reads only committed transactions."""
    return AIOKafkaConsumer(
        bootstrap_servers=settings.brokers,
        client_id="sbuv-sequencer",
        enable_auto_commit=False,
        auto_offset_reset="none",
        isolation_level="read_committed",
        request_timeout_ms=1000 * REQUEST_TIMEOUT_S,
        fetch_max_wait_ms=FETCH_WAIT_MS,
        **security.client_options(settings.kafka_security),
    )


class Sequencer:
    """Writes the inputs of one partition to the journal.

    `offset_client` is a second consumer that only asks for offsets. It has its own connection, so
    those requests do not wait behind a fetch.
    """

    def __init__(
        self,
        partition: int,
        settings: Settings,
        redis: Redis,
        new_outbox: Callable[[], Outbox],
        offset_client: AIOKafkaConsumer,
        decoder: MessageDecoder,
    ) -> None:
        self._partition, self._prefix = partition, settings.prefix
        self._redis, self._offset_client, self._decoder = redis, offset_client, decoder
        self._own_outbox, self._other_outbox = new_outbox(), new_outbox()
        self._inputs = [
            _Input(t, TopicPartition(t.name(settings.prefix), source_partition(t, partition)))
            for t in SEQUENCE.reads
        ]
        self._consumer = new_consumer(settings)
        self._checkpointed: dict[str, int] | None = None
        """The input offsets in the header of its last message to its own journal partition."""
        self._holds_misplaced = False
        """Whether it has queued a record of another partition, whose instrument file may lag."""
        self.store: StateStore | None = None
        self.busy = asyncio.Lock()
        """This lock is held while there are forwarded records that are not yet committed."""

    async def run(self, recovered: journal_offsets.Recovered) -> None:
        """Forward records to the journal until the task is cancelled."""
        try:
            await self._consumer.start()
            pace(self._consumer)
            self.store = store = await self._resume(recovered)
            while True:
                async with self.busy:
                    idle = await self._forward_some()
                    await self._commit(store)
                if idle:
                    await self._fetch(self._inputs)
        finally:
            await self._consumer.stop()

    def _offsets(self) -> dict[str, int]:
        return {source.topic.suffix: source.done_until() for source in self._inputs}

    async def _resume(self, recovered: journal_offsets.Recovered) -> StateStore:
        """Seek each input to the later of its offsets in Redis and in the journal."""
        key = state_key(self._prefix, SEQUENCE.name, self._partition)
        store, _ = await StateStore.open(self._redis, key)
        tps = [source.tp for source in self._inputs]
        self._consumer.assign(tps)
        firsts = await self._offset_client.beginning_offsets(tps)
        await self._refresh_ends()
        for source in self._inputs:
            suffix = source.topic.suffix
            source.fetched = max(store.offsets.get(suffix, 0), recovered.offsets[suffix])
            reader = losses.Reader(self._prefix, SEQUENCE, source.topic, self._partition)
            losses.require_available(reader, source.fetched, firsts[source.tp], source.end)
            self._consumer.seek(source.tp, source.fetched)
        self._checkpointed = recovered.checkpointed
        return store

    async def _commit(self, store: StateStore) -> None:
        if (offsets := self._offsets()) != self._checkpointed:
            self._write_own("", None, [])
        # The headers in its own partition state that all earlier inputs have been forwarded, so
        # those messages are sent last.
        await self._other_outbox.deliver()
        await self._own_outbox.deliver()
        if offsets != store.offsets:
            await store.commit(offsets, {}, [])

    async def _forward_some(self) -> bool:
        """Forward a batch of records, and return True if every input is exhausted."""
        queues = [source.input_queue for source in self._inputs]
        for _ in range(_PIECES_PER_COMMIT):
            await asyncio.sleep(0)  # the agents share this event loop
            for source in self._inputs:
                source.input_queue.backlog = bool(source.unread) or source.fetched < source.end
            if input_queue := sequence.queue_to_fill(queues):
                await self._fill_queue(
                    next(source for source in self._inputs if source.input_queue is input_queue)
                )
            elif self._holds_misplaced and not queues[0].held:
                self._holds_misplaced = not await self._instruments_are_sequenced()
                if self._holds_misplaced:
                    await asyncio.sleep(_INSTRUMENTS_WAIT_S)
                    await self._refresh_ends()
                    return False
            elif item := sequence.pop(queues):
                self._forward(item)
            else:
                return True
        return False

    async def _instruments_are_sequenced(self) -> bool:
        """Return whether the other sequencers have forwarded every instrument file.

        Until they have, a record that belongs to one of their partitions must wait. Otherwise it
        could reach the journal before its instrument file.
        """
        others = [n for n in range(self._own_outbox.partitions) if n != self._partition]
        name = topics.INSTRUMENTS.name(self._prefix)
        ends = await self._offset_client.end_offsets(
            [TopicPartition(name, number) for number in others]
        )
        for tp in (tp for tp, end in ends.items() if end):
            key = state_key(self._prefix, SEQUENCE.name, tp.partition)
            offsets = offsets_of(key, await self._redis.hget(key, "offsets"))
            if offsets.get(topics.INSTRUMENTS.suffix, 0) < ends[tp]:
                return False
        return True

    async def _fill_queue(self, source: _Input) -> None:
        """Decode the next message of an input into its queue, or fetch more messages."""
        if not source.unread:
            await self._fetch([source])
            return
        message = source.unread.popleft()
        with processing(SEQUENCE, source.topic, message.partition, message.offset):
            record, rejections = self._decoder.decode(source.topic, message)
            if source.topic.partitioned or self._partition == 0:
                self._other_outbox.publish(rejections)
            if record is None:
                return
            unchanged, timestamp = None if rejections else message.value, message.timestamp or 0
            source.input_queue.add(cast("Input", record), message.offset, unchanged, timestamp)
            if (
                not isinstance(record, Instrument)
                and self._home_partition(record) != self._partition
            ):
                self._holds_misplaced = True

    async def _fetch(self, sources: list[_Input]) -> None:
        batches = await self._consumer.getmany(*(s.tp for s in sources), timeout_ms=1000)
        for source in sources:
            source.unread += batches.get(source.tp, [])
            source.fetched = await self._consumer.position(source.tp)
        if batches:
            # Records that reached any input before these messages must count as a backlog, or they
            # could be sequenced out of order.
            await self._refresh_ends()

    async def _refresh_ends(self) -> None:
        ends = await self._offset_client.end_offsets([source.tp for source in self._inputs])
        for source in self._inputs:
            source.end = ends[source.tp]

    def _home_partition(self, record: Record) -> int:
        """Return the record's journal partition. Its producer may have used another partitioner."""
        if not topics.topic_of(record).partitioned:
            return self._partition
        return partition_for(topics.key_of(record), self._own_outbox.partitions)

    def _forward(self, item: sequence.QueuedRecord) -> None:
        key, message, headers = (
            topics.key_of(item.record),
            item.message or encode(item.record),
            [],
        )
        if isinstance(item.record, Instrument):
            # Without its origin, a repeat of an earlier instrument file would look like a
            # deliberate return to that file.
            source = f"{topics.INSTRUMENTS.suffix}/{self._partition}"
            headers.append(Origin(source, item.offset, 0, item.timestamp).header())
        if (home := self._home_partition(item.record)) == self._partition:
            self._write_own(key, message, headers)
        else:
            self._other_outbox.queue(topics.JOURNAL, home, key, message, headers)

    def _write_own(self, key: str, message: bytes | None, headers: Headers) -> None:
        """Queue a message for its own journal partition, with the input offsets in a header."""
        self._checkpointed = self._offsets()
        headers = [journal_offsets.header(self._partition, self._checkpointed), *headers]
        self._own_outbox.queue(topics.JOURNAL, self._partition, key, message, headers)
