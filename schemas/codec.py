"""Records to bytes and back, in Avro's single-object encoding.

A message is the marker C3 01, the schema's 64-bit fingerprint and the Avro body, so it can be
read with the `.avsc` files alone. The schemas use no logical types, for which Apache's Python
library computes another fingerprint than the specification's.

Every version of a schema is read. A record is written in the oldest version that can hold it.
"""

import hashlib
import io
import json
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any, get_args

import fastavro
import msgspec
import numpy as np
from fastavro.schema import fingerprint, to_parsing_canonical_form

from sbuv.schemas import array_records, columns
from sbuv.schemas.arrays import as_declared
from sbuv.schemas.conventions import MISSING_COUNT, UNKNOWN_MODE, column_names
from sbuv.schemas.granules import G, Granule
from sbuv.schemas.inputs import COUNTERS, OPTIONAL_COLUMNS, Input, Instrument, Scans, SsbuvScans
from sbuv.schemas.products import Analysis, DailyMap, Product, published_type, schema_name

Record = Input | Product
RECORD_TYPES: tuple[type[Record], ...] = get_args(Record)
SCHEMAS: tuple[tuple[type[Record], int], ...] = (
    *((record_type, 1) for record_type in RECORD_TYPES),
    (Instrument, 2),
    (Instrument, 3),
    (Scans, 2),
    (SsbuvScans, 2),
)
"""Each record type with each version of its schema."""

_MARKER = b"\xc3\x01"
_HEADER_BYTES = 10
_ID_BYTES = 16


class DecodeError(ValueError):
    """The bytes are not a message that this release can read."""


@dataclass(frozen=True)
class _Format:
    """One version of one record type's schema, with the header that its messages begin with."""

    record_type: type[Record]
    version: int
    schema: Any
    header: bytes
    fields: tuple[array_records.FieldFormat, ...]
    """For a granule or a map, each field after the id. For other records it is empty."""


def _load(record_type: type[Record], version: int) -> _Format:
    path = files("sbuv.schemas") / f"v{version}" / f"{schema_name(record_type)}.avsc"
    schema = json.loads(path.read_text("utf-8"))
    digest = fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO")
    of_arrays = issubclass(record_type, Granule | Analysis | DailyMap)
    fields = array_records.field_formats(record_type, schema["fields"][1:]) if of_arrays else ()
    header = _MARKER + bytes.fromhex(digest)
    return _Format(record_type, version, fastavro.parse_schema(schema), header, fields)


@cache
def _formats() -> dict[tuple[type[Record], int], _Format]:
    return {schema: _load(*schema) for schema in SCHEMAS}


@cache
def _formats_by_header() -> dict[bytes, _Format]:
    return {form.header: form for form in _formats().values()}


def _oldest_version(record: Record) -> int:
    """Return the oldest version of a record's schema that can hold all its data."""
    if isinstance(record, SsbuvScans):
        return 1 if not record.wavelengths_nm and record.bandpass_nm is None else 2
    if isinstance(record, Instrument):
        if record.bandpass_nm is not None or record.steps:
            return 3
        return 1 if record.nonlinearity is None and record.grating_positions is None else 2
    if isinstance(record, Scans):
        needs_more = (
            any(getattr(record, name) is not None for name in OPTIONAL_COLUMNS)
            or any(MISSING_COUNT in np.asarray(getattr(record, name)) for name in COUNTERS)
            or UNKNOWN_MODE in list(record.mode)
        )
        return 2 if needs_more else 1
    return 1


def _to_builtin(value: np.ndarray[Any, Any] | np.generic) -> Any:
    return value.tolist()


def as_dict(record: Record) -> dict[str, Any]:
    """Return the record as plain dictionaries, lists and scalars."""
    fields: dict[str, Any] = msgspec.to_builtins(
        record, builtin_types=(bytes,), enc_hook=_to_builtin
    )
    return fields


def encode(record: Record) -> bytes:
    """Return the Avro message for a record. Equal records give equal bytes, and so equal ids."""
    form = _formats()[published_type(record), _oldest_version(record)]
    body = _write_arrays(form, record) or _write(form, record)
    digest = hashlib.blake2b(form.header + body, digest_size=_ID_BYTES).hexdigest().encode()
    return form.header + bytes([2 * len(digest)]) + digest + body


