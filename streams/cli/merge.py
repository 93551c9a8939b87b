"""`sbuv merge`, which makes one record of monthly zonal means from several instruments."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import INPUT, with_settings

if TYPE_CHECKING:
    from sbuv.streams.settings import Settings


@with_settings(INPUT)
def merge(
    settings: "Settings",
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT", help="Output folders, and zonal mean files.", show_default=False
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The netCDF file to write.")],
    attribute: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="A global attribute, such as license. May be repeated."
        ),
    ] = None,
    overwrite: options.OverwriteFile = False,
) -> None:
    """Merge instruments into one monthly record, with its errors.

    Example: sbuv merge years/results --out record.nc
    """
    from sbuv.models import months
    from sbuv.streams.cli import terminal
    from sbuv.streams.workflows import merge as workflow

    with terminal.remarks(False) as remarks, terminal.progress_bars() as bars:
        record = workflow.to_file(inputs, out, settings, remarks, bars, overwrite, attribute or ())
    spans = [
        (one.name, " to ".join(map(months.name_of, one.period[[0, -1]])))
        for one in record.instruments
    ]
    terminal.show_table("Instruments", spans)
    print(f"Wrote {out}")
