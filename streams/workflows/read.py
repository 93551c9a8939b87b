"""Writes input files as the readers understand them."""

import csv
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Literal, TextIO

from sbuv.models.telemetry.orbits import Elements
from sbuv.models.trend.table import TERMS, Table
from sbuv.schemas.inputs import Instrument, LampSequence, Scans
from sbuv.schemas.products import Rejection
from sbuv.schemas.topics import key_of
from sbuv.streams import notes, scratch
from sbuv.streams.errors import InputError
from sbuv.streams.ingest.locating import Locator
from sbuv.streams.output import cells, input_forms
from sbuv.streams.readers import elements, files, kinds, names, series_forms, zonal_files
from sbuv.streams.readers.items import Found
from sbuv.streams.readers.settings import InputSettings
from sbuv.streams.readers.source import InputFile, UnknownKindError
from sbuv.streams.workflows.remarks import Remarks

Form = Literal["scans", "lamp", "instrument", "series", "zonal"]
"""What was written. Orbital elements count as scans, because both have only declared columns."""

_FORMS: dict[type, Form] = {LampSequence: "lamp", Instrument: "instrument"}
_HOLDS = {
    "scans": "scans",
    "lamp": "lamp sequences",
    "instrument": "an instrument",
    "series": "a series",
    "zonal": "zonal means",
}


def write_all(
    paths: Sequence[Path],
    out: TextIO,
    settings: InputSettings,
    remarks: Remarks,
    tle: Path | None = None,
    as_predictors: bool = False,
) -> Form:
    """Write files of one form, one after another, under one heading with all of their columns."""
    if len(paths) == 1:
        return write(paths[0], out, settings, remarks, tle, as_predictors)
    if not paths:
        raise InputError("name at least one file")
    with scratch.folder() as folder, notes.grouped():
        parts, forms = [Path(folder, str(at)) for at in range(len(paths))], list[Form]()
        headings = []
        for path, part in zip(paths, parts, strict=True):
            with _opened(part, "w+") as file:
                forms.append(write(path, file, settings, remarks, tle, as_predictors))
                file.seek(0)
                headings.append([] if forms[-1] == "lamp" else next(csv.reader(file)))
            if forms[-1] != forms[0]:
                raise InputError(
                    f"{path} holds {_HOLDS[forms[-1]]}, but {paths[0]} holds {_HOLDS[forms[0]]}; "
                    "read them one kind at a time"
                )
        columns, table = list(dict.fromkeys(chain(*headings))), cells.writer(out)
        table.writerows([columns] * bool(columns))
        for part in parts:
            with _opened(part, "r") as file:
                if columns:
                    table.writerows(map(row.get, columns) for row in csv.DictReader(file))
                else:
                    out.writelines(file)
    return forms[0]


def _opened(path: Path, mode: Literal["r", "w+"]) -> TextIO:
    return path.open(mode, encoding="utf-8", errors="surrogateescape", newline="")


def write(
    path: Path,
    out: TextIO,
    settings: InputSettings,
    remarks: Remarks,
    tle: Path | None = None,
    as_predictors: bool = False,
) -> Form:
    """Write a file of any kind as CSV, or as JSON Lines if it has lamp sequences.

    The file is checked first, so that nothing is written for an unusable one.
    """
    file = files.one(path, settings)
    if as_predictors:
        return _write_series(file, series_forms.read(file), out, remarks, every_column=True)
    try:
        orbits = _elements(files.one(tle, settings), remarks) if tle else []
        return _write_records(file, orbits, out, remarks)
    except kinds.SeriesError:
        return _write_series(file, series_forms.read(file), out, remarks)
    except UnknownKindError as unknown:
        if not series_forms.is_binary(file) and (months := zonal_files.read(file)):
            input_forms.write_zonal_means(months, out)
            return "zonal"
        try:
            table = series_forms.read(file)
        except UnknownKindError:
            raise unknown from None
        if not len(table.time):
            raise
        return _write_series(file, table, out, remarks)


def _elements(file: InputFile, remarks: Remarks) -> list[Elements]:
    items = list(elements.read(file))
    records = [item.record for item in items if isinstance(item, Found)]
    if not items:
        raise file.fault("--tle needs two-line orbital elements or OMM, and this has none")
    remarks.reject(rejections := [item for item in items if not isinstance(item, Found)])
    _require_records(file, bool(records), rejections)
    return [record for record in records if isinstance(record, Elements)]


def _write_records(
    file: InputFile, orbits: Sequence[Elements], out: TextIO, remarks: Remarks
) -> Form:
    uses: Counter[str] = Counter()
    kept: list[Rejection] = []
    rejected, columns = 0, set[str]()
    for item in kinds.read(file):
        if isinstance(item, Found):
            record = item.record
            uses["" if isinstance(record, Elements) else key_of(record)] += len(item.lines)
            columns.update(record.columns() if isinstance(record, Scans) else ())
            continue
        kept.append(item)
        rejected += 1
        if remarks.most_kept:
            kept = sorted(kept, key=_line)[: remarks.most_kept]
    remarks.reject(kept := sorted(kept, key=_line), rejected)
    _require_records(file, bool(uses), kept)
    spellings = names.spellings(uses)
    for name, right in spellings.items():
        file.note(f"the name {name} is taken for {right}")
    locator = Locator(orbits, file.settings.stale_orbit_days)
    found = (
        Found(locator.locate(item.record), item.lines)
        if isinstance(item.record, Scans) and item.record.minor_frames is not None
        else item
        for item in kinds.read(file)
        if isinstance(item, Found)
    )
    input_forms.write_found(found, spellings, out, columns)
    locator.warn()
    return _FORMS.get(type(record), "scans")


def _write_series(
    file: InputFile, table: Table, out: TextIO, remarks: Remarks, every_column: bool = False
) -> Form:
    """Write the value and its terms, or every numeric column if no column is named `value`."""
    wanted = [name for name in ("value", *TERMS) if name in table.columns]
    if every_column or "value" not in wanted:
        wanted = [name for name, column in table.columns.items() if not column.is_text]
        for name in (name for name in table.columns if name not in wanted):
            file.note(f"the column {name!r} is ignored, because it holds no numbers")
    table = table.usable_in(wanted)
    remarks.reject(table.rejections)
    _require_records(file, len(table.time) > 0, table.rejections)
    input_forms.write_series(table.time, {n: table.columns[n].numbers for n in wanted}, out)
    return "series"


def _line(rejection: Rejection) -> int:
    return rejection.line or 0


def _require_records(file: InputFile, has_any: bool, rejections: Sequence[Rejection]) -> None:
    if not has_any:
        first = next(iter(rejections), None)
        cause = f"; the first fault is {first}" if first else ": it has a heading, but no rows"
        raise InputError(f"{file.source} has no usable records{cause}")
