"""Albedos of a cloudless tropical climatology, at any wavelengths, as frames and as files."""

import numpy as np
import pandas as pd

from sbuv.models.ozone import climatology, forward
from sbuv.models.ozone.optics import optics
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import iso
from tests.support.builders import NEW_MOON

ALBEDOS = [f"albedo_{n}" for n in range(1, 13)]
CORRECTED = [f"corrected_{n}" for n in range(1, 13)]


def spectrum(channels=NOMINAL, zenith=30.0):
    """Twelve albedos over the equator, for the same ozone at every call."""
    mean = climatology.climate(np.array([NEW_MOON]), np.zeros(1))
    view = forward.scene(mean, np.array([zenith]), np.array([1013.25]), optics(channels))
    return forward.albedo(view, mean.ozone_du, np.array([0.05]))[0]


def frame(albedo, start=NEW_MOON, count=8, zenith=30.0, **key):
    """Scans 32 s apart over the Pacific. `key` names the instrument or the flight."""
    place = {
        "time": [iso(start + 32_000 * n) for n in range(count)],
        "latitude": 1.0 + 2 * np.arange(count),
        "longitude": -150.0,
        "solar_zenith": zenith,
    }
    values = dict(zip(ALBEDOS, albedo, strict=True))
    return pd.DataFrame((key or {"instrument": "test"}) | place | values)


def short_toml(folder, name="test", channels=NOMINAL, more=""):
    (path := folder / f"{name}.toml").write_text(
        f'name = "{name}"\nstart = {iso(NEW_MOON)}\nwavelengths_nm = {[*channels.wavelengths_nm]}\n'
        f"bandpass_nm = {channels.bandpass_nm}\n{more}"
    )
    return path
