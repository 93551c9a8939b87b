"""The stages of the stream, in the order that data pass through them.

Each stage is declared once, with the topics that it reads and writes, its state and its step. The
agents and the runner both take them from here. No stage writes to a topic that it or an earlier
stage reads, because a replay would then depend on timing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from sbuv.models.stages import analyse, fit_drift, retrieve
from sbuv.models.stages.calibrate import dispatch
from sbuv.models.stages.calibrate.state import CalibrateState
from sbuv.schemas import topics
from sbuv.schemas.codec import Record
from sbuv.schemas.topics import Topic
from sbuv.streams.settings import Settings

S = TypeVar("S")

WORKER_CLIENT_ID = "sbuv-worker"
"""The Kafka client id, by which the checks tell a worker from other members of its group."""


@dataclass(frozen=True)
class Stage:
    """A stage of the stream, and the topics that it reads and writes."""

    name: str
    """The name that is used in its Redis keys and in the metrics."""
    reads: tuple[Topic, ...]
    writes: tuple[Topic, ...]
    """Any stage may also write to the topic of rejections."""
    by_instrument: bool = True
    """Whether its records are keyed by instrument. If not, one state takes all of them."""


_ALERTS = topics.ALERTS, topics.ALERT_STATUS

SEQUENCE = Stage("sequence", topics.SEQUENCED, (topics.JOURNAL,))
CALIBRATE = Stage(
    "calibrate",
    (topics.JOURNAL,),
    (
        *(topics.CALIBRATION, topics.ALBEDOS, topics.CORRECTIONS, topics.SELF_CALIBRATION),
        *(topics.DRIFT_EVIDENCE, topics.HOUSEKEEPING, *_ALERTS),
    ),
)
RETRIEVE = Stage(
    "retrieve",
    (topics.ALBEDOS,),
    (topics.OZONE, topics.OZONE_SCENES, topics.RESIDUALS, topics.ZONAL_MEANS, *_ALERTS),
)
ANALYSE = Stage(
    "analyse",
    (topics.OZONE,),
    (topics.ANALYSES, topics.DAILY_MAPS, topics.OZONE_HOLE, topics.ZONAL_MEANS, *_ALERTS),
)
FIT_DRIFT = Stage(
    "fit_drift", (topics.DRIFT_EVIDENCE,), (topics.JOINT_DRIFT, *_ALERTS), by_instrument=False
)
STAGES = (SEQUENCE, CALIBRATE, RETRIEVE, ANALYSE, FIT_DRIFT)


@dataclass(frozen=True)
class StageFunction(Generic[S]):
    """A stage, the class of its state, and its `step(state, record) -> (state, outputs)`."""

    stage: Stage
    state: type[S]
    step: Callable[[S, Any], tuple[S, Sequence[Record]]]

    def apply(self, state: S, record: Record) -> tuple[S, Sequence[Record]]:
        """Call the step, and refuse an output for a topic that the stage does not declare."""
        state, outputs = self.step(state, record)
        for topic in map(topics.topic_of, outputs):
            if topic is not topics.REJECTED and topic not in self.stage.writes:
                raise TypeError(f"{self.stage.name} does not declare that it writes {topic.suffix}")
        return state, outputs


def stage_functions(settings: Settings, *stages: Stage) -> list[StageFunction[Any]]:
    """Return the steps of these stages, or of all after the sequencer, with the settings bound."""
    to_albedos = partial(dispatch.step, settings=settings.calibration, limits=settings.alerts)
    kept_windows = settings.analysis.kept_windows
    to_ozone = partial(
        retrieve.step,
        settings=settings.retrieval,
        limits=settings.alerts,
        kept_windows=kept_windows,
    )
    to_maps = partial(analyse.step, settings=settings.analysis, limits=settings.alerts)
    prior = settings.calibration.joint_drift.prior
    to_drift = partial(fit_drift.step, prior=prior, limits=settings.alerts)
    functions: list[StageFunction[Any]] = [
        StageFunction(CALIBRATE, CalibrateState, to_albedos),
        StageFunction(RETRIEVE, retrieve.RetrieveState, to_ozone),
        StageFunction(ANALYSE, analyse.AnalyseState, to_maps),
        StageFunction(FIT_DRIFT, fit_drift.FitDriftState, to_drift),
    ]
    return [one for one in functions if one.stage in stages or not stages]


def source_partition(topic: Topic, partition: int) -> int:
    """Return the topic's partition that a stage partition reads.

    Every sequencer reads the single SSBUV partition, because flights apply to every instrument.
    """
    return partition if topic.partitioned else 0
