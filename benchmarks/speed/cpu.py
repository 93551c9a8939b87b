"""CPU per scan, from raw message to published albedo with state committed."""

import io
import json
import os
import statistics
import subprocess
import sys
import time
from contextlib import closing

import fastavro
import psutil
from kafka import KafkaProducer

from benchmarks.speed import rivals
from sbuv.models.simulation.mission import Mission
from sbuv.schemas import Scans, topics
from sbuv.schemas.granules import join
from sbuv.schemas.inputs import Input
from sbuv.streams.broker import admin, writing
from sbuv.streams.output.cells import scan_rows
from sbuv.streams.state import progress
from sbuv.streams.wiring.stages import CALIBRATE, SEQUENCE
from tests.support.cluster import Cluster
from tests.support.commands import wait_for
from tests.support.journals import cut
from tests.support.missions import streamed

DAYS, ROUNDS = 60, 5
ONE_THREAD = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}


def cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def ours(cluster: Cluster, records: list[Input]) -> tuple[float, float]:
    """CPU seconds of the worker and of Redis, on a backlog."""
    settings = cluster.deployment()
    partitions = admin.ensure_topics(settings)
    order = {"settings": settings.model_dump(mode="json"), "partitions": partitions}
    order |= {"name": "benchmark", "member": None, "log_level": "ERROR", "status_file": None}
    command = [sys.executable, "-m", "sbuv.streams.agents.worker"]
    order["stages"] = [CALIBRATE.name]  # without the agents that come after the albedos
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, text=True, env=ONE_THREAD) as child,
        admin.consumer(settings) as kafka,
        progress.connect(settings) as redis,
        writing.writer(settings) as writer,
    ):

        def waiting() -> int:
            time.sleep(0.1)
            return sum(
                position.waiting
                for stage in (SEQUENCE, CALIBRATE)
                for ends in [
                    admin.end_offsets(kafka, *(t.name(settings.prefix) for t in stage.reads))
                ]
                for position in progress.positions(redis, settings.prefix, partitions, stage, ends)
            )

        try:
            print(json.dumps(order), file=child.stdin, flush=True)
            writer.send(records[:1])
            wait_for(lambda: not waiting(), "the worker")
            processes = psutil.Process(child.pid), psutil.Process(redis.info()["process_id"])
            processes[0].suspend()
            writer.send(records[1:])
            before = list(map(cpu_s, processes))
            processes[0].resume()
            wait_for(lambda: not waiting(), "the albedos", 600)
            worker, store = (cpu_s(one) - was for one, was in zip(processes, before, strict=True))
            return worker, store
        finally:
            child.kill()


def publish_flat(cluster: Cluster, scans: Scans) -> str:
    settings = cluster.deployment(partitions=1)
    admin.ensure_topics(settings)
    topic, fields = topics.SCANS.name(settings.prefix), ("instrument", "time", "mode")
    with closing(
        KafkaProducer(**admin.client_options(settings), linger_ms=50, batch_size=200_000)
    ) as producer:
        for row in scan_rows(scans, (*fields, *rivals.NUMBERS, *rivals.COUNTERS)):
            scan = dict(zip(rivals.FIELDS, row, strict=True))
            fastavro.schemaless_writer(buffer := io.BytesIO(), rivals.SCHEMA, scan)
            producer.send(topic, buffer.getvalue(), scans.instrument.encode())
    return topic


def rival(name: str, cluster: Cluster, topic: str, scans: int) -> float:
    command = [sys.executable, "-m", rivals.__name__, name, cluster.kafka, topic, str(scans)]
    return float(subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=600).stdout)


def main(cluster: Cluster) -> None:
    preflight, *records, _ = streamed(Mission(days=DAYS, every_days=1, flights=1))
    scans = join([record for record in records if isinstance(record, Scans)])
    others = [record for record in records if not isinstance(record, Scans)]
    topic = publish_flat(cluster, scans)
    times: dict[str, list[float]] = {}
    for _ in range(ROUNDS):  # in turn, so that a busy host weighs on all alike
        worker, store = ours(
            cluster, [preflight, *others, *cut([scans], cluster.deployment().granule_scans)]
        )
        found = {"sbuv, with Redis": worker + store, "  Redis alone": store}
        found |= {name: rival(name, cluster, topic, len(scans)) for name in rivals.RIVALS}
        for name, seconds in found.items():
            times.setdefault(name, []).append(1e6 * seconds / len(scans))
    print(f"CPU per scan over {len(scans):,} scans; median, and each of {ROUNDS} rounds")
    own = statistics.median(times["sbuv, with Redis"])
    for name, each in times.items():
        median = statistics.median(each)
        ratio = f"sbuv costs {own / median:.2f} of it" if name in rivals.RIVALS else ""
        print(f"  {name:18} {median:6.1f} µs  ({', '.join(f'{t:.1f}' for t in each)})  {ratio}")
    few = scans.take(slice(5_400))
    single = sum(ours(cluster, [preflight, *cut([few], 1)]))
    print(f"  sbuv, if it too is given a message for each scan: {1e6 * single / len(few):.0f} µs")
