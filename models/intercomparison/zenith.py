"""Moves an SBUV/2 albedo to the solar zenith angle of an SSBUV scan (1990, section 2)."""

import numpy as np

from sbuv.models.ozone import climatology, forward, retrieve
from sbuv.models.ozone.layers import SEA_LEVEL_HPA
from sbuv.models.ozone.optics import optics
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import BAD_QUALITY

_PATH_EXPONENT = -0.58  # the scale height of upper stratospheric ozone over that of air


def by_formula(own_zenith: float, wanted_zenith: float) -> float:
    """The factor for single scattering, which goes as (1 + cos² theta) (1 + sec theta)^-0.58."""
    cosine = np.cos(np.radians([own_zenith, wanted_zenith]))
    own, wanted = (1 + cosine**2) * (1 + 1 / cosine) ** _PATH_EXPONENT
    return float(wanted / own)


def by_model(
    time: int, latitude: float, albedo: Floats, own_zenith: float, wanted_zenith: float
) -> Floats | None:
    """Each channel's factor for the profile retrieved from the scan; None if there is no good one.

    Only a ratio is taken, so nominal wavelengths and an uncorrected drift do no harm.
    """
    found = retrieve(time, latitude, own_zenith, albedo)
    if BAD_QUALITY in found.flags[0].split() or wanted_zenith > forward.MAX_SOLAR_ZENITH_DEG:
        return None
    mean = climatology.climate(np.full(2, time), np.full(2, latitude))
    angles = np.array([own_zenith, wanted_zenith])
    view = forward.scene(mean, angles, np.full(2, SEA_LEVEL_HPA), optics())
    own, wanted = forward.albedo(view, found.layer_ozone[[0, 0]], found.reflectivity[[0, 0]])
    return np.asarray(wanted / own)
