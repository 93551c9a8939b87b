"""Sorts records into days, and writes the files of one day."""

import os
import shutil
from collections.abc import Container, Iterable
from pathlib import Path

import numpy as np

from sbuv.schemas import albedo_headers, checks
from sbuv.schemas.arrays import Ints
from sbuv.schemas.codec import Record, decode
from sbuv.schemas.drift import DriftEvidence, JointDrift
from sbuv.schemas.granules import Granule
from sbuv.schemas.operations import Override
from sbuv.schemas.products import DriftLine, FlightCorrection, SelfCalibration
from sbuv.streams import native
from sbuv.streams.archive.store import PRIVATE, Message
from sbuv.streams.output import cells, collector, evidence_file, folder, table_files
from sbuv.streams.output.provenance import Provenance
from sbuv.streams.output.results import Results
from sbuv.streams.output.tables import TABLES
from sbuv.streams.settings import Settings

WHOLE = "whole"
"""It stands for a day, for the few records whose tables are not cut by day."""
_UNDATED = "undated"  # rejections without a time; it sorts after every date, as their rows do

_OF_THE_WHOLE = DriftEvidence, DriftLine, FlightCorrection, JointDrift, Override, SelfCalibration
_TOPICS = {topic.suffix: topic for topic in collector.TOPICS}


class _EveryName(Container[str]):
    def __contains__(self, _: object) -> bool:
        return True


def of_record(record: Record) -> list[str]:
    """Return the days whose files have any part of a record, each as YYYYMMDD."""
    if isinstance(record, _OF_THE_WHOLE):
        return [WHOLE]
    if (time := getattr(record, "time", None)) is None:
        return [_UNDATED]
    times = np.atleast_1d(time)
    if isinstance(record, Granule):
        times = times[checks.within_time_span(times)]
    return list(np.unique(_days(times)).tolist())


def write(
    day: str,
    messages: Iterable[Message],
    out: Path,
    settings: Settings,
    origin: Provenance,
    bufr: bool,
) -> None:
    """Write the files of a day, or of the `WHOLE`. Each replaces the earlier one in one step."""
    results, stage = _results(day, messages), out / PRIVATE / "writing"
    shutil.rmtree(stage, ignore_errors=True)
    (tables := stage if day == WHOLE else stage / table_files.DAYS / day).mkdir(parents=True)
    for table in TABLES:
        if (table.name in table_files.NOT_BY_DAY) != (day == WHOLE):
            continue
        if (rows := list(table.rows(results))) or day == WHOLE:
            cells.write_table(tables / table.name, table.columns, rows)
    if day == WHOLE:
        prior = settings.calibration.joint_drift.prior
        evidence_file.write(stage, prior, results.latest_evidence())
        origin.write(stage)
        (stage / table_files.MARK_FILE).write_text(f"{table_files.ARCHIVE_MARK}\n")
    with native.LOCK:
        for name in results.instruments():
            folder.write_maps(results, name, stage, origin.attributes())
        if bufr:
            folder.write_bufr(results, stage, settings)
    paths = (path for path in stage.rglob("*") if path.is_file())
    for path in sorted(paths, key=lambda path: path.name == table_files.MARK_FILE):
        _put_in_place(path, out / path.relative_to(stage))


def _days(times: Ints) -> np.ndarray:
    dates = np.datetime_as_string(times.astype("datetime64[ms]"), "D")
    return np.char.replace(dates, "-", "") if len(dates) else dates


def _results(day: str, messages: Iterable[Message]) -> Results:
    found = collector.Collector(_EveryName())
    for suffix, identity, headers, body in messages:
        record = albedo_headers.attached(decode(body), headers)
        if isinstance(record, Granule):
            record = record.take(_days(record.time) == day)
        found.add(_TOPICS[suffix], identity, record)
    return found.results


def _put_in_place(path: Path, target: Path) -> None:
    """Move a file, so that it is whole even after a loss of power."""
    target.parent.mkdir(parents=True, exist_ok=True)
    _to_disk(path)
    path.replace(target)
    _to_disk(target.parent)


def _to_disk(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
