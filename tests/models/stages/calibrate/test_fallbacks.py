"""Albedos and ozone say so whenever a preflight or nominal value stands in for a measured one."""

from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.ozone import RetrievalSettings
from sbuv.models.stages import reprocess
from sbuv.schemas import Albedos, Close
from sbuv.schemas.granules import join
from sbuv.schemas.products import granule
from tests.support.builders import (
    HOUR,
    NEW_MOON,
    instrument,
    lamp_sequence,
    override,
    retrieved,
    scans,
)
from tests.support.calibrating import Calibrating
from tests.support.scenes import SASKTRAN2

SUN = scans(NEW_MOON, 8, 2e6, "solar")
EARTH = scans(NEW_MOON + 4 * HOUR, 1, 4e4)  # too dim to measure X12
MEASURING = {
    "offset_preflight": scans(NEW_MOON + 10 * 32_000, 12, mode="dark"),
    "x12_preflight": scans(NEW_MOON + 30 * 32_000, 2, 6e4, zenith=95),
    "x23_preflight": scans(NEW_MOON + 40 * 32_000, 2, 5e6, zenith=95),
    "diffuser_preflight": lamp_sequence(NEW_MOON + HOUR),
}
"""The record that ends each flag. The last also stands for the preflight wavelengths."""


def preflight_flags(albedos):
    """Those of the last scan, which its ozone must also have."""
    products = albedos, retrieved(albedos, RetrievalSettings())[0]
    own, inherited = ({w for w in one.flags[-1].split() if "preflight" in w} for one in products)
    assert inherited == own
    return own


@pytest.mark.parametrize("lacking", [None, *MEASURING])
def test_each_preflight_value_is_flagged_until_it_has_been_measured(lacking):
    records = [record for flag, record in MEASURING.items() if flag != lacking]
    replay = Calibrating(instrument(), SUN, *records, EARTH)
    assert preflight_flags(replay.albedos()) == {lacking} - {None}


@pytest.mark.parametrize(
    "records",
    [
        [lamp_sequence(NEW_MOON + HOUR, lamp=(1.2, 1))],
        [lamp_sequence(NEW_MOON + HOUR), override("leave_out", "lamp", NEW_MOON)],
        [override("pin", "x23_5", NEW_MOON, values=[96])],
    ],
    ids=["an unstable lamp", "a lamp left out", "one channel pinned"],
)
def test_the_flags_stay_while_preflight_values_are_in_force(records):
    replay = Calibrating(instrument(), SUN, *records, EARTH)
    assert preflight_flags(replay.albedos()) == set(MEASURING)


def test_scans_without_an_irradiance_are_flagged_too():
    replay = Calibrating(instrument(), EARTH, Close("test", NEW_MOON + 5 * HOUR, "request"))
    assert preflight_flags(replay.albedos()) == set(MEASURING)


def test_reprocessing_flags_them_too():
    replay = Calibrating()
    past = reprocess.CalibrationHistory(instrument(), (), ())
    past = reprocess.measure_electronics(past, [SUN, EARTH], replay.settings, replay.limits)
    ((_, granules),) = reprocess.calibrate(past, EARTH, 1, replay.settings)
    assert preflight_flags(join(granules)) == set(MEASURING)


def test_ozone_from_albedos_without_wavelengths_is_flagged():
    scene = SASKTRAN2[3]  # its channels are shifted
    unknown = granule(
        Albedos,
        np.array([scene.time]),
        instrument="test",
        latitude=np.array([scene.latitude]),
        solar_zenith=np.array([scene.solar_zenith]),
        surface_pressure=np.array([scene.surface_hpa]),
        corrected=scene.albedo[None],
    )
    nominal, known = (
        retrieved(one, RetrievalSettings())[0]
        for one in (unknown, replace(unknown, wavelengths_nm=tuple(scene.wavelengths_nm)))
    )
    assert (nominal.flags[0], known.flags[0]) == ("wavelength_nominal", "")
    assert nominal.total_ozone[0] != known.total_ozone[0]
