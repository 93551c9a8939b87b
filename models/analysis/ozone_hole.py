"""The ozone hole of a daily map, as NASA's Ozone Watch defines it.

    area          that of the cells under 220 DU, poleward of 40°
    minimum       the lowest total ozone there
    mass deficit  0.021415 Mt × sum over those cells of (220 DU - ozone) × area in million km²
    cap mean      the mean from 63° to the pole, weighted by area

Every cell counts, valid or not, because the hole does not end where the orbits do. A map is the
mean of all the fields that the observations allow, so it is smoother than any of them: it fills in
the minimum and shrinks the deficit. The four figures are therefore found in each of 64 such fields:

    ln(field) = ln(map) + (error / map) × weather + 0.01 × z1 + 0.01 × (degrees unobserved) × z2

The weather has the correlation of the analysis's smaller scale, which is what the orbits leave
unresolved. z1 stands for the retrieval's lasting error. z2 stands for the ozone's slope beyond the
last latitude that was observed, where the map only continues its zonal mean.

A figure's error is half the range of its middle 68%. The figure itself is the median with only the
weather, and only in valid cells, so that no hole is invented where nothing was observed.
"""

from functools import cache

import numpy as np

from sbuv.models import astronomy
from sbuv.models.analysis import correlation
from sbuv.models.analysis.cells import Points
from sbuv.models.analysis.daily import LATITUDES, LONGITUDES, STEP_DEG
from sbuv.models.analysis.grid import HEMISPHERES, SIGN
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.merging import lasting_errors
from sbuv.models.sphere import EARTH_RADIUS_KM
from sbuv.schemas.arrays import Floats, Singles
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import DailyField, DailyMap, Hemisphere, OzoneHole

EDGE_DU = 220.0

_HOLE_FROM_DEG, _CAP_FROM_DEG = 40.0, 63.0
_MEGATONNES = 0.021415  # of 1 DU over a million km²
_FIELDS, _WAVES = 64, 512
_ERROR_A_DEGREE = 0.01  # ozone may fall by a fifth over the 20° from the vortex's edge to the pole
_LEAST_OBSERVED = 1 / 3  # of the area; the polar night alone leaves two thirds
_ROWS = LATITUDES[LATITUDES > _HOLE_FROM_DEG]


def of_map(day: DailyMap, settings: AnalysisSettings) -> list[OzoneHole]:
    """Return the hole of each hemisphere. One that is hardly observed gets no figures."""
    total = next((one for one in day.fields if one.name == "total_ozone"), None)
    return [_hole(day, total, side, settings) for side in HEMISPHERES]


def _hole(
    day: DailyMap, total: DailyField | None, side: Hemisphere, settings: AnalysisSettings
) -> OzoneHole:
    rows, area = np.searchsorted(LATITUDES, SIGN[side] * _ROWS), _cell_areas(_HOLE_FROM_DEG)
    observed = float(np.average(total.valid[rows].mean(axis=1), weights=area)) if total else 0.0
    head = day.instrument, day.time, side, day.revision, round(100 * observed, 1)
    if not total or observed < _LEAST_OBSERVED:
        return OzoneHole(*head)
    valid, values = total.valid[rows], total.values[rows]
    unseen = np.maximum(_ROWS - _ROWS[valid.any(axis=1)].max(), 0)[:, None]
    weather, lasting, slope = _unit_errors(settings)
    scatter = total.error[rows] / values * weather
    likely = values * np.exp(scatter * valid)
    middle = np.median(_figures(likely), axis=1)
    shift = lasting_errors.TOTAL_OZONE * lasting + _ERROR_A_DEGREE * unseen * slope
    low, high = np.percentile(_figures(values * np.exp(scatter + shift)), [16, 84], axis=1)
    sun = astronomy.subsolar_point(np.array([day.time + DAY_MS // 2]))[0][0]
    dark = _cell_areas(90 + SIGN[side] * sun) / area
    chance = (likely < EDGE_DU).mean(axis=0) * area[:, None]
    shares = [
        np.sum(chance * one) / chance.sum() if middle[0] else 0 for one in (dark[:, None], ~valid)
    ]
    return OzoneHole(
        *head,
        *np.round([*middle, *(high - low) / 2], 2).tolist(),
        *np.round(100.0 * np.array(shares), 1).tolist(),
    )


def _figures(fields: Floats) -> Floats:
    """Return the area, minimum, mass deficit and cap mean of each field, shape (4, fields)."""
    area, cap = _cell_areas(_HOLE_FROM_DEG), _cell_areas(_CAP_FROM_DEG)
    return np.array(
        [
            (fields < EDGE_DU).sum(axis=2) @ area,
            fields.min(axis=(1, 2)),
            _MEGATONNES * np.maximum(EDGE_DU - fields, 0).sum(axis=2) @ area,
            fields.mean(axis=2) @ cap / cap.sum(),
        ]
    )


def _cell_areas(from_deg: float) -> Floats:
    """Return the area of each row's cells that is poleward of a latitude, in million km²."""
    edges = np.clip(np.append(_ROWS - STEP_DEG / 2, 90), min(from_deg, 90), 90)
    belts = 2e-6 * np.pi * EARTH_RADIUS_KM**2 * np.diff(np.sin(np.radians(edges)))
    return np.asarray(belts / len(LONGITUDES))


@cache
def _unit_errors(settings: AnalysisSettings) -> tuple[Singles, Floats, Floats]:
    """Return the weather, shape (fields, rows, longitudes), and z1 and z2. All have variance 1.

    The weather is a sum of plane waves, whose wave numbers follow Student's t with three degrees of
    freedom. That gives the correlation (1 + d) exp(-d) (Rahimi and Recht 2007). The seed is fixed,
    so a map always gives the same figures, and every field comes with its negative.
    """
    random, half = np.random.RandomState(0), _FIELDS // 2
    latitude, longitude = (one.ravel() for one in np.meshgrid(_ROWS, LONGITUDES, indexing="ij"))
    points = Points(0 * latitude, latitude, longitude)
    space = correlation.positions(points, correlation.MOTIONS[0], settings).space[1]
    numbers = random.normal(size=(_WAVES, 3)) / np.sqrt(random.chisquare(3, (_WAVES, 1)))
    waves = np.cos(numbers @ space.T + random.uniform(0, 2 * np.pi, (_WAVES, 1)))
    weather = (random.normal(size=(half, _WAVES)) @ waves).reshape(half, len(_ROWS), -1)
    parts = weather, *random.normal(size=(2, half, 1, 1))
    weather, lasting, slope = (
        np.concatenate([one, -one]) / np.sqrt(np.mean(one**2)) for one in parts
    )
    return weather.astype(np.float32), lasting, slope
