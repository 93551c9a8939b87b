"""The `sbuv` command. Commands import what they need when they run, so that `--help` is quick."""

import io
import logging
import os
import signal
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from sbuv.streams.broker import connection_errors
from sbuv.streams.cli import (
    archive,
    batch,
    compare,
    export,
    merge,
    monitoring,
    read,
    recovery,
    repair,
    retrieve,
    selfcal,
    service,
    simulate,
    studies,
    tail,
    trends,
)
from sbuv.streams.cli.repeats import OnceEach
from sbuv.streams.errors import InputError, ServiceError

app = typer.Typer(
    help="Keep SBUV/2 ozone radiometers calibrated as their data arrive.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    batch.demo,
    batch.run,
    simulate.simulate,
    retrieve.retrieve,
    merge.merge,
    trends.trend,
    compare.compare,
    selfcal.selfcal,
    service.worker,
    service.ingest,
    service.services,
    recovery.check,
    monitoring.status,
    monitoring.dashboard,
    monitoring.alerts,
    repair.override,
    repair.reprocess,
    repair.calibration,
    recovery.skip,
    tail.tail,
    archive.archive,
    export.export,
    read.read,
):
    app.command(cls=OnceEach)(command)
app.add_typer(studies.app, name="study")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"sbuv {version('sbuv-stream')}")
        raise typer.Exit


@app.callback()
def _common(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version and exit.")
    ] = False,
) -> None:
    logging.basicConfig(level=logging.CRITICAL, format="%(message)s")
    logging.getLogger("sbuv").setLevel(logging.INFO)
    connection_errors.listen()


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the arrays are small; threads only spin
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")  # in any locale
    # Unwind as for Ctrl-C, so that child processes and temporary folders are cleaned up.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
    try:
        app(prog_name="sbuv")
    except (InputError, ServiceError, OSError) as error:
        print(f"sbuv: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
