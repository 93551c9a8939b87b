"""What a source of zonal means offers, and the series of the agencies' published files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sbuv.models import months, zones
from sbuv.models.errors import InputError
from sbuv.models.trend import polar_caps, record, screening
from sbuv.models.trend.record import Part
from sbuv.models.trend.regression import Series
from sbuv.models.trend.selection import SelectedSeries, Selection, counted, listed, unit_of
from sbuv.models.zones import Month
from sbuv.schemas.arrays import Floats, Ints


class Zonal(Protocol):
    """A source of zonal means, from which the series of any band can be taken."""

    notes: list[str]
    """Notes on the input as a whole."""

    def ozone_quantities(self) -> list[str]:
        """Return the names of the ozone quantities that have data, such as `total_ozone`."""

    def gather(self, choice: Selection) -> SelectedSeries:
        """Return the series of the chosen quantity, band and span of time."""


@dataclass
class Published:
    """The monthly files of NASA, NOAA and ESA."""

    files: Mapping[str, list[Month]]
    notes: list[str] = field(default_factory=list)

    def ozone_quantities(self) -> list[str]:
        every = (month for of_file in self.files.values() for month in of_file)
        return list(dict.fromkeys(name for month in every for name in month.values))

    def gather(self, choice: Selection) -> SelectedSeries:
        """Return the area-weighted monthly means of the band. A month needs data in every zone."""
        quantity, terms = choice.terms(self.ozone_quantities(), "these files have")
        if unknown := choice.where.keys() - {"file"}:
            raise InputError(f"--where: zonal mean files have no {min(unknown)}, only file")
        rows = [
            (source, month.time, sum(share * month.values[n] for n, share in terms.items()))
            for source, of_file in self.files.items()
            for month in of_file
            if terms.keys() <= month.values.keys()
            if choice.where.get("file", source) == source
        ]
        if not rows:
            return SelectedSeries(choice.title(quantity), [])
        source, time, table = map(np.array, zip(*rows, strict=True))
        source, time, table = (one[choice.spans(time)] for one in (source, time, table))
        table, notes = table[:, zones.zone_of(choice.centres)], list[str]()
        for zone, values in zip(choice.centres, table.T, strict=True):
            if not choice.keep_suspect:
                values[:] = screening.without_fills(values, f"the zone at {zone:g}", True, notes)
        kept = polar_caps.observed(np.isfinite(table), time, choice.centres, notes)
        value = zones.area_mean(table[:, kept], choice.centres[kept])
        whole = ~np.isnan(value)
        if lacking := len(np.setdiff1d(time, time[whole])):
            notes.append(f"{counted(lacking, 'month')} left out, for want of data in a zone")
        source, time, value = source[whole], time[whole], value[whole]
        notes += _overlaps(source, time, value, choice.average)
        if not choice.keep_suspect:
            screening.require_one_unit(time, value, quantity, lambda row: str(source[row]))
        parts = [Part(record.joined([Series(time, value)]))] if len(time) else []
        used = counted(len(set(source)), "file")
        return SelectedSeries(choice.title(quantity), parts, used, notes, unit=unit_of(quantity))


def _overlaps(source: NDArray[np.str_], time: Ints, value: Floats, average: bool) -> list[str]:
    """Return a note on months that several files have.

    Raise `InputError` if the files disagree on them, unless the user has asked for their `average`.
    """
    order = np.argsort(time, kind="stable")
    again = np.flatnonzero(np.diff(time[order]) == 0)
    if not len(again):
        return []
    files = listed(dict.fromkeys(source[order[np.concatenate([again, again + 1])]].tolist()))
    span = " to ".join(map(months.name_of, months.month_of(time[order[again[[0, -1]]]])))
    what = f"{counted(len(np.unique(time[order[again]])), 'month')} ({span})"
    if (value[order[again]] == value[order[again + 1]]).all():
        return [f"{what} are repeated, with the same values, in {files}"]
    if not average:
        raise InputError(
            f"the files overlap, with different values for {what}: {files}. Name only one record, "
            "or choose with --where file=NAME, --from or --to, or take their mean with --average"
        )
    return [f"{what} are the mean of files that overlap: {files}"]
