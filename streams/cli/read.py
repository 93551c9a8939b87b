"""`sbuv read`, which prints an input file as the readers understand it."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import INPUT, TELEMETRY, with_settings

if TYPE_CHECKING:
    from sbuv.streams.settings import Settings


@with_settings(INPUT, TELEMETRY)
def read(
    settings: "Settings",
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="An input file, or several of one kind.")
    ],
    predictors: Annotated[
        bool, typer.Option("--predictors", help="Read it as `sbuv trend --predictors` does.")
    ] = False,
    strict: options.Strict = False,
    tle: options.Tle = None,
) -> None:
    """Print the records of files as they were understood.

    Tables and telemetry come out as CSV, lamp sequences as JSON Lines.

    Example: sbuv read sim/input/ssbuv.csv
    """
    from sbuv.streams.cli import terminal
    from sbuv.streams.workflows import read as workflow

    with terminal.remarks(strict) as remarks:
        workflow.write_all(files, sys.stdout, settings.input, remarks, tle, predictors)
