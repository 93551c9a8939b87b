"""Keeps the data that are plotted for one instrument, in a form that stays small over years."""

from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.schemas import checks
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.codec import Record
from sbuv.schemas.conventions import to_datetime
from sbuv.schemas.drift import JointDrift
from sbuv.schemas.operations import FAMILIES
from sbuv.schemas.products import (
    Analysis,
    Calibration,
    DailyMap,
    DriftLine,
    FlightCorrection,
    Housekeeping,
    LampCheck,
    OzoneHole,
    RatioTable,
    SelfCalibration,
    ZonalMeans,
    mapped_fields,
    schema_name,
)
from sbuv.streams.plots import hole_plots, residual_plots

PLOTTED_RECORDS = (
    *(Calibration, RatioTable, LampCheck, FlightCorrection, DriftLine, SelfCalibration),
    *(JointDrift, Analysis, DailyMap, OzoneHole, Housekeeping, ZonalMeans),
)
"""The types of record that a `History` takes."""
_Replaceable = RatioTable | DriftLine | JointDrift | Analysis
HOUSEKEEPING_SCANS = 3_000
"""How many of the latest scans are plotted. This is about a month of one station's passes."""
ELECTRONICS = tuple(
    name
    for family, names in FAMILIES.items()
    if family.startswith(("offset", "x"))
    for name in names
)
"""The names of the four zero offsets, then X12, then X23 for each channel."""


