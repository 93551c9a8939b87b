"""Retrieves ozone from a file of albedos, without the other stages."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TextIO

from rich.progress import Progress

from sbuv.models.ozone import Retrieval
from sbuv.models.stages.retrieve import as_records, retrievals
from sbuv.schemas import topics
from sbuv.schemas.products import Albedos
from sbuv.streams.errors import InputError
from sbuv.streams.ingest import batch, loading
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.output import cells, destination, provenance, tables
from sbuv.streams.output.results import Results
from sbuv.streams.readers import files
from sbuv.streams.settings import Settings
from sbuv.streams.workflows.remarks import Remarks

if TYPE_CHECKING:
    import xarray as xr


class Inputs(NamedTuple):
    """The albedos, with any instrument file and aerosol record."""

    albedos: Path
    instrument: Path | None
    aerosol: Path | None

    def paths(self) -> list[Path]:
        return [path for path in self if path]


def write_table(given: Inputs, settings: Settings, remarks: Remarks, out: TextIO) -> None:
    """Write the ozone of a file's albedos, in the form of `ozone.csv`."""
    results = Results()
    with _loaded(given, settings, remarks) as spool:
        for albedos, whole in _retrievals(spool, settings):
            for record in as_records(albedos, whole):
                results.add(record)
    cells.print_table(out, tables.OZONE.columns, tables.OZONE.rows(results))


def dataset(
    given: Inputs,
    settings: Settings,
    remarks: Remarks,
    bars: Progress,
    out: Path | None = None,
    overwrite: bool = False,
) -> "xr.Dataset":
    """Return the whole retrieval of a file's albedos, and write it as netCDF if there is `out`."""
    from sbuv.streams.output.netcdf import retrieval  # xarray is slow to load

    if out:
        destination.check_file(out, overwrite, given.paths())
    parts = []
    with _loaded(given, settings, remarks) as spool:
        task = bars.add_task("Retrieving", total=spool.rows)
        for albedos, whole in _retrievals(spool, settings):
            parts.append(retrieval.columns(albedos, whole, *as_records(albedos, whole)))
            bars.advance(task, len(albedos))
    found = retrieval.dataset(parts, remarks.rejections)
    origin = provenance.of(((path.name, path) for path in given.paths()), settings)
    found.attrs |= origin.attributes()
    if out:
        with destination.staged_file(out) as stage:
            retrieval.write(found, stage)
    return found


def _retrievals(spool: Spool, settings: Settings) -> Iterator[tuple[Albedos, Retrieval]]:
    return retrievals(batch.albedos_as_given(spool), settings.retrieval, settings.alerts)


@contextmanager
def _loaded(given: Inputs, settings: Settings, remarks: Remarks) -> Iterator[Spool]:
    file, instrument, aerosol = given
    with Spool() as spool:
        found = files.find(given.paths(), settings.input)
        loading.load(spool, found, remarks.strict)
        others = spool.names_on(topics.SCANS, topics.LAMP, topics.SSBUV, topics.OZONE)
        if others or not (names := spool.names_on(topics.INPUT_ALBEDOS)):
            raise InputError(
                f"{file}: only albedos can be retrieved here; `sbuv run` takes raw scans"
            )
        if instrument and not spool.instruments.keys() & names:
            raise InputError(f"{instrument}: not the instrument file of any albedos in {file}")
        if aerosol and not spool.aerosol:
            raise InputError(
                f"{aerosol}: it has no usable rows of time, latitude and aerosol_optical_depth"
            )
        remarks.reject(spool.rejections())
        yield spool
