"""Merging, against planted offsets, drifts and errors of calibration."""

import numpy as np
import pytest

from sbuv.models import months
from sbuv.models.merging import sampling
from sbuv.models.merging.instrument_means import CalibrationError, InstrumentMeans
from sbuv.models.merging.record import Record
from tests.support.builders import DAY
from tests.support.weather import red

ZONE = 20


def instrument(name, first, end, log_error=0.0, noise=0.003, calibration=None):
    period = np.arange(first, end)
    ones = np.ones((len(period), 36))
    return InstrumentMeans(
        *(name, period, months.middle_of(period)[:, None] * ones, 30 * ones, 900 * ones),
        {"total_ozone": 300 * np.exp(log_error) * ones},
        *({"total_ozone": one * ones} for one in (noise, 0.01)),
        calibration,
    )


def measured(count, *modes):
    """An error of the calibration that is constant in time, with these sizes in shared modes."""
    albedo = np.zeros((count, 12, len(modes)))
    albedo[:, 0] = modes
    return CalibrationError({"total_ozone": np.ones((count, 36, 12))}, albedo, True)


def test_offsets_are_chained_from_the_earliest_instrument():
    record = Record(
        [instrument("c", 90, 150, -0.02), instrument("a", 0, 60), instrument("b", 40, 110, 0.03)]
    )
    field = record.field("total_ozone")
    assert [one.name for one in record.instruments] == ["a", "b", "c"]
    assert field.offset[:, ZONE] == pytest.approx([0, 0.03, -0.02], abs=0.001)
    assert np.abs(np.diff(np.log(field.value), axis=0)).max() < 1e-4
    assert record.untied() == [["a", "b", "c"]]


def test_without_an_overlap_the_step_has_the_error_of_the_prior_in_every_zone_at_once():
    record = Record([instrument("a", 0, 60), instrument("b", 60, 120, 0.03)])
    field = record.field("total_ozone")
    assert field.offset[:, ZONE].tolist() == [0, 0]
    assert field.offset_error[1, ZONE] == pytest.approx(0.05)
    step = (field.modes[60] - field.modes[59]).mean(axis=0)
    assert np.linalg.norm(step) == pytest.approx(0.05, rel=0.01)
    assert record.untied() == [["a"], ["b"]]


def test_one_instrument_of_ozone_is_left_as_it_is():
    field = Record([instrument("a", 0, 60, 0.1)]).field("total_ozone")
    assert field.value == pytest.approx(300 * np.exp(0.1))
    assert not field.modes.any()


def test_measured_instruments_get_no_offset_and_pass_their_error_to_one_that_is_tied_to_them():
    first = instrument("first", 0, 60, calibration=measured(60, 0.01, 0))
    second = instrument("second", 30, 90, 0.004, calibration=measured(60, 0.01, 0.005))
    field = Record([first, second, instrument("ozone", 70, 90 + 1, 0.04)]).field("total_ozone")
    assert field.offset[:, ZONE] == pytest.approx([0, 0, 0.036], abs=3e-4)
    own, later, tied = field.modes[[0, 65, 90], ZONE]
    assert (own @ own, own @ later, later @ later) == pytest.approx([1e-4, 1e-4, 1.25e-4])
    assert tied @ later == pytest.approx(1.25e-4, rel=0.01)


def test_the_modes_have_the_spread_of_the_records_real_errors():
    """Each zone is one trial, with offsets and drifts from the priors, and red noise."""
    random, spans, misses = np.random.default_rng(0), [(0, 96), (72, 168), (150, 240)], []
    for _ in range(8):
        fleet = []
        for number, (first, end) in enumerate(spans):
            decades = (np.arange(first, end) - (first + end - 1) / 2)[:, None] / 120
            offset, drift = random.normal(0, [[0.05 * bool(number)], [0.01]], (2, 36))
            noise = np.column_stack([red(random, end - first, 1.5, 0.006) for _ in range(36)])
            fleet.append(instrument(str(number), first, end, offset + drift * decades + noise))
        field = Record(fleet).field("total_ozone")
        change = np.sign(np.arange(240) - 119.5) / 120
        stated = np.linalg.norm(np.tensordot(change, field.modes, 1), axis=1)
        misses.append(change @ np.log(field.value) / stated)
    assert np.std(misses) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("sampled", [range(31), range(0, 31, 7), range(5), [14], [2]], ids=str)
def test_the_sampling_error_is_that_of_planted_weather_noise_and_seasons(sampled):
    random, day = np.random.default_rng(1), np.arange(7305, 7305 + 3652)
    weather = np.column_stack([red(random, len(day), 5, 0.02) for _ in range(4)])
    true = weather + 0.08 * np.sin(2 * np.pi * day / 365.25)[:, None]
    month = months.month_of(day * DAY)
    seen = np.isin(day - months.start_of(month) // DAY, sampled)
    scans = random.integers(10, 40, true.shape)[seen]
    found = true[seen] + random.normal(0, 0.05 / np.sqrt(scans))
    stated = sampling.monthly_errors(day[seen], np.exp(found), scans)
    miss = [
        found[month[seen] == one].mean(axis=0) - true[month == one].mean(axis=0)
        for one in np.unique(month)
    ]
    assert 0.6 < np.sqrt(np.mean((miss / stated) ** 2)) < 1.3
