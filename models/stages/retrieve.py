"""The retrieve stage: ozone from each granule of albedos, and the albedos' daily zonal means."""

from dataclasses import dataclass, field

import numpy as np

from sbuv.models import flags
from sbuv.models.ozone import Retrieval, RetrievalSettings, retrieve
from sbuv.models.stages import zonal_means
from sbuv.models.stages.zonal_means import ZonalState
from sbuv.schemas.albedo_headers import cloud_pressures
from sbuv.schemas.arrays import Floats
from sbuv.schemas.checks import BOUNDS
from sbuv.schemas.products import Albedos, Ozone, OzoneScenes, Product, end_of_data

_DECIMALS = {"total_ozone": 2, "pair_total": 2, "reflectivity": 4, "mmr": 4}


@dataclass(frozen=True)
class RetrieveState:
    """The state of one partition. Each scan is retrieved alone, so only zonal means are kept."""

    zonal: dict[str, ZonalState] = field(default_factory=dict)
    """The daily sums of the albedos, by instrument."""


def step(
    state: RetrieveState, albedos: Albedos, settings: RetrievalSettings, kept_windows: int
) -> tuple[RetrieveState, list[Product]]:
    """Take a granule of albedos. Return the new state, its ozone, and any finished zonal means."""
    before = state.zonal.get(albedos.instrument, ZonalState())
    days, means = zonal_means.step(before, albedos, kept_windows)
    outputs: list[Product] = [*ozone_granules(albedos, settings), *means]
    return RetrieveState(state.zonal | {albedos.instrument: days}), outputs


def ozone_granules(albedos: Albedos, settings: RetrievalSettings) -> list[Ozone | OzoneScenes]:
    """Return a granule's ozone and its scenes, and pass on its end-of-data mark if it has one."""
    outputs: list[Ozone | OzoneScenes] = [*ozone_of(albedos, settings)] if len(albedos) else []
    if albedos.end_of_data:
        outputs.append(end_of_data(Ozone, albedos.instrument, albedos.calibration))
    return outputs


def ozone_of(albedos: Albedos, settings: RetrievalSettings) -> tuple[Ozone, OzoneScenes]:
    """Retrieve the ozone of each scan, with the cloud and ground used."""
    return as_records(albedos, retrieval_of(albedos, settings))


def retrieval_of(albedos: Albedos, settings: RetrievalSettings) -> Retrieval:
    """Retrieve from the corrected albedos. The method is in `sbuv.models.ozone.retrieval`."""
    channels = albedos.channel_set()
    return retrieve(
        albedos.time,
        albedos.latitude,
        albedos.solar_zenith,
        albedos.corrected,
        wavelengths_nm=channels.wavelengths_nm,
        bandpass_nm=channels.bandpass_nm,
        surface_pressure_hpa=albedos.surface_pressure,
        settings=settings,
        longitude=albedos.longitude,
        cloud_pressure_hpa=cloud_pressures(albedos),
    )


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
