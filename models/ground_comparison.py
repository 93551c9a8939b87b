"""Compares a satellite's total ozone with that of ground stations. It never feeds the calibration.

Each day of a station is paired with the nearest good scan within some distance, on the station's
local date. The difference is 100 × (satellite / ground - 1). Its drift is fitted to the monthly
means with a seasonal cycle, because a Dobson's error follows the temperature of the ozone.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbuv.models import months, sphere
from sbuv.models.analysis.daily import local_dates
from sbuv.models.trend import regression
from sbuv.models.trend.regression import Series
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import DAY_MS, iso

LEAST_SPAN_MONTHS = 24
"""A shorter comparison cannot tell a drift from the seasons."""


@dataclass(frozen=True)
class Station:
    """A ground station's daily total ozone, in DU."""

    name: str
    latitude: float
    longitude: float
    date: Ints
    """The local dates, ascending, each as the time of its 00:00 UTC."""
    total_ozone: Floats


@dataclass(frozen=True)
class GoodScans:
    """Some usable scans of one instrument."""

    instrument: str
    time: Ints
    latitude: Floats
    longitude: Floats
    solar_zenith: Floats
    total_ozone: Floats


@dataclass(frozen=True)
class Pairs:
    """The pairs of one instrument and one station, by date."""

    instrument: str
    station: Station
    date: Ints
    time: Ints
    """That of the scan."""
    distance_km: Floats
    solar_zenith: Floats
    satellite: Floats
    ground: Floats

    @property
    def difference_percent(self) -> Floats:
        return 100 * (self.satellite / self.ground - 1)


@dataclass(frozen=True)
class Agreement:
    """How an instrument agrees with the ground. A figure is None if the pairs are too few."""

    pairs: int
    bias_percent: float
    scatter_percent: float | None
    drift_percent_per_decade: float | None
    two_sigma: float | None
    """That of the drift."""
    bias_two_sigma: float | None
    start: str
    end: str


def pair(scans: Iterable[GoodScans], stations: Sequence[Station], within_km: float) -> list[Pairs]:
    """Return the pairs of each instrument and station that have any. Scans may be in any order."""
    places = np.array([(one.latitude, one.longitude) for one in stations])
    vectors = sphere.unit_vectors(places[:, 0], places[:, 1])
    least_cosine = np.cos(min(within_km / sphere.EARTH_RADIUS_KM, np.pi))
    nearest: dict[tuple[str, int], NDArray[Any]] = defaultdict(lambda: np.zeros((0, 5)))
    for block in scans:
        seen = sphere.unit_vectors(block.latitude, block.longitude)
        for number, station in enumerate(stations):
            if not len(near := np.flatnonzero(seen @ vectors[number] >= least_cosine)):
                continue
            date = local_dates(block.time[near], np.array(station.longitude))
            apart = sphere.separation_deg(
                station.latitude, station.longitude, block.latitude[near], block.longitude[near]
            )
            more = (one[near] for one in (block.time, block.solar_zenith, block.total_ozone))
            rows = np.column_stack([date, sphere.arc_km(apart), *more])[np.isin(date, station.date)]
            rows = np.vstack([nearest[block.instrument, number], rows])
            rows = rows[np.lexsort(rows.T[2::-1])]
            nearest[block.instrument, number] = rows[np.unique(rows[:, 0], return_index=True)[1]]
    found = []
    for (instrument, number), rows in sorted(nearest.items()):
        if len(rows):
            station, (date, time) = stations[number], rows[:, [0, 2]].T.astype(np.int64)
            ground = station.total_ozone[np.searchsorted(station.date, date)]
            _, distance, _, zenith, ozone = rows.T
            found.append(Pairs(instrument, station, date, time, distance, zenith, ozone, ground))
    return found


