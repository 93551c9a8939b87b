"""The calibration recovers what the simulator plants."""

from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.ozone import RetrievalSettings
from sbuv.models.simulation import hardware
from sbuv.models.simulation.mission import DriftForm, Fault, FaultKind, Mission
from sbuv.schemas import Calibration, Correction, Drift, LampCheck, RatioTable, Scans
from sbuv.schemas.granules import join
from tests.support.builders import DAY, retrieved
from tests.support.calibrating import Calibrating
from tests.support.journals import sequenced
from tests.support.missions import cloudless_sea, simulated, streamed


def through_files(**options):
    truth, records = simulated(**options)
    return truth, Calibrating(*sequenced(records))


def in_memory(**options):
    """Several times quicker, for a test that needs no record of the truth."""
    return Calibrating(*streamed(Mission(**options)))


@pytest.mark.parametrize(
    ("form", "seed"),
    [(DriftForm.LINEAR, 1), pytest.param(DriftForm.EXPONENTIAL, 2, marks=pytest.mark.long)],
)
def test_a_healthy_mission_with_linear_electronics(form, seed):
    truth, replay = through_files(
        days=482,
        every_days=240,
        lamp_every_days=10,
        flights=2,
        nonlinearity=0,
        drift=0.04,
        drift_form=form,
        seed=seed,
    )
    mission, wavelengths, albedos = truth.mission, truth.instrument.wavelengths_nm, replay.albedos()
    assert len(truth.albedos) > 1
    assert truth.flights
    for times, true in truth.albedos[1::2]:
        drift = mission.albedo_drift(mission.elapsed_days(times), wavelengths)
        found = albedos.albedo[np.isin(albedos.time, times)]
        np.testing.assert_allclose(np.mean(found / true / (1 + drift), axis=0), 1, atol=0.007)
    finals = [one for one in replay.of(Correction) if one.final]
    for final, flight in zip(finals, truth.flights, strict=True):
        drift = mission.albedo_drift(np.array([flight.day]), wavelengths)[0, :5]
        assert final.factor.coincidences.tolist() == [30] * 5
        np.testing.assert_allclose(final.factor.mean, (1 + flight.bias) / (1 + drift), rtol=0.007)
    assert {check.stable for check in replay.of(LampCheck)} == {True}


def test_the_papers_nonlinearity_shows_in_the_ratio_table():
    truth, replay = through_files(days=2, flights=0)
    table = replay.of(RatioTable)[-1]
    cells = {(c.ratio, c.view, c.channel, c.counts_from): c.value for c in table.cells}
    rise = cells["x23", "earth", 9, 600] / cells["x23", "earth", 9, 400]
    assert rise == pytest.approx(1.0165, abs=0.003)
    true = hardware.x23(truth.mission, np.array([1.5]), truth.instrument.wavelengths_nm)[0]
    found = [estimate.value for estimate in replay.of(Calibration)[-1].x23]
    np.testing.assert_allclose(found[4:], true[4:], rtol=0.003)


def test_planted_faults_are_seen():
    faults = (
        Fault(FaultKind.OFFSET, 10, 8),
        Fault(FaultKind.X23, 10, -2.5),
        Fault(FaultKind.LAMP, 3, 10),
        Fault(FaultKind.WAVELENGTH, 10, 0.15),
        Fault(FaultKind.DIFFUSER, 10, -3),
        Fault(FaultKind.FLIGHT, 30, 8),
    )
    options = {"days": 62, "every_days": 20, "lamp_every_days": 5, "flights": 3, "nonlinearity": 0}
    healthy, faulty = in_memory(**options), in_memory(**options, faults=faults)
    well, ill = healthy.of(Calibration)[-1], faulty.of(Calibration)[-1]
    assert ill.offsets[1].value - well.offsets[1].value == pytest.approx(8, abs=0.05)
    assert ill.x23[8].value / well.x23[8].value == pytest.approx(0.975, abs=0.001)
    np.testing.assert_allclose(ill.diffuser / well.diffuser, 0.97, atol=0.004)
    np.testing.assert_allclose(ill.wavelength_shift_nm, 0.15, atol=0.005)
    assert [n for n, check in enumerate(faulty.of(LampCheck)) if not check.stable] == [1]
    assert (healthy.of(Drift)[-1].left_out, faulty.of(Drift)[-1].left_out) == ((), ("flight-2",))


