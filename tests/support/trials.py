"""A deployment with a backlog, workers to disturb, and what they leave in the end."""

import random
import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from sbuv.models.simulation.mission import Fault, FaultKind, Mission
from sbuv.schemas import FlightEnd, Scans, SsbuvScans, decode, message_id, topics
from sbuv.schemas.origins import origin_of
from sbuv.streams.broker import admin, reading, writing
from sbuv.streams.errors import ServiceError
from sbuv.streams.state import heartbeats, packing, progress
from sbuv.streams.state.store import state_key
from sbuv.streams.wiring.stages import stage_functions
from tests.support import builders, every_record
from tests.support.cluster import flags_of, watching
from tests.support.commands import running, wait_for
from tests.support.journals import cut
from tests.support.missions import streamed


@cache
def eight_instruments():
    """Three days with a third of their scans: every kind of record, and faults that alert.

    Five of the instruments see the Earth only at night, because the retrieval and maps are slow.
    """
    faults = Fault(FaultKind.OFFSET, 1.2, 8), Fault(FaultKind.LAMP, 2, 10)
    records = []
    for seed in range(8):
        options = {"days": 3, "every_days": 1, "lamp_every_days": 1, "flights": 2}
        mission = Mission(f"sim-{seed}", faults=faults, seed=seed, **options)
        for record in streamed(mission):
            if isinstance(record, Scans):
                is_cheap = (seed < 3) | (record.mode != "earth") | (record.solar_zenith > 100)
                record = record.take((record.time % 96_000 == 0) & is_cheap)
            if not seed or not isinstance(record, SsbuvScans | FlightEnd):
                records.append(record)
    pin = builders.override(
        "pin", "x12", mission.start + 2 * builders.DAY, None, [101], name="sim-1"
    )
    records += [pin, builders.scans(mission.start, name="unknown")]
    records.append(replace(every_record.telemetry(mission.start), instrument="tip"))
    return sorted(
        cut(records, 60), key=lambda record: np.min(getattr(record, "time", 0), initial=2**62)
    )


@dataclass(frozen=True)
class Outcome:
    state: dict
    """Every part of it, by Redis key."""
    outputs: dict
    """By topic and key, the ids in the order in which they first came.

    Of `joint-drift` it has only each instrument's last message. The earlier ones are fits to
    whatever had arrived, and so depend on how the instruments' evidence was interleaved.
    """
    repeats: int = field(compare=False)


def stop(worker):
    worker.terminate()
    assert worker.wait(60) == 0


class Trial(ExitStack):
    def __init__(self, cluster, records, seed=0, **settings):
        super().__init__()
        self.cluster, self.random = cluster, random.Random(seed)
        # Each partition has a sequencer with its own consumer, so eight are used only if needed.
        many = len({topics.key_of(record) for record in records}) >= 8
        self.settings = cluster.deployment(**{"partitions": 8 if many else 2} | settings)
        self.send(records)

    def send(self, records):
        with writing.writer(self.settings) as writer:
            writer.send(records)

    @property
    def flags(self):
        return flags_of(self.settings)

    def start_worker(self, *more, **options):
        flags = ["--port", 0, "--set", "session_seconds=3", *self.flags, *more]
        return self.enter_context(running("worker", *flags, **options))

    def copy_redis(self):
        with progress.connect(self.settings) as redis:
            keys = redis.keys(f"{self.settings.prefix}:*")
            return {key: dump for key in keys if (dump := redis.dump(key))}

    def restore_redis(self, copy):
        with progress.connect(self.settings) as redis, redis.pipeline() as together:
            together.delete(*redis.keys(f"{self.settings.prefix}:*"))
            for key, dump in copy.items():
                together.restore(key, 0, dump)
            together.execute()

    def wipe_redis(self):
        with progress.connect(self.settings) as redis:
            assert redis.delete(*redis.keys(f"{self.settings.prefix}:*"))

    def wait(self, condition, what):
        """`condition` is given the messages done, those waiting, and whether all are done."""
        deadline = time.monotonic() + 300
        while True:
            try:
                with watching(self.settings) as status:
                    return wait_for(lambda: condition(*(now := status())) and now, what, 300)
            except ServiceError:  # a server is still starting
                assert time.monotonic() < deadline
                time.sleep(0.5)

    def mid_stream(self):
        """Returns at a random moment soon after the workers' next commit."""
        before, _, _ = self.wait(lambda *_: True, "the servers")
        self.wait(lambda done, _, caught_up: done > before or caught_up, "some progress")
        time.sleep(self.random.uniform(0, 0.4))

    def require_unfinished(self):
        assert not self.is_finished(), "the fault must fall in mid-stream"

    def is_finished(self):
        return self.wait(lambda *_: True, "the servers")[2]

    def shares(self):
        """The number of journal partitions that each living worker has."""
        with progress.connect(self.settings) as redis:
            alive = heartbeats.alive(redis, self.settings.prefix)
        return sorted(len(owned["calibrate"]) for owned in alive.values())

    def finish(self):
        self.wait(lambda done, waiting, caught_up: caught_up, "the stream")
        return Outcome(self._state(), *self._outputs())

    def outputs_so_far_agree_with(self, whole):
        """Whether a stopped trial's outputs are the beginning of another's, and its repeats."""
        outputs, repeats = self._outputs()
        del outputs[topics.JOINT_DRIFT.suffix]
        assert sum(len(ids) for by_key in outputs.values() for ids in by_key.values()) > 0
        pairs = [
            (ids, whole.outputs[name][key])
            for name in outputs
            for key, ids in outputs[name].items()
        ]
        return all(ids == wanted[: len(ids)] for ids, wanted in pairs), repeats

    def _state(self):
        state = {}
        with progress.connect(self.settings) as redis:
            for step in stage_functions(self.settings):
                for partition in range(admin.ensure_topics(self.settings)):
                    stored = redis.hgetall(
                        state_key(self.settings.prefix, step.stage.name, partition)
                    )
                    parts = {k.decode(): v for k, v in stored.items() if k.startswith(b"[")}
                    # Packed afresh, since a part that never changed from its default is not stored.
                    whole = packing.changes({}, packing.unpack(parts, step.state))[0]
                    state[step.stage.name, partition] = whole
        return state

    def _outputs(self):
        outputs, repeats = {}, 0
        with admin.consumer(self.settings) as kafka:
            for topic in topics.OUTPUTS:
                by_key, last = defaultdict(dict), {}
                ends = admin.end_offsets(kafka, topic.name(self.settings.prefix))
                for message in reading.messages(kafka, None, ends):
                    if message.value is None:  # from another producer
                        continue
                    key = message.key
                    if topic is topics.ZONAL_MEANS:  # two agents write it, each in its own order
                        key = (key, decode(message.value).source)
                    if topic in (topics.ALERTS, topics.ALERT_STATUS):  # and four write these
                        key = (key, origin_of(message.headers).source)
                    identity = last[key] = message_id(message.value)
                    if topic is topics.JOINT_DRIFT:  # a refit may give the same as an earlier one
                        identity = origin_of(message.headers)
                    by_key[key][identity] = None
                outputs[topic.suffix] = {
                    key: [last[key]] if topic is topics.JOINT_DRIFT else list(ids)
                    for key, ids in by_key.items()
                }
                repeats += sum(ends.values()) - sum(map(len, by_key.values()))
        return outputs, repeats
