"""Checks that an Avro schema cannot express: arrays of matching length, and plausible values."""

from collections.abc import Collection, Iterator
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from sbuv.schemas.aerosol import MAX_ROWS, AerosolRecord
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.channels import bandpass_problem
from sbuv.schemas.codec import Record
from sbuv.schemas.conventions import (
    CHANNELS,
    COUNTER_MAX,
    DAY_MS,
    MISSING_COUNT,
    YEAR_DAYS,
    column_names,
    iso,
)
from sbuv.schemas.drift import OVERLAP, STEP, STEP_LABEL, DriftEvidence
from sbuv.schemas.granules import G, Granule
from sbuv.schemas.inputs import (
    Close,
    FlightEnd,
    InputAlbedos,
    Instrument,
    LampSequence,
    Nonlinearity,
    Scans,
    SsbuvScans,
)
from sbuv.schemas.operations import (
    COEFFICIENTS,
    LEFT_OUT_TARGETS,
    STEP_TARGET,
    AlertAction,
    Command,
    Override,
    Silence,
)
from sbuv.schemas.products import Albedos, DailyMap, Ozone, OzoneHole, Rejection
from sbuv.schemas.topics import key_of

MAX_NAME_CHARACTERS = 64
_MAX_REASON_CHARACTERS = 500
MAX_SCAN_FLAG_BYTES = 60
# Each stage inherits the flags and adds its own, and the ozone must still fit in a message.
_MOST_FLAG_BYTES = {Scans: MAX_SCAN_FLAG_BYTES, InputAlbedos: 300, Albedos: 450}
MAX_MESSAGE_BYTES = 1_000_000
MAX_PAYLOAD_BYTES = 512 * 1024
MAX_SCANS = 1_000
"""The most scans in one granule. Their albedos and ozone still fit in Kafka's 1 MB message."""
MAX_LAMP_SAMPLES = 50_000
"""The most samples in one lamp sequence. Ten sweeps of the whole spectrum have about 17,000."""
_MAX_SWEEPS = 1_000  # even an empty one takes time to measure, and holds up its partition
_MAX_LINES = 100  # each is measured in every sweep, and the check must fit in a message
_MOST_IMPOSSIBLE = 2
_MAX_STEPS = 50  # each adds twelve unknowns to the joint fit
_MAX_LABEL_CHARACTERS = 100
_MAX_LIFE_YEARS = 60  # later evidence is misdated, and the fit's prior is ill-conditioned there
_MAX_OBSERVATIONS = 8  # a month has up to three; each may add hundreds of unknowns to the fit
_MAX_NONLINEARITY_POINTS = 1_000
_NONLINEARITY_FACTORS = (0.5, 2.0)  # a table in percent, or of differences, lies outside
_PLACE = ("latitude", "longitude", "solar_zenith")


@dataclass(frozen=True)
class Bounds:
    """The lowest and highest value allowed, both included. An `optional` value may also be NaN."""

    low: float
    high: float
    optional: bool = False

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}"


TIME_MS = Bounds(-315_619_200_000, 7_258_118_400_000)
TIME_SPAN = "the years 1960 to 2199"
_COUNT = Bounds(0, COUNTER_MAX)
BOUNDS = {
    "time": TIME_MS,
    "latitude": Bounds(-90, 90),
    "longitude": Bounds(-180, 360),
    "solar_zenith": Bounds(0, 180),
    "diffuser_zenith": Bounds(0, 180, optional=True),
    "diffuser_azimuth": Bounds(-360, 360, optional=True),
    "range1": _COUNT,
    "range2": _COUNT,
    "range3": _COUNT,
    "ccr": _COUNT,
    "grating": Bounds(-4_096, 4_095, optional=True),
    "locked": Bounds(0, 1, optional=True),
    **dict.fromkeys(("short1", "short2", "short3", "ecal"), Bounds(0, COUNTER_MAX, optional=True)),
    "monitors": Bounds(-200, 2_000, optional=True),
    "minor_frames": Bounds(1, 320, optional=True),
    # Noise can take a dim albedo below zero.
    "albedo": Bounds(-0.01, 1, optional=True),
    "corrected": Bounds(-0.01, 1, optional=True),
    "surface_pressure": Bounds(100, 1_200, optional=True),
    "cloud_pressure": Bounds(100, 1_200, optional=True),
    "aerosol_optical_depth": Bounds(0, 2, optional=True),
    "aerosol_pressure": Bounds(5, 300, optional=True),
    # Wide on purpose: the analysis has its own toss-out limits, and counts what they catch.
    "total_ozone": Bounds(0, 10_000, optional=True),
    "reflectivity": Bounds(-1, 2, optional=True),
    "mmr": Bounds(0, 1_000, optional=True),
}
_PIN_BOUNDS = {
    "offset": _COUNT,
    "x": Bounds(10, 1_000),
    "diffuser": Bounds(0.1, 2),
    "shift_nm": Bounds(-1, 1),
}
PINNABLE = (
    "offset_1, offset_2, offset_3, offset_ccr, x12, "
    "and x23, diffuser and shift_nm for all channels or one, as in x23_5"
)


