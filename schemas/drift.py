"""Records of the joint drift fit. The `.avsc` file of the same name documents each field."""

from dataclasses import dataclass

import numpy as np

from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import CHANNELS

SOURCES = ("ssbuv", "overlap", "ice", "ascent_descent", "pair_justification", "step")
SSBUV, OVERLAP, ICE, ASCENT_DESCENT, PAIR_JUSTIFICATION, STEP = SOURCES
FLIGHT_LABEL = "flight "
"""The label of a flight's evidence is this, followed by the flight's name."""
STEP_LABEL = "step "
"""Evidence whose label begins so lets e jump at its time. It may also measure the jump."""
END_LABEL = "end of data"
"""Evidence with this label says that the instrument's data have stopped, for now or for good."""

_MOST_NUISANCES, _MOST_LOADINGS = 12, 64
_LARGEST_ENTRY, _LEAST_VARIANCE = 100.0, 1e-12
_MOST_WEIGHT = 1e12  # beyond this, rounding swamps the prior and the fit has no solution


@dataclass(frozen=True)
class Nuisance:
    """An error that every observation which names it shares, such as one flight's bias."""

    name: str
    lasting: bool
    loadings: Floats


@dataclass(frozen=True)
class DriftObservation:
    """A linear observation of an instrument's log albedo error e: value = response · e + errors."""

    source: str
    time: int
    channels: Ints
    value: Floats
    response: Floats
    covariance: Floats
    nuisances: tuple[Nuisance, ...]

    def problem(self) -> str | None:
        """Return why the fit cannot use this observation, or None if it can."""
        rows = self.value.size
        loadings = [one.loadings for one in self.nuisances]
        if self.source not in SOURCES:
            return f"the source must be one of {', '.join(SOURCES)}"
        shapes = self.channels.shape, self.value.shape, self.response.shape, self.covariance.shape
        if (
            shapes != ((rows,), (rows,), (rows, CHANNELS), (rows, rows))
            or not (CHANNELS if self.source == OVERLAP else 1) <= rows <= CHANNELS
            or not np.isin(self.channels, np.arange(1, CHANNELS + 1)).all()
            or len(loadings) > _MOST_NUISANCES
            or any(one.ndim != 2 or len(one) != rows for one in loadings)
            or any(not 0 < one.shape[1] <= _MOST_LOADINGS for one in loadings)
        ):
            return "its channels, or the shapes of its arrays, do not agree"
        arrays = self.value, self.response, self.covariance, *loadings
        if not all((np.abs(one) < _LARGEST_ENTRY).all() for one in arrays):
            return f"its numbers must be finite, and smaller than {_LARGEST_ENTRY:g}"
        is_symmetric = np.allclose(self.covariance, self.covariance.T, rtol=1e-9, atol=1e-18)
        variance = np.linalg.eigvalsh(self.covariance)[0]
        if not is_symmetric or variance < _LEAST_VARIANCE:
            return "its covariance must be symmetric and positive definite"
        if sum(map(np.linalg.norm, (self.response, *loadings))) ** 2 > _MOST_WEIGHT * variance:
            return "its covariance is too small for its response and loadings"
        return None


@dataclass(frozen=True)
class DriftEvidence:
    """What one flight, month or season says of one instrument's drift."""

    instrument: str
    time: int
    start: int
    label: str
    sequence: int
    left_out: bool
    observations: tuple[DriftObservation, ...]


@dataclass(frozen=True)
class SourceCheck:
    """How far one source of evidence is from the others, in the pattern where it is furthest."""

    source: str
    pattern: str
    difference: float
    std_error: float
    unit: str

    @property
    def sigmas(self) -> float:
        """The difference as a multiple of its standard error."""
        return self.difference / self.std_error


@dataclass(frozen=True)
class DriftResidual:
    """One observation less what the fit predicts for it, in log albedo."""

    source: str
    time: int
    channels: Ints
    residual: Floats
    std_error: Floats


@dataclass(frozen=True)
class JointDrift:
    """One instrument's corrections, from the fit to the evidence of all instruments."""

    instrument: str
    time: int
    instruments: tuple[str, ...]
    left_out: tuple[str, ...]
    prior_scale: float
    widening: float
    times: Ints
    correction: Floats
    std_error: Floats
    checks: tuple[SourceCheck, ...]
    residuals: tuple[DriftResidual, ...]
