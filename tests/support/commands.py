"""Runs `sbuv` as a user does, and reads what it writes."""

import csv
import io
import json
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stdout
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile

import netCDF4
import psutil
import typer
import urllib3

from sbuv.streams import native
from sbuv.streams.cli import app
from tests.support.forked import Forked

BIN = Path(sys.executable).parent
OTHER_HOST = {"TZ": "JST-9", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def start(arguments, afresh=False, **options):
    """Starts `sbuv`. It is forked, unless `afresh` or the environment asks for a new Python.

    Each command has a test that starts it `afresh`, here or in the tutorial.
    """
    given = options.get("env") or os.environ
    changed = {name for name in given if given[name] != os.environ.get(name)}
    if afresh or any(name.startswith(("PYTHON", "LC_", "TZ")) for name in changed):
        return subprocess.Popen([BIN / "sbuv", *map(str, arguments)], **options)
    return Forked(map(str, arguments), **options)


def finished(*arguments, **options):
    """Runs `sbuv` to its end, whatever its exit status."""
    with TemporaryFile("w+", encoding="utf-8") as out, TemporaryFile("w+", encoding="utf-8") as err:
        with running(*arguments, stdout=out, stderr=err, **options) as process:
            status = process.wait(400)
        out.seek(0), err.seek(0)
        return subprocess.CompletedProcess(arguments, status, out.read(), err.read())


def sbuv(*arguments, status=0, **options):
    done = finished(*arguments, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def running(*arguments, **options):
    process = start(arguments, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()
            for pipe in filter(None, (process.stdout, process.stderr)):
                pipe.close()


def tail(topic, flags, **options):
    printed = sbuv("tail", topic, *flags, **options).stdout
    return [json.loads(line) for line in printed.splitlines()]


def wait_for(condition, what, timeout=120):
    """Asks less often as time passes, because asking the servers takes CPU from the workers."""
    started = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - started
        assert waited < timeout, f"gave up waiting for {what}"
        time.sleep(min(0.05 + waited / 8, 0.5))
    return result


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """Every file of an output folder, by name, without the record of what made it."""
    paths = (p for p in folder.rglob("*") if p.is_file() and p.name != "provenance.json")
    readers = {".nc": _of_netcdf, ".html": _of_report}
    return {str(p.relative_to(folder)): readers.get(p.suffix, Path.read_bytes)(p) for p in paths}


def _of_report(path):
    return re.sub(rb'(?s)<table id="read".*?</table>', b"", path.read_bytes(), count=1)


def _of_netcdf(path):
    if not (whole := path.read_bytes()).startswith((b"CDF", b"\x89HDF")):
        return whole
    with native.LOCK, netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        made = ("sbuv_command", "sbuv_inputs", "sbuv_settings")
        about = {name: str(one) for name, one in file.__dict__.items() if not name.startswith(made)}
        return about, {
            name: (one.dimensions, one.dtype, str(one.__dict__), one[...].tobytes())
            for name, one in file.variables.items()
        }


def differing(one, other):
    first, second = contents(one), contents(other)
    assert first or second, f"there is nothing to compare in {one} or {other}"
    return sorted(name for name in first | second if first.get(name) != second.get(name))


def as_json(*arguments, **options):
    return json.loads(sbuv(*arguments, "--json", **options).stdout)


def get(url, **options):
    """The answer of a server that a test has started, or None if there is none."""
    try:
        return urllib3.request("GET", url, retries=False, timeout=60, **options)
    except urllib3.exceptions.HTTPError:
        return None


def worker_of(parent):
    def find():
        children = psutil.Process(parent.pid).children()
        return [c for c in children if c.status() != "zombie" and c.name() not in ("sh", "true")]

    return wait_for(find, "the worker process")[0]


def in_process(*arguments):
    """What a command prints, without the cost of starting it. Its errors are raised."""
    with redirect_stdout(io.StringIO()) as output:
        _command().main(list(map(str, arguments)), "sbuv", standalone_mode=False)
    return output.getvalue()


@cache
def _command():
    return typer.main.get_command(app)
