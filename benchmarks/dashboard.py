"""The dashboard on ten years of history, on Apache Kafka: python -m benchmarks.dashboard.

A simulated fortnight goes through the stream. Its calibrations, ratio tables, daily lamp checks and
maps are then published again under earlier dates, until they fill ten years. The report is
made from the same records. If Chromium is on PATH, both pages are also timed in it.
"""

import shutil
import subprocess
import tempfile
import time
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import Page

from sbuv.schemas import topics
from sbuv.schemas.conventions import iso
from sbuv.streams.broker import admin, reading, writing
from sbuv.streams.output import provenance, report
from sbuv.streams.output.results import Results
from sbuv.streams.services.apache import apache_kafka
from sbuv.streams.services.embedded import redis_server
from sbuv.streams.settings import Settings
from tests.support import plotted
from tests.support.builders import DAY, HOUR
from tests.support.commands import get, running, sbuv, wait_for

FORTNIGHTS = 261


def earlier(record: Any, ms: int) -> Any:
    names = [name for name in ("time", "solar_time") if getattr(record, name, None) is not None]
    return replace(record, **{name: getattr(record, name) - ms for name in names})


def fill(settings: Settings, results: Results) -> int:
    """The copies keep their order in time, and the true fortnight comes last."""
    published = 0
    with admin.consumer(settings) as kafka, writing.writer(settings) as writer:
        for topic in (topics.CALIBRATION, topics.ANALYSES):
            records = [one for _, one in reading.records(kafka, topic.name(settings.prefix))]
            copies = (
                earlier(one, back * 14 * DAY)
                for back in reversed(range(FORTNIGHTS))
                for one in records
            )
            while batch := list(islice(copies, 100)):
                writer.send(batch)
                published += len(batch)
                for one in batch:
                    results.add(one)
    return published


def in_browser(address: str, middle: int) -> None:
    """Time the overview, and a zoom to three hours, each until its points are on the screen."""

    def painted(page: Page, condition: str) -> int:
        shown = plotted.drawn(plotted.panel(page, "offsets", "Range 1"), condition)
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return len(shown["data"][0]["x"])

    if not (program := shutil.which("chromium")):
        return
    with plotted.chromium(program) as browser:
        page = browser.new_page()
        started = time.monotonic()
        page.goto(address, wait_until="domcontentloaded")
        points = painted(page, "data[0].x.length > 100")
        print(f"  Chromium, overview of {points} points: {time.monotonic() - started:.1f} s")
        page.get_by_label("From, UTC").fill(iso(middle))
        page.get_by_label("To, UTC").fill(iso(middle + 3 * HOUR))
        started = time.monotonic()
        page.keyboard.press("Enter")
        points = painted(page, "data[0].x.length > 1 && data[0].x.length < 100")
        print(f"  Chromium, zoom to {points} points: {time.monotonic() - started:.1f} s")


def measure_report(results: Results, path: Path, middle: int) -> None:
    started = time.monotonic()
    size = path.write_bytes(
        report.render(results, Settings(), provenance.of((), Settings())).encode()
    )
    print(f"Report: {time.monotonic() - started:.1f} s to write; {size / 1e6:.1f} MB")
    in_browser(path.as_uri(), middle)


def measure(flags: list[str], middle: int) -> None:
    started = time.monotonic()
    with running("dashboard", "--port", 0, *flags, stdout=subprocess.PIPE, text=True) as server:
        url = server.stdout.readline().split()[-1]
        wait_for(lambda: get(url).status == 200, "the page")
        print(f"First page, from the command's start: {time.monotonic() - started:.1f} s")
        wait_for(
            lambda: time.sleep(0.5) or get(f"{url}/api/status").json()["history_loaded"], "it", 600
        )
        print(f"Whole history loaded: {time.monotonic() - started:.1f} s")
        charts = [f"plots/{name}.json?" for name in ("offsets", "ratios", "solar", "lamp")]
        zooms = [f"{chart}start={middle}&end={middle + 3 * HOUR}&" for chart in charts]
        pictures = [f"plots/{name}.png?" for name in ("total_ozone", "total_ozone_oi", "mmr")]
        for route in ["?", "api/status?", "api/history?", *charts, *zooms, *pictures]:
            times = []
            for _ in range(2):
                before = time.monotonic()
                answer = get(f"{url}/{route}instrument=sim-1")
                times.append(1000 * (time.monotonic() - before))
                assert answer.status == 200, route
            size = len(answer.data) / 1000
            name = route.partition("?")[0] + ", zoomed" * (route in zooms)
            print(f"/{name:26} {times[0]:6.0f} ms, then {times[1]:4.0f} ms; {size:5.0f} kB")
        print(f"Memory: {psutil.Process(server.pid).memory_info().rss / 1e6:.0f} MB")
        in_browser(url, middle)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        apache_kafka(Path(scratch, "kafka")) as kafka,
        redis_server() as redis,
    ):
        flags = ["--kafka", kafka.address, "--redis", redis.address]
        sbuv("simulate", "--out", scratch, "--days", 14, "--every", 1, "--lamp-every", 1)
        sbuv("run", Path(scratch, "input"), "--out", Path(scratch, "out"), *flags)
        results = Results()
        print(f"{fill(Settings(kafka=kafka.address), results):,} messages of history")
        updates = results.updates()
        middle = updates[len(updates) // 2 + 20].time
        measure(flags, middle)
        measure_report(results, Path(scratch, "report.html"), middle)


if __name__ == "__main__":
    main()
