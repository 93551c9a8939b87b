"""Constants of the contract, and its way of writing times."""

import unicodedata
from datetime import UTC, datetime, timedelta
from functools import cache

CHANNELS = 12
NOMINAL_WAVELENGTHS_NM = (
    *(252.1, 273.5, 283.0, 287.6, 292.2, 297.5),
    *(301.9, 305.8, 312.5, 317.5, 331.2, 339.8),
)
COUNTER_MAX = 65_535
MMR_LEVELS_HPA = (0.4, 0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30, 40)
MMR_NAMES = tuple(f"mmr_{level:g}" for level in MMR_LEVELS_HPA)
OFFSET_NAMES = ("1", "2", "3", "ccr")
MODES = ("earth", "solar", "dark")

EXTERNAL = "external"
"""The calibration version of albedos and ozone that were made elsewhere."""
BAD_QUALITY = "bad_quality"
"""The flag that keeps an ozone observation out of the analyses."""

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS
YEAR_DAYS = 365.25

_BY_CHANNEL = {
    "range1": "r1",
    "range2": "r2",
    "range3": "r3",
    "radiance": "radiance",
    "albedo": "albedo",
    "corrected": "corrected",
}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@cache
def column_names(field: str) -> tuple[str, ...]:
    """The CSV columns that hold a per-scan field of a granule."""
    if field.endswith("_error"):
        return tuple(f"{name}_error" for name in column_names(field.removesuffix("_error")))
    if field == "mmr":
        return MMR_NAMES
    if field == "pair_total":
        return tuple(f"total_ozone_{pair}" for pair in "abcd")
    if field in _BY_CHANNEL:
        return tuple(f"{_BY_CHANNEL[field]}_{channel}" for channel in range(1, CHANNELS + 1))
    return (field,)


def printable(text: str) -> str:
    """With an escape, as in Python, for each character that could end a line or be obeyed."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def is_formula(text: str) -> bool:
    """Whether a spreadsheet could run a cell that holds this text."""
    return unicodedata.normalize("NFKC", text.lstrip(" ")[:1]) in ("=", "+", "-", "@", "\t", "\r")


def unguarded(written: str) -> str:
    """A name without the apostrophe that our tables put before a would-be formula."""
    return written[1:] if written.startswith("'") and is_formula(written[1:]) else written


def to_ms(moment: datetime) -> int:
    """Milliseconds since 1970. A time without a zone is UTC, whatever the host's zone."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def to_datetime(time_ms: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=int(time_ms))


def iso(time_ms: int) -> str:
    """ISO 8601 with `Z`, and with milliseconds only where there are some."""
    text = to_datetime(time_ms).isoformat(timespec="milliseconds" if time_ms % 1000 else "seconds")
    return text.removesuffix("+00:00") + "Z"
