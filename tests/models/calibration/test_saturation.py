"""Saturating and nonlinear electronics, and missing counts, through the calibration's step."""

from dataclasses import replace

import numpy as np
import pytest

from sbuv.schemas import Alert, Calibration, Close, LampCheck, Nonlinearity
from tests.support import builders
from tests.support.broadcast import saturating
from tests.support.builders import DAY, HOUR, NEW_MOON, OFFSETS
from tests.support.calibrating import Calibrating

CLOSE = Close("test", NEW_MOON + DAY, "request")
NODES = np.array([10, 1e3, 1e5])
TABLE = Nonlinearity(
    NODES, np.array([1.04, 1, 0.98]), np.array([1, 0.97, 0.95]), np.array([0.98, 1.02, 1.05])
)


def measured(true, factors):
    """The net count that the table turns into this one."""
    net = true
    for _ in range(6):
        net = true / np.interp(np.log(np.maximum(net, 1)), np.log(NODES), factors)
    return net


def seen(start, signal, ceilings=(93_700, 88_000), table=None, mode="earth", x23=95.0, noise=None):
    nets = [signal, signal / 100, signal / 100 / x23]
    if table:
        nets = list(map(measured, nets, (table.range1, table.range2, table.range3)))
    nets[:2] = map(saturating, nets[:2], ceilings)
    counts = [
        np.rint(net + offset + (noise.normal(0, sigma, net.shape) if noise else 0)).astype(int)
        % 65_536
        for net, offset, sigma in zip(nets, OFFSETS, (27, 0.9, 3.8), strict=False)
    ]
    plain = builders.scans(start, len(signal), mode=mode)
    return replace(plain, **dict(zip(("range1", "range2", "range3"), counts, strict=True)))


def signals(seed, scans=160):
    return np.exp(np.random.default_rng(seed).uniform(np.log(5e3), np.log(2e8), (scans, 12)))


def radiances(scans, instrument=None):
    albedos = Calibrating(instrument or builders.instrument(), scans, CLOSE).albedos()
    return albedos.radiance * 1e9, [set(flags.split()) for flags in albedos.flags]


def test_noaa_19s_real_scan_of_2019_05_19():
    """Range 1 is saturated from channel 6 on, and range 2 from channel 10."""
    real = {
        "range1": [
            3653,
            13805,
            28943,
            35547,
            8371,
            28316,
            26374,
            11834,
            49206,
            40730,
            29869,
            27917,
        ],
        "range2": [98, 201, 350, 415, 797, 1158, 1738, 6175, 50870, 22700, 16172, 14123],
        "range3": [64, 66, 67, 67, 70, 76, 80, 125, 582, 1297, 4307, 5446],
    }
    scan = replace(
        builders.scans(NEW_MOON), **{name: np.array([row]) for name, row in real.items()}
    )
    noaa19 = replace(
        builders.instrument(), zero_offsets=np.array([111.0, 64, 64, 64]), x12=101, x23=97.8
    )
    (found,), (flags,) = radiances(scan, noaa19)
    true = [
        3542,
        13694,
        28832,
        35436,
        73795,
        *(101 * (count - 64) for count in real["range2"][5:9]),
    ]
    true += [101 * 97.8 * (count - 64) for count in real["range3"][9:]]
    np.testing.assert_allclose(found, true, rtol=0.005)
    assert not flags & {"range_mismatch", "saturated", "missing_counts"}


@pytest.mark.parametrize("ceiling", [38_000, 52_000, 61_000, 66_000, 72_000, 88_000, 125_000])
def test_saturation_at_any_level_biases_neither_radiance_nor_ratios(ceiling):
    signal, wrong = signals(ceiling), replace(builders.instrument(), x12=103.0, x23=92.0)
    replay = Calibrating(wrong, seen(NEW_MOON, signal, (ceiling, 0.95 * ceiling)), CLOSE)
    last = replay.of(Calibration)[-1]
    assert (last.x12.value, last.x23[7].value) == pytest.approx((100, 95), rel=5e-4)
    np.testing.assert_allclose(replay.albedos().radiance, 1e-9 * signal, rtol=0.004)
    assert not any("mismatch" in flags for flags in replay.albedos().flags)


