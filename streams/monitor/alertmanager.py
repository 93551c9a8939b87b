"""Keeps one Prometheus Alertmanager up to date with the alerts, through its v2 API.

Each round compares what Alertmanager has with what it should have. So a failed round is simply
repeated, and any number of workers can deliver the same alerts. Alertmanager compares `startsAt`
and `endsAt` with the wall clock, so the times of the data go in annotations instead.
"""

import logging
import threading
from base64 import b64encode
from typing import Any
from urllib.parse import unquote_to_bytes, urlencode, urlsplit

import urllib3

from sbuv.models.alerts.kinds import advice_of, component_of
from sbuv.models.alerts.log import AlertEntry
from sbuv.schemas.conventions import HOUR_MS, iso
from sbuv.schemas.operations import AlertAction, AlertStatus
from sbuv.streams.monitor.observer import Overview, clock_ms
from sbuv.streams.monitor.status import acknowledging
from sbuv.streams.settings import Settings

log = logging.getLogger(__name__)

_LIFETIME_MS = HOUR_MS  # so that an alert does not seem resolved while the workers restart
_TIMEOUT_S = 5
_FIRST_RETRY_S = 0.5


class DeliveryError(Exception):
    """Alertmanager answered, but not with success."""


class AlertmanagerClient:
    """Delivers alerts from its own thread, so that a slow Alertmanager delays nothing else."""

    def __init__(self, url: str, settings: Settings) -> None:
        parts = urlsplit(url)
        login, _, host = parts.netloc.rpartition("@")
        self._url = f"{parts.scheme}://{host}{parts.path.rstrip('/')}"
        headers = (
            {"Authorization": f"Basic {b64encode(unquote_to_bytes(login)).decode()}"}
            if login
            else {}
        )
        self._http = urllib3.PoolManager(headers=headers, timeout=_TIMEOUT_S, retries=False)
        self._settings = settings
        self._prefix, self._resend_s = settings.prefix, settings.resend_seconds
        self._overview: Overview | None = None
        self._changed = threading.Event()
        self.failures = 0

    def update(self, overview: Overview) -> None:
        """Store the latest overview, and wake the delivery thread if its alerts have changed."""
        before, self._overview = self._overview, overview
        if before is None or _delivered_fields(before) != _delivered_fields(overview):
            self._changed.set()

    def run(self, stop: threading.Event) -> None:
        """Deliver at each change and every `resend_seconds`, with retries, until `stop` is set."""
        pause_s = 0.0
        while not stop.wait(pause_s):
            if not pause_s:
                self._changed.wait(self._resend_s)
            self._changed.clear()
            if self._overview is None:
                continue
            try:
                self._deliver(self._overview)
            except (urllib3.exceptions.HTTPError, DeliveryError, ValueError, LookupError) as error:
                self.failures += 1
                if not pause_s:
                    log.warning("Alertmanager at %s failed; retrying: %s", self._url, error)
                pause_s = min(max(2 * pause_s, _FIRST_RETRY_S), self._resend_s)
            else:
                if pause_s:
                    log.info("Alertmanager at %s answers again", self._url)
                pause_s = 0.0

    def _deliver(self, overview: Overview) -> None:
        query = "?" + urlencode({"filter": f'deployment="{self._prefix}"'})
        try:
            # Silences go first, so that a shelved alert sends no notification before its silence.
            self._sync_silences(overview, self._call("GET", f"silences{query}"))
        finally:
            self._sync_alerts(overview, self._call("GET", f"alerts{query}"))

    def _sync_alerts(self, overview: Overview, existing: list[dict[str, Any]]) -> None:
        started = {one["labels"].get("alert"): one["startsAt"] for one in existing}
        now = clock_ms()
        alerts = [
            {
                "labels": self._labels(entry.status)
                | {"severity": entry.status.severity, "alert": entry.status.alert},
                "annotations": _annotations(entry, self._settings),
                "generatorURL": _link(entry.status, self._settings),
                "startsAt": started.get(entry.status.alert, iso(now)),
                "endsAt": iso(now + _LIFETIME_MS * entry.firing),
            }
            for entry in overview.alerts
            if entry.firing or entry.status.alert in started
        ]
        if alerts:
            self._call("POST", "alerts", alerts)

    def _sync_silences(self, overview: Overview, silences: list[dict[str, Any]]) -> None:
        """Keep a silence for each shelved alert. Ending the alert would announce it as resolved."""
        active = [one for one in silences if one["status"]["state"] != "expired"]
        for action in overview.actions:
            if action.action != "shelve":
                continue
            mark = f"[sbuv {action.request}]"
            found = [one["id"] for one in active if one["comment"].endswith(mark)]
            if action not in overview.shelves:
                for identity in found:
                    self._call("DELETE", f"silence/{identity}")
            elif not found and (action.until_time or 0) > clock_ms() + 1000:
                labels = self._labels(action).items()
                silence = {
                    "matchers": [{"name": n, "value": v, "isRegex": False} for n, v in labels],
                    "startsAt": iso(clock_ms()),
                    "endsAt": iso(action.until_time or 0),
                    "createdBy": action.operator,
                    "comment": f"{action.reason} {mark}",
                }
                self._call("POST", "silences", silence)

    def _labels(self, about: AlertStatus | AlertAction) -> dict[str, str]:
        return {
            "alertname": about.kind,
            "deployment": self._prefix,
            "instrument": about.instrument,
            "subject": about.subject,
        }

    def _call(self, method: str, path: str, body: object = None) -> Any:
        answer = self._http.request(method, f"{self._url}/api/v2/{path}", json=body)
        if answer.status != 200:
            text = answer.data[:200].decode("utf-8", "replace").strip()
            raise DeliveryError(f"{method} {path.partition('?')[0]} gave {answer.status}: {text}")
        return answer.json() if method == "GET" else None


def _delivered_fields(overview: Overview) -> object:
    """Return the parts of an overview whose change must be delivered at once."""
    firing = [one.status for one in overview.alerts if one.firing]
    return [(one.alert, one.update) for one in firing], overview.actions, overview.shelves


def _link(status: AlertStatus, settings: Settings) -> str:
    """Return the dashboard's address for an alert. The page finds the plot, once it has data."""
    query = urlencode({"instrument": status.instrument, "alert": status.alert})
    return f"{settings.dashboard_url.rstrip('/')}/?{query}"


def _annotations(entry: AlertEntry, settings: Settings) -> dict[str, str]:
    status = entry.status
    notes = {
        "summary": status.message,
        "description": advice_of(status.kind),
        "component": component_of(status.kind),
        "acknowledge": acknowledging(status.alert, settings),
        "data_since": iso(status.since),
        "data_time": iso(status.time),
    }
    for name in ("trigger", "worst", "current", "threshold"):
        notes[name] = f"{getattr(status, name):g} {status.unit}"
    if entry.acknowledgements:
        notes["acknowledged"] = "\n".join(
            f"{one.operator} at {iso(one.issued_time)}: {one.reason}"
            for one in entry.acknowledgements
        )
    return notes
