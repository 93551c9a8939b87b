"""Puts the records of many files in time order, on disk, so that ingest needs little memory.

This is what makes the results independent of file order, row order and overlapping files.
"""

import sqlite3
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sbuv.schemas import topics
from sbuv.schemas.codec import Record, decode, encode
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.granules import Granule
from sbuv.schemas.inputs import Instrument, LampSequence
from sbuv.schemas.products import Albedos, Rejection
from sbuv.streams.errors import InputError
from sbuv.streams.readers import files
from sbuv.streams.readers.files import InputFile
from sbuv.streams.readers.items import Found, Table, UnknownKindError

_NEEDS_PREFLIGHT = (topics.SCANS, topics.LAMP)
_PLACE = slice(8, 24)  # latitude and longitude, in the bytes of a row


@dataclass
class _Draft:
    """A message being filled."""

    topic: str
    name: str
    variant: str
    start: int
    rows: list[tuple[bytes, str]] = field(default_factory=list)
    full: bool = False


class Spool:
    def __init__(self) -> None:
        self.instruments: dict[str, Instrument] = {}
        self.names: dict[str, set[str]] = {}
        """The instruments or flights met, by the suffix of their topic."""
        self.rows = 0
        self.last_time: int | None = None
        self._templates: dict[tuple[str, str, str], Table] = {}
        self._database = sqlite3.connect("")  # a temporary file, which SQLite removes
        self._database.execute(
            "CREATE TABLE rows (time, topic, name, body, words, variant, source, line)"
        )
        self._database.execute("CREATE TABLE rejections (source, line, message)")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def add(self, file: InputFile) -> None:
        """Read a file. Raises `InputError` if it is unusable, unless it is a stray in a folder."""
        try:
            for item in files.read(file):
                if isinstance(item, Rejection):
                    self.reject(item)
                else:
                    self._add(item, file.source)
        except UnknownKindError as error:
            if file.named:
                raise
            reason = str(error).removeprefix(f"{file.source}: ")
            self.reject(Rejection("", None, file.source, None, reason))

    def reject(self, rejection: Rejection) -> None:
        row = (rejection.source, rejection.line, encode(rejection))
        self._database.execute("INSERT INTO rejections VALUES (?, ?, ?)", row)

    def names_on(self, *wanted: topics.Topic) -> set[str]:
        """The instruments or flights that have records for any of these topics."""
        return {name for topic in wanted for name in self.names.get(topic.suffix, ())}

    def lacking_preflight(self) -> set[str]:
        """Instruments with raw data here, but no instrument file."""
        return self.names_on(*_NEEDS_PREFLIGHT) - self.instruments.keys()

    def lacking_wavelengths(self) -> set[str]:
        """Instruments with albedos here whose file does not give their wavelengths."""
        albedos = [one for one in self._templates.values() if isinstance(one, Albedos)]
        return {one.instrument for one in albedos if not one.wavelengths_nm}

    def supply_wavelengths(self, instruments: Mapping[str, Instrument]) -> None:
        for key, one in self._templates.items():
            if (
                isinstance(one, Albedos)
                and not one.wavelengths_nm
                and one.instrument in instruments
            ):
                centres = tuple(instruments[one.instrument].wavelengths_nm.tolist())
                self._templates[key] = replace(one, wavelengths_nm=centres)

    def refuse_instruments(self, unknown: Collection[str]) -> None:
        """Reject their raw data. Raises `InputError` if that is all the raw data there are."""
        raw = self.names_on(*_NEEDS_PREFLIGHT)
        suffixes = [topic.suffix for topic in _NEEDS_PREFLIGHT]
        for name in sorted(unknown):
            where = ("FROM rows WHERE name = ? AND topic IN (?, ?)", (name, *suffixes))
            for time, source, line in self._database.execute(
                f"SELECT time, source, line {where[0]}", where[1]
            ):
                reason = f"no instrument file for {name!r}"
                if raw.issubset(unknown):
                    raise InputError(f"{source}: {reason}; raw scans and lamp sequences need one")
                self.reject(Rejection(name, time, source, line, reason))
            self.rows -= self._database.execute(f"DELETE {where[0]}", where[1]).rowcount
            for suffix in suffixes:
                self.names.get(suffix, set()).discard(name)

    def drop_repeats(self) -> None:
        """Keep one of each set of equal rows, and reject a row that contradicts another."""
        self._database.execute("CREATE TABLE dropped (id INTEGER PRIMARY KEY)")
        kept: tuple[Any, ...] = (None, None, None, None)
        for rowid, time, topic, name, body, words, _, source, line in self._sorted():
            # Albedos and ozone from elsewhere may have several observations at one time.
            by_place = topic in (topics.ALBEDOS.suffix, topics.OZONE.suffix)
            identity = (time, topic, name, body[_PLACE] if by_place else None)
            if identity != kept[0]:
                kept = (identity, (body, words), source, line)
                continue
            self._database.execute("INSERT INTO dropped VALUES (?)", (rowid,))
            if (body, words) != kept[1]:
                reason = (
                    f"differs from {kept[2]}, line {kept[3]}, which has the same time and is used"
                )
                self.reject(Rejection(name, time, source, line, reason))
        self.rows -= self._database.execute("DELETE FROM rows WHERE rowid IN dropped").rowcount

    def rejections(self) -> Iterator[Rejection]:
        query = "SELECT message FROM rejections ORDER BY source, line"
        for (message,) in self._database.execute(query):
            rejection = decode(message)
            assert isinstance(rejection, Rejection)
            yield rejection

    def records(self, granule_scans: int) -> Iterator[Record]:
        """Granules of at most a day, and lamp sequences, in the order of their first times."""
        queue: deque[_Draft] = deque()
        filling: dict[tuple[str, str, str], _Draft] = {}
        for _, time, topic, name, body, words, variant, _, _ in self._sorted():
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

    def _sorted(self) -> sqlite3.Cursor:
        order = "time, topic, name, body, words, variant, source, line"
        return self._database.execute(f"SELECT rowid, * FROM rows ORDER BY {order}")

    def _add(self, found: Found, source: str) -> None:
        record = found.record
        topic, name = topics.topic_of(record).suffix, topics.key_of(record)
        self.names.setdefault(topic, set()).add(name)
        if isinstance(record, Instrument):
            if encode(self.instruments.setdefault(name, record)) != encode(record):
                raise InputError(f"{source}: another instrument file also defines {name!r}")
            return
        # Albedos at different wavelengths cannot share a granule.
        variant = str(record.wavelengths_nm) if isinstance(record, Albedos) else ""
        if isinstance(record, LampSequence):
            times, bodies, words = [record.time], [encode(record)], [""]
        else:
            self._templates.setdefault((topic, name, variant), record.take(np.zeros(0, np.int64)))
            times, (bodies, words) = record.time.tolist(), _to_rows(record)
        self._database.executemany(
            "INSERT INTO rows VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (
                (time, topic, name, body, text, variant, source, line)
                for time, body, text, line in zip(times, bodies, words, found.lines, strict=True)
            ),
        )
        self.rows += len(times)
        self.last_time = max(times if self.last_time is None else [self.last_time, *times])

    def _build(self, draft: _Draft) -> Record:
        if draft.topic == topics.LAMP.suffix:
            return decode(draft.rows[0][0])
        return _from_rows(self._templates[draft.topic, draft.name, draft.variant], draft.rows)


def _to_rows(granule: Granule) -> tuple[list[bytes], list[str]]:
    """Each scan's numbers as bytes, and its one column of text, if the granule has one."""
    texts = [column.tolist() for column in granule.columns().values() if column.dtype == object]
    return [row.tobytes() for row in granule.numbers()], texts[0] if texts else [""] * len(granule)


def _from_rows(template: Table, rows: list[tuple[bytes, str]]) -> Table:
    numbers = np.frombuffer(b"".join(body for body, _ in rows), "<f8").reshape(len(rows), -1)
    columns: dict[str, Any] = {}
    for name, like in template.columns().items():
        if like.dtype == object:
            columns[name] = np.array([words for _, words in rows], dtype=object)
        else:
            taken, numbers = np.hsplit(numbers, [like.shape[1] if like.ndim == 2 else 1])
            columns[name] = taken.reshape(len(rows), *like.shape[1:]).astype(like.dtype)
    return replace(template, **columns)
