"""Writes the output folder."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from sbuv.models.analysis.grid import HEMISPHERES
from sbuv.schemas.conventions import DAY_MS, to_datetime
from sbuv.schemas.granules import join, split
from sbuv.schemas.products import Albedos, Ozone, OzoneScenes, Residuals, mapped_fields
from sbuv.streams import native
from sbuv.streams.errors import InputError
from sbuv.streams.output import cells, evidence_file, forked, provenance, report
from sbuv.streams.output.netcdf import cf, daily, series, window, zonal
from sbuv.streams.output.results import Results
from sbuv.streams.output.scenes import with_scenes
from sbuv.streams.output.table_files import ARCHIVE_MARK
from sbuv.streams.output.tables import TABLES
from sbuv.streams.settings import Settings

FORMAT = 1
"""The version of the tables' format. It is written to `format.txt`."""
_MARK = f"sbuv output format {FORMAT}"

PATTERNS = (
    *(table.name for table in TABLES),
    "analyses/*_north.nc",
    "analyses/*_south.nc",
    "daily/*_????????.nc",
    "series/*_north.nc",
    "series/*_south.nc",
    "zonal/*_means.nc",
    "bufr/*_????????.bufr",
    evidence_file.NAME,
    provenance.NAME,
    "report.html",
    "format.txt",
)
"""The files of a run, for `Destination`. `format.txt` must stay last."""


def write(
    results: Results,
    folder: Path,
    settings: Settings,
    origin: provenance.Provenance,
    bufr: bool = False,
) -> None:
    """Write the tables, maps and report into a folder that `Destination.staged` has given."""
    (folder / "analyses").mkdir(parents=True, exist_ok=True)
    (folder / "format.txt").write_text(f"{_MARK}\n")
    origin.write(folder)
    evidence_file.write(folder, settings.calibration.joint_drift.prior, results.latest_evidence())
    with native.LOCK, forked.alongside(partial(_write_tables, results, folder)):
        for name in results.instruments():
            _write_netcdf(results, name, folder, origin.attributes(in_folder=True))
        if bufr:
            write_bufr(results, folder, settings)
        (folder / "report.html").write_text(report.render(results, settings, origin), "utf-8")


def require_readable(folder: Path) -> None:
    """Raise `InputError` unless this is a complete run or an archive, in a format that we know."""
    if not folder.exists():
        raise InputError(f"{folder}: no such folder")
    if not (mark := folder / "format.txt").is_file():
        raise InputError(f"{folder}: not the output folder of a complete run; it has no format.txt")
    if (found := mark.read_text("utf-8", "replace").strip()) not in (_MARK, ARCHIVE_MARK):
        raise InputError(f"{mark}: it says {found[:50]!r}, and this release reads only {_MARK!r}")


def _write_tables(results: Results, folder: Path) -> None:
    for table in TABLES:
        cells.write_table(folder / table.name, table.columns, table.rows(results))


def write_maps(results: Results, instrument: str, folder: Path, origin: Mapping[str, str]) -> None:
    """Write a file for each 48-hour map and each daily map."""
    for one in filter(mapped_fields, results.latest_analyses(instrument)):
        ending = f"{to_datetime(one.time):%Y%m%d}_{one.hemisphere}"
        window.write(one, _path(folder / "analyses", instrument, ending), **origin)
    for day in results.latest_daily_maps(instrument):
        ending = f"{to_datetime(day.time):%Y%m%d}"
        daily.write(day, _path(folder / "daily", instrument, ending), **origin)


def write_bufr(results: Results, folder: Path, settings: Settings) -> None:
    """Write the ozone of each instrument and UTC day as BUFR."""
    from sbuv.streams.output import bufr, profiles  # ecCodes is slow to load

    days: dict[type, dict[tuple[str, int], list[Any]]] = defaultdict(lambda: defaultdict(list))
    for kind in (Ozone, OzoneScenes, Albedos, Residuals):
        for granule in results.records[kind]:
            for day, part in split(granule, granule.time // DAY_MS):
                days[kind][granule.instrument, day].append(part)
    for key, parts in days[Ozone].items():
        ozone = join(with_scenes(parts, days[OzoneScenes][key])).in_time_order()
        sources = days[Albedos][key], days[Residuals][key], settings.retrieval
        path = _path(folder / "bufr", key[0], f"{to_datetime(key[1] * DAY_MS):%Y%m%d}")
        bufr.write(profiles.in_batches(ozone, *sources), path.with_suffix(".bufr"))


def _write_netcdf(
    results: Results, instrument: str, folder: Path, origin: Mapping[str, str]
) -> None:
    write_maps(results, instrument, folder, origin)
    analyses = [one for one in results.latest_analyses(instrument) if mapped_fields(one)]
    for side in HEMISPHERES:
        if of_side := [one for one in analyses if one.hemisphere == side]:
            series.write(of_side, _path(folder / "series", instrument, side), **origin)
    if means := [one for one in results.latest_zonal_means() if one.instrument == instrument]:
        zonal.write(means, _path(folder / "zonal", instrument, "means"), **origin)


def _path(subfolder: Path, instrument: str, ending: str) -> Path:
    subfolder.mkdir(exist_ok=True)
    return subfolder / cf.file_name(instrument, ending)
