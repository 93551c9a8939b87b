"""Writes a merged record as CF and ACDD netCDF. docs/record.md describes the variables."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from sbuv.models import months
from sbuv.models.merging.record import MergedField, Record
from sbuv.models.trend.partial_columns import pressure_of
from sbuv.models.zones import CENTRES_DEG
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import DAY_MS
from sbuv.streams.output.netcdf import cf

FORMAT = 1
MARK = "sbuv_record_format"
"""The global attribute that has the format, and by which a record is known."""
NOTES = "calibration_notes"
MODES = "_calibration_modes"
TIME_OFFSET = "time_offset"
UNSTATED = (
    *("creator_name", "creator_email", "creator_url", "institution", "project", "license"),
    *("publisher_name", "publisher_email", "publisher_url", "naming_authority", "acknowledgement"),
)
"""The attributes of ACDD that only the person who publishes the file can give."""

_MODE_DIGITS = 4  # decimals of a percent; rounding there lets the modes be compressed
_ABOUT = {
    "Conventions": "CF-1.11, ACDD-1.3",
    "title": "Merged monthly zonal means of ozone",
    "summary": "Total ozone and ozone mixing ratios in 5 degree zones, by month, merged from "
    "the instruments that are named. It has each instrument's means and offsets, and errors whose "
    "correlation in time is kept as modes.",
    "keywords": "EARTH SCIENCE > ATMOSPHERE > ATMOSPHERIC CHEMISTRY > OXYGEN COMPOUNDS > "
    "ATMOSPHERIC OZONE",
    "keywords_vocabulary": "GCMD Science Keywords",
    "standard_name_vocabulary": "CF Standard Name Table v93",
    "processing_level": "3",
    "comment": "For a trend, give the whole file to sbuv trend, which carries the modes of the "
    "calibration's error through the regression.",
    "time_coverage_resolution": "P1M",
    "geospatial_bounds": "POLYGON ((-90 -180, 90 -180, 90 180, -90 180, -90 -180))",
    "geospatial_bounds_crs": "EPSG:4326",
    "geospatial_lat_min": CENTRES_DEG[0],
    "geospatial_lat_max": CENTRES_DEG[-1],
    "geospatial_lon_min": -180.0,
    "geospatial_lon_max": 180.0,
}
_MEANINGS = {
    "_error": "one sigma of {}, from all causes",
    "_sampling_error": "one sigma of {} from its sampling, independent from month to month",
    "_calibration_error": "one sigma of {} from the calibration, the offsets and the drifts",
    "_retrieval_error": "one sigma of {} from the retrieval, which lasts and makes no trend",
    MODES: "modes of the relative error of {} from the calibration; the covariance of any two "
    "values, of any quantities, is the sum over the modes of their products",
    "_by_instrument": "each instrument's own mean of {}, before any offset is taken out",
    "_offset_percent": "how far each instrument's {} lies above the record, in mid-life",
    "_offset_error_percent": "one sigma of the offset of {}",
    "_drift_percent_per_decade": "change of the offset of {} in a decade",
}


def write(record: Record, notes: Sequence[str], about: Mapping[str, Any], path: Path) -> None:
    """Write every month from the first to the last. `about` adds or replaces global attributes."""
    every = np.arange(record.period[0], record.period[-1] + 2)
    edges, rows = months.start_of(every).tolist(), record.period - every[0]
    names = [one.name for one in record.instruments]
    levels = [name for name in record.quantities if pressure_of(name)]
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        cf.describe(
            file,
            ", ".join(names),
            months.middle_of(record.period[[0, -1]]).tolist(),
            **{NOTES: "\n".join(notes)},
        )
        file.setncatts({**_attributes(len(every) - 1, levels), **about, MARK: np.int32(FORMAT)})
        cf.add_times(file, list(pairwise(edges)), "middle of the month")
        cf.add_degrees(file, "latitude", CENTRES_DEG)
        if levels:
            cf.add_pressures(file, levels)
        _add_instruments(file, names)
        writer = _Writer(file, rows)
        by_instrument = "time", "instrument", "latitude"
        for name, values, title in (
            ("days", record.days, "days"),
            ("scans", record.stacked(lambda one: one.scans), "scans"),
        ):
            count = cf.named(f"number of {title} in each instrument's mean")
            count["standard_name"] = "number_of_observations"
            writer.put(name, by_instrument, values.swapaxes(0, 1), count)
        middles = months.middle_of(record.period)
        dated = cf.named("mean time of the observed days, less the middle of the month", "day")
        writer.put(
            TIME_OFFSET, ("time", "latitude"), (record.time - middles[:, None]) / DAY_MS, dated
        )
        for name in record.quantities:
            level = levels.index(name) if name in levels else None
            _add_field(writer, record.field(name), level)


def _attributes(month_count: int, levels: Sequence[str]) -> dict[str, Any]:
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    pressures = [pressure_of(name) or 0 for name in levels] or [0]
    return {
        **_ABOUT,
        **dict.fromkeys(UNSTATED, "not stated"),
        "id": "merged-ozone",
        "date_created": now,
        "history": f"{now} sbuv merge",
        "time_coverage_duration": f"P{month_count}M",
        "geospatial_vertical_min": float(min(pressures)),
        "geospatial_vertical_max": float(max(pressures)),
        "geospatial_vertical_units": "hPa",
        "geospatial_vertical_positive": "down",
        "geospatial_bounds_vertical_crs": "air pressure",
    }


def _add_instruments(file: netCDF4.Dataset, names: Sequence[str]) -> None:
    """Add the names as characters, because CF allows no strings in a coordinate."""
    encoded = np.array([name.encode() for name in names])
    file.createDimension("instrument", len(names))
    file.createDimension("name_length", encoded.itemsize)
    variable = file.createVariable("instrument", "S1", ("instrument", "name_length"))
    variable[...] = encoded.view("S1").reshape(len(names), -1)
    variable.setncatts({"long_name": "name of the instrument", "_Encoding": "utf-8"})


class _Writer:
    """Fills variables a level at a time, in the rows of the months that have data."""

    def __init__(self, file: netCDF4.Dataset, rows: Any) -> None:
        self.file, self._rows = file, rows

    def put(
        self,
        name: str,
        over: tuple[str, ...],
        values: Floats,
        about: Mapping[str, str],
        level: int | None = None,
    ) -> None:
        """`over` and `values` lack the pressure, which comes before the latitude."""
        if name not in self.file.variables:
            self._create(name, over, level is not None).setncatts(
                {"coverage_content_type": "qualityInformation", **about}
            )
        if over[0] == "time":
            whole = np.full((self._rows[-1] + 1, *values.shape[1:]), np.nan, np.float32)
            whole[self._rows], values = values, whole
        place = ... if level is None else (..., level, slice(None))
        self.file[name][place] = np.ma.masked_invalid(values)

    def _create(self, name: str, over: tuple[str, ...], has_levels: bool) -> Any:
        over = (*over[:-1], *["pressure"] * has_levels, over[-1])
        sizes = {"pressure": 1, "time": 120}
        return self.file.createVariable(
            name,
            "f4",
            over,
            compression="zlib",
            complevel=2,
            fill_value=cf.FILL,
            chunksizes=[sizes.get(one, len(self.file.dimensions[one])) for one in over],
            least_significant_digit=_MODE_DIGITS if name.endswith(MODES) else None,
        )


def _add_field(writer: _Writer, field: MergedField, level: int | None) -> None:
    quantity = cf.TOTAL_OZONE if level is None else cf.MIXING_RATIO
    if "mode" not in writer.file.dimensions:
        count = max(field.modes.shape[2], 1)
        writer.file.createDimension("mode", count)
        cf.add(writer.file, "mode", "i4", ("mode",), 1 + np.arange(count), long_name="mode")
    modes = field.modes if field.modes.size else 0 * field.value[..., None]
    parts = {
        "_sampling_error": field.sampling,
        "_calibration_error": np.linalg.norm(modes, axis=2),
        "_retrieval_error": field.retrieval,
    }
    errors = {"_error": np.linalg.norm([*parts.values()], axis=0), **parts}
    percent = {"units": "percent"}
    variables: dict[str, tuple[tuple[str, ...], Floats, Mapping[str, str]]] = {
        **{
            suffix: (("time",), error * field.value, quantity.physical("standard_error"))
            for suffix, error in errors.items()
        },
        MODES: (("time", "mode"), 100 * modes.swapaxes(1, 2), percent),
        "_by_instrument": (("time", "instrument"), field.means.swapaxes(0, 1), quantity.physical()),
        "_offset_percent": (("instrument",), 100 * np.expm1(field.offset), percent),
        "_offset_error_percent": (("instrument",), 100 * field.offset_error, percent),
        "_drift_percent_per_decade": (
            ("instrument",),
            100 * field.drift,
            {"units": "percent (10 year)-1"},
        ),
    }
    about = {
        "long_name": quantity.title,
        **quantity.physical(),
        "cell_methods": "time: mean area: mean",
        "coverage_content_type": "physicalMeasurement",
        "ancillary_variables": " ".join(
            [*(quantity.name + suffix for suffix in variables), "days", "scans", TIME_OFFSET]
        ),
    }
    writer.put(quantity.name, ("time", "latitude"), field.value, about, level)
    for suffix, (over, values, more) in variables.items():
        named = {"long_name": _MEANINGS[suffix].format(quantity.title), **more}
        writer.put(quantity.name + suffix, (*over, "latitude"), values, named, level)
