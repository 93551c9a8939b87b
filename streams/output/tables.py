"""The CSV tables of the output folder. Every row begins with an instrument and a time.

A table is declared once, by `@table` on the function that yields its rows. The folder, its list of
files and the tests all take the tables from `TABLES`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sbuv.models.stages.zonal_means import RESIDUALS, quantities
from sbuv.schemas.conventions import CHANNELS, ECAL_NAMES, MONITORS, OFFSET_NAMES, column_names, iso
from sbuv.schemas.operations import Override
from sbuv.schemas.products import (
    Albedos,
    Analysis,
    Calibration,
    DriftLine,
    Estimate,
    FlightCorrection,
    FlightFactor,
    Housekeeping,
    LampCheck,
    Ozone,
    RatioTable,
    Rejection,
    Residuals,
    SelfCalibration,
)
from sbuv.streams.output import scenes
from sbuv.streams.output.cells import Row
from sbuv.streams.output.results import Results

Rows = Callable[[Results], Iterator[Row]]

_PAYLOAD_CHARACTERS = 1_000
_ESTIMATE = ("std_error", "points", "as_of", "calibration")
_FACTOR = ("flight", "channel", "factor", "std_dev", "coincidences")


@dataclass(frozen=True)
class Table:
    """One CSV file. `columns` names those that follow `instrument` and `time`."""

    name: str
    columns: Sequence[str]
    rows: Rows


TABLES: list[Table] = []


def table(name: str, *columns: str) -> Callable[[Rows], Table]:
    """Declare a table of the output folder, as a decorator of the function that yields its rows."""

    def declare(rows: Rows) -> Table:
        TABLES.append(Table(name, columns, rows))
        return TABLES[-1]

    return declare


def _table_of_scans(name: str, kind: type[Albedos | Ozone | Residuals], *fields: str) -> Table:
    """Declare a table with a row for each scan: its place, and then these fields."""
    fields = ("latitude", "longitude", "solar_zenith", *fields)
    columns = [column for field in fields for column in column_names(field)]
    return table(name, *columns)(lambda results: results.rows(kind, fields))


def _time(time: int | None) -> str | None:
    return None if time is None else iso(time)


def _by_channel(*names: str) -> list[str]:
    return [f"{name}_{channel}" for name in names for channel in range(1, CHANNELS + 1)]


def _estimate(estimate: Estimate, of: Calibration) -> Row:
    return estimate.value, estimate.std_error, estimate.points, _time(estimate.as_of), of.version


def _factor(flight: str, factor: FlightFactor) -> Iterator[Row]:
    channels = zip(factor.mean, factor.std_dev, factor.coincidences, strict=True)
    return ((flight, channel, *values) for channel, values in enumerate(channels, 1))


_REGIONS = [
    f"{side}_{n}" for side in ("outside", "inside") for n in ("offset", "std_error", "points")
]


@table("zero_offsets.csv", "range", "offset", *_ESTIMATE, *_REGIONS)
def _zero_offsets(results: Results) -> Iterator[Row]:
    """Yield the offsets at each update, and those outside and inside the South Atlantic anomaly."""
    for one in results.updates():
        regions = zip(one.offsets_outside_anomaly, one.offsets_inside_anomaly, strict=True)
        for name, offset, both in zip(OFFSET_NAMES, one.offsets, regions, strict=True):
            if offset.as_of is not None:
                parts = [n for part in both for n in (part.value, part.std_error, part.points)]
                yield one.instrument, one.time, name, *_estimate(offset, one), *parts


@table("interrange.csv", "ratio", "channel", "value", *_ESTIMATE)
def _interrange(results: Results) -> Iterator[Row]:
    """Yield each measured interrange ratio at each update."""
    for one in results.updates():
        x23 = [("x23", channel, ratio) for channel, ratio in enumerate(one.x23, 1)]
        for name, channel, ratio in [("x12", None, one.x12), *x23]:
            if ratio.as_of is not None:
                yield one.instrument, one.time, name, channel, *_estimate(ratio, one)


_CELL = ("ratio", "view", "channel", "counts_from", "value", "std_error", "points")


@table("interrange_cells.csv", *_CELL)
def _interrange_cells(results: Results) -> Iterator[Row]:
    """Yield the ratios of each day, by view, channel and count rate."""
    for one in results.of(RatioTable):
        for cell in one.cells:
            yield one.instrument, one.time, *(getattr(cell, name) for name in _CELL)


@table(
    "calibrations.csv",
    "calibration",
    "cause",
    *(f"offset_{name}" for name in OFFSET_NAMES),
    "x12",
    *_by_channel("x23", "irradiance", "diffuser", "shift_nm"),
    *("solar_time", "lamp_time", "drift_time"),
)
def _calibrations(results: Results) -> Iterator[Row]:
    """Yield the coefficients of every calibration version."""
    for one in results.of(Calibration):
        electronics = [estimate.value for estimate in (*one.offsets, one.x12, *one.x23)]
        spectra = np.concatenate([one.irradiance, one.diffuser, one.wavelength_shift_nm]).tolist()
        times = map(_time, (one.solar_time, one.lamp_time, one.drift_time))
        yield one.instrument, one.time, one.version, one.cause, *electronics, *spectra, *times


_LAMP = ("lamp_max_min", "diffuser_max_min", "reflectivity", "shift_nm", "measured_shift_nm")


@table("lamp_checks.csv", "wavelength_nm", "stable", *_LAMP, "calibration")
def _lamp_checks(results: Results) -> Iterator[Row]:
    """Yield a row for each mercury line of each lamp sequence."""
    for one in results.of(LampCheck):
        for line, wavelength in enumerate(one.wavelength_nm):
            values = [getattr(one, name)[line] for name in _LAMP]
            yield one.instrument, one.time, wavelength, one.stable, *values, one.calibration


_table_of_scans(
    "albedos.csv",
    Albedos,
    *("albedo", "corrected", "calibration", "flags", "radiance", "surface_pressure"),
)


@table("corrections.csv", *_FACTOR, "final")
def _corrections(results: Results) -> Iterator[Row]:
    """Yield the running correction factor after each coincidence, and each flight's final one."""
    for one in results.of(FlightCorrection):
        for row in _factor(one.flight, one.factor):
            yield one.instrument, one.time, *row, one.final


