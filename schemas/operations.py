"""Records of operating an instrument: operators' requests, alert values and reprocessings.

The `.avsc` file of the same name documents each field. `issued_time` and `until_time` are the only
times in any record that come from a clock.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import Literal

from sbuv.schemas.conventions import CHANNELS, OFFSET_NAMES

LAMP_TARGET = "lamp"
FLIGHT_TARGET = "flight"
STEP_TARGET = "step"
"""Pinning it declares a step at the override's time. Leaving it out removes those of the span."""
CHANNEL_TARGETS = tuple(f"channel_{channel}" for channel in range(1, CHANNELS + 1))
SOURCE_TARGETS = ("overlap", "ice", "ascent_descent", "pair_justification")
LEFT_OUT_TARGETS = (LAMP_TARGET, FLIGHT_TARGET, *CHANNEL_TARGETS, *SOURCE_TARGETS)
"""What can be left out, but not pinned."""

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
    """An operator's request to pin a coefficient, declare a step, or leave out some data.

    It covers the data from `time` to `end`. The action `release` undoes earlier requests, and where
    spans overlap, the later request wins.
    """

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
    """An operator's request to acknowledge, shelve or unshelve an alert."""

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
    """A worker's notice that no scan has arrived for too long, by the clock.

    It is a record in the journal so that a replay raises the same alert.
    """

    instrument: str
    time: int
    hours: float
    issued_time: int


@dataclass(frozen=True)
class AlertStatus:
    """An alert with its values, published when it fires, changes its value or resolves."""

    instrument: str
    time: int
    kind: str
    subject: str
    since: int
    severity: str
    state: str
    message: str
    # These have defaults so that an `Alert` in stored state can be loaded as an `AlertStatus`.
    alert: str = ""
    update: int = 0
    trigger: float = float("nan")
    worst: float = float("nan")
    current: float = float("nan")
    threshold: float = float("nan")
    unit: str = ""


@dataclass(frozen=True)
class Revision:
    """The start or the completion of a reprocessing. Use its products only once it is complete."""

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
    """Return a digest that identifies an alert in all its messages, in any run or replay."""
    identity = json.dumps([alert.instrument, alert.kind, alert.subject, alert.since])
    return hashlib.blake2b(identity.encode(), digest_size=5).hexdigest()
