"""Albedos of instruments that differ, from the reference data's own simulators."""

import shutil

import numpy as np
import pandas as pd
import pytest

import sbuv
from sbuv.models.stages import retrieve
from sbuv.schemas.channels import NOMINAL
from tests.support import commands, hard_world, nineties
from tests.support.hard_world import rms
from tests.support.spectra import CORRECTED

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
    assert set(found.flags.values) <= {"", "cloud_pressure_clipped"}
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