def name_problem(name: str) -> str | None:
    """Return why a name, such as an instrument's or a flight's, is unusable, or None."""
    if not name.strip():
        return "the name is empty"
    if len(name) > MAX_NAME_CHARACTERS:
        return f"the name is longer than {MAX_NAME_CHARACTERS} characters"
    if not name.isprintable():
        return f"the name {name!r} has a character that cannot be printed"
    return None


def size_problem(message: bytes) -> str | None:
    """Return a reason if an encoded message is too large for Kafka, or None."""
    if len(message) > MAX_MESSAGE_BYTES:
        return f"the message is larger than {MAX_MESSAGE_BYTES:,} bytes"
    return None


def reason_problem(reason: str) -> str | None:
    """Return why the reason that an operator gave for a request is unusable, or None."""
    usable = reason.strip() and len(reason) <= _MAX_REASON_CHARACTERS and reason.isprintable()
    return None if usable else f"it must be one line of 1 to {_MAX_REASON_CHARACTERS} characters"


def _time_or_none(time_ms: int | None) -> int | None:
    """Return the time if it lies in the allowed years, and None otherwise."""
    return int(time_ms) if time_ms is not None and TIME_MS.low <= time_ms <= TIME_MS.high else None


def rejection(
    name: str, time: int | None, source: str, line: int | None, reason: str, payload: bytes
) -> Rejection:
    """Return a rejection that can itself be published, however bad the rejected record was.

    An unusable name or time is left out, and a long reason or payload is cut short.
    """
    return Rejection(
        instrument="" if name_problem(name) else name,
        time=_time_or_none(time),
        source=source,
        line=line,
        reason=reason[:500].encode("utf-8", "replace").decode(),
        payload=payload[:MAX_PAYLOAD_BYTES],
    )


def problem(record: Record) -> str | None:
    """Return why a record is unusable as a whole, or None if it is usable."""
    return name_problem(key_of(record)) or next(_problems(record), None)


def within_time_span(times: Ints) -> Bools:
    """Return which of these times, in ms, lie within `TIME_SPAN`."""
    return (times >= TIME_MS.low) & (times <= TIME_MS.high)


def bad_scans(granule: Granule | AerosolRecord) -> dict[int, str]:
    """Return the reason for each unusable scan, by its index. The granule must pass `problem`."""
    reasons: dict[int, str] = {}
    for name, column in granule.columns().items():
        if (bounds := BOUNDS.get(name)) is None:
            continue
        if not column.size or (column.min() >= bounds.low and column.max() <= bounds.high):
            continue
        bad = ~((column >= bounds.low) & (column <= bounds.high))
        if bounds.optional:
            bad &= ~np.isnan(column)
        elif bounds is _COUNT:
            bad &= column != MISSING_COUNT
        elif name in _PLACE and isinstance(granule, Scans):
            bad &= ~unlocated_telemetry(granule)
        if bad.any():
            span = TIME_SPAN if name == "time" else bounds
            table = column.reshape(len(granule), -1)
            for scan, place in np.argwhere(bad.reshape(table.shape)).tolist():
                cell = f"{column_names(name)[place]} {table[scan, place]}"
                reasons.setdefault(scan, f"{cell} is outside {span}")
    if isinstance(granule, Scans):
        lacks_angles = np.isnan(granule.diffuser_zenith + granule.diffuser_azimuth)
        for index in np.flatnonzero(lacks_angles & (granule.mode == "solar")).tolist():
            reasons.setdefault(index, "a solar scan needs diffuser_zenith and diffuser_azimuth")
    return reasons


