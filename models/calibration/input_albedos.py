"""Albedos that were calibrated elsewhere, as they are given or with our own drift correction."""

from collections.abc import Sequence

import numpy as np

from sbuv.models import flags
from sbuv.models.intercomparison.drift import correction_at
from sbuv.schemas import albedo_headers
from sbuv.schemas.arrays import Bools
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import DAY_MS, EXTERNAL
from sbuv.schemas.copies import replace
from sbuv.schemas.inputs import InputAlbedos, Instrument
from sbuv.schemas.products import Albedos, Calibration

# These describe a correction, so they no longer hold once it has been replaced.
_OF_A_CORRECTION = (
    *("no_drift_fit", "drift_relative", "drift_override", "selfcal"),
    *("uncorrected", "partly_corrected"),
)


def brings_correction(scans: InputAlbedos) -> Bools:
    """Return a mask of the scans that have a corrected albedo in any channel."""
    return np.asarray(~np.isnan(scans.corrected).all(axis=1))


def has_own_correction(scans: InputAlbedos) -> Bools:
    """Return a mask of the scans that bring corrected albedos which differ from the others."""
    return np.asarray((~np.isnan(scans.corrected) & (scans.corrected != scans.albedo)).any(axis=1))


def as_given(scans: InputAlbedos, instrument: Instrument | None = None) -> Albedos:
    """Return the albedos unchanged. A scan that brings no corrected albedos keeps its own.

    The wavelengths are the scans' own, or else those of the instrument file, if there is one.
    """
    stated = instrument.channel_set() if instrument and instrument.has_file else None
    albedos = Albedos(
        *(scans.time, scans.latitude, scans.longitude, scans.solar_zenith),
        instrument=scans.instrument,
        calibration=EXTERNAL,
        wavelengths_nm=scans.wavelengths_nm or (stated.wavelengths_nm if stated else ()),
        surface_pressure=scans.surface_pressure,
        radiance=np.full_like(scans.albedo, np.nan),
        albedo=scans.albedo,
        corrected=np.where(brings_correction(scans)[:, None], scans.corrected, scans.albedo),
        flags=scans.flags,
    )
    return albedo_headers.extended(albedos, (stated or NOMINAL).bandpass_nm, scans.cloud_pressure)


def corrected(
    scans: InputAlbedos,
    calibration: Calibration,
    instrument: Instrument,
    extra_flags: Sequence[str] = (),
) -> Albedos:
    """Return the albedos with a calibration's drift correction, and any wavelength shift in it.

        corrected A = c(t) A                                             (1987, Eq. 4; 1990, Eq. 3)

    Any correction that the scans bring is replaced. `extra_flags` are added to every scan.
    """
    given = as_given(scans, instrument)
    days = (scans.time - calibration.drift_origin) / DAY_MS
    raised: dict[str, Bools | bool] = {
        "no_drift_fit": calibration.drift_time is None,
        "late": scans.time < calibration.time,
    }
    ours = flags.words(len(scans), raised | dict.fromkeys(extra_flags, True))
    return replace(
        given,
        calibration=calibration.version,
        wavelengths_nm=given.channel_set().shifted(calibration.wavelength_shift_nm).wavelengths_nm,
        corrected=scans.albedo * correction_at(calibration.drift, days),
        flags=flags.merged(ours, flags.without(scans.flags, _OF_A_CORRECTION)),
    )