def test_noise_raises_no_mismatch():
    noisy = seen(NEW_MOON, np.sort(signals(1, 1000)), noise=np.random.default_rng(1))
    assert ["range_mismatch" in flags for flags in radiances(noisy)[1]] == [False] * 1000


def test_a_fall_of_the_gain_is_not_taken_for_saturation():
    replay = Calibrating(builders.instrument(), seen(NEW_MOON, signals(2), x23=76.0), CLOSE)
    assert replay.of(Calibration)[-1].x23[7].value == pytest.approx(76, rel=0.002)


def test_a_low_saturation_level_is_dropped_once_the_range_is_linear_again():
    replay = Calibrating(builders.instrument(), seen(NEW_MOON, signals(3), (45_000, 88_000)))
    replay.feed(builders.scans(NEW_MOON + 3 * HOUR, 160, signals(4)))
    assert replay.state.instruments["test"].calibration_state.ceilings[0] == pytest.approx(
        45_000, rel=0.05
    )
    replay.feed(CLOSE)
    assert replay.state.instruments["test"].calibration_state.ceilings[0] == np.inf


@pytest.mark.parametrize(
    ("counter", "signal", "factor"),
    [
        ("range1", 4e4, 1.06),
        ("range1", 6e4, 0.93),
        ("range2", 4e4, 1.08),
        ("range3", 5e6, 0.9),
        ("range3", 2e4, 900),
    ],
)
def test_ranges_that_disagree_are_flagged(counter, signal, factor):
    scans = seen(NEW_MOON, np.full((2, 12), signal))
    counts = getattr(scans, counter)
    counts[1, 4] += round((factor - 1) * (counts[1, 4] - OFFSETS[int(counter[-1]) - 1]))
    assert ["range_mismatch" in flags for flags in radiances(scans)[1]] == [False, True]


@pytest.mark.parametrize(
    ("missing", "signal", "kept"),
    [
        (["range1"], 3e4, True),
        (["range1"], 3e3, False),  # 30 counts on range 2 are too few
        (["range2"], 3e4, False),  # range 3 cannot show whether range 1 has wrapped
        (["range2"], 5e6, True),
        (["range3"], 3e4, True),
        (["range3"], 3e7, False),  # range 2 is saturated, and nothing shows it
        (["range1", "range2"], 3e7, True),
        (["range1", "range2", "range3"], 3e4, False),
    ],
)
def test_a_channel_that_lacks_a_count_is_right_or_empty(missing, signal, kept):
    scans = seen(NEW_MOON, np.full((1, 12), signal))
    for name in missing:
        getattr(scans, name)[0, 4] = -1
    (found,), (flags,) = radiances(scans)
    np.testing.assert_allclose(
        found, [signal if kept or n != 4 else np.nan for n in range(12)], rtol=0.003
    )
    assert ("missing_counts" in flags, "saturated" in flags) == (not kept, False)


def test_without_range_3_no_saturated_count_is_used():
    signal = signals(5, 1000)
    signal.sort(axis=1)
    scans = seen(NEW_MOON, signal)
    found, _ = radiances(replace(scans, range3=np.full(signal.shape, -1)))
    assert np.isfinite(found).sum() > 1500
    np.testing.assert_allclose(found[np.isfinite(found)], signal[np.isfinite(found)], rtol=0.003)


def test_missing_counts_are_left_out_of_the_zero_offsets():
    night = builders.scans(NEW_MOON, 10, zenith=130)
    night.range2[:, :8] = night.ccr[:] = -1
    offsets = Calibrating(builders.instrument(), night, CLOSE).of(Calibration)[-1].offsets
    assert [(one.value, one.points) for one in offsets] == [(83, 120), (65, 40), (60, 120), (64, 0)]


