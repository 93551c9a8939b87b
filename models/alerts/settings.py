"""The thresholds of the alerts."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Gt, Le

from sbuv.models.quantities import Count, Positive


@dataclass(frozen=True)
class AlertSettings:
    """The limits at which alerts fire and resolve: the `alerts` group of the settings."""

    offset_counts: Positive = 3.0
    """`zero_offset_shift`: the smallest step of range 2, range 3 or the cloud cover radiometer."""
    range1_offset_counts: Positive = 10.0
    """`zero_offset_shift`: the smallest step of range 1, whose noise is 30 counts."""
    moon_days: Positive = 5.0
    """Within this many days of a full moon, only closed-door scans are tested for range 1 steps."""
    ratio_percent: Positive = 1.0
    """`interrange_shift`: the smallest step of X12 or X23."""
    confirm_periods: Count = 2
    """The number of update periods in a row that must show a step of an offset or ratio."""
    settle_periods: Count = 32
    """That step's alert resolves after this many periods at the new level. 32 are two days."""
    wavelength_nm: Positive = 0.05
    """`wavelength_shift`: the smallest step of the channels' mean wavelength."""
    diffuser_percent: Positive = 1.5
    """`diffuser_change`: the smallest step of the channels' mean reflectivity."""
    settle_sequences: Count = 3
    """A wavelength or diffuser alert resolves after this many stable sequences at the new level."""
    step_sigmas: Positive = 4.0
    """A step must also be this many times the noise of its measurement."""
    starved_hours: Positive = 12.0
    """`interrange_starved`: hours of scans that give no new X12, or no new X23."""
    solar_hours: Positive = 48.0
    """`solar_stale`: hours of scans without a solar scan."""
    gap_hours: Positive = 3.0
    """`data_gap`: the longest time allowed between two scans. One lost orbit is 1.7 hours."""
    silence_hours: Positive = 6.0
    """`data_gap`: the longest time that `sbuv worker` waits for a new scan, by the clock."""
    drift_percent_a_year: Positive = 5.0
    """`drift_excess`: the fastest drift allowed in any channel, after subtracting its 2σ."""
    disagreement_sigmas: Positive = 4.0
    """`drift_disagreement`: the most that a source of evidence may differ from the others."""
    selfcal_shape_percent: Positive = 1.0
    """`selfcal_disagreement`: the limit for one channel against the others, beyond its 2σ."""
    selfcal_level_percent_a_year: Positive = 2.0
    """`selfcal_disagreement`: the limit for the channels' mean, anchored on channel 12."""
    albedo_step_percent: Positive = 1.0
    """`albedo_step`: the smallest step of any of channels 1 to 5."""
    albedo_step_days: Positive = 30.0
    """`albedo_step` resolves this many days after the step."""
    ozone_block_scans: Annotated[int, Gt(9), Le(1_000)] = 100
    """The four alerts on the ozone judge this many daylight scans together. An orbit has 85."""
    channel_fault_percent: Positive = 25.0
    """`channel_fault`: the largest share of those scans in which one channel may be faulty."""
    lost_ozone_percent: Positive = 30.0
    """`ozone_yield`: the largest share of them that may give no good ozone."""
    aerosol_depth: Positive = 0.05
    """`aerosol`: the smallest optical depth of an aerosol record that is announced."""
    sulphur_dioxide_sigmas: Positive = 4.5
    """`sulphur_dioxide`: three scans in a row must each show a column this many times its error."""
    sulphur_dioxide_hours: Positive = 48.0
    """`sulphur_dioxide` resolves after this long without a plume."""
    total_misfit_percent: Positive = 5.0
    """`analysis_misfit`: the largest RMS misfit of a total ozone map to its observations."""
    mmr_misfit_percent: Positive = 15.0
    """`analysis_misfit`: the largest RMS misfit of a mixing ratio map to its observations."""
    hole_misfit_factor: Positive = 1.6
    """Both limits are this many times wider for a hemisphere that has an ozone hole."""
    hardware_scans: Count = 10
    """Grating and chopper alerts look at this many recent scans, and resolve when all are good."""
    grating_scans: Count = 3
    """`grating_error`: how many of the recent scans must have one channel off its position."""
    chopper_scans: Count = 2
    """`chopper_fault`: how many of the recent scans must show that the chopper has stopped."""
    ecal_percent: Positive = 0.5
    """`ecal_shift`: the smallest step of a count of the electronic calibration (ECAL)."""
    ecal_scans: Count = 3
    """`ecal_shift`: the number of scans in a row that must show the step."""
    settle_scans: Count = 200
    """`ecal_shift` resolves after this many scans at the new level. 200 are about eight passes."""
    clear_fraction: Annotated[float, Gt(0), Le(1)] = 0.8
    """Hysteresis: an alert resolves only within this share of its limit."""
