"""The worker's Faust app: its agents, and what it does at a rebalance.

Records flow from the input topics through the sequencer to the journal, and then through three
agents: calibrate, retrieve and analyse. A fourth, fit_drift, fits the evidence of drift that
calibrate publishes. The state is in Redis instead of Faust's tables, so `Processor` loads it when
partitions are assigned and commits it when they are revoked.
"""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, cast

from aiokafka import TopicPartition
from faust.auth import SASLCredentials, SSLCredentials
from faust.types import TP
from faust.types.auth import CredentialsT
from redis.asyncio import Redis

from sbuv.schemas import topics
from sbuv.streams.agents.agent import Agent
from sbuv.streams.agents.crash import exit_on_error, guarded
from sbuv.streams.agents.decoding import MessageDecoder
from sbuv.streams.agents.outbox import MAX_REQUEST_BYTES, Outbox
from sbuv.streams.agents.sequencer import REQUEST_TIMEOUT_S, Sequencer, new_consumer
from sbuv.streams.agents.transport import Consumer, ResumingApp
from sbuv.streams.broker import admin, security, skips
from sbuv.streams.broker.skips import Skip
from sbuv.streams.checks import continuity
from sbuv.streams.settings import Settings
from sbuv.streams.settings.kafka_security import KafkaSecurity
from sbuv.streams.state import journal_offsets
from sbuv.streams.state.journal_offsets import Recovered
from sbuv.streams.state.store import StateStore
from sbuv.streams.wiring.stages import (
    WORKER_CLIENT_ID,
    StageFunction,
)

log = logging.getLogger(__name__)

_DRAIN_S = 3