def without_impossible_albedos(scans: InputAlbedos) -> tuple[InputAlbedos, dict[int, str]]:
    """Empty and flag a scan's one or two impossible channels. Also return each scan's reason.

    A scan with more is left for `bad_scans`, since it is probably in another unit.
    """
    bounds = BOUNDS["albedo"]
    bad = (np.fmin(scans.albedo, scans.corrected) < bounds.low) | (
        np.fmax(scans.albedo, scans.corrected) > bounds.high
    )
    has_others = np.sum(np.isfinite(scans.albedo) & ~bad, axis=1, keepdims=True) > 0
    bad &= has_others & (np.sum(bad, axis=1, keepdims=True) <= _MOST_IMPOSSIBLE)
    if not bad.any():
        return scans, {}
    before, flags = bad_scans(scans), scans.flags.copy()
    flags[bad.any(axis=1)] = [f"{one} impossible_albedo".strip() for one in flags[bad.any(axis=1)]]
    albedo, corrected = (np.where(bad, np.nan, one) for one in (scans.albedo, scans.corrected))
    kept = replace(scans, albedo=albedo, corrected=corrected, flags=flags)
    mended = before.keys() - bad_scans(kept).keys()
    return kept, {scan: f"{before[scan]}; the scan's other channels are used" for scan in mended}


def unlocated_telemetry(scans: Scans) -> Bools:
    """Return a mask of the telemetry scans with no position at all. No other scan may lack one."""
    return scans.from_telemetry() & np.isnan([getattr(scans, name) for name in _PLACE]).all(axis=0)


def without(granule: G, bad: Collection[int]) -> G:
    """Return the granule without the scans at these indices."""
    return granule.take(np.setdiff1d(np.arange(len(granule)), list(bad))) if bad else granule


def _problems(record: Record) -> Iterator[str]:
    if isinstance(record, LampSequence | FlightEnd | Close | Command):
        yield from _time_problems("time", record.time)
    if isinstance(record, Albedos | Ozone) and (cause := name_problem(record.calibration)):
        yield f"calibration: {cause}"
    # A wavelength beyond the forward model is accepted here, and its channel is left out.
    if isinstance(record, Albedos | InputAlbedos) and len(record.wavelengths_nm) not in (0, 12):
        yield f"wavelengths_nm needs {CHANNELS} values or none"
    if isinstance(record, SsbuvScans) and (cause := record.channel_set().problem()):
        yield cause
    if isinstance(record, Albedos | InputAlbedos | Scans) and record.flags is not None:
        most = next(n for kind, n in _MOST_FLAG_BYTES.items() if isinstance(record, kind))
        if any(len(text.encode()) > most for text in record.flags):
            yield f"a scan has more than {most} bytes of flags"
    if isinstance(record, Granule):
        yield from _granule_problems(record)
    elif isinstance(record, AerosolRecord):
        yield from _aerosol_problems(record)
    elif isinstance(record, LampSequence):
        yield from _lamp_problems(record)
    elif isinstance(record, Instrument):
        yield from _time_problems("start", record.start)
        yield from _instrument_problems(record)
    elif isinstance(record, Command):
        yield from _command_problems(record)
    elif isinstance(record, DriftEvidence):
        yield from _evidence_problems(record)
    elif isinstance(record, OzoneHole):
        yield from _time_problems("time", record.time)
        figures = [value for value in astuple(record)[5:] if value is not None]
        if len(figures) not in (0, len(astuple(record)) - 5) or not np.isfinite(figures).all():
            yield "an ozone hole needs all of its figures, or none"
    elif isinstance(record, DailyMap):
        yield from _time_problems("time", record.time)
        shape = len(record.latitude), len(record.longitude)
        if any({a.shape for a in (f.values, f.error, f.valid)} != {shape} for f in record.fields):
            yield "each map needs a row for each latitude and a column for each longitude"


def _time_problems(name: str, time_ms: int) -> Iterator[str]:
    if not TIME_MS.low <= time_ms <= TIME_MS.high:
        yield f"{name} is outside {TIME_SPAN}"


def _evidence_problems(evidence: DriftEvidence) -> Iterator[str]:
    label, observations = evidence.label, evidence.observations
    if not (label.strip() and len(label) <= _MAX_LABEL_CHARACTERS and label.isprintable()):
        yield f"the label must be one line of 1 to {_MAX_LABEL_CHARACTERS} characters"
    if len(observations) > _MAX_OBSERVATIONS:
        yield f"more than {_MAX_OBSERVATIONS} observations in one record"
    if any(one.source == STEP for one in observations) and not label.startswith(STEP_LABEL):
        yield f"the label of an observation of a step must begin with {STEP_LABEL!r}"
    if sum(one.source == OVERLAP for one in observations) > 1:
        yield "more than one observation of an overlap"
    for time in (evidence.time, evidence.start, *(one.time for one in observations)):
        yield from _time_problems("a time", time)
    if evidence.time - evidence.start > _MAX_LIFE_YEARS * YEAR_DAYS * DAY_MS:
        yield f"its time is more than {_MAX_LIFE_YEARS} years after the instrument's start"
    yield from (f"an observation: {why}" for one in observations if (why := one.problem()))


