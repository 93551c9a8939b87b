import asyncio
from dataclasses import replace
from pathlib import Path

import msgspec
import pytest
from redis.asyncio import Redis

from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.stages import analyse, retrieve, zonal_means
from sbuv.models.stages.calibrate.state import CalibrateState
from sbuv.schemas import (
    Albedos,
    Alert,
    Drift,
    Housekeeping,
    Ozone,
    Rejection,
    SelfCalibration,
    encode,
    message_id,
    topics,
)
from sbuv.schemas.origins import Origin
from sbuv.schemas.products import end_of_data
from sbuv.streams.services.embedded import redis_server
from sbuv.streams.state import losses, packing
from sbuv.streams.state.store import LostOwnershipError, RefusalError, StateStore
from sbuv.streams.wiring.stages import CALIBRATE
from tests.support import builders
from tests.support.calibrating import Calibrating
from tests.support.every_record import (
    first_half,
    later_versions,
    second_half,
    telemetry,
    two_summers,
)
from tests.support.journals import cut, sequenced
from tests.support.missions import simulated

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def server():
    with redis_server() as server:
        yield server


@pytest.fixture
def with_redis(server):
    def run(scenario):
        async def connected():
            async with Redis.from_url(server.address) as redis:
                await redis.flushall()
                return await scenario(redis)

        return asyncio.run(connected())

    return run


@pytest.mark.parametrize("stream", ["every part", "noisy", "telemetry"])
def test_state_reloaded_after_every_record_gives_the_same_messages(stream):
    records = first_half() + second_half()
    if stream == "noisy":  # only real noise shows a difference in the last bit
        mission = simulated(days=6, every_days=4, lamp_every_days=1, flights=2)[1]
        records = list(sequenced(list(cut(mission, 97))))
    if stream == "telemetry":
        unknown = [
            replace(telemetry(builders.NEW_MOON + n * builders.HOUR), instrument="no file")
            for n in (0, 2)
        ]
        records = [*first_half(), *unknown, *later_versions().values(), *second_half()]
    replay, parts = Calibrating(), {}
    for record in records:
        before = replay.state
        replay.feed(record)
        written, removed = packing.changes(before, replay.state)
        parts = {name: part for name, part in (parts | written).items() if name not in removed}
        replay.state = packing.unpack(parts, CalibrateState)
    assert list(map(message_id, replay.messages())) == list(
        map(message_id, Calibrating(*records).messages())
    )


def test_a_commit_writes_only_what_changed():
    replay = Calibrating(*first_half())
    before = replay.state
    replay.feed(builders.scans(builders.NEW_MOON + 5 * builders.HOUR + 64_000, 1, zenith=130))
    written, removed = packing.changes(before, replay.state)
    assert ({name.split('"')[5] for name in written}, removed) == (
        {"now", "period", "scans", "seen_scans"},
        [],
    )


def stored(name, with_redis):
    """The files are never rewritten: a failure means that users' Redis state would not open."""

    async def scenario(redis):
        opened = {}
        for key, fields in msgspec.msgpack.decode((HERE / name).read_bytes()).items():
            await redis.hset(key, mapping=fields)
            opened[key] = await StateStore.open(redis, key)
        return opened

    return with_redis(scenario)


def test_stored_step_detectors_pins_seasons_and_zonal_means_carry_on(with_redis):
    opened = stored("format-1-watched.msgpack", with_redis)
    replay = Calibrating()
    replay.state = packing.unpack(opened["sbuv:calibrate:0"][1], CalibrateState)
    assert replay.state.instruments["sim-0"].firing[0].trigger == pytest.approx(8, abs=0.3)
    replay.feed(*two_summers()[1])
    assert "offset_override" in replay.albedos().flags[-1]
    (result,) = replay.of(SelfCalibration)
    assert (result.time - result.reference_time) / builders.DAY == pytest.approx(730, abs=1)

    store, parts = opened["sbuv:retrieve:0"]
    assert store.marks.is_repeat(Origin("journal/0", 7, 0, 0))
    state = packing.unpack(parts, retrieve.RetrieveState)
    end = end_of_data(Albedos, "sim-0", "")
    assert zonal_means.step(state.zonal["sim-0"], end, 45)[1][0].scans[:, 0].sum() > 0
    assert packing.unpack(opened["sbuv:analyse:0"][1], analyse.AnalyseState).zonal.keys() == {
        "sim-0"
    }


