"""The metrics of `/metrics`. All but `sbuv_worker_*` describe the whole deployment."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from sbuv.models.calibration import coefficients
from sbuv.streams.monitor.observer import Overview
from sbuv.streams.state.problems import Problem

Samples = Iterable[tuple[Sequence[object], float]]


@dataclass(frozen=True)
class Snapshot(Collector):
    """The values for one scrape. `overview` is None until Kafka and Redis have answered."""

    overview: Overview | None
    healthy: bool
    restarts: int
    delivery_failures: int
    problems: Sequence[Problem] = ()

    def text(self) -> bytes:
        """Return the metrics in Prometheus's text format."""
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        yield family("worker_healthy", "1 if the health route passes.", "", [((), self.healthy)])
        yield family(
            "worker_problem",
            "1 for each reason why the health route fails.",
            "cause detail",
            (((one.cause, one.detail), 1) for one in dict.fromkeys(self.problems)),
        )
        yield family(
            "worker_restarts_total", "Restarts of the agents' process.", "", [((), self.restarts)]
        )
        yield family(
            "worker_delivery_failures_total",
            "Attempts to reach an Alertmanager that failed.",
            "",
            [((), self.delivery_failures)],
        )
        if self.overview:
            yield from _stream(self.overview)
            yield from _instruments(self.overview)
            yield from _ozone_hole(self.overview)


def _stream(overview: Overview) -> Iterator[Metric]:
    positions = {(one.stage, one.topic, one.partition): one for one in overview.positions}
    yield family(
        "lag_messages",
        "Messages that a stage has yet to commit.",
        "stage topic partition",
        ((labels, one.waiting) for labels, one in positions.items()),
    )
    yield family(
        "messages_total",
        "Messages that a stage has committed.",
        "stage topic partition",
        ((labels, one.done) for labels, one in positions.items()),
    )
    yield family("rejections_total", "Rejected records.", "", [((), overview.rejected)])
    yield family("workers", "Workers that are alive.", "", [((), len(overview.workers))])
    firing = Counter(
        (one.status.instrument, one.status.kind, one.status.severity, str(bool(one.shelf)).lower())
        for one in overview.alerts
        if one.firing
    )
    yield family(
        "alerts_firing", "Alerts now firing.", "instrument kind severity shelved", firing.items()
    )


def _instruments(overview: Overview) -> Iterator[Metric]:
    summaries = overview.instruments
    yield family(
        "scans_total",
        "Raw scans received, without repeats.",
        "instrument",
        (((name,), summary.scans) for name, summary in summaries.items()),
    )
    yield family(
        "last_arrival_timestamp_seconds",
        "When a new scan last arrived, by the wall clock.",
        "instrument",
        (((name,), one.clock_time / 1000) for name, one in overview.arrivals.items()),
    )
    values, pins = [], []
    times: dict[tuple[str, str], int | None] = {}
    for name, summary in summaries.items():
        times |= {(name, "scan"): summary.now, (name, "map"): summary.mapped}
        if one := summary.calibration:
            values += [((name, part), value) for part, value in coefficients.values(one).items()]
            pins.append(((name,), len(summary.pinned())))
            events = {"solar": one.solar_time, "lamp": one.lamp_time, "drift": one.drift_time}
            times |= {(name, event): time for event, time in events.items()}
    yield family(
        "last_event_timestamp_seconds",
        "Time of the data: the last scan, and the map, sun, lamp sequence and drift fit in use.",
        "instrument event",
        ((labels, time / 1000) for labels, time in times.items() if time is not None),
    )
    yield family("calibration_value", "Coefficients in force.", "instrument coefficient", values)
    latest = {name: one.housekeeping for name, one in summaries.items() if one.housekeeping}
    yield family(
        "housekeeping_value",
        "The last value received of each monitor, in the unit that ends its name.",
        "instrument monitor",
        (
            ((name, key), value)
            for name, one in latest.items()
            for key, value in one.monitors.items()
        ),
    )
    yield family(
        "ecal_counts",
        "The last count received of each ECAL step, by counter.",
        "instrument step counter",
        (
            ((name, *key.split("_")[1:]), value)
            for name, one in latest.items()
            for key, value in one.ecal.items()
        ),
    )
    yield family("pinned_coefficients", "Coefficients that are pinned.", "instrument", pins)


def _ozone_hole(overview: Overview) -> Iterator[Metric]:
    holes = {(one.instrument, one.hemisphere): one for one in overview.holes}
    yield family(
        "ozone_hole_value",
        "The latest daily map's ozone hole, by the columns of ozone_hole.csv.",
        "instrument hemisphere figure",
        (
            ((*labels, figure), value)
            for labels, one in holes.items()
            for figure, value in vars(one).items()
            if isinstance(value, float)
        ),
    )
    yield family(
        "ozone_hole_timestamp_seconds",
        "The date of that map.",
        "instrument hemisphere",
        ((labels, one.time / 1000) for labels, one in holes.items()),
    )


def family(name: str, meaning: str, labels: str, samples: Samples) -> Metric:
    """Return a gauge, or a counter if its name ends in `_total`. `labels` are between spaces."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    made = kind(f"sbuv_{name}", meaning, labels=labels.split())
    for values, number in samples:
        made.add_metric(list(map(str, values)), float(number))
    return made