def _command_problems(command: Command) -> Iterator[str]:
    yield from _time_problems("issued_time", command.issued_time)
    if isinstance(command, Silence):
        if not 0 <= command.hours < np.inf:
            yield "hours must be a finite number, and not negative"
        return
    for field in ("request", "operator"):
        if cause := name_problem(getattr(command, field)):
            yield f"{field}: {cause}"
    if cause := reason_problem(command.reason):
        yield f"reason: {cause}"
    if isinstance(command, Override):
        yield from _override_problems(command)
    elif isinstance(command, AlertAction) and command.action == "shelve":
        if command.until_time is None:
            yield "a shelf needs until_time"
        else:
            yield from _time_problems("until_time", command.until_time)


def _override_problems(override: Override) -> Iterator[str]:
    if override.end is not None:
        yield from _time_problems("end", override.end)
        if override.end <= override.time:
            yield "the span ends before it begins"
    if override.flight and (cause := name_problem(override.flight)):
        yield f"flight: {cause}"
    target, action = override.target, override.action
    if target in (*LEFT_OUT_TARGETS, STEP_TARGET):
        if action == "pin" and target != STEP_TARGET:
            yield f"{target} can be left out, but not pinned"
    elif target not in COEFFICIENTS:
        yield f"{target[:MAX_NAME_CHARACTERS]!r} is not a coefficient; there are {PINNABLE}"
    elif action == "leave_out":
        yield f"{target} can be pinned, but not left out"
    elif action == "pin":
        bounds = next(bounds for name, bounds in _PIN_BOUNDS.items() if target.startswith(name))
        if len(override.values) != (wanted := len(COEFFICIENTS[target])):
            yield f"{target} has {wanted} values, not {len(override.values)}"
        if not all(bounds.low <= value <= bounds.high for value in override.values):
            yield f"a value of {target} is outside {bounds}"


def _granule_problems(granule: Granule) -> Iterator[str]:
    scans = len(granule)
    if scans > MAX_SCANS:
        yield f"{scans} scans in one granule; the limit is {MAX_SCANS}"
    for name, column in granule.columns().items():
        width = len(column_names(name))
        shape = (scans, width) if width > 1 else (scans,)
        if column.shape != shape and (scans or column.size):
            yield f"{name} has shape {column.shape}, but {scans} scans need {shape}"


def _aerosol_problems(record: AerosolRecord) -> Iterator[str]:
    if len(record) > MAX_ROWS:
        yield f"{len(record)} rows in one record; the limit is {MAX_ROWS}"
    if any(column.shape != record.time.shape for column in record.columns().values()):
        yield "the arrays must be of equal length"
    elif np.isnan(record.aerosol_optical_depth).any():
        yield "every row needs an optical depth"
    else:
        yield from (f"row {row + 1}: {why}" for row, why in sorted(bad_scans(record).items()))


def _lamp_problems(sequence: LampSequence) -> Iterator[str]:
    if not sequence.sweeps:
        yield "there are no sweeps"
    if len(sequence.sweeps) > _MAX_SWEEPS:
        yield f"more than {_MAX_SWEEPS} sweeps in one sequence"
    if sum(len(sweep.counts) for sweep in sequence.sweeps) > MAX_LAMP_SAMPLES:
        yield f"more than {MAX_LAMP_SAMPLES} samples in one sequence"
    for number, sweep in enumerate(sequence.sweeps, 1):
        if (
            not sweep.positions.shape
            == sweep.ranges.shape
            == (sweep.counts.size,)
            == sweep.counts.shape
        ):
            yield f"sweep {number}: positions, ranges and counts must be lists of equal length"
        if not np.isfinite(sweep.positions).all():
            yield f"sweep {number}: a position is not a finite number"
        if not np.isin(sweep.ranges, (1, 2, 3)).all():
            yield f"sweep {number}: ranges must be 1, 2 or 3"
        if not ((sweep.counts >= 0) & (sweep.counts <= 2 * COUNTER_MAX)).all():
            yield f"sweep {number}: a count is outside 0 to {2 * COUNTER_MAX}"


