"""Runs the commands of docs/tutorial.md as the page gives them, and checks what it promises.

The run differs from a reader's in three ways. The install is left out. Every server gets a free
port instead of its default. The last step needs nothing from the others, and is in `make decade`.
A comment in the page says how its pictures were made.
"""

import os
import re
import shlex
import subprocess
from contextlib import ExitStack
from pathlib import Path

import netCDF4
import pytest

from sbuv.streams.errors import ServiceError
from sbuv.streams.services import apache
from sbuv.streams.services.child import LOOPBACK, free_port
from sbuv.streams.services.embedded import embedded_broker, redis_server
from sbuv.streams.settings import Settings
from tests.support.cluster import caught_up
from tests.support.commands import BIN, get, rows, running, wait_for

pytestmark = [pytest.mark.servers, pytest.mark.lengthy]

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text("utf-8")
INSTALL, *SERVICE_STEPS, TREND_STEP = re.findall(r"^## \d\..*?(?=^## )", PAGE, re.M | re.S)
CRITICAL_STATUS = 4


def blocks(text):
    """Return the language and the content of each fenced block."""
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S)


def without_numbers(text):
    """Return the text with single spaces, and with # in place of each number."""
    return re.sub(r"[-+]?\d[\d,.]*", "#", " ".join(text.split()))


