"""Selects one series from a table: finds its column and rows, and notes what is left out."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from sbuv.models import flags
from sbuv.models.errors import InputError
from sbuv.models.trend import area_means, groups, record, screening
from sbuv.models.trend.record import Part
from sbuv.models.trend.regression import Series
from sbuv.models.trend.selection import SelectedSeries, Selection, counted, listed, unit_of
from sbuv.models.trend.table import TERMS, Column, Table
from sbuv.schemas.arrays import Floats

NO_QUANTITY = re.compile(
    r"unnamed.*|index|idx|row(_?(no|num|number|id))?|id|no|#|__index_level_.*"
    r"|(decimal_?|dec_?)?year|yr|month|mon|day|doy|day_of_year|hour|minute|second|date|time|datetime"
    r"|yyyymm(dd)?|m?jd|julian.*"
)
"""Matches the names of columns that hold a row number or a time, and not a measurement."""
_UNCERTAINTY = re.compile(
    r"(.*_)?(sigma|sd|se|sem|std|err|unc|std?_?dev|stderr|error|uncertainty)(_.*|o3)?([(\[].*)?"
)
_PUBLISHED = {"ozone": "dist", "daily_columno3": "daily_"}
"""The values of NASA's overpass files and of WOUDC's web export, with a column that marks each."""
_COUNT_OR_FLAG = re.compile(
    r"n|n_?(obs|days|points|samples)|count|(.*_)?(flags?|quality|qc|code)|orbit"
)


def gather(table: Table, choice: Selection, title: str) -> SelectedSeries:
    """Return the series that the user's options select from a table.

    The table must have only the rows that `choice.where` asks for.

    Rows that are flagged as bad, lack a value or repeat another row are left out, with a note.
    Raise `InputError` if the table holds several series, changes its unit, or has values that are
    not positive. `title` names the table in messages.
    """
    notes: list[str] = []
    if choice.layer:
        table, choice = _with_partial_column(table, choice)
    name = value_column(table, choice.column or choice.quantity, title)
    sigma_name = choice.uncertainty and column_named(table, choice.uncertainty, "--uncertainty")
    table = _in_band(table.take(choice.spans(table.time)), choice, notes)
    terms = [
        term
        for term in TERMS
        if term in table.columns.keys() - {name, *choice.ignore} and table.columns[term].is_numeric
    ]
    used = [name, *terms, *filter(None, [sigma_name])]
    table = _without_bad_quality(table.usable_in(used), notes)

    numbers = {one: numbers_of(table, one, one == name, choice, notes) for one in used}
    if sigma_name:
        numbers[sigma_name] = np.where(numbers[sigma_name] > 0, numbers[sigma_name], np.nan)
    complete = np.ones(len(table.time), dtype=bool)
    for one, values in numbers.items():
        if lacking := int((complete & np.isnan(values)).sum()):
            notes.append(f"{counted(lacking, 'row')} left out, because {one} is missing")
        complete &= ~np.isnan(values)
    # Of rows with the same time and value, keep the first in the order of the files.
    rows = np.flatnonzero(complete)
    latitude = area_means.latitudes(table) if choice.average else None
    if latitude is not None:
        rows = rows[area_means.in_whole_months(table.time[rows], latitude[rows], notes)]
    place = np.zeros(len(table.time)) if latitude is None else latitude
    pairs = np.column_stack([table.time, numbers[name], place])[rows]
    kept = np.sort(rows[np.unique(pairs, axis=0, return_index=True)[1]])
    if len(kept) < len(rows):
        notes.append(f"{counted(len(rows) - len(kept), 'row')} left out, because of exact repeats")
    table, numbers = table.take(kept), {one: values[kept] for one, values in numbers.items()}

    value, others = numbers[name], [one for one in table.columns if one not in used]
    if len(kept) and not choice.average:
        groups.require_one_series(table, value, others, title)
    if not (choice.keep_suspect or sigma_name):
        screening.require_one_unit(table.time, value, name, table.place)
    if (value <= 0).any():
        raise InputError(
            f"{table.place(int(np.argmax(value <= 0)))}: {name} is {value[value <= 0][0]:g}, but a "
            "trend in percent needs values above zero, not anomalies"
        )
    notes += _notes_on_unused_columns(table, others, sigma_name)
    sigma = numbers[sigma_name] if sigma_name else None
    area = None if latitude is None else area_means.weights(latitude[kept])
    found = Series(table.time, value, {term: numbers[term] for term in terms}, sigma, area)
    chosen = "".join(f", {key} = {wanted}" for key, wanted in choice.where.items())
    weights = f", weighted by {sigma_name}" if sigma_name else ""
    parts = [Part(record.joined([found]))] if len(kept) else []
    source = f"the column {name}{chosen}{weights}"
    return SelectedSeries(
        title + choice.season, parts, source, notes, table.rejections, unit_of(name)
    )


def column_named(table: Table, name: str, option: str) -> str:
    """Return the column that an option names. The option may omit a unit in brackets."""
    near = [one for one in table.columns if re.sub(r"_?[(\[].*", "", one) == name]
    if name in table.columns or len(near) == 1:
        return name if name in table.columns else near[0]
    raise InputError(f"{option}: there is no column {name}; there are {listed(table.columns)}")


def value_column(table: Table, named: str | None, title: str) -> str:
    """Return the column to fit: the one named, or `value`, or the only likely measurement."""
    if named:
        return column_named(table, named, "--column")
    if "value" in table.columns:
        return "value"
    ancillary = NO_QUANTITY, _UNCERTAINTY, _COUNT_OR_FLAG, groups.NAMES_A_SERIES
    numeric = [name for name, column in table.columns.items() if column.is_numeric]
    likely = [n for n in numeric if n not in TERMS and not any(p.fullmatch(n) for p in ancillary)]
    if len(likely) == 1:
        return likely[0]
    for name, beside in _PUBLISHED.items():
        if name in likely and any(one.startswith(beside) for one in table.columns):
            return name
    if not numeric:
        first = f"; the first fault is {table.rejections[0]}" if table.rejections else ""
        raise InputError(f"{title} has no column of numbers against its times{first}")
    raise InputError(
        f"{title} has no column named value; choose among {listed(likely or numeric)} with --column"
    )


def numbers_of(
    table: Table, name: str, positive: bool, choice: Selection, notes: list[str]
) -> Floats:
    """Return a column's numbers with NaN for fill values, and list those values in `notes`.

    `positive` says that real values of this column are above zero.
    """
    column = table.columns[name]
    if column.filled.any():
        which = listed(f"{cell} ({n}×)" for cell, n in Counter(column.cells[column.filled]).items())
        notes.append(f"{name}: left out as fill values: {which}")
    if choice.keep_suspect:
        return column.numbers
    return screening.without_fills(column.numbers, name, positive, notes)


def _with_partial_column(table: Table, choice: Selection) -> tuple[Table, Selection]:
    """Add the chosen partial column to a table of mixing ratios, and choose it."""
    name, weights = choice.terms([*table.columns], "the table has")
    table = table.usable_in([*weights])
    levels = [numbers_of(table, level, True, choice, []) for level in weights]
    column = np.array([*weights.values()]) @ np.array(levels)
    blank = np.full(len(column), "", dtype=object)
    others = {n: one for n, one in table.columns.items() if not n.startswith("mmr_")}
    columns = others | {name: Column(blank, column, blank != "", blank)}
    return replace(table, columns=columns), replace(choice, column=name)


def _in_band(table: Table, choice: Selection, notes: list[str]) -> Table:
    if choice.band is None:
        return table
    if "latitude" not in table.columns:
        notes.append("--south and --north are ignored, because the table has no latitude")
        return table
    latitude = table.columns["latitude"].numbers
    return table.take((latitude >= choice.band[0]) & (latitude <= choice.band[1]))


def _without_bad_quality(table: Table, notes: list[str]) -> Table:
    """Drop the rows flagged `bad_quality`, as rows of `sbuv run`'s own tables can be."""
    if (
        "flags" not in table.columns
        or not (bad := flags.excluded(table.columns["flags"].cells, flags.Use.MAPS_AND_MEANS)).any()
    ):
        return table
    notes.append(f"{counted(int(bad.sum()), 'row')} left out, because of the flag bad_quality")
    return table.take(~bad)


def _notes_on_unused_columns(table: Table, others: list[str], sigma_name: str | None) -> list[str]:
    notes = [f"columns that are not fitted: {listed(others)}"] if others else []
    uncertain = [
        one for one in others if _UNCERTAINTY.fullmatch(one) and table.columns[one].is_numeric
    ]
    if uncertain and not sigma_name:
        notes.append(
            f"the values are not weighted; to weight them, give --uncertainty {uncertain[0]}"
        )
    if repeats := len(table.time) - len(np.unique(table.time)):
        notes.append(f"{counted(repeats, 'row')} averaged with another of the same time")
    return notes
