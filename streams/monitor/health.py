"""Whether one worker is making progress."""

import time
from collections import Counter

from sbuv.streams.monitor.observer import Overview


class Health:
    def __init__(self, worker: str, stall_s: float) -> None:
        self._worker, self._stall_s = worker, stall_s
        self._moved: dict[str, tuple[int, float]] = {}
        """For each stage with a backlog, how far it has got and since when."""
        self._alive = False
        self._looked: float | None = None

    def update(self, overview: Overview) -> None:
        owned, now = overview.workers.get(self._worker, {}), time.monotonic()
        done, waiting = Counter[str](), Counter[str]()
        for position in overview.positions:
            if position.partition in owned.get(position.stage, ()):
                done[position.stage] += position.done
                waiting[position.stage] += position.waiting
        self._moved = {
            stage: last if (last := self._moved.get(stage)) and last[0] == count else (count, now)
            for stage, count in done.items()
            if waiting[stage]
        }
        self._alive, self._looked = self._worker in overview.workers, now

    def problems(self) -> list[str]:
        """None if it is healthy."""
        now = time.monotonic()
        if self._looked is None:
            return ["starting"]
        if now - self._looked > self._stall_s:
            return [f"Kafka or Redis has not answered for {now - self._looked:.0f} s"]
        if not self._alive:
            return ["the agents are not running"]
        return [
            f"{stage} has a backlog, and has committed nothing for {now - since:.0f} s"
            for stage, (_, since) in self._moved.items()
            if now - since > self._stall_s
        ]
