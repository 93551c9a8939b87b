"""The analyse stage: collect ozone into 48-hour windows, and map each window and each date."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from sbuv.models import duplicates, flags, time_jumps
from sbuv.models.alerts import fits, lifecycle
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.analysis import maps, ozone_hole
from sbuv.models.analysis.maps import WINDOW_MS
from sbuv.models.analysis.observations import ANALYSED_LEVELS, FIELD_NAMES, Observations
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.stages import daily_maps, zonal_means
from sbuv.models.stages.rejections import rejections
from sbuv.models.stages.zonal_means import ZonalState
from sbuv.schemas.conventions import DAY_MS, HOUR_MS
from sbuv.schemas.granules import join, split
from sbuv.schemas.operations import AlertStatus
from sbuv.schemas.products import Analysis, Ozone, Product
from sbuv.schemas.topics import OZONE

ORIGIN_MS = 365 * DAY_MS
"""Windows are counted from 1971-01-01, the start of the first analysis in NMC Office Note 132."""

_MAX_CALIBRATIONS = 1_000  # named in one analysis; a window normally has about 35
_NO_OBSERVATIONS = Observations(
    time=np.zeros(0, np.int64),
    latitude=np.zeros(0),
    longitude=np.zeros(0),
    solar_zenith=np.zeros(0),
    values=np.zeros((0, len(FIELD_NAMES))),
    suspect=np.zeros(0, bool),
)


@dataclass(frozen=True)
class Window:
    """The observations of one 48-hour window, and what has been published from them."""

    observations: Observations | None = None
    seen: duplicates.SeenRecords = field(default_factory=duplicates.SeenRecords)
    calibrations: tuple[str, ...] = ()
    """The calibration versions of the observations."""
    revision: int = 0
    """The revision of the analysis that was published last, or 0 before the first."""
    changed: bool = False
    """Whether its span has observations that no published analysis has."""


@dataclass(frozen=True)
class InstrumentWindows:
    """One instrument's recent windows, with the data time that decides when they close."""

    windows: dict[int, Window] = field(default_factory=dict)
    """The windows, by their start time."""
    now: int | None = None
    """The time of the latest new scan in the last granule that had new scans."""
    unconfirmed_time: int | None = None
    """A time far ahead of `now` that no second scan has confirmed yet. See `time_jumps`."""
    firing: tuple[AlertStatus, ...] = ()
    """The `analysis_misfit` alerts that are firing."""
    mapped: int | None = None
    """The start time of the latest window that gave a map."""
    dates: daily_maps.Dates = field(default_factory=dict)


@dataclass(frozen=True)
class AnalyseState:
    """The state of one partition of the ozone topic. Both parts are by instrument."""

    instruments: dict[str, InstrumentWindows] = field(default_factory=dict)
    zonal: dict[str, ZonalState] = field(default_factory=dict)


def step(
    state: AnalyseState, ozone: Ozone, settings: AnalysisSettings, limits: AlertSettings
) -> tuple[AnalyseState, list[Product]]:
    """Take one granule of ozone. Return the new state, and any finished maps and zonal means."""
    state, outputs = update_windows(state, ozone, settings, limits)
    before = state.zonal.get(ozone.instrument, ZonalState())
    days, means = zonal_means.step(before, ozone, settings.kept_windows)
    return replace(state, zonal=state.zonal | {ozone.instrument: days}), [*outputs, *means]


def update_windows(
    state: AnalyseState, ozone: Ozone, settings: AnalysisSettings, limits: AlertSettings
) -> tuple[AnalyseState, list[Product]]:
    """Add a granule to its windows, and map each changed window and date that is due.

    A window is due `grace_hours` after its end, by the time of the data. It is also due at the end
    of the data, and just before it is dropped from the state. Each new analysis of a window has a
    higher revision. The method is in `sbuv.models.analysis.maps`.
    """
    name = ozone.instrument
    current = state.instruments.get(name, InstrumentWindows())
    outputs: list[Product] = []
    previous_time = current.now
    ozone = ozone.in_time_order()
    new_times: list[int] = []
    for start, scans in _by_window(ozone, settings.step_hours * HOUR_MS):
        if duplicates.too_old(current.windows, start, settings.kept_windows):
            reason = f"older than the {settings.kept_windows} analysis windows that are kept"
            outputs += rejections(name, OZONE, scans.time.tolist(), reason)
            continue
        window = current.windows.get(start, Window())
        identity = duplicates.time_and_place(scans), duplicates.checksums(scans)
        seen, new, conflict = duplicates.find_new(window.seen, *identity)
        outputs += rejections(name, OZONE, scans.time[conflict].tolist(), duplicates.CONFLICT)
        if new.any():
            windows = current.windows | {start: _add(window, seen, scans.take(new))}
            current = _with_new(replace(current, windows=windows), scans.take(new), settings)
            new_times += scans.time[new].tolist()
    latest, unconfirmed_time = time_jumps.advance(
        current.now, current.unconfirmed_time, sorted(set(new_times))
    )
    current = replace(current, now=latest, unconfirmed_time=unconfirmed_time)

    # Late data move `current.now` back, so their window is reissued for the first late granule,
    # and again when current data resume. If the time only went forwards, every late granule would
    # reissue the window.
    now = max(
        (time for time in (previous_time, current.now) if time is not None), default=-math.inf
    )
    now = math.inf if ozone.end_of_data else now
    between = partial(_between, current.windows)
    starts = sorted(current.windows)
    evicted = starts[: -settings.kept_windows]
    windows = {}
    for start in starts:
        window = current.windows[start]
        closes = start + WINDOW_MS + settings.grace_hours * HOUR_MS
        if window.changed and (start in evicted or now >= closes):
            window = replace(window, revision=window.revision + 1, changed=False)
            analyses = _analyses(
                name, start, window, between(*maps.span(start, settings)), settings
            )
            current, changes = _update_alerts(current, analyses, limits)
            outputs += [*analyses, *changes]
        if start not in evicted:
            windows[start] = window
    dropped = [one for one in current.dates if evicted and one < min(windows)]
    dates, daily = daily_maps.publish(name, current.dates, now, dropped, between, settings)
    outputs += [*daily, *(hole for day in daily for hole in ozone_hole.of_map(day, settings))]
    current = replace(current, windows=windows, dates=dates)
    return replace(state, instruments=state.instruments | {name: current}), outputs


