"""The fit_drift stage, on evidence with planted errors. Times are years after the first launch."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.joint_drift import collection
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.models.stages import fit_drift
from sbuv.schemas import Alert, AlertStatus, JointDrift, encode
from tests.support.builders import NEW_MOON, YEAR, flight_evidence, overlap_evidence

STARTS, MONTHS = {"old": 0, "young": 0.2}, (0.3, 0.5, 0.7, 0.9)


def error(name, years):
    return {"old": 0.01, "young": -0.02}[name] + 0.01 * years


def published(name, false_step=0.0, flights=True):
    """An instrument's evidence in order. `false_step` spoils its overlaps from the third on."""
    start = {"start": STARTS[name]}
    every = [
        overlap_evidence(name, years, error(name, years) + false_step * (years > 0.6), **start)
        for years in MONTHS
    ]
    every += [flight_evidence(name, y, error(name, y), **start) for y in (0.25, 0.65) * flights]
    every.sort(key=lambda one: one.time)
    return [replace(one, sequence=n) for n, one in enumerate(every, 1)]


def run(records, state=None):
    state, outputs = state or fit_drift.FitDriftState(), []
    for record in records:
        state, more = fit_drift.step(state, record, DriftPrior(), AlertSettings())
        outputs += more
    return state, outputs


@cache
def one_after_the_other(false_step):
    return run(published("old") + published("young", false_step))


def last_fits(outputs):
    return {one.instrument: one for one in outputs if isinstance(one, JointDrift)}


def alerts(outputs):
    return [one for one in outputs if isinstance(one, Alert | AlertStatus)]


def test_an_instrument_without_flights_gets_its_corrections_through_the_overlap():
    fits = last_fits(run(published("young", flights=False) + published("old"))[1])
    assert list(fits) == ["young", "old"]
    for name, fit in fits.items():
        assert (fit.instruments, fit.left_out, fit.widening) == (("old", "young"), (), 1)
        years = (fit.times - NEW_MOON) / YEAR
        assert years[0] <= STARTS[name] < MONTHS[-1] < years[-1]
        between = (years > 0.3) & (years < 0.65)
        misses = np.log(fit.correction) + error(name, years)[:, None]
        assert np.abs(misses[between]).max() < 0.002
        assert fit.std_error[between].max() < 0.006
    assert [one.source for one in fits["young"].residuals] == ["overlap"] * 4


@pytest.mark.parametrize("order", ["yyyyyyoooooo", "oyoyoyoyoyoy", "yooooyyyyoyo"])
def test_any_interleaving_gives_the_same_last_fit_and_the_same_alerts(order):
    waiting = {"o": published("old"), "y": published("young", 0.03)}
    _, outputs = run([waiting[letter].pop(0) for letter in order])
    _, expected = one_after_the_other(0.03)
    for name in STARTS:
        assert encode(last_fits(outputs)[name]) == encode(last_fits(expected)[name])
    assert alerts(outputs) == alerts(expected) != []


def test_an_overlap_that_disagrees_with_the_flights_fires_one_alert():
    _, outputs = one_after_the_other(0.03)
    (alert,) = [one for one in outputs if type(one) is Alert]
    assert (alert.instrument, alert.kind, alert.state) == ("young", "drift_disagreement", "firing")
    assert (alert.subject, alert.time) == ("overlap with old", NEW_MOON + round(0.7 * YEAR))
    assert last_fits(outputs)["young"].widening > 1


def test_sources_that_agree_fire_nothing():
    state, outputs = one_after_the_other(0.0)
    assert (alerts(outputs), any(state.firing.values())) == ([], False)


def test_repeats_and_superseded_evidence_are_ignored():
    state, _ = one_after_the_other(0.0)
    earlier = replace(published("young", 0.05)[-1], sequence=1)
    assert run([*published("old"), *published("young"), earlier], state) == (state, [])


def test_revised_evidence_replaces_the_earlier_and_changes_no_alert():
    state, before = one_after_the_other(0.0)
    flight, month = published("old")[0], published("young", 0.05)[-1]
    revised = replace(flight, sequence=7, left_out=True), replace(month, sequence=7)
    after, outputs = run(revised, state)
    assert [len(own) for own in after.evidence.values()] == [6, 6]
    assert (last_fits(before)["old"].left_out, last_fits(outputs)["old"].left_out) == (
        (),
        ("0.25",),
    )
    then, now = (last_fits(one) for one in (before, outputs))
    change = {name: np.log(now[name].correction / then[name].correction)[-1] for name in STARTS}
    np.testing.assert_allclose(change["old"] - change["young"], 0.05, atol=0.015)
    assert alerts(outputs) == []


def test_the_state_is_bounded_and_keeps_forty_years_of_the_latest_evidence():
    every, kept = [overlap_evidence("old", month / 12, 0) for month in range(900)], {}
    for one in every:
        kept = collection.added(kept, one)
    assert 40 * 14 < len(kept) < 800
    assert list(kept) == [one.label for one in every[-len(kept) :]]


@pytest.mark.parametrize("old_first", [True, False])
def test_an_overlaps_alert_resolves_once_one_has_stopped_and_the_other_goes_on(old_first):
    old, young = published("old"), published("young", 0.03)
    old.append(replace(old[-1], label="end of data", sequence=50, observations=()))
    later = [
        replace(overlap_evidence("young", year, 0, start=STARTS["young"]), sequence=50 + n)
        for n, year in enumerate(MONTHS[-1] + np.array([0.08, 0.16, 0.25]))
    ]
    _, outputs = run(old + young + later if old_first else young + later + old)
    fired, resolved = (one for one in outputs if type(one) is Alert)
    assert (fired.state, resolved.state, resolved.time) == ("firing", "resolved", later[1].time)
    _, only_behind = run(old[:-1] + young + later)
    assert [one.state for one in only_behind if type(one) is Alert] == ["firing"]
