"""Radiance and albedo of Earth scans, and the flags that describe their calibration."""

from collections.abc import Iterable, Sequence

import numpy as np

from sbuv.models.astronomy import sun_distance_au
from sbuv.models.calibration.coefficients import CalibrationState, electronics_of
from sbuv.models.calibration.ranges import CheckedCounts, checked_counts, range1_equivalent
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.flags import merged, words
from sbuv.models.intercomparison.drift import correction_at
from sbuv.schemas import albedo_headers
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.checks import BOUNDS
from sbuv.schemas.conventions import COUNTER_MAX, DAY_MS
from sbuv.schemas.inputs import Scans
from sbuv.schemas.products import Albedos, Calibration, Estimate


def daylit(scans: Scans, settings: CalibrationSettings) -> Bools:
    """Return a mask of the Earth scans that have the sun high enough to get albedos."""
    sunlit = scans.solar_zenith < settings.scans.day_solar_zenith_deg
    return np.asarray((scans.mode == "earth") & sunlit)


def calibrate(
    scans: Scans,
    calibration: Calibration,
    state: CalibrationState,
    settings: CalibrationSettings,
    extra_flags: Sequence[str] = (),
) -> Albedos:
    """Convert the counts of Earth scans to radiance, albedo and drift-corrected albedo.

        I = K_I X1r [C(r) - C0(r)]                                       (1986, Eq. 3)
        A = I / (F / d²)
        corrected A = c(t) A                                             (1987, Eq. 4; 1990, Eq. 3)

    K_I is the preflight radiance per range 1 count, F the solar irradiance at 1 AU, d the sun's
    distance in AU, and c(t) the drift correction. The radiance I is in W/m²/nm/sr and the albedo A
    in 1/sr. Each has shape (scans, channels), and is NaN where no range is usable.

    `state` must be the state that `calibration` was issued from. `extra_flags` are added to every
    scan; `coefficients.state_flags` gives them.
    """
    electronics = electronics_of(calibration, state)
    checked = checked_counts(scans, electronics, settings.ranges)
    counts = range1_equivalent(checked.net, electronics)
    raised = _calibration_flags(scans.time, calibration, settings)
    raised |= _count_flags(scans, checked, counts) | {"late": scans.time < calibration.time}
    radiance = calibration.radiance_per_count * counts
    albedo = radiance / calibration.irradiance * sun_distance_au(scans.time)[:, None] ** 2
    days = (scans.time - calibration.drift_origin) / DAY_MS
    corrected, bounds = albedo * correction_at(calibration.drift, days), BOUNDS["albedo"]
    # Such a value would have the whole scan rejected.
    impossible = (np.fmin(albedo, corrected) < bounds.low) | (
        np.fmax(albedo, corrected) > bounds.high
    )
    if impossible.any():
        albedo[impossible] = corrected[impossible] = np.nan
        raised["impossible_albedo"] = np.asarray(impossible.any(axis=1))
    flags = words(len(scans), raised | dict.fromkeys(extra_flags, True))
    channels = state.preflight.channel_set().shifted(calibration.wavelength_shift_nm)
    albedos = Albedos(
        instrument=scans.instrument,
        time=scans.time,
        latitude=scans.latitude,
        longitude=scans.longitude,
        solar_zenith=scans.solar_zenith,
        calibration=calibration.version,
        wavelengths_nm=channels.wavelengths_nm,
        surface_pressure=np.full(len(scans), np.nan),
        radiance=radiance,
        albedo=albedo,
        corrected=corrected,
        flags=flags if scans.flags is None else merged(flags, scans.flags),
    )
    return albedo_headers.extended(albedos, channels.bandpass_nm)


def _count_flags(scans: Scans, checked: CheckedCounts, counts: Floats) -> dict[str, Bools]:
    """Return a mask of scans for each flag that describes the counts themselves."""
    empty, stuck = np.isnan(counts), scans.range3 == COUNTER_MAX
    by_channel = {
        "saturated": empty & stuck,
        "missing_counts": empty & ~stuck,
        "range_mismatch": checked.mismatched,
        "unverified_counts": checked.unverified,
    }
    return {name: np.asarray(where.any(axis=1)) for name, where in by_channel.items()}


def _calibration_flags(
    time: Ints, calibration: Calibration, settings: CalibrationSettings
) -> dict[str, Bools | bool]:
    """Return a mask of scans for each flag of a missing, preflight or stale coefficient."""
    raised: dict[str, Bools | bool] = {}
    first, last = int(time.min()), int(time.max())

    def flag_age(name: str, times: Iterable[int | None], stale_days: float) -> None:
        as_of_times = set(times)
        if None in as_of_times:
            raised[f"{name}_preflight"] = True
        if in_flight := [as_of for as_of in as_of_times if as_of is not None]:
            early, late = max(in_flight) - stale_days * DAY_MS, min(in_flight) + stale_days * DAY_MS
            if first < early or last > late:
                raised[f"{name}_stale"] = (time < early) | (time > late)

    flag_age("offset", _measurement_times(calibration.offsets[:3]), settings.offsets.stale_days)
    flag_age("x12", _measurement_times([calibration.x12]), settings.ratios.stale_days)
    flag_age("x23", _measurement_times(calibration.x23), settings.ratios.stale_days)
    flag_age("diffuser", [calibration.lamp_time], settings.diffuser.stale_days)
    if calibration.solar_time is not None:
        flag_age("solar", [calibration.solar_time], settings.solar.stale_days)
    raised["no_solar"] = bool(np.isnan(calibration.irradiance).any())
    raised["no_drift_fit"] = calibration.drift_time is None
    return raised


def _measurement_times(estimates: Sequence[Estimate]) -> list[int | None]:
    """Return when each value was measured: None if preflight. Pinned values are skipped."""
    return [one.as_of for one in estimates if one.measured or one.as_of is None]
