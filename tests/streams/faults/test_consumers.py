"""Consumers, on topics that a lost Redis has filled with repeats."""

import io
import os
import subprocess
import sys
from collections import Counter
from importlib.resources import files
from itertools import islice
from pathlib import Path

import avro.io
import avro.schema
import pytest

from sbuv.schemas import Albedos, Alert, Ozone, Revision, encode, message_id, topics
from sbuv.schemas.products import schema_name
from sbuv.streams import consumer
from sbuv.streams.broker import admin, reading
from sbuv.streams.consumer import InputError, consume

pytestmark = pytest.mark.xdist_group("stream")

ROOT = Path(__file__).parents[3]


def read(settings, kind, **options):
    return consume(kind, kafka=settings.kafka, prefix=settings.prefix, follow=False, **options)


def test_apache_avro_decodes_every_output_topic_from_the_schema_files_alone(stream):
    schemas = [
        avro.schema.parse(path.read_text()) for path in (files("sbuv.schemas") / "v1").iterdir()
    ]
    by_header = {b"\xc3\x01" + schema.fingerprint("CRC-64-AVRO"): schema for schema in schemas}
    with admin.consumer(stream[0]) as kafka:
        for topic in (*topics.OUTPUTS, topics.REPROCESSED):
            found = Counter()
            ends = admin.end_offsets(kafka, topic.name(stream[0].prefix))
            for message in reading.messages(kafka, None, ends):
                schema, body = by_header[message.value[:10]], io.BytesIO(message.value[10:])
                fields = avro.io.DatumReader(schema).read(avro.io.BinaryDecoder(body))
                assert (fields["instrument"], body.read()) == (message.key.decode(), b"")
                found[schema.name] += 1
            assert found.keys() == {schema_name(record) for record in topic.records}


@pytest.mark.parametrize(("kind", "topic"), [(Albedos, "albedos"), (Alert, "alerts")])
def test_a_workers_repeats_are_dropped_with_no_ids_remembered(stream, kind, topic, monkeypatch):
    monkeypatch.setattr(consumer, "_REMEMBERED_IDS", 0)
    found = [message_id(encode(one)) for one in read(stream[0], kind) if one.instrument == "test"]
    first = stream[1][topic]
    if kind is Albedos:
        assert found == first[b"test"]
        return
    # Four stages write alerts, and only the order within each stage is fixed.
    by_stage = [ids for (name, _), ids in first.items() if name == b"test"]
    assert len(found) == sum(map(len, by_stage)) > 0
    assert all([one for one in found if one in ids] == ids for ids in by_stage)


def test_a_bookmark_resumes_at_the_record_that_was_being_processed(stream, tmp_path):
    everything = list(map(encode, read(stream[0], Ozone)))
    assert len(everything) > 2
    bookmark = tmp_path / "place.json"
    first = list(map(encode, islice(read(stream[0], Ozone, bookmark=bookmark), 2)))
    rest = list(map(encode, read(stream[0], Ozone, bookmark=bookmark)))
    assert sorted(first[:1] + rest) == sorted(everything)
    assert list(read(stream[0], Ozone, bookmark=bookmark)) == []
    with pytest.raises(InputError, match="not a bookmark, in format 1, of Alert"):
        next(read(stream[0], Alert, bookmark=bookmark))


def test_a_bookmark_of_format_1_opens(stream, tmp_path):
    prefix = stream[0].prefix
    text = '{"format": 1, "about": "Alert on PREFIX.alerts", "partitions": [[7, 0, MARKS]]}'
    marks = '{"journal/7": [999, 0, 9999999999999]}'
    (tmp_path / "place").write_text(text.replace("PREFIX", prefix).replace("MARKS", marks))
    left = {one.instrument for one in read(stream[0], Alert, bookmark=tmp_path / "place")}
    assert left == {"sim-0"}, "the alerts of `test`, on partition 7, are behind that mark"


def test_revisions_are_read_on_request(stream):
    assert [one.complete for one in read(stream[0], Revision)] == [False, True]
    assert {one.calibration[-3:] for one in read(stream[0], Albedos, reprocessed=True)} == {".r2"}


def test_the_example_runs(stream):
    environment = os.environ | {"SBUV_KAFKA": stream[0].kafka, "SBUV_PREFIX": stream[0].prefix}
    command = [sys.executable, ROOT / "examples/daily_ozone.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "file 1990-01-26 300.0 DU from 100 scans" in done.stdout.splitlines()
