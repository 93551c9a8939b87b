"""Takes a fixed set of files through the stages, by either driver, and writes the output folder."""

from collections.abc import Callable, Sequence
from pathlib import Path

from rich.progress import Progress

from sbuv.schemas.products import Rejection
from sbuv.streams import runner
from sbuv.streams.errors import InputError
from sbuv.streams.ingest import loading
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.output import folder, provenance, simulated_mission, summary, table_files
from sbuv.streams.output.destination import Destination
from sbuv.streams.output.results import Results
from sbuv.streams.readers import files
from sbuv.streams.readers.source import InputFile
from sbuv.streams.settings import Settings
from sbuv.streams.workflows import remarks

Driver = Callable[[Sequence[InputFile], Settings, bool, Progress], Results]
"""A function from the files, the settings, `strict` and the progress bars to the results."""

SIMULATED = "simulation"
SIMULATED_FILES = tuple(f"{SIMULATED}/{name}" for name in simulated_mission.FILES)
"""The files that the demo adds to an output folder."""


def in_process(
    found: Sequence[InputFile], settings: Settings, strict: bool, bars: Progress
) -> Results:
    """Return the results of the files, from the runner."""
    with Spool() as spool:
        reading = bars.add_task("Reading files", total=len(found))
        loading.load(spool, found, strict, on_file=lambda: bars.advance(reading))
        task = bars.add_task("Processing", total=spool.rows)
        return runner.run(spool, settings, lambda rows: bars.advance(task, rows))


def to_folder(
    inputs: Sequence[Path],
    out: Path,
    settings: Settings,
    driver: Driver,
    bars: Progress,
    overwrite: bool = False,
    strict: bool = False,
    bufr: bool = False,
) -> Results:
    """Process files and folders, write the output folder, and return what it was written from."""
    if table_files.is_by_day(out, "ozone.csv"):
        raise InputError(f"{out} is the folder of `sbuv archive`; choose another --out")
    found = files.find(inputs, settings.input, skip=out)
    paths = [file.path for file in found]
    rerun = any(path.resolve().is_relative_to((out / SIMULATED).resolve()) for path in paths)
    destination = Destination(out, folder.PATTERNS, overwrite, () if rerun else SIMULATED_FILES)
    destination.check(paths)
    origin = provenance.of(((file.source, file.path) for file in found), settings)
    results = driver(found, settings, strict, bars)
    with destination.staged() as stage:
        write(results, stage, settings, origin, bars, bufr)
    return results


def write(
    results: Results,
    out: Path,
    settings: Settings,
    origin: provenance.Provenance,
    bars: Progress,
    bufr: bool = False,
) -> None:
    """Write the output folder, with a progress bar."""
    task = bars.add_task("Writing the output", total=1)
    folder.write(results, out, settings, origin, bufr)
    bars.advance(task)


def missing_maps(results: Results, instrument: str) -> str:
    """Return a note on any fields of an instrument's analyses that have no map."""
    missing = summary.missing_maps(results, instrument)
    lines = remarks.some(f"No map of {instrument} for:", missing, len(missing))
    return "\n".join(lines) if missing else ""


def require_no_rejection(results: Results) -> None:
    """Raise the error of --strict if a stage has rejected a record. The folder then says which."""
    if results.of(Rejection):
        raise InputError("--strict makes a rejected record fatal")
