"""Recalibrate past scans using later lamp sequences, solar scans and SSBUV flights.

The zero offsets and interrange ratios are measured again from the raw scans, by the same code as in
the stream. The result differs from the near-real-time calibration in four ways:

  - Each update period gets values that include its own samples.
  - A step is dated back to the period in which it first appeared.
  - Where a value was held for lack of samples, it is interpolated to the next measured one.
  - Solar scans and lamp sequences are taken from both before and after the scan.

Albedos that were calibrated elsewhere have no such values, and get only the new drift correction.

Call `measure_electronics` first if there are raw scans, then `match_flight` and `measure_month` for
each flight and month, then `with_drift` and `with_joint_fit`, and then `calibrate` for each period.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models import aerosol_record, months
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.calibration import albedo, coefficients, electronics, input_albedos, overrides
from sbuv.models.calibration.coefficients import CalibrationState
from sbuv.models.calibration.diffuser import LampReading
from sbuv.models.calibration.interrange import Ratio
from sbuv.models.calibration.irradiance import SolarScans
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.calibration.step_detection import StepDetector
from sbuv.models.calibration.zero_offsets import Offset
from sbuv.models.intercomparison import coincidences, correction, drift, flights
from sbuv.models.intercomparison.coincidences import CandidateScans
from sbuv.models.joint_drift import day_screening, evidence, monthly_means, solver, summary
from sbuv.models.joint_drift.monthly_means import MonthSums
from sbuv.models.joint_drift.solver import JointFit
from sbuv.models.ozone import events
from sbuv.schemas.arrays import Bools
from sbuv.schemas.checks import MAX_SCANS
from sbuv.schemas.conventions import CHANNELS, DAY_MS, MINUTE_MS, OFFSET_NAMES
from sbuv.schemas.drift import DriftEvidence
from sbuv.schemas.granules import split
from sbuv.schemas.inputs import InputAlbedos, Instrument, Scans
from sbuv.schemas.operations import Override
from sbuv.schemas.products import (
    Albedos,
    Calibration,
    DriftLine,
    Estimate,
    FlightFactor,
    SelfCalibration,
)

_LAMP_REACH = 32  # sequences used on either side; those further away have negligible weight

Estimates = tuple[Estimate, ...]
Period = Scans | InputAlbedos
"""The scans of one update period, as counts or as albedos."""


@dataclass(frozen=True)
class _PeriodValues:
    """Values that are used as they stood at the end of a period, without interpolation in time."""

    time: int
    ecal_offsets: tuple[Offset, ...]
    ceilings: tuple[float, float]


@dataclass(frozen=True)
class CalibrationHistory:
    """Everything measured about one instrument over the span to be reprocessed, and around it."""

    preflight: Instrument
    overrides: tuple[Override, ...]
    lamp: tuple[LampReading, ...]
    """The reading of every stable lamp sequence, in time order."""
    measured: dict[str, list[Estimates]] = field(default_factory=dict)
    """Every measurement of each offset and ratio, by the coefficient's name and in time order."""
    solar_scans: tuple[SolarScans, ...] = ()
    """The solar scans in use after each period that added one, in time order."""
    gain_breaks: tuple[int, ...] = ()
    """The times at which the gain changed abruptly. Solar scans do not apply across such a time."""
    drift: DriftLine | None = None
    left_out_flights: tuple[str, ...] = ()
    selfcal: tuple[SelfCalibration, ...] = ()
    joint_fit: JointFit | None = None
    """The joint fit to the evidence of all instruments."""
    period_values: tuple[_PeriodValues, ...] = ()
    """The ECAL offsets and saturation ceilings after each period, in time order."""
    aerosol: aerosol_record.ByMonth = field(default_factory=dict)
    hazy_spans: tuple[tuple[int, float], ...] = ()
    """When the stream's alert said that there was aerosol. Without a record it spoils evidence."""

    def is_hazy(self, time: int) -> bool:
        """Return whether the tropics had aerosol at a time, for which there is no record."""
        recorded = aerosol_record.at(self.aerosol, np.array([time]), np.zeros(1))[0, 0]
        announced = any(start <= time < end for start, end in self.hazy_spans)
        return announced and not recorded >= events.LEAST_DEPTH


