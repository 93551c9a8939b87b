"""Refit an instrument's drift when a flight closes, or when an operator leaves one out."""

from dataclasses import replace

from sbuv.models.alerts import fits
from sbuv.models.calibration import overrides
from sbuv.models.intercomparison import correction, drift
from sbuv.models.stages.calibrate import joint_drift
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.schemas.products import FlightFactor


def refit(context: StepContext, time: int, cause: str) -> None:
    """Fit the drift to the closed flights' factors, and put the fit in force from `time`.

    The papers' line (`sbuv.models.intercomparison.drift`) and the joint fit are both refitted.
    The line, the alerts and a new calibration version with this `cause` are published.
    """
    calibration_state, settings = context.state.calibration_state, context.settings.drift
    factors = _factors(context)
    left_out = _left_out(context, factors)
    start = calibration_state.preflight.start
    fit, sigmas = drift.fit(context.instrument, time, start, factors, settings, left_out)
    context.outputs.append(fit)
    context.alert([*fits.outliers(fit, sigmas, settings), fits.drift_excess(fit, context.limits)])
    joint_drift.leave_out_flights(context, left_out)
    joint_drift.refit(context, time, cause=None)
    calibration_state = context.state.calibration_state
    context.recalibrate(
        replace(calibration_state, drift=fit, left_out_flights=left_out), time, cause
    )


def refit_if_overridden(context: StepContext) -> None:
    """Refit the drift if the flights that an operator leaves out have changed."""
    calibration_state = context.state.calibration_state
    if (
        calibration_state.drift
        and _left_out(context, _factors(context)) != calibration_state.left_out_flights
    ):
        # An alert's id depends on its time, so this fit is dated at least 1 ms after the last.
        refit(context, max(context.state.latest, calibration_state.drift.time + 1), "override")


def _factors(context: StepContext) -> dict[str, FlightFactor]:
    comparisons = context.state.comparisons.items()
    return {name: correction.factor(one.pairs) for name, one in comparisons if one.closed}


def _left_out(context: StepContext, factors: dict[str, FlightFactor]) -> tuple[str, ...]:
    return overrides.flights_left_out(context.state.overrides, factors)
