"""From a window's observations to one hemisphere's maps, by both methods."""

from dataclasses import dataclass

import numpy as np

from sbuv.models.analysis import cressman, first_guess, grid, optimal
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.schemas.arrays import Bools, Floats
from sbuv.schemas.conventions import MMR_LEVELS_HPA, MMR_NAMES
from sbuv.schemas.granules import Granule
from sbuv.schemas.products import Field, Hemisphere

ANALYSED_LEVELS = [MMR_LEVELS_HPA.index(level) for level in (30, 10, 5, 2, 0.4)]
FIELD_NAMES = ("total_ozone", *(MMR_NAMES[level] for level in ANALYSED_LEVELS))


@dataclass(frozen=True)
class Observations(Granule):
    values: Floats
    """A column for each of `FIELD_NAMES`; NaN where missing."""
    suspect: Bools


def analyse(
    observations: Observations, hemisphere: Hemisphere, settings: AnalysisSettings
) -> tuple[Field, ...]:
    """Total ozone, then each level at which the hemisphere has observations."""
    here = observations.take(grid.SIGN[hemisphere] * observations.latitude >= 0)
    networks: dict[bytes, optimal.Network] = {}
    return tuple(
        _field(name, here, values, hemisphere, networks, settings)
        for name, values in zip(FIELD_NAMES, here.values.T, strict=True)
        if name == "total_ozone" or not np.isnan(values).all()
    )


def within_path_length(solar_zenith: Floats, longest: float) -> Bools:
    """Whether the sun is up and 1 + sec(theta) is at most `longest`."""
    return np.asarray(np.cos(np.radians(solar_zenith)) * (longest - 1) >= 1)


def _field(
    name: str,
    here: Observations,
    values: Floats,
    hemisphere: Hemisphere,
    networks: dict[bytes, optimal.Network],
    settings: AnalysisSettings,
) -> Field:
    low, high = settings.toss_out.of(name)
    use = (values >= low) & (values <= high) & ~here.suspect
    use &= within_path_length(here.solar_zenith, settings.max_path_length)
    count, tossed = int(use.sum()), int(np.sum(~np.isnan(values) & ~use))
    north, east, values = here.latitude[use], here.longitude[use], values[use]
    latitude, places = np.abs(north), grid.project(north, east, hemisphere)
    # The grid's edges stop short of the equator. Observations beyond them shape the guess only.
    on_grid = grid.contains(places)

    reason = ""
    if count < settings.min_observations:
        reason = f"{count} usable observations; a map needs {settings.min_observations}"
    elif not on_grid.any():
        reason = f"all {count} usable observations are between the equator and the grid's edge"
    if reason:
        none = np.zeros(0)
        return Field(name, count, tossed, np.nan, none, none, none, none.astype(bool), reason)

    if (key := use.tobytes()) not in networks:
        networks[key] = optimal.network(north, east, hemisphere, settings)
    field_oi, error_oi = optimal.interpolate(networks[key], values)

    grid_latitude = grid.SIGN[hemisphere] * grid.coordinates(hemisphere)[0]
    guess = np.clip(first_guess.banded(latitude, values, grid_latitude), low, high)
    places, values = places[on_grid], values[on_grid]
    field = cressman.correct(guess, places, values, settings.scan_radii)
    field = np.clip(cressman.smooth(field, grid_latitude, settings.smoother_cutoff_deg), low, high)

    rms_fit = 100 * np.sqrt(np.mean((grid.interpolate(field, places) / values - 1) ** 2))
    nearest_km = grid.nearest_km(north[on_grid], east[on_grid], hemisphere)
    valid = (
        (nearest_km <= settings.valid_within_km)
        & (grid_latitude >= 0)
        & (grid_latitude <= min(latitude.max(), settings.max_valid_latitude_deg))
    )
    return Field(
        name, count, tossed, float(rms_fit), field, np.clip(field_oi, low, high), error_oi, valid
    )
