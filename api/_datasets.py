"""Reads the netCDF files of an output folder as datasets that are joined in time."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from sbuv.models.zones import CENTRES_DEG, zone_of
from sbuv.schemas.conventions import CHANNELS, MMR_LEVELS_HPA, column_names
from sbuv.streams import native
from sbuv.streams.errors import InputError
from sbuv.streams.output.netcdf import cf, zonal

_HALF_A_DAY = np.timedelta64(12, "h")
_OF_ONE_FILE = ("history", "revision", "calibration", "observations", "rms_fit_percent")
"""The attributes that are not true of joined files."""


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to read one of a run's files into an `InputError` that names it."""
    try:
        yield
    except (OSError, RuntimeError, ValueError, LookupError, csv.Error) as error:
        raise InputError(f"{path}: it is not as `sbuv run` writes it: {error}") from None


def whole(path: Path) -> xr.Dataset:
    """Read a file into memory, and close it."""
    with native.LOCK, reading(path):
        found = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
        if (version := found.attrs["sbuv_format"]) != cf.FORMAT:
            raise InputError(f"{path}: its format is {version}, which needs a later release")
    return found


def days(paths: Sequence[Path]) -> xr.Dataset:
    """Join the daily maps. A decade of them takes 2 GB, so their values are read on demand."""
    return xr.open_dataset(paths, engine=_DailyFiles)  # type: ignore[arg-type]


def windows(paths: Sequence[Path]) -> xr.Dataset:
    """Join the files of single 48-hour windows, for a folder whose release wrote no series."""
    every = [whole(path) for path in paths]
    dated = [one.drop_vars("polar_stereographic").expand_dims("time") for one in every]
    masks = (cf.TOTAL_OZONE.valid, cf.MIXING_RATIO.valid)
    names = dict.fromkeys(str(name) for one in dated for name in one.data_vars)
    joined = xr.Dataset()
    for name in names:
        # A window has only the levels and quantities that could be mapped.
        parts = [one[name] for one in dated if name in one]
        joined = joined.merge(
            xr.concat(parts, "time", join="outer", coords="minimal", compat="override"),
            join="outer",
            compat="override",
            combine_attrs="override",
        )
    for name in names.keys() & masks:
        joined[name] = joined[name].fillna(0).astype(np.int8)
    joined["polar_stereographic"] = every[0]["polar_stereographic"].variable
    joined.attrs = every[0].attrs | {"time_coverage_end": every[-1].attrs["time_coverage_end"]}
    return _without_own_attributes(joined)


def zonal_means(tables: Mapping[str, pd.DataFrame], instrument: str) -> xr.Dataset:
    """Arrange one instrument's tables of zonal means, for a folder whose release wrote no netCDF.

    `tables` is by source. They lack each quantity's own count of scans, and so does the result.
    """
    dates = {
        s: t["time"].dt.tz_localize(None).to_numpy("datetime64[ns]") for s, t in tables.items()
    }
    every = np.unique(np.concatenate(list(dates.values())))
    found = xr.Dataset(
        coords={
            "time": every + _HALF_A_DAY,
            "pressure": ("pressure", np.array(MMR_LEVELS_HPA, float), cf.PRESSURE),
            "channel": np.arange(1, CHANNELS + 1),
            "latitude": ("latitude", CENTRES_DEG, {"units": "degrees_north"}),
        },
        attrs={"instrument": instrument, "comment": zonal.COMMENT},
    )
    for one in zonal.VARIABLES:
        table, names = tables[one.source], list(column_names(one.field))
        means = np.full((len(every), len(names), len(CENTRES_DEG)), np.nan, np.float32)
        rows = np.searchsorted(every, dates[one.source])
        means[rows, :, zone_of(table["latitude"].to_numpy(float))] = table.reindex(columns=names)
        over = ("time", *one.levels, "latitude")
        found[one.field] = over, means if one.levels else means[:, 0], one.attributes
    return found


class _DailyFiles(BackendEntrypoint):
    """Opens a list of daily files as one dataset. Unlike `open_mfdataset`, it needs no dask."""

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        paths = list(filename_or_obj)
        first, stamps = whole(paths[0]), [_stamp(path) for path in paths]
        hours = np.concatenate([_read(path, "time_bounds") for path in paths])
        bounds = np.datetime64(0, "ns") + np.rint(hours).astype("timedelta64[h]")
        noon, like = bounds[:, 0] + _HALF_A_DAY, first["time"]
        joined = first.drop_dims("time").assign_coords(
            time=xr.Variable("time", noon, like.attrs, like.encoding)
        )
        joined["time_bounds"] = ("time", "bounds"), bounds
        for name, one in first.data_vars.items():
            if "time" in one.dims and name != "time_bounds":
                values = indexing.LazilyIndexedArray(_Days(paths, stamps, one))
                joined[name] = xr.Variable(one.dims, values, one.attrs)
        joined.attrs["time_coverage_end"] = whole(paths[-1]).attrs["time_coverage_end"]
        return _without_own_attributes(joined)


class _Days(BackendArray):
    """One variable of the daily files, each of which is open only while it is being read."""

    def __init__(self, paths: Sequence[Path], stamps: Sequence[object], like: xr.DataArray) -> None:
        self._paths, self._stamps, self._name = paths, stamps, str(like.name)
        self.shape, self.dtype = (len(paths), *like.shape[1:]), like.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._values)

    def _values(self, key: tuple[Any, ...]) -> Any:
        wanted = np.arange(len(self._paths))[key[0]]
        of_a_day = np.empty(self.shape[1:], self.dtype)
        shape = _outer(of_a_day, key[1:]).shape
        values = np.empty((wanted.size, *shape), self.dtype)
        for row, day in enumerate(wanted.ravel().tolist()):
            if _stamp(path := self._paths[day]) != self._stamps[day]:
                raise InputError(f"{path} has changed since it was opened; call daily() again")
            values[row] = _outer(_read(path, self._name)[0], key[1:])
        return values.reshape(wanted.shape + shape)


def _outer(values: Any, key: tuple[Any, ...]) -> Any:
    """Index each axis on its own, as xarray does and numpy does not."""
    for axis, one in reversed(list(enumerate(key))):
        values = values[(slice(None),) * axis + (one,)]
    return values


def _read(path: Path, name: str) -> Any:
    with native.LOCK, reading(path), netCDF4.Dataset(path) as file:
        values = file[name][...]
    return np.ma.filled(values, np.nan if values.dtype.kind == "f" else 0)


def _stamp(path: Path) -> tuple[int, int]:
    with reading(path):
        return (status := path.stat()).st_mtime_ns, status.st_size


def _without_own_attributes(joined: xr.Dataset) -> xr.Dataset:
    for attributes in (joined.attrs, *(one.attrs for one in joined.variables.values())):
        for name in attributes.keys() & _OF_ONE_FILE:
            del attributes[name]
    return joined
