"""Albedos of instruments that differ, from the reference data's own simulators."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sbuv
from sbuv.models.ozone import climatology, forward
from sbuv.models.ozone.layers import MOLECULES_PER_DU
from sbuv.models.ozone.optics import optics
from sbuv.models.ozone.sulphur_dioxide import CROSS_SECTIONS_CM2
from sbuv.models.stages import retrieve
from sbuv.schemas.channels import NOMINAL
from tests.support import commands, hard_world, nineties
from tests.support.hard_world import rms
from tests.support.spectra import ALBEDOS, CORRECTED

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sbuv.InputWarning")]

NO_MAPS = "analysis.min_observations=9999"


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


@pytest.fixture
def corrections(monkeypatch, tmp_path):
    """The joint fit of some inputs. It does not depend on the ozone, so none is retrieved."""
    monkeypatch.setattr(retrieve, "step", lambda state, *_, **__: (state, []))

    def corrections(inputs):
        table = sbuv.run(inputs, tmp_path / "out", overwrite=True).table("joint_drift")
        return table.set_index(["instrument", "time", "channel"]).correction

    return corrections


@pytest.mark.parametrize(
    ("seed", "name"),
    [
        (1, "successor"),
        long(1, "first"),
        *(long(n, x) for n in (2, 3) for x in ("first", "successor")),
    ],
)
def test_total_ozone_is_right_at_an_instruments_own_wavelengths(reference, tmp_path, seed, name):
    nineties.scenes(reference, tmp_path, seed, name)
    truth = pd.read_csv(tmp_path / "truth.csv")
    clean = (truth.time < "1991-06-15") & ~truth.snow
    scans = pd.read_csv(tmp_path / "albedos.csv")[clean]
    found = sbuv.retrieve(scans, instrument=tmp_path / f"{name}.toml")
    miss = found.total_ozone.values - truth.total_ozone[clean]
    percent, sigmas = (
        rms(100 * miss / truth.total_ozone[clean]),
        rms(miss / found.total_ozone_error),
    )
    print(f"Seed {seed}, {name}: {percent:.2f}% RMS, {sigmas:.2f} sigma, {clean.sum()} scans")
    assert clean.sum() > 1000
    assert np.mean(found.flags.values != "") <= 0.005
    assert np.isfinite(found.residual_percent).all(), "every channel must be used"
    assert percent <= 1.5
    assert sigmas <= 1.2


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_three_instruments_of_albedos_get_honest_corrections_on_kafka(reference, tmp_path, seed):
    nineties.albedos(reference, tmp_path, seed)
    commands.sbuv("run", tmp_path / "input", "--out", out := tmp_path / "out", "--set", NO_MAPS)
    percent, sigmas = hard_world.correction_errors(tmp_path, out)
    covered = np.mean(np.abs(sigmas) <= 2)
    print(f"Seed {seed}: corrections {rms(percent):.2f}% RMS, {covered:.1%} within 2 sigma")
    assert set(sbuv.open(out).table("joint_drift").instrument) == {"first", "second", "successor"}
    for quantity in ("albedo_5", "albedo_12", "total_ozone", "mmr_2", "mmr_30"):
        for where in ({}, {"instrument": "successor"}):
            assert sbuv.trend(out, quantity=quantity, where=where).two_sigma_calibration > 0
    assert covered >= 0.88
    nineties.check_record(tmp_path)


@pytest.mark.long
def test_moving_the_wavelengths_and_saying_so_changes_no_correction(
    reference, tmp_path, corrections
):
    found = []
    for shift_nm in (0.0, 0.1):
        nineties.albedos(reference, folder := tmp_path / str(shift_nm), 1, shift_nm)
        found.append(corrections(folder / "input"))
    change = 100 * (found[1] / found[0] - 1)
    print(f"Largest change {change.abs().max():.2f}%, of {len(change)} corrections")
    assert change.notna().all()
    assert change.abs().max() <= 0.3


@pytest.mark.long
def test_albedos_that_are_fed_back_give_the_fit_of_their_counts(reference, tmp_path, corrections):
    hard_world.write(reference, "decade", 1, tmp_path)
    of_counts = corrections(tmp_path / "input")
    albedos = sbuv.open(tmp_path / "out").table("albedos").drop(columns=CORRECTED)
    (back := tmp_path / "back").mkdir()
    shutil.copy(tmp_path / "input/ssbuv.csv", back)
    for full in (tmp_path / "input").glob("*.toml"):
        (back / full.name).write_text("".join(full.read_text().splitlines(True)[:3]))
        assert sbuv.read(back / full.name).value.iloc[-1] == str(NOMINAL.bandpass_nm)
    all_albedos = corrections([back, albedos])
    # One record may also mix instruments of counts and of albedos.
    counts = [*(tmp_path / "input").glob("second.*")]
    (back / "second.toml").unlink()
    mixed = corrections([back, *counts, albedos[albedos.instrument != "second"]])
    for found in (all_albedos, mixed):
        change = 100 * (found / of_counts - 1)
        print(f"{rms(change):.4f}% RMS, at most {change.abs().max():.3f}%")
        assert rms(change) <= 0.1


@pytest.mark.parametrize("seed", [1, long(2), long(3)])
def test_aerosol_is_flagged_or_corrected_and_the_errors_hold_over_snow(reference, tmp_path, seed):
    nineties.scenes(reference, tmp_path, seed, "first")
    truth, inputs = (
        pd.read_csv(tmp_path / "truth.csv"),
        (tmp_path / "albedos.csv", tmp_path / "first.toml"),
    )
    depth = truth.aerosol_optical_depth.to_numpy()
    thick, clean = depth > 0.08, depth < 0.005
    alone, corrected = sbuv.retrieve(*inputs), sbuv.retrieve(*inputs, tmp_path / "aerosol.csv")
    flagged, sulphur = (
        np.char.find(alone.flags.values.astype(str), one) >= 0 for one in ("aerosol", "sulphur")
    )
    print(f"Flagged {flagged[thick].mean():.1%} of thick, {flagged[clean].mean():.1%} of clean")
    print(f"SO2 in {sulphur[clean].mean():.2%} of clean")
    assert flagged[thick].mean() >= 0.8
    assert flagged[clean].mean() < 0.02
    assert sulphur[clean].mean() <= 0.005
    assert all("volcanic_corrected" in one for one in corrected.flags.values[thick])
    for level in (10, 20):
        with_record, without = (
            100 * (one.mmr.sel(pressure=level).values / truth[f"mmr_{level}"] - 1)
            for one in (corrected, alone)
        )
        shift = with_record[thick].mean() - with_record[clean].mean()
        before = without[thick].mean() - without[clean].mean()
        print(f"{level} hPa: {shift:+.1f}% with the record, {before:+.1f}% without")
        assert abs(shift) <= 3
    sigmas = (
        (corrected.total_ozone.values - truth.total_ozone) / corrected.total_ozone_error.values
    )[truth.snow]
    print(f"Over snow, {rms(sigmas):.2f} sigma")
    assert rms(sigmas) <= 1.2


@pytest.mark.parametrize(
    ("seed", "layer"), [(1, 6), long(2, 4), long(3, 9)], ids=["16 km", "11 km", "23 km"]
)
def test_twenty_du_of_sulphur_dioxide_are_flagged(reference, tmp_path, seed, layer):
    """That world has no SO₂, so its albedos are dimmed by this project's own forward model."""
    nineties.scenes(reference, tmp_path, seed, "first")
    scans = pd.read_csv(tmp_path / "albedos.csv", parse_dates=["time"])[:800]
    time = scans.time.dt.tz_localize(None).to_numpy("datetime64[ms]").astype(np.int64)
    clean = sbuv.retrieve(scans, tmp_path / "first.toml")
    mean = climatology.climate(time, clean.latitude.values)
    view = forward.scene(mean, clean.solar_zenith.values, clean.surface_pressure.values, optics())
    state, plume = (
        (clean.layer_ozone.values, clean.reflectivity.values),
        view.absorption_per_du.copy(),
    )
    plume[:, layer] += 20 * CROSS_SECTIONS_CM2 * MOLECULES_PER_DU / state[0][:, layer, None]
    scans[ALBEDOS] *= forward.albedo(
        replace(view, absorption_per_du=plume), *state
    ) / forward.albedo(view, *state)
    found = sbuv.retrieve(scans, tmp_path / "first.toml")
    share = np.mean(["sulphur_dioxide" in one for one in found.flags.values])
    print(f"Seed {seed}: {share:.1%} flagged")
    assert share >= 0.95


