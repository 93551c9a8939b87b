"""The error of taking a scene as grey, when two instruments have channel 12 far apart.

The forward model has one reflectivity for all wavelengths. Real scenes depart from that. The size
assumed here is that of an aerosol index of 0.7, since a unit of that index is 2.3% in albedo.
"""

from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL, ChannelSet
from sbuv.schemas.drift import Nuisance

TROPICS = "the tropics"

_PER_NM = 0.0004  # one sigma in log albedo, which is 1.6% over 40 nm
_LEAST_NM = 1.0


def nuisances(
    scene: str, response: Floats, own: ChannelSet, other: ChannelSet = NOMINAL
) -> list[Nuisance]:
    """Return the scene's unknown colour as a nuisance, or nothing if channel 12 has hardly moved.

    It acts as an error of channel 12 would, so `response` is the observation's, shape (rows, 12).
    """
    apart_nm = own.wavelengths_nm[-1] - other.wavelengths_nm[-1]
    if abs(apart_nm) < _LEAST_NM:
        return []
    return [Nuisance(f"colour of {scene}", True, _PER_NM * apart_nm * response[:, -1:])]
