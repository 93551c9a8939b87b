"""`sbuv run` and `sbuv demo`, which process a fixed set of files and then stop."""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import INPUT, SERVICES, TELEMETRY, with_settings

if TYPE_CHECKING:
    from sbuv.streams.output.results import Results
    from sbuv.streams.settings import Settings


def demo(
    out: options.Out = Path("out"),
    overwrite: options.Overwrite = False,
    seed: options.Seed = 0,
    live: Annotated[
        bool, typer.Option("--live", help="Serve the dashboard during and after the run.")
    ] = False,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help="The dashboard's port.  [default: 8050, or a free port if that is taken]",
        ),
    ] = None,
    kafka: options.Kafka = None,
    redis: options.Redis = None,
    prefix: options.Prefix = None,
) -> None:
    """Run a simulated mission and compare with the true values.

    Example: sbuv demo --out out
    """
    from sbuv.streams import settings
    from sbuv.streams.cli import terminal
    from sbuv.streams.workflows import demo as workflow
    from sbuv.streams.workflows import demo_results

    # Only flags can name services here: SBUV_KAFKA must not let simulated data into a real stream.
    demo_settings = settings.load(kafka=kafka, redis=redis, prefix=prefix)
    demo_settings = demo_settings.model_copy(update={"kafka": kafka, "redis": redis})
    dashboard, bars = _dashboard(port) if live else None, terminal.progress_bars()
    with workflow.finished(out, overwrite, seed, demo_settings, bars, dashboard) as (done, truth):
        _summarise(done.results, out)
        for table in demo_results.tables(done.results, truth):
            terminal.show_table(*table)
        _point_to(out)
        if live:
            print("The dashboard stays up until Ctrl-C.", flush=True)
            with suppress(KeyboardInterrupt):
                done.keep_running()


@with_settings(INPUT, TELEMETRY, SERVICES)
def run(
    settings: "Settings",
    inputs: options.Inputs,
    out: options.Out,
    overwrite: options.Overwrite = False,
    strict: options.Strict = False,
    tle: options.Tle = None,
    bufr: options.Bufr = False,
    in_process: Annotated[
        bool, typer.Option("--in-process", help="Run the stages here, with no broker or Redis.")
    ] = False,
) -> None:
    """Process input files and write an output folder.

    It starts an embedded broker and Redis, unless --kafka and --redis, or --in-process, are given.

    Example: sbuv run sim/input --out results
    """
    from sbuv.streams.cli import terminal
    from sbuv.streams.workflows import run as workflow

    driver: workflow.Driver = workflow.in_process
    if not in_process:
        from sbuv.streams.workflows import streamed

        driver = streamed.results_of
    elif settings.kafka or settings.redis:
        terminal.note("With --in-process, nothing is sent to the Kafka or Redis that is named.")
    paths = [*inputs, *filter(None, [tle])]
    with terminal.progress_bars() as bars:
        results = workflow.to_folder(paths, out, settings, driver, bars, overwrite, strict, bufr)
    _summarise(results, out)
    _point_to(out)
    if strict:
        workflow.require_no_rejection(results)


def _dashboard(port: int | None) -> Callable[["Settings"], AbstractContextManager[None]]:
    """Return a function that starts the dashboard. The port is bound now, so as to fail early."""
    from sbuv.streams.cli import terminal
    from sbuv.streams.dashboard import app
    from sbuv.streams.monitor import web

    listener = web.listen(options.LOOPBACK, port, app.USUAL_PORT)

    def start(settings: "Settings") -> AbstractContextManager[None]:
        terminal.note(f"Dashboard at {listener.url}")
        flags = f"--kafka {settings.kafka} --prefix {settings.prefix}"
        terminal.note(f"From another terminal, try: sbuv alerts {flags}")
        return app.running(settings, listener)

    return start


def _summarise(results: "Results", out: Path) -> None:
    from sbuv.schemas.products import Rejection
    from sbuv.streams.cli import terminal
    from sbuv.streams.output import summary
    from sbuv.streams.workflows import run as workflow

    for name in results.instruments():
        terminal.show_table(name, summary.summary_rows(results, name))
        if missing := workflow.missing_maps(results, name):
            terminal.note(missing)
    rejections = results.of(Rejection)
    terminal.note_rejections(rejections, len(rejections), f" (see {out / 'rejected.csv'})")


def _point_to(out: Path) -> None:
    print(f"Wrote {out}; start with {out / 'report.html'}")
