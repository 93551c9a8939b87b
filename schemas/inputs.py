"""Records that enter the stream. The `.avsc` file of the same name documents each field."""

from dataclasses import dataclass
from typing import Literal

from sbuv.schemas.arrays import Floats, Ints, Texts
from sbuv.schemas.granules import Granule
from sbuv.schemas.operations import Command


@dataclass(frozen=True)
class Grating:
    a: float
    alpha: float
    beta: float


@dataclass(frozen=True)
class Diffuser:
    lines_nm: Floats
    reflectivity: Floats


@dataclass(frozen=True)
class Goniometry:
    zenith_deg: Floats
    azimuth_deg: Floats
    factor: Floats


@dataclass(frozen=True)
class Instrument:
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


@dataclass(frozen=True)
class Scans(Granule):
    instrument: str
    mode: Texts
    diffuser_zenith: Floats
    diffuser_azimuth: Floats
    range1: Ints
    range2: Ints
    range3: Ints
    ccr: Ints


@dataclass(frozen=True)
class Sweep:
    view: Literal["lamp", "diffuser"]
    positions: Floats
    ranges: Ints
    counts: Floats


@dataclass(frozen=True)
class LampSequence:
    instrument: str
    time: int
    sweeps: tuple[Sweep, ...]


@dataclass(frozen=True)
class SsbuvScans(Granule):
    flight: str
    albedo: Floats


@dataclass(frozen=True)
class FlightEnd:
    flight: str
    time: int


@dataclass(frozen=True)
class Close:
    instrument: str
    time: int
    request: str


Input = Instrument | Scans | LampSequence | SsbuvScans | FlightEnd | Close | Command
