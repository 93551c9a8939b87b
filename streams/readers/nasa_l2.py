"""Reads albedos from NASA's SBUV level-2 files (version 8.6, HDF5).

The reader follows the published layout. It has not been tested on a whole file from the archive.
"""

import re
import shutil
import tempfile
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from sbuv.models.flags import words
from sbuv.models.ozone.layers import SEA_LEVEL_HPA
from sbuv.schemas import checks
from sbuv.schemas.arrays import Floats, Texts
from sbuv.schemas.channels import ChannelSet
from sbuv.schemas.conventions import BAD_QUALITY, CHANNELS, DAY_MS
from sbuv.schemas.inputs import InputAlbedos
from sbuv.streams.errors import InputError
from sbuv.streams.readers import n_values
from sbuv.streams.readers.items import Item, screened
from sbuv.streams.readers.source import InputFile, UnknownKindError
from sbuv.streams.readers.text import open_bytes

MAX_SCANS = 1_000_000  # a daily file has about 1,200
_REQUIRED = ("Year", "DayOfYear", "SecondsInDay", "Latitude", "Longitude", "SolarZenithAngle")
_OPTIONAL = (
    "ANCILLARY_DATA/TerrainPressure",
    "ANCILLARY_DATA/CloudPressure",
    "SCIENCE_DATA/ProfileO3ErrorFlag",
    "SCIENCE_DATA/TotalO3ErrorFlag",
)
# NASA's codes that do not affect the albedos: good, a low sun, and a mismatch of its two totals.
_HARMLESS = {"profile": (0, 1, 2), "total": (0, 2, 5)}


def read(given: InputFile) -> Iterator[Item]:
    """Yield the file's albedos and rejections. A scan's `line` is its number in the file."""
    source = given.source
    with tempfile.TemporaryFile() as copy:  # HDF5 cannot seek in a gzip stream
        with open_bytes(given) as stream:
            shutil.copyfileobj(stream, copy)
        try:
            with h5py.File(copy) as file:
                if "SCIENCE_DATA/NValue" not in file:
                    raise UnknownKindError(given, "HDF5, but not an SBUV level-2 file")
                name, wavelengths, values = _name(file), _wavelengths(file), _per_scan(file)
        except (OSError, KeyError, RuntimeError) as error:
            raise InputError(f"{source}: damaged HDF5: {error}") from None
        except (ValueError, TypeError) as error:
            raise InputError(f"{source}: {error}") from None

    time = _times(values["Year"], values["DayOfYear"], values["SecondsInDay"])
    for index in np.flatnonzero(np.isnan(time)).tolist():
        yield checks.rejection(
            name, None, source, index + 1, "the time is missing or impossible", b""
        )
    dated = np.flatnonzero(~np.isnan(time))
    values = {key: column[dated] for key, column in values.items()}
    if cause := (channels := ChannelSet.of(wavelengths)).outside(channels.modelled()):
        given.note(f"{cause}, so that channel is left out")
    surface_hpa, cloud_hpa = (
        np.round(values[key] * SEA_LEVEL_HPA, 2) for key in ("TerrainPressure", "CloudPressure")
    )
    scans = InputAlbedos(
        time=time[dated].astype(np.int64),
        instrument=name,
        latitude=values["Latitude"],
        longitude=values["Longitude"],
        solar_zenith=values["SolarZenithAngle"],
        wavelengths_nm=wavelengths,
        surface_pressure=surface_hpa,
        cloud_pressure=cloud_hpa,
        albedo=n_values.as_albedos(values["NValue"]),
        corrected=np.full_like(values["NValue"], np.nan),
        flags=_flags(values["ProfileO3ErrorFlag"], values["TotalO3ErrorFlag"]),
    )
    yield from screened(scans, given, (dated + 1).tolist())


