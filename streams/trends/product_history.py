"""Loads each instrument's zonal means and evidence of drift, from output folders or records."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.stages.zonal_means import quantities
from sbuv.models.trend.products import InstrumentProducts, Products, with_fit
from sbuv.schemas.conventions import CHANNELS, without_formula_guard
from sbuv.schemas.products import DriftLine, FlightCorrection, FlightFactor
from sbuv.streams.errors import InputError
from sbuv.streams.output import evidence_file
from sbuv.streams.output.results import Results
from sbuv.streams.readers.times import parse_time

_NAMES = ("instrument", "flight", "left_out")


def from_records(results: Results, settings: CalibrationSettings) -> Products:
    """Return the products in these records, with the highest revision of each."""
    found: dict[str, InstrumentProducts] = defaultdict(InstrumentProducts)
    for day in results.latest_zonal_means():
        for zone, means in zip(day.latitude.tolist(), day.mean.tolist(), strict=True):
            values = zip(day.quantities, means, strict=True)
            present = {name: value for name, value in values if not np.isnan(value)}
            found[day.instrument].means[day.source][day.time, zone] = present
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
    for folder in folders:
        try:
            _read_tables(folder, found)
        except (KeyError, ValueError, TypeError, IndexError, csv.Error) as error:
            raise InputError(
                f"{folder}: its tables are not as `sbuv run` writes them: {error!r}"
            ) from None
        if stored := evidence_file.read(folder):
            prior = stored.prior
            for one in stored.evidence:
                found[one.instrument].evidence[one.label] = one
    return with_fit(found, prior, settings)


def _read_tables(folder: Path, found: dict[str, InstrumentProducts]) -> None:
    for source in ("albedos", "ozone"):
        names = quantities(source)
        for row in _rows(folder / f"zonal_{source}.csv"):
            place = parse_time(row["time"]), float(row["latitude"])
            if place in (one := found[row["instrument"]]).means[source]:
                one.replaced.add(place[0])
            one.means[source][place] = {name: float(row[name]) for name in names if row.get(name)}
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