def _instrument_problems(instrument: Instrument) -> Iterator[str]:
    if len(instrument.steps) > _MAX_STEPS:
        yield f"steps has more than {_MAX_STEPS} times"
    for time in instrument.steps:
        yield from _time_problems("a step", time)
        if time <= instrument.start:
            yield f"the step of {iso(time)} is not after start"
    if instrument.is_short:
        is_flat = instrument.wavelengths_nm.shape == (CHANNELS,)
        count = f"wavelengths_nm needs {CHANNELS} values, not {instrument.wavelengths_nm.size}"
        yield from filter(None, [instrument.channel_set().problem() if is_flat else count])
        return
    if instrument.bandpass_nm is not None and (cause := bandpass_problem(instrument.bandpass_nm)):
        yield cause
    grating, diffuser, table = instrument.grating, instrument.diffuser, instrument.goniometry
    positive: dict[str, tuple[Any, tuple[int, ...]]] = {
        "wavelengths_nm": (instrument.wavelengths_nm, (CHANNELS,)),
        "radiance_per_count": (instrument.radiance_per_count, (CHANNELS,)),
        "irradiance_per_count": (instrument.irradiance_per_count, (CHANNELS,)),
        "x12": (instrument.x12, ()),
        "x23": (instrument.x23, ()),
        "diffuser.lines_nm": (diffuser.lines_nm, (diffuser.lines_nm.size,)),
        "diffuser.reflectivity": (diffuser.reflectivity, (diffuser.lines_nm.size,)),
        "goniometry.factor": (table.factor, (table.zenith_deg.size, table.azimuth_deg.size)),
    }
    for name, (values, shape) in positive.items():
        if np.shape(values) != shape:
            yield f"{name} needs {' by '.join(map(str, shape))} values, not {np.size(values)}"
        if not np.all(np.isfinite(values) & (np.asarray(values) > 0)):
            yield f"{name} must be finite and above zero"
    if diffuser.lines_nm.size > _MAX_LINES:
        yield f"diffuser.lines_nm has more than {_MAX_LINES} lines"
    offsets = instrument.zero_offsets
    if offsets.shape != (4,) or not ((offsets >= 0) & (offsets <= COUNTER_MAX)).all():
        yield f"zero_offsets needs 4 values from 0 to {COUNTER_MAX}"
    axes: dict[str, tuple[Floats, int]] = {
        "wavelengths_nm": (instrument.wavelengths_nm, CHANNELS),
        "diffuser.lines_nm": (diffuser.lines_nm, 1),
        "goniometry.zenith_deg": (table.zenith_deg, 2),
        "goniometry.azimuth_deg": (table.azimuth_deg, 2),
    }
    for name, (axis, least) in axes.items():
        ascending = axis.ndim == 1 and np.isfinite(axis).all() and (np.diff(axis) > 0).all()
        if not ascending or axis.size < least:
            yield f"{name} needs at least {least} finite values in ascending order"
    if not np.isfinite([grating.a, grating.alpha, grating.beta]).all() or grating.alpha == 0:
        yield "grating: a, alpha and beta must be finite, and alpha not zero"
    if abs(grating.a) <= max(instrument.wavelengths_nm.max(), diffuser.lines_nm.max()):
        yield "grating.a must exceed every wavelength"
    if (positions := instrument.grating_positions) is not None:
        bounds = BOUNDS["grating"]
        outside = (positions < bounds.low) | (positions > bounds.high)
        if positions.shape != (CHANNELS,) or outside.any():
            yield f"grating.positions needs {CHANNELS} values from {bounds}, or nan for none"
    if instrument.nonlinearity:
        yield from _nonlinearity_problems(instrument.nonlinearity)


def _nonlinearity_problems(table: Nonlinearity) -> Iterator[str]:
    counts, (low, high) = table.net_counts, _NONLINEARITY_FACTORS
    usable = counts.ndim == 1 and 0 < counts.size <= _MAX_NONLINEARITY_POINTS
    if not (usable and np.isfinite(counts).all() and (np.diff(counts, prepend=0) > 0).all()):
        yield (
            f"nonlinearity.net_counts needs 1 to {_MAX_NONLINEARITY_POINTS:,} values above zero, "
            "in ascending order"
        )
    for name in ("range1", "range2", "range3"):
        if (factors := getattr(table, name)).shape != counts.shape:
            yield f"nonlinearity.{name} needs {counts.size} values, not {factors.size}"
        if not ((factors >= low) & (factors <= high)).all():
            yield f"nonlinearity.{name} needs factors from {low:g} to {high:g}; 1 means linear"
