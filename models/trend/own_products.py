"""Selects the series of a band and a quantity from the stream's own zonal means."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from sbuv.models import months, zones
from sbuv.models.errors import InputError
from sbuv.models.joint_drift.evidence import SOURCE_TITLES
from sbuv.models.merging.record import Record
from sbuv.models.ozone import RetrievalSettings
from sbuv.models.trend import albedo_series, merged_series, ozone_means, polar_caps
from sbuv.models.trend.daily_means import OZONE
from sbuv.models.trend.merged_series import Merged
from sbuv.models.trend.products import Products
from sbuv.models.trend.record import Part
from sbuv.models.trend.selection import SelectedSeries, Selection, counted, listed, unit_of

_LEAST_MONTHS = 18  # a shorter span may have to be fitted by days, so its days are kept apart


class StreamProducts:
    """The stream's own zonal means, with the joint drift fit applied."""

    def __init__(self, products: Products, settings: RetrievalSettings) -> None:
        self._products, self._instruments = products, products.instruments
        self._settings = settings
        self._albedos: dict[str, tuple[bytes, albedo_series.Parts]] = {}
        self._merged = cache(self._merge)
        self.notes = replaced_days(products)

    def ozone_quantities(self) -> list[str]:
        every = [one.ozone.values for one in self._instruments.values()]
        return [
            name for name in OZONE if any((one.get(name, np.zeros(0)) > 0).any() for one in every)
        ]

    def gather(self, choice: Selection) -> SelectedSeries:
        """Return the means of the band, with notes on what is left out and on the drift."""
        names = self._names(choice.where)
        has_albedos = any(len(self._instruments[name].albedos) for name in names)
        default = "albedo_5" if has_albedos and not choice.layer else "total_ozone"
        quantity = choice.quantity or default
        if quantity in albedo_series.ALBEDOS:
            return self._of_albedos(names, quantity, choice)
        if quantity not in OZONE:
            raise InputError("--quantity takes albedo_1 to albedo_12, total_ozone, or mmr_P")
        merged = self._merged(tuple(names), choice.start, choice.end)
        if not merged or not (choice.layer or quantity in merged.quantities):
            return SelectedSeries(choice.title(quantity), [])
        found = merged.gather(replace(choice, where={}))
        days = np.unique(np.concatenate([self._instruments[name].ozone.noon for name in names]))
        return replace(
            found, used="daily zonal means", days=days if merged.period == "month" else None
        )

    def _merge(self, names: tuple[str, ...], start: float, end: float) -> Merged | None:
        """Merge whole lives, since an overlap outside the span still gives an offset."""
        days = {name: self._instruments[name].ozone.noon for name in names}
        within = {name: noon[(start <= noon) & (noon < end)] for name, noon in days.items()}
        spanned = {month for noon in within.values() for month in months.month_of(noon).tolist()}
        by_month = len(spanned) >= _LEAST_MONTHS
        made = (
            ozone_means.of_instrument(self._products, name, noon, self._settings, by_month)
            for name, noon in (days if by_month else within).items()
        )
        if not (means := [one for one in made if one]):
            return None
        record = Record(means)
        used = [one.name for one in record.instruments]
        notes = drift_notes(self._products, used)
        return Merged(
            used,
            record.quantities,
            record.time,
            cache(record.field),
            notes + merged_series.offset_notes(record),
            "month" if by_month else "day",
        )

    def _of_albedos(self, names: Sequence[str], quantity: str, choice: Selection) -> SelectedSeries:
        """Return the daily means of the band, with one part for each instrument."""
        notes: list[str] = []
        every = [self._instruments[name].albedos for name in names]
        band = zones.zone_of(choice.centres)
        days = [one.noon[choice.spans(one.noon)] for one in every]
        lit = [
            one.grid([quantity], noon, band)[0] > 0 for one, noon in zip(every, days, strict=True)
        ]
        kept = polar_caps.observed(np.vstack(lit), np.concatenate(days), choice.centres, notes)
        centres = choice.centres[kept]
        used = {}
        for name, albedos in zip(names, every, strict=True):
            # One fit of the forward model serves every channel, so the last band's is kept.
            if self._albedos.get(name, (None,))[0] != centres.tobytes():
                made = albedo_series.parts(self._products, name, centres)
                self._albedos[name] = centres.tobytes(), made
            parts, own = self._albedos[name][1]
            notes += own
            if not (part := parts[quantity]):
                notes.append(f"{name} has no day with every zone")
            elif (within := choice.spans(part.series.time)).any():
                used[name] = _without_terms(part.take(within), choice.ignore)
                if lacking := int(choice.spans(albedos.noon).sum() - within.sum()):
                    notes.append(
                        f"{counted(lacking, 'day')} of {name} left out, for want of a zone"
                    )
        notes += drift_notes(self._products, list(used))
        if len(used) > 1:
            notes.append(
                "the instruments are joined with no offsets between them; --where "
                f"instrument={next(iter(used))} takes one alone"
            )
        title = f"{choice.title(quantity)}, from {', '.join(used)}"
        parts_used = list(used.values())
        return SelectedSeries(title, parts_used, "daily zonal means", notes, unit=unit_of(quantity))

    def _names(self, where: Mapping[str, str]) -> list[str]:
        if unknown := where.keys() - {"instrument"}:
            raise InputError(
                f"--where: the stream's zonal means have no {min(unknown)}, only instrument"
            )
        names = [name for name in self._instruments if where.get("instrument", name) == name]
        if where and not names:
            raise InputError(f"--where: the instruments are {listed(self._instruments)}")
        return names


def replaced_days(products: Products) -> list[str]:
    """Return a note for each instrument that has a day in several folders."""
    return [
        f"{counted(one.replaced, 'day')} of {name} came from more than one folder, and the folder "
        "named last is used"
        for name, one in products.instruments.items()
        if one.replaced
    ]


def drift_notes(products: Products, names: Sequence[str]) -> list[str]:
    """Say what the correction of each instrument's drift rests on."""
    notes, fitted = [], False
    for name in names:
        if not len(products.instruments[name].albedos):
            rest = "has only a prior" if len(names) > 1 else "is not in the error bar"
            notes.append(f"{name} came as ozone, without albedos, so its drift {rest}")
        elif sources := products.sources(name):
            titles = ", ".join(title for one, title in SOURCE_TITLES.items() if one in sources)
            notes.append(f"the drift of {name} is measured by {titles}")
            fitted = True
        else:
            notes.append(
                f"nothing measures the drift of {name}, so the error bar has all of its prior"
            )
    if fitted and (widening := products.fit.widening) > 1:
        notes.append(
            "the sources of evidence of drift disagree, so the calibration's error is widened "
            f"{widening:.1f} times"
        )
    return notes


def _without_terms(part: Part, terms: Sequence[str]) -> Part:
    kept = {name: term for name, term in part.series.terms.items() if name not in terms}
    return replace(part, series=replace(part.series, terms=kept))
