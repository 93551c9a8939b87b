"""The tables that can be exported. Their columns and values come from `output/tables.py`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sbuv.models.alerts.lifecycle import status_of
from sbuv.schemas.codec import Record
from sbuv.schemas.drift import JointDrift
from sbuv.schemas.operations import AlertStatus
from sbuv.schemas.products import Albedos, Alert, DriftLine, FlightCorrection, Ozone, OzoneScenes
from sbuv.schemas.topics import TOPICS, Topic
from sbuv.streams.errors import InputError
from sbuv.streams.output.tables import TABLES, Table


@dataclass(frozen=True)
class Companion:
    """A record on a second topic, which a worker publishes with the first and the table joins."""

    kind: type[Record]
    belongs: Callable[[Any, Any], bool]
    """Whether a companion is that of a record, given that both came from the same message."""

    @property
    def topic(self) -> Topic:
        return _topic_of(self.kind)


@dataclass(frozen=True)
class Export:
    """One table, the record that its rows come from, and the columns that identify a row."""

    name: str
    kind: type[Record]
    key: tuple[str, ...]
    companion: Companion | None = None
    only_latest: bool = False
    """Whether each record replaces all the earlier rows of its instrument."""

    @property
    def table(self) -> Table:
        return next(one for one in TABLES if one.name == f"{self.name}.csv")

    @property
    def source(self) -> Topic:
        return _topic_of(self.kind)

    def rows_topic(self, prefix: str) -> str:
        return f"{prefix}.rows.{self.name}"


def _topic_of(kind: type[Record]) -> Topic:
    return next(one for one in TOPICS if one.role == "output" and kind in one.records)


def _are_scenes_of(ozone: Ozone, scenes: OzoneScenes) -> bool:
    return ozone.instrument == scenes.instrument


def _is_status_of(alert: Alert, status: AlertStatus) -> bool:
    return (status_of(alert).alert, alert.state) == (status.alert, status.state)


_SCAN = ("instrument", "time", "latitude", "longitude")

EXPORTS = (
    Export("ozone", Ozone, _SCAN, Companion(OzoneScenes, _are_scenes_of)),
    Export("albedos", Albedos, _SCAN),
    Export("corrections", FlightCorrection, ("instrument", "time", "flight", "channel", "final")),
    Export("drift", DriftLine, ("instrument", "time", "flight", "channel")),
    Export("joint_drift", JointDrift, ("instrument", "time", "channel"), only_latest=True),
    Export(
        "alerts", Alert, ("instrument", "alert", "state"), Companion(AlertStatus, _is_status_of)
    ),
)


def named(names: Sequence[str]) -> list[Export]:
    """Return the tables with these names, each once. `joint-drift` and `ozone.csv` also serve."""
    by_name = {one.name: one for one in EXPORTS}
    wanted = {name.removesuffix(".csv").replace("-", "_"): name for name in names}
    for name, given in wanted.items():
        if name not in by_name:
            raise InputError(f"no table {given!r} to export; there are {', '.join(by_name)}")
    return [by_name[name] for name in wanted]
