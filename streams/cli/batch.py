"""Commands that do a whole job and exit."""

import math
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import INPUT, SERVICES, with_settings
from sbuv.streams.errors import InputError

if TYPE_CHECKING:
    from sbuv.models.simulation.mission import Fault
    from sbuv.streams.output.results import Results
    from sbuv.streams.settings import Settings


def demo(
    out: options.Out = Path("out"),
    overwrite: options.Overwrite = False,
    seed: options.Seed = 0,
    live: Annotated[
        bool, typer.Option("--live", help="Serve the dashboard as it streams, and until stopped.")
    ] = False,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="With --live.  [default: 8050, or any if that is taken]"
        ),
    ] = None,
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    prefix: options.Prefix = None,
) -> None:
    """Stream a simulated mission, and compare with its truth.

    Example: sbuv demo --out out
    """
    from sbuv.streams import pipeline, settings, simulation
    from sbuv.streams.cli import demonstration, terminal
    from sbuv.streams.output import folder

    # Only flags can name services here: SBUV_KAFKA must not let simulated data into a real stream.
    chosen = settings.load(kafka=kafka, redis=redis, prefix=prefix)
    chosen = chosen.model_copy(update={"kafka": kafka, "redis": redis})
    simulated = out / "simulation"
    folder.claim(out, folder.PATTERNS, overwrite)
    folder.claim(simulated, simulation.FILES, overwrite)
    folder.clear(simulated, simulation.FILES)
    mission = demonstration.mission(seed)
    beside = demonstration.dashboard(port) if live else None
    with ExitStack() as services:
        with terminal.progress_bars() as bars:
            task = bars.add_task("Simulating two years", total=len(mission.scan_days()))
            truth = simulation.write_mission(mission, simulated, lambda: bars.advance(task))
            stream = pipeline.streamed([simulated / "input"], out, chosen, False, bars, beside)
            finished = services.enter_context(stream)
            if not live:
                services.close()
            pipeline.write(finished.results, out, chosen, bars)
        lines = demonstration.compare(finished.results, truth)
        terminal.show_table("Simulated mission", lines, ("", "found", "planted"))
        _summarise(finished.results, out)
        if live:
            print("The dashboard stays up until Ctrl-C.", flush=True)
            with suppress(KeyboardInterrupt):
                finished.linger()


@with_settings(INPUT, SERVICES)
def run(
    settings: "Settings",
    inputs: options.Inputs,
    out: options.Out,
    overwrite: options.Overwrite = False,
    strict: options.Strict = False,
) -> None:
    """Stream files to their end, and write the output folder.

    Starts an embedded broker and Redis, unless --kafka and --redis are given.

    Example: sbuv run data/ --out results
    """
    from sbuv.schemas.products import Rejection
    from sbuv.streams import pipeline
    from sbuv.streams.cli import terminal
    from sbuv.streams.output import folder

    folder.claim(out, folder.PATTERNS, overwrite)
    with terminal.progress_bars() as bars:
        results = pipeline.run(inputs, out, settings, strict, bars)
    _summarise(results, out)
    if strict and results.of(Rejection):
        raise InputError("--strict makes a rejected record fatal")


def simulate(
    out: options.Out,
    overwrite: options.Overwrite = False,
    instrument: Annotated[str, typer.Option(metavar="NAME", help="Its name.")] = "sim-1",
    start: Annotated[str, typer.Option(metavar="DATE", help="The first day.")] = "1989-01-02",
    days: Annotated[int, typer.Option(min=1, max=10_000, help="Length of the mission.")] = 730,
    every: Annotated[
        int, typer.Option(min=1, help="Days between stretches of scans; 1 for no thinning.")
    ] = 104,
    stretch: Annotated[int, typer.Option(min=1, help="Days of scans in a stretch.")] = 2,
    lamp_every: Annotated[int, typer.Option(min=1, help="Days between lamp sequences.")] = 7,
    flights: Annotated[int, typer.Option(min=0, max=200, help="SSBUV flights.")] = 4,
    drift: Annotated[
        Literal["linear", "exponential"], typer.Option(help="Form of the drift.")
    ] = "linear",
    drift_percent: Annotated[
        float, typer.Option(help="At channel 1: a year if linear, in all if exponential.")
    ] = 2.0,
    nonlinearity: Annotated[
        float, typer.Option(min=0, max=10, help="1 is the 1986 paper's; 0 is linear electronics.")
    ] = 1.0,
    ozone_trend: Annotated[
        float, typer.Option(min=-20, max=20, help="Change of the true ozone, in percent a decade.")
    ] = 0.0,
    flight_name: Annotated[
        str, typer.Option(metavar="NAME", help="Missions that run together need different ones.")
    ] = "flight",
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND:DAY[:SIZE]",
            help="Plant a fault: lamp, offset, x23, wavelength, diffuser, flight, gap, solar "
            "or overlap. May be repeated.",
        ),
    ] = None,
    seed: options.Seed = 0,
) -> None:
    """Write simulated input files, and the truth behind them.

    Example: sbuv simulate --out sim --days 14 --every 1 --fault lamp:7
    """
    from sbuv.models.simulation.mission import DriftForm, Mission
    from sbuv.schemas.checks import name_problem
    from sbuv.streams import simulation
    from sbuv.streams.cli import terminal
    from sbuv.streams.output import folder
    from sbuv.streams.readers.times import parse_time

    if problem := name_problem(instrument):
        raise InputError(f"--instrument: {problem}")
    if problem := name_problem(f"{flight_name}-200"):
        raise InputError(f"--flight-name: {problem}")
    years = days / 365 if drift == "linear" else 1
    if not abs(drift_percent * years) < 90 or math.isnan(nonlinearity + ozone_trend):
        raise InputError(
            "--drift-percent must stay under 90% in all, and the other sizes be numbers"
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
        faults=tuple(map(_fault, fault or ())),
        seed=seed,
    )
    folder.claim(out, simulation.FILES, overwrite)
    folder.clear(out, simulation.FILES)
    with terminal.progress_bars() as bars:
        task = bars.add_task("Simulating", total=len(mission.scan_days()))
        truth = simulation.write_mission(mission, out, lambda: bars.advance(task))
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
    return Fault(kind, day, size)


def _summarise(results: "Results", out: Path) -> None:
    from sbuv.schemas.products import Rejection
    from sbuv.streams.cli import terminal
    from sbuv.streams.output import summary

    for name in results.instruments():
        terminal.show_table(name, summary.facts(results, name))
        if missing := summary.missing_maps(results, name):
            terminal.note_some(f"No map of {name} for:", missing, len(missing))
    rejections = results.of(Rejection)
    terminal.note_rejections(rejections, len(rejections), f" (see {out / 'rejected.csv'})")
    print(f"Wrote {out}; start with {out / 'report.html'}")
