"""`sbuv retrieve`, which retrieves ozone from a file of albedos without a broker."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import INPUT, with_settings

if TYPE_CHECKING:
    from sbuv.streams.settings import Settings


@with_settings(INPUT)
def retrieve(
    settings: "Settings",
    file: Annotated[Path, typer.Argument(help="Albedos: CSV, or NASA's SBUV level-2 HDF5.")],
    instrument: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An instrument file, for its wavelengths.")
    ] = None,
    aerosol: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An aerosol record, to model the layer.")
    ] = None,
    strict: options.Strict = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write netCDF instead, with layers and kernels."),
    ] = None,
    overwrite: options.OverwriteFile = False,
) -> None:
    """Print the ozone retrieved from a file of albedos.

    The columns are those of ozone.csv, and the rows are in time order.

    Example: sbuv retrieve results/albedos.csv > ozone.csv
    """
    from sbuv.streams.cli import terminal
    from sbuv.streams.workflows import retrieve as workflow

    given = workflow.Inputs(file, instrument, aerosol)
    with terminal.remarks(strict) as remarks:
        if not out:
            workflow.write_table(given, settings, remarks, sys.stdout)
            return
        with terminal.progress_bars() as bars:
            found = workflow.dataset(given, settings, remarks, bars, out, overwrite)
    print(f"Wrote {found.sizes['scan']:,} scans to {out}")
