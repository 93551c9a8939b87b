"""Gives telemetry scans their positions, and warns where orbital elements are missing or old."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from sbuv.models.telemetry import orbits
from sbuv.schemas.inputs import Scans
from sbuv.streams.notes import note


@dataclass
class Locator:
    """Locates scans from orbital elements, and counts the scans that it cannot locate well."""

    elements: Collection[orbits.Elements]
    stale_days: float
    _unlocated: Counter[str] = field(default_factory=Counter)
    _stale: Counter[str] = field(default_factory=Counter)
    _worst_days: dict[str, float] = field(default_factory=dict)

    def locate(self, scans: Scans) -> Scans:
        """Return the scans with their position and solar zenith angle, where elements allow."""
        scans, age_days = orbits.located(scans, self.elements, self.stale_days)
        name = scans.instrument
        self._unlocated[name] += int(np.isnan(scans.latitude).sum())
        self._stale[name] += int((age_days > self.stale_days).sum())
        self._worst_days[name] = np.fmax.reduce(age_days, initial=self._worst_days.get(name, 0.0))
        return scans

    def warn(self) -> None:
        """Note each instrument's totals so far of scans with no elements, and with old ones."""
        for name, count in sorted((+self._unlocated).items()):
            note(
                f"No usable orbital elements for {name}: its scans ({count}) have no place or "
                "solar zenith angle, so they give no radiances and no night offsets. Give a file "
                "of two-line elements (TLE)."
            )
        for name, count in sorted((+self._stale).items()):
            note(
                f"The nearest orbital elements of {name} are up to {self._worst_days[name]:.0f} "
                f"days from its scans (limit {self.stale_days:g}): those scans ({count}) are "
                f"located with them, and flagged {orbits.STALE_FLAG}"
            )
