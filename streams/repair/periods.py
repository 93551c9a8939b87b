"""Reads an instrument's scans from the journal, and sorts them on disk into update periods."""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import cast

from kafka import KafkaConsumer

from sbuv.models import duplicates
from sbuv.models.calibration import screening
from sbuv.models.calibration.irradiance import outside_goniometry
from sbuv.models.stages.reprocess import Period
from sbuv.models.telemetry import merging
from sbuv.schemas import topics
from sbuv.schemas.codec import decode, encode, times_of, type_of, version_of
from sbuv.schemas.conventions import MINUTE_MS, iso
from sbuv.schemas.granules import join, split
from sbuv.schemas.inputs import InputAlbedos, Instrument, Scans
from sbuv.streams.broker import reading, skips
from sbuv.streams.errors import InputError
from sbuv.streams.settings import Settings

_PIECES = "SELECT period, message FROM pieces WHERE is_raw = ? ORDER BY period, rowid"


class Periods:
    """Scans by calibration update period, in a temporary database. Times are Unix ms.

    They are the raw scans if the instrument file can calibrate those and there are any, and
    otherwise the input albedos.
    """

    def __init__(self, settings: Settings) -> None:
        self._prefix = settings.prefix
        self._period_ms = settings.calibration.scans.update_minutes * MINUTE_MS
        self._screening = settings.calibration.screening
        self._database = sqlite3.connect("")  # a temporary file, which SQLite removes
        self._database.execute("CREATE TABLE pieces (period, is_raw, message)")
        self._database.execute("CREATE INDEX by_period ON pieces (period)")
        self._database.execute("CREATE TABLE periods (period, message)")
        self._database.execute("CREATE INDEX in_order ON periods (period)")

    def close(self) -> None:
        self._database.close()

    def load(self, kafka: KafkaConsumer, preflight: Instrument, start: int, end: int) -> None:
        """Read and screen the instrument's scans from `start` to `end`, except skipped ones.

        Raises `InputError` if the journal has been trimmed and no longer reaches back to `start`.
        """
        name, journal = preflight.instrument, topics.JOURNAL.name(self._prefix)
        kinds = (Scans, InputAlbedos) if preflight.has_constants else (InputAlbedos,)
        skipped, is_trimmed, earliest = skips.read(kafka, self._prefix), None, math.inf
        for message in reading.instrument_messages(kafka, journal, name):
            is_trimmed = message.offset > 0 if is_trimmed is None else is_trimmed
            kind = type_of(message.value or b"")
            if message.key != name.encode() or kind not in kinds:
                continue
            position = topics.JOURNAL.suffix, message.partition, message.offset
            if skips.covering(skipped, *position, message.value):
                continue
            times = times_of(message.value)
            earliest = min([earliest, *times])
            # The usual grating positions are estimated from the instrument's first scans onwards,
            # so earlier telemetry is kept. Version 1 records have no positions.
            too_early = max(times, default=0) < start and version_of(message.value) == 1
            if not times or too_early or min(times) >= end:
                continue
            if raw := reading.checked_record(message, Scans):
                self._add(raw.take(~outside_goniometry(raw, preflight.goniometry)))
            elif albedos := reading.checked_record(message, InputAlbedos):
                self._add(albedos)
        if is_trimmed and start < earliest < math.inf:
            raise InputError(
                f"{journal} has been trimmed. Its scans of {name} begin at "
                f"{iso(int(earliest))}, but the calibration of this span rests on those from "
                f"{iso(start)}; choose a later span"
            )
        if self._database.execute("SELECT 1 FROM pieces WHERE is_raw").fetchone():
            self._screen(preflight)
        else:
            self._join_albedos()

    def between(self, start: int, end: int) -> Iterator[Period]:
        """Return the scans of each whole period that overlaps the span, in time order."""
        query = "SELECT message FROM periods WHERE period BETWEEN ? AND ? ORDER BY period, rowid"
        span = start // self._period_ms, (end - 1) // self._period_ms
        return (cast("Period", decode(row[0])) for row in self._database.execute(query, span))

    def _add(self, scans: Period) -> None:
        pieces = split(scans, scans.time // self._period_ms)
        rows = [(period, isinstance(scans, Scans), encode(piece)) for period, piece in pieces]
        self._database.executemany("INSERT INTO pieces VALUES (?, ?, ?)", rows)

    def _join_albedos(self) -> None:
        """Join the pieces of each period that have equal wavelengths, without their repeats."""
        rows = self._database.execute(_PIECES, (False,))
        for period, pieces in groupby(rows, lambda row: row[0]):
            seen, by_wavelengths = duplicates.SeenRecords(), defaultdict(list)
            for piece in (cast("InputAlbedos", decode(row[1])) for row in pieces):
                identity = duplicates.time_and_place(piece), duplicates.checksums(piece)
                seen, new, _ = duplicates.find_new(seen, *identity)
                if new.any():
                    by_wavelengths[piece.wavelengths_nm].append(piece.take(new))
            for alike in by_wavelengths.values():
                message = encode(join(alike).in_time_order())
                self._database.execute("INSERT INTO periods VALUES (?, ?)", (period, message))

    def _screen(self, preflight: Instrument) -> None:
        """Join the pieces of each period, and remove the same bad counts as the stream does."""
        mechanisms, listed = screening.MechanismState(), preflight.grating_positions
        rows = self._database.execute(_PIECES, (True,))
        for period, pieces in groupby(rows, lambda row: row[0]):
            scans = merging.without_duplicates(
                join([cast("Scans", decode(row[1])) for row in pieces])
            )
            if screening.applies_to(scans):
                screened = screening.screen(mechanisms, scans, listed, self._screening)
                mechanisms, scans = screened.mechanisms, screened.scans
            self._database.execute("INSERT INTO periods VALUES (?, ?)", (period, encode(scans)))
