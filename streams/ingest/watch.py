"""Runs `sbuv ingest --watch`, which sends each file once, even across restarts and outages."""

import hashlib
import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from sbuv.streams.broker import admin
from sbuv.streams.errors import InputError, ServiceError
from sbuv.streams.ingest import loading, publishing, registry
from sbuv.streams.ingest.spool import Spool
from sbuv.streams.ingest.stable_files import WatchedFolders
from sbuv.streams.readers.settings import InputSettings
from sbuv.streams.readers.source import InputFile
from sbuv.streams.settings import Settings

log = logging.getLogger(__name__)

_POLL_S = 1.0
_REGISTRY_POLL_S = 10.0  # how often to check whether another ingest has sent what a file needs
_SETTINGS_ADDED_LATER = ("year", "stale_orbit_days", "spacecraft")

Report = Callable[[Spool, Sequence[InputFile]], None]


class Watcher:
    """Sends new and changed files. `report` is called with each batch that has been published."""

    def __init__(
        self, inputs: Sequence[Path], settings: Settings, strict: bool, report: Report
    ) -> None:
        self._folders = WatchedFolders(inputs, settings.input, settings.watch_patience_seconds)
        self._settings, self._strict, self._report = settings, strict, report
        self._refused: dict[Path, str] = {}
        """The files that were refused, and why. Each is tried again after an instrument is sent."""
        self._waiting: set[Path] = set()
        """Files with rows that need an instrument file or orbital elements."""
        self._supplied: set[object] = set()
        """The instruments and elements that the deployment had when it was last read."""
        self._registry_read_at = -math.inf

    def run(self) -> None:
        """Poll until the process is stopped. An outage of Kafka is logged and waited out."""
        admin.ensure_topics(self._settings)  # a wrong address is an error; a later outage is not
        log.info("Watching for new and changed files, until stopped")
        last_error = None
        while True:
            try:
                self.look(time.monotonic())
                last_error = None
            except (ServiceError, InputError) as error:
                if self._strict and isinstance(error, InputError):
                    raise
                if last_error != (last_error := str(error)):
                    log.warning("Waiting to try again; no data are lost: %s", last_error)
            time.sleep(_POLL_S)

    def look(self, now: float) -> None:
        """Send the files that are ready. `now` is a monotonic clock, in seconds."""
        ready = self._folders.stable_files(now)
        if not ready and not (self._waiting and now - self._registry_read_at > _REGISTRY_POLL_S):
            return
        known, self._registry_read_at = registry.read(self._settings), now
        if self._supplied != (supplied := {*known.instruments, *known.elements}):
            self._retry_waiting_files(supplied)
        digests = {file: _digest(file) for file in ready}
        fresh = {f: digest for f, digest in digests.items() if known.digests.get(_key(f)) != digest}
        if len(fresh) < len(ready):
            log.info("Unchanged since they were sent, and passed over: %d", len(ready) - len(fresh))
        self._folders.mark((file.path for file in ready if file not in fresh), handled=True)
        if fresh:
            with Spool() as spool:
                self._send(spool, fresh, known)

    def _send(
        self, spool: Spool, digests: dict[InputFile, str], known: loading.AlreadySent
    ) -> None:
        """Read and publish these files.

        One that is unusable is refused without stopping the rest.
        """
        refused = {}
        for file in digests:
            try:
                spool.add(file)
            except InputError as error:
                refused[file.source] = str(error)
            if self._folders.has_changed(file):
                spool.forget(file.source)  # it was read while it was being written
                refused[file.source] = ""
        loading.match_names(spool, known)
        undefined, incomplete = loading.files_without_instrument(spool, known)
        for source in undefined:
            spool.forget(source)
        refused |= undefined
        incomplete |= loading.finish(spool, known, self._settings.input)
        if self._strict and (cause := next(filter(None, refused.values()), None)):
            raise InputError(cause)
        if self._strict and (first := next(spool.rejections(), None)):
            raise InputError.strictly(first)

        if sent := [file for file in digests if file.source not in refused]:
            # A file with rows that still need an instrument or a position is not noted as sent.
            receipts = {_key(file): digests[file] for file in sent if file.source not in incomplete}
            publishing.publish(spool, self._settings, known, receipts=receipts)
            self._report(spool, sent)
        if supplied := {*spool.instruments, *spool.elements} - self._supplied:
            self._retry_waiting_files(self._supplied | supplied)
        self._waiting |= {file.path for file in digests if file.source in {*undefined, *incomplete}}
        self._folders.mark((file.path for file in digests), handled=True)
        self._note_refusals(list(digests), refused)
        if spool.instruments:
            # A refused file may be a second definition of an instrument that has just been sent.
            self._folders.mark(self._refused, handled=False)

    def _retry_waiting_files(self, supplied: set[object]) -> None:
        self._folders.mark(self._waiting, handled=False)
        self._supplied, self._waiting = supplied, set()

    def _note_refusals(self, tried: Sequence[InputFile], causes: dict[str, str]) -> None:
        for file in tried:
            before = self._refused.pop(file.path, None)
            if cause := causes.get(file.source):
                self._refused[file.path] = cause
                if cause != before:
                    log.warning("Not sent: %s", cause)


def _key(file: InputFile) -> str:
    return str(file.path.resolve())


def _digest(file: InputFile) -> str:
    """Return a hash of a file's content and of the input settings.

    The settings count because the same bytes can give different records under different ones.
    """
    # A setting that was added in a later release counts only if it differs from its default, so
    # that digests from earlier releases still match.
    settings = [
        (name, value)
        for name, value in sorted(vars(file.settings).items())
        if name not in _SETTINGS_ADDED_LATER or value != getattr(InputSettings, name)
    ]
    digest = hashlib.sha256(repr(settings).encode())
    with suppress(OSError), file.path.open("rb") as stream:  # its reader reports the error
        hashlib.file_digest(stream, lambda: digest)
    return digest.hexdigest()
