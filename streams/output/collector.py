"""The rules by which published records become results: what is a repeat, and what is unusable."""

from collections import defaultdict
from collections.abc import Callable, Container
from typing import TypeVar, cast

import numpy as np

from sbuv.models.duplicates import time_and_place
from sbuv.schemas import checks, topics
from sbuv.schemas.arrays import Bools, Ints
from sbuv.schemas.codec import Record
from sbuv.schemas.drift import JointDrift
from sbuv.schemas.operations import Override
from sbuv.schemas.products import Albedos, Ozone
from sbuv.schemas.topics import Topic
from sbuv.streams.output.results import OF_EVERY_INSTRUMENT, Results

G = TypeVar("G", bound=Albedos | Ozone)

TOPICS = (*topics.OUTPUTS, topics.COMMANDS)
"""The topics that results come from. Of the commands, only overrides are kept."""


class Collector:
    """Gathers the products and overrides of some instruments, without repeats."""

    def __init__(self, instruments: Container[str]) -> None:
        self.results = Results()
        self._instruments = instruments
        self._ids: dict[Topic, set[str]] = defaultdict(set)
        self._scans: dict[tuple[Topic, str], set[int]] = defaultdict(set)

    def add(self, topic: Topic, identity: str, record: Record) -> None:
        """Take a topic's next record, whose message has this id."""
        name, ids = topics.key_of(record), self._ids[topic]
        if isinstance(record, JointDrift) and name in self._instruments:
            # Only the last counts, even if it equals an earlier one.
            others = [one for one in self.results.latest_joint_drift() if one.instrument != name]
            self.results.records[JointDrift] = [*others, record]
            return
        kinds = (Override,) if topic is topics.COMMANDS else topic.records
        if identity in ids or not isinstance(record, kinds):
            return
        if name not in self._instruments and not isinstance(record, OF_EVERY_INSTRUMENT):
            return
        # Other producers also write to some of these topics. Their unusable records are skipped
        # here, because the workers have already published a rejection for each.
        if topic is not topics.REJECTED and checks.problem(record):
            return
        if identity:  # another producer may leave it empty
            ids.add(identity)
        if not isinstance(record, Albedos | Ozone):
            self.results.add(record)
        elif new := new_scans(record, lambda _, keys: _remember(self._scans[topic, name], keys)):
            self.results.add(new)


def new_scans(granule: G, remember: Callable[[Ints, Ints], Bools]) -> G | None:
    """Return a granule's scans that have a possible time and are not repeats, if there are any.

    A file that is ingested twice may be split into different granules, with different ids. So
    repeats are found scan by scan: `remember(times, keys)` returns which of them are new.
    """
    scans = granule.take(checks.within_time_span(granule.time)).with_signed_longitudes()
    if not len(scans):
        return None
    new = remember(scans.time, time_and_place(scans))
    return cast("G", scans.take(new)) if new.any() else None


def _remember(seen: set[int], keys: Ints) -> Bools:
    listed = keys.tolist()
    new = np.array([key not in seen for key in listed], dtype=bool)
    seen.update(listed)
    return new
