"""The names under which the fields of the state are stored in Redis.

A field is stored under its own name, unless it has been renamed since that name was released. Then
`RENAMED` gives the released name, and Redis keeps that one, so a rename needs no migration.
"""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from sbuv.models.calibration.step_detection import StepDetector
from sbuv.models.intercomparison.flights import Comparison
from sbuv.models.stages.analyse import AnalyseState, InstrumentWindows
from sbuv.models.stages.calibrate.state import CalibrateState, InstrumentState
from sbuv.models.stages.zonal_means import ZonalState

RENAMED: dict[type, dict[str, str]] = {
    CalibrateState: {"instruments": "tracks"},
    InstrumentState: {
        "calibration_state": "known",
        "recent_scans": "archive",
        "step_detectors": "watches",
        "hours_without_data": "waits",
        "unconfirmed_time": "doubted",
    },
    StepDetector: {"departures": "suspects", "former_level": "former"},
    Comparison: {"updated_time": "heard"},
    AnalyseState: {"instruments": "series"},
    InstrumentWindows: {"unconfirmed_time": "doubted"},
    ZonalState: {"unconfirmed_time": "doubted"},
}
"""For each class, the stored name of each field that now has another name."""


class UnknownFieldError(ValueError):
    """Stored state has a field that this release lacks. Loading the rest would lose its data."""


def to_stored(value: object) -> Any:
    """Return a value that MessagePack will encode with the stored names of its fields."""
    if isinstance(value, tuple) and any(map(_holds_renamed, set(map(type, value)))):
        return [to_stored(item) for item in value]
    kind: type = type(value)
    if _holds_renamed(kind):
        return {name: to_stored(item) for name, item in stored_fields(value).items()}
    return value


def stored_fields(value: object) -> dict[str, Any]:
    """Return the fields of a dataclass instance by their stored names."""
    kind: type = type(value)
    return {stored: getattr(value, name) for stored, (name, _) in layout(kind).items()}


def from_stored(value: Any, declared: Any, path: str = "") -> Any:
    """Give a decoded value the present field names of its declared type, at every depth."""
    origin, arguments = get_origin(declared), get_args(declared)
    if origin is UnionType:  # only `X | None` is used, with X first
        return from_stored(value, arguments[0], path)
    if origin is tuple and isinstance(value, list):
        return [from_stored(item, arguments[0], path) for item in value]
    if origin is dict and isinstance(value, dict):
        return {key: from_stored(one, arguments[1], f"{path}.{key}") for key, one in value.items()}
    if not (isinstance(declared, type) and is_dataclass(declared) and isinstance(value, dict)):
        return value
    known = layout(declared)
    if unknown := value.keys() - known.keys():
        raise UnknownFieldError(f"{path}.{min(map(str, unknown))}".lstrip("."))
    return {
        known[stored][0]: from_stored(item, known[stored][1], f"{path}.{stored}")
        for stored, item in value.items()
    }


@cache
def layout(kind: type) -> dict[str, tuple[str, Any]]:
    """Return the name and type of each field of a dataclass, by its stored name."""
    types, renamed = get_type_hints(kind), RENAMED.get(kind, {})
    return {renamed.get(one.name, one.name): (one.name, types[one.name]) for one in fields(kind)}


@cache
def _holds_renamed(kind: type) -> bool:
    """Return whether this dataclass, or one inside it, has a renamed field."""
    if not is_dataclass(kind):
        return False
    inner = (one for _, declared in layout(kind).values() for one in _classes_in(declared))
    return kind in RENAMED or any(map(_holds_renamed, inner))


def _classes_in(declared: Any) -> Iterator[type]:
    if isinstance(declared, type):
        yield declared
    for argument in get_args(declared):
        yield from _classes_in(argument)
