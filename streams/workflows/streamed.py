"""Runs a fixed set of files through Kafka, Redis and a worker, and collects the results."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass

from rich.progress import Progress

from sbuv.schemas import topics
from sbuv.streams.agents.supervisor import Supervisor
from sbuv.streams.broker import admin, collecting
from sbuv.streams.checks import deployment
from sbuv.streams.errors import InputError, ServiceError
from sbuv.streams.ingest import batch, loading, publishing, registry
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.output.results import Results
from sbuv.streams.readers.source import InputFile
from sbuv.streams.services import capacity
from sbuv.streams.services.embedded import Server, embedded_broker, redis_server
from sbuv.streams.settings import Settings
from sbuv.streams.settings.kafka_security import KafkaSecurity
from sbuv.streams.state import progress as stored
from sbuv.streams.wiring.stages import ANALYSE, RETRIEVE, STAGES, Stage

_MAX_RESTARTS = 3  # in a row, with no progress in between
_STALL_S = 300
_SLOWEST = RETRIEVE, ANALYSE
_SHARES = tuple(one for one in STAGES if one not in _SLOWEST), *((one,) for one in _SLOWEST)
_LEAST_SHARED_RECORDS = 20_000  # with fewer, starting more workers takes longer than it saves


@dataclass(frozen=True)
class Finished:
    """A batch run whose inputs have all been processed."""

    results: Results
    keep_running: Callable[[], None]
    """A function that keeps the servers and the worker running until it is interrupted."""


def results_of(
    found: Sequence[InputFile], settings: Settings, strict: bool, bars: Progress
) -> Results:
    """Return the results of the files, after stopping any servers that were started for them."""
    with streamed(found, settings, strict, bars) as finished:
        return finished.results


@contextmanager
def streamed(
    found: Sequence[InputFile],
    settings: Settings,
    strict: bool,
    bars: Progress,
    dashboard: Callable[[Settings], AbstractContextManager[object]] | None = None,
) -> Iterator[Finished]:
    """Publish the files, run a worker until it has processed them all, and yield the results.

    If `dashboard` is given, it and the worker keep running until the context is closed.
    """
    if (settings.kafka is None) != (settings.redis is None):
        raise InputError("give both --kafka and --redis, or neither for embedded ones")
    embedded = settings.kafka is None
    if embedded:
        capacity.require_room_for_lines(found, settings.embedded_memory_mb)
    with ExitStack() as stack:
        spool = stack.enter_context(Spool())
        reading = bars.add_task("Reading files", total=len(found))
        read_registry = loading.AlreadySent if embedded else lambda: registry.read(settings)
        known = loading.load(spool, found, strict, read_registry, lambda: bars.advance(reading))

        servers: list[Server] = []
        if embedded:
            capacity.require_room(spool.rows, settings.embedded_memory_mb)
            servers = [stack.enter_context(start()) for start in (embedded_broker, redis_server)]
            addresses = {"kafka": servers[0].address, "redis": servers[1].address}
            settings = settings.model_copy(update={**addresses, "kafka_security": KafkaSecurity()})
        partitions = (
            admin.ensure_topics(settings) if embedded else deployment.prepare(settings, False)
        )
        redis = stack.enter_context(stored.connect(settings))
        kafka = stack.enter_context(admin.consumer(settings))
        offset_client = stack.enter_context(admin.consumer(settings, uncommitted=True))
        earlier_rejections = admin.end_offsets(kafka, topics.REJECTED.name(settings.prefix))

        if dashboard:
            stack.enter_context(dashboard(settings))

        # Everything is on the topics before the worker starts, so the sequencer sees all the
        # backlogs, and the results do not depend on timing.
        sending = bars.add_task("Publishing to Kafka", total=spool.rows)
        publishing.publish(spool, settings, known, True, on_rows=lambda n: bars.advance(sending, n))

        streaming = bars.add_task("Streaming", total=None)
        # The dashboard's status describes a deployment, in which each worker has every stage.
        shares = _shares(spool.rows, settings) if embedded and not dashboard else [()]
        workers = [
            stack.enter_context(Supervisor(settings, partitions, throwaway=embedded, stages=share))
            for share in shares
        ]
        guard = _RunGuard(workers, servers)
        while True:
            done, waiting, caught_up = stored.messages_done(
                offset_client, redis, settings.prefix, partitions
            )
            bars.update(streaming, completed=done, total=done + waiting + (not caught_up))
            if caught_up:
                break
            guard.check(done)
            time.sleep(0.5)

        if not dashboard:
            for worker in workers:
                worker.stop()  # to free its memory before the results are collected
        names = batch.instruments(spool)
        collected = collecting.collect(kafka, settings.prefix, names, earlier_rejections)
        collected.inputs = batch.summary(spool)
        yield Finished(collected, guard.keep_running)


def _shares(records: int, settings: Settings) -> Sequence[tuple[Stage, ...]]:
    """Return the stages of each worker in an embedded run. An empty tuple means every stage.

    The stages meet only through topics, so the results are the same however they are shared.
    """
    has_room = capacity.has_room_for_workers(len(_SHARES), records, settings.embedded_memory_mb)
    worthwhile = records >= _LEAST_SHARED_RECORDS and (os.cpu_count() or 1) > 1
    return _SHARES if has_room and worthwhile else [()]


class _RunGuard:
    """Raises `ServiceError` for a run that cannot finish, so that the command does not hang."""

    def __init__(self, workers: Sequence[Supervisor], servers: Sequence[Server]) -> None:
        self._workers, self._servers = workers, servers
        self._done, self._since, self._restarts = -1, time.monotonic(), 0

    def check(self, done: int) -> None:
        restarts = sum(worker.restarts for worker in self._workers)
        if done != self._done:
            self._done, self._since, self._restarts = done, time.monotonic(), restarts
        if restarts - self._restarts > _MAX_RESTARTS:
            raise ServiceError("the worker keeps failing, for the reason above")
        if time.monotonic() - self._since > _STALL_S:
            raise ServiceError(f"the stream has made no progress for {_STALL_S} s")
        self._check_processes()

    def keep_running(self) -> None:
        while True:
            self._check_processes()
            time.sleep(0.5)

    def _check_processes(self) -> None:
        for server in self._servers:
            server.process.require_running(server.title)
        for worker in self._workers:
            worker.restart_if_failed()
