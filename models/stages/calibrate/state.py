"""The state of the calibrate stage, which Redis holds."""

from dataclasses import dataclass, field

from sbuv.models.alerts.hardware import HardwareHistory
from sbuv.models.alerts.missing_data import HoursWithoutData
from sbuv.models.calibration.coefficients import CalibrationState
from sbuv.models.calibration.screening import MechanismState
from sbuv.models.calibration.step_detection import StepDetector
from sbuv.models.duplicates import SeenRecords
from sbuv.models.intercomparison.coincidences import CandidateScans
from sbuv.models.intercomparison.flights import Comparison, Flight
from sbuv.models.joint_drift.monthly_means import MonthSums
from sbuv.models.joint_drift.tropics import Spectrum
from sbuv.models.ozone.events import History
from sbuv.models.selfcal.averages import Sums
from sbuv.models.selfcal.seasons import Season
from sbuv.schemas.aerosol import AerosolRecord
from sbuv.schemas.drift import DriftEvidence
from sbuv.schemas.inputs import Instrument, Scans
from sbuv.schemas.operations import AlertStatus, Override
from sbuv.schemas.products import Calibration, Housekeeping


@dataclass(frozen=True)
class SolsticeSeason:
    """The latest season of the self-calibration."""

    time: int
    """The time of the solstice."""
    sums: Sums = field(default_factory=Sums)
    changed: bool = False
    """Whether scans have been added since the season was last solved."""


@dataclass(frozen=True)
class OpenDay:
    """The sums of a day that has not been screened yet."""

    sums: MonthSums = field(default_factory=MonthSums)
    season: Sums = field(default_factory=Sums)


@dataclass(frozen=True)
class DailySpectra:
    """The latest days of the tropics, which are tested for a step of the calibration."""

    days: tuple[Spectrum, ...] = ()
    """The closed days since the last gap."""
    scatters: tuple[float, ...] = ()
    """The recent changes from day to day, against the assumed noise."""


@dataclass(frozen=True)
class InstrumentState:
    """Everything kept about one instrument. Every part has a bounded size."""

    calibration_state: CalibrationState
    """The preflight values and in-flight measurements from which calibrations are issued."""
    calibration: Calibration
    """The calibration version that is in force."""
    now: int | None = None
    """The time of the scan that arrived last."""
    period: Scans | None = None
    """The scans of the open update period, which `calibration_state` does not include yet."""
    awaiting_sun: dict[int, Scans] = field(default_factory=dict)
    """Daylit scans by period, held until there is a solar irradiance."""
    seen_scans: dict[int, SeenRecords] = field(default_factory=dict)
    """The scans already received, by UTC day, so that repeats can be dropped."""
    seen_lamp: SeenRecords = field(default_factory=SeenRecords)
    seen_requests: tuple[str, ...] = ()
    """The ids of the latest `Close` requests."""
    recent_scans: dict[int, CandidateScans] = field(default_factory=dict)
    """Low-latitude albedos by UTC day, for matching with SSBUV."""
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    """The coincidences with each SSBUV flight, by the flight's name."""
    firing: tuple[AlertStatus, ...] = ()
    step_detectors: dict[str, StepDetector] = field(default_factory=dict)
    """The recent level of each quantity that is tested for steps."""
    hours_without_data: HoursWithoutData = field(default_factory=HoursWithoutData)
    overrides: tuple[Override, ...] = ()
    """The operators' overrides, in the order in which they were given."""
    solstice: SolsticeSeason | None = None
    seasons: tuple[Season, ...] = ()
    """The self-calibration seasons that have been solved, in time order."""
    lamp_now: int | None = None
    """The time of the latest lamp sequence."""
    unconfirmed_time: int | None = None
    """The time of the last scan or lamp sequence, if it is far ahead and not yet confirmed."""
    live: bool = False
    """Whether more scans are expected: there have been some since the last `Close`."""
    scans: int = 0
    """The number of scans received, without repeats."""
    mechanisms: MechanismState = field(default_factory=MechanismState)
    hardware: HardwareHistory = field(default_factory=HardwareHistory)
    housekeeping: Housekeeping | None = None
    """The latest housekeeping. A value that it lacked is filled with the last one received."""
    monthly_sums: dict[int, MonthSums] = field(default_factory=dict)
    """The albedos over the tropics and the ice in the latest months, counted from January 1970."""
    evidence: dict[str, DriftEvidence] = field(default_factory=dict)
    """The evidence of drift that has been published, by its label."""
    has_all_evidence: bool = False
    """Whether the flights and seasons stored by an earlier release have been made into evidence."""
    seen_albedos: dict[int, SeenRecords] = field(default_factory=dict)
    """The input albedos already received, by UTC day. Several may share a time."""
    albedo_scans: int = 0
    """How many of `scans` came as albedos."""
    latest_albedo: int | None = None
    """The greatest time among them."""
    daily_spectra: DailySpectra = field(default_factory=DailySpectra)
    open_days: dict[int, OpenDay] = field(default_factory=dict)
    """The present day, and any late one, counted from 1970."""
    events: History = field(default_factory=History)

    @property
    def has_counts(self) -> bool:
        """Whether any raw scan has been received."""
        return self.scans > self.albedo_scans

    @property
    def calibrates_counts(self) -> bool:
        """Whether its raw scans give albedos."""
        return self.has_counts and self.calibration_state.preflight.has_constants

    @property
    def latest(self) -> int:
        """The time of the last scan or calibration. A new calibration is dated no earlier."""
        return self.calibration.time if self.now is None else max(self.now, self.calibration.time)


@dataclass(frozen=True)
class CalibrateState:
    """The state of one journal partition: its instruments, and the SSBUV flights."""

    instruments: dict[str, InstrumentState] = field(default_factory=dict)
    """The state of each instrument, by name."""
    flights: dict[str, Flight] = field(default_factory=dict)
    """Each flight, by name. They are shared, so that an instrument defined later finds them."""
    short_files: dict[str, Instrument] = field(default_factory=dict)
    """The short instrument files whose names have had no data. Those of flights never will."""
    aerosol: dict[int, AerosolRecord] = field(default_factory=dict)
    """The aerosol record, by month."""
