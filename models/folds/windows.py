"""The fold over one ozone partition: observations into 48-hour windows, and those into maps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models import flags, leaps, repeats
from sbuv.models.analysis.grid import HEMISPHERES
from sbuv.models.analysis.maps import ANALYSED_LEVELS, Observations, analyse
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.folds.tracking import rejections
from sbuv.models.monitoring import alerts, fits
from sbuv.models.monitoring.settings import AlertSettings
from sbuv.schemas.conventions import DAY_MS, HOUR_MS
from sbuv.schemas.granules import join, split
from sbuv.schemas.operations import AlertStatus
from sbuv.schemas.products import Analysis, Ozone, Product
from sbuv.schemas.topics import OZONE

WINDOW_MS = 48 * HOUR_MS
ORIGIN_MS = 365 * DAY_MS
"""1971-01-01, the start of the first analysis that the office note shows."""

_MAX_CALIBRATIONS = 1_000  # named in one analysis; a window normally has about 35


@dataclass(frozen=True)
class Window:
    observations: Observations | None = None
    seen: repeats.Seen = field(default_factory=repeats.Seen)
    calibrations: tuple[str, ...] = ()
    revision: int = 0
    """Of the analysis published last; 0 before the first."""
    changed: bool = False
    """Whether it has observations that no published analysis has."""


@dataclass(frozen=True)
class Series:
    """One instrument's windows."""

    windows: dict[int, Window] = field(default_factory=dict)
    """By the time of their start."""
    now: int | None = None
    """The latest new time in the granule that last brought any."""
    doubted: int | None = None
    """A time far beyond that, which nothing has borne out."""
    firing: tuple[AlertStatus, ...] = ()
    mapped: int | None = None
    """Start of the latest window that gave a map."""


@dataclass(frozen=True)
class WindowState:
    series: dict[str, Series] = field(default_factory=dict)
    """By instrument."""


def step(
    state: WindowState, ozone: Ozone, settings: AnalysisSettings, limits: AlertSettings
) -> tuple[WindowState, list[Product]]:
    """Add a granule, and analyse each changed window whose grace has passed."""
    name = ozone.instrument
    series = state.series.get(name, Series())
    outputs: list[Product] = []
    before = series.now
    ozone = ozone.in_time_order()
    news: list[int] = []
    for start, scans in _by_window(ozone, settings.step_hours * HOUR_MS):
        if repeats.too_old(series.windows, start, settings.kept_windows):
            reason = f"older than the {settings.kept_windows} analysis windows that are kept"
            outputs += rejections(name, OZONE, scans.time.tolist(), reason)
            continue
        window = series.windows.get(start, Window())
        identity = repeats.time_and_place(scans), repeats.checksums(scans)
        seen, new, conflict = repeats.admit(window.seen, *identity)
        outputs += rejections(name, OZONE, scans.time[conflict].tolist(), repeats.CONFLICT)
        if new.any():
            windows = series.windows | {start: _add(window, seen, scans.take(new))}
            series = replace(series, windows=windows)
            news += scans.time[new].tolist()
    latest, doubted = leaps.advance(series.now, series.doubted, sorted(set(news)))
    series = replace(series, now=latest, doubted=doubted)

    # Late data reissue their window at once, and again when the stream moves on. A clock that only
    # went forwards would reissue it for every granule.
    now = max((time for time in (before, series.now) if time is not None), default=-math.inf)
    starts = sorted(series.windows)
    evicted = starts[: -settings.kept_windows]
    windows = {}
    for start in starts:
        window = series.windows[start]
        closes = start + WINDOW_MS + settings.grace_hours * HOUR_MS
        due = ozone.end_of_data or start in evicted or now >= closes
        if window.changed and due:
            window = replace(window, revision=window.revision + 1, changed=False)
            analyses = _analyses(name, start, window, settings)
            series, changes = _judge(series, analyses, limits)
            outputs += [*analyses, *changes]
        if start not in evicted:
            windows[start] = window
    return WindowState(state.series | {name: replace(series, windows=windows)}), outputs


def _judge(
    series: Series, analyses: list[Analysis], limits: AlertSettings
) -> tuple[Series, Sequence[Product]]:
    """Alerts follow the latest maps. An earlier window that is reissued changes nothing."""
    name, start = analyses[0].instrument, analyses[0].time
    findings = [finding for one in analyses for finding in fits.misfits(one, limits)]
    if not findings or (series.mapped is not None and start < series.mapped):
        return series, []
    firing, changes = alerts.update(series.firing, name, findings)
    return replace(series, firing=firing, mapped=start), changes


def _by_window(ozone: Ozone, step_ms: int) -> list[tuple[int, Ozone]]:
    """The scans of each window that they fall in, with its start."""
    latest = ozone.time - (ozone.time - ORIGIN_MS) % step_ms
    return [piece for back in range(0, WINDOW_MS, step_ms) for piece in split(ozone, latest - back)]


def _add(window: Window, seen: repeats.Seen, scans: Ozone) -> Window:
    fresh = Observations(
        time=scans.time,
        latitude=scans.latitude,
        longitude=scans.longitude,
        solar_zenith=scans.solar_zenith,
        values=np.column_stack([scans.total_ozone, scans.mmr[:, ANALYSED_LEVELS]]),
        suspect=flags.bad_quality(scans.flags),
    )
    return replace(
        window,
        observations=join([window.observations, fresh]).in_time_order(),
        seen=seen,
        calibrations=tuple(sorted({*window.calibrations, scans.calibration}))[:_MAX_CALIBRATIONS],
        changed=True,
    )


def _analyses(
    instrument: str, start: int, window: Window, settings: AnalysisSettings
) -> list[Analysis]:
    assert window.observations is not None  # a window is made by its first observation
    return [
        Analysis(
            instrument=instrument,
            time=start,
            end=start + WINDOW_MS,
            hemisphere=hemisphere,
            revision=window.revision,
            calibrations=window.calibrations,
            fields=analyse(window.observations, hemisphere, settings),
        )
        for hemisphere in HEMISPHERES
    ]
