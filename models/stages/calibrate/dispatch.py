"""The step of the calibrate stage: hand each record of the journal to the job that handles it."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sbuv.models import aerosol_record, duplicates
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.calibration import overrides
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.intercomparison import flights
from sbuv.models.intercomparison.flights import Flight
from sbuv.models.stages.calibrate import (
    coincidences,
    data_gaps,
    days,
    input_albedos,
    instruments,
    joint_drift,
    lamp,
    operator_overrides,
    scans,
    self_calibration,
)
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.models.stages.calibrate.state import CalibrateState, InstrumentState
from sbuv.models.stages.rejections import rejections
from sbuv.schemas import topics
from sbuv.schemas.aerosol import AerosolRecord
from sbuv.schemas.copies import replace
from sbuv.schemas.inputs import (
    Close,
    FlightEnd,
    Input,
    InputAlbedos,
    Instrument,
    LampSequence,
    Scans,
    SsbuvScans,
)
from sbuv.schemas.operations import AlertAction, Override, Silence
from sbuv.schemas.products import Albedos, Product, end_of_data

_KEPT_FLIGHTS = 256
_KEPT_REQUESTS = 64

V = TypeVar("V")


Result = tuple[CalibrateState, list[Product]]


def step(
    state: CalibrateState, record: Input, settings: CalibrationSettings, limits: AlertSettings
) -> Result:
    """Apply one journal record. Return the new state, and the records to publish.

    The record must have passed `sbuv.schemas.checks`. SSBUV and aerosol apply to every instrument
    of the partition. Any other record applies to the instrument that it names.
    """
    if isinstance(record, Instrument):
        return _instrument_file(state, record, settings, limits)
    if isinstance(record, AerosolRecord):
        by_month, refused = aerosol_record.added(state.aerosol, record)
        reason = "the aerosol record is full: it keeps 100 years, and 6,000 rows a month"
        return replace(state, aerosol=by_month), rejections(
            "", topics.AEROSOL, refused.tolist(), reason
        )
    if isinstance(record, SsbuvScans):
        return _flight_scans(state, record, settings, limits)
    if isinstance(record, FlightEnd):
        flight = state.flights.get(record.flight, Flight(record.flight))
        if flight.ended:
            return state, []
        state = _with_flight(state, replace(flight, ended=True))
        return _for_each_instrument(state, settings, limits, coincidences.catch_up)
    if isinstance(record, AlertAction):
        return state, []  # the status and the alert delivery read it from the commands topic

    context = _context_for(state, record, settings, limits)
    if context is None:
        if isinstance(record, Close | Silence):
            return state, []
        reason = "no preflight calibration has been ingested for this instrument"
        times = np.atleast_1d(record.time).tolist()
        return state, rejections(record.instrument, topics.topic_of(record), times, reason)
    match record:
        case Scans():
            scans.receive(context, record)
        case InputAlbedos():
            input_albedos.receive(context, record)
        case LampSequence():
            lamp.receive(context, record)
        case Close():
            _close(context, record)
        case Override():
            operator_overrides.receive(context, record)
        case Silence():
            data_gaps.receive_silence(context, record)
            if context.state.now == record.time:
                joint_drift.note_end(context)
    return _with_instrument(state, context), [
        _for_retrieval(context, one) for one in context.outputs
    ]


def _for_retrieval(context: StepContext, output: Product) -> Product:
    """Give albedos their aerosol, and empty the channels that an operator has left out."""
    if not (isinstance(output, Albedos) and len(output)):
        return output
    left = overrides.without_channels(context.state.overrides, output)
    return aerosol_record.attached(context.aerosol, left)


def _instrument_file(
    state: CalibrateState, given: Instrument, settings: CalibrationSettings, limits: AlertSettings
) -> Result:
    """Add an instrument or replace its file. A short file waits for its instrument's first data."""
    name = given.instrument
    if given.is_short:  # another producer may have left anything in the unread fields
        blank = Instrument.without_constants(name, given.start, given.channel_set())
        given = replace(blank, steps=given.steps)
    if name in state.instruments:
        context = _context(state, state.instruments[name], settings, limits)
        instruments.replace_file(context, given)
    elif given.is_short:
        return replace(state, short_files=state.short_files | {name: given}), []
    else:
        context = _context(state, instruments.first_state(given, settings), settings, limits)
        instruments.begin(context, has_counts=False)
    return _with_instrument(state, context), context.outputs


