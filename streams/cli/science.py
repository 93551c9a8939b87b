"""Commands that compute from files alone, with no broker."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sbuv.streams.cli import options
from sbuv.streams.errors import InputError


def retrieve(
    file: Annotated[Path, typer.Argument(help="Albedos: CSV, or NASA's SBUV level-2 HDF5.")],
    instrument: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An instrument file, for its wavelengths.")
    ] = None,
    strict: options.Strict = False,
    config: options.Config = None,
    assignments: options.Assignments = None,
) -> None:
    """Print the ozone retrieved from a file of albedos.

    The columns are those of ozone.csv, and the rows are in time order.

    Example: sbuv retrieve albedos.csv > ozone.csv
    """
    from sbuv.models.folds.retrieval import ozone_of
    from sbuv.schemas import topics
    from sbuv.schemas.checks import MAX_SCANS
    from sbuv.schemas.products import Albedos, Ozone
    from sbuv.streams import settings
    from sbuv.streams.broker import ingest
    from sbuv.streams.broker.spool import Spool
    from sbuv.streams.cli import terminal
    from sbuv.streams.output import cells, tables
    from sbuv.streams.output.results import Results
    from sbuv.streams.readers import files

    chosen = settings.load(config, assignments or ())
    results = Results()
    with Spool() as spool:
        ingest.prepare(spool, files.find([file, *filter(None, [instrument])]), dict)
        ingest.require_usable(spool, strict)
        if spool.names.keys() - {topics.INSTRUMENTS.suffix} != {topics.ALBEDOS.suffix}:
            raise InputError(
                f"{file}: only albedos can be retrieved here; `sbuv run` takes raw scans"
            )
        if instrument and not spool.instruments.keys() & spool.names[topics.ALBEDOS.suffix]:
            raise InputError(f"{instrument}: not the instrument file of any albedos in {file}")
        for albedos in spool.records(MAX_SCANS):
            if isinstance(albedos, Albedos):
                results.records[Ozone].append(ozone_of(albedos, chosen.retrieval))
        rejections = list(spool.rejections())
    cells.print_table(sys.stdout, tables.OZONE.columns, tables.OZONE.rows(results))
    terminal.note_rejections(rejections, len(rejections), "")
