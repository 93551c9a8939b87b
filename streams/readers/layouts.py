"""The kinds of table that can be read, told apart by their headings."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from sbuv.schemas.conventions import column_names
from sbuv.schemas.inputs import Scans, SsbuvScans
from sbuv.schemas.products import Albedos, Ozone
from sbuv.streams.readers.items import Table

_PLACE = ("latitude", "longitude", "solar_zenith")
_SHORT_FORMS = {"lat": "latitude", "lon": "longitude", "long": "longitude", "sza": "solar_zenith"}


@dataclass(frozen=True)
class Layout:
    title: str
    record: type[Table]
    key: str
    """The column that names the instrument or flight."""
    required: tuple[str, ...]
    """Numeric fields whose columns must all be there."""
    optional: tuple[str, ...] = ()
    words: tuple[str, ...] = ()
    """Columns of text that are read if they are there."""

    @property
    def numeric_columns(self) -> list[str]:
        return [name for field in (*self.required, *self.optional) for name in column_names(field)]

    @property
    def required_columns(self) -> list[str]:
        numeric = [name for field in self.required for name in column_names(field)]
        return [self.key, "time", *(["mode"] if self.record is Scans else []), *numeric]


LAYOUTS = (
    Layout(
        "raw scans",
        Scans,
        "instrument",
        (*_PLACE, "range1", "range2", "range3", "ccr"),
        ("diffuser_zenith", "diffuser_azimuth"),
        ("mode",),
    ),
    Layout(
        "albedos",
        Albedos,
        "instrument",
        (*_PLACE, "albedo"),
        ("corrected", "surface_pressure"),
        ("node", "flags"),
    ),
    Layout("SSBUV flights", SsbuvScans, "flight", (*_PLACE, "albedo")),
    Layout(
        "ozone", Ozone, "instrument", (*_PLACE, "total_ozone"), ("reflectivity", "mmr"), ("flags",)
    ),
)


def normal_form(heading: str) -> str:
    name = re.sub(r"[\s_-]+", "_", heading.strip().lower())
    return _SHORT_FORMS.get(name, name)


def closest(headings: Collection[str]) -> tuple[Layout, list[str]]:
    """The layout that these headings come nearest to, and the columns that they lack for it."""

    def lacking(layout: Layout) -> list[str]:
        return [name for name in layout.required_columns if name not in headings]

    def fit(layout: Layout) -> tuple[bool, int, bool]:
        missing = len(lacking(layout))
        # SSBUV files may name their instrument too, so at a tie the flight column decides.
        return not missing, len(layout.required_columns) - missing, layout.key == "flight"

    best = max(LAYOUTS, key=fit)
    return best, lacking(best)
