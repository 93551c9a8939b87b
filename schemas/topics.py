"""The Kafka topics, and the records that each one carries."""

from dataclasses import dataclass
from typing import Literal

from sbuv.schemas import aerosol, drift, inputs, operations, products
from sbuv.schemas.codec import Record

DEFAULT_PREFIX = "sbuv"

Role = Literal["input", "journal", "output", "revisions", "notes"]


@dataclass(frozen=True)
class Topic:
    """One Kafka topic. Declaring it below is enough: every list of topics is made from its role."""

    suffix: str
    role: Role
    about: str
    records: tuple[type[Record], ...]
    partitioned: bool = True
    """Whether instruments are spread over partitions. If not, the topic has one partition."""

    def name(self, prefix: str = DEFAULT_PREFIX) -> str:
        """Return the topic's full name in Kafka, for a deployment's prefix."""
        return f"{prefix}.{self.suffix}"


def _declared(*roles: Role) -> tuple[Topic, ...]:
    """Return the topics declared so far in this module that have these roles, in their order."""
    return tuple(one for one in globals().values() if isinstance(one, Topic) and one.role in roles)


INSTRUMENTS = Topic(
    "instruments",
    "input",
    "Preflight calibrations, or only wavelengths. A later one replaces an earlier.",
    (inputs.Instrument,),
)
AEROSOL = Topic(
    "aerosol",
    "input",
    "The stratospheric aerosol, which applies to every instrument.",
    (aerosol.AerosolRecord,),
    partitioned=False,
)
SCANS = Topic("scans", "input", "Raw counts.", (inputs.Scans,))
INPUT_ALBEDOS = Topic(
    "input-albedos", "input", "Albedos that were calibrated elsewhere.", (inputs.InputAlbedos,)
)
LAMP = Topic("lamp", "input", "Mercury lamp sequences.", (inputs.LampSequence,))
SSBUV = Topic(
    "ssbuv",
    "input",
    "The reference instrument's albedos, which apply to every instrument.",
    (inputs.SsbuvScans, inputs.FlightEnd),
    partitioned=False,
)
COMMANDS = Topic(
    "commands",
    "input",
    "What operators and workers ask of the stream.",
    (inputs.Close, operations.Override, operations.AlertAction, operations.Silence),
)

SEQUENCED = _declared("input")
"""What the sequencer merges into the journal. Records of equal time go in this order."""

JOURNAL = Topic(
    "journal",
    "journal",
    "The input topics, merged in time order. Private to the workers.",
    tuple(record for topic in SEQUENCED for record in topic.records),
)

CALIBRATION = Topic(
    "calibration",
    "output",
    "Each calibration version, and the measurements behind it.",
    (products.Calibration, products.RatioTable, products.LampCheck),
)
ALBEDOS = Topic(
    "albedos", "output", "The albedos of raw scans, and those that were given.", (products.Albedos,)
)
CORRECTIONS = Topic(
    "corrections",
    "output",
    "Comparisons with SSBUV, and the drift fits.",
    (products.FlightCorrection, products.DriftLine),
)
OZONE = Topic(
    "ozone",
    "output",
    "Ozone retrieved from the albedos, and that read from files.",
    (products.Ozone,),
)
OZONE_SCENES = Topic(
    "ozone-scenes", "output", "The cloud and ground behind each retrieval.", (products.OzoneScenes,)
)
RESIDUALS = Topic(
    "residuals", "output", "What each retrieval leaves unexplained.", (products.Residuals,)
)
ANALYSES = Topic("analyses", "output", "The 48-hour maps.", (products.Analysis,))
DAILY_MAPS = Topic("daily-maps", "output", "The daily global maps.", (products.DailyMap,))
OZONE_HOLE = Topic(
    "ozone-hole", "output", "The ozone hole of each daily map and pole.", (products.OzoneHole,)
)
ZONAL_MEANS = Topic(
    "zonal-means", "output", "Daily means by latitude, for trends.", (products.ZonalMeans,)
)
SELF_CALIBRATION = Topic(
    "self-calibration",
    "output",
    "Drift found without SSBUV, once a year.",
    (products.SelfCalibration,),
)
DRIFT_EVIDENCE = Topic(
    "drift-evidence",
    "output",
    "What each flight, month and season says of an instrument's drift. All is in partition 0.",
    (drift.DriftEvidence,),
)
JOINT_DRIFT = Topic(
    "joint-drift",
    "output",
    "The corrections of all twelve channels, from one fit to all instruments.",
    (drift.JointDrift,),
)
HOUSEKEEPING = Topic(
    "housekeeping",
    "output",
    "Temperatures, voltages, currents and ECAL counts, for each scan of telemetry.",
    (products.Housekeeping,),
)
ALERTS = Topic("alerts", "output", "Each firing and each resolution.", (products.Alert,))
ALERT_STATUS = Topic(
    "alert-status", "output", "The alerts' values, whenever they change.", (operations.AlertStatus,)
)
REJECTED = Topic(
    "rejected",
    "output",
    "What could not be used, and why.",
    (products.Rejection,),
    partitioned=False,
)

REPROCESSED = Topic(
    "reprocessed",
    "revisions",
    "Later revisions, apart so that no consumer takes them for new data.",
    (
        operations.Revision,
        products.Calibration,
        products.DriftLine,
        products.Albedos,
        products.Ozone,
        products.Analysis,
        products.ZonalMeans,
    ),
)

INGESTED = Topic(
    "ingested", "notes", "Notes that ingest keeps for itself, in JSON.", (), partitioned=False
)
SKIPS = Topic("skips", "notes", "What `sbuv skip` has been told, in JSON.", (), partitioned=False)

OUTPUTS = _declared("output")
TOPICS = _declared("input", "journal", "output", "revisions")
"""The topics that carry Avro records."""
EVERY_TOPIC = (*TOPICS, *_declared("notes"))

_HOME = {record: topic for topic in (REPROCESSED, *SEQUENCED, *OUTPUTS) for record in topic.records}


def topic_of(record: Record) -> Topic:
    """Return the topic on which a record is normally published."""
    return _HOME[products.published_type(record)]


def key_of(record: Record) -> str:
    """Return a record's Kafka key: its instrument, or for SSBUV data its flight."""
    if isinstance(record, aerosol.AerosolRecord):
        return aerosol.KEY
    if isinstance(record, inputs.SsbuvScans | inputs.FlightEnd):
        return record.flight
    return record.instrument
