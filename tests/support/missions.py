"""Simulated missions as records."""

import tempfile
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

from sbuv.models.simulation import hardware, surface
from sbuv.models.simulation.flights import simulate_flight
from sbuv.models.simulation.lamp import simulate_sequence
from sbuv.models.simulation.mission import Mission
from sbuv.models.simulation.scans import simulate_day
from sbuv.schemas import Close, FlightEnd, Ozone
from sbuv.schemas.conventions import DAY_MS
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.output.simulated_mission import write_mission
from sbuv.streams.readers import files
from tests.support.journals import cut, sequenced


def cloudless_sea():
    """A context in which the simulator has only bare surfaces at sea level."""

    def draw(latitude, _, random):
        return surface.at_sea_level(random.beta(1.2, 3.0, len(latitude)))

    return mock.patch.object(surface, "draw", draw)


@cache
def simulated(**options):
    """The truth, and the records that go to the calibration, by way of the simulator's files."""
    with tempfile.TemporaryDirectory() as folder, Spool() as spool:
        truth = write_mission(Mission(**options), Path(folder))
        for file in files.find([Path(folder, "input")]):
            spool.add(file)
        assert not list(spool.rejections())
        records = [record for record in spool.records(1000) if not isinstance(record, Ozone)]
        end = Close(truth.mission.instrument, spool.last_time(), "request")
        return truth, [*spool.instruments.values(), *records, end]


def streamed(mission):
    """A mission's records in the order of the journal, a day at a time and without files."""
    preflight = hardware.preflight(mission)
    yield preflight
    scan_days, lamp_days = set(mission.scan_days()), set(mission.lamp_days())
    for day in sorted(scan_days | lamp_days):
        records = []
        if day in lamp_days:
            random = np.random.default_rng([mission.seed, 0, day])
            records.append(simulate_sequence(mission, preflight, day, random)[0])
        if day in scan_days:
            random = np.random.default_rng([mission.seed, 1, day])
            scans = simulate_day(mission, preflight, day, random).scans
            records += cut([scans], 900)
            if day in mission.flight_days():
                flight = simulate_flight(mission, scans, day, random)[0]
                records += [flight, FlightEnd(flight.flight, int(flight.time[-1]))]
        yield from sequenced(records)
    yield Close(mission.instrument, mission.start + mission.days * DAY_MS, "request")
