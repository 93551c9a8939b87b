"""The small parts of each instrument's state, read from outside the workers."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import cast

from redis import Redis

from sbuv.models.monitoring.verdict import Glance
from sbuv.streams.agents.stages import ANALYSE, CALIBRATE, Stage
from sbuv.streams.errors import ServiceError
from sbuv.streams.state import packing
from sbuv.streams.state.ledger import FORMAT, ledger_key

_OF_SERIES = {"mapped"}
_OF_TRACK = {part.name for part in fields(Glance)} - _OF_SERIES


@dataclass(frozen=True)
class _Glances:
    instruments: dict[str, Glance] = field(default_factory=dict)


def read(redis: Redis, prefix: str, partitions: int) -> dict[str, Glance]:
    """By instrument, in the order of their names."""
    parts: dict[str, bytes] = {}
    for partition in range(partitions):
        parts.update(_parts(redis, prefix, CALIBRATE, partition, "tracks", _OF_TRACK))
        parts.update(_parts(redis, prefix, ANALYSE, partition, "series", _OF_SERIES))
    return dict(sorted(packing.unpack(parts, _Glances).instruments.items()))


def _parts(
    redis: Redis, prefix: str, stage: Stage, partition: int, branch: str, wanted: set[str]
) -> Iterator[tuple[str, bytes]]:
    key = ledger_key(prefix, stage.name, partition)
    names = cast("list[bytes]", redis.hkeys(key))
    paths = {name: json.loads(name) for name in names if name.startswith(f'["{branch}"'.encode())}
    paths = {name: path for name, path in paths.items() if path[2] in wanted}
    if not paths:
        return
    found, *values = cast("list[bytes]", redis.hmget(key, ["format", *paths]))
    if int(found or FORMAT) != FORMAT:
        raise ServiceError(f"Redis key {key} has state format {int(found)}; upgrade sbuv")
    for path, value in zip(paths.values(), values, strict=True):
        if value is not None:
            yield json.dumps(["instruments", *path[1:]]), value