def test_a_wavelength_shift_does_not_pass_for_drift():
    """Left in, it would move the factors of channels 2 to 5 by up to 1%."""
    factors = [
        in_memory(days=2, flights=1, faults=faults).of(Correction)[-1].factor.mean
        for faults in ((), (Fault(FaultKind.WAVELENGTH, 0, 0.15),))
    ]
    np.testing.assert_allclose(*factors, rtol=0.002)


def weather(simulate, settings, surface_hpa=np.nan):
    """The ozone and scenes of some scans of a mission's second day, and their relative errors."""
    truth, records = simulate(days=2, flights=0, nonlinearity=0, drift=0)
    (times, true), albedos = truth.ozone[1], Calibrating(*sequenced(records)).albedos()
    albedos = albedos.take(np.isin(albedos.time, times))
    albedos = replace(albedos, surface_pressure=np.full(len(albedos), surface_hpa))
    ozone, scenes, *_ = retrieved(albedos, settings)
    assert true[:, 0].std() > 25
    return ozone, scenes, np.column_stack([ozone.total_ozone, ozone.mmr]) / true - 1


def rms(values):
    return np.sqrt(np.mean(values**2, axis=0))


def test_counts_come_back_as_the_planted_weather_over_a_cloudless_sea():
    uncached = simulated.__wrapped__
    with cloudless_sea():
        *_, errors = weather(uncached, RetrievalSettings(clouds=False), 1013.25)
    assert rms(errors)[0] < 0.01
    assert rms(errors)[1:].max() < 0.05


def test_counts_come_back_as_the_planted_weather_among_clouds_and_mountains():
    ozone, scenes, errors = weather(simulated, RetrievalSettings())
    clear = scenes.cloud_fraction == 0
    assert 0.2 < clear.mean() < 0.6
    assert scenes.surface_pressure.min() < 750
    assert rms(errors[clear, 0]) < 0.01
    assert rms(errors)[0] < 0.018
    assert 0.5 < rms(errors[:, 0] * ozone.total_ozone / ozone.total_ozone_error) < 1.4
    assert rms(errors)[1:].max() < 0.05


def test_outages():
    faults = (Fault(FaultKind.GAP, 0.5, 0.25), Fault(FaultKind.SOLAR, 1, 1))
    records = simulated(days=2, flights=0, faults=faults)[1]
    scans = join([record for record in records if isinstance(record, Scans)])
    assert len(scans) == 2700 * 1.75
    assert ((scans.time[scans.mode == "solar"] - Mission().start) // DAY).tolist() == [0] * 8


def test_moonlight_is_simulated_and_screened():
    full_moon = 634_521_600_000  # 1990-02-09
    _, records = simulated(
        start=full_moon - 5 * DAY, days=6, every_days=5, stretch_days=1, flights=0
    )
    scans = join([record for record in records if isinstance(record, Scans)])
    moonlit = (scans.time >= full_moon) & (scans.solar_zenith > 120) & (scans.mode == "earth")
    assert scans.range1[moonlit].mean() > 95
    assert Calibrating(*sequenced(records)).of(Calibration)[-1].offsets[0].value == pytest.approx(
        83.2, abs=1
    )


def test_the_simulator_saturates_and_its_nonlinearity_table_is_right():
    options = {"days": 2, "flights": 0, "drift": 0}
    linear = in_memory(**options, nonlinearity=0)
    assert linear.state.instruments["sim-1"].calibration_state.ceilings == pytest.approx(
        (93_700, 88_000), rel=0.01
    )
    errors = [
        np.abs(np.mean((bent.albedos().albedo / linear.albedos().albedo)[-1000:], axis=0) - 1).max()
        for bent in (in_memory(**options, nonlinearity_table=table) for table in (True, False))
    ]
    assert errors[0] < 0.005 < 0.015 < errors[1]
