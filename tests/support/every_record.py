"""A short stream that makes one of every record, and leaves every part of the state filled."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.models.simulation.mission import Fault, FaultKind
from sbuv.models.stages import analyse, fit_drift, zonal_means
from sbuv.schemas import (
    AerosolRecord,
    AlertAction,
    Close,
    DailyMap,
    DriftEvidence,
    DriftObservation,
    FlightEnd,
    Housekeeping,
    Instrument,
    Nonlinearity,
    Nuisance,
    OzoneHole,
    Revision,
    Scans,
    SelfCalibration,
    Silence,
    SsbuvScans,
)
from tests.support import broadcast, builders
from tests.support.builders import DAY, HOUR, NEW_MOON
from tests.support.calibrating import Calibrating
from tests.support.faults import mission
from tests.support.missions import streamed

SIGNAL = np.geomspace(2e4, 1e7, 12)


def first_half():
    return [
        builders.instrument(),
        builders.instrument("sunless"),
        builders.scans(NEW_MOON, 2, SIGNAL, name="sunless"),
        builders.scans(NEW_MOON, 12, zenith=130, latitude=-30, longitude=-40),
        builders.scans(NEW_MOON + HOUR // 4, 4, 5e6, "solar"),
        builders.scans(NEW_MOON + 2 * HOUR, 12, SIGNAL),
        builders.lamp_sequence(NEW_MOON + 2 * HOUR + 1, step=4),
        builders.ssbuv(NEW_MOON + 2 * HOUR, SIGNAL / 2.2e8),
        FlightEnd("f1", NEW_MOON + 3 * HOUR),
        builders.scans(NEW_MOON + 5 * HOUR, 2, SIGNAL),
        builders.lamp_sequence(NEW_MOON + 5 * HOUR + 1, lamp=(1.1, 1.1), step=4),
        builders.scans(NEW_MOON, 1, name="unknown"),
    ]


def second_half():
    return [
        builders.scans(NEW_MOON + 5 * HOUR, 4, SIGNAL),
        builders.ssbuv(NEW_MOON + 5 * HOUR, SIGNAL / 2.2e8, "f2"),
        builders.lamp_sequence(NEW_MOON + DAY, step=4),
        Close("test", NEW_MOON + DAY, "request"),
    ]


def telemetry(start=NEW_MOON + 5 * HOUR + 640_000):
    """Two scans with every optional column."""
    with tempfile.TemporaryDirectory() as folder:
        broadcast.frames(broadcast.words(2), start).tofile(path := Path(folder, "pass"))
        scans, _ = broadcast.decoded(path, 1990)
    place = dict.fromkeys(("latitude", "longitude", "solar_zenith"), np.array([20.0, 21.0]))
    return replace(scans, instrument="test", **place)


def later_versions():
    table = Nonlinearity(np.array([10, 1e5]), *[np.array([1.01, 0.99])] * 3)
    positions = broadcast.POSITIONS.astype(float)
    instrument = replace(builders.instrument(), nonlinearity=table, grating_positions=positions)
    flight = builders.ssbuv(NEW_MOON, SIGNAL / 2.2e8)
    return {
        (Instrument, 2): instrument,
        (Instrument, 3): builders.short_file(),
        (Scans, 2): telemetry(),
        (SsbuvScans, 2): replace(flight, **vars(builders.OMPS)),
    }


def window_state():
    return analyse.update_windows(
        analyse.AnalyseState(), builders.ozone(NEW_MOON, 40), AnalysisSettings(), AlertSettings()
    )[0]


def flight_evidence(day, error=0.02, name="test", start=NEW_MOON):
    """A flight, named after its day, that finds every channel too high by this logarithm."""
    time, label = start + day * DAY, f"flight {day}"
    bias = Nuisance(label, False, np.full((12, 1), 0.002))
    arrays = np.arange(1, 13), np.full(12, error), np.eye(12), 1e-6 * np.eye(12)
    seen = DriftObservation("ssbuv", time, *arrays, (bias,))
    return DriftEvidence(name, time, start, label, day + 1, False, (seen,))


def joint_fit(*evidence):
    """The state of `fit_drift` after this evidence, and the outputs of its last step."""
    state = fit_drift.FitDriftState()
    for one in evidence:
        state, outputs = fit_drift.step(state, one, DriftPrior(), AlertSettings())
    return state, outputs


def _coarse(day):
    """A daily map with 3 by 6 cells, to keep its samples small."""
    every = slice(12, None, 24)
    fields = [
        replace(one, **{n: getattr(one, n)[every, every] for n in ("values", "error", "valid")})
        for one in day.fields
    ]
    grid = {"latitude": day.latitude[every], "longitude": day.longitude[every]}
    return replace(day, fields=tuple(fields), **grid)


def one_of_each():
    inputs = first_half() + second_half()
    later = builders.ozone(NEW_MOON + 5 * DAY, 3)
    analyses = analyse.update_windows(window_state(), later, AnalysisSettings(), AlertSettings())[1]
    analyses = [_coarse(one) if isinstance(one, DailyMap) else one for one in analyses]
    analyses = [one for one in analyses if not isinstance(one, OzoneHole)]
    operations = [
        builders.override("pin", "x23_5", NEW_MOON, NEW_MOON + DAY, [96.5]),
        AlertAction(
            "test", NEW_MOON, "shelve", "0123456789", "data_gap", "", DAY, *builders.SIGNED
        ),
        Silence("test", NEW_MOON, 6.5, DAY),
        Revision("test", NEW_MOON, NEW_MOON + DAY, 2, True, 1350, *builders.SIGNED),
    ]
    zonal = zonal_means.step(zonal_means.ZonalState(), replace(later, end_of_data=True), 45)[1]
    spectrum = np.linspace(0.03, 0, 12)
    pairs = spectrum[:8], spectrum[:8] / 9, 3e-4, 1e-5, "SSBUV"
    selfcal = SelfCalibration("test", NEW_MOON, 0, *pairs, *[spectrum] * 6)
    replay = Calibrating(*inputs)
    _, scenes, residuals = builders.retrieved(replay.albedos().take(slice(3)))
    flights = flight_evidence(10), flight_evidence(200, 0.03), flight_evidence(300)
    records = [
        *inputs,
        *operations,
        *zonal,
        selfcal,
        builders.input_albedos(NEW_MOON, SIGNAL / 2.2e8, 2),
        later,
        *replay.outputs,
        scenes,
        residuals,
        OzoneHole(
            "test", NEW_MOON, "south", 1, 95.5, 25.6, 90.1, 38.0, 191.9, *[1.5] * 4, 0.0, 15.0
        ),
        AerosolRecord(
            np.array([NEW_MOON, NEW_MOON]), *np.array([[0, 5], [0.2, 0.1], [30, np.nan]])
        ),
        *joint_fit(*flights[:2], replace(flights[2], left_out=True))[1],
        *Calibrating(telemetry()).of(Housekeeping),
        *analyses,
    ]
    fullest = sorted(records, key=lambda record: len(repr(record)))
    return {type(record): record for record in fullest}


def two_summers():
    """Records that leave a step firing, a pin and a self-calibration; and the next summer's."""
    options = {"every_days": 365, "stretch_days": 1, "lamp_every_days": 365, "drift": 0.05}
    step = (Fault(FaultKind.OFFSET, 365.5, 8),)
    years = mission(0, 731, start=builders.ms("1989-06-21T00:00"), faults=step, **options)
    preflight, *records, close = streamed(years)
    kept = [r.take(r.time % 96_000 == 0) if isinstance(r, Scans) else r for r in records]
    first = [record for record in kept if np.min(record.time) < years.start + 400 * DAY]
    pin = builders.override("pin", "offset_ccr", years.start, values=[70], name="sim-0")
    return [preflight, pin, *first, replace(close, request="first")], [*kept[len(first) :], close]
