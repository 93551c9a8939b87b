"""Reads files into a spool, and resolves names, instruments and repeats across all of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from sbuv.models.telemetry.orbits import Elements
from sbuv.schemas import topics
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.inputs import Instrument
from sbuv.streams.errors import InputError
from sbuv.streams.ingest import flight_files
from sbuv.streams.ingest.locating import Locator
from sbuv.streams.ingest.spool import RECORDED, Spool
from sbuv.streams.notes import grouped, note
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


@grouped()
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
    data = [*_RAW, RECORDED, topics.INPUT_ALBEDOS, topics.OZONE]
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
        source: f"{source}: {_lack(name, spool, known)}; raw scans and lamp sequences need one"
        for source, name in some.items()
        if source not in others
    }
    return alone, some.keys() & others.keys()


def finish(spool: Spool, known: AlreadySent, settings: InputSettings) -> set[str]:
    """Prepare a spool whose files have all been read and whose names have been matched.

    This rejects raw data that have no instrument file, merges and locates telemetry, and drops
    repeats. Return the telemetry files that lack orbital elements.
    """
    for name in sorted(_undefined_instruments(spool, known)):
        spool.reject_all(name, _RAW, _lack(name, spool, known))
    for name in sorted(spool.names_on(RECORDED) - _with_constants(spool, known)):
        note(
            f"No instrument file for {name}: its telemetry gives housekeeping, alerts, and any "
            "offsets and ratios that it shows, but no radiances, albedos or ozone"
        )
    locator = Locator(spool.elements | known.elements, settings.stale_orbit_days)
    unlocated = spool.merge_recordings(locator.locate)
    locator.warn()
    spool.earlier_instruments = known.instruments
    _note_wavelengths_and_corrections(spool, known)
    spool.drop_repeats()
    return unlocated


def _note_wavelengths_and_corrections(spool: Spool, known: AlreadySent) -> None:
    """Say where albedos or flights will not be treated as the user may expect."""
    files = known.instruments | spool.instruments
    for name in (name for name in spool.without_wavelengths() if name not in files):
        note(f"No instrument file for {name}: its albedos are taken at nominal wavelengths")
    for name in sorted(spool.with_corrections & spool.names_on(topics.INPUT_ALBEDOS)):
        if name in files and files[name].is_short:
            note(
                f"Albedos of {name} bring corrected_N, so they are retrieved as given; leave those "
                "columns out to get the live drift correction"
            )
    for flight in sorted(known.flights):
        before, now = (flight_files.file_of(flight, one) for one in (known.instruments, files))
        if now and now.channel_set() != (before.channel_set() if before else NOMINAL):
            note(
                f"Scans of {flight} were sent before its new wavelengths; `sbuv reprocess` "
                "compares them again"
            )


def _with_constants(spool: Spool, known: AlreadySent) -> set[str]:
    """Return the instruments whose file, here or else in the deployment, can calibrate counts."""
    files = known.instruments | spool.instruments
    return {name for name, one in files.items() if one.has_constants}


def _undefined_instruments(spool: Spool, known: AlreadySent) -> set[str]:
    """Return the names that have raw data, but no instrument file that can calibrate them."""
    return spool.names_on(*_RAW) - _with_constants(spool, known)


def _lack(name: str, spool: Spool, known: AlreadySent) -> str:
    has_short = name in spool.instruments or name in known.instruments
    return f"no instrument file {'with preflight constants ' * has_short}for {name!r}"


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
