"""Turn the findings of checks into alerts, each of which fires once and resolves once."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from sbuv.models.alerts.kinds import AlertKind
from sbuv.schemas.operations import AlertStatus, alert_id
from sbuv.schemas.products import Alert


@dataclass(frozen=True)
class Finding:
    """The outcome of one check of the instrument."""

    kind: AlertKind
    time: int
    faulty: bool | None
    """True fires the alert, False resolves it, and None leaves it firing or not, as it was."""
    message: str
    value: float
    threshold: float
    unit: str
    subject: str = ""
    """What the alert is about, such as a flight. Each subject has an alert of its own."""
    severity: str | None = None
    """Given only where it differs from the usual severity of the kind."""
    since: int | None = None
    """When the fault began, if that is known to be before `time`."""


def exceeds(value: float, limit: float, clear_fraction: float) -> bool | None:
    """Compare a value with a limit, with hysteresis, for `Finding.faulty`.

    The result is True above the limit, False at or below `clear_fraction` × limit, and None in
    between. So a value that stays near its limit does not fire again and again.
    """
    return True if value > limit else False if value <= clear_fraction * limit else None


def update(
    firing: tuple[AlertStatus, ...], instrument: str, findings: Sequence[Finding]
) -> tuple[tuple[AlertStatus, ...], list[Alert | AlertStatus]]:
    """Apply findings to the firing alerts. Return those now firing, and the records to publish.

    Firing and resolving each publish an `Alert` and an `AlertStatus`. A new value of an alert that
    goes on firing publishes only an `AlertStatus`.
    """
    by_subject = {(status.kind, status.subject): status for status in firing}
    outputs: list[Alert | AlertStatus] = []
    for finding in findings:
        key = (finding.kind.label, finding.subject)
        before = by_subject.get(key)
        if before is None and finding.faulty:
            by_subject[key] = _fired(instrument, finding)
            outputs += [_announcement(by_subject[key]), by_subject[key]]
        elif before and finding.faulty is False:
            resolved = replace(_updated(by_subject.pop(key), finding), state="resolved")
            outputs += [_announcement(resolved), resolved]
        elif before and finding.value != before.current:
            by_subject[key] = _updated(before, finding)
            outputs.append(by_subject[key])
    return (tuple(by_subject.values()) if outputs else firing), outputs


def status_of(alert: Alert) -> AlertStatus:
    """Return an `AlertStatus` with unknown values for an `Alert`. Any real update supersedes it."""
    status = AlertStatus(**vars(alert), update=-1)
    return replace(status, alert=alert_id(status))


def _fired(instrument: str, finding: Finding) -> AlertStatus:
    status = AlertStatus(
        instrument=instrument,
        time=finding.time,
        kind=finding.kind.label,
        subject=finding.subject,
        since=finding.time if finding.since is None else finding.since,
        severity=finding.severity or finding.kind.severity,
        state="firing",
        message=finding.message,
        trigger=finding.value,
        worst=finding.value,
        current=finding.value,
        threshold=finding.threshold,
        unit=finding.unit,
    )
    return replace(status, alert=alert_id(status))


def _updated(status: AlertStatus, finding: Finding) -> AlertStatus:
    worse = np.isnan(status.worst) or abs(finding.value) > abs(status.worst)
    return replace(
        status,
        alert=alert_id(status),
        update=status.update + 1,
        time=max(finding.time, status.time),
        message=finding.message,
        worst=finding.value if worse else status.worst,
        current=finding.value,
        unit=finding.unit,
    )


def _announcement(status: AlertStatus) -> Alert:
    return Alert(**{field.name: getattr(status, field.name) for field in fields(Alert)})
