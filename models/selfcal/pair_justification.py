"""The slope of the calibration error with wavelength, in channels 8 to 12 (Taylor, section 1).

In the tropics the D pair (305.8 and 312.5 nm) sees the same total ozone as the A pair (312.5 and
331.2 nm). The D pair's channels are closer together and it is more sensitive to ozone, so an error
that is linear in wavelength biases it far less. The slope is the one whose removal makes the two
pairs agree. The paper describes the method in words, and gives no equation.

Channel 12 is assumed to have no error; this is the anchor. An error common to all channels also
makes the pairs differ, more over dark scenes than over bright ones, so the slope depends on the
anchor.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sbuv.models.batches import subset
from sbuv.models.ozone import climatology, clouds, forward, pairs
from sbuv.models.ozone.layers import SEA_LEVEL_HPA
from sbuv.models.ozone.optics import optics
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.models.selfcal.averages import POLAR_FROM_DEG, Means
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL

_A, _D = (list(pairs.PAIRS).index(name) for name in "ad")
_MIN_MEANS = 3
_DERIVATIVE_STEP = 1e-4
_MAX_SLOPE_PER_NM = 0.01


@dataclass(frozen=True)
class Slope:
    """The result of pair justification: how the calibration error changes with wavelength."""

    per_nm: float
    """The change of ln(measured / true albedo) per nm."""
    std_error: float
    """The standard error of `per_nm`, from the scatter of D minus A among the means."""
    per_level: float
    """The change of `per_nm` for each unit of error in channel 12, if that error is not zero."""
    wavelengths_nm: tuple[float, ...] = NOMINAL.wavelengths_nm

    @property
    def from_channel12_nm(self) -> Floats:
        """Each channel's wavelength less that of channel 12."""
        return np.array([centre - self.wavelengths_nm[-1] for centre in self.wavelengths_nm])


def solve(means: Means) -> Slope | None:
    """Find the slope s at which the D and A pairs give the same tropical total ozone.

        E = s (wavelength - wavelength of channel 12)
        sum(w [D(ln A - E) - A_pair(ln A - E)]) = 0

    D and A_pair are the pairs' total ozone in DU, from the log albedos ln A of one tropical mean,
    and w is that mean's share of the scans. Three steps of Newton's method solve the equation.
    Return None with fewer than three tropical means, if the pairs do not respond to the slope, or
    if the slope is implausibly large.
    """
    means = subset(means, means.latitude < POLAR_FROM_DEG)
    if len(means.scans) < _MIN_MEANS:
        return None
    disagreement, weight = _disagreement(means), means.scans / means.scans.sum()
    from_channel12_nm = means.channels.centres - means.channels.centres[-1]
    slope = 0.0
    for _ in range(3):
        error = slope * from_channel12_nm
        d_minus_a = disagreement(error)
        by_slope = (
            float(weight @ (disagreement(error + _DERIVATIVE_STEP * from_channel12_nm) - d_minus_a))
            / _DERIVATIVE_STEP
        )
        if not abs(by_slope) > 1:  # NaN, if a channel is beyond the forward model
            return None
        slope -= float(weight @ d_minus_a) / by_slope
        if not abs(slope) < _MAX_SLOPE_PER_NM:
            return None
    by_level = (
        float(weight @ (disagreement(error + _DERIVATIVE_STEP) - d_minus_a)) / _DERIVATIVE_STEP
    )
    scatter = float(weight @ (d_minus_a - weight @ d_minus_a) ** 2) / (len(weight) - 1)
    std_error = scatter**0.5 / abs(by_slope)
    return Slope(slope, std_error, -by_level / by_slope, means.channels.wavelengths_nm)


def response(means: Means, slope: Slope) -> Floats:
    """Return d(slope) / d(each channel's log error), shape (12,), by finite differences.

    An error that is not linear in wavelength also parts the pairs, and this says by how much.
    """
    means = subset(means, means.latitude < POLAR_FROM_DEG)
    disagreement, weight = _disagreement(means), means.scans / means.scans.sum()
    from_channel12_nm = slope.from_channel12_nm
    error = slope.per_nm * from_channel12_nm
    by_channel, base = np.zeros(len(error)), disagreement(error)
    for channel in {number - 1 for pair in pairs.PAIRS.values() for number in pair}:
        nudged = disagreement(error + _DERIVATIVE_STEP * np.eye(len(error))[channel])
        by_channel[channel] = weight @ (nudged - base)
    return np.asarray(by_channel / (by_channel @ from_channel12_nm))


def _disagreement(means: Means) -> Callable[[Floats], Floats]:
    """Return a function from an assumed log error to each mean's D total less its A total."""
    channels = optics(means.channels)
    climate = climatology.climate(means.time, means.latitude)
    sea_level = np.full(len(means.scans), SEA_LEVEL_HPA)
    scene = clouds.without_clouds(forward.scene(climate, means.solar_zenith, sea_level, channels))
    usable = ~np.isnan(means.log_albedo) & channels.modelled

    def disagreement(error: Floats) -> Floats:
        measured = np.nan_to_num(means.log_albedo) - error
        totals = pairs.solve(scene, measured, usable, RetrievalSettings()).by_pair_du
        return np.asarray(totals[:, _D] - totals[:, _A])

    return disagreement
