"""Recognises the files of ozonesondes and of Umkehr observations, to refuse them by name."""

import re
from itertools import islice, pairwise

from sbuv.streams.readers import text
from sbuv.streams.readers.source import InputFile, UnknownKindError

_SEARCHED_LINES = 200
_WOUDC = re.compile(r"\W*WOUDC\W+(OzoneSonde|Umkehr)", re.IGNORECASE)
_PRESSURE = re.compile(r"(?<![a-z])press", re.IGNORECASE)
_PARTIAL_PRESSURE = re.compile(r"(?<![a-z])mPa(?![a-z])|(?i:o3_?partial_?pressure)")
_DATE_COLUMN = re.compile(r"(?<![a-z])(date|year|month)", re.IGNORECASE)
_SONDE, _UMKEHR = "an ozonesonde's profile", "a file of Umkehr observations"


def refuse(file: InputFile) -> None:
    """Raise `UnknownKindError` if a text file is one of these."""
    start = [line[:2000] for _, line in islice(text.lines(file), _SEARCHED_LINES)]
    for line, below in pairwise([*start, ""]):
        # A sonde's heading has the air's pressure, and ozone's in mPa there or in a row of units.
        is_heading = _PRESSURE.search(line) and re.match(r'\s*"?(time|press|level)', line, re.I)
        if found := _WOUDC.match(line):
            what = _UMKEHR if found[1].lower() == "umkehr" else _SONDE
        elif is_heading and _PARTIAL_PRESSURE.search(line + " " + below):
            if _DATE_COLUMN.search(line) or re.match(r'\s*"?\d{4}-\d\d', below):
                continue  # a series that was made from many sondes
            what = _SONDE
        else:
            continue
        raise UnknownKindError(
            file,
            f"it is {what}, which sbuv does not read. To fit a trend, make a table of times and "
            "values at one level",
        )
