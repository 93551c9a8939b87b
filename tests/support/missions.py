"""Simulated missions as records, by way of the files that the simulator writes."""

import tempfile
from functools import cache
from pathlib import Path

from sbuv.models.simulation.mission import Mission
from sbuv.schemas import Close, Ozone
from sbuv.streams.broker.spool import Spool
from sbuv.streams.readers import files
from sbuv.streams.simulation import write_mission


@cache
def simulated(**options):
    """The truth, and the records that go to the calibration, each topic's in time order."""
    with tempfile.TemporaryDirectory() as folder, Spool() as spool:
        truth = write_mission(Mission(**options), Path(folder))
        for file in files.find([Path(folder, "input")]):
            spool.add(file)
        assert not list(spool.rejections())
        records = [record for record in spool.records(1000) if not isinstance(record, Ozone)]
        end = Close(truth.mission.instrument, spool.last_time, "request")
        return truth, [*spool.instruments.values(), *records, end]
