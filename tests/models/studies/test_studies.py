"""`python -m benchmarks.trend` runs every scenario to convergence."""

import numpy as np
import pytest

from sbuv.models.studies import aerosol, decade, lifetime


@pytest.mark.slow
@pytest.mark.long
def test_the_papers_scenario_has_the_converged_spread_no_bias_and_95_percent_coverage():
    found = decade.run(decade.Scenario(3, 2.0, 1.0, decade.paper_schedule()), 1000, 0)
    missed = np.abs(found.trend - 2)
    assert 2 * found.trend.std() == pytest.approx(1.09, rel=0.15)
    assert found.trend.mean() == pytest.approx(2, abs=3 * found.trend.std() / 1000**0.5)
    assert 0.93 <= np.mean(missed <= found.two_sigma) <= 0.97
    assert np.mean(missed <= found.regression_two_sigma) < 0.4


@pytest.mark.parametrize(
    ("instruments", "bias", "months", "converged"),
    [(2, 1, 0, 1.06), (4, 1, 0, 1.10), (3, 2, 0, 2.12), (3, 1, 12, 1.30), (3, 1, 6, 0.91)],
)
def test_the_stated_error_bar_is_the_converged_spread(instruments, bias, months, converged):
    schedule = decade.regular_schedule(months) if months else decade.paper_schedule()
    found = decade.run(decade.Scenario(instruments, 2.0, bias, schedule), 5, 0)
    assert found.two_sigma.mean() == pytest.approx(converged, rel=0.08)


def test_drift_is_recovered_within_its_band():
    cases = [case for seed in range(40) for case in lifetime.run(seed)]
    assert [(case.model, len(case.factors)) for case in cases[1:3]] == [
        ("linear", 15),
        ("quadratic", 20),
    ]
    assert [case.true_drift[-1] for case in cases[1:3]] == pytest.approx([0.08, 0.0393], abs=2e-4)
    for model in ("linear", "quadratic"):
        own = [case for case in cases if case.model == model]
        errors = np.array([case.recovered - case.true_drift for case in own])
        assert np.sqrt(np.mean(errors**2)) < 0.005
        assert np.mean(np.abs(errors) < [case.two_sigma for case in own]) > 0.85


def test_aerosol_shows_only_in_channels_whose_light_reaches_it():
    found = aerosol.run(0.0, 1.7, 0.15)
    assert np.abs(found.volcanic.albedo[:3]).max() < 0.1, (
        "their light is scattered back above 35 km"
    )
    assert found.volcanic.albedo.argmax() in (5, 6), "their light is scattered back at the layer"
    assert np.abs(found.background.albedo).max() < found.volcanic.albedo.max() / 10
    assert found.volcanic.ozone[aerosol.OZONE.index("mmr_10")] < -5, (
        "more light reads as less ozone"
    )


def test_a_false_trend_changes_sign_with_the_time_of_the_eruption():
    early, late, none = (
        aerosol.run(45.0, year, depth).false_trends["mmr_30"]
        for year, depth in [(1, 0.15), (7, 0.15), (1, 0)]
    )
    assert early * late < 0
    assert none == 0