def _context_for(
    state: CalibrateState,
    record: Scans | InputAlbedos | LampSequence | Close | Override | Silence,
    settings: CalibrationSettings,
    limits: AlertSettings,
) -> StepContext | None:
    """Return the context of a record's instrument, or None if it lacks the file that it needs.

    Albedos need no instrument file, and nor do the housekeeping and alerts of telemetry.
    """
    name = record.instrument
    is_telemetry = isinstance(record, Scans) and len(record) > 0 and record.from_telemetry().all()
    if current := state.instruments.get(name):
        context = _context(state, current, settings, limits)
        needs_constants = isinstance(record, Scans | LampSequence) and not is_telemetry
        return None if needs_constants and not context.preflight.has_constants else context
    if not (is_telemetry or (isinstance(record, InputAlbedos) and len(record))):
        return None
    placeholder = Instrument.without_constants(name, int(np.min(record.time)), None)
    first = instruments.first_state(state.short_files.get(name, placeholder), settings)
    context = _context(state, first, settings, limits)
    instruments.begin(context, has_counts=bool(is_telemetry))
    return context


def _context(
    state: CalibrateState,
    current: InstrumentState,
    settings: CalibrationSettings,
    limits: AlertSettings,
) -> StepContext:
    context = StepContext(current, state.flights, settings, limits, state.aerosol)
    coincidences.complete_earlier_scans(context)
    return context


def _flight_scans(
    state: CalibrateState, record: SsbuvScans, settings: CalibrationSettings, limits: AlertSettings
) -> Result:
    """Add SSBUV scans to their flight, and match them with the scans of every instrument."""
    if not len(record):
        return state, []
    before = state.flights.get(record.flight, Flight(record.flight))
    if len(before.seen.key) >= flights.MAX_FLIGHT_SCANS:
        reason = f"the flight already has {flights.MAX_FLIGHT_SCANS} scans"
        return state, rejections(record.flight, topics.SSBUV, record.time.tolist(), reason)
    flight, conflicts = flights.receive(before, record, settings.coincidences)
    rejected = rejections(record.flight, topics.SSBUV, conflicts.tolist(), duplicates.CONFLICT)
    if flight is before:
        return state, rejected
    new_times = np.setdiff1d(flight.seen.key, before.seen.key)

    def compare(context: StepContext) -> None:
        coincidences.reject_too_old(context, flight.name, new_times)
        coincidences.note_flight(context, flight)
        coincidences.catch_up(context)

    state, outputs = _for_each_instrument(_with_flight(state, flight), settings, limits, compare)
    return state, rejected + outputs


def _close(context: StepContext, request: Close) -> None:
    """Finish everything that is open for an instrument, and mark the end of its albedos."""
    if request.request in context.state.seen_requests:
        return
    context.update(seen_requests=(*context.state.seen_requests, request.request)[-_KEPT_REQUESTS:])
    scans.close_period(context)
    scans.release(context)
    days.close_due(context, None)
    coincidences.close_all(context)
    self_calibration.close(context)
    joint_drift.close_months(context, None)
    joint_drift.note_end(context)
    data_gaps.close(context, request.time)
    context.outputs.append(
        end_of_data(Albedos, context.instrument, context.state.calibration.version)
    )


def _for_each_instrument(
    state: CalibrateState,
    settings: CalibrationSettings,
    limits: AlertSettings,
    act: Callable[[StepContext], None],
) -> Result:
    outputs: list[Product] = []
    for name in sorted(state.instruments):
        context = _context(state, state.instruments[name], settings, limits)
        act(context)
        outputs += context.outputs
        state = _with_instrument(state, context)
    return state, outputs


def _with_instrument(state: CalibrateState, context: StepContext) -> CalibrateState:
    name = context.instrument
    if name in state.short_files:
        state = replace(state, short_files=_without(state.short_files, name))
    return replace(state, instruments=state.instruments | {name: context.state})


def _with_flight(state: CalibrateState, flight: Flight) -> CalibrateState:
    """Store a flight. If there are then too many, drop the oldest and its comparisons."""
    every = state.flights | {flight.name: flight}
    if len(every) <= _KEPT_FLIGHTS:
        return replace(state, flights=every)
    oldest = min(state.flights.values(), key=lambda other: (other.last_time, other.name)).name
    kept = {
        name: replace(current, comparisons=_without(current.comparisons, oldest))
        for name, current in state.instruments.items()
    }
    return replace(state, instruments=kept, flights=_without(every, oldest))


def _without(by_name: dict[str, V], name: str) -> dict[str, V]:
    return {key: value for key, value in by_name.items() if key != name}
