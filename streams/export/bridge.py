"""Runs the exports of several tables, once or until stopped."""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NoReturn

from sbuv.streams.errors import RefusedError, ServiceError
from sbuv.streams.export import clients
from sbuv.streams.export.catalogue import Export
from sbuv.streams.export.exporter import Exporter
from sbuv.streams.export.registry import Registry
from sbuv.streams.settings import Settings

log = logging.getLogger(__name__)

_EVERY_S = 0.5
_RETRY_S = 3.0


@dataclass
class Bridge:
    """The tables that one process exports. Without a registry, their rows are JSON."""

    settings: Settings
    exports: Sequence[Export]
    registry: Registry | None
    counts: Counter[str] = field(default_factory=Counter)
    """The number of rows that have been written, by topic."""

    def run_once(self, accept_loss: bool = False) -> None:
        """Export what the topics hold now."""
        with clients.connect(self.settings) as connected:
            for exporter in self._exporters(connected, accept_loss):
                awaited = exporter.catch_up(exporter.initial_ends)
                deadline = time.monotonic() + self.settings.stall_seconds
                while awaited:
                    if time.monotonic() > deadline:
                        raise ServiceError(f"{awaited}. Start a worker, and export again")
                    time.sleep(_EVERY_S)
                    awaited = exporter.catch_up(exporter.initial_ends)
                exporter.catch_up(exporter.initial_ends)  # it fails if a topic changed meanwhile

    def run(self, accept_loss: bool = False) -> NoReturn:
        """Export until interrupted. Once it has started, it waits for a server that fails."""
        has_started, last_error = False, ""
        while True:
            try:
                with clients.connect(self.settings) as connected:
                    # Only a loss that the operator knew of is accepted, and not a later one.
                    exporters = self._exporters(connected, accept_loss and not has_started)
                    log.info("Exporting to %s", ", ".join(one.topic for one in exporters))
                    has_started, last_error = True, ""
                    self._follow(exporters)
            except ServiceError as error:
                if not has_started or isinstance(error, RefusedError):
                    raise
                if str(error) != last_error:
                    log.warning("Interrupted, and trying again: %s", error)
                last_error = str(error)
                time.sleep(_RETRY_S)

    def _exporters(self, connected: clients.Clients, accept_loss: bool) -> list[Exporter]:
        return [
            Exporter(export, connected, self.registry, accept_loss, self.counts)
            for export in self.exports
        ]

    def _follow(self, exporters: Sequence[Exporter]) -> NoReturn:
        """Export new records as they come, and report each wait that lasts `stall_seconds`."""
        report_at: dict[str, float] = {}
        while True:
            waits = [awaited for one in exporters if (awaited := one.catch_up())]
            now = time.monotonic()
            report_at = {w: report_at.get(w, now + self.settings.stall_seconds) for w in waits}
            for awaited in (one for one in waits if report_at[one] <= now):
                log.warning("Warning: %s.", awaited)
                report_at[awaited] = float("inf")
            time.sleep(_EVERY_S)
