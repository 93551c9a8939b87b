"""The settings of the joint drift fit. Every error is one sigma, in percent of the albedo."""

from dataclasses import dataclass, field

from sbuv.models.quantities import NonNegative, Positive

Spectral = tuple[NonNegative, NonNegative, Positive]
"""An error in three parts: the same in all channels, smooth in wavelength, and each one's own."""


@dataclass(frozen=True)
class DriftPrior:
    """How far an instrument may be off before anything is known. Each has the three parts above."""

    launch: Spectral = (2.5, 2.0, 0.6)
    """The error at launch: the same in all channels, smooth in wavelength, and each one's own."""
    per_year: Spectral = (1.3, 1.2, 0.07)
    """The steady drift in a year, in the same three parts."""
    early: Spectral = (1.2, 1.2, 0.07)
    """The change that settles during the first months or years."""
    bend: Spectral = (0.3, 0.3, 0.02)
    """How much the drift per year wanders in a year."""
    wander: Spectral = (0.15, 0.1, 0.03)
    """How much the error itself wanders in a year."""
    step: Spectral = (2.5, 2.0, 0.3)
    """A step that has been found or declared."""
    smooth_nm: Positive = 25.0
    """The width in nm of the Gaussian correlation of the smooth parts."""


@dataclass(frozen=True)
class JointDriftSettings:
    """The prior of the joint fit, and the errors of its sources that their scatter cannot show."""

    apply: bool = True
    """Whether `corrected` comes from this fit. Otherwise it comes from the papers' line."""
    prior: DriftPrior = field(default_factory=DriftPrior)
    flight_smooth: NonNegative = 0.3
    """The part of a flight's bias that is smooth in wavelength, beside `drift.flight_bias`."""
    flight_own: Positive = 0.1
    """The part of it that each channel has alone."""
    ice_per_season: Positive = 0.5
    """How much an ice sheet's reflectivity differs from one summer to the next."""
    ice_per_decade: Positive = 0.3
    """How much it may change steadily in a decade."""
    local_time_ozone: Positive = 1.5
    """How much upper stratospheric ozone differs between local times that are hours apart."""
    local_time_brightness: Positive = 3.0
    """How much the mean brightness of the tropics differs between them."""
    selfcal_per_season: Positive = 0.4
    """The error of one season of self-calibration, beside its scatter."""
    selfcal_per_year: Positive = 0.2
    """The false drift that self-calibration may show in a year, as the orbit drifts."""
