"""Builds the status of a deployment, which `sbuv status` and the dashboard both show."""

import shlex
from typing import Any

from sbuv.models.alerts import component_status
from sbuv.models.alerts.kinds import CRITICAL, advice_of, component_of
from sbuv.models.alerts.log import AlertEntry
from sbuv.schemas.operations import AlertAction
from sbuv.streams.monitor.observer import Overview
from sbuv.streams.output.json_lines import plain
from sbuv.streams.settings import Settings


def report(overview: Overview, settings: Settings) -> dict[str, Any]:
    """Return the state of the stream and of each instrument, and the firing alerts, for JSON."""
    names = overview.instruments.keys() | {one.status.instrument for one in overview.alerts}
    instruments = [_instrument(name, overview, settings) for name in sorted(names)]
    stream = _stream(overview)
    return {
        "state": component_status.worst(part["state"] for part in (stream, *instruments)),
        "stream": stream,
        "instruments": instruments,
        "alerts": [alert(entry) for entry in overview.alerts if entry.firing],
    }


def alert(entry: AlertEntry) -> dict[str, Any]:
    """Return an alert, with its advice and who acknowledged or shelved it, for JSON."""
    every = [_action_fields(one) for one in entry.acknowledgements]
    return plain(entry.status) | {
        "acknowledged": every[-1] if every else None,
        "shelved": _action_fields(entry.shelf),
        "acknowledgements": every,
        "component": component_of(entry.status.kind),
        "advice": advice_of(entry.status.kind),
    }


def acknowledging(identity: str, settings: Settings) -> str:
    """Return the command that acknowledges an alert on this deployment."""
    place = "--kafka", ",".join(settings.brokers), "--prefix", settings.prefix
    return shlex.join(["sbuv", "alerts", "ack", identity, *place, "--reason", "seen"])


def _action_fields(action: AlertAction | None) -> dict[str, Any] | None:
    if action is None:
        return None
    fields = plain(action)
    return {name: fields[name] for name in ("operator", "issued_time", "reason", "until_time")}


def _stream(overview: Overview) -> dict[str, Any]:
    waiting, workers = sum(one.waiting for one in overview.positions), len(overview.workers)
    needed = waiting or any(summary.live for summary in overview.instruments.values())
    running = {0: "no worker", 1: "1 worker"}.get(workers, f"{workers} workers")
    problems = [
        {"worker": worker or None, "cause": one.cause, "detail": one.detail}
        for worker, listed in overview.problems.items()
        for one in listed
    ]
    counts = f"{running}; {waiting:,} messages waiting; {overview.rejected:,} rejected"
    details = dict.fromkeys(one.detail for listed in overview.problems.values() for one in listed)
    return {
        "state": CRITICAL if problems or (needed and not workers) else component_status.OK,
        "detail": "; ".join([counts, *details]),
        "workers": list(overview.workers),
        "waiting": waiting,
        "rejected": overview.rejected,
        "problems": problems,
    }


def _instrument(name: str, overview: Overview, settings: Settings) -> dict[str, Any]:
    summary = overview.instruments.get(name, component_status.InstrumentSummary())
    entries = [one for one in overview.alerts if one.status.instrument == name]
    components = component_status.components(summary, entries, settings.calibration)
    return {
        "instrument": name,
        "state": component_status.worst(component.state for component in components),
        "calibration": summary.calibration.version if summary.calibration else None,
        "components": [vars(component) for component in components],
        "pinned": summary.pinned(),
        "overrides": [plain(override) for override in summary.overrides],
    }
