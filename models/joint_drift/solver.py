"""The joint fit, by generalised least squares with a prior.

    x = (A'A + P)⁻¹ A'y,    covariance of x = (A'A + P)⁻¹

A and y are the weighted equations of `equations`. P is the prior's precision: that of `prior` for
the values of e, and one for each nuisance parameter. Three things keep the errors honest:

  - An instrument may drift more than the prior allows. So the whole prior, or only its term for
    the change after launch, is doubled for as long as that raises the marginal likelihood.
  - One flight of three or more may be far from all the other evidence. Then it is left out.
  - Sources may disagree beyond their errors. Then every error is widened; see `agreement`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from sbuv.models.joint_drift import agreement, equations, prior
from sbuv.models.joint_drift.equations import Equations
from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.schemas.arrays import Floats, Ints
from sbuv.schemas.conventions import CHANNELS
from sbuv.schemas.drift import SSBUV, DriftEvidence, SourceCheck

_DOUBLED_TERMS = prior.TERMS, ("early",)
_MOST_DOUBLINGS = 4
_LOG_ODDS_OF_DOUBLING = 1.5  # a prior twice as wide must fit this much better in log likelihood
_OUTLIER_SIGMAS = 3.5
_LEAST_FLIGHTS_TO_SCREEN = 3
_TOLERATED_SIGMAS = 3.0


@dataclass(frozen=True)
class JointFit:
    """The estimate of e for every instrument, with its full covariance."""

    equations: Equations
    solution: Floats
    """Every unknown: e at the knots, and then the nuisance parameters."""
    root: Floats
    """R, such that R R' is the covariance of e at all the knots of all the instruments."""
    prior_scale: float
    widening: float
    """The factor by which `root` has been multiplied, because sources disagree."""
    checks: dict[str, list[SourceCheck]] = field(default_factory=dict)
    """How far each source is from the others, by instrument."""
    outliers: dict[str, float] = field(default_factory=dict)
    """The labels of the flights that were left out, each with its distance in sigmas."""

    def log_error(self, instrument: str, time: Ints) -> Floats:
        """Return e at each time (ms), shape (times, 12). True albedo = onboard × exp(-e)."""
        knots = self.equations.knots[instrument]
        return knots.weights(time) @ self.solution[knots.columns].reshape(-1, CHANNELS)

    def std_error(self, instrument: str, time: Ints) -> Floats:
        """Return the standard error of e, in the same shape."""
        knots = self.equations.knots[instrument]
        by_channel = self.root[knots.columns].reshape(-1, CHANNELS, len(self.root)).swapaxes(0, 1)
        weights = knots.weights(time)
        variance = (weights @ (by_channel @ by_channel.swapaxes(1, 2)) * weights).sum(axis=2)
        return np.asarray(np.sqrt(variance.T))


@dataclass(frozen=True)
class _Trial:
    """The solution for one width of the prior."""

    scale: float
    factor: Floats
    """The lower Cholesky factor of A'A + P."""
    solution: Floats
    log_likelihood: float


@dataclass(frozen=True)
class _Choice:
    """A prior with its solution, any flight that it would leave out, and its score."""

    score: float
    widths: DriftPrior
    trial: _Trial
    worst: tuple[str, float] | None


def fit(
    evidence: Sequence[DriftEvidence],
    settings: DriftPrior,
    lives: Mapping[str, tuple[int, int]] | None = None,
) -> JointFit:
    """Fit all the evidence. The result does not depend on its order.

    `lives` may add instruments without evidence, or later times of interest: it gives a start and
    a last time, in ms. What no evidence constrains keeps the prior's error.
    """
    spans = {**(lives or {})}
    for one in sorted(evidence, key=lambda one: (one.time, one.label)):
        spans[one.instrument] = (
            one.start,
            max(one.time, spans.get(one.instrument, (0, one.time))[1]),
        )
    outliers: dict[str, float] = {}
    while True:
        used = [replace(one, left_out=True) if one.label in outliers else one for one in evidence]
        system = equations.build(used, spans)
        trial, worst = _best_trial(system, settings)
        if worst is None:
            break
        outliers[worst[0]] = worst[1]
    checks = agreement.of_sources(system, trial.factor, trial.solution)
    furthest = max((abs(one.sigmas) for own in checks.values() for one in own), default=0.0)
    widening = max(1.0, furthest / _TOLERATED_SIGMAS)
    size = system.drift_unknowns
    inverse = scipy.linalg.solve_triangular(
        trial.factor, np.eye(len(trial.factor), size), lower=True
    )
    root = widening * np.linalg.cholesky(inverse.T @ inverse)
    return JointFit(system, trial.solution, root, trial.scale, widening, checks, outliers)


def _best_trial(system: Equations, settings: DriftPrior) -> tuple[_Trial, tuple[str, float] | None]:
    """Choose the prior's width. Also return a flight to leave out, with its sigmas, if any.

    Leaving out a flight that is z sigmas off gains z² / 2 in log likelihood. That is weighed
    against a wider prior, so that a curved drift is not taken for a bad flight, nor the reverse.
    """
    normal, right = (system.design.T @ system.design).toarray(), system.design.T @ system.values
    flights = {
        member.evidence.label
        for block in system.blocks
        for member in block.members
        if member.observation.source == SSBUV
    }

    def scored(widths: DriftPrior, doublings: int) -> _Choice:
        scale = max(getattr(widths, name)[2] / getattr(settings, name)[2] for name in prior.TERMS)
        trial, worst = _solve(system, normal, right, widths, scale), None
        score = trial.log_likelihood - doublings * _LOG_ODDS_OF_DOUBLING
        if len(flights) >= _LEAST_FLIGHTS_TO_SCREEN:
            sigmas = agreement.of_flights(system, trial.factor, trial.solution)
            label = max(sigmas, key=lambda label: sigmas[label])
            if sigmas[label] > _OUTLIER_SIGMAS:
                worst = label, sigmas[label]
                score += (sigmas[label] ** 2 - _OUTLIER_SIGMAS**2) / 2
        return _Choice(score, widths, trial, worst)

    best = scored(settings, 0)
    for doublings in range(1, _MOST_DOUBLINGS + 1):
        wider = (scored(prior.doubled(best.widths, terms), doublings) for terms in _DOUBLED_TERMS)
        if (better := max(wider, key=lambda one: one.score)).score <= best.score:
            break
        best = better
    return best.trial, best.worst


def _solve(
    system: Equations, normal: Floats, right: Floats, widths: DriftPrior, scale: float
) -> _Trial:
    """Solve with one prior. The likelihood omits a constant."""
    matrix, size, log_precision = normal.copy(), system.drift_unknowns, 0.0
    for knots in system.knots.values():
        precision, log_determinant = prior.precision(knots.ages, len(knots.steps), widths)
        matrix[knots.columns, knots.columns] += precision
        log_precision += log_determinant
    nuisances = np.arange(size, len(matrix))
    matrix[nuisances, nuisances] += 1
    factor = np.asarray(np.linalg.cholesky(matrix), float)
    solution = scipy.linalg.cho_solve((factor, True), right)
    likelihood = right @ solution / 2 - np.log(np.diag(factor)).sum() + log_precision / 2
    return _Trial(scale, factor, solution, float(likelihood))
