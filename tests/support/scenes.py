"""Scenes from full radiative transfer. `python -m scripts.ozone_tables test-scenes` makes them."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np


def _load(name):
    with np.load(Path(__file__).parents[1] / f"models/ozone/sasktran2-{name}.npz") as file:
        rows = zip(*file.values(), strict=True)
        return [SimpleNamespace(**dict(zip(file, values, strict=True))) for values in rows]


SASKTRAN2 = _load("scenes")
OTHER_CHANNELS = _load("channels")
"""Their wavelengths and bandpasses cover all that an instrument may state."""
