"""The whole retrieval, with its layers, kernels and residuals, as a dataset and a file."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sbuv.models.ozone import Retrieval
from sbuv.models.ozone.layers import LAYERS
from sbuv.schemas.conventions import CHANNELS, MMR_LEVELS_HPA
from sbuv.schemas.products import Albedos, Ozone, OzoneScenes, Rejection
from sbuv.streams import native
from sbuv.streams.output.netcdf import cf
from sbuv.streams.output.scenes import FIELDS as SCENE_FIELDS

FORMAT = 1

Columns = dict[str, np.ndarray[Any, Any]]

_COORDINATES = ("time", "latitude", "longitude", "instrument", "layer_pressure")
_WITH_ERRORS = {
    "total_ozone": ((), {"long_name": "total ozone", **cf.TOTAL_OZONE.physical()}),
    "mmr": (("pressure",), {"long_name": cf.MIXING_RATIO.title, **cf.MIXING_RATIO.physical()}),
    "reflectivity": ((), cf.named("Lambert-equivalent reflectivity of the scene")),
    "pair_total": (("pair",), cf.named("total ozone from the pair A, B, C or D alone", "DU")),
}
_KERNEL = (
    "To compare a profile x in these layers with the retrieval, smooth it to layer_prior * "
    "exp(sum over true_layer of averaging_kernel * ln(x / layer_prior))."
)
_VARIABLES: dict[str, tuple[tuple[str, ...], dict[str, str]]] = {
    "time": ((), {"standard_name": "time", "long_name": "time of the scan, in UTC"}),
    "latitude": ((), {"standard_name": "latitude", "units": "degrees_north"}),
    "longitude": ((), {"standard_name": "longitude", "units": "degrees_east"}),
    "instrument": ((), {"long_name": "name of the instrument"}),
    "solar_zenith": ((), {"standard_name": "solar_zenith_angle", "units": "degree"}),
    **{
        name: (over, {**about, "ancillary_variables": f"{name}_error flags"})
        for name, (over, about) in _WITH_ERRORS.items()
    },
    **{
        f"{name}_error": (over, cf.named(f"one sigma of {name}", about["units"]))
        for name, (over, about) in _WITH_ERRORS.items()
    },
    "flags": ((), {"long_name": "words between spaces; do not use a scan that has bad_quality"}),
    "calibration": ((), {"long_name": "version of the albedos' calibration"}),
    "cloud_fraction": ((), cf.named("effective fraction of the scene that is cloud")),
    "cloud_pressure": ((), cf.named("pressure of the cloud", "hPa")),
    "surface_pressure": ((), cf.named("pressure at the ground", "hPa")),
    "wavelength": (("channel",), cf.named("centre of the channel, in air", "nm")),
    "residual_percent": (("channel",), cf.named("100 ln(measured / modelled albedo)", "percent")),
    "prior_residual_percent": (
        ("channel",),
        cf.named("residual of the expected profile", "percent"),
    ),
    "aerosol_index": ((), cf.named("optical depth at 305 nm that the albedos suggest")),
    "sulphur_dioxide": ((), cf.named("column of sulphur dioxide that the albedos suggest", "DU")),
    "layer_pressure": (("layer",), cf.named("mean of the layer's two pressure bounds", "hPa")),
    "layer_pressure_bounds": (
        ("layer", "bounds"),
        cf.named("pressure at the layer's bottom, and at its top", "hPa"),
    ),
    "layer_ozone": (("layer",), cf.named("retrieved ozone in the layer", "DU")),
    "layer_prior": (("layer",), cf.named("prior ozone in the layer", "DU")),
    "averaging_kernel": (
        ("layer", "true_layer"),
        cf.named("d ln(retrieved layer) / d ln(true layer)") | {"comment": _KERNEL},
    ),
}
"""Each variable's dimensions after `scan`, and its attributes."""


def columns(albedos: Albedos, whole: Retrieval, ozone: Ozone, scenes: OzoneScenes) -> Columns:
    """Return a granule's variables. Those of `ozone.csv` are rounded as they are there."""
    bottom, scans = whole.layer_bottom_hpa, len(ozone)
    bounds = np.stack([bottom, np.column_stack([bottom[:, 1:], 0 * bottom[:, 0]])], axis=2)
    return {
        **{name: values for name, values in ozone.columns().items() if name in _VARIABLES},
        **{name: getattr(scenes, name) for name in SCENE_FIELDS},
        "time": ozone.time.astype("datetime64[ms]").astype("datetime64[ns]"),
        "flags": ozone.flags.astype(object),
        "instrument": np.full(scans, ozone.instrument, object),
        "calibration": np.full(scans, ozone.calibration, object),
        "wavelength": np.tile(albedos.channel_set().centres, (scans, 1)),
        "residual_percent": 100 * whole.residual,
        "prior_residual_percent": 100 * whole.prior_residual,
        "aerosol_index": whole.aerosol_index,
        "sulphur_dioxide": whole.sulphur_dioxide,
        "layer_pressure": bounds.mean(axis=2),
        "layer_pressure_bounds": bounds,
        "layer_ozone": whole.layer_ozone,
        "layer_prior": whole.layer_prior,
        "averaging_kernel": whole.averaging_kernel.astype(np.float32),
    }


def dataset(granules: Sequence[Columns], rejections: Sequence[Rejection]) -> xr.Dataset:
    """Join the granules' variables, with the scans in the order of `ozone.csv`."""

    def joined(name: str) -> np.ndarray[Any, Any]:
        return np.concatenate([one[name] for one in granules])

    order = np.lexsort((joined("instrument").astype(str), joined("time")))
    layer = np.arange(1, LAYERS + 1, dtype=np.int32)
    axes = {
        "pressure": (np.array(MMR_LEVELS_HPA, float), cf.PRESSURE),
        "channel": (np.arange(1, CHANNELS + 1, dtype=np.int32), {"long_name": "channel"}),
        "pair": (np.arange(1, 5, dtype=np.int32), {"long_name": "wavelength pair, from A to D"}),
        "layer": (layer, {"long_name": "layer, counted from the ground"}),
        "true_layer": (layer, {"long_name": "layer of the true profile, counted from the ground"}),
    }
    found = xr.Dataset(
        {
            name: (("scan", *over), joined(name)[order], about)
            for name, (over, about) in _VARIABLES.items()
        },
        {name: (name, values, about) for name, (values, about) in axes.items()},
        {
            "Conventions": "CF-1.11",
            "title": "Ozone retrieved from albedos, with layers and averaging kernels",
            "source": f"sbuv-stream {version('sbuv-stream')}",
            "history": "sbuv retrieve",
            "references": "Rodgers (2000), Inverse Methods for Atmospheric Sounding",
            "rejected": "\n".join(map(str, rejections)),
            "sbuv_format": np.int32(FORMAT),
        },
    ).set_coords(_COORDINATES)
    found["time"].attrs["units_metadata"] = cf.TIME["units_metadata"]
    since = {"units": "milliseconds since 1970-01-01 00:00:00", "calendar": cf.TIME["calendar"]}
    found["time"].encoding = {**since, "dtype": "int64"}
    for name in ("pressure", "latitude", "longitude"):
        found[name].encoding["_FillValue"] = None
    return found


def write(found: xr.Dataset, path: Path) -> None:
    """Write the dataset as CF netCDF."""
    with native.LOCK:
        found.to_netcdf(path, engine="netcdf4")
