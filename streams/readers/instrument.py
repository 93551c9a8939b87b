"""Reads an instrument's preflight calibration, or only its wavelengths, from TOML."""

import dataclasses
import re
from collections.abc import Iterator
from typing import Any

from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.codec import as_dict
from sbuv.schemas.inputs import Instrument
from sbuv.streams.readers import documents, fields, names
from sbuv.streams.readers.items import Found, Item
from sbuv.streams.readers.source import InputFile, UnknownKindError
from sbuv.streams.readers.times import TimeReader

_KEYS = {field.name for field in dataclasses.fields(Instrument)} - {"instrument"}
_SHORT_KEYS = {"name", "instrument", "start", "wavelengths_nm", "bandpass_nm", "steps"}
_BARE_START = re.compile(r"^([ \t]*start[ \t]*=[ \t]*)(\d[\w:+./ -]*+)", re.I | re.M)


def read(file: InputFile) -> Iterator[Item]:
    """Yield the file's one instrument. Raise `InputError` if any part of it is unusable."""
    # TOML knows only some forms of a time, so the start is quoted and read as any other time.
    document = _BARE_START.sub(r'\1"\2"', documents.toml_text(file))
    try:
        given = fields.with_plain_keys(documents.load_toml(document))
        if not given.keys() & {"name", *_KEYS}:
            raise UnknownKindError(file, "TOML, but not an instrument file; settings need --config")
        if not isinstance(name := given.get("name", given.get("instrument")), str):
            raise ValueError("it needs a name, in quotes")
        start = fields.time(given, "start", TimeReader(file, lambda: [str(given["start"])]))
        known: dict[str, Any] = {"instrument": names.read(name, file), "start": start}
        known["steps"] = _steps(given.get("steps", []), file)
        if isinstance(grating := given.get("grating"), dict) and "positions" in grating:
            known["grating_positions"] = grating["positions"]
        if given.keys().isdisjoint(_KEYS - _SHORT_KEYS):
            known |= _of_short_file(given, file)
        instrument = fields.record(given | known, Instrument)
    except ValueError as error:
        raise file.fault(f"unusable instrument file: {error}") from None
    if cause := (channels := instrument.channel_set()).outside(channels.modelled()):
        file.note(f"{cause}, so that channel is left out")
    yield Found(instrument, [1])


def _steps(written: Any, file: InputFile) -> list[int]:
    """Return the times of the declared steps. One may stand without brackets."""
    every = written if isinstance(written, list) else [written]
    times = TimeReader(file, lambda: list(map(str, every)))
    return sorted({fields.time({"steps": one}, "steps", times) for one in every})


def _of_short_file(given: dict[str, Any], file: InputFile) -> dict[str, Any]:
    """Return the fields that a file without any preflight constant leaves out."""
    for key in sorted(given.keys() - _SHORT_KEYS):
        file.note(f"the key {key[:40]!r} is ignored; the optional keys are bandpass_nm and steps")
    lacking = (_KEYS - {"start", "wavelengths_nm", "steps"}) - given.keys()
    blank = as_dict(Instrument.without_constants("", 0, NOMINAL))
    return {key: blank[key] for key in lacking}