@table("daily_corrections.csv", *_FACTOR)
def _daily_corrections(results: Results) -> Iterator[Row]:
    """Yield the factor of each day of a flight, from that flight's last final correction."""
    finals = {
        (one.instrument, one.flight): one for one in results.of(FlightCorrection) if one.final
    }
    rows = [
        (one.instrument, day.time, *row)
        for one in finals.values()
        for day in one.daily
        for row in _factor(one.flight, day)
    ]
    return iter(sorted(rows, key=lambda row: (row[1], row[0])))


@table("coincidences.csv", "flight", "scan_time", "distance_km", "channel", "ratio", "adjustment")
def _coincidences(results: Results) -> Iterator[Row]:
    """Yield the ratio of albedos in each channel of each coincidence."""
    for one in results.of(FlightCorrection):
        if pair := one.coincidence:
            place = one.flight, iso(pair.scan_time), pair.distance_km
            for channel, ratio in enumerate(pair.ratio, 1):
                yield one.instrument, one.time, *place, channel, ratio, pair.adjustment


@table(
    "drift.csv",
    *("flight", "channel", "model", "c0", "c1", "c2"),
    *("c0_std_error", "c1_std_error", "c2_std_error", "cov_01", "cov_02", "cov_12"),
    *("flights", "left_out", "start"),
)
def _drift(results: Results) -> Iterator[Row]:
    """Yield the coefficients of each drift fit, with their covariance."""
    for one in results.of(DriftLine):
        for fit in one.channels:
            errors = np.sqrt(np.diag(fit.covariance))
            values = [*fit.coefficients, *errors, *fit.covariance[np.triu_indices(3, 1)]]
            flights = len(one.flights), ";".join(one.left_out), iso(one.start)
            yield (
                one.instrument,
                one.time,
                one.flights[-1],
                fit.channel,
                fit.model,
                *values,
                *flights,
            )


@table("joint_drift.csv", "channel", "correction", "std_error")
def _joint_drift(results: Results) -> Iterator[Row]:
    """Yield each channel's correction at the start of each month, from the last joint fit."""
    rows = [
        (one.instrument, time, channel, *values)
        for one in results.latest_joint_drift()
        for time, *month in zip(one.times.tolist(), one.correction, one.std_error, strict=True)
        for channel, values in enumerate(zip(*month, strict=True), 1)
    ]
    return iter(sorted(rows, key=lambda row: (row[1], row[0])))


@table("drift_residuals.csv", "source", "channel", "residual_percent", "std_error_percent")
def _drift_residuals(results: Results) -> Iterator[Row]:
    """Yield how far each observation of the last joint fit lies from that fit."""
    rows = [
        (one.instrument, seen.time, seen.source, *values)
        for one in results.latest_joint_drift()
        for seen in one.residuals
        for values in zip(seen.channels, 100 * seen.residual, 100 * seen.std_error, strict=True)
    ]
    return iter(sorted(rows, key=lambda row: (row[1], row[0])))


_SELFCAL = ("drift", "drift_error", "ssbuv", "ssbuv_error", "lamp")


