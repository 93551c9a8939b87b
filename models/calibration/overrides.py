"""Which of an operator's overrides apply at a given time.

An override pins a coefficient to a value, or leaves out lamp sequences, flights or channels.
Overrides are listed in the order in which they were made, and a later one replaces an earlier one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbuv.models import flags
from sbuv.models.calibration.diffuser import LampReading
from sbuv.schemas.arrays import Ints
from sbuv.schemas.operations import (
    CHANNEL_TARGETS,
    COEFFICIENTS,
    FLIGHT_TARGET,
    LAMP_TARGET,
    Override,
)
from sbuv.schemas.products import Albedos, FlightFactor


@dataclass(frozen=True)
class Pin:
    """A coefficient that an operator has fixed at `value`, from the time `since` on."""

    name: str
    """The coefficient's column in `calibrations.csv`."""
    value: float
    since: int


def covers(override: Override, time: int) -> bool:
    """Return whether `time` is in the override's span, which includes its start but not its end."""
    return override.time <= time and (override.end is None or time < override.end)


def pinning_overrides(overrides: Sequence[Override], time: int) -> dict[str, Override]:
    """Return the override that pins each coefficient at `time`, by the coefficient's name."""
    found: dict[str, Override] = {}
    for override in overrides:
        if covers(override, time):
            found |= dict.fromkeys(COEFFICIENTS.get(override.target, ()), override)
    return {name: override for name, override in found.items() if override.action == "pin"}


def pins_at(overrides: Sequence[Override], time: int) -> tuple[Pin, ...]:
    """Return the pins in force at `time`, sorted by name."""
    return tuple(
        Pin(name, override.values[COEFFICIENTS[override.target].index(name)], override.time)
        for name, override in sorted(pinning_overrides(overrides, time).items())
    )


def interval_labels(overrides: Sequence[Override], times: Ints) -> Ints:
    """Number the intervals between the overrides' starts and ends, and return each time's.

    Times with the same number are covered by the same overrides.
    """
    if not overrides:
        return np.zeros(len(times), np.int64)
    edges = sorted({edge for one in overrides for edge in (one.time, one.end) if edge is not None})
    return np.searchsorted(edges, times, "right").astype(np.int64)


def lamp_left_out(overrides: Sequence[Override], lamp: Sequence[LampReading]) -> tuple[int, ...]:
    """Return the times of the lamp readings that an operator has left out."""
    relevant = [one for one in overrides if one.target == LAMP_TARGET]
    return tuple(reading.time for reading in lamp if _left_out(relevant, reading.time))


def flights_left_out(
    overrides: Sequence[Override], factors: Mapping[str, FlightFactor]
) -> tuple[str, ...]:
    """Return the names of the SSBUV flights that an operator has left out.

    An override covers a flight if it covers the mean time of the flight's coincidences.
    """
    relevant = [one for one in overrides if one.target == FLIGHT_TARGET]
    return tuple(
        name
        for name in sorted(factors)
        if _left_out([one for one in relevant if one.flight in ("", name)], factors[name].time)
    )


def without_channels(overrides: Sequence[Override], albedos: Albedos) -> Albedos:
    """Return the albedos with `corrected` emptied, and a flag, where a channel is left out."""
    left_out = np.zeros(albedos.corrected.shape, bool)
    for one in (one for one in overrides if one.target in CHANNEL_TARGETS):
        covered = (albedos.time >= one.time) & (albedos.time < (one.end or np.inf))
        left_out[covered, CHANNEL_TARGETS.index(one.target)] = one.action == "leave_out"
    if not left_out.any():
        return albedos
    raised = flags.words(len(albedos), {"channel_override": np.asarray(left_out.any(axis=1))})
    corrected = np.where(left_out, np.nan, albedos.corrected)
    return replace(albedos, corrected=corrected, flags=flags.merged(albedos.flags, raised))


def _left_out(overrides: Sequence[Override], time: int) -> bool:
    actions = [override.action for override in overrides if covers(override, time)]
    return actions[-1:] == ["leave_out"]
