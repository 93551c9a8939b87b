"""The dashboard's page and JSON routes. None of them changes anything."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from flask import Flask, Response, abort, jsonify, render_template, request
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException, ServiceUnavailable

from sbuv.models.alerts.kinds import COMPONENTS, OTHER_COMPONENT
from sbuv.models.alerts.log import AlertEntry
from sbuv.streams.broker import admin
from sbuv.streams.dashboard import data
from sbuv.streams.dashboard.feed import Feed
from sbuv.streams.errors import ServiceError
from sbuv.streams.monitor import polling, status, web
from sbuv.streams.monitor.observer import Overview, clock_ms
from sbuv.streams.output.json_lines import plain
from sbuv.streams.plots import alert_links, assets, catalogue, chart_json, figures
from sbuv.streams.plots.charts import Chart
from sbuv.streams.plots.history import History
from sbuv.streams.repair import lookup
from sbuv.streams.settings import Settings

USUAL_PORT = 8050

_SHOWN_ROWS = 20
# Plotly adds an empty style element, which it fills through the CSS object model, and it gives a
# colour scale empty style attributes. So the only inline style that is allowed is the empty one.
_CONTENT_SECURITY_POLICY = (
    f"default-src 'none'; style-src 'self' 'unsafe-hashes' {assets.hash_source('')}; "
    "img-src 'self' data:; script-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'"
)
_ASSETS = {
    "plotly.js": (assets.plotly_script, "text/javascript"),
    "charts.js": (assets.charts_script, "text/javascript"),
    "charts.css": (assets.charts_style, "text/css"),
}

T = TypeVar("T")


@contextmanager
def running(settings: Settings, listener: web.Listener) -> Iterator[None]:
    """Serve the dashboard, and keep its data up to date while the context is open."""
    feed = Feed(settings)
    routes = _Routes(feed, settings)
    app = routes.app()
    if listener.on_loopback:
        # This stops DNS rebinding, by which any web page could reach a server on loopback.
        app.config["TRUSTED_HOSTS"] = ["localhost", "127.0.0.1", listener.host]
    web.serve(app, listener)
    with polling.in_background(feed.poll_status, feed.poll_history):
        try:
            yield
        finally:
            routes.drawing.acquire()  # Python aborts if it exits while a thread is in Matplotlib


class _Routes:
    def __init__(self, feed: Feed, settings: Settings) -> None:
        self._feed, self._settings = feed, settings
        self._png_cache: dict[tuple[str, str], tuple[int, bytes]] = {}
        self._chart_cache: dict[tuple[str, str], tuple[int, Chart]] = {}
        self.drawing = threading.Lock()  # Matplotlib is not safe across threads

    def app(self) -> Flask:
        app = Flask(__name__, template_folder=".")
        app.jinja_options = {
            "undefined": StrictUndefined,
            "trim_blocks": True,
            "lstrip_blocks": True,
        }
        app.jinja_env.globals.update(
            map_style_ids=assets.map_style_ids,
            to_plot=alert_links.to_plot,
            acknowledging=partial(status.acknowledging, settings=self._settings),
        )
        app.get("/")(self.page)
        app.get("/plots/<name>.png")(self.picture)
        app.get("/plots/<name>.json")(self.chart)
        app.get("/plots/days")(self.days)
        app.get("/assets/<name>")(_asset)
        for route in (self.status, self.alerts, self.history, self.maps, self.calibration):
            app.get(f"/api/{route.__name__}")(route)
        app.register_error_handler(HTTPException, _error_response)
        app.register_error_handler(
            ServiceError, lambda e: _error_response(ServiceUnavailable(str(e)))
        )
        app.after_request(_add_security_headers)
        return app

    def page(self) -> tuple[str, int]:
        try:
            overview = self._overview()
        except ServiceUnavailable as error:
            return render_template("page.html", trouble=error.description), 503
        report = status.report(overview, self._settings)
        wanted = request.args.get("instrument")
        found = [one for one in report["instruments"] if wanted in (None, one["instrument"])]
        name = found[0]["instrument"] if found else None
        resolved = [e for e in overview.alerts if not e.firing and e.status.instrument == name]
        # A notification may name an alert that is no longer among the latest.
        notified = request.args.get("alert")
        listed = [
            e for n, e in enumerate(resolved) if n < _SHOWN_ROWS or e.status.alert == notified
        ]
        shown = {part["name"] for one in report["instruments"] for part in one["components"]}
        history = self._feed.histories.get(name or "", History())
        firing = [entry for entry in overview.alerts if entry.firing]
        page = render_template(
            "page.html",
            trouble=None,
            prefix=self._settings.prefix,
            report=report,
            components=[name for name in (*COMPONENTS, OTHER_COMPONENT) if name in shown],
            chosen=found[0] if found else None,
            wanted=wanted,
            resolved=[status.alert(entry) for entry in listed],
            resolved_count=len(resolved),
            most=_SHOWN_ROWS,
            links=self._links([*firing, *listed]),
            charts=catalogue.charts(history, self._settings),
            days=catalogue.days(history),
            pictures=catalogue.maps(history),
            loaded=self._feed.loaded,
        )
        return page, 200

    def picture(self, name: str) -> Response:
        instrument, history = self._history()
        plot = _named(catalogue.maps(history), name, f"there is no picture {name} of {instrument}")
        with self.drawing:
            edition, png = self._png_cache.get((instrument, name), (None, b""))
            if edition != plot.edition:
                png = figures.png(plot.draw())
                self._png_cache[instrument, name] = plot.edition, png
        return Response(png, mimetype="image/png")

    def chart(self, name: str) -> Response:
        span = _requested_span()
        instrument, history = self._history()
        plots = catalogue.charts(history, self._settings)
        plot = _named(plots, name, f"there is no chart {name} of {instrument}")
        edition, chart = self._chart_cache.get((instrument, name), (None, ()))
        if edition != plot.edition:
            chart = plot.draw()
            self._chart_cache[instrument, name] = plot.edition, chart
        return jsonify(chart_json.plain(chart, span))

    def days(self) -> Response:
        instrument, history = self._history()
        plot = catalogue.days(history) or abort(404, f"there is no daily map of {instrument}")
        return jsonify(plot.draw())

    def status(self) -> Response:
        report = status.report(self._overview(), self._settings)
        return jsonify(report | {"history_loaded": self._feed.loaded})

    def alerts(self) -> Response:
        wanted = request.args.get("instrument")
        entries = [e for e in self._overview().alerts if wanted in (None, e.status.instrument)]
        return jsonify([status.alert(entry) for entry in entries])

    def history(self) -> Response:
        text = request.args.get("points", "1000")
        if not (text.isascii() and text.isdigit() and len(text) < 7 and int(text) >= 3):
            abort(400, "points must be a whole number from 3 to 999999")
        return jsonify(data.history(self._history(whole=True)[1], int(text)))

    def maps(self) -> Response:
        return jsonify(data.maps(self._history(whole=True)[1]))

    def calibration(self) -> Response:
        version = request.args.get("version") or abort(400, "add ?version=VERSION")
        with admin.consumer(self._settings) as kafka:
            found = lookup.by_version(kafka, self._settings.prefix, version)
        return jsonify(plain(found or abort(404, f"there is no calibration {version}")))

    def _links(self, entries: Sequence[AlertEntry]) -> dict[str, str | None]:
        """Return the fragment of each alert's link to its plot, by the alert's id."""
        alerts = [entry.status for entry in entries]
        links = {}
        for name in {one.instrument for one in alerts}:
            history = self._feed.histories.get(name, History())
            plots = catalogue.names(history, self._settings)
            for one in (one for one in alerts if one.instrument == name):
                links[one.alert] = alert_links.fragment(one, history, plots)
        return links

    def _overview(self) -> Overview:
        """Return the latest overview, or answer 503, because an old status would mislead."""
        if (overview := self._feed.overview) is None:
            raise ServiceUnavailable("Waiting for Kafka and Redis.")
        if (age_s := (clock_ms() - overview.clock_time) / 1000) > self._settings.stall_seconds:
            raise ServiceUnavailable(f"Kafka or Redis has not answered for {age_s:.0f} s.")
        return overview

    def _history(self, whole: bool = False) -> tuple[str, History]:
        """Return the requested instrument and its history. `whole` refuses a partly loaded one."""
        name = request.args.get("instrument") or abort(400, "add ?instrument=NAME")
        if whole and not self._feed.loaded:
            raise ServiceUnavailable("The history is still loading.")
        if name not in self._feed.histories and name not in self._overview().instruments:
            abort(404, f"there is no instrument {name}")
        return name, self._feed.histories.get(name, History())


def _named(plots: Sequence[catalogue.Plot[T]], name: str, missing: str) -> catalogue.Plot[T]:
    return next((one for one in plots if one.name == name), None) or abort(404, missing)


def _requested_span() -> chart_json.Span:
    ends = {name: request.args[name] for name in ("start", "end") if name in request.args}
    for name, text in ends.items():
        if not re.fullmatch(r"-?[0-9]{1,15}", text):
            abort(400, f"{name} must be a whole number of milliseconds since 1970")
    span = chart_json.Span(**{name: int(text) for name, text in ends.items()})
    return span if span.start < span.end else abort(400, "start must be before end")


def _asset(name: str) -> Response:
    read, mimetype = _ASSETS.get(name) or abort(404, f"there is no asset {name}")
    response = Response(read(), mimetype=mimetype, headers={"Cache-Control": "no-cache"})
    response.add_etag()
    response.make_conditional(request)
    return response


def _error_response(error: HTTPException) -> tuple[Response, int]:
    return jsonify(error=error.description), error.code or 500


def _add_security_headers(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = _CONTENT_SECURITY_POLICY
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response
