"""Tables with a row for each scan: raw counts, SSBUV flights, albedos and ozone."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sbuv.schemas import checks
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import DAY_MS, MODES, column_names
from sbuv.schemas.inputs import Scans, SsbuvScans
from sbuv.schemas.products import Albedos, Ozone, Rejection, granule
from sbuv.streams.readers import text
from sbuv.streams.readers.items import Item, Table, screened
from sbuv.streams.readers.source import InputFile
from sbuv.streams.readers.tables.layout import Kind
from sbuv.streams.readers.tables.reader import Batch, Row

_MAX_FLAG_CHARACTERS = 200
_PLACE = ("latitude", "longitude", "solar_zenith")
_COUNTERS = ("range1", "range2", "range3", "ccr")


class _Target(NamedTuple):
    record: type[Table]
    fields: tuple[str, ...]


def _kind(
    title: str,
    record: type[Table],
    required: tuple[str, ...],
    optional: tuple[str, ...] = (),
    **words: Any,
) -> tuple[Kind, _Target]:
    def columns(fields: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for field in fields for name in column_names(field))

    key = "flight" if record is SsbuvScans else "instrument"
    kind = Kind(title, columns((*_PLACE, *required)), columns(optional), key, **words)
    return kind, _Target(record, (*_PLACE, *required, *optional))


# The first that a heading suits is taken: SSBUV files may name their instrument too.
KINDS = dict(
    [
        _kind(
            "raw scans",
            Scans,
            _COUNTERS,
            ("diffuser_zenith", "diffuser_azimuth"),
            required_words=("mode",),
        ),
        _kind("SSBUV flights", SsbuvScans, ("albedo",)),
        _kind(
            "albedos",
            Albedos,
            ("albedo",),
            ("corrected", "surface_pressure"),
            optional_words=("node", "flags"),
        ),
        _kind("ozone", Ozone, ("total_ozone",), ("reflectivity", "mmr"), optional_words=("flags",)),
    ]
)


def items(file: InputFile, batches: Iterator[Batch | Rejection]) -> Iterator[Item]:
    for batch in batches:
        if isinstance(batch, Rejection):
            yield batch
        else:
            yield from _items(file, batch)


def _items(file: InputFile, batch: Batch) -> Iterator[Item]:
    target, rows = KINDS[batch.kind], batch.rows
    fields = {field: _field(batch, field) for field in target.fields}
    reasons = _unreadable(fields) | _bad_words(batch)
    for index, reason in sorted(reasons.items()):
        yield rows[index].rejection(file, reason)
    if len(rows) > 1 and not any(row.time % DAY_MS for row in rows):
        file.note("every time is midnight; if a column has the time of day, name it time")
    by_name = defaultdict(list)
    for index, row in enumerate(rows):
        if index not in reasons:
            by_name[row.name].append(index)
    for indices in by_name.values():
        own = [rows[index] for index in indices]
        scans = _granule(target.record, own, {n: v[indices] for n, v in fields.items()})
        written = [text.as_bytes(row.text) for row in own]
        yield from screened(scans, file.source, [row.line for row in own], written)


def _field(batch: Batch, field: str) -> Floats:
    absent = np.full(len(batch.rows), np.nan)
    columns = [batch.columns.get(name, absent) for name in column_names(field)]
    return np.column_stack(columns) if len(columns) > 1 else columns[0]


def _unreadable(fields: dict[str, Floats]) -> dict[int, str]:
    """Rows that cannot even be put in a granule."""
    reasons: dict[int, str] = {}
    for field, values in fields.items():
        table = values.reshape(len(values), -1)
        faults = {}
        if not checks.BOUNDS[field].optional:
            faults["is missing"] = np.isnan(table)
        if field in _COUNTERS:
            faults["is not a count"] = (table != np.floor(table)) | (np.abs(table) > 1e15)
        for fault, where in faults.items():
            for index, place in np.argwhere(where).tolist():
                reasons.setdefault(index, f"{column_names(field)[place]} {fault}")
    return reasons


def _bad_words(batch: Batch) -> dict[int, str]:
    reasons, columns = {}, " and ".join(batch.kind.words)
    for index, words in enumerate(map(_joined, batch.rows)):
        if columns == "mode" and words not in MODES:
            reasons[index] = f"mode: {words[:40]!r} is not one of {', '.join(MODES)}"
        elif len(words) > _MAX_FLAG_CHARACTERS or not (words.isascii() and words.isprintable()):
            reasons[index] = f"{columns} must be ASCII, {_MAX_FLAG_CHARACTERS} characters at most"
    return reasons


def _joined(row: Row) -> str:
    return " ".join(filter(None, row.words))


def _granule(record: type[Table], rows: list[Row], fields: dict[str, Any]) -> Table:
    name = rows[0].name
    time = np.array([row.time for row in rows], dtype=np.int64)
    words = np.array(list(map(_joined, rows)), dtype=object)
    if record is Scans:
        counters = {field: fields[field].astype(np.int64) for field in _COUNTERS}
        return Scans(instrument=name, time=time, mode=words, **fields | counters)
    if record is Albedos:
        albedo, corrected = fields["albedo"], fields["corrected"]
        fields["corrected"] = np.where(np.isnan(corrected), albedo, corrected)
        return granule(Albedos, time, instrument=name, flags=words, **fields)
    if record is Ozone:
        return granule(Ozone, time, instrument=name, flags=words, **fields)
    return SsbuvScans(flight=name, time=time, **fields)
