"""Holds the records of a run, and gives them in time order."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from sbuv.models.alerts.lifecycle import status_of
from sbuv.models.calibration.coefficients import PERIODIC
from sbuv.models.joint_drift import collection
from sbuv.schemas import checks
from sbuv.schemas.codec import Record
from sbuv.schemas.drift import DriftEvidence, JointDrift
from sbuv.schemas.granules import Granule
from sbuv.schemas.operations import AlertStatus
from sbuv.schemas.products import (
    Albedos,
    Alert,
    Analysis,
    Calibration,
    DailyMap,
    Ozone,
    OzoneHole,
    OzoneScenes,
    Rejection,
    ZonalMeans,
    published_type,
)
from sbuv.streams.output.cells import Row, scan_rows
from sbuv.streams.output.inputs_summary import InputsSummary
from sbuv.streams.output.scenes import with_scenes

R = TypeVar("R", bound=Record)

OF_EVERY_INSTRUMENT = (Rejection, DriftEvidence)
"""These are collected for every instrument of the deployment, not only for those of a run."""


@dataclass
class Results:
    """The records of a run, from which its tables, maps and report are written."""

    records: dict[type, list[Any]] = field(default_factory=lambda: defaultdict(list))
    """The records by type. Each instrument's are in the order of their topic."""
    inputs: InputsSummary = field(default_factory=InputsSummary)

    def add(self, record: Record) -> None:
        self.records[published_type(record)].append(record)

    def of(self, kind: type[R], instrument: str | None = None) -> list[R]:
        """Return the records of one type in time order. Equal times keep the topic's order."""
        found = [r for r in self.records[kind] if instrument in (None, r.instrument)]
        return sorted(found, key=_sort_key)

    def instruments(self) -> list[str]:
        """Return the sorted names of the instruments that have records other than rejections."""
        kinds = [
            records for kind, records in self.records.items() if kind not in OF_EVERY_INSTRUMENT
        ]
        return sorted({record.instrument for records in kinds for record in records})

    def scans(self, kind: type[Albedos | Ozone], instrument: str | None = None) -> int:
        """Count the scans of albedos or ozone, for one instrument or for all."""
        return sum(len(g) for g in self.records[kind] if instrument in (None, g.instrument))

    def flag_counts(self, kind: type[Albedos | Ozone], instrument: str) -> Counter[str]:
        """Count how many of an instrument's scans have each flag."""
        granules = [one for one in self.records[kind] if one.instrument == instrument]
        return Counter(word for one in granules for flags in one.flags for word in flags.split())

    def updates(self, instrument: str | None = None) -> list[Calibration]:
        """Return the calibrations that ended an update period, or that reprocessed one."""
        return [one for one in self.of(Calibration, instrument) if one.cause in PERIODIC]

    def alerts(self, instrument: str | None = None) -> list[AlertStatus]:
        """Return each firing and each resolution, with the values that the alert had then."""
        statuses = reversed(self.of(AlertStatus, instrument))
        first = {(one.alert, one.state): one for one in statuses}
        plain = map(status_of, self.of(Alert, instrument))
        return [first.get((one.alert, one.state), one) for one in plain]

    def rows(self, kind: type[Granule], fields: Sequence[str]) -> Iterator[Row]:
        """Yield a row for each scan in time order: the instrument, the time and these fields."""

        def of_granule(granule: Granule) -> Iterator[Row]:
            yield from scan_rows(granule.in_time_order(), ("instrument", "time", *fields))

        # Granules overlap only their neighbours, so this merge holds only a few at a time.
        waiting: list[tuple[int, str, int, Row, Iterator[Row]]] = []

        def push(rank: int, rows: Iterator[Row]) -> None:
            if row := next(rows, None):
                heapq.heappush(waiting, (row[1], row[0], rank, row, rows))

        found = self.records[kind]
        if kind is Ozone:
            found = with_scenes(found, self.records[OzoneScenes])
        granules = sorted(found, key=lambda granule: int(granule.time.min()))
        for rank, granule in enumerate([*granules, None]):
            while waiting and (granule is None or waiting[0][0] < granule.time.min()):
                _, _, earlier, row, rows = heapq.heappop(waiting)
                yield row
                push(earlier, rows)
            if granule is not None:
                push(rank, of_granule(granule))

    def latest_zonal_means(self) -> list[ZonalMeans]:
        """Return the highest revision of each day's zonal means, of albedos and of ozone."""
        by_revision = sorted(self.of(ZonalMeans), key=lambda one: one.revision)
        latest = {(one.time, one.instrument, one.source): one for one in by_revision}
        return [latest[key] for key in sorted(latest)]

    def latest_evidence(self) -> list[DriftEvidence]:
        """Return the last usable evidence of each label of each instrument, in time order."""
        return collection.latest(
            one for one in self.records[DriftEvidence] if not checks.problem(one)
        )

    def latest_joint_drift(self) -> list[JointDrift]:
        """Return each instrument's part of the last joint fit, in the order of their names."""
        latest = {one.instrument: one for one in self.records[JointDrift]}
        return [latest[name] for name in sorted(latest)]

    def latest_analyses(self, instrument: str | None = None) -> list[Analysis]:
        """Return the highest revision of the analysis of each window and hemisphere."""
        by_revision = sorted(self.of(Analysis, instrument), key=lambda one: one.revision)
        latest = {(one.time, one.instrument, one.hemisphere): one for one in by_revision}
        return [latest[key] for key in sorted(latest)]

    def latest_daily_maps(self, instrument: str | None = None) -> list[DailyMap]:
        """Return the highest revision of each date's global map."""
        by_revision = sorted(self.of(DailyMap, instrument), key=lambda one: one.revision)
        latest = {(one.time, one.instrument): one for one in by_revision}
        return [latest[key] for key in sorted(latest)]

    def latest_holes(self) -> list[OzoneHole]:
        """Return the highest revision of the ozone hole of each date and hemisphere."""
        by_revision = sorted(self.of(OzoneHole), key=lambda one: one.revision)
        latest = {(one.time, one.instrument, one.hemisphere): one for one in by_revision}
        return [latest[key] for key in sorted(latest)]


def _sort_key(record: Any) -> tuple[Any, ...]:
    if isinstance(record, Rejection):
        place = (record.source, record.line or 0, record.reason)
        return (record.time is None, record.time or 0, record.instrument, *place)
    if isinstance(record, Alert):
        # Four stages publish alerts, so the topic's order between two kinds depends on timing.
        return record.time, record.instrument, record.kind, record.subject
    return record.time, record.instrument
