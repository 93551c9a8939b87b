"""Bad, repeated, late and misdated data, on a stream longer than the state remembers."""

from contextlib import closing
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from kafka import KafkaProducer

from sbuv.models.simulation.mission import Mission
from sbuv.schemas import FlightEnd, Scans, SsbuvScans, encode, topics
from sbuv.schemas.granules import join
from sbuv.streams.broker import admin
from sbuv.streams.wiring.routing import partition_for
from tests.support import builders
from tests.support.builders import DAY, HOUR
from tests.support.cluster import flags_of
from tests.support.commands import tail
from tests.support.missions import streamed
from tests.support.trials import Trial, stop

pytestmark = pytest.mark.lengthy

MISSION = Mission(days=100, every_days=1, lamp_every_days=30, flights=0)
FLIGHT_DAY = 39


def thinned(record):
    """Keep a third of the Earth views before the flight's day, since their retrieval is slow."""
    if not isinstance(record, Scans):
        return record
    is_early = record.time < MISSION.start + FLIGHT_DAY * DAY
    return record.take(~is_early | (record.mode != "earth") | (record.time % 96_000 == 0))


@cache
def hundred_days():
    """Four days of orbits, the last with a flight, and a few scans of every other day."""
    full = list(streamed(replace(MISSION, days=4, flights=1, start=MISSION.start + 36 * DAY)))
    days = [day for day in range(100) if not 36 <= day <= FLIGHT_DAY]
    sparse = [builders.scans(MISSION.start + day * DAY, 2, 5e4, name="sim-1") for day in days]
    records = [*map(thinned, full[1:-1]), *sparse]
    records.sort(key=lambda record: np.min(record.time))
    close = replace(full[-1], time=MISSION.start + 100 * DAY)
    return [replace(full[0], start=MISSION.start), *records, close]


def products(trial, topic, record):
    by_id = {one["id"]: one for one in tail(topic, flags_of(trial.settings))}
    return [one for one in by_id.values() if one["record"] == record]


@pytest.fixture(scope="module")
def tidy(cluster):
    with Trial(cluster, hundred_days()) as trial:
        worker = trial.start_worker()
        outcome = trial.finish()
        stop(worker)
    return trial, outcome


@pytest.mark.long
def test_a_wiped_redis_is_rebuilt_from_a_stream_longer_than_the_days_kept(tidy):
    trial, outcome = tidy
    trial.wipe_redis()
    with trial:
        trial.start_worker()
        assert trial.finish() == outcome
    assert outcome.outputs["rejected"] == {}


@pytest.mark.long
def test_junk_repeats_and_a_date_years_ahead_leave_the_rest_alone(cluster, tidy):
    *records, close = hundred_days()
    middle = next(n for n, one in enumerate(records) if isinstance(one, SsbuvScans)) + 1
    good = next(
        one for one in records[middle - 1 :: -1] if isinstance(one, Scans) and len(one) > 50
    )
    stray = builders.scans(MISSION.start + 3000 * DAY, 1, 5e4, name="sim-1")
    message = encode(good)
    junk = [b"junk", message[:-9], message[:2] + bytes(8) + message[10:]]
    junk.append(encode(replace(good.take(slice(1)), latitude=np.array([np.nan]))))
    with Trial(cluster, records[:middle]) as trial:
        with closing(KafkaProducer(**admin.client_options(trial.settings))) as producer:
            for one in junk:
                topic, partition = (
                    topics.SCANS.name(trial.settings.prefix),
                    partition_for("sim-1", trial.settings.partitions),
                )
                producer.send(topic, one, b"sim-1", partition=partition).get()
        trial.send([stray, good.take(slice(10, None)), *records[middle:], close])
        trial.start_worker()
        outputs = trial.finish().outputs
    reasons = [one["reason"][:14] for one in products(trial, "rejected", "Rejection")]
    assert reasons == ["not Avro singl", "damaged Scans ", "unknown schema", "scan 1: latitu"]
    for topic in ("calibration", "corrections", "alerts", "albedos", "ozone", "analyses"):
        assert outputs[topic].keys() == tidy[1].outputs[topic].keys() != set()
        # The stray scan has its albedos, its ozone, and in the end a window with no map.
        extra = {"albedos": 1, "ozone": 1, "analyses": 2}.get(topic, 0)
        for key, usual in tidy[1].outputs[topic].items():
            assert [one for one in outputs[topic][key] if one in usual] == usual
            assert len(outputs[topic][key]) == len(usual) + extra


@pytest.mark.long
def test_a_late_orbit_and_a_flight_sixty_days_late_are_taken_in(cluster, tidy):
    *records, close = hundred_days()
    flight = [one for one in records if isinstance(one, SsbuvScans | FlightEnd)]
    start = MISSION.start + 37 * DAY + 6 * HOUR
    scans = join([one for one in records if isinstance(one, Scans)])
    late = (scans.time >= start) & (scans.time < start + 102 * 60_000)
    prompt = [
        one.take(~np.isin(one.time, scans.time[late])) if isinstance(one, Scans) else one
        for one in records
        if not isinstance(one, SsbuvScans | FlightEnd)
    ]
    with Trial(cluster, prompt) as trial:
        trial.start_worker()
        trial.finish()
        trial.send([scans.take(late), *flight, close])
        trial.finish()

    def summary(of):
        times = sorted(t for one in products(of, "albedos", "Albedos") for t in one["time"])
        maps = products(of, "analyses", "Analysis")
        counts = {(m["time"], m["hemisphere"]): m["fields"][0]["observations"] for m in maps}
        final = products(of, "corrections", "Correction")[-1]
        assert final["final"]
        return times, counts, final["factor"]

    (times, counts, factor), expected = summary(trial), summary(tidy[0])
    assert times == expected[0]
    assert counts == pytest.approx(expected[1], rel=0.01)
    assert factor["coincidences"] == expected[2]["coincidences"] == [30] * 5
    assert factor["mean"] == pytest.approx(expected[2]["mean"], rel=2e-4)
