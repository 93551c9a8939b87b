"""Selects the series of a band from a merged record, with the error of its calibration."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from sbuv.models import zones
from sbuv.models.errors import InputError
from sbuv.models.merging.record import Field, Record
from sbuv.models.trend import polar_caps
from sbuv.models.trend.record import JointError, Part
from sbuv.models.trend.regression import Series
from sbuv.models.trend.selection import SelectedSeries, Selection, counted, listed, unit_of
from sbuv.schemas.arrays import Floats


@dataclass
class Merged:
    """A merged record, just made or read from its file."""

    instruments: Sequence[str]
    quantities: Sequence[str]
    time: Floats
    """The mean time of the days behind each value, in ms, with shape (periods, 36)."""
    field_of: Callable[[str], Field]
    """Gives one of the quantities."""
    calibration_notes: list[str]
    period: str = "month"
    notes: list[str] = field(default_factory=list)

    def ozone_quantities(self) -> list[str]:
        return list(self.quantities)

    def gather(self, choice: Selection) -> SelectedSeries:
        """Return the area-weighted means of the band. A period needs data in every zone."""
        if choice.where:
            raise InputError(
                "--where: a merged record is one series; for one instrument, give its own input"
            )
        quantity, terms = choice.terms(self.quantities, "this record has")
        value, error = 0.0 * self.time[:, (band := zones.zone_of(choice.centres))], np.zeros(1)
        for name, weight in terms.items():
            one = self.field_of(name)
            value += weight * one.value[:, band]
            error = error + weight * one.value[:, band, None] * one.modes[:, band]
        lit = np.isfinite(self.time)
        dated = (np.nansum(self.time, axis=1) / np.maximum(lit.sum(axis=1), 1)).astype(np.int64)
        rows, notes = choice.spans(dated) & lit.any(axis=1), list[str]()
        kept = polar_caps.observed(np.isfinite(value[rows]), dated[rows], choice.centres, notes)
        centres = choice.centres[kept]
        time, mean = (zones.area_mean(one[:, kept], centres) for one in (self.time[:, band], value))
        if lacking := int((rows & np.isnan(mean)).sum()):
            notes.append(f"{counted(lacking, self.period)} left out, for want of a zone")
        rows &= np.isfinite(mean)
        modes = zones.area_mean(error[rows][:, kept].swapaxes(1, 2), centres)
        series = Series(np.rint(time[rows]).astype(np.int64), mean[rows])
        parts = [Part(series, JointError.of_modes(modes) if modes.any() else None)]
        return SelectedSeries(
            f"{choice.title(quantity)}, from {listed(self.instruments)}",
            parts if rows.any() else [],
            "merged zonal means",
            notes + self.calibration_notes,
            unit=unit_of(quantity),
        )


def offset_notes(record: Record) -> list[str]:
    """Say which instruments get offsets, and which offsets nothing measures."""
    names = [record.instruments[at].name for at in record.adjusted]
    notes = [
        f"the offsets and drifts of {listed(names)} are fitted from overlaps, by zone and level, "
        "and their errors are in the error bar"
    ] * bool(names)
    if len(groups := record.untied()) > 1:
        notes.append(
            f"no overlap ties {' to '.join(' + '.join(group) for group in groups)}, so the offset "
            "between them is unknown, and the error bar is wide"
        )
    return notes
