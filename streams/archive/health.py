"""The archive's health route and metrics."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from flask import Flask, Response, jsonify
from prometheus_client import CONTENT_TYPE_LATEST, Metric, generate_latest
from prometheus_client.registry import Collector

from sbuv.streams.monitor.metrics import family

USUAL_PORT = 9465

_STARTING = "it has not yet read the topics"


@dataclass
class Progress:
    """What the archive has done and has left to do. The server's threads only read it."""

    messages_waiting: int = 0
    days_waiting: int = 0
    days_written: int = 0
    problem: str = _STARTING
    stepped_at: float = field(default_factory=time.monotonic)

    def step(self, **counts: int) -> None:
        """Note that the archive is alive, with any new counts."""
        vars(self).update(counts, stepped_at=time.monotonic())
        if self.problem == _STARTING:
            self.problem = ""

    def problems(self, stall_seconds: float) -> list[str]:
        if (silent_s := time.monotonic() - self.stepped_at) > stall_seconds and not self.problem:
            return [f"it has made no progress for {silent_s:.0f} s"]
        return [self.problem] * bool(self.problem)


@dataclass
class _Metrics(Collector):
    progress: Progress
    is_healthy: bool

    def collect(self) -> Iterator[Metric]:
        for name, meaning, value in (
            ("healthy", "1 if the health route passes.", self.is_healthy),
            ("lag_messages", "Messages that are yet to be read.", self.progress.messages_waiting),
            ("days_waiting", "Days whose files are out of date.", self.progress.days_waiting),
            ("days_written_total", "Days written since the start.", self.progress.days_written),
        ):
            yield family(f"archive_{name}", meaning, "", [((), value)])


def app(progress: Progress, stall_seconds: float) -> Flask:
    """Return the server of `/health` and `/metrics`."""
    server = Flask(__name__, static_folder=None)

    @server.get("/health")
    def health() -> tuple[Response, int]:
        problems = progress.problems(stall_seconds)
        return jsonify(healthy=not problems, problems=problems), 503 if problems else 200

    @server.get("/metrics")
    def metrics() -> Response:
        found = _Metrics(progress, not progress.problems(stall_seconds))
        return Response(generate_latest(found), content_type=CONTENT_TYPE_LATEST)

    return server
