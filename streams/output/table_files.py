"""Finds the files of a table. A run's folder has one, and an archive has one for each day."""

import io
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import BinaryIO

DAYS = "days"
"""The subfolder in which an archive has a folder for each day."""

NOT_BY_DAY = (
    *("coincidences.csv", "corrections.csv", "daily_corrections.csv", "drift.csv"),
    *("drift_residuals.csv", "joint_drift.csv", "overrides.csv", "self_calibration.csv"),
)
"""The tables that an archive also keeps in one file. They are small, and later fits revise them."""

MARK_FILE, ARCHIVE_MARK = "format.txt", "sbuv archive format 1"

_JOINED_FILES = 30


def is_by_day(folder: Path, name: str) -> bool:
    """Return whether a folder is an archive that has this table by day."""
    mark = folder / MARK_FILE
    is_archive = mark.is_file() and mark.read_text("utf-8", "replace").strip() == ARCHIVE_MARK
    return is_archive and name not in NOT_BY_DAY


def paths(folder: Path, name: str) -> list[Path]:
    """Return the files of a table in time order. A run's one file may be missing."""
    return sorted(folder.glob(f"{DAYS}/*/{name}")) if is_by_day(folder, name) else [folder / name]


def opened(folder: Path, name: str) -> Iterator[tuple[Path, BinaryIO]]:
    """Yield a table as CSV streams, each with the place to name in a message.

    An archive's days are joined some at a time, because a parser is slow to start.
    """
    if not is_by_day(folder, name):
        with (folder / name).open("rb") as file:
            yield folder / name, file
        return
    every = paths(folder, name)
    for first in range(0, len(every), _JOINED_FILES):
        texts = [
            (path, *path.read_bytes().partition(b"\n")) for path in every[first:][:_JOINED_FILES]
        ]
        for heading, group in groupby(texts, key=lambda text: text[1]):
            places, _, _, rows = zip(*group, strict=True)
            place = (
                places[0] if len(places) == 1 else places[0].with_name(f"{name} or a later day's")
            )
            yield place, io.BytesIO(b"".join([heading, b"\n", *rows]))
