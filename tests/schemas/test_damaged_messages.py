"""A bad message is refused with a cause. It never raises anything else, or holds up a worker."""

import io
import json
import random
import tracemalloc
from dataclasses import replace
from pathlib import Path

import fastavro
import numpy as np
import pytest

from sbuv.schemas import (
    Close,
    DecodeError,
    Diffuser,
    Nuisance,
    Sweep,
    checks,
    decode,
    encode,
    message_id,
    topics,
)
from sbuv.streams.output.json_lines import as_json
from sbuv.streams.wiring.admission import decode_and_check
from tests.support import builders
from tests.support.every_record import flight_evidence, joint_fit

SAMPLES = sorted((Path(__file__).parent / "samples/v1").iterdir())
INSTRUMENT = builders.instrument()
EVIDENCE = flight_evidence(10)
(SEEN,) = EVIDENCE.observations


def avro_long(number):
    fastavro.schemaless_writer(buffer := io.BytesIO(), "long", number)
    return buffer.getvalue()


def cause_of(message, topic):
    record, (rejection,) = decode_and_check(message, topic, "topic/0", 7)
    assert (record, rejection.source, rejection.line) == (None, "topic/0", 7)
    assert checks.size_problem(encode(rejection)) is None
    return rejection.reason


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_a_damaged_sample_is_used_or_rejected(path):
    sample, chance = path.read_bytes(), random.Random(path.stem)
    topic = topics.topic_of(decode(sample))
    wild = [b"", *map(avro_long, (-1, 2**31, -(2**63))), b"\xff" * 11]
    printed = 0
    for _ in range(30):
        at = chance.randrange(10, len(sample))
        junk = chance.choice([chance.randbytes(1), chance.choice(wild)])
        message = sample[:at] + junk + sample[at + 1 :]
        record, rejections = decode_and_check(message, topic, "topic/0", 0)
        assert record is not None or rejections
        assert all(decode(encode(one)).reason for one in rejections)
        try:
            decoded = decode(message)
        except DecodeError:
            continue
        (line,) = as_json(message_id(message), decoded).splitlines()
        assert json.loads(line, parse_constant=pytest.fail)["record"] == path.stem
        printed += 1
    assert printed, "some of the damaged messages must still decode"


@pytest.mark.parametrize("count", [2**20 - 1, 2**31, 2**62, -(2**62)])
@pytest.mark.parametrize("before", [b"", b"\0\x02a"], ids=["id", "times"])
def test_a_huge_length_in_a_short_message_takes_no_memory(before, count):
    message = encode(builders.scans(0))[:10] + before + avro_long(count) + bytes(20)
    tracemalloc.start()
    try:
        assert cause_of(message, topics.SCANS).startswith("damaged Scans")
        assert tracemalloc.get_traced_memory()[1] < 500_000
    finally:
        tracemalloc.stop()


def test_a_message_may_have_a_million_bytes_and_no_more():
    spare = 1_000_000 - len(encode(Close("test", 0, "x" * 10_000))) + 10_000
    fits, over = (Close("test", 0, "x" * size) for size in (spare, spare + 1))
    assert len(encode(fits)) == 1_000_000
    assert decode_and_check(encode(fits), topics.COMMANDS, "topic/0", 0) == (fits, [])
    assert cause_of(encode(over), topics.COMMANDS) == "the message is larger than 1,000,000 bytes"


def test_a_tombstone_and_a_record_of_another_topic_are_rejected():
    assert "single-object" in cause_of(None, topics.SCANS)
    assert "do not belong" in cause_of(encode(INSTRUMENT), topics.SCANS)


def test_empty_sweeps_count_towards_a_limit():
    """A message holds a quarter of a million, and they would take minutes to measure."""
    empty = Sweep("lamp", np.zeros(0), np.zeros(0, np.int64), np.zeros(0))
    most, over = (replace(builders.lamp_sequence(0), sweeps=(empty,) * n) for n in (1_000, 1_001))
    assert checks.problem(most) is None
    assert cause_of(encode(over), topics.LAMP) == "more than 1000 sweeps in one sequence"


def test_an_instrument_cannot_have_more_lines_than_a_lamp_check_can_carry():
    """Kafka would refuse the check, and the worker would fail at it after every restart."""
    most, over = (
        replace(INSTRUMENT, diffuser=Diffuser(np.linspace(250, 405, n), np.full(n, 0.1)))
        for n in (100, 101)
    )
    assert checks.problem(most) is None
    assert "more than 100 lines" in cause_of(encode(over), topics.INSTRUMENTS)


def observing(**changes):
    return replace(EVIDENCE, observations=(replace(SEEN, **changes),))


@pytest.mark.parametrize(
    ("evidence", "cause"),
    [
        (replace(EVIDENCE, start=-(2**62)), "a time is outside"),
        (replace(EVIDENCE, time=checks.TIME_MS.high), "more than 60 years after"),
        (replace(EVIDENCE, label="a\nb"), "the label must be one line"),
        (replace(EVIDENCE, label="x" * 101), "1 to 100 characters"),
        (replace(EVIDENCE, observations=(SEEN,) * 9), "more than 8 observations"),
        (
            replace(EVIDENCE, observations=(replace(SEEN, source="overlap"),) * 2),
            "more than one observation of an overlap",
        ),
        (observing(time=2**62), "a time is outside"),
        (observing(source="moon"), "the source must be one of"),
        (observing(channels=np.arange(12)), "its channels"),
        (observing(value=np.zeros(0)), "shapes of its arrays"),
        (observing(response=np.eye(12, 11)), "shapes of its arrays"),
        (observing(nuisances=(Nuisance("a", True, np.zeros((12, 0))),)), "shapes of its arrays"),
        (observing(nuisances=(Nuisance("a", True, np.zeros((0, 0))),)), "shapes of its arrays"),
        (observing(value=np.full(12, np.nan)), "must be finite"),
        (observing(covariance=np.full((12, 12), np.inf)), "must be finite"),
        (observing(covariance=np.ones((12, 12))), "positive definite"),
        (observing(covariance=np.tri(12)), "symmetric"),
        (observing(response=np.full((12, 12), 99), covariance=2e-12 * np.eye(12)), "too small"),
        (observing(nuisances=(Nuisance("a", True, np.full((12, 64), 99)),) * 8), "too small"),
    ],
)
def test_evidence_that_the_fit_cannot_use_is_rejected(evidence, cause):
    assert cause in cause_of(encode(evidence), topics.DRIFT_EVIDENCE)


@pytest.mark.parametrize(
    "evidence",
    [
        replace(EVIDENCE, observations=()),
        replace(EVIDENCE, start=EVIDENCE.time + 10**12),
        replace(EVIDENCE, time=EVIDENCE.start + 60 * 365 * builders.DAY),
        observing(response=np.zeros((12, 12))),
        observing(response=np.ones((12, 12)), covariance=2e-10 * np.eye(12)),
        observing(nuisances=(Nuisance("a", True, np.full((12, 64), 4)),) * 8),
    ],
    ids=["empty", "before launch", "60 years", "blind", "most precise", "most nuisances"],
)
def test_the_oddest_evidence_that_is_accepted_can_be_fitted(evidence):
    record, rejections = decode_and_check(encode(evidence), topics.DRIFT_EVIDENCE, "topic/0", 0)
    assert rejections == []
    (fit,) = joint_fit(record)[1]
    assert np.isfinite([fit.correction, fit.std_error]).all()
    assert checks.size_problem(encode(fit)) is None
