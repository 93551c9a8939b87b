"""Puts the records of many files in time order, on disk, so that ingest needs little memory.

This is what makes the results independent of file order, row order and overlapping files.
"""

import json
import sqlite3
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, Self, cast

import numpy as np

from sbuv.models.calibration.input_albedos import brings_correction
from sbuv.models.telemetry import merging
from sbuv.models.telemetry.orbits import Elements
from sbuv.models.telemetry.spacecraft import WITH_SBUV2
from sbuv.schemas import topics
from sbuv.schemas.aerosol import AerosolRecord
from sbuv.schemas.codec import Record, decode, encode
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.granules import join
from sbuv.schemas.inputs import (
    OPTIONAL_COLUMNS,
    InputAlbedos,
    Instrument,
    LampSequence,
    Scans,
    SsbuvScans,
)
from sbuv.schemas.products import Rejection
from sbuv.streams.errors import InputError
from sbuv.streams.ingest import aerosol_files, flight_files
from sbuv.streams.ingest.rows import Row, from_rows, to_rows
from sbuv.streams.readers import kinds
from sbuv.streams.readers.items import Found, Table
from sbuv.streams.readers.source import InputFile, UnknownKindError

RECORDED = topics.Topic(
    "recorded", "input", "Scans from telemetry, until they are merged and located.", ()
)
"""A label for rows inside the spool, and not a Kafka topic.

Once they are merged and located, these rows join the other raw scans.
"""

_PLACE = slice(8, 24)  # latitude and longitude, in the bytes of a row
_LOCATED_TOGETHER = 500  # scans


@dataclass
class _Draft:
    """A message that is still being filled with rows."""

    topic: str
    name: str
    variant: str
    start: int
    rows: list[Row] = field(default_factory=list)
    full: bool = False


