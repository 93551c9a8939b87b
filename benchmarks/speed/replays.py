"""Time by the clock for workers to clear a backlog, with retrieval and maps."""

import time
from contextlib import ExitStack
from itertools import islice

from sbuv.models.simulation.mission import Mission
from sbuv.streams.broker import writing
from sbuv.streams.wiring.routing import partition_for
from tests.support.cluster import Cluster, caught_up, flags_of
from tests.support.commands import running, wait_for
from tests.support.journals import cut
from tests.support.missions import streamed


def replay(cluster: Cluster, missions: list[Mission], workers: int) -> float:
    """Seconds from the workers' start."""
    settings = cluster.deployment()
    with writing.writer(settings) as writer:
        for mission in missions:
            records = cut(streamed(mission), settings.granule_scans)
            while batch := list(islice(records, 100)):
                writer.send(batch)
    started = time.monotonic()
    with ExitStack() as stack:
        for _ in range(workers):
            stack.enter_context(running("worker", "--port", 0, *flags_of(settings)))
        level = stack.enter_context(caught_up(settings))
        wait_for(lambda: time.sleep(0.5) or level(), "the stream", 3_600)
        return time.monotonic() - started


def second_worker(cluster: Cluster) -> None:
    names = {partition_for(name, 8): name for name in (f"sim-{n}" for n in range(99))}.values()
    missions = [Mission(instrument=name, days=12, every_days=1, flights=0) for name in names]
    one, two = (replay(cluster, missions, workers) for workers in (1, 2))
    print(f"Eight instruments, 12 days: one worker {one:.0f} s, two {two:.0f} s ({one / two:.2f}×)")


def year(cluster: Cluster) -> None:
    seconds = replay(cluster, [Mission(days=365, every_days=1, flights=2)], 1)
    print(f"One instrument-year, with retrieval and maps: {seconds:.0f} s")
