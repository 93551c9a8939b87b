"""A short stream that makes one of every record, and leaves every part of the state filled."""

from dataclasses import replace

import numpy as np

from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.folds import windows, zonal_means
from sbuv.models.monitoring.settings import AlertSettings
from sbuv.schemas import AlertAction, Close, FlightEnd, Revision, SelfCalibration, Silence
from tests.support import builders
from tests.support.builders import DAY, HOUR, NEW_MOON
from tests.support.replay import Replay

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


def window_state():
    return windows.step(
        windows.WindowState(), builders.ozone(NEW_MOON, 40), AnalysisSettings(), AlertSettings()
    )[0]


def one_of_each():
    inputs = first_half() + second_half()
    later = builders.ozone(NEW_MOON + 5 * DAY, 3)
    analyses = windows.step(window_state(), later, AnalysisSettings(), AlertSettings())[1]
    operations = [
        builders.override("pin", "x23_5", NEW_MOON, NEW_MOON + DAY, [96.5]),
        AlertAction(
            "test", NEW_MOON, "shelve", "0123456789", "data_gap", "", DAY, *builders.SIGNED
        ),
        Silence("test", NEW_MOON, 6.5, DAY),
        Revision("test", NEW_MOON, NEW_MOON + DAY, 2, True, 1350, *builders.SIGNED),
    ]
    zonal = zonal_means.step(zonal_means.Days(), replace(later, end_of_data=True))[1]
    spectrum = np.linspace(0.03, 0, 12)
    pairs = spectrum[:8], spectrum[:8] / 9, 3e-4, 1e-5, "SSBUV"
    selfcal = SelfCalibration("test", NEW_MOON, 0, *pairs, *[spectrum] * 6)
    records = [*inputs, *operations, *zonal, selfcal, later, *Replay(*inputs).outputs, *analyses]
    fullest = sorted(records, key=lambda record: len(repr(record)))
    return {type(record): record for record in fullest}
