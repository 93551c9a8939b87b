"""Selects the series of a latitude band and a quantity from zonal means.

The means come from the agencies' published files, or from the stream's own products.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sbuv.models import months, zones
from sbuv.models.errors import InputError
from sbuv.models.joint_drift.evidence import SOURCE_TITLES
from sbuv.models.ozone import RetrievalSettings
from sbuv.models.trend import record, screening, stream_products
from sbuv.models.trend.products import Products
from sbuv.models.trend.record import Part
from sbuv.models.trend.regression import Series
from sbuv.models.trend.selection import SelectedSeries, Selection, counted, listed
from sbuv.models.zones import Month
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import MMR_NAMES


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
        quantity, present = choice.quantity or "total_ozone", self.ozone_quantities()
        if quantity not in present:
            raise InputError(
                f"these files have no {quantity}; --quantity takes {', '.join(present)}"
            )
        if unknown := choice.where.keys() - {"file"}:
            raise InputError(f"--where: zonal mean files have no {min(unknown)}, only file")
        rows = [
            (source, month.time, month.values[quantity])
            for source, of_file in self.files.items()
            for month in of_file
            if quantity in month.values and choice.start <= month.time < choice.end
            if choice.where.get("file", source) == source
        ]
        if not rows:
            return SelectedSeries(choice.title(quantity), [])
        source, time, table = map(np.array, zip(*rows, strict=True))
        table, notes = table[:, np.isin(zones.CENTRES_DEG, choice.centres)], list[str]()
        for zone, values in zip(choice.centres, table.T, strict=True):
            if not choice.keep_suspect:
                values[:] = screening.without_fills(values, f"the zone at {zone:g}", True, notes)
        value = zones.area_mean(table, choice.centres)
        whole = ~np.isnan(value)
        if lacking := len(np.setdiff1d(time, time[whole])):
            notes.append(f"{counted(lacking, 'month')} left out, for want of data in a zone")
        source, time, value = source[whole], time[whole], value[whole]
        notes += _overlaps(source, time, value, choice.average)
        if not choice.keep_suspect:
            screening.require_one_unit(time, value, quantity, lambda row: str(source[row]))
        parts = [Part(record.joined([Series(time, value)]))] if len(time) else []
        return SelectedSeries(
            choice.title(quantity), parts, counted(len(set(source)), "file"), notes
        )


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


class StreamProducts:
    """The stream's own zonal means, with the joint drift fit applied."""

    def __init__(self, products: Products, settings: RetrievalSettings) -> None:
        self._products, self._instruments = products, products.instruments
        self._settings = settings
        self._parts: dict[tuple[str, bool], tuple[bytes, stream_products.Parts]] = {}
        self.notes = [
            f"{counted(len(one.replaced), 'day')} of {name} came from more than one folder, and "
            "the folder named last is used"
            for name, one in self._instruments.items()
            if one.replaced
        ]

    def ozone_quantities(self) -> list[str]:
        rows = [row for one in self._instruments.values() for row in one.means["ozone"].values()]
        return [name for name in ("total_ozone", *MMR_NAMES) if any(name in row for row in rows)]

    def gather(self, choice: Selection) -> SelectedSeries:
        """Return the daily means of the band, with one part for each instrument.

        The notes say which days are left out, and what measures each instrument's drift.
        """
        names = self._names(choice.where)
        has_albedos = any(self._instruments[name].means["albedos"] for name in names)
        quantity = choice.quantity or ("albedo_5" if has_albedos else "total_ozone")
        if quantity not in stream_products.QUANTITIES:
            raise InputError("--quantity takes albedo_1 to albedo_12, total_ozone, or mmr_P")
        made = {name: self._parts_of(name, quantity, choice.centres) for name in names}
        whole = {name: parts[quantity] for name, (parts, _) in made.items()}
        notes = [note for _, own in made.values() for note in own]
        notes += [f"{name} has no day with every zone" for name in names if not whole[name]]
        spans = {n: p.take(choice.spans(p.series.time)) for n, p in whole.items() if p}
        used = {
            name: _without_terms(p, choice.ignore)
            for name, p in spans.items()
            if len(p.series.time)
        }
        for name, part in used.items():
            days = self._instruments[name].days(
                "albedos" if quantity in stream_products.ALBEDOS else "ozone"
            )
            if lacking := int(choice.spans(days).sum()) - len(part.series.time):
                notes.append(f"{counted(lacking, 'day')} of {name} left out, for want of a zone")
            notes += self._drift_notes(name, part)
        if used and (widening := self._products.fit.widening) > 1:
            notes.append(
                "the sources of evidence of drift disagree, so the calibration's error is widened "
                f"{widening:.1f} times"
            )
        if len(used) > 1:
            notes.append(
                "the instruments are joined with no offsets between them; --where "
                f"instrument={next(iter(used))} takes one alone"
            )
        title = f"{choice.title(quantity)}, from {', '.join(used)}"
        return SelectedSeries(title, list(used.values()), "daily zonal means", notes, [])

    def _drift_notes(self, name: str, part: Part) -> list[str]:
        """Say what the correction of an instrument's drift rests on."""
        if part.error is None:
            return [f"{name} came as ozone, without albedos, so its drift is not in the error bar"]
        sources = {
            member.observation.source
            for block in self._products.fit.equations.blocks
            for member in block.members
            if member.evidence.instrument == name
        }
        if not sources:
            return [f"nothing measures the drift of {name}, so the error bar has all of its prior"]
        titles = ", ".join(title for source, title in SOURCE_TITLES.items() if source in sources)
        return [f"the drift of {name} is measured by {titles}"]

    def _names(self, where: Mapping[str, str]) -> list[str]:
        if unknown := where.keys() - {"instrument"}:
            raise InputError(
                f"--where: the stream's zonal means have no {min(unknown)}, only instrument"
            )
        names = [name for name in self._instruments if where.get("instrument", name) == name]
        if where and not names:
            raise InputError(f"--where: the instruments are {listed(self._instruments)}")
        return names

    def _parts_of(self, name: str, quantity: str, centres: Floats) -> stream_products.Parts:
        """One retrieval serves every quantity of a kind, so those of the last band are kept."""
        is_albedo, band = quantity in stream_products.ALBEDOS, centres.tobytes()
        if self._parts.get((name, is_albedo), (None,))[0] != band:
            if is_albedo:
                parts = stream_products.albedo_parts(self._products, name, centres)
            else:
                parts = stream_products.ozone_parts(self._products, name, centres, self._settings)
            self._parts[name, is_albedo] = band, parts
        return self._parts[name, is_albedo][1]


def _without_terms(part: Part, terms: Sequence[str]) -> Part:
    kept = {name: term for name, term in part.series.terms.items() if name not in terms}
    return replace(part, series=replace(part.series, terms=kept))
