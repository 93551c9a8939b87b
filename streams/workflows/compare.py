"""Compares the total ozone of an output folder, or of a file of scans, with ground stations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sbuv.models import flags, ground_comparison
from sbuv.models.ground_comparison import GoodScans, Pairs
from sbuv.models.trend.selection import counted, listed
from sbuv.schemas.conventions import iso
from sbuv.schemas.products import Ozone, Rejection
from sbuv.streams import native
from sbuv.streams.errors import InputError
from sbuv.streams.output import cells, destination, folder, table_columns
from sbuv.streams.readers import files, kinds, stations
from sbuv.streams.settings import Settings
from sbuv.streams.workflows.remarks import Remarks

PAIR_COLUMNS = (
    *("station", "date", "distance_km", "solar_zenith"),
    *("total_ozone", "ground_total_ozone", "difference_percent"),
)
"""Those that follow `instrument` and `time`."""

_OF_SCAN = ("latitude", "longitude", "solar_zenith", "total_ozone")
_LEAST_TOTAL_DU = 40.0  # another producer may give zero for a missing value


@dataclass(frozen=True)
class CompareOptions:
    """The options as the user wrote them. `sbuv compare --help` gives their meanings."""

    ozone: Path
    stations: Sequence[Path]
    within_km: float = 300.0
    column: str | None = None
    pairs: Path | None = None
    plot: Path | None = None
    overwrite: bool = False


def compare(options: CompareOptions, settings: Settings, remarks: Remarks) -> dict[str, Any]:
    """Return what `--json` prints, but for the notes, and write any pairs or plot."""
    if not 0 < options.within_km < np.inf:
        raise InputError(f"--within-km must be above zero, not {options.within_km:g}")
    found = files.find(options.stations, settings.input)
    if options.pairs:
        read = [options.ozone, options.ozone / "ozone.csv", *(file.path for file in found)]
        destination.check_file(options.pairs, options.overwrite, read)
    ground, rejections = stations.read(found, options.column)
    remarks.reject(rejections)
    every = ground_comparison.pair(
        _scans(options.ozone, settings, remarks), ground, options.within_km
    )
    reach = f"no good scan within {options.within_km:g} km on any of their days"
    if not every:
        raise InputError(
            f"the stations have {reach}: {listed(one.name for one in ground)}; see --within-km"
        )
    paired = {one.station.name for one in every}
    if others := [one.name for one in ground if one.name not in paired]:
        remarks.notes.append(f"{counted(len(others), 'station')} had {reach}: {listed(others)}")
    fields = {**_fields(every), "within_km": options.within_km}
    if short := sum(one["two_sigma"] is None for one in fields["comparisons"]):
        remarks.notes.append(
            f"no drift is given for {counted(short, 'comparison')}, with too few months or a span "
            f"of under {ground_comparison.LEAST_SPAN_MONTHS}"
        )
    if options.pairs:
        with destination.staged_file(options.pairs) as stage:
            cells.write_table(stage, PAIR_COLUMNS, _rows(every))
    if options.plot:
        from sbuv.streams.plots import figures, station_plots

        with native.LOCK:
            figures.save(station_plots.differences(every), options.plot)
    return fields


def _fields(every: Sequence[Pairs]) -> dict[str, Any]:
    by_instrument = defaultdict(list)
    for one in every:
        by_instrument[one.instrument].append(one)
    return {
        "comparisons": [
            {"instrument": one.instrument, "station": one.station.name}
            | asdict(ground_comparison.of_station(one))
            | {"latitude": one.station.latitude, "longitude": one.station.longitude}
            for one in every
        ],
        "network": [
            {"instrument": name, "stations": len(own)} | asdict(ground_comparison.of_network(own))
            for name, own in by_instrument.items()
        ],
    }


def _rows(every: Sequence[Pairs]) -> Iterator[cells.Row]:
    for one in every:
        values = (
            one.distance_km,
            one.solar_zenith,
            one.satellite,
            one.ground,
            one.difference_percent,
        )
        for time, date, *rest in zip(one.time.tolist(), one.date.tolist(), *values, strict=True):
            yield one.instrument, time, one.station.name, iso(date)[:10], *rest


def _scans(path: Path, settings: Settings, remarks: Remarks) -> Iterator[GoodScans]:
    """Yield the good scans a block at a time, so that memory does not grow with their number."""
    if not path.is_dir():
        yield from _of_file(path, settings, remarks)
        return
    folder.require_readable(path)
    is_retrieved = False
    for name, columns in table_columns.read(
        path, "ozone.csv", _OF_SCAN, texts=["flags", "calibration"]
    ):
        is_retrieved |= bool((columns["calibration"] != "external").any())
        yield _good(name, columns)
    if is_retrieved:
        remarks.notes.append(
            "each scan has the drift correction that was in force at its time; to check the latest "
            "fit, compare the folder of `sbuv reprocess --out`"
        )


def _of_file(path: Path, settings: Settings, remarks: Remarks) -> Iterator[GoodScans]:
    file, has_ozone = files.one(path, settings.input), False
    refusal = file.fault(
        "the first input must be an output folder, or a table of scans with time, latitude, "
        "longitude, solar_zenith and total_ozone; `sbuv run` makes ozone from counts or albedos"
    )
    try:
        for item in kinds.read(file):
            if isinstance(item, Rejection):
                remarks.reject([item])
            elif isinstance(item.record, Ozone):
                has_ozone = True
                yield _good(item.record.instrument, item.record.columns())
            else:
                raise refusal
    except kinds.SeriesError:
        raise refusal from None
    if not has_ozone:
        raise file.fault("it has no usable scans of ozone")


def _good(instrument: str, columns: Mapping[str, Any]) -> GoodScans:
    good = ~flags.excluded(columns["flags"], flags.Use.MAPS_AND_MEANS)
    good &= columns["total_ozone"] > _LEAST_TOTAL_DU
    return GoodScans(instrument, *(columns[name][good] for name in ("time", *_OF_SCAN)))
