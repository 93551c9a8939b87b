"""The declarations that both drivers share."""

import random
from dataclasses import replace

import pytest
from aiokafka.partitioner import murmur2

from sbuv.schemas import Albedos, Ozone, Rejection, topics
from sbuv.streams.output.collector import Collector
from sbuv.streams.runner import Runner
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.routing import partition_for
from sbuv.streams.wiring.stages import ANALYSE, RETRIEVE, SEQUENCE, STAGES, stage_functions
from tests.support import builders


def test_no_stage_feeds_itself_or_an_earlier_one_and_every_output_has_a_stage():
    for number, stage in enumerate(STAGES):
        read_so_far = {topic for one in STAGES[: number + 1] for topic in one.reads}
        assert not read_so_far & set(stage.writes), stage.name
    written = {topic for stage in STAGES for topic in stage.writes}
    assert written == {topics.JOURNAL, *topics.OUTPUTS} - {topics.REJECTED}
    assert [SEQUENCE, *(one.stage for one in stage_functions(Settings()))] == list(STAGES)


def test_an_output_that_its_stage_does_not_declare_is_an_error():
    (function,) = stage_functions(Settings(), RETRIEVE)
    stray = replace(function, step=lambda state, _: (state, [builders.instrument()]))
    with pytest.raises(TypeError, match="retrieve does not declare that it writes instruments"):
        stray.apply(function.state(), None)


def test_partitions_are_those_of_kafkas_own_client():
    chance = random.Random(0)
    for length in [*range(20)] * 20:
        key = "".join(chance.choices("az09-é☃\U0001f600", k=length))
        assert partition_for(key, 2**31) == murmur2(key.encode()) & 0x7FFFFFFF


def test_the_runner_rejects_what_an_agent_would_and_collects_no_repeat():
    collector = Collector(["test"])
    runner = Runner(Settings(), ANALYSE, collector=collector)
    ozone = builders.ozone(builders.NEW_MOON, 3, total=[300, -5, 310])
    runner.publish(ozone, ozone.take([2, 0]), builders.ozone(0, 1, name="another"))
    (rejection,) = collector.results.of(Rejection)
    assert (rejection.source, rejection.line) == (f"sbuv.ozone/{partition_for('test', 8)}", 0)
    assert rejection.reason.startswith("scan 2: total_ozone")
    assert (collector.results.scans(Ozone), collector.results.scans(Albedos)) == (3, 0)
