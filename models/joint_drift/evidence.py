"""The records of evidence: one for each flight, month, season and step of an instrument."""

from collections.abc import Mapping

import numpy as np

from sbuv.models import aerosol_record, months
from sbuv.models.intercomparison import correction
from sbuv.models.intercomparison.coincidences import CandidateScans
from sbuv.models.intercomparison.flights import Comparison, Flight
from sbuv.models.joint_drift import ice, monthly_means, overlap, selfcal, ssbuv
from sbuv.models.joint_drift.monthly_means import MonthSums
from sbuv.models.joint_drift.settings import JointDriftSettings
from sbuv.models.selfcal import averages, pair_justification
from sbuv.models.selfcal.seasons import Season
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import DAY_MS, iso, to_datetime
from sbuv.schemas.drift import FLIGHT_LABEL, STEP_LABEL, DriftEvidence, DriftObservation
from sbuv.schemas.granules import join
from sbuv.schemas.inputs import Instrument

SOURCE_TITLES = {
    "ssbuv": "SSBUV",
    "overlap": "the overlap",
    "ice": "the polar ice",
    "ascent_descent": "ascent against descent",
    "pair_justification": "pair justification",
    "step": "the days around a step",
}
"""Each source of evidence, as messages and plots name it."""


def month_label(month: int) -> str:
    """Return the label of a month's evidence. The month counts from January 1970."""
    return f"month {months.name_of(month)}"


def season_label(season: Season) -> str:
    """Return the label of a season's evidence."""
    return f"season {to_datetime(season.time).year}"


def of_flight(
    instrument: Instrument,
    flight: Flight,
    comparison: Comparison,
    by_day: Mapping[int, CandidateScans],
    applied: Floats,
    flight_bias: float,
    settings: JointDriftSettings,
    aerosol: aerosol_record.ByMonth,
) -> DriftEvidence:
    """Return the evidence of a flight that has coincidences.

    `by_day` holds the instrument's scans by day, and `applied` is the correction now in force.
    """
    factor, observation = correction.factor(comparison.pairs), None
    times = np.array([(pair.time, pair.scan_time) for pair in comparison.pairs])
    days = np.unique(times[:, 1] // DAY_MS).tolist()
    if flight.scans is not None and all(day in by_day for day in days):
        ours = join([by_day[day] for day in days])
        if np.isin(times[:, 1], ours.time).all() and np.isin(times[:, 0], flight.scans.time).all():
            ours = ours.take(np.searchsorted(ours.time, times[:, 1]))
            theirs = flight.scans.take(np.searchsorted(flight.scans.time, times[:, 0]))
            observation = ssbuv.from_scans(
                flight.name, ours, theirs, applied, flight_bias, settings, aerosol
            )
    observation = observation or ssbuv.from_factor(flight.name, factor, flight_bias, settings)
    return _record(instrument, factor.time, FLIGHT_LABEL + flight.name, [observation])


def of_month(
    instrument: Instrument,
    month: int,
    sums: MonthSums,
    settings: JointDriftSettings,
    aerosol: aerosol_record.ByMonth,
) -> DriftEvidence:
    """Return the evidence of a month, counted from January 1970. It may have no observations."""
    means = monthly_means.means(sums, month, aerosol)
    observations = [
        overlap.observe(means, settings),
        *ice.observe(means, settings),
    ]
    return _record(instrument, int(means.time.max()), month_label(month), observations)


def of_season(
    instrument: Instrument, season: Season, sums: averages.Sums | None, settings: JointDriftSettings
) -> DriftEvidence:
    """Return the evidence of a solved season. Pair justification needs its `sums` too."""
    response = None
    if season.slope and sums is not None:
        response = pair_justification.response(averages.means(sums), season.slope)
    observations = selfcal.observe(
        instrument.instrument, instrument.start, season, response, settings
    )
    return _record(instrument, season.time, season_label(season), [*observations])


def of_step(instrument: Instrument, time: int, jump: DriftObservation | None) -> DriftEvidence:
    """Return the evidence that the calibration jumped at a time, with its size if that is known."""
    return _record(instrument, time, STEP_LABEL + iso(time), [jump])


def without_observations(instrument: Instrument, time: int, label: str) -> DriftEvidence:
    """Return a record whose label alone matters."""
    return _record(instrument, time, label, [])


def _record(
    instrument: Instrument, time: int, label: str, observations: list[DriftObservation | None]
) -> DriftEvidence:
    """Return the record, without any observation that wild albedos have made unusable."""
    usable = tuple(one for one in observations if one and one.problem() is None)
    return DriftEvidence(instrument.instrument, time, instrument.start, label, 1, False, usable)
