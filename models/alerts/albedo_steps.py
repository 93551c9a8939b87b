"""The alert `albedo_step`: a sudden, lasting change of the calibration."""

from collections.abc import Sequence

import numpy as np

from sbuv.models.alerts.kinds import AlertKind
from sbuv.models.alerts.lifecycle import Finding
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.joint_drift.steps import Jump
from sbuv.schemas.conventions import DAY_MS, iso
from sbuv.schemas.operations import AlertStatus

_LOG_ODDS = 7.0  # this overcomes prior odds of one step in three years
_CLEAR_CHANNELS = 5  # clouds do not reach these, so they give the step's size


def is_step(jump: Jump, limits: AlertSettings) -> bool:
    """Return whether a jump is sharp, large and unlikely to be chance."""
    large = abs(_size(jump)) > limits.albedo_step_percent
    return jump.is_sharp and jump.log_odds > _LOG_ODDS and large


def found(jump: Jump, time: int, limits: AlertSettings) -> Finding:
    """Return the finding that fires the alert. It dates from the step itself."""
    since, percent = jump.observation.time, jump.percent()
    errors = 200 * np.diag(jump.observation.covariance) ** 0.5
    sizes = ", ".join(
        f"{channel}: {size:+.1f}" for channel, size in enumerate(percent, 1) if np.isfinite(size)
    )
    message = (
        f"The albedos stepped on {iso(since)[:10]}. In percent by channel, {sizes}. The 2σ is "
        f"{errors[1]:.1f} in channel 2, and {errors[-1]:.1f} in channel 12, which sees the clouds."
    )
    values = round(_size(jump), 2), limits.albedo_step_percent, "%"
    return Finding(
        AlertKind.ALBEDO_STEP, time, True, message, *values, iso(since)[:10], since=since
    )


def settled(firing: Sequence[AlertStatus], time: int, limits: AlertSettings) -> list[Finding]:
    """Return a finding that resolves each alert whose step is old enough at `time`."""
    return [
        Finding(
            AlertKind.ALBEDO_STEP,
            time,
            False,
            f"The step of {one.subject} is in the drift fit.",
            one.current,
            one.threshold,
            one.unit,
            one.subject,
        )
        for one in firing
        if one.kind == AlertKind.ALBEDO_STEP.label
        if time - one.since > limits.albedo_step_days * DAY_MS
    ]


def _size(jump: Jump) -> float:
    """Return the largest change among the channels that see no cloud."""
    percent = np.nan_to_num(jump.percent()[:_CLEAR_CHANNELS])
    return float(percent[np.abs(percent).argmax()])
