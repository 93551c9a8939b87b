"""Loads each instrument's zonal means and evidence of drift, from output folders or records."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.trend import daily_means
from sbuv.models.trend.daily_means import USED
from sbuv.models.trend.products import InstrumentProducts, Products, with_fit
from sbuv.schemas.conventions import CHANNELS, without_formula_guard
from sbuv.schemas.products import DriftLine, FlightCorrection, FlightFactor
from sbuv.streams.errors import InputError
from sbuv.streams.output import evidence_file, provenance, table_columns, table_files
from sbuv.streams.output.results import Results
from sbuv.streams.readers.times import parse_time

_NAMES = ("instrument", "flight", "left_out")

_Rows = dict[tuple[str, str], list[dict[str, Any]]]
"""Blocks of columns of zonal means, by instrument and source."""


def from_records(results: Results, settings: CalibrationSettings) -> Products:
    """Return the products in these records, with the highest revision of each."""
    found: dict[str, InstrumentProducts] = defaultdict(InstrumentProducts)
    rows: _Rows = defaultdict(list)
    for day in results.latest_zonal_means():
        means = {"scans": day.scans[:, 0], **dict(zip(day.quantities, day.mean.T, strict=False))}
        columns = {name: means.get(name, np.nan * day.latitude) for name in USED[day.source]}
        place = {"time": np.full(len(day.latitude), day.time), "latitude": day.latitude}
        rows[day.instrument, day.source].append(place | columns)
    _add_means(rows, found)
    for line in results.of(DriftLine):
        one = found[line.instrument]
        one.start, one.left_out = line.start, ";".join(line.left_out)
    for correction in results.of(FlightCorrection):
        if correction.final:
            found[correction.instrument].factors[correction.flight] = correction.factor
    for latest in results.latest_evidence():
        found[latest.instrument].evidence[latest.label] = latest
    return with_fit(found, settings.joint_drift.prior, settings)


def from_folders(folders: Sequence[Path], settings: CalibrationSettings) -> Products:
    """Return the same products as `from_records`, read from output folders.

    The tables keep ten significant digits. Where folders overlap, the one named later is used.
    """
    found: dict[str, InstrumentProducts] = defaultdict(InstrumentProducts)
    prior = settings.joint_drift.prior
    rows: _Rows = defaultdict(list)
    for folder in folders:
        try:
            for source in USED:
                _read_means(folder, source, rows)
            _read_tables(folder, found)
        except (KeyError, ValueError, TypeError, IndexError, csv.Error) as error:
            raise InputError(
                f"{folder}: its tables are not as `sbuv run` writes them: {error!r}"
            ) from None
        if stored := evidence_file.read(folder):
            prior = stored.prior
            for one in stored.evidence:
                found[one.instrument].evidence[one.label] = one
    _add_means(rows, found)
    return with_fit(found, prior, settings)


def files_of(folders: Sequence[Path]) -> list[tuple[str, Path]]:
    """Return the name and path of each file that `from_folders` reads, and of its provenance."""
    tables = "zonal_albedos", "zonal_ozone", "drift", "daily_corrections", "corrections"
    names = *(f"{table}.csv" for table in tables), evidence_file.NAME, provenance.NAME
    return [
        (f"{folder.resolve().name}/{path.relative_to(folder)}", path)
        for folder in folders
        for name in names
        for path in (table_files.paths(folder, name) if name.endswith(".csv") else [folder / name])
        if path.is_file()
    ]


def _read_means(folder: Path, source: str, rows: _Rows) -> None:
    path = folder / f"zonal_{source}.csv"
    for instrument, columns in table_columns.read(folder, path.name, ["latitude"], USED[source]):
        if not (np.abs(columns["latitude"]) <= 90).all():
            raise InputError(f"{path}: a latitude of {instrument} is missing, or is beyond 90°")
        rows[instrument, source].append(columns)


def _add_means(rows: _Rows, found: dict[str, InstrumentProducts]) -> None:
    for instrument, source in list(rows):
        blocks, one = rows.pop((instrument, source)), found[instrument]
        columns = {name: np.concatenate([b.pop(name) for b in blocks]) for name in [*blocks[0]]}
        means, repeated = daily_means.of_rows(columns.pop("time"), columns.pop("latitude"), columns)
        setattr(one, source, means)
        one.replaced = max(one.replaced, repeated)


def _read_tables(folder: Path, found: dict[str, InstrumentProducts]) -> None:
    for row in _rows(folder / "drift.csv"):
        one = found[row["instrument"]]
        one.start, one.left_out = parse_time(row["start"]), row["left_out"]
    # A final factor is dated when its flight closed, so its own time comes from the daily ones.
    days = defaultdict(list)
    for row in _rows(folder / "daily_corrections.csv"):
        days[row["instrument"], row["flight"]].append(parse_time(row["time"]))
    for row in _rows(folder / "corrections.csv"):
        if row["final"].lower() == "true" and (times := days[row["instrument"], row["flight"]]):
            mean, spread = np.full((2, CHANNELS), np.nan)
            empty = FlightFactor(
                sum(times) // len(times), mean, spread, np.zeros(CHANNELS, np.int64)
            )
            factor = found[row["instrument"]].factors.setdefault(row["flight"], empty)
            channel = int(row["channel"]) - 1
            factor.mean[channel] = float(row["factor"] or "nan")
            factor.std_dev[channel] = float(row["std_dev"] or "nan")
            factor.coincidences[channel] = int(row["coincidences"])


def _rows(path: Path) -> Iterator[dict[str, str]]:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                yield row | {
                    name: without_formula_guard(row[name]) for name in _NAMES if row.get(name)
                }
    except FileNotFoundError:
        raise InputError(f"{path} is missing; `sbuv run` writes it") from None
