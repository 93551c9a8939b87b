"""Albedo granules to ozone granules. Each scan stands alone, so there is nothing to remember."""

import numpy as np

from sbuv.models import flags
from sbuv.models.ozone import RetrievalSettings, retrieve
from sbuv.schemas.arrays import Floats
from sbuv.schemas.checks import BOUNDS
from sbuv.schemas.conventions import NOMINAL_WAVELENGTHS_NM
from sbuv.schemas.products import Albedos, Ozone, end_of_data

_DECIMALS = {"total_ozone": 2, "pair_total": 2, "reflectivity": 4, "mmr": 4}


def step(albedos: Albedos, settings: RetrievalSettings) -> list[Ozone]:
    outputs = [ozone_of(albedos, settings)] if len(albedos) else []
    if albedos.end_of_data:
        outputs.append(end_of_data(Ozone, albedos.instrument, albedos.calibration))
    return outputs


def ozone_of(albedos: Albedos, settings: RetrievalSettings) -> Ozone:
    """From the corrected albedos. The ozone inherits their calibration version and their flags."""
    found = retrieve(
        albedos.time,
        albedos.latitude,
        albedos.solar_zenith,
        albedos.corrected,
        wavelengths_nm=albedos.wavelengths_nm or NOMINAL_WAVELENGTHS_NM,
        surface_pressure_hpa=albedos.surface_pressure,
        settings=settings,
    )
    # Rounded well inside the errors, so that the last bits of the arithmetic cannot show.
    values: dict[str, Floats] = {
        name + suffix: np.round(getattr(found, name + suffix), decimals)
        for name, decimals in _DECIMALS.items()
        for suffix in ("", "_error")
    }
    for name in values.keys() & BOUNDS.keys():  # only a scan that is flagged as bad is this wild
        values[name][(values[name] < BOUNDS[name].low) | (values[name] > BOUNDS[name].high)] = (
            np.nan
        )
    assumed = flags.words(len(albedos), {"wavelength_nominal": not albedos.wavelengths_nm})
    return Ozone(
        time=albedos.time,
        latitude=albedos.latitude,
        longitude=albedos.longitude,
        solar_zenith=albedos.solar_zenith,
        instrument=albedos.instrument,
        calibration=albedos.calibration,
        flags=flags.merged(found.flags, assumed, albedos.flags),
        end_of_data=False,
        **values,
    )
