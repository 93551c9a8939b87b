"""The alert `drift_disagreement`: a source of evidence differs from the rest beyond its errors."""

from sbuv.models.alerts.kinds import AlertKind
from sbuv.models.alerts.lifecycle import Finding, exceeds
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.joint_drift.evidence import SOURCE_TITLES
from sbuv.models.joint_drift.solver import JointFit
from sbuv.schemas.drift import OVERLAP, SourceCheck
from sbuv.schemas.operations import AlertStatus

OVERLAP_SUBJECT = "overlap with "


def of_own_sources(
    fit: JointFit, instrument: str, time: int, limits: AlertSettings
) -> list[Finding]:
    """Return one finding for all the sources of one instrument, about the one that is furthest.

    When two sources disagree, the test cannot say which is wrong, so there is one alert for both.
    """
    checks = fit.checks.get(instrument, [])
    worst = max(checks, key=lambda check: abs(check.sigmas), default=None)
    return [_finding(worst, SOURCE_TITLES[worst.source], "sources", time, limits)] if worst else []


def of_overlap(
    fit: JointFit, instrument: str, other: str, time: int, limits: AlertSettings
) -> list[Finding]:
    """Return a finding on the overlap of two instruments, given a fit to those two alone."""
    return [
        _finding(check, f"the overlap with {other}", OVERLAP_SUBJECT + other, time, limits)
        for check in fit.checks.get(instrument, [])
        if check.source == OVERLAP
    ]


def overlap_ended(status: AlertStatus, time: int) -> Finding:
    """Return the finding that resolves the alert of an overlap which is over."""
    message = f"The {status.subject} has ended. Its disagreement still widens the fit's errors."
    values = status.current, status.threshold, status.unit, status.subject
    return Finding(AlertKind.DRIFT_DISAGREEMENT, time, False, message, *values)


def _finding(
    check: SourceCheck, title: str, subject: str, time: int, limits: AlertSettings
) -> Finding:
    sigmas, limit = round(abs(check.sigmas), 1), limits.disagreement_sigmas
    message = (
        f"In {check.pattern}, {title} differs from the other evidence of drift by "
        f"{check.difference:+.1f} ± {2 * check.std_error:.1f}{check.unit} (2σ)."
    )
    faulty = exceeds(sigmas, limit, limits.clear_fraction)
    return Finding(AlertKind.DRIFT_DISAGREEMENT, time, faulty, message, sigmas, limit, "σ", subject)
