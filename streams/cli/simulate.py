"""`sbuv simulate`, which writes the input files of a simulated mission."""

import math
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sbuv.streams.cli import options
from sbuv.streams.errors import InputError

if TYPE_CHECKING:
    from sbuv.models.simulation.mission import Fault


def simulate(
    out: options.Out,
    overwrite: options.Overwrite = False,
    instrument: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The instrument's name.  [default: sim-1, or noaa-19 with --passes]",
        ),
    ] = None,
    start: Annotated[str, typer.Option(metavar="DATE", help="The first day.")] = "1989-01-02",
    days: Annotated[
        int, typer.Option(min=1, max=10_000, help="Length of the mission, in days.")
    ] = 730,
    every: Annotated[
        int, typer.Option(min=1, help="Days between stretches of scans; 1 for no thinning.")
    ] = 104,
    stretch: Annotated[int, typer.Option(min=1, help="Days of scans in a stretch.")] = 2,
    lamp_every: Annotated[int, typer.Option(min=1, help="Days between lamp sequences.")] = 7,
    flights: Annotated[int, typer.Option(min=0, max=200, help="Number of SSBUV flights.")] = 4,
    drift: Annotated[
        Literal["linear", "exponential"], typer.Option(help="Form of the drift.")
    ] = "linear",
    drift_percent: Annotated[
        float, typer.Option(help="Drift of channel 1: per year if linear, in total if exponential.")
    ] = 2.0,
    nonlinearity: Annotated[
        float,
        typer.Option(
            min=0, max=10, help="Size of the nonlinearity: 1 as in the 1986 paper, 0 for none."
        ),
    ] = 1.0,
    ozone_trend: Annotated[
        float, typer.Option(min=-20, max=20, help="Change of the true ozone, in percent a decade.")
    ] = 0.0,
    flight_name: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="Prefix of the flights' names. Missions in one stream need different prefixes.",
        ),
    ] = "flight",
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND:DAY[:SIZE]",
            help="Plant a fault: lamp, offset, x23, wavelength, diffuser, flight, gap, solar "
            "or overlap; with --passes also grating, chopper or ecal. May be repeated.",
        ),
    ] = None,
    seed: options.Seed = 0,
    nonlinearity_table: Annotated[
        bool,
        typer.Option("--nonlinearity-table", help="Give the nonlinearity in the instrument file."),
    ] = False,
    passes: Annotated[
        int,
        typer.Option(
            min=0, max=12, help="Write Earth views as this many passes of TIP frames a day."
        ),
    ] = 0,
    bit_errors: Annotated[
        float, typer.Option(min=0, max=0.1, help="Fraction of wrong bits in the TIP frames.")
    ] = 0.0,
    orbit_drift: Annotated[
        float,
        typer.Option(
            min=-60, max=60, help="Minutes by which the equator crossing becomes later in a year."
        ),
    ] = 0.0,
) -> None:
    """Write simulated input files, and their true values.

    Example: sbuv simulate --out sim --days 14 --every 1 --fault lamp:7
    """
    from sbuv.models.simulation.mission import TELEMETRY_FAULTS, DriftForm, Mission
    from sbuv.models.telemetry.spacecraft import BY_NAME
    from sbuv.schemas.checks import name_problem
    from sbuv.streams.cli import terminal
    from sbuv.streams.output import simulated_mission
    from sbuv.streams.output.destination import Destination
    from sbuv.streams.readers.times import parse_time

    faults = tuple(map(_fault, fault or ()))
    if not passes and (bit_errors or any(one.kind in TELEMETRY_FAULTS for one in faults)):
        raise InputError("--bit-errors, and the faults grating, chopper and ecal, need --passes")
    if instrument is None:
        instrument = "noaa-19" if passes else "sim-1"
    if passes and instrument.strip().lower() not in BY_NAME:
        raise InputError(f"--instrument: frames can name only {', '.join(BY_NAME)}")
    if problem := name_problem(instrument):
        raise InputError(f"--instrument: {problem}")
    if problem := name_problem(f"{flight_name}-200"):
        raise InputError(f"--flight-name: {problem}")
    years = days / 365 if drift == "linear" else 1
    others = nonlinearity + ozone_trend + bit_errors + orbit_drift
    if not abs(drift_percent * years) < 90 or math.isnan(others):
        raise InputError(
            "--drift-percent must add up to under 90% over the mission, and --nonlinearity, "
            "--ozone-trend, --bit-errors and --orbit-drift must be numbers"
        )
    if not -6 * 60 <= orbit_drift * days / 365 <= 3 * 60:
        raise InputError(
            "--orbit-drift must add up to between 6 hours earlier and 3 hours later over the "
            "mission, so that the equator is still crossed in daylight"
        )
    try:
        start_ms = parse_time(start)
    except ValueError as error:
        raise InputError(f"--start: {error}") from None
    mission = Mission(
        instrument=instrument.strip(),
        start=start_ms,
        days=days,
        every_days=every,
        stretch_days=stretch,
        lamp_every_days=lamp_every,
        flights=flights,
        drift_form=DriftForm(drift),
        drift=drift_percent / 100,
        nonlinearity=nonlinearity,
        ozone_trend=ozone_trend / 100,
        flight_name=flight_name.strip(),
        faults=faults,
        seed=seed,
        nonlinearity_table=nonlinearity_table,
        passes=passes,
        bit_errors=bit_errors,
        orbit_drift_minutes=orbit_drift,
    )
    destination = Destination(out, simulated_mission.FILES, overwrite)
    with destination.staged() as stage, terminal.progress_bars() as bars:
        task = bars.add_task("Simulating", total=len(mission.scan_days()))
        truth = simulated_mission.write_mission(mission, stage, lambda: bars.advance(task))
    print(
        f"Days of scans: {len(mission.scan_days())}; lamp sequences: {len(truth.lamp)}; "
        f"flights: {len(truth.flights)}. Wrote {out / 'input'} and {out / 'truth'}."
    )


def _fault(text: str) -> "Fault":
    from sbuv.models.simulation.mission import DEFAULT_SIZES, Fault, FaultKind

    try:
        name, *numbers = text.split(":")
        kind = FaultKind(name)
        day, size = [*map(float, numbers), *([DEFAULT_SIZES[kind]] if len(numbers) == 1 else [])]
        if not math.isfinite(day + size):
            raise ValueError(text)
    except ValueError:
        raise InputError(
            f"--fault {text}: write KIND:DAY or KIND:DAY:SIZE, with one of {', '.join(FaultKind)}"
        ) from None
    if kind is FaultKind.CHANNEL and size not in range(1, 13):
        raise InputError(f"--fault {text}: the size of this fault is a channel, from 1 to 12")
    return Fault(kind, day, size)