class Spool:
    """The rows and rejections of some input files, in a temporary SQLite database.

    A row is one scan or one lamp sequence, and its name is its instrument or flight. A variant is a
    set of rows that can share a granule, because they have the same columns and wavelengths.
    """

    def __init__(self) -> None:
        self.instruments: dict[str, Instrument] = {}
        self.earlier_instruments: Mapping[str, Instrument] = {}
        """The instrument files that the deployment already has."""
        self.with_corrections: set[str] = set()
        """The instruments that have albedos which bring `corrected`."""
        self.recorded: set[str] = set()
        """The instruments that have telemetry, once `merge_recordings` has run."""
        self.aerosol: list[AerosolRecord] = []
        """The aerosol record of all the files, once `drop_repeats` has merged them."""
        self._defined_by: dict[str, str] = {}
        self._elements: dict[str, set[Elements]] = {}
        """Each file's orbital elements, for only those satellites whose telemetry is read."""
        self._aerosol: dict[str, Found] = {}
        """Each file's aerosol record."""
        self._counts: Counter[tuple[str, str, str]] = Counter()
        """The number of rows, by the suffix of their topic, their name and their file."""
        self._templates: dict[tuple[str, str], Table] = {}
        """An empty granule for each topic and variant."""
        self._dropped = 0
        self._database = sqlite3.connect("")  # a temporary file, which SQLite removes
        self._database.execute(
            "CREATE TABLE rows (time, topic, name, body, words, variant, source, line)"
        )
        self._database.execute("CREATE TABLE rejections (source, line, message)")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._database.close()
        if isinstance(error, sqlite3.OperationalError):
            raise OSError(f"cannot sort the input in a temporary file: {error}; set TMPDIR")

    @property
    def rows(self) -> int:
        """The number of scans and lamp sequences, without the repeats that have been dropped."""
        return self._counts.total() - self._dropped

    @property
    def elements(self) -> set[Elements]:
        return set().union(*self._elements.values())

    @property
    def is_empty(self) -> bool:
        return not (self.rows or self.instruments or self._elements or self._aerosol)

    @property
    def rejected(self) -> int:
        return int(self._database.execute("SELECT count(*) FROM rejections").fetchone()[0])

    def last_time(self) -> int | None:
        time: int | None = self._database.execute("SELECT max(time) FROM rows").fetchone()[0]
        return time

    def uses(self, *wanted: topics.Topic) -> Counter[str]:
        """Count the rows that each instrument or flight has for these topics."""
        uses = Counter(self.instruments.keys() if topics.INSTRUMENTS in wanted else ())
        suffixes = {topic.suffix for topic in wanted}
        for (topic, name, _), count in self._counts.items():
            if topic in suffixes:
                uses[name] += count
        return uses

    def names_on(self, *wanted: topics.Topic) -> set[str]:
        """Return the instruments or flights that have rows for these topics."""
        return set(self.uses(*wanted))

    def sources(self, names: Collection[str], among: Collection[topics.Topic]) -> dict[str, str]:
        """Map each file that has rows of these names for these topics to one such name."""
        suffixes = {topic.suffix for topic in among}
        return {s: name for topic, name, s in self._counts if topic in suffixes and name in names}

    def add(self, file: InputFile) -> None:
        """Add a file's records and rejections.

        If the file is unusable, none of it is kept and `InputError` is raised. But a file of no
        known kind that was only found in a folder becomes a rejection.
        """
        try:
            for item in kinds.read(file):
                if isinstance(item, Rejection):
                    self._reject(item)
                else:
                    self._add(item, file.source)
        except InputError as error:
            if file.named or not isinstance(error, UnknownKindError):
                self.forget(file.source)
                raise
            self._reject(Rejection("", None, file.source, None, error.cause))

    def forget(self, source: str) -> None:
        """Remove everything that came from one file."""
        for table in ("rows", "rejections"):
            self._database.execute(f"DELETE FROM {table} WHERE source = ?", (source,))
        self._counts = Counter({key: n for key, n in self._counts.items() if key[2] != source})
        self._elements.pop(source, None)
        self._aerosol.pop(source, None)
        for name in [name for name in self.instruments if self._defined_by[name] == source]:
            del self.instruments[name]

    def rename(self, topic: topics.Topic, name: str, new: str) -> None:
        """Change the name of an instrument or flight in one topic's rows."""
        if topic is topics.INSTRUMENTS:
            self.instruments[new] = replace(self.instruments.pop(name), instrument=new)
            self._defined_by[new] = self._defined_by[name]
        if topic is topics.INPUT_ALBEDOS and name in self.with_corrections:
            self.with_corrections.add(new)
        for key in (keys := [key for key in self._counts if key[:2] == (topic.suffix, name)]):
            self._counts[topic.suffix, new, key[2]] += self._counts.pop(key)
        if keys:
            query = "UPDATE rows SET name = ? WHERE topic = ? AND name = ?"
            self._database.execute(query, (new, topic.suffix, name))

    def reject_all(self, name: str, among: Collection[topics.Topic], reason: str) -> None:
        """Turn all of an instrument's rows for these topics into rejections."""
        where = "FROM rows WHERE topic = ? AND name = ?"
        for key in ((topic.suffix, name) for topic in among):
            for time, source, line in self._database.execute(
                f"SELECT time, source, line {where}", key
            ):
                self._reject(Rejection(name, time, source, line, reason))
            self._database.execute(f"DELETE {where}", key)
            self._counts = Counter({k: n for k, n in self._counts.items() if k[:2] != key})

    def without_wavelengths(self) -> list[str]:
        """Return the instruments that have albedos whose own file gives no wavelengths."""
        if not self.names_on(topics.INPUT_ALBEDOS):
            return []
        query = "SELECT DISTINCT name FROM rows WHERE topic = ? AND variant = '()' ORDER BY name"
        return [name for (name,) in self._database.execute(query, (topics.INPUT_ALBEDOS.suffix,))]

    def merge_recordings(self, locate: Callable[[Scans], Scans]) -> set[str]:
        """Merge the copies of each telemetry scan, and locate it.

        Return the files with scans that could not be located.
        """
        unlocated: set[str] = set()
        self._database.execute("CREATE TABLE recorded AS SELECT * FROM rows WHERE 0")
        self.recorded = self.names_on(RECORDED)
        for name in sorted(self.recorded):
            every = self._merged(name)
            while batch := list(islice(every, _LOCATED_TOGETHER)):
                scans = locate(join([scan for scan, _ in batch]))
                lacking = np.flatnonzero(np.isnan(scans.latitude))
                unlocated |= {source for n in lacking for source, _ in batch[n][1]}
                self._insert("recorded", topics.SCANS, scans, [places[0] for _, places in batch])
        if self.recorded:
            self._database.execute("DELETE FROM rows WHERE topic = ?", (RECORDED.suffix,))
            self._database.execute("INSERT INTO rows SELECT * FROM recorded")
        self._counts = Counter({k: n for k, n in self._counts.items() if k[0] != RECORDED.suffix})
        return unlocated

    def drop_repeats(self) -> None:
        """Keep one of each set of equal rows, and reject a row that contradicts another."""
        self.aerosol, conflicts = aerosol_files.merged(self._aerosol)
        for conflict in conflicts:
            self._reject(conflict)
        self._database.execute("CREATE TABLE dropped (id INTEGER PRIMARY KEY)")
        kept: tuple[Any, ...] = (None, None, None, None)
        for rowid, time, topic, name, body, words, _, source, line in self._sorted():
            # Albedos and ozone from elsewhere may have several observations at one time.
            by_place = topic in (topics.INPUT_ALBEDOS.suffix, topics.OZONE.suffix)
            identity = (time, topic, name, body[_PLACE] if by_place else None)
            if identity != kept[0]:
                kept = (identity, (body, words), source, line)
                continue
            self._database.execute("INSERT INTO dropped VALUES (?)", (rowid,))
            if (body, words) != kept[1]:
                reason = (
                    f"differs from {kept[2]}, line {kept[3]}, which has the same time and is used"
                )
                self._reject(Rejection(name, time, source, line, reason))
        self._dropped = self._database.execute("DELETE FROM rows WHERE rowid IN dropped").rowcount

    def rejections(self) -> Iterator[Rejection]:
        """Yield the rejections, by file and line."""
        query = "SELECT message FROM rejections ORDER BY source, line"
        for (message,) in self._database.execute(query):
            rejection = decode(message)
            assert isinstance(rejection, Rejection)
            yield rejection

    def records(
        self, granule_scans: int, only: topics.Topic | None = None, names: Collection[str] = ()
    ) -> Iterator[Record]:
        """Yield granules and lamp sequences, in the order of their first times.

        A granule has at most `granule_scans` scans, and spans less than a day. With `only`, yield
        just the records of that topic that have these `names`. They are cut in the same places.
        """
        queue: deque[_Draft] = deque()
        filling: dict[tuple[str, str, str], _Draft] = {}
        for _, time, topic, name, body, words, variant, _, _ in self._sorted(only, names):
            while queue and (queue[0].full or time - queue[0].start >= DAY_MS):
                queue[0].full = True
                yield self._build(queue.popleft())
            draft = filling.get((topic, name, variant))
            if draft is None or draft.full:
                draft = filling[topic, name, variant] = _Draft(topic, name, variant, time)
                queue.append(draft)
            draft.rows.append((body, words))
            draft.full = topic == topics.LAMP.suffix or len(draft.rows) == granule_scans
        yield from map(self._build, queue)

    def _sorted(
        self, only: topics.Topic | None = None, names: Collection[str] = ()
    ) -> sqlite3.Cursor:
        # With this index SQLite sorts only rows of equal time, and writes no second copy of all.
        self._database.execute("CREATE INDEX IF NOT EXISTS by_time ON rows (time, topic, name)")
        order = "time, topic, name, body, words, variant, source, line"
        where = "WHERE topic = ? AND name IN (SELECT value FROM json_each(?))" if only else ""
        chosen = (only.suffix, json.dumps(sorted(names))) if only else ()
        query = f"SELECT rowid, * FROM rows INDEXED BY by_time {where} ORDER BY {order}"
        return self._database.execute(query, chosen)

    def _merged(self, name: str) -> Iterator[tuple[Scans, list[tuple[str, int]]]]:
        """Yield each scan of an instrument's telemetry, with the file and line of each copy."""
        query = "SELECT * FROM rows WHERE topic = ? AND name = ? ORDER BY time, source, line"
        rows = self._database.execute(query, (RECORDED.suffix, name))
        copies: list[tuple[Any, ...]] = []
        for row in chain(rows, [None]):
            if copies and (row is None or row[0] - copies[0][0] > merging.SAME_SCAN_MS):
                time, *_, variant, source, line = copies[0]
                template = cast("Scans", self._templates[RECORDED.suffix, variant])
                scan = from_rows(replace(template, instrument=name), [copy[3:5] for copy in copies])
                scan, disputed = merging.merged(scan) if len(copies) > 1 else (scan, 0)
                if disputed:
                    reason = f"dropped {disputed} values that differ in {copies[1][6]}"
                    self._reject(Rejection(name, time, source, line, reason))
                yield scan, [copy[6:] for copy in copies]
                copies = []
            copies += [row] if row else []

    def _add(self, found: Found, source: str) -> None:
        record = found.record
        if isinstance(record, Elements):
            wanted = any(one.catalogue_number == record.catalogue_number for one in WITH_SBUV2)
            self._elements.setdefault(source, set()).update([record] * wanted)
        elif isinstance(record, AerosolRecord):
            self._aerosol[source] = found
        elif isinstance(record, Instrument):
            name = record.instrument
            if encode(self.instruments.setdefault(name, record)) != encode(record):
                raise InputError(f"{source}: {self._defined_by[name]} also defines {name!r}")
            self._defined_by.setdefault(name, source)
        else:
            is_recorded = isinstance(record, Scans) and record.minor_frames is not None
            topic = RECORDED if is_recorded else topics.topic_of(record)
            self._insert("rows", topic, record, [(source, line) for line in found.lines])

    def _insert(
        self,
        table: str,
        topic: topics.Topic,
        record: LampSequence | Table,
        places: list[tuple[str, int]],
    ) -> None:
        name = topics.key_of(record)
        if isinstance(record, LampSequence):
            variant, times, rows = "", [record.time], [(encode(replace(record, instrument="")), "")]
        else:
            # Albedos at different wavelengths cannot share a granule, nor scans with other columns.
            variant = str(record.wavelengths_nm) if isinstance(record, InputAlbedos) else ""
            if isinstance(record, InputAlbedos) and brings_correction(record).any():
                self.with_corrections.add(name)
            if isinstance(record, Scans):
                variant = " ".join(name for name in OPTIONAL_COLUMNS if name in record.columns())
            self._templates.setdefault((topic.suffix, variant), record.take(np.zeros(0, np.int64)))
            times, rows = record.time.tolist(), to_rows(record)
        self._database.executemany(
            f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (
                (time, topic.suffix, name, *row, variant, *place)
                for time, row, place in zip(times, rows, places, strict=True)
            ),
        )
        self._counts.update((topic.suffix, name, source) for source, _ in places)

    def _reject(self, rejection: Rejection) -> None:
        row = (rejection.source, rejection.line, encode(rejection))
        self._database.execute("INSERT INTO rejections VALUES (?, ?, ?)", row)

    def _build(self, draft: _Draft) -> Record:
        """Make a draft into a record.

        The name is put in only here, so that `rename` need not rewrite stored bodies or templates.
        """
        if draft.topic == topics.LAMP.suffix:
            record = decode(draft.rows[0][0])
        else:
            record = from_rows(self._templates[draft.topic, draft.variant], draft.rows)
        if isinstance(record, SsbuvScans):
            files = {**self.earlier_instruments, **self.instruments}
            return flight_files.stated(replace(record, flight=draft.name), files)
        fields: dict[str, Any] = {"instrument": draft.name}
        return replace(record, **fields)
