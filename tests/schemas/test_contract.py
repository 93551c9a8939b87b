import dataclasses
import io
import json
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import avro.io
import avro.schema
import fastavro
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbuv.schemas
from sbuv.schemas import DecodeError, decode, encode, message_id, topics
from sbuv.schemas.codec import RECORD_TYPES, SCHEMAS, version_of
from sbuv.schemas.granules import Granule
from sbuv.schemas.products import schema_name
from tests.support import builders
from tests.support.every_record import later_versions, one_of_each

RECORDS = one_of_each()
SAMPLES = sorted((Path(__file__).parent / "samples").glob("v*/*.avro"))
each_type = pytest.mark.parametrize("kind", RECORD_TYPES, ids=lambda kind: schema_name(kind))


VERSIONS = {(kind, 1): record for kind, record in RECORDS.items()} | later_versions()
each_version = pytest.mark.parametrize(
    ("kind", "version"), SCHEMAS, ids=[f"{schema_name(kind)}-{number}" for kind, number in SCHEMAS]
)


def schema_text(name, version):
    return (files("sbuv.schemas") / f"v{version}" / f"{name}.avsc").read_text()


def nested_records(node):
    if isinstance(node, dict):
        if node.get("type") == "record":
            yield node
        node = list(node.values())
    if isinstance(node, list):
        for inner in node:
            yield from nested_records(inner)


@each_type
def test_every_field_has_a_doc_a_unit_and_a_dataclass_field(kind):
    newest = max(version for other, version in SCHEMAS if other is kind)
    records = list(nested_records(json.loads(schema_text(schema_name(kind), newest))))
    assert records[0]["name"] == schema_name(kind)
    for record in records:
        assert record["doc"]
        assert all(field["doc"] and field["unit"] for field in record["fields"])
        dataclass = getattr(sbuv.schemas, record["name"])
        names = {field["name"] for field in record["fields"]} - {"id"}
        assert names == {field.name for field in dataclasses.fields(dataclass)}


@each_version
def test_a_record_is_encoded_and_decoded_in_the_oldest_version_that_holds_it(kind, version):
    message = encode(VERSIONS[kind, version])
    assert (type(decode(message)), version_of(message)) == (kind, version)
    assert encode(decode(message)) == message
    assert kind in topics.topic_of(RECORDS[kind]).records


@each_version
def test_apache_avro_reads_a_message_from_the_schema_file_alone(kind, version):
    record = VERSIONS[kind, version]
    message = encode(record)
    schema = avro.schema.parse(schema_text(schema_name(kind), version))
    assert message[:10] == b"\xc3\x01" + schema.fingerprint("CRC-64-AVRO")
    body = io.BytesIO(message[10:])
    fields = avro.io.DatumReader(schema).read(avro.io.BinaryDecoder(body))
    assert body.read() == b""
    assert fields["id"] == message_id(message)
    assert fields.get("instrument", fields.get("flight", "aerosol")) == topics.key_of(record)


def test_every_schema_has_a_stored_sample():
    stored = {(path.stem, path.parent.name) for path in SAMPLES}
    assert stored == {(schema_name(kind), f"v{version}") for kind, version in SCHEMAS}


@pytest.mark.parametrize("name", ["Instrument", "Scans"])
def test_avros_schema_resolution_reads_version_1_as_version_2(name):
    message = (Path(__file__).parent / f"samples/v1/{name}.avro").read_bytes()
    old, new = (json.loads(schema_text(name, version)) for version in (1, 2))
    resolved = fastavro.schemaless_reader(io.BytesIO(message[10:]), old, new)
    assert resolved.keys() == {field["name"] for field in new["fields"]}
    assert resolved[new["fields"][-1]["name"]] is None
    assert resolved["instrument"] == decode(message).instrument


@pytest.mark.parametrize(
    "granule",
    [one for one in VERSIONS.values() if isinstance(one, Granule)],
    ids=lambda one: type(one).__name__,
)
def test_an_empty_granule_keeps_the_width_of_its_tables(granule):
    empty = granule.take(slice(0))
    found, expected = (
        {name: column.shape for name, column in one.columns().items()}
        for one in (decode(encode(empty)), empty)
    )
    assert found == expected


def test_a_missing_count_needs_version_2():
    scans = builders.scans(0, 2)
    scans.range2[1, 3] = -1
    assert version_of(message := encode(scans)) == 2
    assert (decode(message).range2[1, 3], decode(message).grating) == (-1, None)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_messages_still_open_whole(path):
    """The samples are never rewritten: a failure here means that users' topics would not open."""
    message = path.read_bytes()
    assert encode(decode(message)) == message


def test_the_id_depends_only_on_the_content():
    ids = [message_id(encode(builders.scans(0, 2, signal))) for signal in (100, 100, 101)]
    assert ids[0] == ids[1] != ids[2]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda message: b"", "single-object"),
        (lambda message: b'{"json": "instead"}', "single-object"),
        (lambda message: message[:2] + bytes(8) + message[10:], "unknown schema fingerprint 0000"),
        (lambda message: message[:-5], "damaged Scans"),
        (lambda message: message + b"\0", "bytes after its end"),
    ],
)
def test_a_damaged_message_says_why(damage, cause):
    with pytest.raises(DecodeError, match=cause):
        decode(damage(encode(builders.scans(0, 2))))


@given(st.integers(10, 300), st.binary(min_size=1, max_size=8))
def test_no_damage_escapes_as_another_error(at, junk):
    message = encode(builders.scans(0, 3))
    assert len(decode(message)) == 3
    try:
        record = decode(message[:at] + junk + message[at + len(junk) :])
    except DecodeError:
        return
    assert isinstance(record, sbuv.schemas.Scans)


def test_the_asyncapi_document_is_that_of_the_topic_table():
    """scripts/check_asyncapi.sh validates it."""
    root = Path(__file__).parents[2]
    command = [sys.executable, root / "scripts/asyncapi.py"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed == (root / "docs/asyncapi.yaml").read_text()
