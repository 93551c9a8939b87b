"""Cuts and orders records as ingest and the sequencer would."""

from sbuv.models.stages import sequence
from sbuv.schemas import topics
from sbuv.schemas.granules import Granule


def cut(records, size):
    """The same records, with granules of at most `size` scans."""
    for record in records:
        if isinstance(record, Granule):
            yield from (record.take(slice(at, at + size)) for at in range(0, len(record), size))
        else:
            yield record


def sequenced(records):
    """The journal that the sequencer would write, if each record waited on its own topic."""
    return sequence.merged(
        [[one for one in records if topics.topic_of(one) is topic] for topic in topics.SEQUENCED]
    )
