"""Notices files that are new or changed, once they have stopped growing."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from sbuv.streams.readers import files
from sbuv.streams.readers.files import InputFile

QUIET_S = 2.0


def settled_files(inputs: Sequence[Path]) -> Iterator[list[InputFile]]:
    """For ever: each set of new or changed files that have stayed the same for `QUIET_S`."""
    before: dict[InputFile, tuple[int, int]] = {}
    taken: dict[Path, tuple[int, int]] = {}
    while True:
        now = {}
        for file in files.find(inputs):
            with suppress(FileNotFoundError):
                status = file.path.stat()
                now[file] = (status.st_size, status.st_mtime_ns)
        ready = [f for f, mark in now.items() if before.get(f) == mark != taken.get(f.path)]
        if ready:
            yield ready
        taken = {f.path: mark for f, mark in now.items() if f in ready or taken.get(f.path) == mark}
        before = now
        time.sleep(QUIET_S)