def _write(form: _Format, record: Record) -> bytes:
    """Encode every field after the id. The id comes first, and takes one byte while it is empty."""
    buffer = io.BytesIO()
    fastavro.schemaless_writer(buffer, form.schema, {"id": "", **as_dict(record)})
    return buffer.getvalue()[1:]


def _write_arrays(form: _Format, record: Record) -> bytes | None:
    """Encode a granule or map quickly, as `_write` would. If it cannot, return nothing."""
    buffer = io.BytesIO()
    try:
        array_records.write(buffer, form.fields, record)
    except columns.UnusualError:
        return None
    return buffer.getvalue()


def _read_arrays(form: _Format, message: bytes, body: io.BytesIO) -> dict[str, Any] | None:
    """Decode a granule or map quickly. If that fails, return None and leave `body` unread."""
    if not form.fields:
        return None
    fields: dict[str, Any] = {"id": fastavro.schemaless_reader(body, "string")}
    try:
        fields |= array_records.read(body, form.fields, message)
    except columns.UnusualError:
        body.seek(_HEADER_BYTES)
        return None
    return fields


def _open(message: bytes) -> tuple[_Format, io.BytesIO]:
    if len(message) < _HEADER_BYTES or not message.startswith(_MARKER):
        raise DecodeError("not Avro single-object encoding: it must begin with the bytes C3 01")
    form = _formats_by_header().get(message[:_HEADER_BYTES])
    if form is None:
        raise DecodeError(f"unknown schema fingerprint {message[2:_HEADER_BYTES].hex()}")
    body = io.BytesIO(message)
    body.seek(_HEADER_BYTES)
    return form, body


def decode(message: bytes) -> Record:
    """Return the record in a message. Raise `DecodeError` for damage or an unknown schema."""
    form, body = _open(message)
    name = schema_name(form.record_type)
    try:
        fields = _read_arrays(form, message, body) or fastavro.schemaless_reader(body, form.schema)
        record: Record = msgspec.convert(fields, form.record_type, dec_hook=as_declared)
    except Exception as error:  # fastavro raises many kinds of error for a damaged message
        detail = str(error) or type(error).__name__
        raise DecodeError(f"damaged {name} message: {detail}") from error
    if body.read(1):
        raise DecodeError(f"damaged {name} message: bytes after its end")
    return _with_widths(record) if isinstance(record, Granule) and not record.time.size else record


def _with_widths(empty: G) -> G:
    """Give an empty granule's tables their columns, which an empty Avro array does not record."""
    tables = {
        name: column.reshape(0, width)
        for name, column in empty.columns().items()
        if not column.size and (width := len(column_names(name))) > 1
    }
    return replace(empty, **tables)


def type_of(message: bytes) -> type[Record] | None:
    """Return the record type that a message's header names, or None if it is unknown."""
    form = _formats_by_header().get(message[:_HEADER_BYTES])
    return form.record_type if form else None


def version_of(message: bytes) -> int | None:
    """Return the schema version that a message's header names, or None if it is unknown."""
    form = _formats_by_header().get(message[:_HEADER_BYTES])
    return form.version if form else None


def times_of(message: bytes) -> list[int]:
    """Return a record's time, or the times of its scans, without decoding the rest of the message.

    The list is empty if the message is damaged, or does not begin with a time.
    """
    try:
        form, body = _open(message)
        head: Any = fastavro.schemaless_reader(body, _head_schema(form.header))
        time = head["time"]
    except Exception:  # noqa: BLE001 - as in `decode`
        return []
    return time if isinstance(time, list) else [time]


@cache
def _head_schema(header: bytes) -> Any:
    """Return a schema of the first three fields: in nearly every record, the id, key and time."""
    fields = _formats_by_header()[header].schema["fields"][:3]
    return fastavro.parse_schema({"type": "record", "name": "Head", "fields": fields})


def message_id(message: bytes) -> str:
    """Return the id of a message that `decode` accepts. A repeated message has the same id."""
    return str(fastavro.schemaless_reader(_open(message)[1], "string"))
