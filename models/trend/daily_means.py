"""One instrument's daily zonal means of albedos or of ozone, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sbuv.models.zones import CENTRES_DEG, zone_of
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS, MMR_NAMES, column_names

OZONE = ("total_ozone", *MMR_NAMES)
CHANNEL_SET = (*column_names("wavelength"), "bandpass")
USED = {
    "albedos": ("solar_zenith", *column_names("albedo"), *column_names("corrected"), *CHANNEL_SET),
    "ozone": ("scans", *OZONE),
}
"""The quantities that trends and merged records need of each source."""


@dataclass(frozen=True)
class DailyMeans:
    """Means by day and 5° zone."""

    noon: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The middle of each day that has any, ascending."""
    values: Mapping[str, Floats] = field(default_factory=dict)
    """Each quantity, with shape (days, 36) and NaN for no value."""

    def __len__(self) -> int:
        return len(self.noon)

    def grid(self, names: Sequence[str], noon: Ints, zones: Ints | slice = slice(None)) -> Floats:
        """Return these quantities on any days, with shape (names, days, zones)."""
        found = np.full((len(names), len(noon), len(CENTRES_DEG[zones])), np.nan)
        known = np.isin(noon, self.noon)
        rows = np.searchsorted(self.noon, noon[known])
        for at, name in enumerate(names):
            if name in self.values:
                found[at, known] = self.values[name][:, zones][rows]
        return found


def of_rows(time: Ints, latitude: Floats, columns: Mapping[str, Floats]) -> tuple[DailyMeans, int]:
    """Arrange rows of means. Of rows for one day and zone the last is used; count such days."""
    days, row = np.unique(time // DAY_MS, return_inverse=True)
    cell = (row * len(CENTRES_DEG) + zone_of(latitude))[::-1]
    cells, last, rows = np.unique(cell, return_index=True, return_counts=True)
    values = {}
    for name, column in columns.items():
        values[name] = np.full((len(days), len(CENTRES_DEG)), np.nan)
        values[name].flat[cells] = column[::-1][last]
    repeated = len(np.unique(cells[rows > 1] // len(CENTRES_DEG)))
    return DailyMeans(days * DAY_MS + DAY_MS // 2, values), repeated
