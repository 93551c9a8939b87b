"""Reads a summary of each instrument from Redis, without loading the agents' whole state."""

import json
from dataclasses import dataclass, field, fields, replace
from typing import cast

from redis import Redis

from sbuv.models.alerts.component_status import InstrumentSummary
from sbuv.streams.errors import ServiceError
from sbuv.streams.state import packing
from sbuv.streams.state.store import FORMAT, RefusalError, damaged, state_key
from sbuv.streams.wiring.stages import ANALYSE, CALIBRATE

_ANALYSE_FIELDS = {"mapped"}
_CALIBRATE_FIELDS = {part.name for part in fields(InstrumentSummary)} - _ANALYSE_FIELDS


@dataclass(frozen=True)
class _Summaries:
    """The instruments of the calibrate and analyse stages, under their stored names."""

    tracks: dict[str, InstrumentSummary] = field(default_factory=dict)
    series: dict[str, InstrumentSummary] = field(default_factory=dict)


def read(redis: Redis, prefix: str, partitions: int) -> dict[str, InstrumentSummary]:
    """Return the summary of each instrument, in the order of their names.

    Raises `ServiceError` if a summary is damaged, or was stored by a later release.
    """
    calibrated: dict[str, InstrumentSummary] = {}
    analysed: dict[str, InstrumentSummary] = {}
    try:
        for partition in range(partitions):
            key = state_key(prefix, CALIBRATE.name, partition)
            calibrated |= _load(redis, key, "tracks", _CALIBRATE_FIELDS).tracks
            key = state_key(prefix, ANALYSE.name, partition)
            analysed |= _load(redis, key, "series", _ANALYSE_FIELDS).series
    except RefusalError as error:
        raise ServiceError(str(error)) from None
    for name, summary in analysed.items():
        calibrated[name] = replace(calibrated.get(name, summary), mapped=summary.mapped)
    return dict(sorted(calibrated.items()))


def _load(redis: Redis, key: str, branch: str, wanted: set[str]) -> _Summaries:
    """Load the `wanted` fields of each instrument under one branch of a Redis hash."""
    start = f'["{branch}"'.encode()
    stored = (name for name in cast("list[bytes]", redis.hkeys(key)) if name.startswith(start))
    try:
        names = [name.decode() for name in stored if json.loads(name)[2] in wanted]
        if not names:
            return _Summaries()
        found, *values = cast("list[bytes | None]", redis.hmget(key, ["format", *names]))
        stored_format = int(found or FORMAT)
    except (ValueError, IndexError) as error:
        raise damaged(key, error) from None
    if stored_format != FORMAT:
        raise RefusalError(f"Redis key {key} has state format {stored_format}; upgrade sbuv")
    # A worker may have deleted a part since its name was read.
    parts = {name: value for name, value in zip(names, values, strict=True) if value is not None}
    return packing.unpack(parts, _Summaries, key)
