"""Match SSBUV's scans with one instrument's, and publish each flight's correction factor."""

import math
from dataclasses import replace

from sbuv.models import duplicates
from sbuv.models.intercomparison import coincidences, flights
from sbuv.models.intercomparison.flights import Comparison, Flight
from sbuv.models.stages.calibrate import drift, joint_drift
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.schemas.arrays import Ints
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import Albedos
from sbuv.schemas.topics import SSBUV


def note_flight(context: StepContext, flight: Flight) -> None:
    """Record that a flight has new scans, which postpones closing it for lack of data."""
    updated_time = max(flight.last_time, context.state.now or flight.last_time)
    comparison = context.state.comparisons.get(flight.name)
    _store(
        context,
        flight.name,
        replace(comparison, updated_time=updated_time) if comparison else Comparison(updated_time),
    )


def catch_up(context: StepContext) -> None:
    """Match the SSBUV scans, and close the ended flights, that the instrument's time has passed."""
    if context.state.now is not None:
        match_ready_scans(context, context.state.now)
        # A flight without an end record closes only between update periods, as in a replay.
        close_due(context, context.state.now, ended_only=True)


def reject_too_old(context: StepContext, flight: str, times: Ints) -> None:
    """Reject, for this instrument, the SSBUV scans that came too late to be matched with its."""
    by_day, kept_days = context.state.recent_scans, context.settings.scans.kept_days
    late = [
        time
        for time in times[times >= context.preflight.start].tolist()
        if duplicates.too_old(by_day, time // DAY_MS, kept_days)
    ]
    reason = f"this scan of {flight} is older than the {kept_days} days of scans kept to match it"
    context.reject(SSBUV, late, reason)


def complete_earlier_scans(context: StepContext) -> None:
    """Give their wavelengths to the recent scans that an earlier release has stored."""
    by_day = context.state.recent_scans
    if any(scans.bandpass is None for scans in by_day.values()):
        channels = context.preflight.channel_set()
        context.update(recent_scans={d: one.with_channels(channels) for d, one in by_day.items()})


def keep(context: StepContext, albedos: Albedos) -> None:
    """Keep the albedos that an SSBUV scan could be matched with."""
    settings = context.settings.coincidences
    candidates = coincidences.candidate_scans(albedos, settings)
    if not len(candidates):
        return
    by_day = coincidences.added(context.state.recent_scans, candidates)
    context.update(recent_scans=duplicates.keep_latest(by_day, context.settings.scans.kept_days))
    for name, comparison in context.state.comparisons.items():
        _store(context, name, flights.reopen_matches(comparison, candidates, settings))


def match_ready_scans(context: StepContext, now: float) -> None:
    """Match each SSBUV scan that is ready at time `now`, and publish the running factor."""
    for flight, comparison in _in_order(context):
        comparison, running = flights.match_ready_scans(
            comparison,
            flight,
            context.instrument,
            context.state.recent_scans,
            now,
            context.settings.coincidences,
        )
        _store(context, flight.name, comparison)
        context.outputs += running


def close_due(context: StepContext, now: int, ended_only: bool = False) -> None:
    """Close each flight whose closing time is before `now`, and refit the drift after each.

    With `ended_only`, a flight is closed only if its `FlightEnd` record has arrived.
    """
    for flight, comparison in _in_order(context):
        time = flights.closing_time(comparison, flight, context.settings.coincidences)
        if time < now and (flight.ended or not ended_only):
            _close(context, flight, comparison, time)


def close_all(context: StepContext) -> None:
    """Match all remaining SSBUV scans and close every flight, at the end of the data."""
    match_ready_scans(context, math.inf)
    for flight, comparison in _in_order(context):
        _close(context, flight, comparison, flight.last_time)


def _in_order(context: StepContext) -> list[tuple[Flight, Comparison]]:
    """Return each flight with its comparison, in the order of the flights' last scans."""
    comparisons = context.state.comparisons
    compared = [flight for flight in context.flights.values() if flight.name in comparisons]
    compared.sort(key=lambda flight: (flight.last_time, flight.name))
    return [(flight, comparisons[flight.name]) for flight in compared]


def _store(context: StepContext, name: str, comparison: Comparison) -> None:
    if context.state.comparisons.get(name) is not comparison:
        context.update(comparisons=context.state.comparisons | {name: comparison})


def _close(context: StepContext, flight: Flight, comparison: Comparison, due: int) -> None:
    """Publish a flight's final factor and refit the drift, unless it has no coincidences."""
    if comparison.closed or not comparison.pairs:
        return
    _store(context, flight.name, replace(comparison, closed=True))
    state = context.state
    # The fit is in force from its time on, so it cannot be dated before albedos already published.
    time = max(due, state.now or due)
    context.outputs.append(
        flights.final_correction(comparison, flight.name, context.instrument, time)
    )
    joint_drift.add_flight(context, flight.name)
    drift.refit(context, time, "drift")