def test_state_stored_in_format_1_still_opens_and_carries_on(with_redis):
    opened = stored("format-1.msgpack", with_redis)
    store, parts = opened["sbuv:calibrate:0"]
    assert store.offsets == {"journal": 12}
    replay = Calibrating()
    replay.state = packing.unpack(parts, CalibrateState)
    assert packing.changes(CalibrateState(), replay.state)[0].keys() >= parts.keys()
    replay.feed(*second_half())
    assert sum(map(len, replay.of(Albedos))) == 2, "two of the four scans were seen before"
    assert replay.of(Drift)[-1].flights == ("f1", "f2")
    assert [alert.state for alert in replay.of(Alert)] == ["resolved"]

    state = packing.unpack(opened["sbuv:analyse:0"][1], analyse.AnalyseState)
    _, analyses = analyse.step(
        state, end_of_data(Ozone, "test", ""), AnalysisSettings(), AlertSettings()
    )
    assert sum(one.fields[0].observations for one in analyses) == 40
    assert all(map(encode, analyses))


def test_state_from_before_telemetry_was_supported_accepts_telemetry(with_redis):
    replay = Calibrating()
    parts = stored("format-1.msgpack", with_redis)["sbuv:calibrate:0"][1]
    replay.state = packing.unpack(parts, CalibrateState)
    replay.feed(telemetry(), *second_half())
    assert sum(map(len, replay.of(Albedos))) == 4, "two of telemetry, and two that are not repeats"
    assert (len(replay.of(Housekeeping)), replay.of(Rejection)) == (2, [])


def test_state_and_offsets_commit_together_and_a_stale_owner_cannot(with_redis):
    async def scenario(redis):
        (stale, _), (owner, _) = (
            await StateStore.open(redis, "k"),
            await StateStore.open(redis, "k"),
        )
        await owner.commit({"journal": 1}, {"[1]": b"\x00\xff", "[2]": b"b"}, [])
        await owner.commit({"journal": 2}, {"[3]": b"c"}, ["[2]"])
        with pytest.raises(LostOwnershipError):
            await stale.commit({"journal": 9}, {"[1]": b"stale"}, ["[3]"])
        store, parts = await StateStore.open(redis, "k")
        assert (store.offsets, parts) == ({"journal": 2}, {"[1]": b"\x00\xff", "[3]": b"c"})

        await redis.flushall()
        with pytest.raises(LostOwnershipError):
            await owner.commit({"journal": 3}, {"[4]": b"d"}, [])

    with_redis(scenario)


def test_state_from_a_later_release_is_refused(with_redis):
    async def scenario(redis):
        await redis.hset("k", "format", 2)
        with pytest.raises(RefusalError, match="state format 2"):
            await StateStore.open(redis, "k")

    with_redis(scenario)


@pytest.mark.parametrize(
    ("first", "end", "cause"), [(0, 4, "lost records"), (6, 9, "deleted unread")]
)
def test_an_offset_outside_the_log_is_refused(first, end, cause):
    reader = losses.Reader("p", CALIBRATE, topics.JOURNAL, 3)
    losses.require_available(reader, 5, 0, 5)
    with pytest.raises(RefusalError, match=cause):
        losses.require_available(reader, 5, first, end)


@pytest.mark.parametrize("name", ["format", "commits", "offsets", "marks"])
@pytest.mark.parametrize("value", [b"", b"\xff", b"null", b'{"journal": "7"}', b'{"a": [1, 2]}'])
def test_a_damaged_field_beside_the_state_is_refused_by_name(with_redis, name, value):
    async def scenario(redis):
        await redis.hset("k", name, value)
        await StateStore.open(redis, "k")

    with pytest.raises(RefusalError, match=f"key k is damaged .its field {name}: .*Restore Redis"):
        with_redis(scenario)
