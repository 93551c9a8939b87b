"""What each column of the tables holds: its type, its unit and its meaning.

These are the columns of the output folder, of `sbuv read`, and of the trends of every zone.
"""

import re
from dataclasses import dataclass, replace
from typing import Literal

from sbuv.schemas.conventions import MONITORS

Kind = Literal["number", "text", "time", "truth"]


@dataclass(frozen=True)
class Column:
    """The declaration of a column. A pure number has the unit 1, and a label has none."""

    meaning: str
    unit: str = ""
    kind: Kind = "number"


def _text(meaning: str) -> Column:
    return Column(meaning, kind="text")


def _time(meaning: str) -> Column:
    return Column(meaning, "UTC", "time")


_MONITOR_UNITS = {"c": "degC", "v": "V", "ma": "mA"}
_TREND = "percent a decade"
_CHANNEL = r"_(\d+)"

_COLUMNS = {
    "instrument": _text("name of the instrument"),
    "time": _time("time of the data"),
    "latitude": Column("latitude", "degrees_north"),
    "longitude": Column("longitude", "degrees_east"),
    "solar_zenith": Column("solar zenith angle", "degree"),
    "flags": _text("flags, separated by spaces"),
    "calibration": _text("calibration version, or external for values from a file"),
    "channel": Column("channel, from 1 to 12"),
    "reason": _text("the reason, in words"),
    # Raw scans, and the other inputs.
    "mode": _text("what the instrument viewed"),
    "diffuser_(zenith|azimuth)": Column("{} angle of the sun on the diffuser", "degree"),
    r"r(\d)" + _CHANNEL: Column("counter of gain range {} in channel {}", "counts"),
    r"short(\d)" + _CHANNEL: Column("0.25 s sample of gain range {} in channel {}", "counts"),
    "ccr": Column("counter of the cloud cover radiometer", "counts"),
    "grating" + _CHANNEL: Column("grating position in channel {}", "steps"),
    "locked" + _CHANNEL: Column("1 if the grating was locked in channel {}, and 0 if not"),
    r"ecal_(\w)_(\w+)": Column("electronic calibration, step {} on counter {}", "counts"),
    "minor_frames": Column("how many of the scan's 320 minor frames were used"),
    **{
        name: Column(about, _MONITOR_UNITS[name.split("_")[-1]]) for name, about in MONITORS.items()
    },
    "sweeps": _text("the sweeps over the lamp's lines"),
    "key": _text("key of the instrument file"),
    "catalogue_number": Column("the satellite's catalogue number"),
    "epoch": _time("epoch of the orbital elements"),
    r"line([12])": _text("line {} of the orbital elements"),
    # Albedos and ozone.
    "albedo" + _CHANNEL: Column("radiance over irradiance in channel {}", "sr-1"),
    "corrected" + _CHANNEL: Column("albedo in channel {}, corrected for drift", "sr-1"),
    "radiance" + _CHANNEL: Column("radiance in channel {}", "W m-2 nm-1 sr-1"),
    "wavelength" + _CHANNEL: Column("centre of channel {}, in air", "nm"),
    "bandpass": Column("full width at half maximum of the slit function", "nm"),
    "total_ozone": Column("total ozone", "DU"),
    "total_ozone_([abcd])": Column("total ozone from the wavelength pair {}", "DU"),
    r"mmr_([\d.]+)": Column("ozone mass mixing ratio at {} hPa", "ug g-1"),
    "reflectivity": Column("Lambert-equivalent reflectivity of the scene", "1"),
    "cloud_fraction": Column("effective fraction of the scene that is cloud", "1"),
    "(cloud|surface)_pressure": Column("pressure of the {}", "hPa"),
    "residual" + _CHANNEL: Column("100 ln(measured / modelled albedo) in channel {}", "percent"),
    "prior_residual" + _CHANNEL: Column(
        "residual of the expected profile in channel {}", "percent"
    ),
    "aerosol_index": Column("optical depth at 305 nm that the albedos suggest", "1"),
    "sulphur_dioxide": Column("column of sulphur dioxide that the albedos suggest", "DU"),
    "sulphur_dioxide_percent": Column("share of the scans that are flagged for SO2", "percent"),
    "aerosol_optical_depth": Column("optical depth of the stratospheric aerosol at 305 nm", "1"),
    "aerosol_pressure": Column("pressure at the peak of the aerosol layer", "hPa"),
    "revision": Column("revision, of which the highest is the latest"),
    "scans": Column("number of scans in the zone"),
    "hemisphere": _text("north or south"),
    "field": _text("the quantity that is mapped"),
    "observations": Column("number of observations in the analysis"),
    "tossed": Column("number of observations that the analysis discarded"),
    "rms_fit_percent": Column("RMS difference between the map and its observations", "percent"),
    # The onboard calibration.
    "cause": _text("what made the version"),
    "range": _text("gain range, or ccr for the cloud cover radiometer"),
    "offset": Column("zero offset", "counts"),
    r"offset_(\d|ccr)": Column("zero offset of range {}", "counts"),
    "(outside|inside)_offset": Column("zero offset {} the South Atlantic anomaly", "counts"),
    "(outside|inside)_std_error": Column("standard error of {}_offset", "counts"),
    "(outside|inside)_points": Column("number of samples in {}_offset"),
    "points": Column("number of samples"),
    "as_of": _time("time of the last data in the value"),
    "view": _text("earth or solar"),
    "counts_from": Column("lower edge of the bin, on the less sensitive range", "counts"),
    "x12": Column("interrange ratio of ranges 1 and 2", "1"),
    "x23" + _CHANNEL: Column("interrange ratio of ranges 2 and 3 in channel {}", "1"),
    "irradiance" + _CHANNEL: Column("solar irradiance at 1 AU in channel {}", "W m-2 nm-1"),
    "diffuser" + _CHANNEL: Column("diffuser's reflectivity over preflight in channel {}", "1"),
    "shift_nm" + _CHANNEL: Column("true minus preflight wavelength in channel {}", "nm"),
    "(solar|lamp|drift)_time": _time("time of the {} data that were used"),
    "wavelength_nm": Column("wavelength of the mercury line", "nm"),
    "stable": Column("whether the lamp was stable", kind="truth"),
    "(lamp|diffuser)_max_min": Column("largest over smallest line integral, viewing the {}", "1"),
    "shift_nm": Column("true minus preflight wavelength, from the fit to all lines", "nm"),
    "measured_shift_nm": Column("true minus preflight wavelength, from this line alone", "nm"),
    # Drift.
    "flight": _text("name of the SSBUV flight"),
    "factor": Column("mean of SSBUV's albedo over the instrument's", "1"),
    "std_dev": Column("standard deviation of the ratios", "1"),
    "coincidences": Column("number of coincidences"),
    "final": Column("whether the flight has closed", kind="truth"),
    "scan_time": _time("time of the instrument's scan"),
    "distance_km": Column("distance between the two scans", "km"),
    "adjustment": _text("how the difference in solar zenith angle was allowed for"),
    "model": _text("form of the papers' line"),
    "c0": Column("c0 of the correction c0 + c1 t + c2 t², with t in days from start", "1"),
    "c([12])": Column("c{0} of the correction c0 + c1 t + c2 t²", "day-{0}"),
    "cov_0([12])": Column("covariance of c0 and c{0}", "day-{0}"),
    "cov_12": Column("covariance of c1 and c2", "day-3"),
    "flights": Column("number of flights in the fit"),
    "left_out": _text("flights that are left out, separated by semicolons"),
    "correction": Column("true albedo over the albedo with only the onboard calibration", "1"),
    "residual_percent": Column("the observation's onboard error minus the fit's", "percent"),
    "std_error_percent": Column("standard error of the residual", "percent"),
    "reference_time": _time("mean time of the reference seasons"),
    "anchor": _text("what sets the level of the drift"),
    "drift_percent": Column("drift found by self-calibration", "percent"),
    "ssbuv_percent": Column("drift found by SSBUV", "percent"),
    "(drift|ssbuv)_error_percent": Column("one sigma of {}_percent", "percent"),
    "lamp_percent": Column("drift that the lamp saw, which is already removed", "percent"),
    # The ozone hole.
    "area_million_km2": Column("area under 220 DU, poleward of 40°", "1e6 km2"),
    "minimum": Column("lowest total ozone poleward of 40°", "DU"),
    "mass_deficit_mt": Column("ozone that would bring that area up to 220 DU", "Mt"),
    "cap_mean": Column("mean total ozone from 63° to the pole", "DU"),
    "polar_night_percent": Column("share of the hole on which the sun did not rise", "percent"),
    "unobserved_percent": Column("share of the hole in which the map is not valid", "percent"),
    "observed_percent": Column("share of the area poleward of 40° that is valid", "percent"),
    # Operations.
    "(kind|severity|state|message|subject)": _text("the alert's {}"),
    "since": _time("when the alert fired"),
    "alert": _text("the alert's id"),
    "(trigger|worst|current|threshold)": Column("the alert's {} value", "see the column unit"),
    "unit": _text("unit of the alert's values"),
    "(action|target|values|operator)": _text("the override's {}"),
    "issued_time": _time("clock time at which the override was given"),
    "line": Column("line in the file, or offset in the topic"),
    "record": _text("the first 1,000 bytes of what was rejected"),
    # The trends of every zone.
    "quantity": _text("the zonal mean that is fitted"),
    "pressure": Column("level of the quantity", "hPa"),
    "period": _text("all, or before or after the turning point"),
    "trend_percent_per_decade": Column("trend", _TREND),
    "two_sigma": Column("two sigma of the trend, from all causes", _TREND),
    "two_sigma_calibration": Column("the part of two_sigma that is due to drift", _TREND),
    "significant": Column("whether the trend is larger than two_sigma", kind="truth"),
    "autocorrelation": Column("autocorrelation of the residuals at a lag of one", "1"),
    "months": Column("number of months in the fit"),
    "notes": _text("what was left out, or why there is no trend"),
    "trend_per_decade": Column("trend in the quantity's own unit", "see the column unit"),
    "two_sigma_per_decade": Column("two sigma of that trend", "see the column unit"),
    # The comparisons with ground stations, and their pairs.
    "station": _text("name of the ground station"),
    "stations": Column("number of stations"),
    "pairs": Column("number of days on which a scan and the station are paired"),
    "bias_percent": Column("mean of 100 (satellite / ground - 1)", "percent"),
    "bias_two_sigma": Column("two sigma of the bias", "percent"),
    "scatter_percent": Column("standard deviation of the differences", "percent"),
    "drift_percent_per_decade": Column("trend of the differences", _TREND),
}
"""By a pattern of the column's name. The pattern's groups fill the braces."""

