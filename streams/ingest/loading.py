"""Reads files into a spool, and resolves names, instruments and repeats across all of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from sbuv.models.telemetry.orbits import Elements
from sbuv.schemas import topics
from sbuv.schemas.inputs import Instrument
from sbuv.streams.errors import InputError
from sbuv.streams.ingest.locating import Locator
from sbuv.streams.ingest.spool import RECORDED, Spool
from sbuv.streams.notes import note
from sbuv.streams.readers import names
from sbuv.streams.readers.settings import InputSettings
from sbuv.streams.readers.source import InputFile

_RAW = (topics.SCANS, topics.LAMP)


@dataclass
class AlreadySent:
    """The instruments, flights, files and orbital elements that a deployment has been sent."""

    instruments: dict[str, Instrument] = field(default_factory=dict)
    names: set[str] = field(default_factory=set)
    """The instruments for which albedos or ozone have been sent."""
    flights: set[str] = field(default_factory=set)
    digests: dict[str, str] = field(default_factory=dict)
    """The digest of each watched file when it was last sent, by path."""
    elements: set[Elements] = field(default_factory=set)


def load(
    spool: Spool,
    inputs: Sequence[InputFile],
    strict: bool,
    known: Callable[[], AlreadySent] = AlreadySent,
    on_file: Callable[[], None] = lambda: None,
) -> AlreadySent:
    """Read the files into the spool and prepare them to be published.

    If any file is unusable, `InputError` is raised and nothing should be published. With `strict`,
    one rejected row is enough for that. `known` asks the deployment what it has already been sent.
    It is called only after the files have proved usable, and its answer is returned.
    """
    if not inputs:
        raise InputError("there are no input files")
    for file in inputs:
        spool.add(file)
        on_file()
    _require_usable(spool, strict)
    deployment = known()
    match_names(spool, deployment)
    if (unknown := _undefined_instruments(spool, deployment)) and unknown == spool.names_on(
        *_RAW, RECORDED
    ):
        raise InputError(min(files_without_instrument(spool, deployment)[0].values()))
    finish(spool, deployment, inputs[0].settings)
    _require_usable(spool, strict)
    return deployment


def match_names(spool: Spool, known: AlreadySent) -> None:
    """Spell each name as the deployment does, or else as its instrument file does."""
    defined = {*known.instruments, *known.names}
    for name, spelling in names.spellings(dict.fromkeys(spool.instruments, 1), defined).items():
        if spelling in defined and spelling not in spool.instruments:
            _rename(spool, name, spelling, [topics.INSTRUMENTS])
    data = [*_RAW, RECORDED, topics.ALBEDOS, topics.OZONE]
    for among, preferred in (
        (data, {*defined, *spool.instruments}),
        ([topics.SSBUV], known.flights),
    ):
        for name, spelling in names.spellings(spool.uses(*among), preferred).items():
            _rename(spool, name, spelling, among)


def files_without_instrument(spool: Spool, known: AlreadySent) -> tuple[dict[str, str], set[str]]:
    """Find the files with raw data of an instrument that has no instrument file.

    Return those in which all raw data lack one, each with an error message, and then those in which
    only some do.
    """
    unknown = _undefined_instruments(spool, known)
    some = spool.sources(unknown, _RAW)
    others = spool.sources(spool.names_on(*_RAW) - unknown, _RAW) if some else {}
    alone = {
        source: f"{source}: no instrument file for {name!r}; raw scans and lamp sequences need one"
        for source, name in some.items()
        if source not in others
    }
    return alone, some.keys() & others.keys()


def finish(spool: Spool, known: AlreadySent, settings: InputSettings) -> set[str]:
    """Prepare a spool whose files have all been read and whose names have been matched.

    This rejects raw data that have no instrument file, merges and locates telemetry, gives albedos
    their wavelengths, and drops repeats. Return the telemetry files that lack orbital elements.
    """
    for name in sorted(_undefined_instruments(spool, known)):
        spool.reject_all(name, _RAW, f"no instrument file for {name!r}")
    for name in sorted(spool.names_on(RECORDED) - {*spool.instruments, *known.instruments}):
        note(
            f"No instrument file for {name}: its telemetry gives housekeeping, alerts, and any "
            "offsets and ratios that it shows, but no radiances, albedos or ozone"
        )
    locator = Locator(spool.elements | known.elements, settings.stale_orbit_days)
    unlocated = spool.merge_recordings(locator.locate)
    locator.warn()
    for name in spool.supply_wavelengths({**known.instruments, **spool.instruments}):
        note(f"No instrument file for {name}: its albedos are taken at nominal wavelengths")
    spool.drop_repeats()
    return unlocated


def _undefined_instruments(spool: Spool, known: AlreadySent) -> set[str]:
    """Return the names that have raw data, but no instrument file here or in the deployment."""
    return spool.names_on(*_RAW) - spool.instruments.keys() - known.instruments.keys()


def _rename(spool: Spool, name: str, spelling: str, among: list[topics.Topic]) -> None:
    note(f"The name {name} is taken for {spelling}")
    for topic in among:
        spool.rename(topic, name, spelling)


def _require_usable(spool: Spool, strict: bool) -> None:
    first = next(spool.rejections(), None)
    if first and strict:
        raise InputError.strictly(first)
    if spool.is_empty:
        cause = f"; the first fault is {first}" if first else ""
        raise InputError(f"the input has no usable records{cause}")
