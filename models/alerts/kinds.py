"""Every kind of alert, with the component whose status it sets, its severity and its advice."""

from enum import Enum, unique

WARNING, CRITICAL = "warning", "critical"
ATMOSPHERE = "atmosphere"
"""The component whose alerts are events, and not faults of the instrument."""


@unique
class AlertKind(Enum):
    """The one list of kinds. A finding must name one, so every alert shows in the status."""

    DATA_GAP = (
        *("data_gap", "feed", WARNING),
        "If scans have stopped, check the feed and sbuv ingest. Ask for any missing orbits, which "
        "can be ingested late.",
    )
    ZERO_OFFSET_SHIFT = (
        *("zero_offset_shift", "offsets", CRITICAL),
        "The calibration already uses the new level. If the step is real, reprocess the hours "
        "before the alert. If the dark scans are at fault, pin the offset.",
    )
    INTERRANGE_SHIFT = (
        *("interrange_shift", "ratios", CRITICAL),
        "A step of X23 means that the photomultiplier's gain has changed. Albedos are wrong until "
        "the next solar scan, so reprocess that day after the solar scan has arrived.",
    )
    INTERRANGE_STARVED = (
        *("interrange_starved", "ratios", CRITICAL),
        "The last good value is held, and the albedos are flagged. The real gain goes on "
        "changing, so if this lasts, pin a value from another source. Reprocess afterwards.",
    )
    SOLAR_STALE = (
        *("solar_stale", "solar", WARNING),
        "Check the schedule of solar scans. Look in rejected for solar scans outside the "
        "goniometry table. Reprocess afterwards.",
    )
    LAMP_UNSTABLE = (
        *("lamp_unstable", "lamp", WARNING),
        "Nothing is needed at first, because the sequence is not used. After 60 days without a "
        "stable one, albedos are flagged diffuser_stale and the status warns.",
    )
    DIFFUSER_CHANGE = (
        *("diffuser_change", "diffuser", WARNING),
        "The correction is smoothed, so it takes a few sequences to follow a step. Pin diffuser "
        "in the meantime. If the sequence is wrong, leave it out.",
    )
    WAVELENGTH_SHIFT = (
        *("wavelength_shift", "wavelength", WARNING),
        "The shift is applied from that sequence on. If the sequence is wrong, leave it out.",
    )
    FLIGHT_OUTLIER = (
        *("flight_outlier", "drift", WARNING),
        "The line is already fitted without the flight. The joint fit screens flights itself, and "
        "may have kept it. Check SSBUV's calibration on that flight, and leave the flight out if "
        "it is wrong.",
    )
    DRIFT_EXCESS = (
        *("drift_excess", "drift", WARNING),
        "Check the diffuser. If there are few flights, look for a bad one. Compare the line with "
        "the joint fit, which can follow a curved drift.",
    )
    DRIFT_DISAGREEMENT = (
        *("drift_disagreement", "drift", WARNING),
        "Look at the fit's plot and at drift_residuals.csv, to see which source departs and when. "
        "Leave out a bad flight, or that source. If the departure begins at a step of the onboard "
        "calibration, repair that and reprocess. Otherwise suspect aerosol, a nonlinearity or a "
        "change of the ice. The fit's error bars are widened, but its corrections still use that "
        "source.",
    )
    SELFCAL_DISAGREEMENT = (
        *("selfcal_disagreement", "drift", WARNING),
        "Look at the self-calibration's plot. The cause may be a bad flight, aerosol, a "
        "nonlinearity, or a drift of channel 12.",
    )
    ALBEDO_STEP = (
        *("albedo_step", "drift", WARNING),
        "The joint fit already has the step. Look for its cause in the housekeeping, or in the "
        "archive's notes. Reprocess from the step to the alert. If you know its time, declare it.",
    )
    CHANNEL_FAULT = (
        *("channel_fault", "ozone", WARNING),
        "The retrieval goes on without it. Look at the housekeeping, and at the channel's "
        "residuals. If it is dead for good, name it in retrieval.unused_channels. If it was "
        "slightly wrong before the alert, leave it out from then, and reprocess.",
    )
    OZONE_YIELD = (
        *("ozone_yield", "ozone", CRITICAL),
        "Look for a channel_fault or a step of the calibration at the same time. Check the "
        "wavelengths and the units of the input.",
    )
    AEROSOL = (
        *("aerosol", ATMOSPHERE, WARNING),
        "The instrument is well. Ingest an aerosol record, and reprocess from the eruption. Until "
        "then, do not use the flagged profiles below 5 hPa.",
    )
    SULPHUR_DIOXIDE = (
        *("sulphur_dioxide", ATMOSPHERE, WARNING),
        "The instrument is well, and those scans are not used. Expect aerosol within weeks of a "
        "large plume.",
    )
    ANALYSIS_MISFIT = (
        *("analysis_misfit", "maps", WARNING),
        "Look for bad orbits in the ozone of that window.",
    )
    GRATING_ERROR = (
        *("grating_error", "hardware", WARNING),
        "The channel is left empty in the meantime. Tell the spacecraft's operators. If the new "
        "positions are intended, list them in the instrument file and reprocess.",
    )
    CHOPPER_FAULT = (
        *("chopper_fault", "hardware", CRITICAL),
        "The counts are only offsets and noise, so none is used. Tell the spacecraft's operators.",
    )
    ECAL_SHIFT = (
        *("ecal_shift", "hardware", WARNING),
        "Look at ecal_reference_v. If that voltage is steady, the gain of a range has changed. "
        "Then check the offsets and ratios, and reprocess from the step.",
    )

    def __init__(self, label: str, component: str, severity: str, advice: str) -> None:
        self.label = label
        """The `kind` of the published alert."""
        self.component, self.severity = component, severity
        self.advice = advice
        """What an operator should do. The pages and notifications show it, and docs/alerts.md."""


COMPONENTS = tuple(dict.fromkeys(kind.component for kind in AlertKind))
"""The parts of an instrument's status, in the order in which they are shown."""

OTHER_COMPONENT = "other"


def component_of(label: str) -> str:
    """Return the component for a published kind, or `other` for a kind of a later release."""
    return next((kind.component for kind in AlertKind if kind.label == label), OTHER_COMPONENT)


def advice_of(label: str) -> str:
    """Return the advice for a published kind."""
    later = (
        "This kind of alert comes from a later release of sbuv. Look it up in that one's manual."
    )
    return next((kind.advice for kind in AlertKind if kind.label == label), later)
