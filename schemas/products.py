"""Records that the stream makes. The `.avsc` file of the same name documents each field."""

from dataclasses import dataclass, fields
from typing import Any, Literal, TypeVar

import numpy as np

from sbuv.schemas.arrays import Bools, Floats, Ints, Singles, Texts
from sbuv.schemas.channels import ChannelSet
from sbuv.schemas.conventions import EXTERNAL, column_names, iso
from sbuv.schemas.drift import DriftEvidence, JointDrift
from sbuv.schemas.granules import Granule
from sbuv.schemas.inputs import Grating
from sbuv.schemas.operations import AlertStatus, Revision

Hemisphere = Literal["north", "south"]


@dataclass(frozen=True)
class Estimate:
    """A coefficient with its standard error, its number of samples and the time of its data."""

    value: float
    std_error: float = float("nan")
    points: int = 0
    as_of: int | None = None

    @property
    def measured(self) -> bool:
        """Whether the value was measured in flight. A preflight or pinned value was not."""
        return self.points > 0


@dataclass(frozen=True)
class Calibration:
    """Every coefficient that turns counts into albedos, in force until the next version."""

    instrument: str
    time: int
    version: str
    cause: str
    offsets: tuple[Estimate, ...]
    offsets_inside_anomaly: tuple[Estimate, ...]
    offsets_outside_anomaly: tuple[Estimate, ...]
    x12: Estimate
    x23: tuple[Estimate, ...]
    radiance_per_count: Floats
    irradiance: Floats
    solar_scans: int
    solar_time: int | None
    diffuser: Floats
    wavelength_shift_nm: Floats
    lamp_time: int | None
    drift: Floats
    drift_origin: int
    drift_time: int | None


@dataclass(frozen=True)
class RatioCell:
    """The mean interrange ratio for one view, channel and band of count rate."""

    ratio: str
    view: str
    channel: int
    counts_from: int
    value: float
    std_error: float
    points: int


@dataclass(frozen=True)
class RatioTable:
    """The measured interrange ratios by view, channel and count rate, published once a day."""

    instrument: str
    time: int
    cells: tuple[RatioCell, ...]


@dataclass(frozen=True)
class LampCheck:
    """The stability, diffuser reflectivity and wavelength shifts that a lamp sequence gave."""

    instrument: str
    time: int
    calibration: str
    stable: bool
    wavelength_nm: Floats
    lamp_max_min: Floats
    diffuser_max_min: Floats
    reflectivity: Floats
    shift_nm: Floats
    measured_shift_nm: Floats
    grating: Grating | None


@dataclass(frozen=True)
class Albedos(Granule):
    """A granule of calibrated daylit Earth scans.

    `radiance`, `albedo` and `corrected` have shape (scans, 12). `corrected` is the albedo times the
    drift correction.
    """

    instrument: str
    calibration: str
    wavelengths_nm: tuple[float, ...]
    surface_pressure: Floats
    radiance: Floats
    albedo: Floats
    corrected: Floats
    flags: Texts
    end_of_data: bool = False

    def channel_set(self) -> ChannelSet:
        """Return the wavelengths and the bandpass, which are nominal where they are not known."""
        return ChannelSet.of(self.wavelengths_nm)


@dataclass(frozen=True)
class FlightFactor:
    """The mean and spread of SSBUV's albedo over SBUV/2's, for each channel from 1 up."""

    time: int
    mean: Floats
    std_dev: Floats
    coincidences: Ints


@dataclass(frozen=True)
class Coincidence:
    """One SSBUV scan matched with the nearest SBUV/2 scan, and the ratio of their albedos."""

    time: int
    scan_time: int
    distance_km: float
    ratio: Floats
    adjustment: str


@dataclass(frozen=True)
class FlightCorrection:
    """One flight's correction factor for one instrument: a running value, or the final one."""

    instrument: str
    time: int
    flight: str
    final: bool
    factor: FlightFactor
    daily: tuple[FlightFactor, ...] = ()
    coincidence: Coincidence | None = None


@dataclass(frozen=True)
class ChannelDrift:
    """One channel's drift coefficients c0, c1 and c2, with their 3 × 3 covariance."""

    channel: int
    model: str
    coefficients: Floats
    covariance: Floats


@dataclass(frozen=True)
class DriftLine:
    """The papers' line through the flights' factors: c(t) = c0 + c1 t + c2 t², t in days."""

    instrument: str
    time: int
    start: int
    flights: tuple[str, ...]
    left_out: tuple[str, ...]
    channels: tuple[ChannelDrift, ...]


@dataclass(frozen=True)
class Ozone(Granule):
    """A granule of total ozone, reflectivity and mass mixing ratios, with their errors."""

    instrument: str
    calibration: str
    total_ozone: Floats
    reflectivity: Floats
    mmr: Floats
    total_ozone_error: Floats
    reflectivity_error: Floats
    mmr_error: Floats
    pair_total: Floats
    pair_total_error: Floats
    flags: Texts
    end_of_data: bool = False


@dataclass(frozen=True)
class OzoneScenes(Granule):
    """The cloud and ground that the retrieval used, for each scan of an `Ozone` granule."""

    instrument: str
    cloud_fraction: Floats
    cloud_pressure: Floats
    surface_pressure: Floats


@dataclass(frozen=True)
class Residuals(Granule):
    """What the retrieval leaves unexplained, for each scan of an `Ozone` granule."""

    instrument: str
    residual: Floats
    prior_residual: Floats
    aerosol_index: Floats
    sulphur_dioxide: Floats