class Reader:
    """Follows steps of the page in one folder, and keeps what each command printed."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("SBUV_")}
        self.environment["PATH"] = f"{BIN}{os.pathsep}{os.environ['PATH']}"
        self.settings = self.dashboard = None
        self.printed = {}
        self.shown = []  # each output that the page shows, with what was really printed

    def follow(self, text):
        output = ""
        for language, content in blocks(text):
            if language == "sh":
                for line in content.splitlines():
                    output = self.printed[line] = self._enter(shlex.split(line))
            elif language == "python":
                name = re.search(r"save this\s+program\s+as\s+`(.+?)`", text)[1]
                (self.folder / name).write_text(content, "utf-8")
            else:
                self.shown.append((content, output))

    def output_of(self, command):
        (output,) = (text for line, text in self.printed.items() if line.startswith(command))
        return output

    def _enter(self, words):
        match words:
            case ["sbuv", "services", *_]:
                self._start_servers(words)
            case ["sbuv", "worker", *_]:
                self._leave_running([*words, "--port", 0], r"http://\S+")
            case ["sbuv", "dashboard", *_]:
                self.dashboard = self._leave_running([*words, "--port", 0], r"http://\S+")
            case ["sbuv", "status", *_]:
                # The page tells the reader to repeat the command until no message is waiting.
                with caught_up(self.settings) as is_caught_up:
                    wait_for(is_caught_up, "the worker", 400)
                return self._run(words, CRITICAL_STATUS)
            case _:
                return self._run(words, 0)
        return ""

    def _run(self, words, status):
        done = subprocess.run(
            words,
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )
        assert done.returncode == status, f"{shlex.join(words)}\n{done.stdout}{done.stderr}"
        assert "Traceback" not in done.stderr, done.stderr
        return done.stdout + done.stderr

    def _leave_running(self, words, ready):
        """Start a command, wait until it prints the pattern `ready`, and return the match."""
        log = self.folder / f"{words[1]}.log"
        file = self.stack.enter_context(log.open("w"))
        process = self.stack.enter_context(
            running(
                *words[1:],
                afresh=True,
                cwd=self.folder,
                env=self.environment,
                stdout=file,
                stderr=file,
            )
        )

        def is_ready():
            assert process.poll() is None, log.read_text("utf-8")
            return re.search(ready, log.read_text("utf-8"))

        return wait_for(is_ready, f"sbuv {words[1]}", 200)[0]

    def _start_servers(self, words):
        try:
            apache.jars()
        except ServiceError:  # Without Java, the embedded broker serves the other commands.
            kafka = self.stack.enter_context(embedded_broker()).address
            redis = self.stack.enter_context(redis_server()).address
        else:
            kafka_port, redis_port = free_port(), free_port()
            ports = ["--kafka-port", kafka_port, "--redis-port", redis_port]
            self._leave_running([*words, *ports], "Ready")
            kafka, redis = f"{LOOPBACK}:{kafka_port}", f"redis://{LOOPBACK}:{redis_port}/0"
        self.environment |= {"SBUV_KAFKA": kafka, "SBUV_REDIS": redis}
        self.settings = Settings(kafka=kafka, redis=redis)


def following(steps, tmp_path_factory):
    with ExitStack() as stack:
        (reader := Reader(tmp_path_factory.mktemp("tutorial"), stack)).follow(steps)
        yield reader


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    yield from following("".join(SERVICE_STEPS), tmp_path_factory)


@pytest.fixture(scope="module")
def trend(tmp_path_factory):
    yield from following(TREND_STEP, tmp_path_factory)


def test_every_block_but_the_install_is_run():
    assert "make install" in INSTALL
    assert "sbuv " not in blocks(INSTALL)[0][1]
    assert blocks("".join([*SERVICE_STEPS, TREND_STEP])) == blocks(PAGE)[1:]


@pytest.mark.parametrize("steps", ["service", pytest.param("trend", marks=pytest.mark.long)])
def test_the_commands_print_what_the_page_shows_apart_from_numbers(steps, request):
    shown, of_trend = request.getfixturevalue(steps).shown, TREND_STEP.count("```text")
    assert len(shown) == (of_trend if steps == "trend" else PAGE.count("```text") - of_trend) > 0
    for on_page, printed in shown:
        for excerpt in on_page.split(" ...\n"):
            assert without_numbers(excerpt) in without_numbers(printed)


def test_one_alert_fires_and_is_still_firing_after_the_repair(service):
    assert " 0 messages waiting; 0 rejected" in service.output_of("sbuv status")
    status = get(f"{service.dashboard}/api/status")
    assert status.status == 200
    (alert,) = status.json()["alerts"]
    assert (alert["kind"], alert["subject"]) == ("interrange_starved", "x23")
    assert "1989-01-03T11" < alert["since"] < "1989-01-03T13"
    assert alert["acknowledged"]["reason"] == "looking into X23"
    page = get(service.dashboard).data.decode()
    assert re.search(r"plot=ratios[^>]*panel=X23[^>]*>interrange_starved</a>", page)


def test_the_repair_takes_the_error_from_over_4_percent_to_under_1(service):
    found = re.findall(r"1989-01-0(\d) +(\w.*?) +(\S+)%", service.output_of("python compare.py"))
    errors = {(title, int(day)): float(percent) for day, title, percent in found}
    assert len(errors) == 6
    for day in (2, 3):
        assert abs(errors["near real time", day]) < 0.5
    for day in (4, 5):
        assert -6 < errors["near real time", day] < -4
        assert abs(errors["reprocessed", day]) < 1
    assert "Revision 2 of sim-1" in service.output_of("sbuv reprocess")


def test_the_map_is_as_described(service):
    assert 'alt="Total ozone"' in (service.folder / "repaired/report.html").read_text("utf-8")
    names = service.output_of("ls repaired/analyses").split()
    assert names == ["sim-1_19890104_north.nc", "sim-1_19890104_south.nc"]
    with netCDF4.Dataset(service.folder / "repaired/analyses" / names[0]) as north:
        ozone, latitude = north["total_ozone"][:], north["latitude"][:]
        valid = north["valid"][:] == 1
    assert not valid[latitude > 70].any(), "the polar night"
    tropics, winter = (ozone[valid & zone].mean() for zone in (latitude < 20, latitude > 45))
    assert 200 < tropics < winter - 50 < 400


@pytest.mark.long
def test_the_error_bar_holds_the_planted_trend_and_not_zero(trend):
    planted = float(re.search(r"--ozone-trend (\S+)", TREND_STEP)[1])
    output = trend.output_of("sbuv trend")
    found, two_sigma = map(float, re.search(r"Trend +(\S+) ± (\S+)% a decade", output).groups())
    assert abs(found - planted) < two_sigma < abs(found)
    assert (trend.folder / "trend.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_the_long_run_has_the_alerts_and_the_plot_that_the_page_mentions(trend):
    kinds = [row["kind"] for row in rows(trend.folder / "results/alerts.csv")]
    assert set(kinds) == {"data_gap"}
    report = (trend.folder / "results/report.html").read_text("utf-8")
    assert "Joint drift fit" in report
