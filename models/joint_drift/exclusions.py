"""An operator's requests to leave out a source of evidence, or a channel, for a span of time.

Each request is a record of evidence without observations, so that it reaches every fit: live,
joint, reprocessed and in a trend. Its label says what it does, as in `leave_out ice from TIME to
TIME`.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sbuv.models.joint_drift.tropics import UNKNOWN
from sbuv.schemas.checks import TIME_MS
from sbuv.schemas.conventions import iso
from sbuv.schemas.drift import DriftEvidence, DriftObservation
from sbuv.schemas.operations import CHANNEL_TARGETS, Override

_TIME = r"(\d{4}-[\d:.T-]+)Z"
_LABEL = re.compile(rf"(leave_out|release) (\w+) from {_TIME} to {_TIME}")


@dataclass(frozen=True)
class Request:
    """One request. It covers an observation if it covers any time of its scans."""

    leaves_out: bool
    target: str
    start: int
    end: int


def label_of(override: Override) -> str:
    """Return the label of an override's record."""
    end = int(TIME_MS.high) if override.end is None else override.end
    return f"{override.action} {override.target} from {iso(override.time)} to {iso(end)}"


def requests(own: Iterable[DriftEvidence]) -> list[Request]:
    """Return the requests among one instrument's evidence, in the order in which they were made."""
    found = []
    for one in sorted(own, key=lambda one: one.sequence):
        if parts := _LABEL.fullmatch(one.label):
            try:
                start, end = np.array(parts.groups()[2:], "datetime64[ms]").astype(int).tolist()
            except ValueError:  # another producer's label only looks like one
                continue
            found.append(Request(parts[1] == "leave_out", parts[2], start, end))
    return found


def applied(
    made: Iterable[Request], seen: DriftObservation, span: tuple[int, int]
) -> DriftObservation | None:
    """Return what is left of an observation whose scans lie in `span`, or None for nothing."""
    left_out: dict[str, list[tuple[int, int]]] = {}
    for one in made:
        start, end, before = (
            max(one.start, span[0]),
            min(one.end, span[1]),
            left_out.get(one.target, []),
        )
        if start < end:
            parts = [part for a, b in before for part in ((a, min(b, start)), (max(a, end), b))]
            left_out[one.target] = [(a, b) for a, b in parts if a < b] + [
                (start, end)
            ] * one.leaves_out
    if left_out.get(seen.source):
        return None
    if not (channels := [n for n, name in enumerate(CHANNEL_TARGETS) if left_out.get(name)]):
        return seen
    # A channel reaches the others' rows too, so its error is made unknown instead.
    unknown = UNKNOWN * seen.response[:, channels]
    return replace(seen, covariance=seen.covariance + unknown @ unknown.T)
