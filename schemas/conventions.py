"""The constants, column names and time format that all records and tables share."""

import unicodedata
from datetime import UTC, datetime, timedelta
from functools import cache

CHANNELS = 12
COUNTER_MAX = 65_535
MISSING_COUNT = -1
"""The value in a raw scan for a count that was not received."""
MMR_LEVELS_HPA = (0.4, 0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30, 40)
OZONE_OVER_AIR = 47.998 / 28.9647
"""The ratio of their molar masses, which turns ppmv into µg/g."""
MMR_NAMES = tuple(f"mmr_{level:g}" for level in MMR_LEVELS_HPA)
OFFSET_NAMES = ("1", "2", "3", "ccr")
MODES = ("earth", "solar", "dark")
UNKNOWN_MODE = "unknown"
"""The mode of a telemetry scan whose status words do not show an Earth view in discrete mode."""
SCAN_MS = 32_000
SHORT_SAMPLES = 5
"""A channel's 1.25 s count is this many times its 0.25 s count, net of the offset."""

MONITORS = {
    "diffuser_temperature_c": "Diffuser plate",
    "baseplate_temperature_c": "Sensor module baseplate",
    "lamp_temperature_c": "Calibration lamp",
    "ccr_temperature_c": "Cloud cover radiometer diode",
    "pmt_temperature_c": "Photomultiplier cathode",
    "reference_y_temperature_c": "Y axis reference",
    "reference_z_temperature_c": "Z axis reference",
    "differential_y_temperature_c": "Difference along the Y axis",
    "differential_z_temperature_c": "Difference along the Z axis",
    "high_voltage_v": "Photomultiplier high voltage",
    "ecal_reference_v": "ECAL reference",
    "thermistor_bias_v": "Thermistor bias, 10 V",
    "power_25_v": "Power, 25 V",
    "motor_24_v": "Motors, 24 V",
    "servo_15_v": "Servo, 15 V",
    "servo_minus_15_v": "Servo, -15 V",
    "sensors_15_v": "Sensors, 15 V",
    "sensors_minus_15_v": "Sensors, -15 V",
    "logic_10_v": "Logic, 10 V",
    "led_5_v": "LED, 5 V",
    "chopper_phase_error_v": "Chopper phase error",
    "chopper_current_ma": "Chopper motor",
    "diffuser_motor_current_ma": "Diffuser motor",
    "lamp_motor_current_ma": "Lamp motor",
    "lamp_current_ma": "Calibration lamp",
}
"""The housekeeping monitors, each named with its unit, in the order of `Scans.monitors`."""
ECAL_STEPS = "abcd"
ECAL_NAMES = tuple(f"ecal_{step}_{name}" for step in ECAL_STEPS for name in OFFSET_NAMES)
"""Each step of the electronic calibration on each counter. The last step has no signal."""

EXTERNAL = "external"
"""The calibration version of albedos and ozone that were made elsewhere."""
BAD_QUALITY = "bad_quality"
"""The flag that keeps an ozone observation out of the analyses."""

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS
YEAR_DAYS = 365.25

_BY_CHANNEL = {
    "range1": "r1",
    "range2": "r2",
    "range3": "r3",
    "short1": "short1",
    "short2": "short2",
    "short3": "short3",
    "grating": "grating",
    "locked": "locked",
    "radiance": "radiance",
    "albedo": "albedo",
    "corrected": "corrected",
    "n_value": "n_value",
    "wavelength": "wavelength",
    "residual": "residual",
    "prior_residual": "prior_residual",
    "fault": "fault",
}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@cache
def column_names(field: str) -> tuple[str, ...]:
    """Return the names of the CSV columns that hold a per-scan field of a granule."""
    if field.endswith("_error"):
        return tuple(f"{name}_error" for name in column_names(field.removesuffix("_error")))
    if field == "mmr":
        return MMR_NAMES
    if field == "monitors":
        return tuple(MONITORS)
    if field == "ecal":
        return ECAL_NAMES
    if field == "pair_total":
        return tuple(f"total_ozone_{pair}" for pair in "abcd")
    if field in _BY_CHANNEL:
        return tuple(f"{_BY_CHANNEL[field]}_{channel}" for channel in range(1, CHANNELS + 1))
    return (field,)


def printable(text: str) -> str:
    """Return the text with a Python escape in place of each line break or control character."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def is_formula(text: str) -> bool:
    """Return whether a spreadsheet could run a cell with this text as a formula."""
    return unicodedata.normalize("NFKC", text.lstrip(" ")[:1]) in ("=", "+", "-", "@", "\t", "\r")


def without_formula_guard(written: str) -> str:
    """Remove the apostrophe that the output tables put before text that looks like a formula."""
    return written[1:] if written.startswith("'") and is_formula(written[1:]) else written


def to_ms(moment: datetime) -> int:
    """Return milliseconds since 1970. A time without a zone is UTC, whatever the host's zone."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def to_datetime(time_ms: int) -> datetime:
    """Return the UTC date and time for a number of milliseconds since 1970."""
    return _EPOCH + timedelta(milliseconds=int(time_ms))


def iso(time_ms: int) -> str:
    """Return a time in ISO 8601 with `Z`. Milliseconds are written only if they are not zero."""
    text = to_datetime(time_ms).isoformat(timespec="milliseconds" if time_ms % 1000 else "seconds")
    return text.removesuffix("+00:00") + "Z"
