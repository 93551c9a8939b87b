"""Shortens the joint fit's covariance to the few modes that matter for ozone.

The fit has hundreds of unknowns, and most of their combinations hardly move any ozone. The modes
are the principal components of the ozone's error over all instruments, months, zones and
quantities. Each quantity is scaled to the same variance first, so that total ozone, whose error is
small, counts as much as any level.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sbuv.models.merging.instrument_means import CalibrationError, InstrumentMeans

_KEPT_VARIANCE = 0.999
_MOST_MODES = 100


def shortened(instruments: Sequence[InstrumentMeans]) -> list[InstrumentMeans]:
    """Return the instruments with their calibration errors in a few shared modes."""
    errors = [one.calibration for one in instruments if one.calibration]
    if not errors:
        return list(instruments)
    products = [
        {name: gain.swapaxes(1, 2) @ gain for name, gain in one.gain.items()} for one in errors
    ]
    totals: dict[str, float] = {}
    for error, own in zip(errors, products, strict=True):
        covariance = error.albedo @ error.albedo.swapaxes(1, 2)
        for name, product in own.items():
            totals[name] = totals.get(name, 1e-300) + float(np.sum(product * covariance))
    unknowns = errors[0].albedo.shape[2]
    gram = np.zeros((unknowns, unknowns))
    for error, own in zip(errors, products, strict=True):
        weight = np.sum([product / totals[name] for name, product in own.items()], axis=0)
        gram += error.albedo.reshape(-1, unknowns).T @ (weight @ error.albedo).reshape(-1, unknowns)
    variances, vectors = (one[..., ::-1] for one in np.linalg.eigh(gram))
    count = int(np.searchsorted(np.cumsum(variances), _KEPT_VARIANCE * variances.sum())) + 1
    basis = vectors[:, : min(count, _MOST_MODES)]

    def short(error: CalibrationError | None) -> CalibrationError | None:
        return error and replace(error, albedo=error.albedo @ basis)

    return [replace(one, calibration=short(one.calibration)) for one in instruments]
