"""The Faust app: its agents, and what happens when partitions come and go."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from faust.auth import SASLCredentials, SSLCredentials
from faust.types import TP
from faust.types.auth import CredentialsT
from redis.asyncio import Redis

from sbuv.models.folds import downstream, journal
from sbuv.schemas import topics
from sbuv.streams.agents.crash import exit_on_error, guarded
from sbuv.streams.agents.fold import Fold, Step
from sbuv.streams.agents.outbox import Outbox
from sbuv.streams.agents.sequencer import Sequencer, new_consumer
from sbuv.streams.agents.stages import ANALYSE, CALIBRATE, RETRIEVE, SEQUENCE
from sbuv.streams.agents.transport import ResumingApp
from sbuv.streams.broker import security
from sbuv.streams.errors import ServiceError
from sbuv.streams.settings import Settings
from sbuv.streams.state import heartbeats

log = logging.getLogger(__name__)

_STALL_S = 60
_DRAIN_S = 3


def steps(settings: Settings) -> list[Step[Any]]:
    """The agents. Each is a pure step from `models`, which `Fold` feeds, publishes and commits."""
    calibrate = partial(journal.step, settings=settings.calibration, limits=settings.alerts)
    retrieve = partial(downstream.retrieve, settings=settings.retrieval)
    analyse = partial(downstream.analyse, settings=settings.analysis, limits=settings.alerts)
    return [
        Step(CALIBRATE, journal.JournalState, calibrate),
        Step(RETRIEVE, downstream.AlbedoState, retrieve),
        Step(ANALYSE, downstream.OzoneState, analyse),
    ]


class Processor:
    """One worker's Faust app, with a sequencer for each journal partition that it is assigned."""

    def __init__(
        self, settings: Settings, partitions: int, member: str | None, agents: Sequence[Step[Any]]
    ) -> None:
        self.app = ResumingApp(
            settings.prefix,
            broker=[f"kafka://{broker}" for broker in settings.brokers],
            broker_credentials=_credentials(settings.kafka_security),
            broker_client_id="sbuv-worker",
            broker_session_timeout=settings.session_seconds,
            broker_request_timeout=max(90, settings.session_seconds + 30),
            broker_heartbeat_interval=1,
            broker_max_poll_records=200,
            consumer_group_instance_id=member,
            producer_acks=-1,
            producer_max_batch_size=512 * 1024,
            producer_max_request_size=1024 * 1024,
            producer_request_timeout=60,
            stream_buffer_maxsize=64,
            stream_wait_empty=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )
        self._settings = settings
        self._redis = Redis.from_url(settings.redis_url, socket_timeout=30)
        self._new_outbox = partial(Outbox, self.app, settings.prefix, partitions)
        self._gauge = new_consumer(settings)
        self._sequencers: dict[Sequencer, asyncio.Task[None]] = {}
        self._folds = [
            Fold(step, self._redis, self._new_outbox(), settings.prefix) for step in agents
        ]
        for fold in self._folds:
            topic = self.app.topic(fold.topic_name, key_serializer="raw", value_serializer="raw")
            self.app.agent(topic, name=fold.stage.name, concurrency=1)(fold.run)
        self.app.resume = self._resume
        self.app.on_partitions_revoked.connect(self._on_revoked)

    async def start(self) -> None:
        await self._gauge.start()
        await self.app.start()

    async def release(self) -> None:
        """Stop work on every partition, with what is done committed."""
        sequencers, self._sequencers = self._sequencers, {}
        await asyncio.gather(*(_stop(one, task) for one, task in sequencers.items()))
        for fold in self._folds:
            await fold.release()

    async def watch_for_stall(self) -> None:
        """Fail if a partition has had a backlog and no progress: Faust can stall in silence."""
        behind: dict[TP, int] = {}
        while True:
            await asyncio.sleep(_STALL_S)
            now = {
                TP(fold.topic_name, number): offset
                for fold in self._folds
                for number, offset in fold.positions().items()
            }
            if behind and all(now.get(place) == offset for place, offset in behind.items()):
                raise ServiceError(f"no progress on {next(iter(behind)).topic} for {_STALL_S} s")
            ends = await self.app.consumer.highwaters(*now) if now else {}
            behind = {place: offset for place, offset in now.items() if offset < ends[place]}

    async def report(self, name: str) -> None:
        """Tell Redis that this worker is alive, for as long as its event loop is."""
        try:
            while True:
                owned = {fold.stage.name: sorted(fold.positions()) for fold in self._folds}
                owned[SEQUENCE.name] = owned[CALIBRATE.name]
                await heartbeats.beat(self._redis, self._settings.prefix, name, owned)
                await asyncio.sleep(heartbeats.EVERY_S)
        except asyncio.CancelledError:
            await heartbeats.leave(self._redis, self._settings.prefix, name)
            raise

    async def _on_revoked(self, *_arguments: Any, **_keywords: Any) -> None:
        with exit_on_error():
            await self.release()

    async def _resume(self, assigned: set[TP]) -> dict[TP, int]:
        offsets: dict[TP, int] = {}
        with exit_on_error():
            await self.release()
            firsts = await self.app.consumer.earliest_offsets(*assigned)
            ends = await self.app.consumer.highwaters(*assigned)
            for fold in self._folds:
                spans = {
                    p.partition: (firsts[p], ends[p])
                    for p in assigned
                    if p.topic == fold.topic_name
                }
                for number, offset in (await fold.load(spans)).items():
                    offsets[TP(fold.topic_name, number)] = offset
            for place in assigned:
                if place.topic == topics.JOURNAL.name(self._settings.prefix):
                    outbox = self._new_outbox()
                    one = Sequencer(
                        place.partition, self._settings, self._redis, outbox, self._gauge
                    )
                    self._sequencers[one] = asyncio.create_task(guarded(one.run()))
        log.info("Ready, with partitions %s", sorted({place.partition for place in assigned}))
        return offsets


async def _stop(sequencer: Sequencer, task: "asyncio.Task[None]") -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(sequencer.busy.acquire(), _DRAIN_S)
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)


def _credentials(chosen: security.KafkaSecurity) -> CredentialsT | None:
    context = security.ssl_context(chosen)
    if not chosen.uses_sasl:
        return SSLCredentials(context) if context else None
    return SASLCredentials(
        username=chosen.username,
        password=security.password(chosen),
        ssl_context=context,
        mechanism=chosen.mechanism,
    )
