"""The settings of the retrieval."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le

from sbuv.models.quantities import Acute, Count, NonNegative, Positive
from sbuv.schemas.conventions import CHANNELS

Channel = Annotated[int, Ge(1), Le(CHANNELS)]


@dataclass(frozen=True)
class RetrievalSettings:
    """The errors that the retrieval assumes, its model of clouds, and the limits of its flags."""

    unused_channels: tuple[Channel, ...] = ()
    """Channels to leave out. A real channel 1 also sees nitric oxide glow: use `[1]`."""
    albedo_error: Positive = 0.006
    """One sigma of each albedo, relative: noise, calibration and the forward model together."""
    total_prior_error: Positive = 0.3
    """One sigma of total ozone about the climatology, relative. It is wide for the ozone hole."""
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
    clouds: bool = True
    """Whether a scene is a mix of ground and cloud. Otherwise it is one surface at the ground."""
    ground_reflectivity: Annotated[float, Ge(0), Le(0.3)] = 0.15
    """A scene darker than this has no cloud."""
    cloud_reflectivity: Annotated[float, Ge(0.5), Le(1)] = 0.8
    """A scene brighter than this is overcast."""
    cloud_pressure_hpa: Annotated[float, Ge(300), Le(1000)] = 850.0
    """The mean pressure of what makes a scene bright, be it cloud or fog, unless it is given."""
    cloud_pressure_error_hpa: Positive = 300.0
    """One sigma of that pressure. What would lie below the ground lies on it."""
    given_cloud_error_hpa: NonNegative = 50.0
    """One sigma of a cloud pressure that the input gives."""
    aerosol_depth_error: NonNegative = 0.2
    """One sigma of an aerosol record's optical depth, relative, with that of the droplets' size."""
    max_iterations: Count = 12
    """A profile that still moves after this many steps has not converged."""
    max_residual: Positive = 0.03
    """A fit that misses any albedo by more than this fraction is bad."""
    max_departure_sigmas: Positive = 10.0
    """So is a profile this far from the expected one, all layers taken together."""
    channel_sigmas: Positive = 5.0
    """A channel that is this far from what the others imply is faulty, and is left out."""
    least_channel_fault: Positive = 0.05
    """It must also be this far from it, relative."""
    aerosol_rise: Positive = 0.06
    """Scans are flagged if the optical depth of the tropics rises by this. Ozone mimics 0.04."""
    aerosol_sigmas: Positive = 3.0
    """A scan is flagged alone if the optical depth that it shows is this many times its error."""
    sulphur_dioxide_sigmas: Positive = 2.8
    """The same for its column of SO₂. Noise alone passes 2.8 in one scan of 400."""
    low_sun_deg: Acute = 84.0
    """Scans with the sun beyond this angle are flagged."""

    def __post_init__(self) -> None:
        # The settings are a cache's key, so a list from a caller in Python must become hashable.
        object.__setattr__(self, "unused_channels", tuple(self.unused_channels))
