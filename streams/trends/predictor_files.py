"""Reads the files of `--predictors` as one set of monthly predictors."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from sbuv.models.trend import from_tables, predictors
from sbuv.models.trend.predictors import Predictors
from sbuv.models.trend.selection import Selection
from sbuv.models.trend.table import TERMS, Table, joined
from sbuv.streams.errors import InputError
from sbuv.streams.readers import files, series_forms
from sbuv.streams.readers.series import column_name, month_columns
from sbuv.streams.readers.source import InputFile
from sbuv.streams.settings import Settings
from sbuv.streams.trends import sources

T = TypeVar("T")

_OWN = "predictors."
_MANY_MONTHS = 8  # fewer could be numbered indices


def read(
    paths: Sequence[Path], choice: Selection, of_series: Collection[str], settings: Settings
) -> tuple[Predictors | None, Selection]:
    """Return the predictors, and the choice without the parts of `--where` that selected them.

    Those are the names that begin with `predictors.`, and those that are not among `of_series`.
    """
    if not paths:
        return None, choice
    own = {key: column_name(key.removeprefix(_OWN)) for key in choice.where if key not in of_series}
    where = {name: choice.where[key] for key, name in own.items()}
    found = [files.one(path, settings.input) for path in dict.fromkeys(paths)]
    tables, used = [], set[str]()
    for file in found:
        table = series_forms.read(file, where)
        if len(months := month_columns(list(table.columns))) >= _MANY_MONTHS and not choice.use:
            raise file.fault(
                f"it has columns for {len(months)} months, and not for twelve; add the others, "
                "even if empty. If they are separate predictors, name them with --use"
            )
        picks = {name: wanted for name, wanted in where.items() if name in table.columns}
        used |= picks.keys()
        table = sources.rows_where(table, picks, file.source)
        tables.append(replace(table, columns=_without(table.columns, picks)))
    taken = {key for key, name in own.items() if name in used or key.startswith(_OWN)}
    if unknown := [key for key in taken if own[key] not in (*used, "sheet", "group")]:
        raise InputError(f"--where: no file of predictors has a column {own[unknown[0]]}")
    choice = replace(choice, where=_without(choice.where, taken))
    if len(found) == 1:
        return predictors.monthly(tables[0], found[0].source, choice), choice
    return _together(found, _named_apart(found, tables), choice), choice


def _without(items: Mapping[str, T], names: Collection[str]) -> dict[str, T]:
    return {name: one for name, one in items.items() if name not in names}


def _named_apart(found: Sequence[InputFile], tables: Sequence[Table]) -> list[Table]:
    """Put the file's name before that of a column which several have, or in place of `value`."""
    uses, renamed = Counter(name for table in tables for name in table.columns), []
    for file, table in zip(found, tables, strict=True):
        stem = column_name(file.path.name.partition(".")[0])
        names = (
            stem if name == "value" else f"{stem}_{name}" if uses[name] > 1 else name
            for name in table.columns
        )
        # An index or a time keeps its name, by which it is known to be no predictor.
        kept = (
            old if from_tables.NO_QUANTITY.fullmatch(old) else new
            for old, new in zip(table.columns, names, strict=True)
        )
        renamed.append(replace(table, columns=dict(zip(kept, table.columns.values(), strict=True))))
    return renamed


def _together(found: Sequence[InputFile], tables: Sequence[Table], choice: Selection) -> Predictors:
    every = joined([table.take(table.time[:0]) for table in tables])
    use = [from_tables.column_named(every, name, "--use") for name in choice.use]
    ignore = [
        from_tables.column_named(every, name, "--ignore")
        for name in choice.ignore
        if name not in TERMS
    ]
    parts = []
    for file, table in zip(found, tables, strict=True):
        used, ignored = (tuple(n for n in names if n in table.columns) for names in (use, ignore))
        if (used or not use) and len(ignored) < max(len(table.columns), 1):
            own = replace(choice, use=used, ignore=ignored)
            parts.append(predictors.monthly(table, file.source, own))
    if not parts:
        raise InputError("--ignore leaves no predictor")
    return predictors.together(parts)
