"""`sbuv.open`, and the output folder that it returns."""

import glob
import io
from functools import cached_property
from pathlib import Path
from typing import Literal, NoReturn

import pandas as pd
import xarray as xr

from sbuv import _datasets, _display, _tables
from sbuv._frames import PathLike
from sbuv.models.analysis.grid import HEMISPHERES
from sbuv.schemas.conventions import without_formula_guard
from sbuv.streams.errors import InputError
from sbuv.streams.output import folder as written
from sbuv.streams.output import table_files
from sbuv.streams.output.netcdf import cf
from sbuv.streams.output.tables import REJECTED, TABLES

TAKEN_FROM = "output_folder"
"""The attribute by which `trend` knows a series that has left its calibration error behind."""

_DATE = "[0-9]" * 8


class OutputFolder:
    """The folder of a run, from this release or an earlier one. It can be used as a path."""

    def __init__(self, folder: PathLike) -> None:
        given = Path(folder).expanduser()
        written.require_readable(given)
        self.path = given.absolute()
        """Where the folder is."""

    def __fspath__(self) -> str:
        return str(self.path)

    @cached_property
    def instruments(self) -> list[str]:
        """The sorted names of the instruments that have results."""
        names: set[str] = set()
        for table in (one for one in self.tables if f"{one}.csv" != REJECTED.name):
            for path, file in table_files.opened(self.path, f"{table}.csv"):
                with _datasets.reading(path):
                    found = pd.read_csv(
                        file, usecols=["instrument"], dtype=str, keep_default_na=False
                    )
                names.update(map(without_formula_guard, found["instrument"].unique()))
        return sorted(names)

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return sorted(
            Path(one.name).stem
            for one in TABLES
            if (self.path / one.name).is_file() or table_files.is_by_day(self.path, one.name)
        )

    def table(self, name: str) -> pd.DataFrame:
        """Return a table, such as `"ozone"`, `"albedos"`, `"joint_drift"` or `"alerts"`.

        Times are in UTC. The frame's `attrs` have the `units` and `meanings` of its columns.
        """
        if (name := name.removesuffix(".csv")) not in self.tables:
            raise InputError(f"{self.path} has no table {name!r}; it has {', '.join(self.tables)}")
        parts = []
        for path, file in table_files.opened(self.path, f"{name}.csv"):
            with _datasets.reading(path), io.TextIOWrapper(file, "utf-8", newline="") as text:
                parts.append(_tables.of_csv(text, name))
        if not parts:  # no day of an archive has a row of it
            columns = next(one.columns for one in TABLES if one.name == f"{name}.csv")
            parts.append(_tables.of_csv(io.StringIO(",".join(["instrument,time", *columns])), name))
        frame = pd.concat(parts, ignore_index=True) if parts[1:] else parts[0]
        frame.attrs = parts[-1].attrs
        frame.attrs[TAKEN_FROM] = str(self.path)
        return frame

    def daily(self, instrument: str) -> xr.Dataset:
        """Return the daily global maps, by `time`, `latitude` and `longitude`.

        `total_ozone` is in DU and `mmr` in µg/g, and each `_error` is one sigma. A map has a value
        at every point, so use only those where `valid` or `mmr_valid` is 1. A day is read from its
        file only when it is used, and `.load()` reads them all.
        """
        paths = self._files("daily", instrument, _DATE)
        return self._marked(_datasets.days(paths or self._refuse(instrument, "daily maps")))

    def analyses(self, instrument: str, hemisphere: Literal["north", "south"]) -> xr.Dataset:
        """Return one hemisphere's 48-hour maps, by `time` and the polar grid's `y` and `x`.

        `total_ozone` (DU) and `mmr` (µg/g) come from successive corrections, and their `_oi` from
        optimal interpolation. Use only the points where `valid` or `mmr_valid` is 1.
        """
        if hemisphere not in HEMISPHERES:
            raise InputError(f"the hemisphere must be north or south, not {hemisphere!r}")
        if series := self._files("series", instrument, hemisphere):
            return self._marked(_datasets.whole(series[0]))
        windows = self._files("analyses", instrument, f"{_DATE}_{hemisphere}")
        what = f"analyses in the {hemisphere}; table('analyses') gives any reasons"
        return self._marked(_datasets.windows(windows or self._refuse(instrument, what)))

    def zonal(self, instrument: str) -> xr.Dataset:
        """Return the daily zonal means, by `time` and `latitude`.

        `total_ozone` is in DU, `mmr` in µg/g, and `albedo` and `corrected` in 1/sr. They have the
        drift correction of their day. For a trend, give `sbuv.trend` the whole folder instead.
        """
        if paths := self._files("zonal", instrument, "means"):
            return self._marked(_datasets.whole(paths[0]))
        tables = {source: self.table(f"zonal_{source}") for source in ("albedos", "ozone")}
        own = {source: one[one["instrument"] == instrument] for source, one in tables.items()}
        if all(one.empty for one in own.values()):
            self._refuse(instrument, "zonal means")
        return self._marked(_datasets.zonal_means(own, instrument))

    def __repr__(self) -> str:
        return _display.text(f"Output folder {self.path}", self._rows())

    def _repr_html_(self) -> str:
        return _display.html(f"Output folder {self.path}", self._rows())

    def _rows(self) -> _display.Rows:
        rows = []
        for name in self.instruments:
            days, *sides = (
                len(self._files(subfolder, name, _DATE + ending))
                for subfolder, ending in (
                    ("daily", ""),
                    ("analyses", "_north"),
                    ("analyses", "_south"),
                )
            )
            maps = f"daily maps: {days:,}; 48-hour maps: {sides[0]:,} north, {sides[1]:,} south"
            rows.append(("Instrument", f"{name} ({maps})"))
        alerts = self.table("alerts")
        fired = alerts[alerts["state"] == "firing"]["kind"].value_counts().sort_index()
        return [
            *rows,
            ("Alerts fired", ", ".join(f"{kind} ({n}×)" for kind, n in fired.items()) or "none"),
            ("Rejected", f"{len(self.table('rejected')):,}"),
            ("Tables", ", ".join(self.tables)),
        ]

    def _files(self, subfolder: str, instrument: str, ending: str) -> list[Path]:
        stem = cf.file_name(instrument, "").removesuffix(".nc") if instrument else "_"
        return sorted((self.path / subfolder).glob(f"{glob.escape(stem)}{ending}.nc"))

    def _refuse(self, instrument: str, what: str) -> NoReturn:
        if instrument not in self.instruments:
            names = ", ".join(self.instruments) or "none"
            raise InputError(f"{self.path} has no instrument {instrument!r}; it has {names}")
        raise InputError(f"{instrument} in {self.path} has no {what}")

    def _marked(self, dataset: xr.Dataset) -> xr.Dataset:
        for one in (dataset, *dataset.data_vars.values()):
            one.attrs[TAKEN_FROM] = str(self.path)
        return dataset


def open(folder: PathLike) -> OutputFolder:
    """Open the output folder of a run, or of `sbuv demo`, `sbuv reprocess` or `sbuv archive`."""
    return OutputFolder(folder)
