"""The latest status of every alert, with the operators' acknowledgements and shelves."""

from collections import defaultdict
from dataclasses import dataclass, field

from sbuv.models.alerts.kinds import CRITICAL
from sbuv.models.alerts.lifecycle import status_of
from sbuv.schemas.operations import AlertAction, AlertStatus
from sbuv.schemas.products import Alert


@dataclass(frozen=True)
class AlertEntry:
    """One alert, with its acknowledgements and any shelf that covers it."""

    status: AlertStatus
    acknowledgements: tuple[AlertAction, ...]
    """All of them, in the order in which they were given."""
    shelf: AlertAction | None
    """The request that shelved the alert, for as long as it is in force."""

    @property
    def firing(self) -> bool:
        """Whether the alert has not yet resolved, even if it is shelved."""
        return self.status.state == "firing"


@dataclass
class AlertLog:
    """A collection of alert records that keeps the latest status of each alert.

    Records may be repeated. Alerts and statuses may come in any order, but operators' actions must
    come in the order in which they were given.
    """

    statuses: dict[str, AlertStatus] = field(default_factory=dict)
    """The latest status, by the alert's id."""
    actions: dict[str, AlertAction] = field(default_factory=dict)
    """The operators' actions, by the request's id."""

    def add(self, record: Alert | AlertStatus | AlertAction) -> None:
        """Store a record, unless it is a repeat or is older than the status already stored."""
        if isinstance(record, AlertAction):
            self.actions.setdefault(record.request, record)
            return
        status = status_of(record) if isinstance(record, Alert) else record
        self.statuses[status.alert] = max(
            self.statuses.get(status.alert, status), status, key=_recency
        )

    def shelves(self, now_ms: int) -> dict[tuple[str, str, str], AlertAction]:
        """Return the shelves in force at a clock time, by instrument, kind and subject."""
        last = {_about(one): one for one in self.actions.values() if one.action != "acknowledge"}
        return {
            about: one
            for about, one in last.items()
            if one.action == "shelve" and (one.until_time or 0) > now_ms
        }

    def entries(self, now_ms: int) -> list[AlertEntry]:
        """Return every alert: the firing critical ones, the other firing ones, then the resolved.

        Within each group, the alert that fired last comes first. `now_ms` is the clock time.
        """
        shelves = self.shelves(now_ms)
        acknowledgements = defaultdict(list)
        for one in self.actions.values():
            if one.action == "acknowledge":
                acknowledgements[one.alert].append(one)
        entries = [
            AlertEntry(status, tuple(acknowledgements[status.alert]), shelves.get(_about(status)))
            for status in self.statuses.values()
        ]
        return sorted(entries, key=_urgency, reverse=True)


def _about(record: AlertStatus | AlertAction) -> tuple[str, str, str]:
    return record.instrument, record.kind, record.subject


def _recency(status: AlertStatus) -> tuple[bool, int]:
    return status.state == "resolved", status.update


def _urgency(entry: AlertEntry) -> tuple[bool, bool, int, str]:
    status = entry.status
    return entry.firing, entry.firing and status.severity == CRITICAL, status.since, status.alert
