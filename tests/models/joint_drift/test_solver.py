"""The joint fit, on evidence with planted errors. Times are years after the first launch."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, null_space

from sbuv.models.joint_drift import solver, summary
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.schemas.drift import Nuisance
from tests.support.builders import (
    FLIGHT_BIAS,
    NEW_MOON,
    WAVELENGTHS,
    YEAR,
    evidence,
    flight_evidence,
    overlap_evidence,
)

PRIOR = DriftPrior()
COLOUR = np.interp(WAVELENGTHS, [252, 340], [1, 0.5])


def at(*years):
    return NEW_MOON + np.rint(np.array(years) * YEAR).astype(np.int64)


def fit(every, lives=None):
    return solver.fit(every, PRIOR, lives)


def prior_between(s, t):
    """The covariance of e at two ages, written out from the formulas of the documentation."""
    m, apart = min(s, t), np.subtract.outer(WAVELENGTHS, WAVELENGTHS)
    settling = np.mean([np.expm1(-s / tau) * np.expm1(-t / tau) for tau in (0.5, 2)])
    in_time = [1, s * t, settling, m**2 * (3 * max(s, t) - m) / 6, m]
    parts = PRIOR.launch, PRIOR.per_year, PRIOR.early, PRIOR.bend, PRIOR.wander
    smooth = np.exp(-((apart / PRIOR.smooth_nm) ** 2) / 2)
    return sum(
        1e-4 * factor * (grey**2 + colour**2 * smooth + own**2 * np.eye(12))
        for factor, (grey, colour, own) in zip(in_time, parts, strict=True)
    )


def dense_fit(every, knots):
    """The mean and covariance of e at the knots, by conditioning one normal distribution.

    It has no nuisance unknowns and no normal equations. The tropics' albedo is projected out.
    """
    prior = block_diag(
        *(np.block([[prior_between(s, t) for t in k.ages] for s in k.ages]) for k in knots.values())
    )
    seen = [one.observations[0] for one in every]
    design = np.zeros((len(every), 12, len(prior)))
    for rows, one, observation in zip(design, every, seen, strict=True):
        own, age = knots[one.instrument], (one.time - one.start) / YEAR
        weights = [np.interp(age, own.ages, unit) for unit in np.eye(len(own.ages))]
        rows[:, own.columns] = np.kron(weights, observation.response)

    def shared(a, b):
        same = [(m, n) for m in a.nuisances for n in b.nuisances if m.name == n.name]
        return sum((m.loadings @ n.loadings.T for m, n in same), a.covariance * (a is b))

    noise = np.block([[shared(a, b) for b in seen] for a in seen])
    months = {one.label for one in every if one.label.startswith("month")}
    tropics = np.kron([[one.label == month for one in every] for month in months], np.eye(12))
    keep = null_space(tropics).T
    design, values = keep @ np.vstack(design), keep @ np.concatenate([one.value for one in seen])
    gain = prior @ design.T @ np.linalg.inv(design @ prior @ design.T + keep @ noise @ keep.T)
    return gain @ values, prior - gain @ design @ prior


def mixed_evidence():
    """Three instruments, with random responses, and nuisances that last and that pass."""
    random, starts = np.random.default_rng(0), {"a": 0, "b": 0.7, "c": 1.2}

    def error(name, years):
        return 0.01 * COLOUR * (years - starts[name]) + random.normal(0, 0.001, 12)

    def nuisance(name, lasting):
        return Nuisance(name, lasting, random.normal(0, 0.003, (12, 2)))

    every = [flight_evidence("a", years, error("a", years)) for years in (0.3, 0.9, 2.2)]
    every.append(flight_evidence("b", 0.9, error("b", 0.9), start=0.7))
    for years, names in ((0.8, "ab"), (1.4, "abc"), (1.9, "bc"), (2.6, "c")):
        for name in names:
            both = nuisance(f"time of {name}", True), nuisance(f"ozone at {years}", False)
            options = {"start": starts[name], "nuisances": both}
            every.append(overlap_evidence(name, years, error(name, years), **options))
    for years in (1.5, 2.5):
        ice = (nuisance("ice", True),)
        one = evidence("c", f"ice {years}", "ice", years, 0, 1.2, ice)
        response, root = np.eye(12) + random.normal(0, 0.2, (12, 12)), random.normal(size=(12, 30))
        changed = {"value": response @ error("c", years), "covariance": 1e-7 * root @ root.T}
        seen = replace(one.observations[0], response=response, **changed)
        every.append(replace(one, observations=(seen,)))
    return every


def test_it_equals_a_dense_fit_that_is_solved_another_way():
    found = fit(every := mixed_evidence())
    assert (found.prior_scale, found.widening, found.outliers) == (1, 1, {})
    mean, covariance = dense_fit(every, found.equations.knots)
    np.testing.assert_allclose(found.solution[: len(mean)], mean, atol=1e-8)
    np.testing.assert_allclose(found.root @ found.root.T, covariance, atol=1e-10)

    own = found.equations.knots["b"]
    halfway = np.kron((np.isin(own.ages, [0.5, 1]) / 2), np.eye(12))
    variance = np.diag(halfway @ covariance[own.columns, own.columns] @ halfway.T)
    np.testing.assert_allclose(found.std_error("b", at(1.45))[0], variance**0.5, rtol=1e-5)
    np.testing.assert_allclose(
        found.log_error("b", at(1.45))[0], halfway @ mean[own.columns], atol=1e-8
    )


def test_the_order_of_the_evidence_changes_no_bit():
    first = fit(every := mixed_evidence())
    for seed in range(2):
        other = fit([every[n] for n in np.random.default_rng(seed).permutation(len(every))])
        np.testing.assert_array_equal(other.solution, first.solution)
        np.testing.assert_array_equal(other.root, first.root)
        assert other.checks == first.checks


@pytest.mark.parametrize(
    "every",
    [
        [],
        [flight_evidence("other", 1, 0.03)],
        [overlap_evidence("a", 1, 0.03)],
        [replace(flight_evidence("a", 1, 0.03), left_out=True)],
    ],
    ids=["nothing", "another's flight", "an overlap with nobody", "a flight left out"],
)
def test_without_evidence_an_instrument_keeps_the_prior(every):
    found = fit(every, {"a": tuple(at(0, 5).tolist())})
    assert not found.log_error("a", at(0, 1, 5)).any()
    expected = [np.diag(prior_between(age, age)) ** 0.5 for age in (0, 1, 5)]
    np.testing.assert_allclose(found.std_error("a", at(0, 1, 5)), expected, rtol=1e-4)


def test_one_flight_fixes_the_scale_but_not_the_slope():
    found = fit([flight_evidence("a", 1, 0.02)], {"a": tuple(at(0, 6).tolist())})
    np.testing.assert_allclose(found.log_error("a", at(1)), 0.02, atol=0.001)
    then, later = found.std_error("a", at(1, 6))
    np.testing.assert_allclose(then, FLIGHT_BIAS, rtol=0.05)
    assert (later > 0.07).all()


def test_a_flights_bias_is_shared_by_the_instruments_that_saw_it():
    def error_of_difference(flight_of_b):
        found = fit([flight_evidence("a", 1, 0, "x"), flight_evidence("b", 1, 0, flight_of_b)])
        a, b = (
            found.root[own.first + 12 * own.ages.index(1)] for own in found.equations.knots.values()
        )
        return np.linalg.norm(a - b)

    assert error_of_difference("x") == pytest.approx(2**0.5 * 0.001, rel=0.05)
    assert error_of_difference("y") == pytest.approx(
        2**0.5 * np.hypot(0.001, FLIGHT_BIAS), rel=0.05
    )


def test_the_scale_passes_through_overlaps_to_instruments_that_saw_no_flight():
    starts, offsets = {"a": 0, "b": 1, "c": 2}, {"a": 0.01, "b": -0.04, "c": 0.03}

    def error(name, years):
        return offsets[name] + 0.01 * COLOUR * (years - starts[name])

    flights = [flight_evidence("a", years, error("a", years)) for years in (0.5, 1.5, 2)]
    overlaps = [
        overlap_evidence(name, years, error(name, years), start=starts[name])
        for years, names in ((1.25, "ab"), (1.5, "ab"), (2, "abc"), (2.25, "bc"))
        for name in names
    ]
    found, unanchored = fit(flights + overlaps), fit(overlaps)
    for name, years in (("b", 1.5), ("c", 2.25)):
        miss = found.log_error(name, at(years)) - error(name, years)
        assert (np.abs(miss) < found.std_error(name, at(years))).all()
        tangents = (summary.local_drift(one, name, at(years)[0]) for one in (found, unanchored))
        assert [one.has_reference for one in tangents] == [True, False]
        assert found.std_error(name, at(years)).max() < 0.007
        assert unanchored.std_error(name, at(years)).min() > 0.015


@pytest.mark.parametrize("bias", [0.05, 0.16 * (COLOUR - 0.75)], ids=["grey", "coloured"])
def test_a_bad_flight_is_left_out(bias):
    years = np.arange(0.5, 4, 0.5)
    every = [flight_evidence("a", one, 0.01 * COLOUR * one + bias * (one == 2)) for one in years]
    found = fit(every)
    assert (list(found.outliers), found.widening) == (["flight 2.0"], 1)
    np.testing.assert_allclose(found.log_error("a", at(2))[0], 0.02 * COLOUR, atol=0.001)


@pytest.mark.parametrize(
    "shape",
    [
        pytest.param(lambda years: 0.006 * years**2, id="speeding up"),
        pytest.param(lambda years: -0.08 * np.expm1(-years / 0.8), id="settling by 8%"),
        pytest.param(lambda years: -0.12 * np.expm1(-years / 0.8), id="settling by 12%"),
        pytest.param(lambda years: -0.2 * np.expm1(-years / 0.8), id="settling by 20%"),
    ],
)
def test_a_curved_drift_is_not_taken_for_bad_flights(shape):
    years = np.array([0.1, 0.8, 1.6, 2.5, 3.5, 4.5, 5.5])
    true = np.outer(shape(years), COLOUR)
    found = fit([flight_evidence("a", *one) for one in zip(years, true, strict=True)])
    assert found.outliers == {}
    misses = found.log_error("a", at(*years)) - true
    assert (np.abs(misses) < 2 * found.std_error("a", at(*years))).all()


def test_sources_that_disagree_are_reported_and_widen_every_error():
    def with_ice_drifting(per_year):
        own = (Nuisance("ice", True, 0.2 * np.eye(12)),)
        ice = [evidence("a", f"ice {n}", "ice", n, per_year * n, nuisances=own) for n in (1, 4)]
        return fit([*ice, flight_evidence("a", 1, 0), flight_evidence("a", 4, 0)])

    calm, found = with_ice_drifting(0), with_ice_drifting(0.02)
    assert calm.widening == 1
    ice, ssbuv = found.checks["a"]
    assert (ice.source, ice.pattern, ice.unit) == ("ice", "all channels", "% a year")
    assert (ice.difference, ssbuv.difference) == pytest.approx((2, -2), abs=0.1)
    # Two flights, three years apart, measure the rate.
    assert ice.std_error == pytest.approx(100 * 2**0.5 * FLIGHT_BIAS / 3, rel=0.05)
    ratio = found.std_error("a", at(1, 4)) / calm.std_error("a", at(1, 4))
    np.testing.assert_allclose(ratio, 2 / ice.std_error / 3, rtol=0.05)
