"""An operator's overrides, put in force for the scans that they cover."""

from dataclasses import replace

from sbuv.models.calibration import overrides
from sbuv.models.calibration.coefficients import Knowledge
from sbuv.models.folds import comparisons
from sbuv.models.folds.tracking import Track, Turn
from sbuv.schemas.operations import FLIGHT_TARGET, LAMP_TARGET, Override
from sbuv.schemas.topics import COMMANDS

MAX_OVERRIDES = 2_000
"""For one instrument: one every other day for ten years."""


def receive(turn: Turn, override: Override) -> None:
    given = turn.track.overrides
    if any(one.request == override.request for one in given):
        return
    if len(given) >= MAX_OVERRIDES:
        turn.reject(COMMANDS, [override.time], f"there are already {MAX_OVERRIDES} overrides")
        return
    turn.change(overrides=(*given, override))
    track = turn.track
    if override.target == FLIGHT_TARGET:
        comparisons.reconsider(turn)
    elif override.target == LAMP_TARGET:
        left_out = overrides.lamp_left_out(track.overrides, track.known.lamp)
        if left_out != track.known.left_out_lamp:
            turn.recalibrate(replace(track.known, left_out_lamp=left_out), track.latest, "override")
    else:
        put_in_force(turn, track.latest)


def put_in_force(turn: Turn, time: int) -> None:
    """Make the calibration in force the one for a scan of this time."""
    if (known := pinned_for(turn.track, time)) is not turn.track.known:
        turn.recalibrate(known, max(time, turn.track.calibration.time), "override")


def pinned_for(track: Track, time: int) -> Knowledge:
    pins = overrides.pins_at(track.overrides, time)
    return track.known if pins == track.known.pins else replace(track.known, pins=pins)
