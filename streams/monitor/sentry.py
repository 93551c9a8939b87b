"""What `sbuv worker` does beside running the agents: health, metrics, silence and delivery.

It lives in the parent process, so it goes on when the agents crash or hang, and cannot slow them.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flask import Flask, Response, jsonify
from prometheus_client import CONTENT_TYPE_LATEST

from sbuv.streams import web
from sbuv.streams.agents.supervisor import Supervisor
from sbuv.streams.broker import writing
from sbuv.streams.monitor import metrics, polling, silence
from sbuv.streams.monitor.alertmanager import Courier
from sbuv.streams.monitor.health import Health
from sbuv.streams.monitor.observer import Overview, observer
from sbuv.streams.settings import Settings

USUAL_PORT = 9464


class Sentry:
    def __init__(self, settings: Settings, supervisor: Supervisor) -> None:
        self._settings, self._supervisor = settings, supervisor
        self._health = Health(supervisor.name, settings.stall_seconds)
        self._overview: Overview | None = None
        urls = settings.alertmanager.split(",") if settings.alertmanager else []
        self._couriers = [Courier(url, settings) for url in urls]

    @contextmanager
    def on_duty(self, listener: web.Listener) -> Iterator[None]:
        app = Flask(__name__, static_folder=None)
        app.get("/health")(self._health_route)
        app.get("/metrics")(self._metrics_route)
        jobs = [self._watch, *(courier.run for courier in self._couriers)]
        web.serve(app, listener)
        with polling.in_background(*jobs):
            yield

    def _watch(self, stop: threading.Event) -> None:
        settings = self._settings
        with observer(settings) as source:
            while not stop.is_set():
                self._overview = overview = source.look()
                self._health.update(overview)
                for courier in self._couriers:
                    courier.offer(overview)
                silence.note_arrivals(overview, source.redis, settings.prefix)
                if notices := silence.notices(overview, settings):
                    with writing.writer(settings) as writer:
                        writer.send(notices)
                stop.wait(polling.EVERY_S)

    def _health_route(self) -> tuple[Response, int]:
        problems = self._health.problems()
        return jsonify(healthy=not problems, problems=problems), 503 if problems else 200

    def _metrics_route(self) -> Response:
        snapshot = metrics.Snapshot(
            self._overview,
            healthy=not self._health.problems(),
            restarts=self._supervisor.restarts,
            delivery_failures=sum(courier.failures for courier in self._couriers),
        )
        return Response(snapshot.text(), content_type=CONTENT_TYPE_LATEST)
