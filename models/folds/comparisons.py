"""SSBUV against one instrument: running factors, and a drift refit when a flight closes."""

import math
from dataclasses import replace

from sbuv.models import repeats
from sbuv.models.calibration import overrides
from sbuv.models.folds.tracking import Turn
from sbuv.models.intercomparison import coincidences, correction, drift, flights
from sbuv.models.intercomparison.flights import Comparison, Flight
from sbuv.models.monitoring import fits
from sbuv.schemas.products import Albedos, Factor


def hear(turn: Turn, flight: Flight) -> None:
    """Take note that a flight has new scans."""
    heard = max(flight.last_time, turn.track.now or flight.last_time)
    known = turn.track.comparisons.get(flight.name)
    _store(turn, flight.name, replace(known, heard=heard) if known else Comparison(heard))


def catch_up(turn: Turn) -> None:
    """Match and close what the instrument's scans have already passed."""
    if turn.track.now is not None:
        review(turn, turn.track.now)
        # A flight that has merely gone silent closes between periods, as it would in a replay.
        close_due(turn, turn.track.now, ended_only=True)


def archive(turn: Turn, albedos: Albedos) -> None:
    """Keep the albedos that an SSBUV scan could be matched with."""
    settings = turn.settings.coincidences
    fresh = coincidences.sightings(albedos, settings, turn.track.calibration)
    if not len(fresh):
        return
    by_day = coincidences.archived(turn.track.archive, fresh)
    turn.change(archive=repeats.latest(by_day, turn.settings.scans.kept_days))
    for name, comparison in turn.track.comparisons.items():
        _store(turn, name, flights.disturb(comparison, fresh, settings))


def review(turn: Turn, now: float) -> None:
    """Publish a running factor for each SSBUV scan that can be matched by `now`."""
    for flight, comparison in _in_order(turn):
        comparison, running = flights.review(
            comparison, flight, turn.instrument, turn.track.archive, now, turn.settings.coincidences
        )
        _store(turn, flight.name, comparison)
        turn.outputs += running


def close_due(turn: Turn, now: int, ended_only: bool = False) -> None:
    for flight, comparison in _in_order(turn):
        time = flights.closing_time(comparison, flight, turn.settings.coincidences)
        if time < now and (flight.ended or not ended_only):
            _close(turn, flight, comparison, time)


def close_all(turn: Turn) -> None:
    """No more data are expected: match what can be matched, and close every flight."""
    review(turn, math.inf)
    for flight, comparison in _in_order(turn):
        _close(turn, flight, comparison, flight.last_time)


def reconsider(turn: Turn) -> None:
    """Refit the drift if the flights that an operator leaves out have changed."""
    known = turn.track.known
    if known.drift and _withheld(turn, _factors(turn)) != known.left_out_flights:
        # A millisecond later at least, so that what this fit raises has an identity of its own.
        _refit(turn, max(turn.track.latest, known.drift.time + 1), "override")


def _in_order(turn: Turn) -> list[tuple[Flight, Comparison]]:
    comparisons = turn.track.comparisons
    heard = [flight for flight in turn.flights.values() if flight.name in comparisons]
    heard.sort(key=lambda flight: (flight.last_time, flight.name))
    return [(flight, comparisons[flight.name]) for flight in heard]


def _store(turn: Turn, name: str, comparison: Comparison) -> None:
    if turn.track.comparisons.get(name) is not comparison:
        turn.change(comparisons=turn.track.comparisons | {name: comparison})


def _close(turn: Turn, flight: Flight, comparison: Comparison, due: int) -> None:
    if comparison.closed or not comparison.pairs:
        return
    _store(turn, flight.name, replace(comparison, closed=True))
    track = turn.track
    # The fit is in force from its time on, so it cannot be dated before albedos already published.
    time = max(due, track.now or due)
    turn.outputs.append(flights.final(comparison, flight.name, turn.instrument, time))
    _refit(turn, time, "drift")


def _refit(turn: Turn, time: int, cause: str) -> None:
    known, settings, factors = turn.track.known, turn.settings.drift, _factors(turn)
    withheld = _withheld(turn, factors)
    start = known.preflight.start
    fit, sigmas = drift.fit(turn.instrument, time, start, factors, settings, withheld)
    turn.outputs.append(fit)
    turn.alert([*fits.outliers(fit, sigmas, settings), fits.drift_excess(fit, turn.limits)])
    turn.recalibrate(replace(known, drift=fit, left_out_flights=withheld), time, cause)


def _factors(turn: Turn) -> dict[str, Factor]:
    comparisons = turn.track.comparisons.items()
    return {name: correction.factor(one.pairs) for name, one in comparisons if one.closed}


def _withheld(turn: Turn, factors: dict[str, Factor]) -> tuple[str, ...]:
    return overrides.flights_left_out(turn.track.overrides, factors)
