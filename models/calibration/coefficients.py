"""All that has been learnt of an instrument, and the versioned calibration that follows from it."""

import hashlib
from dataclasses import dataclass, field, replace

import numpy as np

from sbuv.models.calibration import diffuser, interrange, irradiance, zero_offsets
from sbuv.models.calibration.ranges import Electronics, net_counts
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.intercomparison.drift import coefficient_table
from sbuv.schemas.conventions import CHANNELS, to_datetime
from sbuv.schemas.inputs import Instrument, Scans
from sbuv.schemas.products import Calibration, Drift, Estimate


@dataclass(frozen=True)
class Knowledge:
    """The preflight calibration, and the state of each step that refines it."""

    preflight: Instrument
    offsets: tuple[zero_offsets.Offset, ...] = (zero_offsets.Offset(),) * 4
    x12: interrange.Ratio = field(default_factory=interrange.Ratio)
    x23: interrange.Ratio = field(default_factory=interrange.Ratio)
    solar: irradiance.SolarScans = field(default_factory=irradiance.SolarScans)
    lamp: tuple[diffuser.Reading, ...] = ()
    drift: Drift | None = None

    def offsets_in_force(self) -> tuple[Estimate, ...]:
        preflight = self.preflight.zero_offsets.tolist()
        return tuple(
            offset.estimate or Estimate(value)
            for offset, value in zip(self.offsets, preflight, strict=True)
        )

    def x12_in_force(self) -> Estimate:
        return self.x12.estimates[0] if self.x12.estimates else Estimate(self.preflight.x12)

    def x23_in_force(self) -> tuple[Estimate, ...]:
        return self.x23.estimates or (Estimate(self.preflight.x23),) * CHANNELS

    def electronics(self) -> Electronics:
        return _electronics(self.offsets_in_force(), self.x12_in_force(), self.x23_in_force())


def learn(known: Knowledge, scans: Scans, settings: CalibrationSettings) -> Knowledge:
    """Fold in one period's scans: offsets first, because the ratios and the sun need them."""
    known = replace(known, offsets=zero_offsets.update(known.offsets, scans, settings.offsets))
    net = net_counts(scans, known.electronics(), settings.ranges)
    solar, time, preflight = scans.mode == "solar", int(scans.time[-1]), known.preflight
    return replace(
        known,
        x12=interrange.update_x12(known.x12, net, solar, time, settings.ratios),
        x23=interrange.update_x23(
            known.x23, net, solar, time, preflight.wavelengths_nm, settings.ratios
        ),
        solar=irradiance.update(known.solar, scans, net, preflight.goniometry, settings.solar),
    )


def issue(known: Knowledge, time: int, cause: str, settings: CalibrationSettings) -> Calibration:
    """The calibration to apply from `time` on."""
    preflight = known.preflight
    solar_time = int(known.solar.time[-1]) if len(known.solar.time) else None
    # The diffuser matters as it was when the sun was measured, not as it is now.
    lit = time if solar_time is None else solar_time
    reflectivity = diffuser.reflectivity_at(known.lamp, lit, settings.diffuser)
    lamp_then, lamp_now = diffuser.nearest(known.lamp, lit), diffuser.nearest(known.lamp, time)
    outside, inside = zip(*map(zero_offsets.by_region, known.offsets), strict=True)
    calibration = Calibration(
        instrument=preflight.instrument,
        time=time,
        version="",
        cause=cause,
        offsets=known.offsets_in_force(),
        offsets_inside_anomaly=inside,
        offsets_outside_anomaly=outside,
        x12=known.x12_in_force(),
        x23=known.x23_in_force(),
        radiance_per_count=preflight.radiance_per_count,
        irradiance=irradiance.at_one_au(
            known.solar,
            known.electronics(),
            preflight.irradiance_per_count,
            reflectivity,
            settings.solar,
        ),
        solar_scans=len(known.solar.time),
        solar_time=solar_time,
        diffuser=reflectivity,
        wavelength_shift_nm=lamp_now.shift_nm if lamp_now else np.zeros(CHANNELS),
        lamp_time=lamp_then.time if lamp_then else None,
        drift=coefficient_table(known.drift),
        drift_origin=known.drift.start if known.drift else preflight.start,
        drift_time=known.drift.time if known.drift else None,
    )
    return replace(calibration, version=_version(calibration))


def electronics_of(calibration: Calibration) -> Electronics:
    return _electronics(calibration.offsets, calibration.x12, calibration.x23)


def _electronics(
    offsets: tuple[Estimate, ...], x12: Estimate, x23: tuple[Estimate, ...]
) -> Electronics:
    return Electronics(
        np.array([offset.value for offset in offsets]),
        x12.value,
        np.array([ratio.value for ratio in x23]),
    )


def _version(calibration: Calibration) -> str:
    """The time, and a digest of the coefficients: equal versions give equal products."""
    electronics = electronics_of(calibration)
    applied = np.concatenate(
        [
            electronics.offsets,
            [electronics.x12, calibration.drift_origin],
            electronics.x23,
            calibration.radiance_per_count,
            np.nan_to_num(calibration.irradiance),
            calibration.diffuser,
            calibration.wavelength_shift_nm,
            calibration.drift.ravel(),
        ]
    )
    digest = hashlib.blake2b(applied.astype("<f8").tobytes(), digest_size=4).hexdigest()
    return f"{to_datetime(calibration.time):%Y%m%dT%H%M%SZ}-{digest}"
