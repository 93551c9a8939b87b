"""Formats a record as one line of JSON, for people and for `jq`."""

import json
import math
from typing import Any

from sbuv.schemas.checks import TIME_MS
from sbuv.schemas.codec import Record, as_dict
from sbuv.schemas.conventions import iso
from sbuv.schemas.products import schema_name

_TIMES = frozenset({"time", "start", "end", "since", "as_of", "drift_origin"})
# JSON allows these characters in a string, but terminals take them as control codes, and some
# programs take them as line breaks.
_ESCAPES = {code: f"\\u{code:04x}" for code in (*range(0x7F, 0xA0), 0x2028, 0x2029)}


def as_json(identity: str, record: Record) -> str:
    """Return one line of JSON with the record's type, its message id and its fields."""
    fields = {"record": schema_name(type(record)), "id": identity, **plain(record)}
    return json.dumps(fields, ensure_ascii=False).translate(_ESCAPES)


def plain(record: Record) -> dict[str, Any]:
    """Return a record's fields as JSON values: times are ISO 8601, and a missing number is None."""
    return {name: _plain(value, name) for name, value in as_dict(record).items()}


def _plain(value: Any, name: str) -> Any:
    if isinstance(value, dict):
        return {key: _plain(inner, key) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner, name) for inner in value]
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, int) and (name in _TIMES or name.endswith("_time")):
        return iso(value) if TIME_MS.low <= value <= TIME_MS.high else value
    return value
