"""Decides whether one worker is healthy, and if not, why. Times are by `time.monotonic`."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from sbuv.streams.agents import decoding
from sbuv.streams.agents.supervisor import Condition
from sbuv.streams.monitor.observer import Overview
from sbuv.streams.state.problems import Problem
from sbuv.streams.state.progress import Position
from sbuv.streams.wiring.stages import SEQUENCE

STARTING = Problem("starting", "the agents are starting, or joining their consumer group")

_CRASH_LOOP_S = 120  # two failures in this time are a loop


@dataclass
class Contact:
    """When a server last answered."""

    answered: float
    error: str = ""
    """The error of the last attempt, if that failed."""


class Health:
    """Collects observations from several threads, and reports the worker's problems from them."""

    def __init__(self, worker: str, stall_s: float, now: float) -> None:
        self._worker, self._stall_s = worker, stall_s
        self.kafka, self.redis = Contact(now), Contact(now)
        self._overview: Overview | None = None
        self._waiting: dict[tuple[str, int, int], tuple[Position, float]] = {}
        """Each position that has a backlog, with the time at which its offsets last moved."""
        self._own_done = 0
        self._moved_at = self._busy_at = -math.inf
        self._unjoined_since: float | None = now
        self._joined_since: float | None = None
        self._has_joined = False

    def observe_progress(self, overview: Overview, now: float) -> None:
        """Record the committed offsets, and how long each backlog has stood still."""
        # A sequencer reads its inputs by the time of their data, so one may wait for the others.
        totals = Counter[tuple[str, int]]()
        for one in overview.positions:
            totals[one.stage, one.partition] += one.done
        waiting = {}
        for one in (one for one in overview.positions if one.waiting):
            in_transaction = (one.topic, one.partition) in overview.in_transaction
            reached = one.done if in_transaction else totals[one.stage, one.partition]
            key = (one.topic, one.partition, reached)
            waiting[key] = one, self._waiting[key][1] if key in self._waiting else now
        self._overview, self._waiting, self.kafka = overview, waiting, Contact(now)
        done = sum(one.done for one in overview.positions if self._owners(one) == [self._worker])
        if done != self._own_done:
            self._own_done, self._moved_at = done, now

    def observe_agents(self, agents: Condition, now: float) -> None:
        """Record whether the agents are running, in their group, and busy."""
        if agents.running and agents.heartbeat.joined:
            self._has_joined, self._unjoined_since = True, None
            self._joined_since = now if self._joined_since is None else self._joined_since
        elif self._unjoined_since is None:
            self._unjoined_since, self._joined_since = now, None
        if not agents.running:
            self._has_joined = False
        if agents.heartbeat.busy:
            self._busy_at = max(self._busy_at, agents.heartbeat.time)

    def problems(self, agents: Condition, now: float) -> list[Problem]:
        """Return the problems, causes before effects. A healthy worker has none."""
        found = [*self._server_problems(now)]
        if not found:  # otherwise the measured backlog is out of date
            found = [*self._backlog_problems(agents, now)]
        found = [*self._agent_problems(agents, now), *found]
        ready = agents.running and self._has_joined and self._overview is not None
        return found or ([] if ready else [STARTING])

    def _exceeds_limit(self, since: float | None, now: float) -> bool:
        return since is not None and now - since > self._stall_s

    def _server_problems(self, now: float) -> Iterator[Problem]:
        # Measuring the backlog needs both servers, so Kafka is blamed only if Redis answers.
        for name, contact in (("Redis", self.redis), ("Kafka", self.kafka)):
            if self._exceeds_limit(contact.answered, now) and (
                name == "Redis" or now - self.redis.answered < self._stall_s / 2
            ):
                why = f": {contact.error}" if contact.error else ""
                yield Problem(name.lower(), f"{name} has been out of reach {self._limit_text}{why}")
                return

    def _agent_problems(self, agents: Condition, now: float) -> Iterator[Problem]:
        recent = [one for one in agents.failures if now - one.time < _CRASH_LOOP_S]
        if len(recent) > 1 and not self._exceeds_limit(self._joined_since, now):
            yield Problem("crash_loop", f"the agents keep failing: {recent[-1].cause}")
        elif agents.running and self._exceeds_limit(agents.heartbeat.time, now):
            where = f", {decoding.at_record(agents.record)}" if agents.record else ""
            yield Problem("hung", f"the agents have not responded {self._limit_text}{where}")
        elif self._exceeds_limit(self._unjoined_since, now):
            detail = f"the worker has not joined its consumer group {self._limit_text}"
            yield Problem("no_group", detail + self._hint(agents, now))

    def _backlog_problems(self, agents: Condition, now: float) -> Iterator[Problem]:
        # During a long backlog, one partition may wait while the agents work on others.
        working = not self._exceeds_limit(min(self._moved_at, self._busy_at), now)
        stuck: dict[tuple[str, str], list[str]] = {}
        for one in (
            one for one, since in self._waiting.values() if self._exceeds_limit(since, now)
        ):
            owners = self._owners(one)
            if self._overview and (one.topic, one.partition) in self._overview.in_transaction:
                cause = "open_transaction"
            elif not owners:
                cause = "no_owner"
            elif self._worker in owners and (one.stage == SEQUENCE.name or not working):
                cause = "stalled"
            else:
                continue
            stuck.setdefault((cause, one.stage), []).append(f"{one.topic}/{one.partition}")
        reasons = {
            "open_transaction": ", because a producer's transaction is still open there",
            "no_owner": ", because no running worker has those partitions",
            "stalled": self._hint(agents, now),
        }
        for (cause, stage), names in stuck.items():
            where = ", ".join(names[:4]) + (" and more" if len(names) > 4 else "")
            detail = (
                f"{stage} has a backlog on {where}, and has committed none of it {self._limit_text}"
            )
            yield Problem(cause, detail + reasons[cause])

    def _owners(self, position: Position) -> list[str]:
        workers = self._overview.workers if self._overview else {}
        return [
            n for n, owned in workers.items() if position.partition in owned.get(position.stage, ())
        ]

    def _hint(self, agents: Condition, now: float) -> str:
        if agents.failures and now - agents.failures[-1].time < _CRASH_LOOP_S:
            return f"; its last failure: {agents.failures[-1].cause}"
        return (
            f"; the Kafka client's last error: {agents.kafka_error}" if agents.kafka_error else ""
        )

    @property
    def _limit_text(self) -> str:
        return f"for over {self._stall_s:g} s"