def albedo_errors(table):
    signal, sun = signals(6), np.full((4, 12), np.geomspace(2e6, 3e7, 12))
    linear, bent = (
        Calibrating(
            replace(builders.instrument(), nonlinearity=given),
            seen(NEW_MOON, sun, table=true, mode="solar"),
            seen(NEW_MOON + 128_000, signal, table=true),
            CLOSE,
        )
        for given, true in ((None, None), (table, TABLE))
    )
    # The brightest of these signals are impossible as albedos, so they have only a radiance.
    found, true = (
        one.albedos().radiance / one.of(Calibration)[-1].irradiance for one in (bent, linear)
    )
    return np.abs(found / true - 1), bent.of(Calibration)[-1]


def test_nonlinearity_is_corrected_in_earth_and_solar_counts_and_before_the_ratios():
    errors, calibration = albedo_errors(TABLE)
    assert errors.max() < 0.003 < 0.02 < albedo_errors(None)[0].max()
    assert (calibration.x12.value, calibration.x23[7].value) == pytest.approx((100, 95), rel=5e-4)


def test_nonlinearity_is_corrected_in_lamp_counts():
    sequence = builders.lamp_sequence(NEW_MOON, step=4)

    def bent(sweep):
        offset = OFFSETS[sweep.ranges - 1]
        by_range = [measured(sweep.counts - offset, one) for one in (TABLE.range1, TABLE.range2)]
        return replace(sweep, counts=np.choose(sweep.ranges - 1, by_range) + offset)

    sequence = replace(sequence, sweeps=tuple(map(bent, sequence.sweeps)))
    corrected, plain = (
        Calibrating(replace(builders.instrument(), nonlinearity=table), sequence).of(LampCheck)[0]
        for table in (TABLE, None)
    )
    np.testing.assert_allclose(corrected.reflectivity, 0.1, rtol=5e-4)
    assert np.abs(plain.reflectivity / 0.1 - 1).min() > 0.01


def test_a_saturated_lamp_line_is_not_measured():
    sequence = builders.lamp_sequence(NEW_MOON + 3 * HOUR, step=4)

    def on_range1(sweep):
        at_365 = np.abs(820 * np.sin(-9.6e-5 * (sweep.positions - 3950)) - 365) < 2
        wrong = at_365 & (sweep.ranges == 2)
        counts = np.where(wrong, np.minimum(100 * (sweep.counts - 65), 93_000) + 83, sweep.counts)
        return replace(sweep, ranges=np.where(wrong, 1, sweep.ranges), counts=counts)

    sequence = replace(sequence, sweeps=tuple(map(on_range1, sequence.sweeps)))
    (check,) = Calibrating(builders.instrument(), seen(NEW_MOON, signals(7)), sequence).of(
        LampCheck
    )
    assert np.isnan(check.reflectivity).tolist() == [False] * 4 + [True, False]


def test_a_table_given_later_is_not_mixed_with_what_was_measured_without_it():
    sun, periods = np.full((4, 12), 5e6), [NEW_MOON + 3 * n * HOUR for n in range(8)]
    replay = Calibrating(
        builders.instrument(), seen(NEW_MOON - HOUR, sun, table=TABLE, mode="solar")
    )
    replay.feed(*(seen(start, signals(8), table=TABLE) for start in periods[:4]))
    replay.feed(replace(builders.instrument(), nonlinearity=TABLE))
    assert replay.of(Calibration)[-1].solar_scans == 0
    replay.feed(*(seen(start, signals(8), table=TABLE) for start in periods[4:]), CLOSE)
    assert replay.of(Calibration)[-1].x23[7].value == pytest.approx(95, rel=5e-4)
    assert replay.of(Alert) == []
