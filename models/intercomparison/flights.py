"""An SSBUV flight as it arrives, and one instrument's comparison with it.

Either side may arrive first. An SSBUV scan is matched once the instrument's scans have passed its
time window, because only then is the nearest one known. If more scans later land in that window
it is matched again, so the final factor does not depend on the order of arrival.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models import duplicates
from sbuv.models.intercomparison import correction
from sbuv.models.intercomparison.coincidences import (
    CandidateScans,
    CoincidenceSettings,
    candidate_scans,
    match,
)
from sbuv.models.time_jumps import JUMP_MS
from sbuv.schemas.arrays import Ints
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.granules import join
from sbuv.schemas.inputs import SsbuvScans
from sbuv.schemas.products import Coincidence, FlightCorrection

MAX_FLIGHT_SCANS = 100_000
"""Over a month of continuous scans; a Shuttle flight lasts days."""


@dataclass(frozen=True)
class Flight:
    """The SSBUV scans received from one Shuttle flight. All instruments share them."""

    name: str
    seen: duplicates.SeenRecords = field(default_factory=duplicates.SeenRecords)
    scans: CandidateScans | None = None
    """Those of its scans that could be part of a coincidence, in time order."""
    ended: bool = False
    """True once the flight's end record has arrived."""

    @property
    def last_time(self) -> int:
        """Return the time of the last scan, ignoring one that is dated far beyond the others."""
        times = self.seen.key[-2:].tolist() or [0]
        return int(times[-1] if times[-1] - times[0] <= JUMP_MS else times[0])


@dataclass(frozen=True)
class Comparison:
    """The coincidences found so far between one instrument and one flight."""

    updated_time: int
    """The instrument's time when the flight's latest scan arrived, or that scan's if later."""
    tried: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Times of the SSBUV scans whose match is up to date."""
    pairs: tuple[Coincidence, ...] = ()
    closed: bool = False
    """True once the final factor has been issued. A new coincidence opens it again."""


def receive(
    flight: Flight, scans: SsbuvScans, settings: CoincidenceSettings
) -> tuple[Flight, Ints]:
    """Add SSBUV scans to a flight, and drop duplicates.

    The second result has the times of scans that differ from an earlier scan with the same time.
    """
    seen, new, conflict = duplicates.find_new(flight.seen, scans.time, duplicates.checksums(scans))
    if new.any():
        usable = join([flight.scans, candidate_scans(scans.take(new), settings)]).in_time_order()
        flight = replace(flight, seen=seen, scans=usable)
    return flight, scans.time[conflict]


def reopen_matches(
    comparison: Comparison, new_scans: CandidateScans, settings: CoincidenceSettings
) -> Comparison:
    """Mark SSBUV scans to be matched again if new SBUV/2 scans may lie in their time window."""
    if not len(new_scans):
        return comparison
    first, last = new_scans.time.min() - settings.max_ms, new_scans.time.max() + settings.max_ms
    touched = (comparison.tried >= first) & (comparison.tried <= last)
    return replace(comparison, tried=comparison.tried[~touched]) if touched.any() else comparison


def match_ready_scans(
    comparison: Comparison,
    flight: Flight,
    instrument: str,
    by_day: Mapping[int, CandidateScans],
    now: float,
    settings: CoincidenceSettings,
) -> tuple[Comparison, list[FlightCorrection]]:
    """Match the SSBUV scans whose time window ended before `now`, the instrument's data time.

    Return the updated comparison, and for each new or changed coincidence a provisional
    `FlightCorrection` with the flight's factor so far. `by_day` has the instrument's scans.
    """
    scans = flight.scans
    if scans is None or len(comparison.tried) == len(scans):
        return comparison, []
    due = (scans.time + settings.max_ms < now) & ~np.isin(scans.time, comparison.tried)
    if not due.any():
        return comparison, []
    by_time = {pair.time: pair for pair in comparison.pairs}
    pairs, running = comparison.pairs, []
    for index in np.flatnonzero(due).tolist():
        pair = match(scans.take(slice(index, index + 1)), by_day, settings)
        if pair is None or (
            pair.time in by_time and by_time[pair.time].scan_time == pair.scan_time
        ):
            continue
        by_time[pair.time] = pair
        pairs = tuple(by_time[time] for time in sorted(by_time))
        factor = correction.factor(pairs)
        running.append(
            FlightCorrection(instrument, pair.time, flight.name, False, factor, (), pair)
        )
    tried = np.union1d(comparison.tried, scans.time[due])
    closed = comparison.closed and not running
    return Comparison(comparison.updated_time, tried, pairs, closed), running


def closing_time(comparison: Comparison, flight: Flight, settings: CoincidenceSettings) -> int:
    """Return the time that the instrument's scans must pass for the comparison to close.

    This is the end of the last SSBUV scan's time window. A flight without an end record also waits
    for `silence_days` after its latest scan arrived.
    """
    all_matched = flight.last_time + settings.max_ms
    if flight.ended:
        return all_matched
    return max(comparison.updated_time + round(settings.silence_days * DAY_MS), all_matched)


def final_correction(
    comparison: Comparison, flight: str, instrument: str, time: int
) -> FlightCorrection:
    """Return the final record of a comparison, with the factor of the flight and of each day."""
    pairs = comparison.pairs
    return FlightCorrection(
        instrument, time, flight, True, correction.factor(pairs), correction.daily_factors(pairs)
    )