@table(
    "self_calibration.csv",
    "reference_time",
    "anchor",
    "channel",
    *(f"{name}_percent" for name in _SELFCAL),
)
def _self_calibration(results: Results) -> Iterator[Row]:
    """Yield each year's self-calibration, beside the drift measured by SSBUV and by the lamp."""
    for one in results.of(SelfCalibration):
        spectra = one.drift, one.drift_error, one.ssbuv, one.ssbuv_error, one.lamp
        for channel, row in enumerate(100 * np.column_stack(spectra), 1):
            yield one.instrument, one.time, iso(one.reference_time), one.anchor, channel, *row


OZONE = _table_of_scans(
    "ozone.csv",
    Ozone,
    *("total_ozone", "reflectivity", "mmr", "flags", "calibration"),
    *("total_ozone_error", "reflectivity_error", "mmr_error", "pair_total", "pair_total_error"),
    *scenes.FIELDS,
)


_table_of_scans("residuals.csv", Residuals, *RESIDUALS)


def _zonal(results: Results, source: str) -> Iterator[Row]:
    for one in (one for one in results.latest_zonal_means() if one.source == source):
        # An earlier release published fewer quantities.
        lacking = [None] * (len(quantities(source)) - one.mean.shape[-1])
        for latitude, scans, means in zip(one.latitude, one.scans, one.mean, strict=True):
            yield one.instrument, one.time, one.revision, latitude, scans[0], *means, *lacking


@table("zonal_albedos.csv", "revision", "latitude", "scans", *quantities("albedos"))
def _zonal_albedos(results: Results) -> Iterator[Row]:
    return _zonal(results, "albedos")


@table("zonal_ozone.csv", "revision", "latitude", "scans", *quantities("ozone"))
def _zonal_ozone(results: Results) -> Iterator[Row]:
    return _zonal(results, "ozone")


@table(
    "analyses.csv",
    "hemisphere",
    "revision",
    "field",
    "observations",
    "tossed",
    "rms_fit_percent",
    "reason",
)
def _analyses(results: Results) -> Iterator[Row]:
    """Yield how well each field of each analysis fits its observations, or why it has no map."""
    for one in results.of(Analysis):
        for field in one.fields:
            fit = field.observations, field.tossed, field.rms_fit_percent, field.reason
            yield one.instrument, one.time, one.hemisphere, one.revision, field.name, *fit


_HOLE_FIGURES = ("area_million_km2", "minimum", "mass_deficit_mt", "cap_mean")
_HOLE = (
    *("hemisphere", *_HOLE_FIGURES, *(f"{name}_error" for name in _HOLE_FIGURES)),
    *("polar_night_percent", "unobserved_percent", "observed_percent", "revision"),
)


@table("ozone_hole.csv", *_HOLE)
def _ozone_hole(results: Results) -> Iterator[Row]:
    """Yield the ozone hole of each daily map and hemisphere."""
    for one in results.latest_holes():
        yield one.instrument, one.time, *(getattr(one, name) for name in _HOLE)


_OF_SCAN = ("latitude", "longitude", "solar_zenith", "minor_frames", "mode")


@table("housekeeping.csv", *MONITORS, *ECAL_NAMES, *_OF_SCAN)
def _housekeeping(results: Results) -> Iterator[Row]:
    """Yield the monitors and ECAL counts of each scan of telemetry."""
    for one in results.of(Housekeeping):
        values = *map(one.monitors.get, MONITORS), *map(one.ecal.get, ECAL_NAMES)
        yield one.instrument, one.time, *values, *(getattr(one, name) for name in _OF_SCAN)


_ALERT = ("alert", "trigger", "worst", "current", "threshold", "unit")


@table("alerts.csv", "kind", "severity", "state", "message", "subject", "since", *_ALERT)
def _alerts(results: Results) -> Iterator[Row]:
    """Yield each firing and each resolution of an alert."""
    for one in results.alerts():
        state = one.kind, one.severity, one.state, one.message, one.subject, iso(one.since)
        yield one.instrument, one.time, *state, *(getattr(one, name) for name in _ALERT)


@table(
    "overrides.csv",
    *("end", "action", "target", "values", "flight", "operator", "issued_time", "reason"),
)
def _overrides(results: Results) -> Iterator[Row]:
    """Yield each override that an operator has given."""
    for one in results.of(Override):
        what = _time(one.end), one.action, one.target, " ".join(map(repr, one.values)), one.flight
        yield one.instrument, one.time, *what, one.operator, iso(one.issued_time), one.reason


@table("rejected.csv", "source", "line", "reason", "record")
def _rejected(results: Results) -> Iterator[Row]:
    """Yield each record that could not be used, with the start of its text."""
    for one in results.of(Rejection):
        start = one.payload[:_PAYLOAD_CHARACTERS].decode("utf-8", "backslashreplace")
        yield one.instrument, one.time, one.source, one.line, one.reason, start


REJECTED = _rejected
