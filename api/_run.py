"""`sbuv.run`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

from sbuv._calls import Options, calling
from sbuv._folder import OutputFolder
from sbuv._frames import PathLike, Source
from sbuv.schemas.products import Rejection
from sbuv.streams.progress import quiet_bars
from sbuv.streams.workflows import run as workflow


def run(
    inputs: Source | Sequence[Source],
    out: PathLike,
    *,
    overwrite: bool = False,
    strict: bool = False,
    tle: Source | None = None,
    bufr: bool = False,
    progress: bool = True,
    **options: Unpack[Options],
) -> OutputFolder:
    """Calibrate, retrieve and map the inputs in this process, and write an output folder.

    This is `sbuv run --in-process`. It needs no broker, and writes what a run on Kafka writes.

    Parameters
    ----------
    inputs
        A file, a folder of files, a frame with the columns of an input file, or a list of these.
    out
        The folder to write.
    overwrite
        Replace the files of an earlier run in that folder.
    strict
        Raise `InputError` if any record is rejected.
    tle
        Two-line orbital elements, to locate telemetry.
    bufr
        Also write each day's ozone as WMO BUFR, with its layers and kernels.
    progress
        Show progress in a terminal or a notebook.
    **options
        How to read the files, and any settings. See `help(sbuv)`.

    Returns
    -------
    The folder, opened. Its `table("rejected")` has the records that could not be used.
    """
    with calling(("run", locals()), options, False) as call:
        folder = Path(out).expanduser()
        paths = [*call.paths(inputs), *([] if tle is None else [call.path(tle, "tle")])]
        with quiet_bars(progress) as bars:
            results = workflow.to_folder(
                paths, folder, call.settings, workflow.in_process, bars, overwrite, strict, bufr
            )
        call.remarks.reject(results.of(Rejection))
        missing = (workflow.missing_maps(results, name) for name in results.instruments())
        call.remarks.notes += filter(None, missing)
        if strict:
            workflow.require_no_rejection(results)
    return OutputFolder(folder)
