"""Recognises the kind of a file from its content, and passes it to the right reader."""

import re
from collections.abc import Iterator
from itertools import islice

from sbuv.streams.readers import (
    aerosol,
    bufr,
    documents,
    elements,
    frames,
    instrument,
    lamp,
    omm,
    profile_files,
    scans,
    series,
    telemetry,
    text,
)
from sbuv.streams.readers.items import Item
from sbuv.streams.readers.source import InputFile, UnknownKindError
from sbuv.streams.readers.tables import reader

# A bulletin heading may come first. Section 0 ends with the edition, which no text contains.
_BUFR = re.compile(rb"BUFR...[\x02-\x04]", re.DOTALL)
_UNSUPPORTED = {
    b"PK\x03\x04": "a workbook or zip archive; save each table as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save each table as CSV",
    b"BZh9": "packed with bzip2; only gzip is read",
    b"\xfd7zXZ": "packed with xz; only gzip is read",
    b"\x1f\x8b": "gzipped twice",
}
_LAMP_SEQUENCE = re.compile(r'\s*\{\s*"')
_COEFFICIENT = re.compile(r"\s*(wavelengths_nm|zero_offsets)\s*=", re.IGNORECASE)
_INSTRUMENT_KEY = re.compile(
    r"""\s*(["']?(instrument|flight)["']?\s*=\s*["']|(bandpass_nm|x12|x23)\s*=|\[\s*grating\s*\])""",
    re.IGNORECASE,
)
_JSON_DOCUMENT = re.compile(r"\s*(\[\s*(\{|$)|\{\s*$)")


class SeriesError(UnknownKindError):
    """The file is a series, which holds no records for the stream."""


def read(file: InputFile) -> Iterator[Item]:
    """Return the file's records and rejections.

    Raise `InputError` if the whole file is unusable, or `UnknownKindError` if it is of no known
    kind.
    """
    text.check_packing(file)
    with text.open_bytes(file) as stream:
        start = stream.read(256)
    if _BUFR.search(start):
        return bufr.read(file)
    if start.startswith(b"\x89HDF"):
        from sbuv.streams.readers import nasa_l2  # its library is slow to load

        return nasa_l2.read(file)
    for mark, cause in _UNSUPPORTED.items():
        if start.startswith(mark):
            raise UnknownKindError(file, f"it is {cause}")
    if form := frames.form_of(file):
        return telemetry.read(file, form)
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", start))
    if (start.count(0) > 8 or controls > 8) and text.encoding_of(start[:64]) == "utf-8":
        raise UnknownKindError(
            file, "it is binary, but neither BUFR nor HDF5, and has no TIP or HRPT frames"
        )
    if omm.is_omm(file):
        return elements.read(file)
    profile_files.refuse(file)
    return _read_text(file)


def _has_only_assignments(file: InputFile) -> bool:
    lines = (line for _, line in islice(text.lines(file), text.MAX_PREAMBLE_LINES))
    found = [documents.is_toml(line) for line in lines if line.strip()[:1] not in ("", "#")]
    return bool(found) and all(found)


def _read_text(file: InputFile) -> Iterator[Item]:
    """Choose the reader for a text file.

    A title can look like anything, so each kind is looked for in all of the first lines.
    """
    is_empty, is_toml, is_instrument, is_aerosol = True, False, False, False
    for number, line in islice(text.lines(file), text.MAX_PREAMBLE_LINES + 1):
        if _LAMP_SEQUENCE.match(line) or (is_empty and re.match(r"\s*\{\s*\S", line)):
            return lamp.read(file, number)
        if elements.FIRST_LINE.match(line):
            return elements.read(file)
        if is_empty and _JSON_DOCUMENT.match(line):
            raise UnknownKindError(file, "it is one JSON document; write a lamp sequence a line")
        is_toml = is_toml or bool(_INSTRUMENT_KEY.match(line))
        is_instrument = is_instrument or bool(_COEFFICIENT.match(line))
        is_aerosol = is_aerosol or aerosol.is_heading(line)
        is_empty = is_empty and not line.strip()
    if is_empty and not any(line.strip() for _, line in text.lines(file)):
        raise file.fault("the file is empty")
    try:
        kind, batches = reader.read(file, [*scans.KINDS, series.SERIES])
    except UnknownKindError:
        if is_instrument or (is_toml and file.path.stat().st_size <= documents.MAX_TOML_CHARACTERS):
            return instrument.read(file)
        if is_aerosol:
            return aerosol.read(file)
        if _has_only_assignments(file):
            cause = "it has none of the keys of an instrument file; settings need --config"
            raise UnknownKindError(file, cause) from None
        raise
    if kind == series.SERIES and is_instrument:
        return instrument.read(file)  # a comment with "time" and "value" looked like a heading
    if kind == series.SERIES:
        raise SeriesError(file, "it is a series, which `sbuv trend` reads")
    return scans.items(file, batches)
