"""Times `sbuv merge` on 40 years of five instruments, and `sbuv compare` with 100 stations.

    python -m benchmarks.record

The folder has daily zonal means of albedos and ozone for ten years of each instrument, and a flight
of SSBUV each year. The albedos are those of one simulated day, so only the sizes are realistic. The
comparison has every daylit scan of a year, as an output folder and as a table.
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

import sbuv
from benchmarks.demo import measure
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.models.simulation import orbit
from sbuv.streams.output import evidence_file
from tests.support.builders import DAY, ms
from tests.support.commands import in_process
from tests.support.every_record import flight_evidence

PROGRAM = str(Path(sys.executable).with_name("sbuv"))
RANDOM = np.random.default_rng(0)


def repeated(rows: pd.DataFrame, path: Path, blocks: list[dict[str, np.ndarray]]) -> None:
    """Write a table whose rows are these, over and over, with each block's columns put in."""
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(",".join(rows).encode() + b"\n")
        for block in blocks:
            frame = rows.iloc[np.arange(len(block["time"])) % len(rows)].assign(**block)
            frame["time"] = np.datetime_as_string(
                block["time"].astype("datetime64[ms]"), "s", "UTC"
            )
            pyarrow.csv.write_csv(pyarrow.table(frame.reset_index(drop=True)), file, options)


def forty_years(day: sbuv.OutputFolder) -> None:
    starts = {f"n{n}": ms("1979-01-01T00:00") + n * 2739 * DAY for n in range(5)}
    for table in ("zonal_albedos", "zonal_ozone"):
        rows = day.table(table)
        rows, blocks = rows[rows.time == rows.time.mode()[0]], []
        for name, start in starts.items():
            time = np.repeat(start + DAY * np.arange(3653), len(rows))
            blocks.append({"instrument": np.full(len(time), name), "time": time})
        repeated(rows, day.path / f"{table}.csv", blocks)
    evidence = [
        replace(
            flight_evidence(365 * year + 100, 0.004 * year, name, start), label=f"f{name}{year}"
        )
        for name, start in starts.items()
        for year in range(10)
    ]
    evidence_file.write(day.path, DriftPrior(), evidence)


def a_year_and_stations(day: sbuv.OutputFolder, stations: Path) -> None:
    time = ms("1990-01-01T00:00") + np.arange(0, 365 * DAY, 32_000)
    latitude, longitude = orbit.ground_track(time)
    zenith = orbit.solar_zenith(time, latitude, longitude)
    scans = {"time": time, "latitude": latitude, "longitude": longitude, "solar_zenith": zenith}
    lit = {name: one[zenith < 88].round(3) for name, one in scans.items()}
    repeated(day.table("ozone"), day.path / "ozone.csv", [lit])
    stations.mkdir()
    dates = pd.date_range("1980-01-01", "1999-12-31").strftime("%Y-%m-%d")
    for number in range(100):
        place = {"latitude": RANDOM.uniform(-70, 70), "longitude": RANDOM.uniform(-180, 180)}
        table = pd.DataFrame({"time": dates, "total_ozone": RANDOM.normal(300, 20, len(dates))})
        table.assign(**place).round(1).to_csv(stations / f"{number}.csv", index=False)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sbuv.InputWarning)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_process("simulate", "--out", folder / "sim", "--days", 2, "--every", 1, "--flights", 0)
        out = sbuv.run(folder / "sim/input", folder / "out")
        forty_years(out)
        a_year_and_stations(out, folder / "stations")
        for arguments in (
            ["merge", out.path, "--out", folder / "record.nc"],
            ["trend", folder / "record.nc"],
            ["compare", out.path, folder / "stations"],
            ["compare", out.path / "ozone.csv", folder / "stations"],
        ):
            print("sbuv", arguments[0], Path(arguments[1]).name)
            measure([PROGRAM, *map(str, arguments)])
        print(f"The record has {(folder / 'record.nc').stat().st_size / 1e6:.0f} MB.")
