"""`sbuv selfcal`: drift between two files of albedos, without a reference instrument."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import INPUT, with_settings

if TYPE_CHECKING:
    from sbuv.streams.settings import Settings


@with_settings(INPUT)
def selfcal(
    settings: "Settings",
    method: Annotated[
        Literal["ascent-descent", "pairs", "joined"],
        typer.Argument(help="Channels 2 to 8, channels 8 to 12, or both joined at channel 8."),
    ],
    reference: Annotated[Path, typer.Argument(help="Albedos of the reference years.")],
    later: Annotated[Path, typer.Argument(help="Albedos of one later year.")],
    instrument: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An instrument file, for its wavelengths.")
    ] = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Find each channel's drift from the albedos alone.

    Drift is the change of 100 ln(measured / true albedo). Either argument may be a folder.

    Example: sbuv selfcal ascent-descent june-1980.csv june-1986.csv
    """
    from sbuv.streams.cli import terminal
    from sbuv.streams.workflows import selfcal as workflow

    with terminal.remarks(strict) as remarks:
        found = workflow.compare(method, reference, later, instrument, settings.input, remarks)
    if as_json:
        print(json.dumps(found.fields))
    else:
        terminal.show_table(found.title, found.rows, ("Channel", "%", "2σ"))
