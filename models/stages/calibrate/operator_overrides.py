"""An operator's overrides, put in force for the scans that they cover."""

from dataclasses import replace

from sbuv.models.calibration import overrides
from sbuv.models.calibration.coefficients import CalibrationState
from sbuv.models.joint_drift import exclusions
from sbuv.models.stages.calibrate import albedo_steps, drift, joint_drift
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.models.stages.calibrate.state import InstrumentState
from sbuv.schemas.operations import (
    CHANNEL_TARGETS,
    FLIGHT_TARGET,
    LAMP_TARGET,
    SOURCE_TARGETS,
    STEP_TARGET,
    Override,
)
from sbuv.schemas.topics import COMMANDS

MAX_OVERRIDES = 2_000
"""The limit for one instrument. It allows one override every other day for ten years."""


def receive(context: StepContext, override: Override) -> None:
    """Store an operator's override, and issue a new calibration if it changes the one in force.

    A repeated request is ignored. Scans that are already published change only by reprocessing.
    """
    given = context.state.overrides
    if any(one.request == override.request for one in given):
        return
    if len(given) >= MAX_OVERRIDES:
        context.reject(COMMANDS, [override.time], f"there are already {MAX_OVERRIDES} overrides")
        return
    context.update(overrides=(*given, override))
    state = context.state
    if override.target == FLIGHT_TARGET:
        drift.refit_if_overridden(context)
    elif override.target == STEP_TARGET:
        albedo_steps.apply_override(context, override)
    elif override.target in (*CHANNEL_TARGETS, *SOURCE_TARGETS):
        joint_drift.publish_mark(context, exclusions.label_of(override))
        joint_drift.refit(context, state.latest, "override")
    elif override.target == LAMP_TARGET:
        left_out = overrides.lamp_left_out(state.overrides, state.calibration_state.lamp)
        if left_out != state.calibration_state.left_out_lamp:
            context.recalibrate(
                replace(state.calibration_state, left_out_lamp=left_out), state.latest, "override"
            )
    else:
        put_in_force(context, state.latest)


def put_in_force(context: StepContext, time: int) -> None:
    """Issue a new calibration if the pins for a scan at `time` differ from those in force."""
    calibration_state = pinned_for(context.state, time)
    if calibration_state is not context.state.calibration_state:
        context.recalibrate(
            calibration_state, max(time, context.state.calibration.time), "override"
        )


def pinned_for(state: InstrumentState, time: int) -> CalibrationState:
    """Return the calibration state with the pins for `time`; the same object if it has them."""
    pins = overrides.pins_at(state.overrides, time)
    return (
        state.calibration_state
        if pins == state.calibration_state.pins
        else replace(state.calibration_state, pins=pins)
    )
