"""A file as lines of text, whatever its compression, encoding and line endings."""

import codecs
import gzip
import io
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from sbuv.streams.errors import InputError

MAX_LINE_CHARACTERS = 4_000_000
"""A lamp sequence of the whole spectrum takes about a twentieth of this."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def open_bytes(path: Path, source: str) -> Iterator[IO[bytes]]:
    """The file's bytes, unpacked if gzipped. Any failure to read them becomes an `InputError`."""
    try:
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            yield cast("IO[bytes]", gzip.GzipFile(fileobj=file)) if packed else file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{source}: the gzip data are cut short or damaged ({error})") from None
    except OSError as error:
        raise InputError(f"{source}: {error.strerror or error}") from None


@contextmanager
def unpacked_copy(path: Path, source: str) -> Iterator[IO[bytes]]:
    """The same bytes in a real file, for libraries that cannot read or seek in a gzip stream."""
    with open_bytes(path, source) as given, tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(given, copy)
        copy.seek(0)
        yield copy


def lines(path: Path, source: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, without its ending. Undecodable bytes become U+FFFD."""
    with open_bytes(path, source) as file:
        encoding = _encoding(file.read(4))
        file.seek(0)
        text = io.TextIOWrapper(file, encoding=encoding, errors="replace")
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS), ""), 1):
            if len(line) == MAX_LINE_CHARACTERS:
                raise InputError(f"{source}, line {number}: over {MAX_LINE_CHARACTERS} characters")
            yield number, line.rstrip("\n\x1a").lstrip("\ufeff")


def name_problem(name: str) -> str | None:
    """A name with undecodable bytes is refused: a guess at the code page could rename it."""
    return "the name is not UTF-8 text; save the file as UTF-8" if "\ufffd" in name else None


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) == 4 and start.count(0) == 2:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8"
