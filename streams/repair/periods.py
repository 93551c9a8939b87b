"""An instrument's raw scans from the journal, sorted on disk into update periods."""

import sqlite3
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from kafka import KafkaConsumer

from sbuv.models.calibration.irradiance import outside_goniometry
from sbuv.schemas import topics
from sbuv.schemas.codec import decode, encode, times_of, type_of
from sbuv.schemas.conventions import MINUTE_MS
from sbuv.schemas.granules import join, split
from sbuv.schemas.inputs import Instrument, Scans
from sbuv.streams.broker import reading
from sbuv.streams.settings import Settings


class Periods:
    def __init__(self, settings: Settings) -> None:
        self._prefix = settings.prefix
        self._period_ms = settings.calibration.scans.update_minutes * MINUTE_MS
        self._database = sqlite3.connect("")  # a temporary file, which SQLite removes
        self._database.execute("CREATE TABLE pieces (period, message)")
        self._database.execute("CREATE INDEX by_period ON pieces (period)")

    def close(self) -> None:
        self._database.close()

    def load(self, kafka: KafkaConsumer, preflight: Instrument, start: int, end: int) -> None:
        name = preflight.instrument
        for message in reading.partition_of(kafka, topics.JOURNAL.name(self._prefix), name):
            if message.key != name.encode() or type_of(message.value or b"") is not Scans:
                continue
            times = times_of(message.value)
            if not times or max(times) < start or min(times) >= end:
                continue
            if scans := reading.usable(message, Scans):
                scans = scans.take(~outside_goniometry(scans, preflight.goniometry))
                pieces = split(scans, scans.time // self._period_ms)
                rows = [(period, encode(piece)) for period, piece in pieces]
                self._database.executemany("INSERT INTO pieces VALUES (?, ?)", rows)

    def between(self, start: int, end: int) -> Iterator[Scans]:
        """The whole periods that touch a span. Of scans with one time, the first stands."""
        query = "SELECT * FROM pieces WHERE period BETWEEN ? AND ? ORDER BY period, rowid"
        rows = self._database.execute(
            query, (start // self._period_ms, (end - 1) // self._period_ms)
        )
        for _, pieces in groupby(rows, lambda row: row[0]):
            records = (decode(message) for _, message in pieces)
            scans = join([record for record in records if isinstance(record, Scans)])
            yield scans.take(np.unique(scans.time, return_index=True)[1])
