"""An instrument's calibration state, and the versioned `Calibration` that is issued from it."""

import hashlib
import math
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from sbuv.models.calibration import diffuser, interrange, irradiance, nonlinearity, zero_offsets
from sbuv.models.calibration.overrides import Pin
from sbuv.models.calibration.ranges import Electronics
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.intercomparison.drift import coefficient_table
from sbuv.models.joint_drift.summary import LocalDrift
from sbuv.models.selfcal import seasons
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import CHANNELS, DAY_MS, OFFSET_NAMES, to_datetime
from sbuv.schemas.copies import replace
from sbuv.schemas.inputs import Instrument
from sbuv.schemas.operations import FAMILIES
from sbuv.schemas.products import Calibration, DriftLine, Estimate, SelfCalibration

PERIODIC = ("scans", "reprocess")
"""The values of `Calibration.cause` for the routine update after each period of scans."""

_DESIGN_RATIO = 100.0  # between neighbouring ranges (1986, section 2)


@dataclass(frozen=True)
class CalibrationState:
    """The preflight calibration, and everything measured in flight that refines it.

    The value in force of a coefficient is an operator's pin if there is one, otherwise the
    in-flight measurement, otherwise the preflight value.
    """

    preflight: Instrument
    offsets: tuple[zero_offsets.Offset, ...] = (zero_offsets.Offset(),) * 4
    """The zero offsets of ranges 1, 2, 3 and the cloud cover radiometer, from dark scans."""
    x12: interrange.Ratio = field(default_factory=interrange.Ratio)
    x23: interrange.Ratio = field(default_factory=interrange.Ratio)
    solar: irradiance.SolarScans = field(default_factory=irradiance.SolarScans)
    lamp: tuple[diffuser.LampReading, ...] = ()
    """The results of the latest stable lamp sequences."""
    drift: DriftLine | None = None
    """The latest fit to the SSBUV flights, if there is one."""
    pins: tuple[Pin, ...] = ()
    """Values fixed by an operator. The measurements are still updated while a pin applies."""
    left_out_lamp: tuple[int, ...] = ()
    """Times of the sequences in `lamp` that an operator has left out."""
    left_out_flights: tuple[str, ...] = ()
    """The flights that `drift` lacks because an operator has left them out."""
    selfcal: tuple[SelfCalibration, ...] = ()
    """Each year's self-calibration. They are applied only if `selfcal.apply` is set."""
    ecal_offsets: tuple[zero_offsets.Offset, ...] = (zero_offsets.Offset(),) * 4
    """The offsets from the electronic calibration (ECAL), used until dark scans give them."""
    ceilings: tuple[float, float] = (math.inf, math.inf)
    """The net counts at which ranges 1 and 2 have been seen to saturate."""
    joint_drift: LocalDrift | None = None
    """The joint fit to this instrument's own evidence, if there is enough for one."""

    def offsets_in_force(self) -> tuple[Estimate, ...]:
        """Return C0 of ranges 1, 2, 3 and the cloud cover radiometer, in counts.

        The order of preference is a pin, dark scans, ECAL, and the preflight value.
        """
        preflight = self.preflight.zero_offsets.tolist()
        sources = zip(OFFSET_NAMES, self.offsets, self.ecal_offsets, preflight, strict=True)
        return tuple(
            self._pinned(f"offset_{name}") or dark.estimate or ecal.estimate or Estimate(value)
            for name, dark, ecal, value in sources
        )

    def uses_ecal_offsets(self) -> bool:
        """Return whether the offset in force on any of the three ranges comes from ECAL."""
        sources = zip(OFFSET_NAMES[:3], self.offsets, self.ecal_offsets, strict=False)
        return any(
            ecal.estimate and not dark.estimate and not self._pinned(f"offset_{name}")
            for name, dark, ecal in sources
        )

    def x12_in_force(self) -> Estimate:
        """Return X12: the pinned value, else the measured one, else the preflight one."""
        return self._pinned("x12") or (*self.x12.estimates, Estimate(self.preflight.x12))[0]

    def x23_in_force(self) -> tuple[Estimate, ...]:
        """Return X23 of each channel: pinned, else measured, else the preflight value."""
        measured = self.x23.estimates or (Estimate(self.preflight.x23),) * CHANNELS
        if not self.pins:
            return measured
        return tuple(self._pinned(f"x23_{n}") or ratio for n, ratio in enumerate(measured, 1))

    def electronics(self) -> Electronics:
        """Return the offsets, ratios, nonlinearity and saturation ceilings in force.

        An instrument without an instrument file has no preflight ratios. The design value of 100 is
        then used to choose between ranges, until the ratios have been measured.
        """
        values = _electronics(self.offsets_in_force(), self.x12_in_force(), self.x23_in_force())
        return Electronics(
            values.offsets,
            _DESIGN_RATIO if math.isnan(values.x12) else values.x12,
            np.where(np.isnan(values.x23), _DESIGN_RATIO, values.x23),
            self.preflight.nonlinearity,
            self.ceilings,
        )

    def with_pins(self, family: str, measured: Floats) -> Floats:
        """Return `measured`, shape (channels,), with the pinned channels replaced.

        `family` is the part of a coefficient's name before the channel, such as "diffuser".
        """
        if not self.pins:
            return measured
        pinned = {pin.name: pin.value for pin in self.pins}
        return np.array([pinned.get(f"{family}_{n}", value) for n, value in enumerate(measured, 1)])

    def _pinned(self, name: str) -> Estimate | None:
        pins = (Estimate(pin.value, as_of=pin.since) for pin in self.pins if pin.name == name)
        return next(pins, None)


