"""Stores how far one table has been exported in one format, in a Redis hash.

The hash `PREFIX:export:TABLE:FORMAT` has the fields `format`, `commits`, `position` (JSON), and
`seen DAY INSTRUMENT` (little-endian digests) for each day that is remembered.
"""

from dataclasses import dataclass
from typing import cast

import msgspec
import numpy as np
from redis import Redis, WatchError

from sbuv.streams.broker.cursor import Cursor
from sbuv.streams.errors import RefusedError, ServiceError
from sbuv.streams.export.seen import Seen

FORMAT = 1


class Position(msgspec.Struct, forbid_unknown_fields=True):
    """What has been read and acknowledged. The integer keys are partitions."""

    topic_ids: dict[str, str] = {}
    """Kafka's id of each topic that is read or written, by name."""
    offsets: dict[int, int] = {}
    """The next offset to read in the source topic."""
    marks: dict[int, dict[str, tuple[int, int, int]]] = {}
    """The latest origins in the source topic, which reveal a worker's repeats."""
    companion_firsts: dict[int, int] = {}
    """The companion topic's first offsets when the export began, or when a loss was accepted."""
    companion_offsets: dict[int, dict[str, int]] = {}
    """Where the search for a companion continues, for each source of an origin."""
    written: dict[int, int] = {}
    """The offset after the last row that the broker has acknowledged."""
    keys: dict[str, list[str]] = {}
    """For a table of the latest record only, the keys of each instrument's rows."""

    @property
    def cursor(self) -> Cursor:
        """The place in the source topic. Moving it moves this position."""
        return Cursor(self.offsets, self.marks)


@dataclass
class PositionStore:
    """One Redis hash, with the changes that its next commit will store."""

    redis: Redis
    key: str
    commits: int
    position: Position
    seen: Seen

    @classmethod
    def open(cls, redis: Redis, prefix: str, table: str, format_name: str) -> "PositionStore":
        """Load a position, which is empty if the table has not been exported in this format."""
        key, seen = f"{prefix}:export:{table}:{format_name}", Seen()
        stored = cast("dict[bytes, bytes]", redis.hgetall(key))
        try:
            if (found := int(stored.pop(b"format", FORMAT))) != FORMAT:
                raise RefusedError(
                    f"Redis key {key} has format {found}, but this release reads {FORMAT}; "
                    "upgrade sbuv"
                )
            commits = int(stored.pop(b"commits", 0))
            position = msgspec.json.decode(stored.pop(b"position", b"{}"), type=Position)
            for name, digests in stored.items():
                if not name.startswith(b"seen "):
                    raise ValueError(f"it has the unknown field {name[:60]!r}")
                _, day, instrument = name.decode().split(" ", 2)
                seen.digests[instrument][int(day)] = np.frombuffer(digests, "<i8")
        except ValueError as error:
            raise RefusedError(
                f"Redis key {key} is damaged, or is from a later release ({error}). Upgrade sbuv, "
                "or delete the key to export every row again"
            ) from None
        return cls(redis, key, commits, position, seen)

    def commit(self) -> None:
        """Store the position atomically, unless another export has stored one since it was read."""
        with self.redis.pipeline() as together:
            try:
                together.watch(self.key)  # type: ignore[no-untyped-call]
                if (together.hget(self.key, "commits") or b"0") != b"%d" % self.commits:
                    raise WatchError
                together.multi()
                together.hset(self.key, "format", str(FORMAT))
                together.hset(self.key, "commits", str(self.commits + 1))
                together.hset(self.key, "position", msgspec.json.encode(self.position))
                for instrument, day in self.seen.changed:
                    name = f"seen {day} {instrument}"
                    if (digests := self.seen.digests[instrument].get(day)) is None:
                        together.hdel(self.key, name)
                    else:
                        together.hset(self.key, name, digests.astype("<i8").tobytes())
                together.execute()
            except WatchError:
                raise ServiceError(
                    f"Redis key {self.key} changed under this export: either another export of "
                    "this table is running, or Redis was wiped or restored."
                ) from None
        self.commits += 1
        self.seen.changed.clear()