@dataclass(frozen=True)
class Field:
    """The maps of one quantity in an analysis, or the reason why there are none."""

    name: str
    observations: int
    tossed: int
    rms_fit_percent: float
    values: Floats
    values_oi: Floats
    error_oi: Floats
    valid: Bools
    reason: str = ""


@dataclass(frozen=True)
class Analysis:
    """The ozone maps of one hemisphere for one 48-hour window."""

    instrument: str
    time: int
    end: int
    hemisphere: Hemisphere
    revision: int
    calibrations: tuple[str, ...]
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class DailyField:
    """The global map of one quantity. Its arrays have shape (latitudes, longitudes)."""

    name: str
    observations: int
    values: Singles
    error: Singles
    valid: Bools


@dataclass(frozen=True)
class DailyMap:
    """The global ozone maps of one date, with each place at its own local noon."""

    instrument: str
    time: int
    revision: int
    calibrations: tuple[str, ...]
    latitude: Floats
    longitude: Floats
    fields: tuple[DailyField, ...]


@dataclass(frozen=True)
class OzoneHole:
    """One hemisphere's ozone hole in a daily map. It has no figures if too little is observed."""

    instrument: str
    time: int
    hemisphere: Hemisphere
    revision: int
    observed_percent: float
    area_million_km2: float | None = None
    minimum: float | None = None
    mass_deficit_mt: float | None = None
    cap_mean: float | None = None
    area_million_km2_error: float | None = None
    minimum_error: float | None = None
    mass_deficit_mt_error: float | None = None
    cap_mean_error: float | None = None
    polar_night_percent: float | None = None
    unobserved_percent: float | None = None


@dataclass(frozen=True)
class ZonalMeans:
    """One UTC day's means of albedos or ozone, in 5° zones of latitude."""

    instrument: str
    time: int
    source: str
    revision: int
    calibrations: tuple[str, ...]
    quantities: tuple[str, ...]
    latitude: Floats
    scans: Ints
    mean: Floats


@dataclass(frozen=True)
class SelfCalibration:
    """The drift since the reference years, found from the instrument's own albedos."""

    instrument: str
    time: int
    reference_time: int
    relative: Floats
    relative_error: Floats
    slope_per_nm: float
    slope_error: float
    anchor: str
    anchor_response: Floats
    drift: Floats
    drift_error: Floats
    ssbuv: Floats
    ssbuv_error: Floats
    lamp: Floats


@dataclass(frozen=True)
class Housekeeping:
    """The temperatures, voltages, currents and ECAL counts of one scan of telemetry."""

    instrument: str
    time: int
    latitude: float
    longitude: float
    solar_zenith: float
    mode: str
    minor_frames: int
    monitors: dict[str, float]
    ecal: dict[str, float]


@dataclass(frozen=True)
class Alert:
    """The firing or the resolution of an alert. `AlertStatus` also has its values."""

    instrument: str
    time: int
    kind: str
    subject: str
    since: int
    severity: str
    state: str
    message: str


@dataclass(frozen=True)
class Rejection:
    """A record that could not be used, with where it came from and why."""

    instrument: str
    time: int | None
    source: str
    line: int | None
    reason: str
    payload: bytes = b""

    def __str__(self) -> str:
        if self.line is not None:
            return f"{self.source}, line {self.line}: {self.reason}"
        when = "" if self.time is None else f", {self.instrument} at {iso(self.time)}"
        return f"{self.source}{when}: {self.reason}"


Product = (
    Calibration
    | RatioTable
    | LampCheck
    | Albedos
    | FlightCorrection
    | DriftLine
    | Ozone
    | Analysis
    | DailyMap
    | OzoneHole
    | ZonalMeans
    | SelfCalibration
    | DriftEvidence
    | JointDrift
    | OzoneScenes
    | Residuals
    | Housekeeping
    | Alert
    | AlertStatus
    | Revision
    | Rejection
)

# These three were released under the shorter names, which their schemas keep.
Factor = FlightFactor
Correction = FlightCorrection
Drift = DriftLine
_SCHEMA_NAMES = {FlightFactor: "Factor", FlightCorrection: "Correction", DriftLine: "Drift"}

Scanned = TypeVar("Scanned", Albedos, Ozone)


def granule(kind: type[Scanned], time: Ints, **known: Any) -> Scanned:
    """Return a granule with the given fields, and missing values in its other arrays.

    Its calibration version is `external`, unless one is given.
    """
    values: dict[str, Any] = {"time": time, "calibration": EXTERNAL}
    for field in fields(kind):
        if field.type == Floats:
            width = len(column_names(field.name))
            values[field.name] = np.full((len(time), width) if width > 1 else len(time), np.nan)
    values["flags"] = np.full(len(time), "", dtype=object)
    if kind is Albedos:
        values["wavelengths_nm"] = ()
    return kind(**values | known)


def end_of_data(kind: type[Scanned], instrument: str, calibration: str) -> Scanned:
    """Return the empty granule that tells the next stage to publish what it still has open."""
    no_scans = np.zeros(0, np.int64)
    return granule(kind, no_scans, instrument=instrument, calibration=calibration, end_of_data=True)


def schema_name(kind: type) -> str:
    """Return a record class's name in Avro, on the topics and in stored files."""
    return _SCHEMA_NAMES.get(kind, kind.__name__)


def published_type(record: object) -> type:
    """Return the type as which a record is published. Albedos may have more than their schema."""
    return Albedos if isinstance(record, Albedos) else type(record)


def mapped_fields(analysis: Analysis) -> list[Field]:
    """Return the fields of an analysis that have a map. The others give the reason for none."""
    return [field for field in analysis.fields if field.values.size]
