"""A record of the stratospheric aerosol, which applies to every instrument."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbuv.schemas.arrays import Bools, Floats, Ints

REFERENCE_NM = 305.0
"""The wavelength of every optical depth."""
KEY = "aerosol"
"""The Kafka key of every such record."""
MAX_ROWS = 10_000
"""In one message."""


@dataclass(frozen=True)
class AerosolRecord:
    """Zonal means of the layer's optical depth and its peak's pressure, with one entry a row."""

    time: Ints
    latitude: Floats
    aerosol_optical_depth: Floats
    aerosol_pressure: Floats
    """In hPa, or NaN where it is not known."""

    def __len__(self) -> int:
        return len(self.time)

    def columns(self) -> dict[str, Floats]:
        """Return the arrays by field name."""
        return dict(vars(self))

    def take(self, which: Bools | Ints | slice) -> "AerosolRecord":
        """Return the rows that a mask, indices or a slice select."""
        return AerosolRecord(**{name: column[which] for name, column in vars(self).items()})


def joined(records: Sequence[AerosolRecord]) -> AerosolRecord:
    """Return the rows of one or more records, one after another."""
    names = vars(records[0])
    return AerosolRecord(**{n: np.concatenate([vars(one)[n] for one in records]) for n in names})
