"""Every kind of alert, with the component whose status it sets and its usual severity."""

from enum import Enum, unique

WARNING, CRITICAL = "warning", "critical"
ATMOSPHERE = "atmosphere"
"""The component whose alerts are events, and not faults of the instrument."""


@unique
class AlertKind(Enum):
    """The one list of kinds. A finding must name one, so every alert shows in the status."""

    DATA_GAP = "data_gap", "feed", WARNING
    ZERO_OFFSET_SHIFT = "zero_offset_shift", "offsets", CRITICAL
    INTERRANGE_SHIFT = "interrange_shift", "ratios", CRITICAL
    INTERRANGE_STARVED = "interrange_starved", "ratios", CRITICAL
    SOLAR_STALE = "solar_stale", "solar", WARNING
    LAMP_UNSTABLE = "lamp_unstable", "lamp", WARNING
    DIFFUSER_CHANGE = "diffuser_change", "diffuser", WARNING
    WAVELENGTH_SHIFT = "wavelength_shift", "wavelength", WARNING
    FLIGHT_OUTLIER = "flight_outlier", "drift", WARNING
    DRIFT_EXCESS = "drift_excess", "drift", WARNING
    DRIFT_DISAGREEMENT = "drift_disagreement", "drift", WARNING
    SELFCAL_DISAGREEMENT = "selfcal_disagreement", "drift", WARNING
    ALBEDO_STEP = "albedo_step", "drift", WARNING
    CHANNEL_FAULT = "channel_fault", "ozone", WARNING
    OZONE_YIELD = "ozone_yield", "ozone", CRITICAL
    AEROSOL = "aerosol", ATMOSPHERE, WARNING
    SULPHUR_DIOXIDE = "sulphur_dioxide", ATMOSPHERE, WARNING
    ANALYSIS_MISFIT = "analysis_misfit", "maps", WARNING
    GRATING_ERROR = "grating_error", "hardware", WARNING
    CHOPPER_FAULT = "chopper_fault", "hardware", CRITICAL
    ECAL_SHIFT = "ecal_shift", "hardware", WARNING

    def __init__(self, label: str, component: str, severity: str) -> None:
        self.label = label
        """The `kind` of the published alert."""
        self.component, self.severity = component, severity


COMPONENTS = tuple(dict.fromkeys(kind.component for kind in AlertKind))
"""The parts of an instrument's status, in the order in which they are shown."""

OTHER_COMPONENT = "other"


def component_of(label: str) -> str:
    """Return the component for a published kind, or `other` for a kind of a later release."""
    return next((kind.component for kind in AlertKind if kind.label == label), OTHER_COMPONENT)