@dataclass
class History:
    """The plotted data of one instrument. Records may be added in any order, and more than once."""

    rows: "array[float]" = field(default_factory=lambda: array("d"))
    """A row for each calibration: its time, then `ELECTRONICS`; NaN for a preflight value."""
    solar: dict[int, tuple[int, Floats]] = field(default_factory=dict)
    """By the time of a solar scan, the time and irradiance of the first calibration to use it."""
    ratio_table: RatioTable | None = None
    lamp: dict[int, LampCheck] = field(default_factory=dict)
    finals: dict[str, FlightCorrection] = field(default_factory=dict)
    """The final correction of each SSBUV flight."""
    drift: DriftLine | None = None
    joint_drift: JointDrift | None = None
    selfcal: dict[int, SelfCalibration] = field(default_factory=dict)
    """The self-calibration of each year."""
    window: dict[str, Analysis] = field(default_factory=dict)
    """The analyses of the latest window that has a map, by hemisphere."""
    days: dict[int, DailyMap] = field(default_factory=dict)
    """The global maps of the latest two dates."""
    caps: dict[int, tuple[int, dict[str, str]]] = field(default_factory=dict)
    """The revision and the packed polar caps of many more dates."""
    holes: dict[tuple[int, str], OzoneHole] = field(default_factory=dict)
    """The ozone hole, by date and hemisphere."""
    housekeeping: dict[int, Housekeeping] = field(default_factory=dict)
    """The housekeeping of the latest scans, by time."""
    alert_scans: dict[int, Housekeeping] = field(default_factory=dict)
    """The housekeeping about the time of alerts, however old. Only the report fills this."""
    gratings: tuple[Ints, Floats] | None = None
    """The times and grating positions of scans. No topic of results has them, so only a report."""
    track: Floats | None = None
    """The places of the last day's scans, from `ground_track`. Only the report fills this."""
    residuals: dict[int, Floats] = field(default_factory=dict)
    """The mean residuals of each day, from the zonal means that were added last."""
    additions: Counter[str] = field(default_factory=Counter)
    """How many records of each type have been added. A change means that a plot is out of date."""

    def add(self, record: Record) -> None:
        """Keep what the plots need from a record, and ignore a record that they do not need."""
        match record:
            case Calibration() if record.cause not in (
                "preflight",
                "lamp",
                "drift",
                "selfcal",
                "joint_drift",
            ):
                estimates = (*record.offsets, record.x12, *record.x23)
                values = (np.nan if one.as_of is None else one.value for one in estimates)
                self.rows.extend([record.time, *values])
                self._add_solar(record)
            case RatioTable() if record.cells and not _older(record, self.ratio_table):
                self.ratio_table = record
            case LampCheck():
                self.lamp[record.time] = record
            case FlightCorrection(final=True):
                self.finals[record.flight] = record
            case DriftLine() if not _older(record, self.drift):
                self.drift = record
            case JointDrift() if not _older(record, self.joint_drift):
                self.joint_drift = record
            case SelfCalibration():
                self.selfcal[to_datetime(record.time).year] = record
            case Analysis() if mapped_fields(record):
                self._add_maps(record)
            case DailyMap() if record.fields:
                self._add_day(record)
            case OzoneHole() if not checks.problem(record):
                key = record.time, record.hemisphere
                if self.holes.get(key, record).revision <= record.revision:
                    self.holes[key] = record
            case ZonalMeans() if (by_band := residual_plots.by_band(record)) is not None:
                self.residuals[record.time] = by_band
            case Housekeeping():
                self.housekeeping[record.time] = record
                if len(self.housekeeping) > 2 * HOUSEKEEPING_SCANS:
                    self.housekeeping = {one.time: one for one in self.latest_housekeeping()}
            case _:
                return
        self.additions[schema_name(type(record))] += 1

    def copy(self) -> "History":
        """Return a copy that does not change when more records are added to this history."""
        return replace(
            self,
            rows=self.rows[:],
            solar={**self.solar},
            lamp={**self.lamp},
            finals={**self.finals},
            selfcal={**self.selfcal},
            window={**self.window},
            days={**self.days},
            caps={**self.caps},
            holes={**self.holes},
            housekeeping={**self.housekeeping},
            alert_scans={**self.alert_scans},
            residuals={**self.residuals},
            additions=self.additions.copy(),
        )

    def checks(self) -> list[LampCheck]:
        """Return the lamp checks in time order."""
        return [self.lamp[time] for time in sorted(self.lamp)]

    def daily_map(self) -> DailyMap | None:
        """Return the latest date's map, or the one before if that covers twice as much."""
        covered = {date: one.fields[0].valid.sum() for date, one in self.days.items()}
        full = [date for date in covered if 2 * covered[date] >= max(covered.values())]
        return self.days[max(full)] if full else None

    def latest_housekeeping(self) -> list[Housekeeping]:
        return [self.housekeeping[time] for time in sorted(self.housekeeping)[-HOUSEKEEPING_SCANS:]]

    def plotted_housekeeping(self) -> list[Housekeeping]:
        """Return the latest scans and those about alerts, in time order."""
        scans = self.alert_scans | {one.time: one for one in self.latest_housekeeping()}
        return [scans[time] for time in sorted(scans)]

    def latest(self) -> dict[str, float]:
        """Return the offsets and ratios of the calibration that was added last, by name."""
        last = self.rows[-len(ELECTRONICS) :] or [np.nan] * len(ELECTRONICS)
        return dict(zip(ELECTRONICS, last, strict=True))

    def has(self, names: Sequence[str]) -> bool:
        """Return whether any of these has an in-flight value in the calibration added last."""
        return not np.isnan([self.latest()[name] for name in names]).all()

    def series(self, name: str) -> tuple[Ints, Floats]:
        """Return all the times and values of one of `ELECTRONICS`, in time order."""
        table = np.frombuffer(self.rows).reshape(-1, 1 + len(ELECTRONICS))
        values = table[:, 1 + ELECTRONICS.index(name)]
        rows = np.flatnonzero(~np.isnan(values))[::-1]
        times, last = np.unique(table[rows, 0].astype(np.int64), return_index=True)
        return times, values[rows[last]]

    def _add_solar(self, calibration: Calibration) -> None:
        if (time := calibration.solar_time) is None:
            return
        if time not in self.solar or calibration.time <= self.solar[time][0]:
            self.solar[time] = calibration.time, calibration.irradiance

    def _add_day(self, day: DailyMap) -> None:
        if self.days.get(day.time, day).revision <= day.revision:
            days = self.days | {day.time: day}
            self.days = {date: days[date] for date in sorted(days)[-2:]}
        if self.caps.get(day.time, (0,))[0] <= day.revision and (caps := hole_plots.packed(day)):
            self.caps[day.time] = day.revision, caps
            if len(self.caps) > hole_plots.MOST_DAYS:
                del self.caps[min(self.caps)]

    def _add_maps(self, analysis: Analysis) -> None:
        if any(_older(analysis, held) for held in self.window.values()):
            return
        self.window = {side: one for side, one in self.window.items() if one.time == analysis.time}
        held = self.window.get(analysis.hemisphere)
        if held is None or held.revision <= analysis.revision:
            self.window[analysis.hemisphere] = analysis


def _older(record: _Replaceable, held: _Replaceable | None) -> bool:
    return held is not None and record.time < held.time
