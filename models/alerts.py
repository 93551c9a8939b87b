"""Alerts that fire once and resolve once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sbuv.schemas.products import Alert


@dataclass(frozen=True)
class Finding:
    """The outcome of one check of the instrument."""

    kind: str
    time: int
    faulty: bool
    message: str
    subject: str = ""
    severity: str = "warning"


def update(
    firing: tuple[Alert, ...], instrument: str, findings: Sequence[Finding]
) -> tuple[tuple[Alert, ...], list[Alert]]:
    """Returns the alerts now firing, and the changes to publish."""
    by_identity = {(alert.kind, alert.subject): alert for alert in firing}
    changes = []
    for finding in findings:
        identity = (finding.kind, finding.subject)
        if finding.faulty and identity not in by_identity:
            by_identity[identity] = Alert(
                instrument=instrument,
                time=finding.time,
                kind=finding.kind,
                subject=finding.subject,
                since=finding.time,
                severity=finding.severity,
                state="firing",
                message=finding.message,
            )
            changes.append(by_identity[identity])
        elif not finding.faulty and identity in by_identity:
            alert = by_identity.pop(identity)
            time = max(finding.time, alert.since)
            changes.append(replace(alert, time=time, state="resolved", message=finding.message))
    return (tuple(by_identity.values()) if changes else firing), changes
