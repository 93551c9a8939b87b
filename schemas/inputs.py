"""Records that enter the stream. The `.avsc` file of the same name documents each field."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from sbuv.schemas.aerosol import AerosolRecord
from sbuv.schemas.arrays import Bools, Floats, Ints, Texts
from sbuv.schemas.channels import NOMINAL, ChannelSet
from sbuv.schemas.conventions import CHANNELS
from sbuv.schemas.granules import Granule
from sbuv.schemas.operations import Command


@dataclass(frozen=True)
class Grating:
    """The constants of the grating equation: wavelength = a sin(alpha (position + beta))."""

    a: float
    alpha: float
    beta: float


@dataclass(frozen=True)
class Diffuser:
    """The diffuser plate's reflectivity at each mercury line, as measured before launch."""

    lines_nm: Floats
    reflectivity: Floats


@dataclass(frozen=True)
class Goniometry:
    """The diffuser's angular response. `factor` has shape (zenith angles, azimuths)."""

    zenith_deg: Floats
    azimuth_deg: Floats
    factor: Floats


@dataclass(frozen=True)
class Nonlinearity:
    """For each gain range, the factor that turns a measured net count into the true one."""

    net_counts: Floats
    range1: Floats
    range2: Floats
    range3: Floats


@dataclass(frozen=True)
class Instrument:
    """The preflight calibration of one instrument, or only its wavelengths and bandpass."""

    instrument: str
    start: int
    wavelengths_nm: Floats
    radiance_per_count: Floats
    irradiance_per_count: Floats
    zero_offsets: Floats
    x12: float
    x23: float
    grating: Grating
    diffuser: Diffuser
    goniometry: Goniometry
    nonlinearity: Nonlinearity | None = None
    grating_positions: Floats | None = None
    bandpass_nm: float | None = None
    steps: tuple[int, ...] = ()

    @classmethod
    def without_constants(cls, name: str, start: int, channels: ChannelSet | None) -> Self:
        """Return the record of a short instrument file, in which every constant is NaN.

        Without `channels` it stands for an instrument that has no file at all.
        """
        return cls(
            instrument=name,
            start=start,
            wavelengths_nm=(channels or NOMINAL).centres,
            radiance_per_count=np.full(CHANNELS, np.nan),
            irradiance_per_count=np.full(CHANNELS, np.nan),
            zero_offsets=np.full(4, np.nan),
            x12=math.nan,
            x23=math.nan,
            grating=Grating(math.nan, math.nan, math.nan),
            diffuser=Diffuser(np.zeros(0), np.zeros(0)),
            goniometry=Goniometry(np.arange(2.0), np.arange(2.0), np.full((2, 2), np.nan)),
            bandpass_nm=channels.bandpass_nm if channels else None,
        )

    @property
    def has_constants(self) -> bool:
        """Whether it can turn counts into albedos."""
        return not math.isnan(self.x12)

    @property
    def is_short(self) -> bool:
        """Whether it states only the wavelengths and the bandpass."""
        return self.bandpass_nm is not None and not self.has_constants

    @property
    def has_file(self) -> bool:
        """Whether it came from an instrument file of either form."""
        return self.has_constants or self.is_short

    def channel_set(self) -> ChannelSet:
        """Return its wavelengths and bandpass, without any shift in orbit."""
        return ChannelSet.of(self.wavelengths_nm.tolist(), self.bandpass_nm)


@dataclass(frozen=True)
class Scans(Granule):
    """A granule of raw counts in discrete mode, from Earth, solar and dark scans.

    `range1`, `range2` and `range3` have shape (scans, 12). A count that was not received is
    `MISSING_COUNT`.
    """

    instrument: str
    mode: Texts
    diffuser_zenith: Floats
    diffuser_azimuth: Floats
    range1: Ints
    range2: Ints
    range3: Ints
    ccr: Ints
    grating: Floats | None = None
    locked: Floats | None = None
    short1: Floats | None = None
    short2: Floats | None = None
    short3: Floats | None = None
    monitors: Floats | None = None
    ecal: Floats | None = None
    minor_frames: Floats | None = None
    flags: Texts | None = None

    def from_telemetry(self) -> Bools:
        """Return a mask of the scans that were decoded from NOAA's broadcast."""
        if self.minor_frames is None:
            return np.zeros(len(self), dtype=bool)
        return np.asarray(self.minor_frames > 0)


COUNTERS = ("range1", "range2", "range3", "ccr")
OPTIONAL_COLUMNS = (
    *("grating", "locked", "short1", "short2", "short3"),
    *("monitors", "ecal", "minor_frames", "flags"),
)
"""The fields of `Scans` that may be None. They came with version 2 of its schema."""


@dataclass(frozen=True)
class InputAlbedos(Granule):
    """A granule of albedos that were calibrated elsewhere, as an archive gives them.

    `albedo` and `corrected` have shape (scans, 12). A scan whose `corrected` is NaN in every
    channel brings no correction.
    """

    instrument: str
    wavelengths_nm: tuple[float, ...]
    surface_pressure: Floats
    cloud_pressure: Floats
    albedo: Floats
    corrected: Floats
    flags: Texts


@dataclass(frozen=True)
class Sweep:
    """One pass of the grating over the mercury lamp, seen directly or off the diffuser."""

    view: Literal["lamp", "diffuser"]
    positions: Floats
    ranges: Ints
    counts: Floats


@dataclass(frozen=True)
class LampSequence:
    """The sweeps of one onboard calibration with the mercury lamp."""

    instrument: str
    time: int
    sweeps: tuple[Sweep, ...]


@dataclass(frozen=True)
class SsbuvScans(Granule):
    """A granule of albedos from SSBUV, the reference instrument on the Space Shuttle."""

    flight: str
    albedo: Floats
    wavelengths_nm: tuple[float, ...] = ()
    bandpass_nm: float | None = None

    def channel_set(self) -> ChannelSet:
        """Return the flight's wavelengths and bandpass, which are nominal unless it states them."""
        return ChannelSet.of(self.wavelengths_nm, self.bandpass_nm)


@dataclass(frozen=True)
class FlightEnd:
    """A notice that an SSBUV flight has no more scans."""

    flight: str
    time: int


@dataclass(frozen=True)
class Close:
    """A request to finish an instrument's open update period, flights and maps, as its data end."""

    instrument: str
    time: int
    request: str


Input = (
    Instrument
    | Scans
    | InputAlbedos
    | LampSequence
    | SsbuvScans
    | FlightEnd
    | AerosolRecord
    | Close
    | Command
)
