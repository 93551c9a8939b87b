"""Readers of the nested formats: the instrument's TOML file, and lamp sequences in JSON Lines."""

import json
import tomllib
from collections.abc import Iterator
from datetime import date
from typing import Any

import msgspec
import numpy as np

from sbuv.schemas import checks
from sbuv.schemas.arrays import as_declared
from sbuv.schemas.inputs import Instrument, LampSequence
from sbuv.streams.errors import InputError
from sbuv.streams.readers import text
from sbuv.streams.readers.cells import parse_time
from sbuv.streams.readers.items import Found, Item

_MAX_INSTRUMENT_CHARACTERS = 500_000


def read_instrument(lines: Iterator[tuple[int, str]], source: str) -> Iterator[Item]:
    document = ""
    for _, line in lines:
        document += line + "\n"
        if len(document) > _MAX_INSTRUMENT_CHARACTERS:
            raise InputError(f"{source}: over {_MAX_INSTRUMENT_CHARACTERS} characters")
    try:
        fields = tomllib.loads(document)
        if not isinstance(name := fields.get("name"), str):
            raise ValueError("it needs a name, in quotes")
        fields |= {"instrument": name.strip(), "start": _time(fields, "start")}
        instrument = msgspec.convert(fields, Instrument, dec_hook=_numbers)
        _check(instrument)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: unusable instrument file: {_cause(error)}") from None
    yield Found(instrument, [1])


def read_lamp(lines: Iterator[tuple[int, str]], source: str) -> Iterator[Item]:
    for number, line in lines:
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        name, time = "", None
        try:
            fields = json.loads(line)
            if not isinstance(fields, dict) or not isinstance(fields.get("instrument"), str):
                raise ValueError("a lamp sequence is an object with instrument, time and sweeps")
            name, time = fields["instrument"].strip(), _time(fields, "time")
            fields |= {"instrument": name, "time": time}
            sequence = msgspec.convert(fields, LampSequence, dec_hook=_numbers)
            _check(sequence)
        except (ValueError, RecursionError) as error:
            yield checks.rejection(name, time, source, number, _cause(error), line)
        else:
            yield Found(sequence, [number])


def _time(fields: dict[str, Any], name: str) -> int:
    value = fields.get(name)
    if not isinstance(value, str | date):
        raise ValueError(f"{name} must be a time such as 1990-04-03T12:00:00Z")
    try:
        return parse_time(str(value))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _numbers(declared: Any, values: Any) -> Any:
    """Like `as_declared`, but refuses what NumPy would silently convert."""
    try:
        given = np.array(values)
    except ValueError:
        raise ValueError("Expected rows of equal length") from None
    if given.dtype.kind not in "iuf" or given.ndim == 0:
        raise ValueError("Expected a list of numbers")
    with np.errstate(invalid="ignore"):
        converted = as_declared(declared, given)
    if not np.array_equal(converted, given, equal_nan=True):
        raise ValueError("Expected whole numbers")
    return converted


def _check(record: Instrument | LampSequence) -> None:
    if problem := checks.problem(record) or text.name_problem(record.instrument):
        raise ValueError(problem)


def _cause(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return "nested too deeply"
    if isinstance(error, json.JSONDecodeError):
        return f"not JSON: {error.msg} at column {error.colno}"
    return str(error).replace("`$.", "`")
