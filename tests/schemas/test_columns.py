"""The NumPy path of the codec, against fastavro and Apache's Avro library."""

import io
import json
from dataclasses import replace

import avro.io
import avro.schema
import fastavro
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sbuv.schemas import Analysis, DailyMap, DecodeError, Ozone, Scans, columns, decode, encode
from sbuv.schemas.codec import as_dict
from sbuv.schemas.products import schema_name
from tests.schemas.test_contract import schema_text
from tests.support import builders, every_record

KINDS = {
    "long": (np.int64, st.integers(-(2**62), 2**62 - 1)),
    "int": (np.int64, st.integers(-(2**31), 2**31 - 1)),
    "double": (np.float64, st.floats()),
    "float": (np.float64, st.floats(width=32, allow_nan=False)),
    "boolean": (np.bool_, st.booleans()),
}


@pytest.mark.parametrize(
    ("kind", "nested"),
    [
        ("long", 0),
        ("int", 0),
        ("double", 0),
        ("int", 1),
        ("double", 1),
        ("float", 1),
        ("boolean", 1),
    ],
)
@given(st.data())
def test_arrays_have_the_bytes_that_apache_avro_gives(kind, nested, data):
    schema = {"type": "array", "items": {"type": "array", "items": kind} if nested else kind}
    shape = data.draw(
        st.tuples(
            st.sampled_from([1, 2, 63, 64, 130]), *[st.sampled_from([1, 2, 15, 63, 64])] * nested
        )
    )
    values = data.draw(arrays(KINDS[kind][0], shape, elements=KINDS[kind][1]))
    writer = avro.io.DatumWriter(avro.schema.parse(json.dumps(schema)))
    writer.write(values.tolist(), avro.io.BinaryEncoder(expected := io.BytesIO()))
    assert columns.write(schema, values) == expected.getvalue()
    found, end = columns.read(schema, b"abc" + expected.getvalue() + b"\xff", 3)
    assert (found.tobytes(), found.shape, end) == (values.tobytes(), shape, 3 + expected.tell())


def test_an_array_in_several_blocks_is_read_too():
    scans = builders.scans(1, 2)
    message = encode(replace(scans, time=np.array([1, 2])))
    whole, blocks = b"test\x04\x02\x04\x00", b"test\x02\x02\x01\x02\x04\x00"  # the second is sized
    assert decode(message.replace(whole, blocks)).time.tolist() == [1, 2]
    assert whole in message


@pytest.mark.parametrize("record", [builders.scans(0, 3, 5e4), builders.ozone(0, 3)], ids=type)
@settings(max_examples=300)
@given(st.floats(0, 1), st.binary(min_size=1, max_size=3))
def test_a_damaged_granule_is_read_as_fastavro_reads_it_or_not_at_all(record, place, junk):
    message = encode(record)
    assert len(decode(message)) == 3
    at = 10 + int(place * (len(message) - 10))
    message = message[:at] + junk + message[at + len(junk) :]
    try:
        found = decode(message)
    except DecodeError:
        return
    assert isinstance(found, Scans | Ozone)
    schema = json.loads(schema_text(schema_name(type(record)), 1))
    expected = fastavro.schemaless_reader(io.BytesIO(message[10:]), schema)
    del expected["id"]
    assert json.dumps(as_dict(found), sort_keys=True) == json.dumps(expected, sort_keys=True)


@pytest.mark.parametrize("kind", [Analysis, DailyMap])
def test_maps_have_the_bytes_and_values_that_fastavro_gives(kind):
    record = every_record.one_of_each()[kind]
    mapped = [field for field in record.fields if field.values.size]
    message = encode(record := replace(record, fields=(mapped[0], mapped[-1])))
    schema = json.loads(schema_text(schema_name(kind), 1))
    expected = fastavro.schemaless_reader(io.BytesIO(message[10:]), schema)
    fastavro.schemaless_writer(
        body := io.BytesIO(), schema, {"id": expected.pop("id"), **as_dict(record)}
    )
    assert message[10:] == body.getvalue()
    found = as_dict(decode(message))
    assert json.dumps(found, sort_keys=True) == json.dumps(expected, sort_keys=True)
