"""Multiple scattering and the surface, from a table made with polarised radiative transfer.

`forward.py` defines I0, T and S. The table has ln(I0 / single scattering), ln T and S for the
standard profiles, and the slopes of the first two against the ozone optical depth of ten slabs.
Those slopes carry it to any other profile or temperature.

Channels 5 to 10 have five wavelengths each in the table, and the others one. What remains of a
channel's difference from the table is allowed for in three ways: its absorption by the slopes, its
Rayleigh scattering as a change of the surface's pressure, and its bandpass by a further slope.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import scipy

from sbuv.models.ozone import climatology
from sbuv.models.ozone.optics import Optics, optics
from sbuv.models.ozone.table_files import load
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import ChannelSet
from sbuv.schemas.conventions import CHANNELS

SLAB_STARTS = np.array([0, 2, 4, 6, 8, 10, 12, 14, 16, 20])
"""The lowest layer of each slab."""
_SLABS = len(SLAB_STARTS)


@dataclass(frozen=True)
class Diffuse:
    """The table, interpolated to each scan. An axis of length 2 is for I0, then T."""

    intercept: Floats
    """Shape (scans, 2, channels): the logs, continued to no ozone."""
    slope: Floats
    """Shape (scans, 2, slabs, channels)."""
    spherical_albedo: Floats
    aerosol_source: Floats | None = None
    """What aerosol adds to each level's Rayleigh source, relative: (scans, levels, channels)."""


def look_up(
    latitude: Floats,
    total_du: Floats,
    solar_zenith: Floats,
    surfaces_hpa: Sequence[Floats],
    channels: Optics,
) -> list[Diffuse]:
    """Interpolate the table to each scan, once for each set of surface pressures.

    The interpolation is linear among the four nearest standard profiles, and cubic in both the
    solar zenith angle (degrees) and the pressure. `total_du` counts down to sea level.
    """
    stored, (rows, deeper) = load("scattering"), _rows(channels.channel_set, channels.first)
    members, by_profile = climatology.neighbours(latitude, total_du)
    angles = stored["solar_zenith_deg"]
    first = np.clip(np.searchsorted(angles, solar_zenith) - 2, 0, len(angles) - 4)
    near = first[:, None] + np.arange(4)
    by_angle = _lagrange(_sun_scale(solar_zenith), _sun_scale(angles)[near])
    weights = scipy.sparse.csr_array(
        (
            (by_profile[:, :, None] * by_angle[:, None, :]).ravel(),
            (members[:, :, None] * len(angles) + near[:, None, :]).ravel(),
            16 * np.arange(len(latitude) + 1),
        ),
        shape=(len(latitude), len(rows)),
    )
    nodes, count = stored["surface_hpa"], len(channels.modelled)
    by_node = (weights @ rows).reshape(len(latitude), count, len(nodes), 3 + 3 * _SLABS)
    pressures = np.stack(surfaces_hpa, axis=1)[:, None, :] * deeper[:, None]
    by_surface = (_lagrange(pressures, nodes) @ by_node).transpose(2, 0, 3, 1)
    return [_diffuse(found) for found in np.ascontiguousarray(by_surface)]


def _diffuse(found: Floats) -> Diffuse:
    """Split the interpolated table, of shape (scans, quantities, channels), into its parts."""
    depth = found[:, 3 : 3 + _SLABS]
    slope = found[:, 3 + _SLABS :].reshape(len(found), 2, _SLABS, found.shape[-1])
    intercept = found[:, :2] - np.einsum("sqbc,sbc->sqc", slope, depth) / 2
    return Diffuse(intercept, slope, found[:, 2])


@lru_cache(maxsize=12)
def _rows(channel_set: ChannelSet, first_channel: int) -> tuple[Floats, Floats]:
    """Return the table at these wavelengths, and each channel's Rayleigh scattering over its own.

    The table has a row for each profile and angle, holding (channel, surface, quantity).
    """
    stored, own, (table, by_variance) = load("scattering"), optics(channel_set), _columns()
    blended, deeper = [], []
    for index in range(first_channel, CHANNELS):
        columns = np.flatnonzero(stored["channel"] == index + 1)
        nodes, centre = stored["wavelength_nm"][columns], channel_set.wavelengths_nm[index]
        shares = np.array([np.interp(centre, nodes, one) for one in np.eye(len(nodes))])
        shares, columns = shares[shares > 0], columns[shares > 0]
        found = np.tensordot(shares, table[columns], 1)
        excess = own.absorption_variance[index] - stored["absorption_variance"][columns]
        found[..., :2] += np.tensordot(shares * excess, by_variance[columns], 1)
        blended.append(found)
        deeper.append(own.rayleigh_per_atm[index] / (shares @ stored["rayleigh_per_atm"][columns]))
    together = np.stack(blended, axis=2)
    return together.reshape(together.shape[0] * together.shape[1], -1), np.array(deeper)


@cache
def _columns() -> tuple[Floats, Floats]:
    """Return the table, and the slopes of its logs against the variance across the slit.

    Both have shape (wavelengths, profiles, angles, surfaces, quantities). Each node is carried to
    the scan by the mean of its own slope and the interpolated one, which is right to second order.
    Its own half of that is taken off here, and the other in `look_up`.
    """
    stored = load("scattering")
    logs, slopes = stored["logs"], stored["slopes"]
    depth = np.broadcast_to(stored["depth"][:, None], slopes.shape[1:])
    halfway = logs - (slopes * depth).sum(axis=-2) / 2
    parts = [*halfway[..., None, :], stored["spherical_albedo"][..., None, :], depth, *slopes]
    table = np.ascontiguousarray(np.moveaxis(np.concatenate(parts, axis=-2), -1, 0))
    return table, np.ascontiguousarray(stored["by_variance"].swapaxes(0, -1))


def _sun_scale(solar_zenith: Floats) -> Floats:
    """A measure of the sun's angle along which the table is smooth."""
    return np.asarray(np.log(np.cos(np.radians(solar_zenith)) + 0.1))


def _lagrange(values: Floats, nodes: Floats) -> Floats:
    """Weights of the polynomial through the nodes, which run along the last axis."""
    each = np.moveaxis(nodes, -1, 0)
    apart = [values - node for node in each]
    weights = []
    for own, node in enumerate(each):
        others = [other for other in range(len(each)) if other != own]
        scale = math.prod(node - each[other] for other in others)
        weights.append(math.prod(apart[other] for other in others) / scale)
    return np.stack(weights, axis=-1)
