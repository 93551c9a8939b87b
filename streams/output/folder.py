"""Writes the output folder."""

from collections.abc import Iterable
from pathlib import Path

from sbuv.streams.errors import InputError
from sbuv.streams.output import cells, netcdf, report
from sbuv.streams.output.results import Results
from sbuv.streams.output.tables import TABLES
from sbuv.streams.settings import Settings

FORMAT = 1
"""Of the tables. It is written to `format.txt`."""

PATTERNS = (
    *(table.name for table in TABLES),
    "analyses/*_north.nc",
    "analyses/*_south.nc",
    "report.html",
    "format.txt",
)


def claim(folder: Path, patterns: Iterable[str], overwrite: bool) -> None:
    """Make sure, before any work is done, that files can be written without destroying others."""
    earlier = existing(folder, patterns)
    if earlier and not overwrite:
        raise InputError(
            f"{folder} already holds {earlier[0].relative_to(folder)}; "
            "choose another --out, or add --overwrite to replace the earlier run"
        )
    nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so {folder} cannot be the output folder")


def existing(folder: Path, patterns: Iterable[str]) -> list[Path]:
    return [path for pattern in patterns for path in sorted(folder.glob(pattern))]


def clear(folder: Path, patterns: Iterable[str]) -> None:
    for path in existing(folder, patterns):
        path.unlink()


def write(results: Results, folder: Path, settings: Settings) -> None:
    """Write a run's files in place of an earlier run's. Other files are left alone."""
    clear(folder, PATTERNS)
    (folder / "analyses").mkdir(parents=True, exist_ok=True)
    (folder / "format.txt").write_text(f"sbuv output format {FORMAT}\n")
    for table in TABLES:
        cells.write_table(folder / table.name, table.columns, table.rows(results))
    for analysis in results.latest_analyses():
        if netcdf.maps(analysis):
            netcdf.write(analysis, folder / "analyses" / netcdf.file_name(analysis))
    (folder / "report.html").write_text(report.render(results, settings), "utf-8")
