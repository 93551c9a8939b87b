"""Maps a column's heading to its standard name, however the heading is spelt."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from sbuv.schemas.conventions import ECAL_NAMES, MONITORS
from sbuv.streams.readers import text

CLOCK_PARTS = ("hour", "minute", "second", "seconds_of_day")

_MAX_CHARACTERS = 100
_SHORT_FORMS = {"lat": "latitude", "lon": "longitude", "long": "longitude", "sza": "solar_zenith"}
# Synonyms, without spaces or punctuation. One is used only if no column has the standard name.
_OTHER_NAMES = {
    "instrument": "instrumentname instrumentid inst instr satellite sat sensor platform",
    "flight": "flightname flightid",
    "time": "datetime timestamp utc ut gmt utctime obstime observationtime scantime timeofday",
    "date": "dailydate",
    "julian_date": "jd",
    "mjd": "modifiedjuliandate modifiedjulianday",
    "mode": "scanmode",
    "latitude": "lat",
    "longitude": "lon long lng",
    "solar_zenith": "sza solarzenithangle solarzen solzen sunzenith",
    "total_ozone": "ozone o3 totalo3 toz tco totoz ozonetotal totalcolumnozone totalozonecolumn",
    "diffuser_zenith": "diffuserzenithangle",
    "diffuser_azimuth": "diffuserazimuthangle",
    "year": "yr yyyy",
    "year_month": "yyyymm monthyear",
    "month": "mon",
    "day_of_year": "doy dayofyr yday yearday jday julianday ddd",
    "decimal_year": "decyear fractionalyear",
    "hour": "hours hr hh",
    "minute": "minutes min",
    "second": "seconds sec secs ss",
    "seconds_of_day": "sod secondofday secondsinday secofday utsec utcseconds",
}
_PLAIN = (
    *(
        "reflectivity",
        "surface_pressure",
        "cloud_pressure",
        "ccr",
        "node",
        "flags",
        "value",
        "day",
    ),
    *("minor_frames", *MONITORS, *ECAL_NAMES),
)
_BY_LETTERS = {name.replace("_", ""): name for name in (*_OTHER_NAMES, *_PLAIN)}
_BY_OTHER_NAME = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}

_COUNTER = re.compile(r"r_?([123])[_.]+(?:ch)?0?(\d\d?)")
_BY_CHANNEL = re.compile(
    r"(albedo|corrected|n_?values?|grating|locked|short[123](?=[_.]))[_.]*(?:ch|channel)?_?0?(\d\d?)"
)
_LEVEL = re.compile(r"mmr[_.]?(\d+(?:[.,_p]\d+)?|\.\d+)_?(?:hpa|mb|mbar)?")
_WITH_UNIT = re.compile(r"(.+?)_?[(\[]_?([^()\[\]]*?)_?[)\]]|(.+)_([^_]+)")
_DEGREES = "(deg|degs|degree|degrees|°)"
# The units that a column may have, without spaces. The first key that matches its start applies.
_UNITS = {
    "latitude": rf"{_DEGREES}?(n|north)?",
    "longitude": rf"{_DEGREES}?(e|east)?|0(to)?360",
    "solar_zenith|diffuser_": _DEGREES,
    "total_ozone": "du|dobson|dobsonunits?",
    "albedo_|corrected_": "1/sr|/sr|sr1|sr\\^1|i/f",
    "mmr_": "[uμ]g/g|[uμ]gg1|ppmm|ppmw|mg/kg",
    "surface_pressure|cloud_pressure": "hpa|mb|mbar",
    r"r\d|ccr|short|ecal_[a-d]_": "counts?|dn",
    "grating_": "steps?",
    "time|date|hour|minute|second": "utc?|gmt|z|iso(8601)?|hh:mm(:ss)?|julian(date|day)|jd",
}


class Meaning(NamedTuple):
    """The standard name for a heading, and how closely the heading matches it."""

    rank: int
    """0 for the standard name or its short form. A looser match has a higher rank."""
    name: str


def plain(cell: str) -> str:
    """Return a heading in lower case, with one underscore between its words."""
    words = unicodedata.normalize("NFKC", text.as_western(cell[:_MAX_CHARACTERS])).lower()
    name = re.sub(r"[\s_-]+", "_", words.strip().strip("'").strip())
    return _SHORT_FORMS.get(name, name)


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning | None:
    """Return the meaning of a `plain` heading, or None if it is unknown or has the wrong unit."""
    if found := _without_unit(heading):
        return found
    if (parts := _WITH_UNIT.fullmatch(heading)) and (found := _without_unit(parts[1] or parts[3])):
        unit = (parts[2] or parts[4] or "").replace("_", "")
        # A series may have any unit, since its trend is in percent.
        if (parts[1] and (found.name == "value" or not unit)) or _has_unit(found.name, unit):
            return Meaning(found.rank + 1, found.name)
    return None


def in_other_unit(heading: str) -> str | None:
    """Return the standard name of a heading that is known but has the wrong unit in brackets."""
    parts = _WITH_UNIT.fullmatch(heading)
    found = _without_unit(parts[1]) if parts and parts[1] and not meaning(heading) else None
    return found.name if found else None


def places(headings: Sequence[str]) -> dict[str, list[int]]:
    """Return, for each standard name, the indices of the columns that match it best."""
    matches = defaultdict(list)
    for place, heading in enumerate(headings):
        if found := meaning(heading):
            matches[found.name].append((found.rank, place))
    return {
        name: [place for rank, place in ranked if rank == min(ranked)[0]]
        for name, ranked in matches.items()
    }


def _without_unit(heading: str) -> Meaning | None:
    letters = re.sub(r"[_./]", "", heading)
    if found := _COUNTER.fullmatch(heading):
        name = f"r{found[1]}_{int(found[2])}"
    elif found := _BY_CHANNEL.fullmatch(heading):
        stem = "n_value" if found[1].startswith("n") else found[1]
        name = f"{stem}_{int(found[2])}"
    elif found := _LEVEL.fullmatch(heading):
        name = f"mmr_{float(re.sub('[,_p]', '.', found[1])):g}"
    elif letters in _BY_LETTERS:
        name = _BY_LETTERS[letters]
    elif letters in _BY_OTHER_NAME:
        return Meaning(3, _BY_OTHER_NAME[letters])
    else:
        return None
    return Meaning(int(name != heading), name)


def _has_unit(name: str, unit: str) -> bool:
    allowed = next((units for start, units in _UNITS.items() if re.match(start, name)), None)
    return allowed is not None and bool(re.fullmatch(allowed, unit))
