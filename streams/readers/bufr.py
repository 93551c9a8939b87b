"""Reads ozone from WMO BUFR: profiles in sequence 3 10 019, and totals in 3 10 020."""

import atexit
import json
import os
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sbuv.models.ozone import terrain
from sbuv.schemas import checks
from sbuv.schemas.arrays import Floats, Texts
from sbuv.schemas.conventions import BAD_QUALITY, MMR_LEVELS_HPA, OZONE_OVER_AIR, to_ms
from sbuv.schemas.products import Ozone, granule
from sbuv.streams import scratch
from sbuv.streams.errors import InputError, ServiceError
from sbuv.streams.readers import bufr_layers, text
from sbuv.streams.readers.items import Item, screened
from sbuv.streams.readers.source import InputFile

# WMO common code table C-5, for the satellites that carried an SBUV/2.
_NOAA_NUMBERS = {201: 9, 203: 11, 205: 14, 207: 16, 208: 17, 209: 18, 223: 19}
SATELLITES = {code: f"noaa-{number}" for code, number in _NOAA_NUMBERS.items()}
# Their totals in 3 10 020 are another product, and keep names such as satellite-224.
OMPS_SATELLITES = {224: "suomi-npp", 225: "noaa-20", 226: "noaa-21"}
_BAD_CODES = {
    "qualityInformation": (1, 2, 3),  # code table 0 33 003: suspect, or unfit for use
    "totalOzoneQuality": (1, *range(3, 11), 12, 13, 14),  # 0 33 070: all but good, and low sun
    "profileOzoneQuality": tuple(range(2, 15)),  # 0 33 071: likewise
}
_LOW_SUN_CODES = {"totalOzoneQuality": (2,), "profileOzoneQuality": (1,)}
_TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
_OWN_NAME = re.compile(r"(\w[\w.-]{0,63})_\d{8}\.bufr")
_DECODER_LOCK = threading.Lock()


def read(file: InputFile) -> Iterator[Item]:
    """Yield the file's ozone and rejections. A scan's `line` is its subset's number in the file."""
    with scratch.folder() as name:
        folder = Path(name)
        with text.open_bytes(file) as given, (folder / "given").open("wb") as copy:
            shutil.copyfileobj(given, copy)
        (folder / "decoded").touch()
        with _DECODER_LOCK:
            survived = _decode(folder)
        first, number = 1, 1
        with (folder / "decoded").open() as decoded:
            for line in (line for line in decoded if line.endswith("\n")):
                if isinstance(message := json.loads(line), str):
                    raise InputError(f"{file.source}, message {number}: {message}")
                values = {name: np.array(column) for name, column in message.items()}
                yield from _items(values, file, first)
                first, number = first + len(values["latitude"]), number + 1
    if not survived:
        raise InputError(f"{file.source}, message {number}: damaged BUFR, or far too large")


def _decode(folder: Path) -> bool:
    """Have the folder's `given` file decoded, and return whether the decoder survived.

    One process serves every file, because it is slow to start.
    """
    if _decoder().poll() is not None:
        _decoder.cache_clear()
    process, request = _decoder(), os.fsencode(folder) + b"\n"
    assert process.stdin
    assert process.stdout
    answer = b""
    try:
        process.stdin.write(request)
        answer = process.stdout.readline()
    finally:
        if answer != request:  # after Ctrl-C too, or the next file would get this one's answer
            process.kill()
            process.wait()
    return answer == request


@cache
def _decoder() -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-m", f"{__package__}.bufr_decoder"]
    pipe = subprocess.PIPE
    process = subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    atexit.register(process.kill)
    if not process.stdout or process.stdout.readline() != b"ready\n":
        raise ServiceError(f"ecCodes does not start; `{' '.join(command)}` shows why")
    return process


def _items(values: dict[str, Floats], file: InputFile, first: int) -> Iterator[Item]:
    has_profiles = "mole_fraction" in values
    satellites = SATELLITES | OMPS_SATELLITES if has_profiles else SATELLITES
    (totals, reasons), flags = _totals(values), _flags(values)
    by_name: dict[str, list[tuple[int, int]]] = {}
    for index, code in enumerate(values["satelliteIdentifier"]):
        name = satellites.get(code, f"satellite-{code:g}")
        if np.isnan(code) and (own := _OWN_NAME.fullmatch(file.path.name)):
            name = own[1]  # WMO has no number for it, so `--bufr` could name it only there
        try:
            clock: list[Any] = [int(values[part][index]) for part in _TIME_PARTS]
            time = to_ms(datetime(*clock))  # noqa: DTZ001 (to_ms takes it as UTC)
        except ValueError:
            reason = "the time is missing or impossible"
            yield checks.rejection(name, None, file.source, first + index, reason, b"")
            continue
        # A profile that gives no total still has its mixing ratios.
        if reasons[index] and not has_profiles:
            yield checks.rejection(name, time, file.source, first + index, reasons[index], b"")
        else:
            by_name.setdefault(name, []).append((index, time))
    for name, scans in by_name.items():
        indices, times = np.array(scans).T
        # Rounding removes only what binary arithmetic adds to BUFR's decimal values.
        ozone = granule(
            Ozone,
            times,
            instrument=name,
            latitude=np.round(values["latitude"][indices], 6),
            longitude=np.round(values["longitude"][indices], 6),
            solar_zenith=np.round(values["solarZenithAngle"][indices], 6),
            total_ozone=np.round(totals[indices], 4),
            flags=flags[indices],
        )
        if has_profiles:
            ozone = replace(ozone, mmr=np.round(_mixing_ratios(values)[indices], 6))
        yield from screened(ozone, file, (first + indices).tolist())


def _totals(values: dict[str, Floats]) -> tuple[Floats, list[str]]:
    """Return each scan's own total, or else its layers' sum, and any reason why it has neither."""
    latitude, longitude = (np.nan_to_num(values[name]) for name in ("latitude", "longitude"))
    ground_hpa = terrain.pressure_hpa(np.clip(latitude, -90, 90), longitude)
    totals = values.get("totalOzone", np.full(len(latitude), np.nan)).copy()
    reasons = [""] * len(totals)
    for scan in np.flatnonzero(np.isnan(totals)):
        layers = values["edges_hpa"][scan].reshape(-1, 2), values["layers_du"][scan]
        totals[scan], reasons[scan] = bufr_layers.total(*layers, ground_hpa[scan])
    return totals, reasons


def _flags(values: dict[str, Floats]) -> Texts:
    """Translate the scans' quality codes into flags. A missing code gives none."""
    bad, low_sun = (
        np.any([np.isin(values[key], codes[key]) for key in codes if key in values], axis=0)
        for codes in (_BAD_CODES, _LOW_SUN_CODES)
    )
    return np.where(bad, BAD_QUALITY, np.where(low_sun, "low_sun", "")).astype(object)


def _mixing_ratios(values: dict[str, Floats]) -> Floats:
    """Return the mass mixing ratios in µg/g, at those of our levels that a scan has."""
    same = np.isclose(values["levels_hpa"][:, None], np.array(MMR_LEVELS_HPA)[:, None], rtol=0.01)
    found = np.take_along_axis(values["mole_fraction"], same.argmax(axis=2), axis=1)
    return np.where(same.any(axis=2), 1e6 * OZONE_OVER_AIR * found, np.nan)
