"""Runs a pure step over a topic: take a record, call the step, publish, commit."""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

from faust import ChannelT, StreamT
from faust.types import Message
from redis.asyncio import Redis

from sbuv.schemas.codec import Record
from sbuv.schemas.origins import Headers, Origin, origin_of
from sbuv.streams.agents.crash import exit_on_error
from sbuv.streams.agents.intake import take_in
from sbuv.streams.agents.outbox import Outbox
from sbuv.streams.agents.stages import Stage
from sbuv.streams.errors import ServiceError
from sbuv.streams.state import packing
from sbuv.streams.state.ledger import Ledger, ledger_key

S = TypeVar("S")

_COMMIT_EVERY_S = 0.5  # under a backlog; otherwise each record is committed at once


@dataclass(frozen=True)
class Step(Generic[S]):
    """What an agent is: a stage, a kind of state, and the function that advances it."""

    stage: Stage
    state: type[S]
    apply: Callable[[S, Any], tuple[S, Sequence[Record]]]


@dataclass
class _Partition(Generic[S]):
    ledger: Ledger
    stored: S
    state: S
    next_offset: int
    start_offset: int


class Fold(Generic[S]):
    def __init__(self, step: Step[S], redis: Redis, outbox: Outbox, prefix: str) -> None:
        self.stage, self._step = step.stage, step
        (self._topic,) = step.stage.reads
        self.topic_name = self._topic.name(prefix)
        self._redis, self._outbox, self._prefix = redis, outbox, prefix
        self._partitions: dict[int, _Partition[S]] = {}
        self._busy = asyncio.Lock()
        self._committed_at = 0.0

    async def run(self, stream: StreamT[bytes]) -> None:
        """The body of the Faust agent."""
        waiting = cast("ChannelT[bytes]", stream.channel).queue
        with exit_on_error():
            async for event in stream.events():
                async with self._busy:
                    self._take(event.message)
                    overdue = time.monotonic() - self._committed_at > _COMMIT_EVERY_S
                    if overdue or waiting.empty():
                        await self._commit()
                await asyncio.sleep(0)  # the other agents share this event loop

    async def load(self, spans: dict[int, tuple[int, int]]) -> dict[int, int]:
        """Take over partitions, given the offsets that each holds. Returns where each resumes."""
        async with self._busy:
            self._partitions = {}
            for number, span in spans.items():
                key = ledger_key(self._prefix, self.stage.name, number)
                ledger, parts = await Ledger.open(self._redis, key)
                state = packing.unpack(parts, self._step.state)
                offset = ledger.resume_at(self._topic.suffix, *span)
                self._partitions[number] = _Partition(ledger, state, state, offset, offset)
            return self.positions()

    async def release(self) -> None:
        """Commit what is done, and give up every partition."""
        async with self._busy:
            await self._commit()
            self._partitions = {}

    def positions(self) -> dict[int, int]:
        return {number: partition.next_offset for number, partition in self._partitions.items()}

    def _take(self, message: Message) -> None:
        partition = self._partitions.get(message.partition)
        if partition is None or message.offset < partition.next_offset:
            return  # fetched before a rebalance
        source = f"{message.topic}/{message.partition}"
        # Transaction markers leave gaps too. One is believed only straight after a seek.
        if message.offset > partition.next_offset > partition.start_offset:
            raise ServiceError(f"{source} skipped from {partition.next_offset} to {message.offset}")
        if not partition.ledger.marks.is_repeat(origin_of(cast("Headers", message.headers))):
            record, rejections = take_in(message.value, self._topic, source, message.offset)
            outputs: Sequence[Record] = []
            if record is not None:
                partition.state, outputs = self._step.apply(partition.state, record)
            place = f"{self._topic.suffix}/{message.partition}"
            origin = Origin(place, message.offset, 0, round(1000 * message.timestamp))
            self._outbox.publish([*rejections, *outputs], origin)
        partition.next_offset = message.offset + 1

    async def _commit(self) -> None:
        await self._outbox.deliver()
        suffix = self._topic.suffix
        for partition in self._partitions.values():
            if partition.next_offset != partition.ledger.offsets.get(suffix, 0):
                changes = packing.changes(partition.stored, partition.state)
                await partition.ledger.commit({suffix: partition.next_offset}, *changes)
                partition.stored = partition.state
        self._committed_at = time.monotonic()