_RATIO = {
    "ratio": _text("x12 or x23"),
    "value": Column("interrange ratio", "1"),
    "std_error": Column("standard error of the ratio", "1"),
}
_OF_ONE_TABLE = {
    "zero_offsets": {"std_error": Column("standard error of the offset", "counts")},
    "interrange": _RATIO,
    "interrange_cells": _RATIO,
    "lamp_checks": {"reflectivity": Column("line integral off the diffuser over the lamp's", "1")},
    "coincidences": {"ratio": Column("SSBUV's albedo over the instrument's", "1")},
    "drift": {"start": _time("the instrument's start")},
    "joint_drift": {"std_error": Column("one sigma of the correction", "1")},
    "drift_residuals": {"source": _text("source of the evidence of drift")},
    "overrides": {"end": _time("when the override ends")},
    "rejected": {"source": _text("the file or topic")},
    "instrument": {"value": _text("value of the key, as TOML")},
    "trends": {
        "start": _text("first month of the fit"),
        "end": _text("last month of the fit"),
        "unit": _text("unit of the quantity"),
    },
    "comparisons": {
        "two_sigma": Column("two sigma of the drift", _TREND),
        "start": _text("date of the first pair"),
        "end": _text("date of the last pair"),
    },
}
"""The columns whose meaning depends on their table."""


def declared(table: str, name: str) -> Column | None:
    """Return what a column holds, or None if it is not one of ours. `table` lacks `.csv`."""
    if own := _OF_ONE_TABLE.get(table, {}).get(name):
        return own
    for pattern, column in _COLUMNS.items():
        if found := re.fullmatch(pattern, name):
            meaning, unit = (text.format(*found.groups()) for text in (column.meaning, column.unit))
            return replace(column, meaning=meaning, unit=unit)
    stem = re.sub("(_std)?_error$", "", name)
    of_value = declared(table, stem) if stem != name else None
    return of_value and Column(f"one sigma of {stem}", of_value.unit)