def issue(
    state: CalibrationState, time: int, cause: str, settings: CalibrationSettings
) -> Calibration:
    """Compute the calibration to apply from `time` on, and give it a version.

    The irradiance (1986, Eq. 8) is evaluated here, from the stored solar counts and the ratios and
    diffuser reflectivity in force. `cause` records what prompted the new calibration.
    """
    preflight = state.preflight
    solar_time = int(state.solar.time[-1]) if len(state.solar.time) else None
    # The diffuser matters as it was when the sun was measured, not as it is now.
    diffuser_time = time if solar_time is None else solar_time
    lamp = tuple(reading for reading in state.lamp if reading.time not in state.left_out_lamp)
    reflectivity = state.with_pins(
        "diffuser", diffuser.reflectivity_at(lamp, diffuser_time, settings.diffuser)
    )
    lamp_then, lamp_now = diffuser.nearest(lamp, diffuser_time), diffuser.nearest(lamp, time)
    outside, inside = zip(*map(zero_offsets.by_region, state.offsets), strict=True)
    origin = state.drift.start if state.drift else preflight.start
    drift_time = state.drift.time if state.drift and state.drift.channels else None
    corrections = coefficient_table(state.drift)
    if settings.selfcal.apply and state.selfcal:
        corrections = seasons.corrections(state.selfcal, state.drift, origin)
        drift_time = state.selfcal[-1].time if drift_time is None else drift_time
    elif joint := _joint_in_force(state, settings):
        corrections, drift_time = joint.coefficients(origin), joint.time
    calibration = Calibration(
        instrument=preflight.instrument,
        time=time,
        version="",
        cause=cause,
        offsets=state.offsets_in_force(),
        offsets_inside_anomaly=inside,
        offsets_outside_anomaly=outside,
        x12=state.x12_in_force(),
        x23=state.x23_in_force(),
        radiance_per_count=preflight.radiance_per_count,
        irradiance=irradiance.at_one_au(
            state.solar,
            state.electronics(),
            preflight.irradiance_per_count,
            reflectivity,
            settings.solar,
        ),
        solar_scans=len(state.solar.time),
        solar_time=solar_time,
        diffuser=reflectivity,
        wavelength_shift_nm=state.with_pins(
            "shift_nm", lamp_now.shift_nm if lamp_now else np.zeros(CHANNELS)
        ),
        lamp_time=lamp_then.time if lamp_then else None,
        drift=corrections,
        drift_origin=origin,
        drift_time=drift_time,
    )
    return replace(calibration, version=_version(calibration, state))


