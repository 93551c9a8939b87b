"""Scenes from full radiative transfer. `python -m scripts.ozone_tables test-scenes` makes them."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np

with np.load(Path(__file__).parents[1] / "models/ozone/sasktran2-scenes.npz") as _file:
    SASKTRAN2 = [
        SimpleNamespace(**dict(zip(_file, values, strict=True)))
        for values in zip(*_file.values(), strict=True)
    ]
