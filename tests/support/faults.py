"""Simulated missions with planted faults, and the alerts that they raise."""

import numpy as np

from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.joint_drift.settings import JointDriftSettings
from sbuv.models.simulation.mission import Fault, FaultKind, Mission
from sbuv.schemas import Alert, topics
from sbuv.streams.runner import Runner
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.stages import ANALYSE, CALIBRATE, RETRIEVE
from tests.support.builders import DAY, HOUR
from tests.support.missions import streamed

SETTINGS = Settings.model_construct()
PAPERS_LINE = CalibrationSettings(joint_drift=JointDriftSettings(apply=False))
"""The settings with which the papers' line corrects the albedos, and not the joint fit."""

PLANTED = {
    "range 2 offset, 8 counts": ("offset", 8, "zero_offset_shift"),
    "X23, 2.5%": ("x23", 2.5, "interrange_shift"),
    "unstable lamp": ("lamp", 10, "lamp_unstable"),
    "wavelength, 0.15 nm": ("wavelength", 0.15, "wavelength_shift"),
    "diffuser, 3%": ("diffuser", 3, "diffuser_change"),
    "no overlap samples": ("overlap", 3, "interrange_starved"),
    "no solar scans": ("solar", 3, "solar_stale"),
    "no scans for 12 hours": ("gap", 0.5, "data_gap"),
}
"""The kind of fault, its size, and the kind of alert that it must raise."""


def mission(seed, days, **options):
    """Each seed has its own instrument, season, phase of the moon, noise and nonlinearity."""
    random = np.random.default_rng(seed)
    own = {
        "instrument": f"sim-{seed}",
        "start": int(random.integers(5_500, 14_000)) * DAY,
        "nonlinearity": seed % 3 / 2,
        "every_days": 1,
        "lamp_every_days": 1,
        "flights": 0,
    }
    return Mission(days=days, seed=seed, **own | options)


def alerts_of(records, maps=False):
    """Only the alerts are kept, so that a year fits in memory."""
    runner = Runner(SETTINGS, CALIBRATE, *((RETRIEVE, ANALYSE) if maps else ()))
    outputs = (output for record in records for output in runner.feed(record, topics.JOURNAL))
    return [output for output in outputs if isinstance(output, Alert)]


def detection(title, seed):
    """Hours from a fault at a random time to each alert that fires, with the alert's kind.

    A fault that only the lamp can show is timed from the first sequence that does.
    """
    kind, size, _ = PLANTED[title]
    random = np.random.default_rng([seed, 1])
    day = random.uniform(0.5, 1.5)
    if kind in ("lamp", "wavelength", "diffuser"):
        day = int(random.integers(1, 3))
    if kind in ("offset", "x23", "wavelength", "diffuser"):
        size *= random.choice([-1, 1])
    faulty = mission(seed, 5 if kind == "solar" else 3, faults=(Fault(FaultKind(kind), day, size),))
    shows = faulty.start + day * DAY + (12 * HOUR + 1000) * isinstance(day, int)
    fired = [alert for alert in alerts_of(streamed(faulty)) if alert.state == "firing"]
    return [(alert.kind, (alert.time - shows) / HOUR) for alert in fired]
