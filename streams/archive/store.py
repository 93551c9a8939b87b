"""The archive's own database: the messages of each day, and how far each topic has been read.

A day's files are always made from all of that day's messages, so late data need nothing from Kafka
but themselves. Messages, cursors and the marks of changed days are committed together.
"""

import fcntl
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sbuv.streams.broker.cursor import Cursor
from sbuv.streams.errors import InputError

FORMAT = 1
PRIVATE = ".archive"
"""The hidden subfolder of the database, and of files that are still being written."""

_SCHEMA = f"""
BEGIN;
CREATE TABLE messages (
    number INTEGER PRIMARY KEY, topic TEXT, identity TEXT, headers TEXT, body BLOB,
    UNIQUE (topic, identity)
);
CREATE TABLE parts (day TEXT, number INTEGER, PRIMARY KEY (day, number)) WITHOUT ROWID;
CREATE TABLE changed (day TEXT PRIMARY KEY);
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT);
PRAGMA user_version = {FORMAT};
COMMIT;
"""

Message = tuple[str, str, list[tuple[str, bytes]], bytes]
"""A topic's suffix, and a message's id, headers and bytes."""


class Store:
    """An open database. Nothing is stored until `commit`."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.topic_ids: dict[str, str] = json.loads(self.note("topic_ids") or "{}")
        stored = json.loads(self.note("cursors") or "{}")
        self.cursors = {name: Cursor.of_rows(rows) for name, rows in stored.items()}

    def add(self, message: Message, days: Iterable[str], replaces: bool = False) -> None:
        """Keep a message for these days. One with a known id is dropped, unless it `replaces`."""
        topic, identity, headers, body = message
        texts = json.dumps([(name, value.decode("latin-1")) for name, value in headers])
        update = "UPDATE SET body = excluded.body" if replaces else "NOTHING"
        added = self._database.execute(
            f"INSERT INTO messages VALUES (NULL, ?, ?, ?, ?) ON CONFLICT DO {update}",
            (topic, identity or None, texts, body),
        )
        if not added.rowcount:
            return
        find = "SELECT number FROM messages WHERE topic = ? AND identity = ?"
        known = self._database.execute(find, (topic, identity)).fetchone()
        for day in days:
            part = day, known[0] if known else added.lastrowid
            self._database.execute("INSERT OR IGNORE INTO parts VALUES (?, ?)", part)
            self.mark(day, True)

    def messages(self, day: str) -> Iterator[Message]:
        """Yield a day's messages in the order in which they were read."""
        for topic, identity, texts, body in self._database.execute(
            "SELECT topic, identity, headers, body FROM parts JOIN messages USING (number) "
            "WHERE day = ? ORDER BY number",
            (day,),
        ):
            headers = [(name, value.encode("latin-1")) for name, value in json.loads(texts)]
            yield topic, identity or "", headers, body

    def changed(self) -> list[str]:
        """Return the days whose files lack some of their messages, in order."""
        return [day for (day,) in self._database.execute("SELECT day FROM changed ORDER BY day")]

    def mark(self, day: str, is_changed: bool) -> None:
        adding, removing = (
            "INSERT OR IGNORE INTO changed VALUES (?)",
            "DELETE FROM changed WHERE day = ?",
        )
        self._database.execute(adding if is_changed else removing, (day,))

    def mark_all(self) -> None:
        self._database.execute("INSERT OR IGNORE INTO changed SELECT DISTINCT day FROM parts")

    def note(self, name: str) -> str | None:
        row = self._database.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
        return str(row[0]) if row else None

    def set_note(self, name: str, value: str) -> None:
        self._database.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, value))

    def commit(self) -> None:
        cursors = {name: one.rows() for name, one in self.cursors.items()}
        self.set_note("cursors", json.dumps(cursors))
        self.set_note("topic_ids", json.dumps(self.topic_ids))
        self._database.commit()


@contextmanager
def opened(folder: Path) -> Iterator[Store]:
    """Open or create the database of a folder, which only one archive may have open."""
    (folder / PRIVATE).mkdir(parents=True, exist_ok=True)
    path = folder / PRIVATE / "messages.sqlite"
    with (folder / PRIVATE / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another `sbuv archive` is writing to {folder}") from None
        try:
            with closing(sqlite3.connect(path)) as database:
                if not (found := database.execute("PRAGMA user_version").fetchone()[0]):
                    database.executescript(_SCHEMA)
                elif found != FORMAT:
                    raise InputError(f"{path} has format {found}, and this release reads {FORMAT}")
                yield Store(database)
        except sqlite3.DatabaseError as error:
            raise OSError(f"{path}: {error}") from None
