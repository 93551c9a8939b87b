"""The retrieve stage: the ozone of each granule, its alerts, and the albedos' zonal means."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from sbuv.models import flags
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.ozone import Retrieval, RetrievalSettings
from sbuv.models.stages import ozone_watch, zonal_means
from sbuv.models.stages.ozone_watch import Watch
from sbuv.models.stages.zonal_means import ZonalState
from sbuv.schemas.arrays import Floats
from sbuv.schemas.checks import BOUNDS
from sbuv.schemas.products import Albedos, Ozone, OzoneScenes, Product, Residuals, end_of_data

_DECIMALS = {"total_ozone": 2, "pair_total": 2, "reflectivity": 4, "mmr": 4}


@dataclass(frozen=True)
class RetrieveState:
    """The state of one partition. Both parts are by instrument."""

    zonal: dict[str, ZonalState] = field(default_factory=dict)
    """The daily sums of the albedos."""
    watches: dict[str, Watch] = field(default_factory=dict)


def step(
    state: RetrieveState,
    albedos: Albedos,
    settings: RetrievalSettings,
    limits: AlertSettings,
    kept_windows: int,
) -> tuple[RetrieveState, list[Product]]:
    """Take a granule of albedos. Return the new state, its ozone, and any alerts and zonal means.

    An end-of-data mark is passed on. The method is in `sbuv.models.ozone.retrieval`.
    """
    name, outputs = albedos.instrument, list[Product]()
    watch, averaged = state.watches.get(name, Watch()), albedos
    zonal = state.zonal.get(name, ZonalState())
    if len(albedos):
        is_new = zonal_means.unseen(zonal, albedos)
        watch, found, changes = ozone_watch.take(watch, albedos, is_new, settings, limits)
        residuals = residuals_of(albedos, found)
        outputs += [*as_records(albedos, found), residuals, *changes]
        averaged = _for_zonal_means(albedos, found, residuals)
    if albedos.end_of_data:
        watch, changes = ozone_watch.close(watch, name, settings, limits)
        outputs += [*changes, end_of_data(Ozone, name, albedos.calibration)]
    days, means = zonal_means.step(zonal, averaged, kept_windows)
    state = RetrieveState(state.zonal | {name: days}, state.watches | {name: watch})
    return state, [*outputs, *means]


def retrievals(
    granules: Iterable[Albedos], settings: RetrievalSettings, limits: AlertSettings
) -> Iterator[tuple[Albedos, Retrieval]]:
    """Yield each granule with the retrieval that the stage would make of it."""
    watches: dict[str, Watch] = defaultdict(Watch)
    for albedos in granules:
        name, is_new = albedos.instrument, np.ones(len(albedos), bool)
        watches[name], found, _ = ozone_watch.take(watches[name], albedos, is_new, settings, limits)
        yield albedos, found


def residuals_of(albedos: Albedos, found: Retrieval) -> Residuals:
    """Return the residuals in percent, and the indices of aerosol and SO₂, as published."""
    return Residuals(
        *(albedos.time, albedos.latitude, albedos.longitude, albedos.solar_zenith),
        instrument=albedos.instrument,
        residual=np.round(100 * found.residual, 2),
        prior_residual=np.round(100 * found.prior_residual, 2),
        aerosol_index=np.round(found.aerosol_index, 3),
        sulphur_dioxide=np.round(found.sulphur_dioxide, 1),
    )


def _for_zonal_means(albedos: Albedos, found: Retrieval, residuals: Residuals) -> Albedos:
    """Return the albedos with their residuals, and without the values of faulty channels."""
    left_out = found.faulty & np.isnan(found.residual)
    fields = vars(albedos) | {name: getattr(residuals, name) for name in zonal_means.RESIDUALS}
    fields |= {name: np.where(left_out, np.nan, fields[name]) for name in ("albedo", "corrected")}
    fields[zonal_means.PLUME] = 100.0 * flags.has(found.flags, "sulphur_dioxide")
    return zonal_means.AlbedosWithResiduals(**fields)


def as_records(albedos: Albedos, retrieval: Retrieval) -> tuple[Ozone, OzoneScenes]:
    """Return a retrieval as it is published, with the albedos' calibration version and flags."""
    # The rounding is much finer than the errors, and hides differences in the last bits.
    values: dict[str, Floats] = {
        name + suffix: np.round(getattr(retrieval, name + suffix), decimals)
        for name, decimals in _DECIMALS.items()
        for suffix in ("", "_error")
    }
    # Only a scan that is already flagged as bad has values outside the bounds of the record.
    for name in values.keys() & BOUNDS.keys():
        outside = (values[name] < BOUNDS[name].low) | (values[name] > BOUNDS[name].high)
        values[name][outside] = np.nan
    nominal_flags = flags.words(len(albedos), {"wavelength_nominal": not albedos.wavelengths_nm})
    ozone = Ozone(
        time=albedos.time,
        latitude=albedos.latitude,
        longitude=albedos.longitude,
        solar_zenith=albedos.solar_zenith,
        instrument=albedos.instrument,
        calibration=albedos.calibration,
        flags=flags.merged(retrieval.flags, nominal_flags, albedos.flags),
        end_of_data=False,
        **values,
    )
    scenes = OzoneScenes(
        *(albedos.time, albedos.latitude, albedos.longitude, albedos.solar_zenith),
        instrument=albedos.instrument,
        cloud_fraction=np.round(retrieval.cloud_fraction, 4),
        cloud_pressure=np.round(retrieval.cloud_pressure, 2),
        surface_pressure=np.round(retrieval.surface_pressure, 2),
    )
    return ozone, scenes
