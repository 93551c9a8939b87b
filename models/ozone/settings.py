"""The settings of the retrieval."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le

from sbuv.models.quantities import Acute, Count, NonNegative, Positive
from sbuv.schemas.conventions import CHANNELS

Channel = Annotated[int, Ge(1), Le(CHANNELS)]


@dataclass(frozen=True)
class RetrievalSettings:
    unused_channels: tuple[Channel, ...] = ()
    """Channels to leave out. A real channel 1 also sees nitric oxide glow: use `[1]`."""
    albedo_error: Positive = 0.006
    """One sigma of each albedo, relative: noise, calibration and the forward model together."""
    top_prior_error: Positive = 0.4
    """One sigma of the expected profile above 0.1 hPa, relative. It is extrapolated there."""
    upper_prior_error: Positive = 0.13
    """The same from 0.4 to 16 hPa."""
    lower_prior_error: Positive = 0.25
    """The same below 90 hPa."""
    prior_correlation_km: Positive = 10.0
    """The height over which the correlation of those errors falls by a factor of e."""
    absorption_error: NonNegative = 0.007
    """Added to the errors of total ozone, relative: about what 5 K does to its absorption."""
    max_iterations: Count = 12
    """A profile that still moves after this many steps has not converged."""
    max_residual: Positive = 0.03
    """A fit that misses any albedo by more than this fraction is bad."""
    max_departure_sigmas: Positive = 10.0
    """So is a profile this far from the expected one, all layers taken together."""
    low_sun_deg: Acute = 84.0
    """Scans with the sun beyond this angle are flagged."""

    def __post_init__(self) -> None:
        # The settings are a cache's key, so a list from a caller in Python must become hashable.
        object.__setattr__(self, "unused_channels", tuple(self.unused_channels))
