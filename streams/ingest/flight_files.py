"""Gives SSBUV's scans the wavelengths and bandpass that a short instrument file states."""

from collections.abc import Mapping
from dataclasses import replace

from sbuv.schemas.inputs import Instrument, SsbuvScans

EVERY_FLIGHT = "ssbuv"
"""The name of a short instrument file that applies to each flight without one of its own."""


def file_of(flight: str, files: Mapping[str, Instrument]) -> Instrument | None:
    """Return the short instrument file that applies to a flight. Letter case does not matter."""
    short = {name.casefold(): one for name, one in sorted(files.items()) if one.is_short}
    return short.get(flight.casefold()) or short.get(EVERY_FLIGHT)


def stated(scans: SsbuvScans, files: Mapping[str, Instrument]) -> SsbuvScans:
    """Return the scans with the values of their flight's file, or unchanged if it has none."""
    if (file := file_of(scans.flight, files)) is None:
        return scans
    channels = file.channel_set()
    return replace(scans, wavelengths_nm=channels.wavelengths_nm, bandpass_nm=channels.bandpass_nm)
