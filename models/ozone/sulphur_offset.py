"""What an instrument's calibration adds to its index of SO₂, learnt from the scans without a plume.

    index = g · e + noise

g is the index's derivative with respect to the log albedos, which changes with the sun and the
clouds, and e their error. A Kalman filter estimates e, as a slow random walk.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import CHANNELS

_APART = np.subtract.outer(NOMINAL.centres, NOMINAL.centres) / 25
_PRIOR = 0.03**2 * np.exp(-(_APART**2) / 2) + 0.005**2 * np.eye(CHANNELS)
"""The covariance of e: a smooth drift, and an error of each channel's own."""
_WALK = _PRIOR / 20_000  # in one scan; e may change wholly in a fortnight of data
_MOST_FROM_CALIBRATION_DU = 12.0
_PLUME_SCANS = 5
_NEXT_SCAN_MS = 150_000


@dataclass
class CleanSulphur:
    """The filter's state. Its arrays are replaced, and never changed."""

    log_error: Floats = field(default_factory=lambda: np.zeros(CHANNELS))
    covariance: Floats = field(default_factory=_PRIOR.copy)
    scans_since_plume: float = 0.0
    """Since the last that had more than a calibration is likely to explain."""
    plume_time: int | None = None
    """That of the last scan, if it was in a plume."""

    def offset_du(self, gain: Floats) -> float:
        """Return the index that a scan would have in clean air."""
        return float(gain @ self.log_error)

    def limit(self, time: int, sigmas: float) -> float:
        """Return the limit for a scan. A plume is wide, so the next scan needs less evidence."""
        goes_on = self.plume_time is not None and abs(time - self.plume_time) < _NEXT_SCAN_MS
        return sigmas * 2 / 3 if goes_on else sigmas

    def learn(
        self, time: int, scans: float, gain: Floats, du: tuple[float, float, float], is_plume: bool
    ) -> None:
        """Take a scan's index, the same less its offset, and its standard error."""
        (index, excess, error), self.plume_time = du, time if is_plume else None
        is_much = index > _MOST_FROM_CALIBRATION_DU and excess > 2 * error
        # Under a low sun a plume can hide, so such a scan does not show that it has ended.
        clear = self.scans_since_plume + scans * (error < _MOST_FROM_CALIBRATION_DU / 3)
        self.scans_since_plume = 0 if is_much else min(clear, _PLUME_SCANS)
        if (
            self.scans_since_plume == _PLUME_SCANS
            and math.isfinite(excess)
            and abs(excess) < 8 * error
        ):
            along = self.covariance @ gain
            weights = along / (along @ gain + max(error, 1.0) ** 2 / min(scans, _PLUME_SCANS))
            self.log_error = self.log_error + weights * excess
            self.covariance = self.covariance - weights[:, None] * along + _WALK
