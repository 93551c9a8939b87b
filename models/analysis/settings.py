"""The settings of the analysis."""

from dataclasses import dataclass, field
from typing import Annotated

from annotated_types import Ge, Le, MinLen, MultipleOf

from sbuv.models.quantities import Acute, Count, NonNegative, Positive

Limits = tuple[Positive, Positive]


@dataclass(frozen=True)
class TossOut:
    """Gross limits. The office note gives none; these admit the ozone hole and Arctic spring."""

    total_ozone: Limits = (50.0, 700.0)
    """Lowest and highest total ozone analysed, in Dobson units."""
    mmr_30: Limits = (0.02, 20.0)
    """The same for the mixing ratio at 30 hPa, in µg/g."""
    mmr_10: Limits = (0.5, 25.0)
    """At 10 hPa."""
    mmr_5: Limits = (1.0, 25.0)
    """At 5 hPa."""
    mmr_2: Limits = (1.0, 25.0)
    """At 2 hPa."""
    mmr_0_4: Limits = (0.3, 15.0)
    """At 0.4 hPa."""

    def of(self, name: str) -> tuple[float, float]:
        limits: Limits = getattr(self, name.replace(".", "_"))
        return min(limits), max(limits)


@dataclass(frozen=True)
class AnalysisSettings:
    step_hours: Annotated[int, Ge(24), Le(48), MultipleOf(24)] = 48
    """Time between windows: 48, or 24 for 48-hour windows that overlap."""
    grace_hours: NonNegative = 6.0
    """A window closes when the data's time passes its end by this much."""
    kept_windows: Annotated[int, Ge(2)] = 45
    """Windows remembered, so that late data can reissue them: 90 days at the usual step."""
    min_observations: Count = 15
    """A hemisphere with fewer gets no map."""
    max_path_length: Positive = 9.0
    """Observations with a larger 1 + sec(solar zenith angle) are left out."""
    scan_radii: Annotated[tuple[Positive, ...], MinLen(1)] = (5.0, 4.0, 3.0, 2.0)
    """The radius of each scan, in grid lengths."""
    smoother_cutoff_deg: Acute = 90.0
    """No smoothing poleward of this latitude. The office note's option is 60."""
    oi_length_km: Positive = 600.0
    """L in the optimal interpolation's correlation, (1 + d/L) exp(-d/L)."""
    oi_elongation: Positive = 1.5
    """How much longer that is east to west than north to south, at the equator."""
    valid_within_km: Positive = 1300.0
    """A point is valid this close to an observation: half the gap between orbits."""
    max_valid_latitude_deg: Acute = 80.0
    """No point poleward of this is marked valid."""
    toss_out: TossOut = field(default_factory=TossOut)
