"""The dashboard on ten years of history, on Apache Kafka: python -m benchmarks.dashboard.

A simulated fortnight goes through the stream. Its calibrations, ratio tables, daily lamp checks and
maps are then published again under earlier dates, until they fill ten years.
"""

import subprocess
import tempfile
import time
from dataclasses import replace
from itertools import islice
from pathlib import Path

import psutil

from sbuv.schemas import topics
from sbuv.streams.broker import admin, reading, writing
from sbuv.streams.services.apache import apache_kafka
from sbuv.streams.services.embedded import redis_server
from sbuv.streams.settings import Settings
from tests.support.builders import DAY
from tests.support.commands import get, running, sbuv, wait_for

FORTNIGHTS = 261


def fill(settings: Settings) -> int:
    """The copies keep their order in time, and the true fortnight comes last."""
    published = 0
    with admin.consumer(settings) as kafka, writing.writer(settings) as writer:
        for topic in (topics.CALIBRATION, topics.ANALYSES):
            records = [one for _, one in reading.records(kafka, topic.name(settings.prefix))]
            copies = (
                replace(one, time=one.time - back * 14 * DAY)
                for back in reversed(range(FORTNIGHTS))
                for one in records
            )
            while batch := list(islice(copies, 100)):
                writer.send(batch)
                published += len(batch)
    return published


def measure(flags: list[str]) -> None:
    started = time.monotonic()
    with running("dashboard", "--port", 0, *flags, stdout=subprocess.PIPE, text=True) as server:
        url = server.stdout.readline().split()[-1]
        wait_for(lambda: get(url).status == 200, "the page")
        print(f"First page, from the command's start: {time.monotonic() - started:.1f} s")
        wait_for(
            lambda: time.sleep(0.5) or get(f"{url}/api/status").json()["history_loaded"], "it", 600
        )
        print(f"Whole history loaded: {time.monotonic() - started:.1f} s")
        pictures = ["offsets", "ratios", "lamp", "drift", "total_ozone", "total_ozone_oi", "mmr"]
        for route in ["", "api/status", "api/history", *(f"plots/{name}.png" for name in pictures)]:
            times = []
            for _ in range(2):
                before = time.monotonic()
                answer = get(f"{url}/{route}?instrument=sim-1")
                times.append(1000 * (time.monotonic() - before))
                assert answer.status == 200, route
            size = len(answer.data) / 1000
            print(f"/{route:26} {times[0]:6.0f} ms, then {times[1]:4.0f} ms; {size:5.0f} kB")
        print(f"Memory: {psutil.Process(server.pid).memory_info().rss / 1e6:.0f} MB")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        apache_kafka(Path(scratch, "kafka")) as kafka,
        redis_server() as redis,
    ):
        flags = ["--kafka", kafka.address, "--redis", redis.address]
        sbuv("simulate", "--out", scratch, "--days", 14, "--every", 1, "--lamp-every", 1)
        sbuv("run", Path(scratch, "input"), "--out", Path(scratch, "out"), *flags)
        print(f"{fill(Settings(kafka=kafka.address)):,} messages of history")
        measure(flags)


if __name__ == "__main__":
    main()
