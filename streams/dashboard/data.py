"""Converts an instrument's history and maps to the JSON of the dashboard's routes."""

from typing import Any

import numpy as np

from sbuv.models.analysis import grid
from sbuv.models.intercomparison.drift import std_error_at
from sbuv.schemas.arrays import Ints
from sbuv.schemas.conventions import DAY_MS, iso
from sbuv.schemas.products import DriftLine
from sbuv.streams.output.json_lines import plain
from sbuv.streams.plots import thinning
from sbuv.streams.plots.history import ELECTRONICS, History

_BAND_POINTS = 50


def history(source: History, points: int) -> dict[str, Any]:
    """Return the body of `/api/history`, with each series thinned to about `points` values."""
    series = {}
    for name in ELECTRONICS:
        times, values = source.series(name)
        rows = thinning.by_time(times.astype(float), values, points)
        series[name] = times[rows], values[rows]
    checks = source.checks()
    # Every unstable sequence is kept, and the last one.
    stride = -(-len(checks) // points) or 1
    kept = [one for n, one in enumerate(checks[::-1]) if n % stride == 0 or not one.stable][::-1]
    return {
        "coefficients": {
            name: {"time": _dates(times), "value": values.tolist()}
            for name, (times, values) in series.items()
        },
        "lamp": [plain(check) for check in kept],
        "corrections": [plain(final) for final in source.finals.values()],
        "housekeeping": [plain(one) for one in source.latest_housekeeping()[-points:]],
        "drift": _drift(source.drift) if source.drift else None,
        "joint_drift": plain(source.joint_drift) if source.joint_drift else None,
        "selfcal": [plain(source.selfcal[year]) for year in sorted(source.selfcal)],
    }


def maps(source: History) -> list[dict[str, Any]]:
    """Return the body of `/api/maps`: the latest window's analyses, with their grid coordinates."""
    found = []
    for _, analysis in sorted(source.window.items()):
        latitude, longitude = (
            axis.round(4).tolist() for axis in grid.coordinates(analysis.hemisphere)
        )
        found.append(plain(analysis) | {"latitude": latitude, "longitude": longitude})
    return found


def _drift(drift: DriftLine) -> dict[str, Any]:
    """Return the drift fit, with its correction and 2σ band at evenly spaced times."""
    times = np.linspace(drift.start, drift.time, _BAND_POINTS).astype(np.int64)
    days = (times - drift.start) / DAY_MS
    fields = plain(drift)
    for shown, fit in zip(fields["channels"], drift.channels, strict=True):
        shown["correction"] = np.polyval(fit.coefficients[::-1], days).tolist()
        shown["two_sigma"] = (2 * std_error_at(fit, days)).tolist()
    return fields | {"band_time": _dates(times)}


def _dates(times: Ints) -> list[str]:
    return [iso(time) for time in times.tolist()]
