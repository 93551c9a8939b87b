"""What to simulate: the schedule, the drift, and the faults to plant."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS


class DriftForm(StrEnum):
    """The two shapes of drift in the 1987 report."""

    LINEAR = "linear"
    EXPONENTIAL = "exponential"


class FaultKind(StrEnum):
    """The faults that can be planted, each with the meaning of its size."""

    LAMP = "lamp"
    """The first sequence from that day is unstable; the size is its flicker in percent."""
    OFFSET = "offset"
    """Range 2's zero offset steps by this many counts."""
    X23 = "x23"
    """The photomultiplier's gain, and so X23, steps by this percentage."""
    WAVELENGTH = "wavelength"
    """Every wavelength shifts by this many nm."""
    DIFFUSER = "diffuser"
    """The diffuser's reflectivity steps by this percentage."""
    FLIGHT = "flight"
    """The first flight from that day has this further bias, in percent."""
    GAP = "gap"
    """No scans for this many days."""
    SOLAR = "solar"
    """No solar scans for this many days."""
    OVERLAP = "overlap"
    """For this many days, no Earth scan has both range 2 and range 3 in use."""
    GRATING = "grating"
    """In telemetry, channels 11 and 12 stop short by this many steps, and do not lock."""
    CHOPPER = "chopper"
    """In telemetry, the chopper is dead for this many days."""
    ECAL = "ecal"
    """In telemetry, the electronic calibration's steps change by this percentage."""
    CHANNEL = "channel"
    """The channel of this number sees no light of the Earth."""
    STEP = "step"
    """The albedos step by this percentage in channel 1, and by half of it in channel 12."""
    AEROSOL = "aerosol"
    """A tropical volcano erupts, and its layer reaches this optical depth."""
    SULPHUR_DIOXIDE = "sulphur_dioxide"
    """For three days a plume of this many DU lies over the tropics."""


DEFAULT_SIZES = {
    FaultKind.LAMP: 10.0,
    FaultKind.OFFSET: 8.0,
    FaultKind.X23: -2.5,
    FaultKind.WAVELENGTH: 0.15,
    FaultKind.DIFFUSER: -3.0,
    FaultKind.FLIGHT: 6.0,
    FaultKind.GAP: 0.5,
    FaultKind.SOLAR: 5.0,
    FaultKind.OVERLAP: 10.0,
    FaultKind.GRATING: 20.0,
    FaultKind.CHOPPER: 1.0,
    FaultKind.ECAL: 2.0,
    FaultKind.CHANNEL: 6.0,
    FaultKind.STEP: 2.5,
    FaultKind.AEROSOL: 0.2,
    FaultKind.SULPHUR_DIOXIDE: 30.0,
}
TELEMETRY_FAULTS = (FaultKind.GRATING, FaultKind.CHOPPER, FaultKind.ECAL)


@dataclass(frozen=True)
class Fault:
    """A fault that begins on a day counted from the mission's start."""

    kind: FaultKind
    day: float
    size: float


@dataclass(frozen=True)
class Mission:
    """Everything that decides a simulated mission, including the seed of its noise."""

    instrument: str = "sim-1"
    start: int = 599_702_400_000
    """1989-01-02, the first day of an analysis window."""
    days: int = 730
    every_days: int = 104
    """The mission is thinned: a stretch of scans begins this often."""
    stretch_days: int = 2
    lamp_every_days: int = 7
    flights: int = 4
    drift_form: DriftForm = DriftForm.LINEAR
    drift: float = 0.02
    """At channel 1: a year's drift if linear, the final drift if exponential."""
    drift_time_constant_days: float = 182.0
    nonlinearity: float = 1.0
    """Scales how X23 depends on count rate and view. 1 is what the 1986 paper found."""
    ozone_trend: float = 0.0
    """A decade's relative change of all the ozone, counted from 1990 so that missions agree."""
    flight_name: str = "flight"
    faults: tuple[Fault, ...] = ()
    seed: int = 0
    nonlinearity_table: bool = False
    """Whether the instrument file gives the nonlinearity, so that it is corrected."""
    passes: int = 0
    """If any, Earth views come only as this many recordings of the broadcast a day."""
    bit_errors: float = 0.0
    """The share of those recordings' bits that are wrong."""
    orbit_drift_minutes: float = 0.0
    """How much later in the day the equator crossing becomes in a year."""

    def orbit_delay_hours(self, days: Floats) -> Floats:
        """Return how much later the equator crossing is than at the start."""
        return self.orbit_drift_minutes / 60 * days / YEAR_DAYS

    def elapsed_days(self, time: Ints) -> Floats:
        """Return the days since the mission's start, for times in ms."""
        return (time - self.start) / DAY_MS

    def scan_days(self) -> list[int]:
        """Return the days that have scans, counted from the start."""
        return [day for day in range(self.days) if day % self.every_days < self.stretch_days]

    def lamp_days(self) -> list[int]:
        """Return the days that have a lamp sequence, counted from the start."""
        return list(range(0, self.days, self.lamp_every_days))

    def flight_days(self) -> list[int]:
        """Spread over the days that end a stretch, by when the calibration has settled."""
        days = self.scan_days()
        settled = [day for day in days if day > 0 and day - 1 in days] or days
        places = np.linspace(0, len(settled) - 1, self.flights + 1)[1:]
        return sorted({settled[round(place)] for place in places})

    def albedo_drift(self, days: Floats, wavelengths_nm: Floats) -> Floats:
        """f(t) of the 1987 report's Eq. 6, shape (times, channels). It halves towards 340 nm."""
        if self.drift_form is DriftForm.LINEAR:
            shape = days / YEAR_DAYS
        else:
            shape = 1 - np.exp(-days / self.drift_time_constant_days)
        size = self.drift * shape + self.steps(FaultKind.STEP, days) / 100
        return np.outer(size, np.interp(wavelengths_nm, [252.1, 339.8], [1, 0.5]))

    def steps(self, kind: FaultKind, days: Floats) -> Floats:
        """The sum of the steps of one kind that have happened by each time."""
        planted = [f.size * (days >= f.day) for f in self.faults if f.kind is kind]
        return np.asarray(sum(planted, np.zeros(len(days))))

    def during(self, kind: FaultKind, days: Floats) -> Bools:
        """Whether each time lies in an outage of one kind."""
        outages = [(days >= f.day) & (days < f.day + f.size) for f in self.faults if f.kind is kind]
        return np.asarray(np.any([np.zeros(len(days), dtype=bool), *outages], axis=0))

    def one_off(self, kind: FaultKind, day: int, schedule: list[int]) -> float:
        """The size of the faults that strike this day of a schedule."""
        return sum(
            fault.size
            for fault in self.faults
            if fault.kind is kind and next((d for d in schedule if d >= fault.day), None) == day
        )
