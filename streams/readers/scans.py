"""Reads tables that have a row for each scan: raw counts, SSBUV flights, albedos and ozone."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sbuv.models import flags
from sbuv.schemas import checks
from sbuv.schemas.arrays import Floats, Texts
from sbuv.schemas.conventions import DAY_MS, MISSING_COUNT, MODES, UNKNOWN_MODE, column_names
from sbuv.schemas.inputs import COUNTERS, OPTIONAL_COLUMNS, InputAlbedos, Scans, SsbuvScans
from sbuv.schemas.products import Ozone, Rejection, granule
from sbuv.streams.readers import n_values, text
from sbuv.streams.readers.items import Item, Table, screened
from sbuv.streams.readers.source import InputFile
from sbuv.streams.readers.tables.layout import Kind
from sbuv.streams.readers.tables.reader import Batch, Row

_MAX_FLAG_CHARACTERS = 200
_PLACE = ("latitude", "longitude", "solar_zenith")
_ANGLES = ("diffuser_zenith", "diffuser_azimuth")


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


# The first kind that matches a heading is used. So SSBUV flights must come before albedos, because
# their files may also have an `instrument` column.
KINDS = dict(
    [
        _kind(
            "raw scans",  # from telemetry, as `sbuv read` prints them
            Scans,
            (*COUNTERS, "minor_frames"),
            (*_ANGLES, "grating", "locked", "short1", "short2", "short3", "monitors", "ecal"),
            required_words=("mode",),
            optional_words=("flags",),
        ),
        _kind(
            "raw scans", Scans, COUNTERS, (*_ANGLES, "grating", "locked"), required_words=("mode",)
        ),
        _kind("SSBUV flights", SsbuvScans, ("albedo",)),
        _kind("SSBUV flights", SsbuvScans, ("n_value",)),
        *(
            _kind(
                "albedos",
                InputAlbedos,
                (measured,),
                ("corrected", "surface_pressure", "cloud_pressure"),
                optional_words=("node", "flags"),
            )
            for measured in ("albedo", "n_value")
        ),
        _kind("ozone", Ozone, ("total_ozone",), ("reflectivity", "mmr"), optional_words=("flags",)),
    ]
)


def items(file: InputFile, batches: Iterator[Batch | Rejection]) -> Iterator[Item]:
    """Convert a table's batches to granules, with a rejection for each unusable row."""
    for batch in batches:
        if isinstance(batch, Rejection):
            yield batch
        else:
            yield from _items(file, batch)


def _items(file: InputFile, batch: Batch) -> Iterator[Item]:
    target, rows = KINDS[batch.kind], batch.rows
    # Telemetry has every optional column. Other scans have those that their table has.
    fields = {
        field: _field(batch, field)
        for field in target.fields
        if field not in OPTIONAL_COLUMNS
        or not batch.columns.keys().isdisjoint([*column_names(field), "minor_frames"])
    }
    reasons: dict[int, str] = {}
    if (n_value := fields.pop("n_value", None)) is not None:
        fields["albedo"], reasons = n_values.as_albedos(n_value), _not_n_values(n_value)
    reasons |= _unreadable(fields) | _bad_words(batch)
    added = _complete_corrections(batch, fields)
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
        if isinstance(scans, InputAlbedos) and added is not None:
            scans = replace(scans, flags=flags.merged(scans.flags, added[indices]))
        written = [text.as_bytes(row.text) for row in own]
        yield from screened(scans, file, [row.line for row in own], written)


def _field(batch: Batch, field: str) -> Floats:
    absent = np.full(len(batch.rows), np.nan)
    columns = [batch.columns.get(name, absent) for name in column_names(field)]
    return np.column_stack(columns) if len(columns) > 1 else columns[0]


def _not_n_values(n_value: Floats) -> dict[int, str]:
    """Return the reason to reject each row with an impossible N-value. Zero means missing."""
    impossible = (n_value != 0) & ((n_value < n_values.LEAST) | (n_value > n_values.MOST))
    return {
        index: f"n_value_{place + 1} {n_value[index, place]} is outside {n_values.LEAST:g} to "
        f"{n_values.MOST:g}"
        for index, place in np.argwhere(impossible).tolist()[::-1]
    }


def _complete_corrections(batch: Batch, fields: dict[str, Floats]) -> Texts | None:
    """Fill the `corrected` columns that the table lacks, and return the flags that say so.

    A blank cell stays missing, because its albedo may be far from the corrected ones beside it.
    """
    absent = np.array([name not in batch.columns for name in column_names("corrected")])
    if absent.all():
        return None
    brings = np.asarray(~np.isnan(fields["corrected"]).all(axis=1))
    fields["corrected"] = np.where(brings[:, None] & absent, fields["albedo"], fields["corrected"])
    raised = {"uncorrected": ~brings, "partly_corrected": brings & absent.any()}
    return flags.words(len(brings), raised)


def _unreadable(fields: dict[str, Floats]) -> dict[int, str]:
    """Return the reason to reject each row that cannot be stored in a granule, by its index."""
    reasons: dict[int, str] = {}
    for field, values in fields.items():
        table = values.reshape(len(values), -1)
        faults = {}
        may_lack = checks.BOUNDS[field].optional or (field in _PLACE and "minor_frames" in fields)
        if field in COUNTERS:
            faults["is not a count"] = (table > np.floor(table)) | (np.abs(table) > 1e15)
            faults[f"{MISSING_COUNT} is outside {checks.BOUNDS[field]}"] = table == MISSING_COUNT
        elif field == "minor_frames" or not may_lack:
            faults["is missing"] = np.isnan(table)
        for fault, where in faults.items():
            for index, place in np.argwhere(where).tolist():
                reasons.setdefault(index, f"{column_names(field)[place]} {fault}")
    return reasons


def _bad_words(batch: Batch) -> dict[int, str]:
    """Return the reason to reject each row whose mode or flags are invalid, by its index."""
    reasons, columns = {}, " and ".join(batch.kind.optional_words)
    is_raw = "mode" in batch.kind.words
    modes = (*MODES, UNKNOWN_MODE) if "minor_frames" in batch.columns else MODES
    most = checks.MAX_SCAN_FLAG_BYTES if is_raw else _MAX_FLAG_CHARACTERS
    for index, row in enumerate(batch.rows):
        words = " ".join(filter(None, row.words[is_raw:]))
        if is_raw and row.words[0] not in modes:
            reasons[index] = f"mode: {row.words[0][:40]!r} is not one of {', '.join(modes)}"
        elif len(words) > most or not (words.isascii() and words.isprintable()):
            reasons[index] = f"{columns} must be ASCII, {most} characters at most"
    return reasons


def _granule(record: type[Table], rows: list[Row], fields: dict[str, Any]) -> Table:
    name = rows[0].name
    time = np.array([row.time for row in rows], dtype=np.int64)
    if record is Scans:
        for field in COUNTERS:
            fields[field] = np.nan_to_num(fields[field], nan=MISSING_COUNT).astype(np.int64)
        texts = np.array([row.words for row in rows], dtype=object).T
        fields |= dict(zip(("mode", "flags"), texts, strict=False))
        return Scans(instrument=name, time=time, **fields)
    words = np.array([" ".join(filter(None, row.words)) for row in rows], dtype=object)
    if record is InputAlbedos:
        return InputAlbedos(instrument=name, time=time, wavelengths_nm=(), flags=words, **fields)
    if record is Ozone:
        return granule(Ozone, time, instrument=name, flags=words, **fields)
    return SsbuvScans(flight=name, time=time, **fields)
