"""`sbuv.retrieve`."""

from pathlib import Path
from typing import Unpack

import xarray as xr

from sbuv._calls import Options, calling
from sbuv._frames import PathLike, Source
from sbuv.streams.progress import quiet_bars
from sbuv.streams.workflows import retrieve as workflow


def retrieve(
    albedos: Source,
    instrument: Source | None = None,
    aerosol: Source | None = None,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    strict: bool = False,
    progress: bool = True,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Retrieve the ozone of each scan of albedos, with its layers, kernel and residuals.

    Parameters
    ----------
    albedos
        A file of albedos, or a frame with `instrument`, `time`, `latitude`, `longitude`,
        `solar_zenith` and `albedo_1` to `albedo_12`. Angles are in degrees, and albedos in 1/sr.
    instrument
        An instrument file, for its wavelengths.
    aerosol
        An aerosol record, with `time`, `latitude`, `aerosol_optical_depth` at 305 nm and, if it is
        known, `aerosol_pressure` in hPa. Without one, scans under volcanic aerosol are flagged.
    out
        A netCDF file in which to write the result as well.
    overwrite
        Replace that file if it exists.
    strict
        Raise `InputError` if any row is rejected.
    progress
        Show progress in a terminal or a notebook.
    **options
        How to read the file, and any settings. See `help(sbuv)`.

    Returns
    -------
    A dataset by `scan`, in time order, which takes 7 kB a scan. Errors are one sigma.

    - `total_ozone` in DU and `mmr(scan, pressure)` in µg/g, each with its `_error`.
    - `flags`, as words between spaces. Do not use a scan that has `bad_quality`.
    - `residual_percent(scan, channel)`, which is 100 ln(measured / modelled albedo).
    - `layer_ozone(scan, layer)` and `layer_prior` in DU, and `layer_pressure_bounds` in hPa.
    - `averaging_kernel(scan, layer, true_layer)`, which is d ln(retrieved) / d ln(true). A profile
      x would be retrieved as `layer_prior * exp(averaging_kernel @ ln(x / layer_prior))`.

    The attribute `rejected` has a line for each row that could not be used.
    """
    with calling(("retrieve", locals()), options, strict) as call:
        given = workflow.Inputs(
            call.path(albedos),
            None if instrument is None else call.path(instrument, "instrument"),
            None if aerosol is None else call.path(aerosol, "aerosol"),
        )
        file = None if out is None else Path(out).expanduser()
        with quiet_bars(progress) as bars:
            return workflow.dataset(given, call.settings, call.remarks, bars, file, overwrite)
