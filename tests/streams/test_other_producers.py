"""What another program may put on the topics, through the workers' intake and out of a broker."""

import json
from dataclasses import replace

import numpy as np
import pytest

from sbuv.schemas import Albedos, JointDrift, Ozone, encode, topics
from sbuv.streams.broker import admin, collecting, reading, writing
from sbuv.streams.consumer import InputError, consume
from sbuv.streams.output import cells, tables
from sbuv.streams.services.embedded import embedded_broker
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.admission import decode_and_check
from tests.support import builders
from tests.support.builders import HOUR, NEW_MOON
from tests.support.calibrating import Calibrating
from tests.support.commands import in_process, rows
from tests.support.every_record import SIGNAL, flight_evidence, joint_fit

EAST, WEST = np.array([10.5, 180, 200.1, 360]), [10.5, -180, -159.9, 0]


def ozone(name, hour=0, count=1, **options):
    return builders.ozone(NEW_MOON + hour * HOUR, count, name=name, **options)


def without_id(record):
    message = encode(record)
    return message[:10] + b"\0" + message[43:]


@pytest.fixture(scope="module")
def settings():
    good = ozone("damaged", count=2)
    records = [
        ozone("east", count=4, longitude=EAST),
        replace(good, latitude=good.latitude[:1]),
        replace(good, time=np.array([2**62, NEW_MOON])),
        builders.ssbuv(NEW_MOON, 0.01, "damaged"),
    ]
    unnamed = [without_id(ozone("no id", hour)) for hour in (0, 1, 1, 2)]
    with embedded_broker() as broker:
        chosen = Settings(kafka=broker.address, partitions=1)
        with writing.writer(chosen) as writer:
            writer.send_bytes(topics.OZONE, [b"junk", encode(good)[:-5], *map(encode, records)])
            writer.send_bytes(topics.OZONE, unnamed)
            writer.send([builders.override("pin", "x12", 2**62, values=[99], name="damaged")])
        yield chosen


@pytest.fixture(scope="module")
def written(settings, tmp_path_factory):
    """The rows of an instrument in a table of the output folder."""
    with admin.consumer(settings) as kafka:
        found = collecting.collect(kafka, settings.prefix, ["east", "damaged", "no id"], {})
    out = tmp_path_factory.mktemp("out")
    for table in tables.TABLES:
        cells.write_table(out / table.name, table.columns, table.rows(found))
    return lambda table, name: [row for row in rows(out / table) if row["instrument"] == name]


def test_a_scan_is_the_same_in_either_convention_of_longitude():
    replay = Calibrating(builders.instrument(), builders.scans(NEW_MOON, 4, 5e6, "solar"))
    for longitude in (EAST, np.array(WEST)):
        scans = builders.scans(NEW_MOON + 2 * HOUR, 4, SIGNAL, longitude=longitude)
        record, rejections = decode_and_check(encode(scans), topics.JOURNAL, "journal/0", 0)
        outputs = replay.feed(record)
    assert rejections == outputs == []
    assert [one.longitude.tolist() for one in replay.of(Albedos)] == [WEST]


def test_longitudes_are_written_and_reprocessed_from_minus_180(settings, written):
    assert [float(row["longitude"]) for row in written("ozone.csv", "east")] == WEST
    with admin.consumer(settings) as kafka:
        messages = reading.instrument_messages(kafka, topics.OZONE.name(), "east")
        first = next(filter(None, (reading.checked_record(message, Ozone) for message in messages)))
    assert first.longitude.tolist() == WEST


def test_what_the_workers_reject_does_not_stop_the_tables(written):
    assert [row["time"] for row in written("ozone.csv", "damaged")] == ["1990-01-26T00:00:00Z"]
    assert written("overrides.csv", "damaged") == []


def test_messages_with_no_id_are_not_taken_for_repeats(written):
    assert [row["time"][11:13] for row in written("ozone.csv", "no id")] == ["00", "01", "02"]


def test_tail_and_consume_go_on_past_damage(settings):
    lines = in_process("tail", "ozone", "--kafka", settings.kafka).splitlines()
    names = ["east", "damaged", "damaged", None, *["no id"] * 4]
    assert [json.loads(line).get("instrument") for line in lines] == names
    records = consume(Ozone, kafka=settings.kafka, follow=False)
    assert [one.instrument for one in records] == list(filter(None, names))


def test_a_fit_that_returns_to_an_earlier_one_is_not_taken_for_a_repeat(settings):
    flight = flight_evidence(10)
    changes = [replace(flight, left_out=n == 1, sequence=n) for n in range(3)]
    fits = [joint_fit(*changes[:count])[1][0] for count in (1, 2, 3)]
    assert encode(fits[0]) == encode(fits[2])
    with writing.writer(settings) as writer:
        writer.send(fits)
    consumed = consume(JointDrift, kafka=settings.kafka, follow=False)
    assert [one.left_out for one in consumed] == [(), ("10",), ()]
    with admin.consumer(settings) as kafka:
        (last,) = collecting.collect(kafka, settings.prefix, ["test"], {}).latest_joint_drift()
    assert last.left_out == ()


def test_a_bookmark_that_cannot_be_written_is_an_input_error(settings, tmp_path):
    bookmark = tmp_path / "absent/place.json"
    with pytest.raises(InputError, match="cannot write the bookmark"):
        list(consume(Ozone, kafka=settings.kafka, follow=False, bookmark=bookmark))
