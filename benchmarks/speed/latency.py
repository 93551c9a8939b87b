"""From a producer's send to a consumer's receipt, through a whole `sbuv worker`."""

import random
import time
from dataclasses import replace

import numpy as np

from sbuv.models.calibration.albedo import daylit
from sbuv.models.simulation.lamp import simulate_sequence
from sbuv.models.simulation.mission import Fault, FaultKind, Mission
from sbuv.schemas import Scans, topics
from sbuv.schemas.granules import join
from sbuv.schemas.inputs import Input
from sbuv.streams.broker import admin, reading, writing
from tests.support.cluster import Cluster, caught_up, flags_of
from tests.support.commands import running, wait_for
from tests.support.journals import cut
from tests.support.missions import streamed

SCANS, SEQUENCES = 1_000, 300


def main(cluster: Cluster) -> None:
    settings, pauses = cluster.deployment(), random.Random(0)
    mission = Mission(days=4, every_days=1, flights=0, lamp_every_days=9)
    preflight, *records, _ = streamed(mission)
    scans = join([record for record in records if isinstance(record, Scans)])
    # The live scans cross the ends of several periods, and the close of a window.
    first = 2 * 2_700 + 300
    with (
        writing.writer(settings) as writer,
        running("worker", "--port", 0, *flags_of(settings)),
        admin.consumer(settings) as kafka,
        caught_up(settings) as level,
    ):
        writer.send([preflight, *cut([scans.take(slice(first))], 200)])
        wait_for(level, "the first days")

        def timed(title: str, topic: topics.Topic, inputs: list[tuple[Input, bool]]) -> None:
            ends = admin.end_offsets(kafka, topic.name(settings.prefix))
            answers, delays = reading.messages(kafka, ends, ends, follow=True), []
            for record, answered in inputs:
                time.sleep(pauses.uniform(0.02, 0.25) if answered else 0.02)
                sent = time.perf_counter()
                writer.send([record])
                if answered:
                    next(answers)
                    delays.append(1000 * (time.perf_counter() - sent))
            median, high = np.percentile(delays, [50, 99])
            figures = f"median {median:.0f}, 99th percentile {high:.0f}, longest {max(delays):.0f}"
            print(f"{title}, {len(delays)} times, in ms: {figures}")

        live = scans.take(slice(first, first + 2 * SCANS))
        lit = daylit(live, settings.calibration)
        timed("Scan to albedo", topics.ALBEDOS, list(zip(cut([live], 1), lit, strict=True)))

        flickering = replace(mission, faults=(Fault(FaultKind.LAMP, 0, 10),))
        both = [
            simulate_sequence(one, preflight, 0, np.random.default_rng(0))[0]
            for one in (flickering, mission)
        ]
        lamps = [replace(both[n % 2], time=int(live.time[-1]) + n) for n in range(SEQUENCES)]
        timed("Lamp sequence to alert", topics.ALERTS, [(lamp, True) for lamp in lamps])
