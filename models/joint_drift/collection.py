"""Which evidence enters a fit: the latest of each label, with every flight that has closed.

The live correction, the fit to all instruments, reprocessing and trends each collect their evidence
by these rules, and then call `solver.fit`.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from sbuv.models.joint_drift import ssbuv
from sbuv.models.joint_drift.settings import JointDriftSettings
from sbuv.schemas.drift import FLIGHT_LABEL, DriftEvidence
from sbuv.schemas.products import FlightFactor

ByLabel = dict[str, DriftEvidence]
"""One instrument's evidence."""

_MOST_KEPT = 700  # for each instrument: the months, seasons and flights of over 40 years


def latest(published: Iterable[DriftEvidence]) -> list[DriftEvidence]:
    """Return the evidence of the highest sequence number for each instrument and label."""
    in_sequence = sorted(published, key=lambda one: one.sequence)
    found = {(one.instrument, one.label): one for one in in_sequence}
    return sorted(found.values(), key=lambda one: (one.time, one.instrument, one.label))


def added(own: Mapping[str, DriftEvidence], new: DriftEvidence) -> ByLabel:
    """Add or replace one piece of an instrument's evidence. Beyond the limit, the oldest goes."""
    every = {**own, new.label: new}
    if len(every) > _MOST_KEPT:
        del every[min(every.values(), key=lambda one: (one.time, one.label)).label]
    return every


def marked(one: DriftEvidence, left_out_flights: Collection[str]) -> DriftEvidence:
    """Return the evidence, left out only if it is of one of these flights. It may be the same."""
    is_flight = one.label.startswith(FLIGHT_LABEL)
    left_out = is_flight and one.label.removeprefix(FLIGHT_LABEL) in left_out_flights
    return one if one.left_out == left_out else replace(one, left_out=left_out)


def with_factors(
    own: Mapping[str, DriftEvidence],
    instrument: str,
    start: int,
    factors: Mapping[str, FlightFactor],
    flight_bias: float,
    settings: JointDriftSettings,
) -> ByLabel:
    """Return the evidence, with some made from the factor of each flight that has none better."""
    found = {}
    for flight, factor in factors.items():
        seen, label = (
            ssbuv.from_factor(flight, factor, flight_bias, settings),
            FLIGHT_LABEL + flight,
        )
        if seen and seen.problem() is None:
            found[label] = DriftEvidence(instrument, factor.time, start, label, 0, False, (seen,))
    return found | dict(own)