def of_station(pairs: Pairs) -> Agreement:
    """Return the bias, the scatter and the drift at one station.

    The bias's error takes each month, and not each pair, as independent.
    """
    difference = pairs.difference_percent
    means = _monthly(pairs.date, difference)
    return Agreement(
        len(difference),
        float(difference.mean()),
        _spread(difference),
        *_drift(means)[:2],
        _two_sigma_of_mean(means.value),
        *(iso(int(date))[:10] for date in pairs.date[[0, -1]]),
    )


def of_network(every: Sequence[Pairs]) -> Agreement:
    """Return the same for all of an instrument's stations.

    Stations have biases and drifts of their own, so the network's figure is the mean of theirs, and
    the scatter between them is in its error. The drifts are weighted as random effects (DerSimonian
    and Laird 1986). An error of the satellite reaches all stations at once and does not average
    out, so the drift's error is at least that of a fit to the stations' mean residuals.
    """
    each = [of_station(one) for one in every]
    if len(each) == 1:
        return each[0]
    biases = np.array([one.bias_percent for one in each])
    own = float(np.linalg.norm([one.bias_two_sigma or 0 for one in each])) / len(each)
    fits = [
        (means, *_drift(means))
        for one in every
        for means in [_monthly(one.date, one.difference_percent)]
    ]
    drift = two_sigma = None
    if fitted := [(means.time, *rest) for means, *rest in fits if rest[0] is not None]:
        times, drifts, bars, residuals = zip(*fitted, strict=True)
        drift, two_sigma = _random_effects(np.array(drifts), np.array(bars) / 2)
        shared = _drift(_monthly(np.concatenate(times), np.concatenate(residuals)))[1]
        two_sigma = max(two_sigma, shared or 0)
    return Agreement(
        sum(one.pairs for one in each),
        float(biases.mean()),
        _spread(np.concatenate([one.difference_percent for one in every])),
        drift,
        two_sigma,
        max(own, _two_sigma_of_mean(biases) or 0),
        min(one.start for one in each),
        max(one.end for one in each),
    )


def _monthly(time: Ints, values: Floats) -> Series:
    """Return monthly means, weighted by their number of values."""
    _, member, counts = np.unique(months.month_of(time), return_inverse=True, return_counts=True)
    dated = np.bincount(member, time // DAY_MS) / counts * DAY_MS + DAY_MS // 2
    return Series(
        dated.astype(np.int64),
        np.bincount(member, values) / counts,
        sigma=1 / np.sqrt(counts.astype(float)),
    )


def _drift(means: Series) -> tuple[float | None, float | None, Floats]:
    """Return the drift in percent a decade, its 2σ, and the residuals of the fit."""
    month = months.month_of(means.time)
    if month[-1] - month[0] + 1 >= LEAST_SPAN_MONTHS:
        ratio = Series(means.time, 100 + means.value, sigma=means.sigma)
        try:
            fit = regression.fit(ratio, long_memory=True)
        except regression.NoTrendError:
            return None, None, means.value
        scale = float(ratio.value.mean()) / 100
        return scale * fit.percent_per_decade, scale * fit.two_sigma, ratio.value - fit.fitted
    return None, None, means.value


def _random_effects(values: Floats, sigmas: Floats) -> tuple[float, float]:
    """Return the mean of estimates whose true values differ, and its 2σ."""
    weights = np.maximum(sigmas, 1e-6) ** -2.0
    between = 0.0
    if len(values) > 1:
        excess = weights @ (values - np.average(values, weights=weights)) ** 2 - (len(values) - 1)
        between = max(excess / (weights.sum() - weights @ weights / weights.sum()), 0)
    weights = 1 / (1 / weights + between)
    return float(np.average(values, weights=weights)), float(2 / np.sqrt(weights.sum()))


def _spread(values: Floats) -> float | None:
    return float(values.std(ddof=1)) if len(values) > 1 else None


def _two_sigma_of_mean(values: Floats) -> float | None:
    spread = _spread(values)
    return None if spread is None else 2 * spread / len(values) ** 0.5
