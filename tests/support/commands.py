"""Runs `sbuv` as a user does, and reads what it writes."""

import csv
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

BIN = Path(sys.executable).parent


def sbuv(*arguments, status=0, **options):
    done = subprocess.run(
        [BIN / "sbuv", *map(str, arguments)], capture_output=True, text=True, timeout=400, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def running(*arguments, **options):
    process = subprocess.Popen([BIN / "sbuv", *map(str, arguments)], **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.communicate(timeout=60)
        finally:
            process.kill()


def tail(topic, flags):
    return [json.loads(line) for line in sbuv("tail", topic, *flags).stdout.splitlines()]


def wait_for(condition, what, timeout=120):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """Every file of an output folder, by name."""
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def differing(one, other):
    first, second = contents(one), contents(other)
    return sorted(name for name in first | second if first.get(name) != second.get(name))
