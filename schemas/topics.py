"""The topic table: which records travel where."""

from dataclasses import dataclass

from sbuv.schemas import inputs, operations, products
from sbuv.schemas.codec import Record

DEFAULT_PREFIX = "sbuv"


@dataclass(frozen=True)
class Topic:
    suffix: str
    records: tuple[type[Record], ...]
    partitioned: bool = True
    """Spread over partitions by instrument. Otherwise the topic has one partition."""

    def name(self, prefix: str = DEFAULT_PREFIX) -> str:
        return f"{prefix}.{self.suffix}"


INSTRUMENTS = Topic("instruments", (inputs.Instrument,))
SCANS = Topic("scans", (inputs.Scans,))
LAMP = Topic("lamp", (inputs.LampSequence,))
SSBUV = Topic("ssbuv", (inputs.SsbuvScans, inputs.FlightEnd), partitioned=False)
COMMANDS = Topic(
    "commands", (inputs.Close, operations.Override, operations.AlertAction, operations.Silence)
)

SEQUENCED = (INSTRUMENTS, SCANS, LAMP, SSBUV, COMMANDS)
"""What the sequencer merges into the journal. Records of equal time go in this order."""

JOURNAL = Topic("journal", tuple(record for topic in SEQUENCED for record in topic.records))

CALIBRATION = Topic("calibration", (products.Calibration, products.RatioTable, products.LampCheck))
ALBEDOS = Topic("albedos", (products.Albedos,))
CORRECTIONS = Topic("corrections", (products.Correction, products.Drift))
OZONE = Topic("ozone", (products.Ozone,))
ANALYSES = Topic("analyses", (products.Analysis,))
ALERTS = Topic("alerts", (products.Alert,))
ALERT_STATUS = Topic("alert-status", (operations.AlertStatus,))
REJECTED = Topic("rejected", (products.Rejection,), partitioned=False)

OUTPUTS = (CALIBRATION, ALBEDOS, CORRECTIONS, OZONE, ANALYSES, ALERTS, ALERT_STATUS, REJECTED)

REPROCESSED = Topic(
    "reprocessed",
    (
        operations.Revision,
        products.Calibration,
        products.Drift,
        products.Albedos,
        products.Ozone,
        products.Analysis,
    ),
)
"""Later revisions. They have their own topic, so that no consumer takes them for new data."""

TOPICS = (*SEQUENCED, JOURNAL, *OUTPUTS, REPROCESSED)

_HOME = {record: topic for topic in (REPROCESSED, *SEQUENCED, *OUTPUTS) for record in topic.records}


def topic_of(record: Record) -> Topic:
    """The topic on which a record is published."""
    return _HOME[type(record)]


def key_of(record: Record) -> str:
    """A record's Kafka key: its instrument, or for SSBUV data its flight."""
    if isinstance(record, inputs.SsbuvScans | inputs.FlightEnd):
        return record.flight
    return record.instrument
