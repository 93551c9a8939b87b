"""Runs the reference data's second simulator, `nineties.py`, and checks a record of its world."""

import subprocess
import sys

import numpy as np
import pandas as pd

import sbuv

_MOVED = """
class Moved(Instrument):
    def __init__(self, name, rng, volcano):
        super().__init__(name, rng, volcano)
        if name != "successor":
            self.nm = (NM + {shift_nm}).round(3)
"""


def _run(reference, folder, code):
    """`code` has the simulator's names, and `folder`."""
    start = "from nineties import *\nfolder = Path(sys.argv[1])\n"
    command = [sys.executable, "-B", "-c", start + code, folder]
    subprocess.run(command, check=True, cwd=reference.parent / "tools")


def scenes(reference, folder, seed, name):
    _run(reference, folder, f"scenes({seed}, folder, name={name!r})")


def albedos(reference, folder, seed, shift_nm=None, volcano=()):
    """With `shift_nm`, both SBUV/2s lie that far from nominal, and all else stays the same."""
    if shift_nm is None:
        _run(reference, folder, f"decade({seed}, folder, volcano=Volcano(*{volcano!r}))")
    else:
        _run(reference, folder, f"{_MOVED.format(**locals())}\ndecade({seed}, folder, kind=Moved)")


def counts(reference, folder, seed):
    _run(reference, folder, f"decade({seed}, folder, counts=True)")


def check_record(folder):
    """The merged record of `folder / "out"` must follow the truth, and give the folder's trends."""
    record, truth = sbuv.merge(folder / "out"), pd.read_csv(folder / "truth/monthly.csv")
    record = record.sel(latitude=truth.latitude.unique())
    middle = np.abs(record.latitude.values) < 50
    for quantity in ("total_ozone", "mmr_2", "mmr_5", "mmr_10", "mmr_30"):
        name, _, level = quantity.partition("_") if "mmr" in quantity else (quantity, "", "")
        own = record.sel(pressure=float(level)) if level else record
        miss = own[name].values - truth.pivot(index="time", columns="latitude")[quantity].values
        sigmas = np.sqrt(np.nanmean((miss / own[f"{name}_error"].values) ** 2))
        means = own[f"{name}_by_instrument"].values[..., middle]
        steps = 100 * np.nanmean(means[:, 1:] / means[:, :-1] - 1, axis=(0, 2))
        print(f"{quantity}: {sigmas:.2f} sigma; successive instruments differ by {steps.round(2)}%")
        assert 0.6 <= sigmas <= 1.4
        assert np.abs(steps).max() < (1 if level else 0.3)
        found, expected = (sbuv.trend(one, quantity=quantity) for one in (record, folder / "out"))
        for part in ("trend_percent_per_decade", "two_sigma", "two_sigma_calibration"):
            assert abs(getattr(found, part) - getattr(expected, part)) < 0.005
