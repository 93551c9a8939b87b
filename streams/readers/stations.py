"""Reads the daily total ozone of ground stations, from any table that a series may be."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sbuv.models import sphere
from sbuv.models.analysis.daily import local_dates
from sbuv.models.ground_comparison import Station
from sbuv.models.trend import from_tables
from sbuv.models.trend.selection import counted, listed
from sbuv.models.trend.table import Table
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import DAY_MS, without_formula_guard
from sbuv.schemas.products import Rejection
from sbuv.streams import notes
from sbuv.streams.errors import InputError
from sbuv.streams.readers import series, series_forms, woudc
from sbuv.streams.readers.source import InputFile, UnknownKindError

_OZONE_NAMES = ("total_ozone", "columno3", "column_o3", "ozone", "o3")
_STATION_NAMES = ("station", "station_name", "site", "name", "station_id")
_POSSIBLE_DU = 60, 700  # the lowest and highest ever measured are about 75 and 650
_ONE_PLACE_KM = 100


def read(found: Sequence[InputFile], column: str | None) -> tuple[list[Station], list[Rejection]]:
    """Return the stations in the order of their names, and the rows that could not be read.

    A station may be in several files, and a file may have several stations. The values of one date
    are averaged. A file in a folder is skipped, with a note, if it has no table against time.
    """
    blocks, rejections, skipped, spellings = defaultdict(list), [], [], dict[str, str]()
    for file in found:
        try:
            table = series_forms.read(file)
        except UnknownKindError:
            if file.named:
                raise
            skipped.append(file.source)
            continue
        table, rows = _observations(file, table, column)
        rejections += table.rejections
        names = _names(file, table)
        for name in dict.fromkeys(names.tolist()):
            blocks[spellings.setdefault(name.casefold(), name)].append(rows[names == name])
    if skipped:
        count = counted(len(skipped), "file")
        notes.note(f"{count} skipped, with no table against time: {listed(skipped)}")
    if not blocks:
        sources = listed(file.source for file in found) or "the stations' folder"
        raise InputError(f"{sources}: no station has a usable value")
    return [_station(name, np.vstack(blocks[name])) for name in sorted(blocks)], rejections


def _observations(file: InputFile, table: Table, column: str | None) -> tuple[Table, Floats]:
    """Return the usable rows, and the local date, latitude, longitude and ozone of each."""
    if not series_forms.is_binary(file) and woudc.has_only_monthly_means(file):
        raise file.fault("it has only monthly means, and scans are paired with single days")
    if not {"latitude", "longitude"} <= table.columns.keys():
        raise file.fault("a station's table needs the columns latitude and longitude, in degrees")
    usual = next((name for name in _OZONE_NAMES if name in table.columns), None)
    name = from_tables.value_column(
        table, series.column_name(column) if column else usual, file.source
    )
    table = table.usable_in(needed := ["latitude", "longitude", name])
    latitude, longitude, ozone = (table.columns[one].numbers for one in needed)
    if (nowhere := ~((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)) & (ozone > 0)).any():
        place = table.place(int(nowhere.argmax()))
        raise InputError(f"{place}: the latitude or longitude is missing or impossible")
    usable = (_POSSIBLE_DU[0] <= ozone) & (ozone <= _POSSIBLE_DU[1])
    if (ozone > 0).any() and not usable.any():
        raise file.fault(
            f"{name} is about {np.median(ozone[ozone > 0]):g}; give total ozone in Dobson units"
        )
    if lacking := int((~usable).sum()):
        file.note(f"{counted(lacking, 'row')} left out, because {name} is missing or impossible")
    # A date alone is read as its 00:00 UTC, and it is the station's own date.
    is_date = np.mean(table.time % DAY_MS == 0) > 0.5 if len(table.time) else False
    local = local_dates(table.time, np.nan_to_num(longitude))
    date = np.where(is_date & (table.time % DAY_MS == 0), table.time, local)
    return table.take(usable), np.column_stack([date, latitude, longitude, ozone])[usable]


def _names(file: InputFile, table: Table) -> np.ndarray:
    """Return each row's station. Without a column of names it is the file's own name."""
    stem = file.source.removesuffix(".gz").rsplit(".", 1)[0]
    column = next((table.columns[one] for one in _STATION_NAMES if one in table.columns), None)
    cells = column.cells if column else [""] * len(table.time)
    return np.array([without_formula_guard(cell.strip()) or stem for cell in cells], dtype=object)


def _station(name: str, rows: Floats) -> Station:
    rows = np.unique(rows, axis=0)  # a file that is given twice counts once
    date, latitude, longitude, ozone = rows.T
    place = float(latitude[-1]), float(sphere.wrap_longitude(longitude[-1]))
    apart = sphere.arc_km(sphere.separation_deg(*place, latitude, longitude))
    if apart[far := apart.argmax()] > _ONE_PLACE_KM:
        raise InputError(
            f"the station {name} is both at {place[0]:g}, {place[1]:g} and at {latitude[far]:g}, "
            f"{longitude[far]:g}; give each place its own name in a column station"
        )
    dates, member, counts = np.unique(date, return_inverse=True, return_counts=True)
    return Station(name, *place, dates.astype(np.int64), np.bincount(member, ozone) / counts)
