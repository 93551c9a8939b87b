"""The tasks that run beside the agents, to report their progress and detect a stall."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from faust.types import TP

from sbuv.streams.agents import status_file
from sbuv.streams.agents.app import Processor
from sbuv.streams.errors import ServiceError
from sbuv.streams.state import heartbeats, store
from sbuv.streams.wiring.stages import CALIBRATE, SEQUENCE

_POLL_S = 0.5
_GROUP_COMMIT_S = 5
_STALL_S = 60


def tasks(processor: Processor, name: str) -> list[Coroutine[Any, Any, None]]:
    """Return the background tasks. Each runs until it is cancelled or raises an exception."""
    return [
        _heartbeat_to_supervisor(processor),
        _heartbeat_to_redis(processor, name),
        _commit_group_offsets(processor),
        _fetch_missed_records(processor),
        _fail_on_stall(processor),
    ]


async def _heartbeat_to_supervisor(processor: Processor) -> None:
    while True:
        status_file.write_heartbeat(
            processor.joined, any(agent.has_work() for agent in processor.agents)
        )
        await asyncio.sleep(_POLL_S)


async def _heartbeat_to_redis(processor: Processor, name: str) -> None:
    """Record in Redis that this worker is alive, and fail if Redis has lost commits.

    Without this check, an idle worker would not notice that Redis was wiped or restored.
    """
    redis, prefix = processor.redis, processor.settings.prefix
    try:
        while True:
            owned = {
                agent.stage.name: sorted(tp.partition for tp in agent.positions())
                for agent in processor.agents
            }
            await heartbeats.beat(
                redis, prefix, name, owned | {SEQUENCE.name: owned.get(CALIBRATE.name, [])}
            )
            await store.require_kept(redis, processor.stores())
            await asyncio.sleep(heartbeats.EVERY_S)
    except asyncio.CancelledError:
        await heartbeats.leave(redis, prefix, name)
        raise


async def _commit_group_offsets(processor: Processor) -> None:
    """Copy the offsets to the consumer group, for monitoring tools that show its lag."""
    committed: dict[TP, int] = {}
    while True:
        await asyncio.sleep(_GROUP_COMMIT_S)
        if (now := processor.positions()) != committed:
            await processor.consumer.commit_to_group(committed := now)


async def _fetch_missed_records(processor: Processor) -> None:
    """Seek back to records that Faust has dropped, and raise any error of the consumer group.

    A record was dropped if a later one reached the agent first, or if it was fetched but had not
    reached an idle agent at two polls in a row.
    """
    consumer, undelivered = processor.consumer, set[tuple[TP, int]]()
    while True:
        await asyncio.sleep(_POLL_S)
        await consumer.check_group()
        fetched, expected = consumer.fetched(), processor.positions()
        missed = {tp for agent in processor.agents for tp in agent.missed & expected.keys()}
        before, undelivered = (
            undelivered,
            {(p, at) for p, at in expected.items() if fetched.get(p, at) > at},
        )
        for agent in processor.agents:
            agent.missed.clear()
            if agent.has_work():
                undelivered.clear()  # those records may still be on their way
        if rewind := missed | {tp for tp, _ in before & undelivered}:
            await consumer.seek_wait({tp: expected[tp] for tp in rewind})


async def _fail_on_stall(processor: Processor) -> None:
    """Fail if a backlog does not move, because Faust can stall without raising an error."""
    behind: dict[TP, int] = {}
    while True:
        await asyncio.sleep(_STALL_S)
        now = processor.positions()
        if behind and all(now.get(tp) == offset for tp, offset in behind.items()):
            raise ServiceError(f"no progress on {next(iter(behind)).topic} for {_STALL_S} s")
        offset_ranges = await processor.offset_ranges(list(now))
        behind = {tp: offset for tp, offset in now.items() if offset < offset_ranges[tp][1]}
