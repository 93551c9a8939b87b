"""Every path under which state is stored. Removing one of them would lose users' data."""

from dataclasses import is_dataclass
from pathlib import Path
from types import UnionType
from typing import get_args, get_origin

import msgspec
import numpy as np
import pytest

from sbuv.streams.settings import Settings
from sbuv.streams.state import packing, stored_names
from sbuv.streams.state.store import RefusalError
from sbuv.streams.wiring.stages import stage_functions

HERE = Path(__file__).parent
STATES = {step.stage.name: step.state for step in stage_functions(Settings())}
SAMPLES = [
    pytest.param(STATES[key.split(":")[1]], parts, id=f"{name} {key}")
    for name in ("format-1.msgpack", "format-1-watched.msgpack")
    for key, stored in msgspec.msgpack.decode((HERE / name).read_bytes()).items()
    if (parts := {path: value for path, value in stored.items() if path.startswith("[")})
]


def paths(declared, path):
    origin, arguments = get_origin(declared), get_args(declared)
    if is_dataclass(declared):
        for stored, (_, inner) in stored_names.layout(declared).items():
            yield from paths(inner, f"{path}.{stored}")
    elif origin is UnionType:
        assert arguments[1:] == (type(None),), f"{path}: only `X | None` can be loaded"
        yield from paths(arguments[0], path)
    elif origin is dict:
        yield from paths(arguments[1], f"{path}.<{arguments[0].__name__}>")
    elif origin is tuple:
        assert set(arguments) <= {arguments[0], ...}, f"{path}: a tuple holds one type"
        yield from paths(arguments[0], f"{path}[]")
    elif origin is np.ndarray:
        yield f"{path} array of {np.dtype(get_args(arguments[1])[0])}"
    else:
        yield f"{path} {type(arguments[0]).__name__ if arguments else declared.__name__}"


def values(node, path=()):
    if isinstance(node, dict | list):
        for key, inner in node.items() if isinstance(node, dict) else enumerate(node):
            yield from values(inner, (*path, key))
    elif isinstance(node, msgspec.msgpack.Ext):
        yield path, bytes(node.data)
    else:
        yield path, node if node == node else "NaN"


def decoded(parts):
    return dict(values({path: msgspec.msgpack.decode(part) for path, part in parts.items()}))


def test_the_stored_paths_are_those_of_format_1():
    lines = (HERE / "format-1-paths.txt").read_text().splitlines()
    listed = {line for line in lines if line and not line.startswith("#")}
    stored = {path for stage, state in STATES.items() for path in paths(state, stage)}
    assert not listed - stored, "to rename a field, give its stored name in stored_names.RENAMED"
    assert not stored - listed, "give a new field a default, and add it to format-1-paths.txt"


def test_every_renamed_field_exists():
    for kind, renamed in stored_names.RENAMED.items():
        assert {name for name, _ in stored_names.layout(kind).values()} >= renamed.keys()


@pytest.mark.parametrize(("state", "parts"), SAMPLES)
def test_every_stored_value_is_loaded_and_written_back(state, parts):
    written, _ = packing.changes(state(), packing.unpack(parts, state))
    before = decoded(parts)
    assert len(before) > 5
    assert decoded(written).items() >= before.items()


@pytest.mark.parametrize(("state", "parts"), SAMPLES)
def test_an_unknown_field_is_refused_at_any_depth(state, parts):
    def with_one_more(node):
        """Each copy of a decoded part in which one map has another key."""
        if isinstance(node, dict):
            yield node | {"added_later": 1}
            for key, inner in node.items():
                yield from (node | {key: one} for one in with_one_more(inner))
        elif isinstance(node, list) and node:
            yield from ([*node[:-1], one] for one in with_one_more(node[-1]))

    changed = [{'["added_later"]': b"\x01"}]
    for path, part in parts.items():
        variants = with_one_more(msgspec.msgpack.decode(part))
        changed += [{path: msgspec.msgpack.encode(one)} for one in variants]
    assert len(changed) > 2
    for change in changed:
        with pytest.raises(RefusalError, match=r"key k has the field \S*added_later.*upgrade"):
            packing.unpack(parts | change, state, "k")


@pytest.mark.parametrize("part", [b"", b"\xc1", b"\xa4text"])
def test_a_damaged_part_is_refused_with_its_key(part):
    with pytest.raises(RefusalError, match="key k is damaged"):
        packing.unpack({'["zonal", "a", "now"]': part}, STATES["retrieve"], "k")
