"""Add an instrument to the state, or replace its instrument file."""

import numpy as np

from sbuv.models.calibration import coefficients, nonlinearity
from sbuv.models.calibration.coefficients import CalibrationState
from sbuv.models.calibration.interrange import Ratio
from sbuv.models.calibration.irradiance import SolarScans
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.calibration.step_detection import StepDetector
from sbuv.models.stages.calibrate import albedo_steps, coincidences
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.models.stages.calibrate.state import InstrumentState
from sbuv.schemas.codec import encode
from sbuv.schemas.copies import replace
from sbuv.schemas.inputs import Instrument
from sbuv.schemas.topics import INSTRUMENTS


def first_state(given: Instrument, settings: CalibrationSettings) -> InstrumentState:
    """Return the state of an instrument of which only its file, if it has one, is known."""
    state = CalibrationState(given)
    return InstrumentState(state, coefficients.issue(state, given.start, "preflight", settings))


def begin(context: StepContext, has_counts: bool) -> None:
    """Publish a new instrument's first calibration, and prepare it for the flights so far."""
    context.publish_calibration(has_counts)
    for flight in context.flights.values():
        coincidences.note_flight(context, flight)


def replace_file(context: StepContext, given: Instrument) -> None:
    """Replace an instrument's preflight values, and keep its in-flight measurements."""
    current = context.state
    if encode(context.preflight) == encode(given):
        return
    if current.calibrates_counts and not given.has_constants:
        reason = "a short instrument file cannot replace the one that calibrates its raw scans"
        context.reject(INSTRUMENTS, [given.start], reason)
        return
    state = replace(current.calibration_state, preflight=given)
    before = nonlinearity.as_numbers(context.preflight.nonlinearity)
    if not np.array_equal(before, nonlinearity.as_numbers(given.nonlinearity)):
        # The ratios and the solar counts were measured with the old nonlinearity table.
        state = replace(state, x12=Ratio(), x23=Ratio(), solar=SolarScans())
        context.update(step_detectors=_without_ratio_detectors(current.step_detectors))
    context.recalibrate(state, current.now or given.start, "preflight")
    albedo_steps.declare(context, context.state.latest)


def _without_ratio_detectors(step_detectors: dict[str, StepDetector]) -> dict[str, StepDetector]:
    """Drop the step detectors of X12 and X23, except one that is needed to resolve its alert."""
    return {
        name: detector
        for name, detector in step_detectors.items()
        if name not in ("x12", "x23") or detector.former_level is not None
    }
