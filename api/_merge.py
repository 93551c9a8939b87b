"""`sbuv.merge`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

import xarray as xr

from sbuv import _datasets
from sbuv._calls import Options, assignments, calling
from sbuv._frames import PathLike
from sbuv.streams.progress import quiet_bars
from sbuv.streams.workflows import merge as workflow


def merge(
    inputs: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    attribute: Mapping[str, str] | Sequence[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Merge instruments into one record of monthly 5° zonal means, as `sbuv merge` does.

    Parameters
    ----------
    inputs
        Output folders, opened or as paths, and NOAA's, NASA's or ESA's files of zonal means.
    out
        A netCDF file in which to write the record as well.
    attribute
        Global attributes, as in `{"creator_name": "...", "license": "CC-BY-4.0"}`.
    overwrite
        Replace that file if it exists.
    progress
        Show progress in a terminal or a notebook.
    **options
        How to read the files, and any settings. See `help(sbuv)`.

    Returns
    -------
    A dataset, which `sbuv.trend` takes whole. docs/record.md lists every variable.

    - `total_ozone(time, latitude)` in DU, and `mmr(time, pressure, latitude)` in µg/g.
    - For each, an `_error` (one sigma, from all causes), an `_offset_percent` by `instrument`, and
      the `_calibration_modes` that hold the correlation of that error in time.
    """
    with calling(("merge", locals()), options, False) as call:
        file = call.scratch / "record.nc" if out is None else Path(out).expanduser()
        paths, stated = call.paths(inputs), assignments(attribute)
        with quiet_bars(progress) as bars:
            workflow.to_file(paths, file, call.settings, call.remarks, bars, overwrite, stated)
        return _datasets.whole(file)
