"""Makes each instrument's monthly zonal means of ozone, with the joint drift fit applied.

    X' = X R(A_final) / R(A_applied)

X is the mean of the published daily ozone. R is the retrieval, run on the mean albedos of the same
days. A_applied has the correction that was in force at the time, and A_final has the joint fit. The
retrieval's gain carries the fit's error to X'. Without albedos, X stays as it is.

The ratio and the gain change smoothly with latitude. So each month is retrieved in nine zones,
which lie closer together towards the poles, where the sun is low, and is interpolated between them.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from sbuv.models import months
from sbuv.models.merging import lasting_errors, sampling
from sbuv.models.merging.instrument_means import CalibrationError, InstrumentMeans
from sbuv.models.ozone import RetrievalSettings, retrieve
from sbuv.models.trend import channel_sets
from sbuv.models.trend.daily_means import OZONE
from sbuv.models.trend.products import Products
from sbuv.models.zones import CENTRES_DEG
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.channels import BANDPASS_RANGE_NM
from sbuv.schemas.conventions import CHANNELS, DAY_MS, column_names

_RETRIEVED_PLACES = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2


def of_instrument(
    products: Products, name: str, noon: Ints, settings: RetrievalSettings, by_month: bool = True
) -> InstrumentMeans | None:
    """Return the means of these days of an instrument, or None if they have no ozone."""
    own = products.instruments[name]
    daily = dict(zip(OZONE, own.ozone.grid(OZONE, noon), strict=True))
    seen = np.any([one > 0 for one in daily.values()], axis=0)
    if not (used := seen.any(axis=1)).any():
        return None
    noon, seen = noon[used], seen[used]
    daily = {n: np.where(one > 0, one, np.nan)[used] for n, one in daily.items() if (one > 0).any()}
    period, first = np.unique(months.month_of(noon) if by_month else noon // DAY_MS, True)
    mean = partial(_mean, first, seen)
    scans = np.fmax(own.ozone.grid(["scans"], noon)[0], 1)
    time, days = mean(noon[:, None] + np.zeros(seen.shape)), np.add.reduceat(seen, first, dtype=int)
    value, calibration = {quantity: mean(one) for quantity, one in daily.items()}, None
    if len(own.albedos):
        middle = np.rint(np.nanmean(time, axis=1)).astype(np.int64)
        change, gain = _corrections(products, name, noon, middle, mean, settings)
        value = {n: one * np.exp(change[..., OZONE.index(n)]) for n, one in value.items()}
        knots = products.fit.equations.knots[name]
        weights = _mean(first, np.ones((len(noon), 1), bool), knots.weights(noon))
        root = products.fit.root[knots.columns].reshape(weights.shape[1], CHANNELS, -1)
        calibration = CalibrationError(
            {quantity: gain[:, :, OZONE.index(quantity)] for quantity in value},
            np.tensordot(weights, root, 1),
            is_measured=bool(products.sources(name)),
        )
    return InstrumentMeans(
        name,
        period,
        time,
        days.astype(float),
        np.nan_to_num(mean(scans)) * days,
        value,
        sampling={
            quantity: sampling.monthly_errors(noon // DAY_MS, one, scans)
            if by_month
            else sampling.daily_errors(scans)
            for quantity, one in daily.items()
        },
        retrieval={quantity: lasting_errors.of(quantity, one) for quantity, one in value.items()},
        calibration=calibration,
    )


def _mean(first: Ints, seen: Bools, daily: Floats) -> Floats:
    """Return each period's mean over the days that are `seen`. Periods begin at `first`."""
    known = np.isfinite(daily) & seen.reshape(seen.shape + (1,) * (daily.ndim - 2))
    counts = np.add.reduceat(known, first, dtype=int)
    return np.asarray(
        np.add.reduceat(np.where(known, daily, 0), first) / np.where(counts, counts, np.nan)
    )


def _corrections(
    products: Products,
    name: str,
    noon: Ints,
    middle: Ints,
    mean: Callable[[Floats], Floats],
    settings: RetrievalSettings,
) -> tuple[Floats, Floats]:
    """Return ln(X' / X), shape (periods, zones, quantities), and the gain, also by channel.

    Both are NaN in a period whose albedos cannot be retrieved, so that it is left out.
    """
    albedos = products.instruments[name].albedos
    zenith = mean(albedos.grid(["solar_zenith"], noon)[0])
    final = mean(products.final_albedos(name, noon))
    applied = mean(np.moveaxis(albedos.grid(column_names("corrected"), noon), 0, 2))
    picked = np.zeros(zenith.shape, bool)
    for row, lit in zip(picked, map(np.flatnonzero, np.isfinite(zenith)), strict=True):
        if len(lit) > len(_RETRIEVED_PLACES):
            lit = lit[np.rint(_RETRIEVED_PLACES * (len(lit) - 1)).astype(int)]
        row[lit] = True
    found = np.full((*zenith.shape, len(OZONE), 1 + CHANNELS), np.nan)
    for channels, cells in channel_sets.batches(channel_sets.at(albedos, middle), picked):
        at = np.unravel_index(cells, zenith.shape)
        new, old = (
            retrieve(
                *(middle[at[0]], CENTRES_DEG[at[1]], zenith[at], albedo[at]),
                wavelengths_nm=channels.wavelengths_nm,
                bandpass_nm=float(np.clip(channels.bandpass_nm, *BANDPASS_RANGE_NM)),
                settings=settings,
            )
            for albedo in (final, applied)
        )
        ratio = np.column_stack([new.total_ozone / old.total_ozone, new.mmr / old.mmr])
        found[at] = np.concatenate([np.log(ratio)[..., None], new.gain], axis=2)
    for row in found:
        known = np.flatnonzero(np.isfinite(row).all(axis=(1, 2)))
        if len(known) > 1:
            curve = scipy.interpolate.PchipInterpolator(known, row[known])
            row[:] = curve(np.arange(len(row)).clip(known[0], known[-1]))
        else:
            row[:] = row[known[0]] if len(known) else np.nan
    return found[..., 0], np.nan_to_num(found[..., 1:])