def state_flags(state: CalibrationState, time: int, settings: CalibrationSettings) -> list[str]:
    """Return the flags for a scan at `time` that cannot be read from its `Calibration`.

    They show an operator's override, offsets from ECAL, and the kind of drift correction.
    """
    parts = {pin.name.partition("_")[0] for pin in state.pins}
    reach = settings.diffuser.stale_days * DAY_MS
    if any(abs(left_out - time) <= reach for left_out in state.left_out_lamp):
        parts.add("lamp")
    if state.left_out_flights:
        parts.add("drift")
    flags = [f"{part}_override" for part in sorted(parts)]
    flags += ["offset_from_ecal"] * state.uses_ecal_offsets()
    if (joint := _joint_in_force(state, settings)) and not joint.has_reference:
        flags.append("drift_relative")
    return flags + ["selfcal"] * bool(settings.selfcal.apply and state.selfcal)


def _joint_in_force(state: CalibrationState, settings: CalibrationSettings) -> LocalDrift | None:
    """Return the joint fit, unless there is none or the settings choose one of the papers' fits."""
    by_selfcal = settings.selfcal.apply and state.selfcal
    return state.joint_drift if settings.joint_drift.apply and not by_selfcal else None


def values(calibration: Calibration) -> dict[str, float]:
    """Return the value of each coefficient that can be pinned, by its name."""
    electronics = _electronics(calibration.offsets, calibration.x12, calibration.x23)
    spectra = electronics.x23, calibration.diffuser, calibration.wavelength_shift_nm
    numbers = np.concatenate([electronics.offsets, [electronics.x12], *spectra]).tolist()
    return dict(zip(chain(*FAMILIES.values()), numbers, strict=True))


def electronics_of(calibration: Calibration, state: CalibrationState) -> Electronics:
    """Return the electronics coefficients that a calibration applies.

    `state` is the state that the calibration was issued from. It supplies the nonlinearity table
    and the saturation ceilings, which the `Calibration` record does not hold.
    """
    values = _electronics(calibration.offsets, calibration.x12, calibration.x23)
    return replace(values, nonlinearity=state.preflight.nonlinearity, ceilings=state.ceilings)


def _electronics(
    offsets: tuple[Estimate, ...], x12: Estimate, x23: tuple[Estimate, ...]
) -> Electronics:
    return Electronics(
        np.array([offset.value for offset in offsets]),
        x12.value,
        np.array([ratio.value for ratio in x23]),
    )


def _version(calibration: Calibration, state: CalibrationState) -> str:
    """Return the time and a hash of the coefficients. Equal versions give equal products."""
    electronics, channels = electronics_of(calibration, state), state.preflight.channel_set()
    positions = state.preflight.grating_positions
    applied = np.concatenate(
        [
            electronics.offsets,
            [electronics.x12, calibration.drift_origin],
            electronics.x23,
            calibration.radiance_per_count,
            np.fmax(calibration.irradiance, 0),
            calibration.diffuser,
            calibration.wavelength_shift_nm,
            calibration.drift.ravel(),
            nonlinearity.as_numbers(electronics.nonlinearity),
            [ceiling for ceiling in electronics.ceilings if ceiling < math.inf],
            [] if channels == NOMINAL else [*channels.wavelengths_nm, channels.bandpass_nm],
            [] if positions is None else np.nan_to_num(positions, nan=math.inf),
        ]
    )
    digest = hashlib.blake2b(applied.astype("<f8").tobytes(), digest_size=4).hexdigest()
    return f"{to_datetime(calibration.time):%Y%m%dT%H%M%SZ}-{digest}"