class Processor:
    """One worker's Faust app, with its agents and a sequencer for each journal partition.

    `partitions` is the number of partitions in the deployment. `member` is a static member id for
    the consumer `group`, or None for a dynamic one.
    """

    def __init__(
        self,
        settings: Settings,
        partitions: int,
        group: str,
        member: str | None,
        functions: Sequence[StageFunction[Any]],
    ) -> None:
        self.app = ResumingApp(
            group,
            broker=[f"kafka://{broker}" for broker in settings.brokers],
            broker_credentials=_credentials(settings.kafka_security),
            broker_client_id=WORKER_CLIENT_ID,
            broker_session_timeout=settings.session_seconds,
            broker_request_timeout=max(90, settings.session_seconds + 30),
            broker_heartbeat_interval=1,
            broker_max_poll_records=200,
            consumer_group_instance_id=member,
            producer_acks=-1,
            producer_max_batch_size=512 * 1024,
            producer_max_request_size=MAX_REQUEST_BYTES,
            producer_request_timeout=REQUEST_TIMEOUT_S,
            stream_buffer_maxsize=64,
            stream_wait_empty=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )
        self.settings = settings
        self.redis = Redis.from_url(settings.redis_url, socket_timeout=30)
        self.joined = False
        self._assigned: set[TP] = set()
        self._rebalance_lock = asyncio.Lock()
        """This lock is held while partitions are taken over or given up."""
        self._new_outbox = partial(Outbox, self.app, settings.prefix, partitions)
        self._offset_client = new_consumer(settings)
        self._decoder = MessageDecoder()
        self._sequencers: dict[Sequencer, asyncio.Task[None]] = {}
        self.agents = [
            Agent(function, self.redis, self._new_outbox(), self._decoder, self.offset_ranges)
            for function in functions
        ]
        for agent in self.agents:
            raw = {"key_serializer": "raw", "value_serializer": "raw"}
            topic = self.app.topic(agent.topic_name, acks=False, **raw)  # type: ignore[arg-type]
            self.app.agent(topic, name=agent.stage.name, concurrency=1)(agent.run)
        self.app.owner = self

    @property
    def consumer(self) -> Consumer:
        return cast("Consumer", self.app.consumer)

    async def start(self) -> None:
        await self._offset_client.start()
        await self.app.start()

    def positions(self) -> dict[TP, int]:
        """Return the next offset to process in each partition, for all agents."""
        return {tp: offset for agent in self.agents for tp, offset in agent.positions().items()}

    def stores(self) -> list[StateStore]:
        """Return every Redis store that this worker commits to."""
        sequencer_stores = [sequencer.store for sequencer in self._sequencers if sequencer.store]
        return [*sequencer_stores, *(store for agent in self.agents for store in agent.stores())]

    async def offset_ranges(self, tps: list[TP]) -> dict[TP, tuple[int, int]]:
        """Return each partition's first offset and the offset after its last record."""
        partitions = [TopicPartition(*tp) for tp in tps]
        firsts = await self._offset_client.beginning_offsets(partitions)
        ends = await self._offset_client.end_offsets(partitions)
        return {tp: (firsts[tp], ends[tp]) for tp in tps}

    def assigned(self, partitions: set[TP]) -> None:
        """Record a new assignment. Its state is loaded later, when Faust calls `resume`."""
        self._assigned, self.joined = {TP(*tp) for tp in partitions}, True

    async def revoked(self) -> None:
        """Commit the work that is done, and stop work on every partition."""
        self._assigned, self.joined = set(), False
        with exit_on_error():
            async with self._rebalance_lock:
                await self._release()

    async def resume(self) -> dict[TP, int]:
        """Load the state of the assigned partitions, and return the offsets to seek to."""
        with exit_on_error():
            async with self._rebalance_lock:
                await self._release()
                if assigned := self._assigned:
                    await self._take_over(assigned)
        return self.positions()

    async def _release(self) -> None:
        sequencers, self._sequencers = self._sequencers, {}
        await asyncio.gather(
            *(_stop_sequencer(sequencer, task) for sequencer, task in sequencers.items())
        )
        for agent in self.agents:
            await agent.release()

    async def _take_over(self, assigned: set[TP]) -> None:
        journal = topics.JOURNAL.name(self.settings.prefix)
        numbers = sorted(tp.partition for tp in assigned if tp.topic == journal)
        # Load the state before the skips. A later `sbuv skip` then makes the next commit fail, so
        # the worker restarts and reads the new skip.
        for agent in self.agents:
            await agent.load(assigned)
        self._decoder.skips, recovered = await asyncio.to_thread(
            self._read_skips_and_offsets, numbers
        )
        for number in numbers:
            sequencer = Sequencer(
                number,
                self.settings,
                self.redis,
                self._new_outbox,
                self._offset_client,
                self._decoder,
            )
            self._sequencers[sequencer] = asyncio.create_task(
                guarded(sequencer.run(recovered[number]))
            )
        log.info("Ready, with partitions %s", numbers)

    def _read_skips_and_offsets(
        self, sequencers: list[int]
    ) -> tuple[list[Skip], dict[int, Recovered]]:
        """Read the operators' skips, and each sequencer's offsets from the journal. This blocks."""
        with admin.consumer(self.settings) as kafka:
            continuity.require_same_topics(kafka, self.settings)
            prefix = self.settings.prefix
            return skips.read(kafka, prefix), journal_offsets.recover(kafka, prefix, sequencers)


async def _stop_sequencer(sequencer: Sequencer, task: "asyncio.Task[None]") -> None:
    """Give a sequencer a few seconds to commit, and then cancel its task."""
    with suppress(TimeoutError):
        await asyncio.wait_for(sequencer.busy.acquire(), _DRAIN_S)
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)


def _credentials(security_settings: KafkaSecurity) -> CredentialsT | None:
    context = security.ssl_context(security_settings)
    if not security_settings.uses_sasl:
        return SSLCredentials(context) if context else None
    return SASLCredentials(
        username=security_settings.username,
        password=security.password(security_settings),
        ssl_context=context,
        mechanism=security_settings.mechanism,
    )