def measure_electronics(
    history: CalibrationHistory,
    periods: Iterable[Scans],
    settings: CalibrationSettings,
    limits: AlertSettings,
) -> CalibrationHistory:
    """Return the history with the offsets, ratios and solar scans that the raw scans give.

    `periods` yields the scans of each update period, in time order. When a step is confirmed, the
    measurements since its onset are replaced by the value after the step. A step of X23, and each
    end of an override of X23, is recorded as a break in the gain.
    """
    state, step_detectors = CalibrationState(history.preflight), dict[str, StepDetector]()
    measured: dict[str, list[Estimates]] = {name: [] for name in _estimates(state)}
    solar_scans, period_values = [], []
    x23_overrides = [one for one in history.overrides if one.target.startswith("x23")]
    gain_breaks = [
        edge for one in x23_overrides for edge in (one.time, one.end) if edge is not None
    ]
    for scans in periods:
        time = int(scans.time[-1])
        before = replace(state, pins=overrides.pins_at(history.overrides, time))
        update = electronics.update_electronics(before, step_detectors, scans, settings, limits)
        state, step_detectors = update.state, update.step_detectors
        for name, estimates in _estimates(state).items():
            if not estimates or estimates[0].as_of != time:
                continue
            if (onset := update.onsets.get(name)) is not None and onset < time:
                del measured[name][bisect_left(measured[name], onset, key=_as_of) :]
                measured[name].append(tuple(replace(one, as_of=onset) for one in estimates))
            measured[name].append(estimates)
        if "x23" in update.onsets:
            period_ms = settings.scans.update_minutes * MINUTE_MS
            gain_breaks.append(update.onsets["x23"] // period_ms * period_ms)
        if state.solar is not before.solar:
            solar_scans.append(state.solar)
        period_values.append(_PeriodValues(time, state.ecal_offsets, state.ceilings))
    return replace(
        history,
        measured=measured,
        solar_scans=tuple(solar_scans),
        gain_breaks=tuple(sorted(gain_breaks)),
        period_values=tuple(period_values),
    )


def match_flight(
    history: CalibrationHistory,
    flight: flights.Flight,
    periods: Iterable[Period],
    settings: CalibrationSettings,
) -> tuple[FlightFactor, DriftEvidence] | None:
    """Return a flight's factor and evidence from reprocessed albedos, if it has coincidences.

    `periods` yields the scans of the update periods around the flight. The equation of the
    factor is in `sbuv.models.intercomparison.correction`.
    """
    criteria, by_day = settings.coincidences, dict[int, CandidateScans]()
    for scans in periods:
        for _, granules in calibrate(history, scans, 0, settings):
            for albedos in granules:
                candidates = coincidences.candidate_scans(albedos, criteria)
                by_day = coincidences.added(by_day, candidates)
    name = history.preflight.instrument
    matched, _ = flights.match_ready_scans(
        flights.Comparison(0), flight, name, by_day, np.inf, criteria
    )
    if not matched.pairs:
        return None
    factor, applied = correction.factor(matched.pairs), np.ones(CHANNELS)
    if history.joint_fit:
        applied = np.exp(-history.joint_fit.log_error(name, np.array([factor.time]))[0])
    errors = settings.drift.flight_bias, settings.joint_drift
    found = evidence.of_flight(
        history.preflight, flight, matched, by_day, applied, *errors, history.aerosol
    )
    return factor, replace(found, observations=()) if history.is_hazy(factor.time) else found


def measure_month(
    history: CalibrationHistory,
    month: int,
    periods: Iterable[Period],
    settings: CalibrationSettings,
) -> DriftEvidence | None:
    """Return a month's evidence from reprocessed albedos, or None if it has no usable scans.

    `month` counts from January 1970, and `periods` yields its scans.
    """
    start, end = months.start_of(np.array([month, month + 1])).tolist()
    by_day: dict[int, MonthSums] = defaultdict(MonthSums)
    for scans in periods:
        for _, granules in calibrate(history, scans, 0, settings, (start, end)):
            for albedos in granules:
                day = int(albedos.time[0]) // DAY_MS
                by_day[day] = monthly_means.add(by_day[day], month, albedos)
    sums, seen = MonthSums(), events.History()
    for day, of_day in sorted(by_day.items()):
        if of_day.changed and not history.is_hazy(day * DAY_MS):
            seen, screened = day_screening.screen(seen, of_day, month, history.aerosol)
            sums = monthly_means.merged(sums, screened.clean) if screened.clean.changed else sums
    if not sums.changed:
        return None
    return evidence.of_month(history.preflight, month, sums, settings.joint_drift, history.aerosol)


def with_joint_fit(
    history: CalibrationHistory,
    every: Iterable[DriftEvidence],
    last_time: int,
    settings: CalibrationSettings,
) -> CalibrationHistory:
    """Return the history with the joint fit to this evidence, reaching at least to `last_time`."""
    life = {history.preflight.instrument: (history.preflight.start, last_time)}
    return replace(history, joint_fit=solver.fit([*every], settings.joint_drift.prior, life))


def with_drift(
    history: CalibrationHistory, factors: Mapping[str, FlightFactor], settings: CalibrationSettings
) -> CalibrationHistory:
    """Return the history with one drift fit to all the flights' factors, given by flight name.

    Unlike the stream's fits, this one also applies to the scans before the flights.
    """
    if not factors:
        return history
    name, start = history.preflight.instrument, history.preflight.start
    time = max(factor.time for factor in factors.values())
    left_out = overrides.flights_left_out(history.overrides, factors)
    fit, _ = drift.fit(name, time, start, factors, settings.drift, left_out)
    return replace(history, drift=fit, left_out_flights=left_out)


def calibrate(
    past: CalibrationHistory,
    period: Period,
    revision: int,
    settings: CalibrationSettings,
    span: tuple[float, float] = (-np.inf, np.inf),
) -> Iterator[tuple[Calibration, list[Albedos]]]:
    """Yield each calibration version of one period, with the granules of albedos that it gives.

    Only daylit scans within `span` are calibrated. The span is in milliseconds since 1970, and
    excludes its end. A period has several versions if an override begins or ends inside it.
    """
    inside = (period.time >= span[0]) & (period.time < span[1])
    wanted = period.take(gets_albedos(period, settings) & inside)
    for _, scans in split(wanted, overrides.interval_labels(past.overrides, wanted.time)):
        time = int(scans.time[0])
        state = _state_at(past, time, int(period.time[-1]))
        issued = coefficients.issue(state, time, "reprocess", settings)
        calibration = replace(issued, version=f"{issued.version}.r{revision}")
        state_flags = coefficients.state_flags(state, time, settings)
        parts = (scans.take(slice(at, at + MAX_SCANS)) for at in range(0, len(scans), MAX_SCANS))
        made = (_albedos(one, calibration, state, settings, state_flags) for one in parts)
        left = (overrides.without_channels(past.overrides, one) for one in made)
        yield calibration, [aerosol_record.attached(past.aerosol, one) for one in left]


def gets_albedos(period: Period, settings: CalibrationSettings) -> Bools:
    """Return a mask of the daylit Earth scans among raw ones. Input albedos are all used."""
    return (
        albedo.daylit(period, settings) if isinstance(period, Scans) else np.ones(len(period), bool)
    )


def _albedos(
    scans: Period,
    calibration: Calibration,
    state: CalibrationState,
    settings: CalibrationSettings,
    state_flags: Sequence[str],
) -> Albedos:
    if isinstance(scans, Scans):
        return albedo.calibrate(scans, calibration, state, settings, state_flags)
    return input_albedos.corrected(scans, calibration, state.preflight, state_flags)


def _state_at(history: CalibrationHistory, time: int, period_end: int) -> CalibrationState:
    """Return the calibration state for a scan at `time`, whose period ends at `period_end`."""
    middle = bisect_left(history.lamp, time, key=lambda reading: reading.time)
    lamp = history.lamp[max(middle - _LAMP_REACH, 0) : middle + _LAMP_REACH]
    name = history.preflight.instrument
    state = CalibrationState(
        preflight=history.preflight,
        solar=_nearest_sun(history, time),
        lamp=lamp,
        drift=history.drift,
        pins=overrides.pins_at(history.overrides, time),
        left_out_lamp=overrides.lamp_left_out(history.overrides, lamp),
        left_out_flights=history.left_out_flights,
        selfcal=history.selfcal,
        joint_drift=summary.local_drift(history.joint_fit, name, time)
        if history.joint_fit
        else None,
    )
    if not history.period_values:
        return state
    interpolated = {
        name: _interpolate(series, period_end) for name, series in history.measured.items()
    }
    offsets = (interpolated[f"offset_{name}"] for name in OFFSET_NAMES)
    period_values = history.period_values[
        max(bisect_right(history.period_values, period_end, key=lambda one: one.time) - 1, 0)
    ]
    return replace(
        state,
        offsets=tuple(Offset(estimate=next(iter(offset), None)) for offset in offsets),
        x12=Ratio(estimates=interpolated["x12"]),
        x23=Ratio(estimates=interpolated["x23"]),
        ecal_offsets=period_values.ecal_offsets,
        ceilings=period_values.ceilings,
    )


def _estimates(state: CalibrationState) -> dict[str, Estimates]:
    """Return the estimates of each offset and ratio by name; none if it has not been measured."""
    offsets = zip(OFFSET_NAMES, state.offsets, strict=True)
    return {
        **{f"offset_{name}": (one.estimate,) if one.estimate else () for name, one in offsets},
        "x12": state.x12.estimates,
        "x23": state.x23.estimates,
    }


def _as_of(estimates: Estimates) -> int:
    return estimates[0].as_of or 0


def _interpolate(series: Sequence[Estimates], time: int) -> Estimates:
    """Interpolate linearly in time between the measurements on either side.

        v(t) = v0 + (v1 - v0) (t - t0) / (t1 - t0)

    The standard error, sample count and date are those of the nearer measurement. Outside the
    series, the first or last measurement is returned.
    """
    after = bisect_left(series, time, key=_as_of)
    around = series[max(after - 1, 0) : after + 1]
    if len(around) < 2:
        return around[0] if around else ()
    share = (time - _as_of(around[0])) / (_as_of(around[1]) - _as_of(around[0]))
    return tuple(
        replace(
            late if share > 0.5 else early, value=early.value + share * (late.value - early.value)
        )
        for early, late in zip(*around, strict=True)
    )


def _nearest_sun(history: CalibrationHistory, time: int) -> SolarScans:
    """Return the solar scans nearest in time, preferring those with no gain break in between."""

    def distance(sun: SolarScans) -> tuple[bool, int]:
        when = int(sun.time[-1])
        across = bisect_right(history.gain_breaks, when) != bisect_right(history.gain_breaks, time)
        return across, abs(when - time)

    after = bisect_left(history.solar_scans, time, key=lambda sun: int(sun.time[-1]))
    return min(
        history.solar_scans[max(after - 1, 0) : after + 1], key=distance, default=SolarScans()
    )
