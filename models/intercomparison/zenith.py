"""Adjustment of an SBUV/2 albedo to the sun and wavelengths of an SSBUV scan (1990, section 2).

The two scans of a coincidence are up to an hour apart, so they see the sun at different angles. The
paper calls for this adjustment, but gives no formula.
"""

from dataclasses import dataclass

import numpy as np

from sbuv.models.ozone import RetrievalSettings, climatology, forward, retrieve
from sbuv.models.ozone.layers import SEA_LEVEL_HPA
from sbuv.models.ozone.optics import optics
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import ChannelSet
from sbuv.schemas.conventions import BAD_QUALITY, CHANNELS

_ONE_SURFACE = RetrievalSettings(clouds=False)
_USUAL_REFLECTIVITY = 0.2  # of the tropics, with their clouds
_PATH_EXPONENT = -0.58  # the scale height of upper stratospheric ozone over that of air


@dataclass(frozen=True)
class View:
    """The sun and the channels with which one instrument saw a place."""

    solar_zenith: float
    channels: ChannelSet


def by_formula(own_zenith: float, wanted_zenith: float) -> float:
    """Return the factor A(wanted_zenith) / A(own_zenith) for singly scattered light.

        A(theta) is proportional to (1 + cos² theta) (1 + sec theta)^-0.58

    The first term is the Rayleigh phase function for a nadir view, and 1 + sec theta is the length
    of the light's path down and up. The angles are in degrees. One factor serves all short
    channels.
    """
    cosine = np.cos(np.radians([own_zenith, wanted_zenith]))
    own, wanted = (1 + cosine**2) * (1 + 1 / cosine) ** _PATH_EXPONENT
    return float(wanted / own)


def by_model(time: int, latitude: float, albedo: Floats, own: View, wanted: View) -> Floats | None:
    """Return each channel's adjustment factor from the forward model of the ozone retrieval.

        factor = A(wanted sun and channels) / A(own sun and channels)

    A is the albedo modelled for the profile and reflectivity retrieved from `albedo`, which has
    shape (channels,), as has the result. Only a ratio is taken, so an uncorrected drift has little
    effect on it. Return None if the retrieval is bad, or if the wanted sun is beyond the model.
    """
    found = retrieve(
        *(time, latitude, own.solar_zenith, albedo),
        wavelengths_nm=own.channels.wavelengths_nm,
        bandpass_nm=own.channels.bandpass_nm,
        settings=_ONE_SURFACE,
    )
    if BAD_QUALITY in found.flags[0].split() or wanted.solar_zenith > forward.MAX_SOLAR_ZENITH_DEG:
        return None
    climate = climatology.climate(np.array([time]), np.array([latitude]))
    return _ratio(climate, found.layer_ozone, found.reflectivity, own, wanted)


def without_retrieval(time: int, latitude: float, own: View, wanted: View) -> Floats:
    """Return the factor of `by_formula`, times the wavelengths' effect on the climatology."""
    factor = np.full(CHANNELS, by_formula(own.solar_zenith, wanted.solar_zenith))
    if own.channels == wanted.channels:
        return factor
    climate = climatology.climate(np.array([time]), np.array([latitude]))
    sun = min(own.solar_zenith, forward.MAX_SOLAR_ZENITH_DEG)
    views = View(sun, own.channels), View(sun, wanted.channels)
    factor *= _ratio(climate, climate.ozone_du, np.array([_USUAL_REFLECTIVITY]), *views)
    return factor


def _ratio(
    climate: climatology.Climate, ozone_du: Floats, reflectivity: Floats, own: View, wanted: View
) -> Floats:
    """Return A(wanted) / A(own), or NaN in a channel that the model does not cover."""

    def modelled(view: View) -> Floats:
        channels, sun = optics(view.channels), np.array([view.solar_zenith])
        scene = forward.scene(climate, sun, np.array([SEA_LEVEL_HPA]), channels)
        return np.where(channels.modelled, forward.albedo(scene, ozone_du, reflectivity)[0], np.nan)

    return modelled(wanted) / modelled(own)
