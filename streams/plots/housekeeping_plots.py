"""Charts of an instrument's housekeeping and electronic calibration."""

from collections.abc import Sequence

import numpy as np

from sbuv.models.calibration.screening import ScreeningSettings
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import ECAL_STEPS, MONITORS, OFFSET_NAMES
from sbuv.schemas.products import Housekeeping
from sbuv.streams.plots.charts import COUNTER_TITLES, Chart, Panel, channel_name, numbered

CHOPPER_TITLE = "Chopper motor current"
_PANELS = {
    (
        "Detectors and structure",
        "°C",
    ): "pmt_temperature_c ccr_temperature_c baseplate_temperature_c",
    ("Diffuser and lamp", "°C"): "diffuser_temperature_c lamp_temperature_c",
    ("Temperature differences", "°C"): "differential_y_temperature_c differential_z_temperature_c",
    ("High voltage", "V"): "high_voltage_v",
    ("ECAL reference", "V"): "ecal_reference_v",
    ("Supplies", "V"): "power_25_v motor_24_v servo_15_v servo_minus_15_v",
    ("Sensor and logic supplies", "V"): "sensors_15_v sensors_minus_15_v logic_10_v led_5_v",
    (CHOPPER_TITLE, "mA"): "chopper_current_ma",
    ("Chopper phase error", "V"): "chopper_phase_error_v",
}


def monitors(scans: Sequence[Housekeeping], settings: ScreeningSettings) -> Chart:
    """Describe the temperatures, voltages and chopper signals of these scans."""
    times = np.array([one.time for one in scans])
    limits = {
        "chopper_current_ma": settings.chopper_current_ma,
        "chopper_phase_error_v": settings.chopper_phase_v,
    }
    panels = []
    for (title, unit), listed in _PANELS.items():
        names, series = listed.split(), []
        for place, name in enumerate(names):
            values = np.array([one.monitors.get(name, np.nan) for one in scans])
            series.append(numbered(place, times, values, MONITORS[name] if names[1:] else ""))
        limit = limits.get(listed)
        includes = () if limit is None else (0,)
        panels.append(Panel(title, unit, series, limit=limit, includes=includes))
    return panels


def gratings(times: Ints, positions: Floats) -> Chart:
    """Describe the grating's position at each channel, from an array of shape (scans, channels)."""
    series = [numbered(n, times, one, channel_name(n + 1)) for n, one in enumerate(positions.T)]
    return [Panel("Position of the grating", "steps", series)]


def ecal(scans: Sequence[Housekeeping]) -> Chart:
    """Describe each counter's electronic calibration counts, minus the median of each step."""
    times = np.array([one.time for one in scans])
    panels = []
    for counter, title in zip(OFFSET_NAMES, COUNTER_TITLES, strict=True):
        series, medians = [], []
        for place, step in enumerate(ECAL_STEPS):
            counts = np.array([one.ecal.get(f"ecal_{step}_{counter}", np.nan) for one in scans])
            level = np.nan if np.isnan(counts).all() else float(np.nanmedian(counts))
            medians.append(f"{step.upper()} {'none' if np.isnan(level) else f'{level:,.0f}'}")
            series.append(numbered(place, times, counts - level, f"Step {step.upper()}"))
        panels.append(Panel(title, "counts", series, note=f"Medians: {'; '.join(medians)}."))
    return panels