def _numbers(file: h5py.File, name: str) -> Floats:
    """Return a dataset as floats, with NaN for its fill value.

    Values are converted through text, so that a single-precision 252.1 becomes exactly 252.1.
    """
    dataset = file.get(name)
    if not isinstance(dataset, h5py.Dataset):
        raise ValueError(f"it has no dataset /{name}")
    if dataset.size > MAX_SCANS * CHANNELS:
        raise ValueError(f"/{name} holds more than {MAX_SCANS} scans")
    if dataset.dtype.kind not in "iuf" or dataset.external or dataset.is_virtual:
        raise ValueError(f"/{name} does not hold numbers of its own")
    stored = np.atleast_1d(dataset[()])
    # A number takes thirty times as much memory as text, so the conversion is done in parts.
    parts = np.array_split(stored.ravel(), stored.size // 100_000 + 1)
    values = np.concatenate([part.astype(str).astype(float) for part in parts])
    values = values.reshape(stored.shape)
    # The archive's fill values are hugely negative, so they are caught without their attribute too.
    values[np.isin(stored, dataset.attrs.get("_FillValue", [])) | (values < -1e9)] = np.nan
    return values


def _per_scan(file: h5py.File) -> dict[str, Floats]:
    n_value = _numbers(file, "SCIENCE_DATA/NValue")
    if n_value.shape[1:] != (CHANNELS,):
        raise ValueError(f"/SCIENCE_DATA/NValue has shape {n_value.shape}, not (scans, {CHANNELS})")
    values = {"NValue": n_value}
    for name in (*(f"GEOLOCATION_DATA/{name}" for name in _REQUIRED), *_OPTIONAL):
        absent = name in _OPTIONAL and name not in file
        column = np.full(len(n_value), np.nan) if absent else _numbers(file, name)
        if column.shape != (len(n_value),):
            raise ValueError(
                f"/{name} has shape {column.shape}, but there are {len(n_value)} scans"
            )
        values[name.rpartition("/")[2]] = column
    return values


def _wavelengths(file: h5py.File) -> tuple[float, ...]:
    if "SENSOR_DATA/ChannelWavelengths" not in file:
        return ()
    centres = _numbers(file, "SENSOR_DATA/ChannelWavelengths").ravel()[:CHANNELS]
    if len(centres) != CHANNELS or np.isnan(centres).any():
        raise ValueError(f"/SENSOR_DATA/ChannelWavelengths needs {CHANNELS} values")
    return tuple(centres.tolist())


def _name(file: h5py.File) -> str:
    """Return the instrument's name. The platform NOAA17 gives noaa-17, as in the BUFR reader."""
    platform: Any = np.ravel(file.attrs.get("PlatformShortName", ""))[0]
    text = platform.decode("utf-8", "replace") if isinstance(platform, bytes) else str(platform)
    name = re.sub(r"(?<=[a-z])[ -]?0*(?=\d)", "-", text.strip().lower())
    if problem := checks.name_problem(name):
        raise ValueError(f"attribute PlatformShortName: {problem}")
    return name


def _times(year: Floats, day: Floats, seconds: Floats) -> Floats:
    """Return the scans' times in ms since 1970, with NaN where a time is impossible.

    The file's nTimes is not used, because in the archive it is a year out after New Year's
    midnight.
    """
    known = (abs(year - 2000) < 200) & (day >= 1) & (day <= 366) & (abs(seconds - 86_400) <= 86_400)
    if known.any():
        # The layout says that Year stays at the file's first year, but in the archive it changes
        # at New Year. Both are handled.
        first = int(np.argmax(known))
        year = year + ((year == year[first]) & (day < day[first] - 300))
    new_year = (np.where(known, year, 1970).astype(np.int64) - 1970).astype("datetime64[Y]")
    start = new_year.astype("datetime64[ms]").astype(np.int64)
    return np.where(known, start + (day - 1) * DAY_MS + np.rint(seconds * 1000), np.nan)


def _flags(profile: Floats, total: Floats) -> Texts:
    """Convert NASA's error codes to flags.

    The units digit of a code is the cause. The tens digit is 1 on the descending part of the orbit,
    and a hundreds digit marks lesser quality.
    """
    either = np.where(np.isnan(profile), total, profile)
    raised: dict[str, Any] = {
        BAD_QUALITY: False,
        "ascent": either // 10 % 10 == 0,
        "descent": either // 10 % 10 == 1,
        "nasa_lesser_quality": (profile >= 100) | (total >= 100),
    }
    for kind, code in (("profile", profile % 10), ("total", total % 10)):
        raised[BAD_QUALITY] |= (code >= 0) & ~np.isin(code, _HARMLESS[kind])
        raised |= {f"nasa_{kind}_{cause}": code == cause for cause in range(1, 10)}
    return words(len(profile), raised)