def _with_new(
    current: InstrumentWindows, scans: Ozone, settings: AnalysisSettings
) -> InstrumentWindows:
    """Mark the windows and dates whose maps would use these new scans."""
    (first, last), kept = scans.time[[0, -1]].tolist(), settings.kept_windows
    changed = {
        start: replace(window, changed=True)
        for start, window in current.windows.items()
        if not window.changed and first - 2 * WINDOW_MS < start < last + WINDOW_MS
        if scans.has_time_within(*maps.span(start, settings))
    }
    # A scan's local date can be the day before its window, whose observations may be gone.
    dates = {
        date: held
        for date, held in daily_maps.note(current.dates, scans).items()
        if date in current.dates or not duplicates.too_old(current.windows, date, kept)
    }
    return replace(current, windows=current.windows | changed, dates=dates)


def _between(windows: Mapping[int, Window], start: int, end: int) -> Observations:
    """Return the stored observations of a period in time order, once each if windows overlap."""
    parts = [_NO_OBSERVATIONS]
    for day in range(start - start % DAY_MS, end, DAY_MS):
        holding = [windows[one].observations for one in (day, day - DAY_MS) if one in windows]
        period = max(day, start), min(day + DAY_MS, end)
        found = [one.within(*period) for one in holding if one is not None]
        parts.append(max(found, key=len, default=_NO_OBSERVATIONS))
    return join(parts)


def _update_alerts(
    current: InstrumentWindows, analyses: list[Analysis], limits: AlertSettings
) -> tuple[InstrumentWindows, Sequence[Product]]:
    """Update the misfit alerts from the latest maps. A reissued earlier window is ignored."""
    name, start = analyses[0].instrument, analyses[0].time
    findings = [finding for one in analyses for finding in fits.misfits(one, limits)]
    if not findings or (current.mapped is not None and start < current.mapped):
        return current, []
    firing, changes = lifecycle.update(current.firing, name, findings)
    return replace(current, firing=firing, mapped=start), changes


def _by_window(ozone: Ozone, step_ms: int) -> list[tuple[int, Ozone]]:
    """Return the start time and the scans of each window. Windows may overlap and share scans."""
    latest = ozone.time - (ozone.time - ORIGIN_MS) % step_ms
    return [piece for back in range(0, WINDOW_MS, step_ms) for piece in split(ozone, latest - back)]


def _add(window: Window, seen: duplicates.SeenRecords, scans: Ozone) -> Window:
    added = Observations(
        time=scans.time,
        latitude=scans.latitude,
        longitude=scans.longitude,
        solar_zenith=scans.solar_zenith,
        values=np.column_stack([scans.total_ozone, flags.trusted_mmr(scans)[:, ANALYSED_LEVELS]]),
        suspect=flags.excluded(scans.flags, flags.Use.MAPS_AND_MEANS),
    )
    return replace(
        window,
        observations=join([window.observations, added]).in_time_order(),
        seen=seen,
        calibrations=tuple(sorted({*window.calibrations, scans.calibration}))[:_MAX_CALIBRATIONS],
        changed=True,
    )


def _analyses(
    instrument: str, start: int, window: Window, observed: Observations, settings: AnalysisSettings
) -> list[Analysis]:
    """Analyse one window in each hemisphere, from the observations of its span."""
    return [
        Analysis(
            instrument=instrument,
            time=start,
            end=start + WINDOW_MS,
            hemisphere=hemisphere,
            revision=window.revision,
            calibrations=window.calibrations,
            fields=fields,
        )
        for hemisphere, fields in maps.analyse(observed, start, settings).items()
    ]
