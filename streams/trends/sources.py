"""Whatever was named on the command line, as the parts of one record."""

import csv
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sbuv.models.trend import record, zones
from sbuv.models.trend.record import Part
from sbuv.models.trend.regression import Series
from sbuv.schemas import topics
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import Rejection
from sbuv.streams.broker import admin, reading
from sbuv.streams.errors import InputError
from sbuv.streams.output import cells, tables
from sbuv.streams.output.results import Results
from sbuv.streams.readers import files, series, zonal_files
from sbuv.streams.readers.source import InputFile
from sbuv.streams.settings import Settings
from sbuv.streams.trends import own


@dataclass(frozen=True)
class Choice:
    """What to take of zonal means."""

    quantity: str | None
    south: float
    north: float

    def title(self, quantity: str) -> str:
        return f"{quantity}, latitudes {self.south:g} to {self.north:g}"


@dataclass
class Gathered:
    title: str
    parts: list[Part]
    notes: list[str] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)


def from_paths(paths: Sequence[Path], choice: Choice, settings: Settings) -> Gathered:
    if all((path / "format.txt").is_file() for path in paths):
        return _from_folders(paths, choice, settings)
    found = files.find(paths, settings.input)
    months = {file: zonal_files.read(file) for file in found}
    if any(months.values()):
        if strays := [file for file in found if file.named and not months[file]]:
            raise InputError(f"{strays[0].source}: not zonal means, as the other files are")
        return _from_months([one for each in months.values() for one in each or ()], choice)
    if len(found) != 1:
        raise InputError("name one series, or zonal mean files, or output folders")
    if choice.quantity:
        raise InputError("--quantity picks from zonal means; a series has only its value")
    read = series.read(found[0])
    value = read.numbers.pop("value")
    terms = {name: term for name, term in read.numbers.items() if not np.isnan(term).all()}
    whole = ~np.isnan(np.sum([value, *terms.values()], axis=0))
    part = _only(Part(Series(read.time, value, terms)), whole)
    notes = [f"{lacking} rows lack a value or a term"] if (lacking := int((~whole).sum())) else []
    return Gathered(found[0].source, [Part(record.joined([part.series]))], notes, read.rejections)


def from_topics(choice: Choice, settings: Settings) -> Gathered:
    """By way of the tables that a run would write, so that both give the same."""
    results = Results()
    with admin.consumer(settings) as kafka, tempfile.TemporaryDirectory() as scratch:
        for topic in (topics.ZONAL_MEANS, topics.CORRECTIONS):
            for one in dict(reading.records(kafka, topic.name(settings.prefix))).values():
                results.add(one)
        for table in tables.TABLES:
            if table.name in own.TABLES:
                cells.write_table(Path(scratch, table.name), table.columns, table.rows(results))
        return _from_folders([Path(scratch)], choice, settings)


def between(gathered: Gathered, start: float, end: float) -> None:
    spans = (
        _only(one, (one.series.time >= start) & (one.series.time < end)) for one in gathered.parts
    )
    gathered.parts = [part for part in spans if len(part.series.time)]


def add_predictors(gathered: Gathered, file: InputFile) -> None:
    """Values that the predictors do not cover are left out, and counted."""
    read = series.read(file, series.PREDICTORS)
    gathered.rejections += read.rejections
    if not len(read.time) or not read.numbers:
        raise InputError(f"{file.source}: no usable predictors")
    order, parts, lacking = np.argsort(read.time, kind="stable"), [], 0
    for part in gathered.parts:
        terms = {
            n: _at(part.series.time, read.time[order], v[order]) for n, v in read.numbers.items()
        }
        covered = ~np.isnan(np.sum(list(terms.values()), axis=0))
        extended = replace(part.series, terms={**part.series.terms, **terms})
        parts.append(_only(replace(part, series=extended), covered))
        lacking += int((~covered).sum())
    gathered.parts = [part for part in parts if len(part.series.time)]
    if lacking:
        gathered.notes.append(f"{lacking} values are left out, for want of predictors")


def _at(wanted: Ints, time: Ints, values: Floats) -> Floats:
    """Monthly predictors hold for their month. Others are interpolated."""
    months, asked = (t.astype("datetime64[ms]").astype("datetime64[M]") for t in (time, wanted))
    if len(np.unique(months)) == len(time) and np.median(np.diff(time, prepend=0)) <= 31 * DAY_MS:
        place = np.minimum(np.searchsorted(months, asked), len(time) - 1)
        return np.where(months[place] == asked, values[place], np.nan)
    return np.asarray(np.interp(wanted, time, values, np.nan, np.nan))


def _only(part: Part, keep: Bools) -> Part:
    one, error = part.series, part.error
    kept = Series(one.time[keep], one.value[keep], {n: term[keep] for n, term in one.terms.items()})
    return Part(kept, error and replace(error, sensitivity=error.sensitivity[keep]))


def _from_months(months: list[zonal_files.Month], choice: Choice) -> Gathered:
    present = dict.fromkeys(name for month in months for name in month.values)
    quantity = choice.quantity or "total_ozone"
    if quantity not in present:
        raise InputError(f"these files have no {quantity}; --quantity takes {', '.join(present)}")
    months = [month for month in months if quantity in month.values]
    centres = zones.within(choice.south, choice.north)
    table = np.array([month.values[quantity] for month in months])
    values = zones.area_mean(table[:, np.isin(zones.CENTRES_DEG, centres)], centres)
    whole = Part(Series(np.array([month.time for month in months]), values))
    kept = _only(whole, ~np.isnan(values)).series
    notes = [f"{lacking} months lack a zone"] if (lacking := len(values) - len(kept.time)) else []
    return Gathered(choice.title(quantity), [Part(record.joined([kept]))], notes)


def _from_folders(folders: Sequence[Path], choice: Choice, settings: Settings) -> Gathered:
    try:
        instruments = own.read(folders)
        has_albedos = any(one.means["albedos"] for one in instruments.values())
        quantity = choice.quantity or ("albedo_5" if has_albedos else "total_ozone")
        if quantity not in own.QUANTITIES:
            raise InputError("--quantity takes albedo_1 to albedo_12, total_ozone, or mmr_P")
        centres = zones.within(choice.south, choice.north)
        parts = {
            n: own.part(one, quantity, centres, settings.retrieval)
            for n, one in instruments.items()
        }
    except (KeyError, ValueError, TypeError, IndexError, csv.Error) as error:
        raise InputError(
            f"{folders[0]}: its tables are not as `sbuv run` writes them: {error!r}"
        ) from None
    used = {name: part for name, part in parts.items() if part}
    notes = [f"{name} has no day with every zone" for name in parts if name not in used]
    notes += [
        f"{name} has no SSBUV fit for this, so its drift is not in the error bar"
        for name, part in used.items()
        if part.error is None
    ]
    uncovered = max(
        (part.error.uncovered for part in used.values() if part.error), key=abs, default=0
    )
    if abs(uncovered) >= 0.05:
        notes.append(
            f"1% of drift in the channels that SSBUV does not cover would move this by "
            f"{uncovered:+.1f}%, and their drift is not in the error bar"
        )
    return Gathered(f"{choice.title(quantity)}, from {', '.join(used)}", list(used.values()), notes)
