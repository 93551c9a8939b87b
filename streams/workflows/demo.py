"""The demo: a simulated mission with planted faults, through Kafka, to an output folder."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from rich.progress import Progress

from sbuv.models.simulation.mission import Fault, FaultKind, Mission
from sbuv.streams.output import folder, provenance, simulated_mission
from sbuv.streams.output.destination import Destination
from sbuv.streams.output.simulated_mission import Truth
from sbuv.streams.readers import files
from sbuv.streams.settings import Settings
from sbuv.streams.workflows import run, streamed


def mission(seed: int) -> Mission:
    """Return the demo's mission: two years with seven SSBUV flights and seven planted faults."""
    faults = (
        Fault(FaultKind.LAMP, 77, 10),
        Fault(FaultKind.OFFSET, 312.3, 8),
        Fault(FaultKind.FLIGHT, 400, 6),
        Fault(FaultKind.LAMP, 497, 15),
        Fault(FaultKind.X23, 624.3, -2.5),
        Fault(FaultKind.WAVELENGTH, 720, 0.15),
        Fault(FaultKind.CHANNEL, 729.3, 3),
    )
    return Mission(flights=7, faults=faults, seed=seed, orbit_drift_minutes=15)


def allowing_gaps(settings: Settings, thinned: Mission) -> Settings:
    """Return settings under which the planned gaps of a thinned mission raise no `data_gap`."""
    alerts = replace(settings.alerts, gap_hours=24.0 * thinned.every_days)
    return settings.model_copy(update={"alerts": alerts})


@contextmanager
def finished(
    out: Path,
    overwrite: bool,
    seed: int,
    settings: Settings,
    progress: AbstractContextManager[Progress],
    dashboard: Callable[[Settings], AbstractContextManager[object]] | None,
) -> Iterator[tuple[streamed.Finished, Truth]]:
    """Run the mission, write its folder, and yield the results with the true values.

    With a `dashboard`, that and the servers keep running until the context is closed.
    """
    destination = Destination(out, (*run.SIMULATED_FILES, *folder.PATTERNS), overwrite)
    planned = mission(seed)
    settings = allowing_gaps(settings, planned)
    with ExitStack() as services:
        with destination.staged() as stage, progress as bars:
            task = bars.add_task("Simulating two years", total=len(planned.scan_days()))
            simulated = stage / run.SIMULATED
            truth = simulated_mission.write_mission(planned, simulated, lambda: bars.advance(task))
            found = files.find([simulated / "input"])
            done = services.enter_context(
                streamed.streamed(found, settings, False, bars, dashboard)
            )
            if not dashboard:
                services.close()
            origin = provenance.of(((file.source, file.path) for file in found), settings)
            run.write(done.results, stage, settings, origin, bars)
        yield done, truth
