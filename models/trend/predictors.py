"""Screens a table of predictors, such as the solar flux or the QBO, and adds them to a series."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sbuv.models import months
from sbuv.models.errors import InputError
from sbuv.models.trend import bad_values, collinearity, from_tables, screening
from sbuv.models.trend.collinearity import PredictorProblem
from sbuv.models.trend.selection import SelectedSeries, Selection, counted, listed
from sbuv.models.trend.shapes import Shape
from sbuv.models.trend.table import TERMS, Table
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import iso
from sbuv.schemas.products import Rejection

# The names that the package lotus-regression gives to trend terms in its predictor files.
_TREND_TERM = re.compile(r"linear_(pre|post)|(pre|post)_const|gap_(cons|linear)|constant")
_MIN_VALUES_IN_OTHER_UNIT = 5


@dataclass(frozen=True)
class Predictors:
    """The monthly means of the predictors in one file."""

    source: str
    month: Ints
    values: dict[str, Floats]
    """For each predictor, its mean in each of `month`, or NaN where it has no value."""
    notes: list[str]
    rejections: list[Rejection]

    def at(self, name: str, month: Ints) -> Floats:
        """Return a predictor's values in these months, with NaN where it does not cover them.

        Values are interpolated linearly across a gap of up to 1.5 times the table's usual step.
        This lets a quarterly or yearly table serve a monthly series.
        """
        values, step = self.values[name], _usual_step(self.month)
        after = np.minimum(np.searchsorted(self.month, month), len(self.month) - 1)
        near = self.month[after] - self.month[np.maximum(after - 1, 0)] <= 1.5 * step
        between = np.interp(month, self.month, values, np.nan, np.nan)
        return np.where(self.month[after] == month, values[after], np.where(near, between, np.nan))


def monthly(table: Table, source: str, choice: Selection) -> Predictors:
    """Screen the chosen predictors of the table named `source`, and average them by month."""
    notes: list[str] = []
    names = _names(table, choice, notes)
    table = table.usable_in(names)
    if not len(table.time) or not names:
        raise InputError(f"{source}: no usable predictors")
    month, place = np.unique(months.month_of(table.time), return_inverse=True)
    values = {}
    for name in names:
        numbers = from_tables.numbers_of(table, name, False, choice, notes)
        _require_one_series(table, name, numbers)
        found = None if choice.keep_suspect else bad_values.other_unit(numbers)
        if found and found.where.sum() >= _MIN_VALUES_IN_OTHER_UNIT:
            raise InputError(
                screening.outlier_message(table.time, numbers, found, name, table.place)
            )
        counts = np.bincount(place, ~np.isnan(numbers))
        values[name] = np.bincount(place, np.nan_to_num(numbers)) / np.where(counts, counts, np.nan)
    return Predictors(source, month, values, notes, table.rejections)


def together(parts: Sequence[Predictors]) -> Predictors:
    """Join the predictors of several files, which may have different months."""
    names = Counter(name for one in parts for name in one.values)
    source = listed(one.source for one in parts)
    if twice := [name for name, count in names.items() if count > 1]:
        raise InputError(f"{source}: two of them have a predictor {twice[0]}; rename one")
    month = np.arange(min(one.month[0] for one in parts), max(one.month[-1] for one in parts) + 1)
    values = {name: one.at(name, month) for one in parts for name in one.values}
    notes = [note for one in parts for note in one.notes]
    return Predictors(source, month, values, notes, [r for one in parts for r in one.rejections])


def add(selected: SelectedSeries, predictors: Predictors, choice: Selection, shape: Shape) -> None:
    """Add the predictors to a series as regression terms, in place.

    Months that the predictors do not cover are left out, and a note counts them. Unless `--use`
    names the predictors, one that only repeats other terms is left out too, and a doubtful one
    raises `InputError`.
    """
    if not selected.parts:
        return
    month = np.unique(months.month_of(np.concatenate([p.series.time for p in selected.parts])))
    for_months = predictors.at if choice.months else partial(_for_months, predictors)
    values = {name: for_months(name, month) for name in predictors.values}
    for name in [name for name, one in values.items() if np.isnan(one).all()]:
        if len(values) == 1 or name in choice.use:
            raise InputError(
                f"{predictors.source}: {name} has no value in the months of the series"
            )
        selected.notes.append(f"the predictor {name} is left out: it has no value in these months")
        del values[name]
    # Leave out one predictor at a time, because dropping one can bring back months that it lacked.
    while (covered := ~np.isnan(sum(values.values(), 0.0 * month))).any() and not choice.use:
        terms = {name: one[covered] for name, one in values.items()}
        found = collinearity.predictor_problems(months.middle_of(month[covered]), terms, shape)
        if not found:
            break
        name = next((name for name, one in found.items() if one.certain), next(iter(found)))
        selected.notes.append(_note_or_refuse(name, found[name], predictors.source))
        del values[name]
    if len(lacking := month[~covered]):
        names = listed(name for name, one in values.items() if np.isnan(one).any())
        span = " to ".join(dict.fromkeys(map(months.name_of, lacking[[0, -1]])))
        selected.notes.append(
            f"{counted(len(lacking), 'month')} left out ({span}), for want of {names}"
        )
    parts = []
    for part in selected.parts:
        place = np.searchsorted(month, months.month_of(part.series.time))
        terms = {**part.series.terms, **{name: one[place] for name, one in values.items()}}
        parts.append(replace(part, series=replace(part.series, terms=terms)).take(covered[place]))
    selected.parts = [part for part in parts if len(part.series.time)]


def _names(table: Table, choice: Selection, notes: list[str]) -> list[str]:
    """Return the columns to use as predictors, and note why any others are not used."""
    if choice.use:
        return [from_tables.column_named(table, name, "--use") for name in choice.use]
    ignored = [
        from_tables.column_named(table, n, "--ignore") for n in choice.ignore if n not in TERMS
    ]
    names = []
    for name, column in table.columns.items():
        if name in (*ignored, *choice.ignore):
            continue
        if not column.is_numeric:
            notes.append(f"the column {name} is no predictor: it holds no numbers")
        elif from_tables.NO_QUANTITY.fullmatch(name) and _is_index_or_time(table, column.numbers):
            notes.append(f"the column {name} is no predictor: it is an index or a time")
        elif _TREND_TERM.fullmatch(name):
            notes.append(f"the column {name} is no predictor: it is a trend term; see --model")
        else:
            names.append(name)
    return names


def _is_index_or_time(table: Table, numbers: Floats) -> bool:
    """Return whether a column holds only whole numbers, or never falls with time.

    Its name is not enough to decide, because a column named `index` may be a climate index.
    """
    in_order = numbers[np.argsort(table.time, kind="stable")]
    return bool((numbers == np.rint(numbers)).all() or (np.diff(in_order) >= 0).all())


def _require_one_series(table: Table, name: str, numbers: Floats) -> None:
    order = np.argsort(table.time, kind="stable")
    clash = (np.diff(table.time[order]) == 0) & (np.abs(np.diff(numbers[order])) > 0)
    if clash.any():
        one, other = order[clash.argmax() :][:2]
        raise InputError(
            f"{table.place(other)}: {iso(table.time[one])} comes again, with {name} "
            f"{numbers[other]:g} after {numbers[one]:g}; give each predictor a column, and each "
            f"time one row, or choose a level with --where. The columns are {listed(table.columns)}"
        )


def _for_months(predictors: Predictors, name: str, month: Ints) -> Floats:
    """Return a predictor in a series' months. A yearly series gets the mean of each whole year."""
    if _usual_step(month) < 12 or _usual_step(predictors.month) > 1:
        return predictors.at(name, month)
    whole_years = (month - month % 12)[:, None] + np.arange(12)
    return np.asarray(predictors.at(name, whole_years).mean(axis=1))


def _usual_step(month: Ints) -> float:
    return float(np.median(np.diff(month))) if len(month) > 1 else 1.0


def _note_or_refuse(name: str, problem: PredictorProblem, source: str) -> str:
    """Return the note for a predictor that is left out, or raise if the user must decide."""
    if not problem.certain:
        raise InputError(
            f"{source}: the predictor {name} {problem.reason}, so the trend would mean little. "
            f"Leave it out with --ignore {name}, or name all that are to be fitted with --use"
        )
    return f"the predictor {name} is left out: it {problem.reason}"
