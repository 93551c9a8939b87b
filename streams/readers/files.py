"""Finds input files, and hands each to the reader that its content calls for."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from sbuv.streams.errors import InputError
from sbuv.streams.readers import documents, table, text
from sbuv.streams.readers.items import Item

# A bulletin heading may come first. Section 0 ends with the edition, which no text contains.
_BUFR = re.compile(rb"BUFR...[\x02-\x04]", re.DOTALL)
_TOML = re.compile(r"""\s*(["']?[\w.-]+["']?\s*=|\[[\w.]+\]\s*(#|$))""")


@dataclass(frozen=True)
class InputFile:
    path: Path
    source: str
    """What rejections call it: its name, or its whole path if another file has that name."""
    named: bool = True
    """Named by the user, rather than found in a folder."""


def find(inputs: Sequence[Path], skip: Path | None = None) -> list[InputFile]:
    """The files named, and all in the folders named but hidden ones and those below `skip`."""
    named: dict[Path, tuple[Path, bool]] = {}
    for path in inputs:
        if path.is_dir():
            for found in _walk(path, skip.resolve() if skip else None):
                named.setdefault(found.resolve(), (found, False))
        elif path.is_file():
            named[path.resolve()] = (path, True)
        else:
            raise InputError(f"{path}: no such file or folder")
    uses = Counter(path.name for path, _ in named.values())
    return [
        InputFile(path, _printable(path.name if uses[path.name] == 1 else str(path)), by_name)
        for path, by_name in sorted(named.values())
    ]


def read(file: InputFile) -> Iterator[Item]:
    """The file's records and rejections. Raises `InputError` if it is unusable as a whole."""
    with text.open_bytes(file.path, file.source) as stream:
        start = stream.read(256)
    # The binary formats' libraries are slow to load, so each is imported when it is needed.
    if _BUFR.search(start):
        from sbuv.streams.readers import bufr

        return bufr.read(file.path, file.source)
    if start.startswith(b"\x89HDF"):
        from sbuv.streams.readers import nasa_l2

        return nasa_l2.read(file.path, file.source)

    lines = text.lines(file.path, file.source)
    comment = ""
    for number, line in lines:  # noqa: B007 (both are used after the loop)
        if line.strip() and not line.lstrip().startswith("#"):
            break
        comment = line if line.strip() else comment
    else:
        raise InputError(f"{file.source}: the file is empty")
    rest = chain([(number, line)], lines)
    if line.lstrip().startswith("{"):
        return documents.read_lamp(rest, file.source)
    if _TOML.match(line) and not line.lower().startswith("sep="):
        # Read from the top, so that an error names the right line.
        return documents.read_instrument(text.lines(file.path, file.source), file.source)
    # Some programs write a table's heading as the last comment.
    return table.read(chain([(number - 1, comment)], rest), file.source)


def _walk(folder: Path, skip: Path | None) -> Iterator[Path]:
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    for path in entries:
        if path.name.startswith(".") or path.resolve() == skip:
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _walk(path, skip)


def _printable(name: str) -> str:
    return name.encode("utf-8", "replace").decode()
