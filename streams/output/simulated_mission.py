"""Writes a simulated mission as input files, with tables of the true values behind them."""

import gzip
import io
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

import numpy as np

from sbuv.models.simulation import broadcast, hardware
from sbuv.models.simulation.flights import FlightTruth, simulate_flight
from sbuv.models.simulation.lamp import LampTruth, simulate_sequence
from sbuv.models.simulation.mission import Mission
from sbuv.models.simulation.scans import Day, simulate_day
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import CHANNELS, DAY_MS, OFFSET_NAMES, column_names, to_datetime
from sbuv.schemas.inputs import Instrument
from sbuv.streams.output import cells, input_forms, provenance

FILES = (
    "input/noaa-*_simulated_*.tip",
    "input/simulated.tle",
    *(f"input/{name}" for name in ("instrument.toml", "scans.csv.gz", "lamp.jsonl", "ssbuv.csv")),
    *(f"truth/{name}.csv" for name in ("electronics", "lamp", "flights", "albedos", "ozone")),
)

_TRUTH_EVERY = 10  # the true values are recorded for every tenth daylit scan


@dataclass
class Truth:
    """The true values of a simulated mission, against which its results can be checked."""

    mission: Mission
    instrument: Instrument
    lamp: list[LampTruth] = field(default_factory=list)
    flights: list[FlightTruth] = field(default_factory=list)
    albedos: list[tuple[Ints, Floats]] = field(default_factory=list)
    """For each day, the times of a sample of daylit scans and their true albedos."""
    ozone: list[tuple[Ints, Floats]] = field(default_factory=list)
    """For each day, the same times and their true total ozone, followed by the mixing ratios."""


def write_mission(
    mission: Mission, folder: Path, on_day: Callable[[], None] = lambda: None
) -> Truth:
    """Write `input/` and `truth/` below a folder. `on_day` is called for each day of scans."""
    truth = Truth(mission, hardware.preflight(mission))
    for name in ("input", "truth"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    _write_inputs(truth, folder / "input", on_day)
    _write_truth(truth, folder / "truth")
    return truth


def _write_inputs(truth: Truth, folder: Path, on_day: Callable[[], None]) -> None:
    mission, instrument = truth.mission, truth.instrument
    text = f"{provenance.SIMULATED}\n{input_forms.instrument_toml(instrument)}"
    (folder / "instrument.toml").write_text(text, "utf-8")
    with (folder / "lamp.jsonl").open("w", encoding="utf-8") as file:
        for day in mission.lamp_days():
            random = np.random.default_rng([mission.seed, 0, day])
            sequence, planted = simulate_sequence(mission, instrument, day, random)
            file.write(input_forms.lamp_line(sequence))
            truth.lamp.append(planted)

    flight_days = mission.flight_days()
    with ExitStack() as stack:

        def table(name: str) -> input_forms.TableWriter:
            return input_forms.TableWriter(stack.enter_context(_create(folder / name)))

        scans = table("scans.csv.gz")
        ssbuv = table("ssbuv.csv") if flight_days else None
        for day in mission.scan_days():
            random = np.random.default_rng([mission.seed, 1, day])
            made = simulate_day(mission, instrument, day, random)
            viewed = made.scans.mode == "earth"
            if mission.passes:
                scans.write(made.scans.take(~viewed))
                viewed = _write_passes(
                    truth, made, folder, np.random.default_rng([mission.seed, 2, day])
                )
            else:
                scans.write(made.scans)
            daylit = viewed & (made.scans.solar_zenith < 80)
            sample = np.flatnonzero(daylit)[::_TRUTH_EVERY]
            truth.albedos.append((made.scans.time[sample], made.true_albedo[sample]))
            truth.ozone.append((made.scans.time[sample], made.true_ozone[sample]))
            if ssbuv and day in flight_days:
                flight, flown = simulate_flight(mission, made.scans.take(viewed), day, random)
                ssbuv.write(flight)
                truth.flights.append(flown)
            on_day()


def _write_passes(truth: Truth, day: Day, folder: Path, random: np.random.Generator) -> Bools:
    """Write a file of TIP frames and a set of orbital elements for each of a day's passes.

    Return a mask of the day's scans that the passes hold.
    """
    mission, sent = truth.mission, np.zeros(len(day.scans), dtype=bool)
    for chosen in broadcast.passes(day, mission.passes):
        start = int(day.scans.time[chosen[0]])
        name = f"{mission.instrument.lower()}_simulated_{to_datetime(start):%Y-%m-%d_%H%M}.tip"
        broadcast.frames(mission, truth.instrument, day, chosen, random).tofile(folder / name)
        with (folder / "simulated.tle").open("a", encoding="utf-8") as file:
            print("SIMULATED", *broadcast.elements(mission, start), sep="\n", file=file)
        sent[chosen] = True
    return sent


def _create(path: Path) -> TextIO:
    if path.suffix == ".gz":  # no date is stored, so that a seed always gives the same bytes
        return io.TextIOWrapper(gzip.GzipFile(path, "wb", 1, mtime=0), "utf-8", newline="")
    return path.open("w", encoding="utf-8", newline="")


def _write_truth(truth: Truth, folder: Path) -> None:
    mission, instrument = truth.mission, truth.instrument
    channels = range(1, CHANNELS + 1)

    def write(name: str, columns: Iterable[str], rows: Iterable[cells.Row]) -> None:
        cells.write_table(folder / name, columns, ((mission.instrument, *row) for row in rows))

    noons = mission.start + np.array(mission.scan_days()) * DAY_MS + DAY_MS // 2
    days = mission.elapsed_days(noons)
    planted = np.column_stack(
        [
            hardware.offsets(mission, days),
            np.full(len(days), hardware.X12),
            hardware.x23(mission, days, instrument.wavelengths_nm),
            mission.albedo_drift(days, instrument.wavelengths_nm),
        ]
    )
    names = [f"offset_{name}" for name in OFFSET_NAMES] + ["x12"]
    names += [f"{quantity}_{channel}" for quantity in ("x23", "drift") for channel in channels]
    write("electronics.csv", names, ((t, *row) for t, row in zip(noons, planted, strict=True)))
    write(
        "lamp.csv",
        ["wavelength_nm", "stable", "reflectivity", "shift_nm"],
        (
            (lamp.time, line, lamp.stable, reflectivity, lamp.shift_nm)
            for lamp in truth.lamp
            for line, reflectivity in zip(
                instrument.diffuser.lines_nm, lamp.reflectivity, strict=True
            )
        ),
    )
    write(
        "flights.csv",
        ["flight", "bias", "coincidences"],
        ((mission.start + f.day * DAY_MS, f.flight, f.bias, f.coincidences) for f in truth.flights),
    )
    for name, columns, by_day in (
        ("albedos.csv", column_names("albedo"), truth.albedos),
        ("ozone.csv", ("total_ozone", *column_names("mmr")), truth.ozone),
    ):
        rows = ((t, *row) for times, values in by_day for t, row in zip(times, values, strict=True))
        write(name, [f"true_{column}" for column in columns], rows)
