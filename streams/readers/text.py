"""A file as lines of text, whatever its compression, encoding and line endings."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, cast

from sbuv.streams.readers.source import InputFile

MAX_LINE_CHARACTERS = 4_000_000
"""A lamp sequence of the whole spectrum takes about a twentieth of this."""
MAX_PACKING = 200
"""How many times its size a gzip file may unpack to. Raw scans pack about fourfold."""
MAX_PREAMBLE_LINES = 1_000
"""Of titles and comments above the data."""

Line = tuple[int, str]
"""Its number, and its text without the ending."""

_ALWAYS_UNPACKED = 16_000_000  # bytes; a small file of made-up rows can pack very well
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]+")


@contextmanager
def open_bytes(file: InputFile) -> Iterator[IO[bytes]]:
    """The file's bytes, unpacked if gzipped. Any failure to read them becomes an `InputError`."""
    try:
        with file.path.open("rb") as stream:
            packed = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            yield cast("IO[bytes]", gzip.GzipFile(fileobj=stream)) if packed else stream
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise file.fault(f"the gzip data are cut short or damaged ({error})") from None
    except OSError as error:
        raise file.fault(error.strerror or str(error)) from None


def check_packing(file: InputFile) -> None:
    """Refuse damaged or boundless gzip data at once: unpacking is far quicker than parsing."""
    with open_bytes(file) as stream:
        most = max(MAX_PACKING * file.path.stat().st_size, _ALWAYS_UNPACKED)
        while isinstance(stream, gzip.GzipFile) and stream.read(1 << 20):
            if stream.tell() > most:
                raise file.fault(
                    f"it unpacks to over {MAX_PACKING} times its size; if that is right, unpack it"
                )


def lines(file: InputFile) -> Iterator[Line]:
    """Bytes that are not UTF-8 stay escaped, for `as_western`, unless the code page is given."""
    for number, line in ended_lines(file):
        yield number, line.rstrip("\n")


def ended_lines(file: InputFile) -> Iterator[Line]:
    """The same, with a newline on each line that has an ending."""
    page = file.settings.encoding
    with open_bytes(file) as stream:
        encoding = encoding_of(stream.read(64))
        stream.seek(0)
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        text = io.TextIOWrapper(stream, encoding=encoding, errors=errors)
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS), ""), 1):
            if len(line) == MAX_LINE_CHARACTERS:
                raise file.fault(f"over {MAX_LINE_CHARACTERS:,} characters", number)
            line = line.lstrip("\ufeff")
            if page and _UNDECODED.search(line):
                line = as_bytes(line).decode(page, "replace")
            # DOS ends a file with Ctrl-Z.
            yield number, f"{line[:-1]}\n" if line.endswith("\x1a") else line


def as_western(text: str) -> str:
    """With the bytes that were not UTF-8 read as Windows-1252."""
    return _UNDECODED.sub(lambda found: as_bytes(found[0]).decode("cp1252", "replace"), text)


def as_bytes(text: str) -> bytes:
    """A line in UTF-8, with any bytes that were not UTF-8 as they were."""
    return text.encode("utf-8", "surrogateescape")


def encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if not (even and odd) and even + odd > len(start) / 4:
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8"