def fired(out):
    alerts = sbuv.open(out).table("alerts")
    watching = ["albedo_step", "channel_fault", "ozone_yield", "aerosol", "sulphur_dioxide"]
    return alerts[(alerts.state == "firing") & alerts.kind.isin(watching)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "date", "peak"),
    [
        *((seed, "1991-06-15", 0.2) for seed in (1, 2, 3)),
        (4, "1994-10-01", 0.2),
        (5, "1991-06-15", 0.1),
        (6, "1991-06-15", 0.0),
    ],
)
def test_each_event_of_the_nineties_fires_its_own_alert_and_no_other(
    reference, tmp_path, seed, date, peak
):
    nineties.albedos(reference, tmp_path, seed, volcano=(date, peak))
    sbuv.run(tmp_path / "input", out := tmp_path / "out", set={"analysis.min_observations": 9999})
    alerts, events = fired(out), pd.read_csv(tmp_path / "truth/events.csv")
    print(alerts[["instrument", "time", "kind", "message"]].to_string())
    days = {
        "step": ("albedo_step", 7),
        "channel 3 dies": ("channel_fault", 24),
        "eruption": ("aerosol", 100),
    }
    for name, time, event in (
        events.itertuples(index=False) if peak else events[:-1].itertuples(index=False)
    ):
        (kind, most), since = days[event], pd.Timestamp(time[:10], tz="UTC")
        own = alerts[(alerts.kind == kind) & ((alerts.instrument == name) | (kind == "aerosol"))]
        assert pd.Timedelta(0) <= own.time.min() - since <= pd.Timedelta(days=most), event
        # An instrument that is launched under the layer may announce it too.
        alerts = alerts.drop(
            own.index[own.time < since + pd.Timedelta(days=730)][: 3 if kind == "aerosol" else 1]
        )
    assert alerts.empty


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_trends_of_the_nineties_have_narrow_and_honest_bars(reference, tmp_path, seed):
    nineties.counts(reference, tmp_path, seed)
    inputs = [tmp_path / "input", tmp_path / "aerosol.csv"]
    result = sbuv.run(inputs, tmp_path / "out", set={"analysis.min_observations": 9999})
    truth = pd.read_csv(tmp_path / "truth/monthly.csv", parse_dates=["time"]).query(
        "-50 < latitude < 50"
    )
    area = np.cos(np.radians(truth.latitude))
    for name, limit in {
        "total_ozone": 1.5,
        "mmr_2": 8,
        "mmr_5": 6,
        "mmr_10": 6,
        "mmr_30": 6,
    }.items():
        series = (truth[name] * area).groupby(truth.time).sum() / area.groupby(truth.time).sum()
        found, true = sbuv.trend(result, quantity=name), sbuv.trend(series.rename("value"))
        miss = found.trend_percent_per_decade - true.trend_percent_per_decade
        print(f"{name}: {miss:+.2f} ± {found.two_sigma_calibration:.2f} ({found.two_sigma:.2f})")
        assert found.two_sigma_calibration <= limit
        assert abs(miss) <= 1.5 * found.two_sigma_calibration, "three sigma, for fifteen trends"
