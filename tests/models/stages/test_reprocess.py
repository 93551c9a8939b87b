"""Reprocessed albedos against the simulator's true ones."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from sbuv.models.calibration import diffuser
from sbuv.models.intercomparison import flights
from sbuv.models.simulation import hardware
from sbuv.models.simulation.mission import Fault, FaultKind
from sbuv.models.simulation.scans import simulate_day
from sbuv.models.stages import reprocess
from sbuv.schemas import Correction, LampCheck, Scans, SsbuvScans
from sbuv.schemas.granules import join, split
from tests.support.builders import DAY, override
from tests.support.calibrating import Calibrating
from tests.support.faults import SETTINGS, mission
from tests.support.missions import streamed

HOW = SETTINGS.calibration


def history_of(records, replay, overrides=()):
    scans = join([record for record in records if isinstance(record, Scans)])
    periods = [period for _, period in split(scans, scans.time // 5_400_000)]
    lamp = tuple(diffuser.reading_of(check, records[0]) for check in replay.of(LampCheck))
    past = reprocess.CalibrationHistory(records[0], overrides, lamp)
    return reprocess.measure_electronics(past, periods, HOW, SETTINGS.alerts), periods


def reprocessed(past, periods):
    made = [one for period in periods for one in reprocess.calibrate(past, period, 2, HOW)]
    return join([albedos for _, granules in made for albedos in granules])


@cache
def true_day(simulated, day):
    random = np.random.default_rng([simulated.seed, 1, day])
    return simulate_day(simulated, hardware.preflight(simulated), day, random)


def worst_error(albedos, simulated, day, hours=(0, 24)):
    """In percent: the largest of the channels' mean errors over some hours of a day."""
    truth = true_day(simulated, day)
    hour = (truth.scans.time - simulated.start - day * DAY) / 3_600_000
    wanted = (truth.scans.solar_zenith < 70) & (truth.scans.mode == "earth")
    wanted &= (hour >= hours[0]) & (hour < hours[1])
    found = albedos.albedo[np.searchsorted(albedos.time, truth.scans.time[wanted])]
    return 100 * np.abs(np.mean(found / truth.true_albedo[wanted] - 1, axis=0)).max()


def test_a_step_is_corrected_from_the_time_at_which_it_began():
    simulated = mission(0, 3, drift=0, faults=(Fault(FaultKind.X23, 1.25, -4),))
    replay = Calibrating(*(records := list(streamed(simulated))))
    again = reprocessed(*history_of(records, replay))
    np.testing.assert_array_equal(again.time, replay.albedos().time)
    assert not any("late" in flags or "preflight" in flags for flags in again.flags)
    assert worst_error(replay.albedos(), simulated, 1, (6, 9)) > 3.5
    # The same noise without the step leaves the errors of the lamp and the sun, about 0.5%.
    records = list(streamed(replace(simulated, faults=())))
    healthy = reprocessed(*history_of(records, Calibrating(*records)))
    for hours in ((0, 6), (6, 9), (9, 24)):
        floor = worst_error(healthy, simulated, 1, hours)
        assert worst_error(again, simulated, 1, hours) < floor + 0.3


def test_a_held_ratio_is_interpolated_to_the_next_one_measured():
    ageing = tuple(Fault(FaultKind.X23, day / 4, -0.15) for day in range(4, 24))
    simulated = mission(0, 8, drift=0, faults=(Fault(FaultKind.OVERLAP, 1, 5), *ageing))
    replay = Calibrating(*(records := list(streamed(simulated))))
    assert worst_error(replay.albedos(), simulated, 5) > 2
    assert worst_error(reprocessed(*history_of(records, replay)), simulated, 5) < 0.7


def test_a_flight_is_matched_again_with_the_reprocessed_albedos():
    simulated = mission(0, 2, drift=0, flights=1)
    records = list(streamed(simulated))
    wrong = override("pin", "diffuser", simulated.start, values=[0.9] * 12, name="sim-0")
    replay = Calibrating(records[0], wrong, *records[1:])
    live = replay.of(Correction)[-1].factor
    release = replace(wrong, action="release")
    past, periods = history_of(records, replay, (wrong, release))
    scans = join([record for record in records if isinstance(record, SsbuvScans)])
    flight, _ = flights.receive(flights.Flight("flight-1"), scans, HOW.coincidences)
    factor, evidence = reprocess.match_flight(past, flight, periods, HOW)
    assert factor.coincidences.tolist() == [30] * 5
    assert live.mean / factor.mean == pytest.approx(1 / 0.9, rel=0.01)

    again = reprocessed(reprocess.with_drift(past, {"flight-1": factor}, HOW), periods)
    np.testing.assert_allclose(again.corrected[0, :5] / again.albedo[0, :5], factor.mean)

    # Nothing has drifted, so the joint fit is left with the flight's bias and the lamp's error.
    joint = reprocess.with_joint_fit(past, [evidence], int(periods[-1].time[-1]), HOW)
    again = reprocessed(joint, periods)
    factors = again.corrected[0] / again.albedo[0]
    np.testing.assert_allclose(factors[:5], factor.mean, atol=0.004)
    assert (factors != 1).all()
    np.testing.assert_allclose(factors, 1, atol=0.015)
