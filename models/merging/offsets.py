"""The offsets and drifts of instruments, from the months in which they overlap.

In each zone, the mean of instrument i in month t is

    ln(mean) = ln(truth of month t) + offset_i + drift_i × (t - middle of its life) + noise

Every month's truth is free, so only the differences between instruments in one month tell. The
offsets and drifts have priors about zero, which they keep where there is no overlap.

The noise is the sampling error, scaled to the residuals of the overlaps. Successive residuals are
alike, so the variance is also multiplied by (1 + r) / (1 - r), where r is their correlation.
"""

from dataclasses import dataclass

import numpy as np

from sbuv.schemas.arrays import Bools, Floats

_STATED_ERROR_MONTHS = 2  # the sampling error counts as much as the residuals of this many months
_MOST_CORRELATION = 0.9


@dataclass(frozen=True)
class Offsets:
    """An estimate of the parameters, and how errors reach it."""

    estimate: Floats
    """Shape (zones, parameters)."""
    response: Floats
    """d(estimate) / d ln(mean), with shape (zones, parameters, instruments, overlapping months)."""
    overlapping: Bools
    """Which months those are."""
    noise: Floats
    """A root of the covariance that the noise causes, shape (zones, parameters, parameters)."""


def fit(log_mean: Floats, sampling: Floats, design: Floats, prior: Floats) -> Offsets:
    """Fit the parameters of every zone.

    `log_mean` and its relative error `sampling` have shape (instruments, months, zones), with NaN
    for no value. `design` is d ln(mean) / d(parameter), with shape (instruments, months,
    parameters). `prior` is one sigma of each parameter, with shape (zones, parameters), and 0 holds
    a parameter at zero.
    """
    seen = np.isfinite(log_mean)
    overlapping = (seen.sum(axis=0) > 1).any(axis=1)
    seen = seen[:, overlapping]
    root = np.where(seen, 1 / sampling[:, overlapping], 0)
    share = root**2 / np.maximum(np.sum(root**2, axis=0), 1e-300)

    def whitened(values: Floats) -> Floats:
        """Take out each month's truth. The shape is (instruments, months, zones, columns)."""
        return np.asarray(root[..., None] * (values - np.sum(share[..., None] * values, axis=0)))

    columns = whitened(design[:, overlapping, None] * prior)
    values = whitened(np.nan_to_num(log_mean[:, overlapping, :, None]))[..., 0]
    normal, identity = np.einsum("itzp,itzq->zpq", columns, columns), np.eye(design.shape[2])
    freedom = np.maximum(seen.sum(axis=0) - 1, 0).sum(axis=0)
    scale = np.ones(len(prior))
    for _ in range(4):
        inverse = np.linalg.inv(normal / scale[:, None, None] + identity) / scale[:, None, None]
        gain = np.einsum("zpq,itzq->zpit", inverse, columns)
        solution = np.einsum("zpit,itz->zp", gain, values)
        fitted, spread = np.einsum("zpq,zqp->z", inverse, normal), scale
        scale = _noise(values - np.einsum("itzp,zp->itz", columns, solution), freedom - fitted)
    variances, vectors = np.linalg.eigh(inverse @ normal @ inverse * spread[:, None, None])
    # The symmetric root changes smoothly from zone to zone, so a band's zones err together.
    noise = vectors * np.sqrt(variances.clip(0))[:, None] @ vectors.swapaxes(1, 2)
    response = prior[..., None, None] * gain * np.moveaxis(root, 2, 0)[:, None]
    return Offsets(prior * solution, response, overlapping, prior[..., None] * noise)


def _noise(residuals: Floats, freedom: Floats) -> Floats:
    """Return each zone's factor for the variance of the noise."""
    squares = np.sum(residuals**2, axis=(0, 1)) + _STATED_ERROR_MONTHS
    products = np.sum(residuals[:, 1:] * residuals[:, :-1], axis=(0, 1))
    alike = np.clip(products / squares, 0, _MOST_CORRELATION)
    return np.asarray(squares / (freedom + _STATED_ERROR_MONTHS) * (1 + alike) / (1 - alike))
