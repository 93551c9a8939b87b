"""Writes the output folder."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from sbuv.models.analysis.grid import HEMISPHERES
from sbuv.schemas.conventions import to_datetime
from sbuv.schemas.products import mapped_fields
from sbuv.streams import native
from sbuv.streams.errors import InputError
from sbuv.streams.output import cells, evidence_file, forked, provenance, report
from sbuv.streams.output.netcdf import cf, daily, series, window, zonal
from sbuv.streams.output.results import Results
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
    evidence_file.NAME,
    provenance.NAME,
    "report.html",
    "format.txt",
)
"""The files of a run, for `Destination`. `format.txt` must stay last."""


def write(
    results: Results, folder: Path, settings: Settings, origin: provenance.Provenance
) -> None:
    """Write the tables, maps and report into a folder that `Destination.staged` has given."""
    (folder / "analyses").mkdir(parents=True, exist_ok=True)
    (folder / "format.txt").write_text(f"{_MARK}\n")
    origin.write(folder)
    evidence_file.write(folder, settings.calibration.joint_drift.prior, results.latest_evidence())
    with native.LOCK, forked.alongside(partial(_write_tables, results, folder)):
        for name in results.instruments():
            _write_netcdf(results, name, folder, origin.attributes(in_folder=True))
        (folder / "report.html").write_text(report.render(results, settings), "utf-8")


def require_readable(folder: Path) -> None:
    """Raise `InputError` unless this is the folder of a complete run, in a format that we know."""
    if not folder.exists():
        raise InputError(f"{folder}: no such folder")
    if not (mark := folder / "format.txt").is_file():
        raise InputError(f"{folder}: not the output folder of a complete run; it has no format.txt")
    if (found := mark.read_text("utf-8", "replace").strip()) != _MARK:
        raise InputError(f"{mark}: it says {found[:50]!r}, and this release reads only {_MARK!r}")


def _write_tables(results: Results, folder: Path) -> None:
    for table in TABLES:
        cells.write_table(folder / table.name, table.columns, table.rows(results))


def _write_netcdf(
    results: Results, instrument: str, folder: Path, origin: Mapping[str, str]
) -> None:
    def path(subfolder: str, ending: str) -> Path:
        (folder / subfolder).mkdir(exist_ok=True)
        return folder / subfolder / cf.file_name(instrument, ending)

    analyses = [one for one in results.latest_analyses(instrument) if mapped_fields(one)]
    for one in analyses:
        window.write(
            one, path("analyses", f"{to_datetime(one.time):%Y%m%d}_{one.hemisphere}"), **origin
        )
    for side in HEMISPHERES:
        if of_side := [one for one in analyses if one.hemisphere == side]:
            series.write(of_side, path("series", side), **origin)
    for day in results.latest_daily_maps(instrument):
        daily.write(day, path("daily", f"{to_datetime(day.time):%Y%m%d}"), **origin)
    if means := [one for one in results.latest_zonal_means() if one.instrument == instrument]:
        zonal.write(means, path("zonal", "means"), **origin)
