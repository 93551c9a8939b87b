"""Records of running the instrument: what operators ask, and the state of what they watch.

The `.avsc` file of the same name documents each field. `issued_time` and `until_time` are the
only times in any record that come from a clock.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import Literal

from sbuv.schemas.conventions import CHANNELS, OFFSET_NAMES

LAMP_TARGET = "lamp"
FLIGHT_TARGET = "flight"

FAMILIES = {
    **{f"offset_{name}": (f"offset_{name}",) for name in OFFSET_NAMES},
    "x12": ("x12",),
    **{
        family: tuple(f"{family}_{channel}" for channel in range(1, CHANNELS + 1))
        for family in ("x23", "diffuser", "shift_nm")
    },
}
COEFFICIENTS = FAMILIES | {name: (name,) for names in FAMILIES.values() for name in names}
"""What can be pinned, with the columns of `calibrations.csv` that each name stands for."""


@dataclass(frozen=True)
class Override:
    instrument: str
    time: int
    end: int | None
    action: Literal["pin", "leave_out", "release"]
    target: str
    values: tuple[float, ...]
    flight: str
    request: str
    operator: str
    issued_time: int
    reason: str


@dataclass(frozen=True)
class AlertAction:
    instrument: str
    time: int
    action: Literal["acknowledge", "shelve", "unshelve"]
    alert: str
    kind: str
    subject: str
    until_time: int | None
    request: str
    operator: str
    issued_time: int
    reason: str


@dataclass(frozen=True)
class Silence:
    instrument: str
    time: int
    hours: float
    issued_time: int


@dataclass(frozen=True)
class AlertStatus:
    instrument: str
    time: int
    kind: str
    subject: str
    since: int
    severity: str
    state: str
    message: str
    # With defaults, so that an `Alert` kept in stored state opens as one of these.
    alert: str = ""
    update: int = 0
    trigger: float = float("nan")
    worst: float = float("nan")
    current: float = float("nan")
    threshold: float = float("nan")
    unit: str = ""


@dataclass(frozen=True)
class Revision:
    instrument: str
    time: int
    end: int
    revision: int
    complete: bool
    scans: int
    request: str
    operator: str
    issued_time: int
    reason: str


Command = Override | AlertAction | Silence


def alert_id(alert: AlertStatus) -> str:
    """The same for an alert's every message, in any run and any replay."""
    identity = json.dumps([alert.instrument, alert.kind, alert.subject, alert.since])
    return hashlib.blake2b(identity.encode(), digest_size=5).hexdigest()
