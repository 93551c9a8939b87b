"""Reads the file of a merged record, or any part of it that keeps its variables."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import netCDF4
import numpy as np

from sbuv.models import months, zones
from sbuv.models.merging.record import Field
from sbuv.models.trend.merged_series import Merged
from sbuv.models.trend.partial_columns import pressure_of
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import DAY_MS
from sbuv.streams import native
from sbuv.streams.errors import InputError
from sbuv.streams.output.netcdf import record
from sbuv.streams.readers.source import InputFile


def is_record(file: InputFile) -> bool:
    """Return whether a netCDF file has a record's mark. The netCDF library is not trusted yet."""
    with file.path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, prot=mmap.PROT_READ) as data:
        return data.find(record.MARK.encode()) >= 0


def read(file: InputFile) -> Merged:
    """Return the record. Each quantity is read when it is first used."""
    with _opened(file) as data:
        if (found := int(data.getncattr(record.MARK))) != record.FORMAT:
            raise file.fault(f"it is a merged record of format {found}; upgrade sbuv")
        levels: Any = np.atleast_1d(data["pressure"][...]) if "mmr" in data.variables else []
        quantities = ["total_ozone"] * ("total_ozone" in data.variables)
        quantities += [f"mmr_{level:g}" for level in levels]
        calendar = data["time"].units, getattr(data["time"], "calendar", "standard")
        dates: Any = netCDF4.num2date(np.atleast_1d(data["time"][...]), *calendar)
        month = np.array([12 * (one.year - 1970) + one.month - 1 for one in np.ravel(dates)])
        if not (len(month) and (np.diff(month) > 0).all()):
            raise ValueError("its times are not months in order")
        time = months.middle_of(month)[:, None] + DAY_MS * _by_zone(data, record.TIME_OFFSET)
        names, notes = str(data.instrument).split(", "), data.getncattr(record.NOTES).splitlines()
    return Merged(names, quantities, time, cache(partial(_field, file)), notes)


def _field(file: InputFile, quantity: str) -> Field:
    level = pressure_of(quantity)
    name = "mmr" if level else quantity
    with _opened(file) as data:
        value, modes = (_by_zone(data, name + suffix, level) for suffix in ("", record.MODES))
        if modes.ndim != 3 or value.ndim != 2 or (np.isnan(modes).any(axis=2) & (value > 0)).any():
            raise ValueError(f"{name} lacks some of its modes")
        return Field(value, modes / 100)


def _by_zone(data: netCDF4.Dataset, name: str, level: float | None = None) -> Floats:
    """Return a variable with shape (months, 36, any modes), and NaN in the zones that it lacks."""
    variable, latitude = data[name], np.atleast_1d(data["latitude"][...])
    if not np.isin(latitude, zones.CENTRES_DEG).all():
        raise ValueError("its latitudes are not the centres of 5° zones")
    place: list[Any] = [slice(None)] * variable.ndim
    over = list(variable.dimensions)
    if level and "pressure" in over:
        place[over.index("pressure")] = int(np.abs(data["pressure"][:] - level).argmin())
        over.remove("pressure")
    values = np.ma.filled(variable[tuple(place)].astype(float), np.nan)
    if "latitude" not in over:
        values, over = values[..., None], [*over, "latitude"]
    values = values.transpose(
        [over.index(one) for one in ("time", "latitude", "mode") if one in over]
    )
    whole = np.full((len(values), len(zones.CENTRES_DEG), *values.shape[2:]), np.nan)
    whole[:, zones.zone_of(latitude)] = values
    return whole


@contextmanager
def _opened(file: InputFile) -> Iterator[netCDF4.Dataset]:
    try:
        with native.LOCK, netCDF4.Dataset(file.path) as data:
            yield data
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, IndexError, AttributeError, TypeError) as error:
        raise file.fault(f"not a whole record, as `sbuv merge` writes it: {error}") from None
