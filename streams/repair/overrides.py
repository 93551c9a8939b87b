"""Checks the options of `sbuv override`, and completes them into an `Override` record."""

from dataclasses import dataclass, replace

from kafka import KafkaConsumer

from sbuv.models.calibration import coefficients
from sbuv.models.calibration.overrides import covers
from sbuv.schemas import topics
from sbuv.schemas.checks import PINNABLE, TIME_MS
from sbuv.schemas.codec import times_of, type_of
from sbuv.schemas.conventions import iso
from sbuv.schemas.inputs import SsbuvScans
from sbuv.schemas.operations import (
    CHANNEL_TARGETS,
    COEFFICIENTS,
    FLIGHT_TARGET,
    LAMP_TARGET,
    LEFT_OUT_TARGETS,
    SOURCE_TARGETS,
    STEP_TARGET,
    Override,
)
from sbuv.schemas.products import Calibration, LampCheck
from sbuv.streams.broker import admin, reading
from sbuv.streams.errors import InputError
from sbuv.streams.repair import lookup


@dataclass(frozen=True)
class OverrideRequest:
    """The optional parts of a request: --from, --value, --like and --scale."""

    start: int | None
    values: tuple[float, ...]
    like: str | None
    scale: float | None


def check(draft: Override, request: OverrideRequest) -> None:
    """Raise `InputError` for options that do not go together. This needs no server."""
    target, action = draft.target, draft.action
    if target not in (*COEFFICIENTS, *LEFT_OUT_TARGETS, STEP_TARGET):
        raise InputError(
            f"no target {target!r}; there are lamp, flight, {PINNABLE}; and step, channel_1 to "
            f"channel_12, {', '.join(SOURCE_TARGETS)}"
        )
    if target == STEP_TARGET:
        if action == "pin" and (request.start is None or draft.end is not None):
            raise InputError("give the step's time with --from, and no --to")
    elif action != "release" and (action == "pin") != (target in COEFFICIENTS):
        raise InputError(
            "a coefficient can be pinned; lamp and flight can be left out, and so can a channel "
            "or a source of evidence"
        )
    if (action != "pin" or target == STEP_TARGET) and (
        request.values or request.like or request.scale is not None
    ):
        raise InputError("--value, --like and --scale go with pin only")
    if request.values and request.like:
        raise InputError("give --value or --like, not both")
    if draft.flight and target != FLIGHT_TARGET:
        raise InputError("--flight goes with the target flight only")
    if action == "leave_out" and target in (*CHANNEL_TARGETS, *SOURCE_TARGETS):
        if request.start is None:
            raise InputError("say from when to leave it out, with --from")
    elif action == "leave_out" and not draft.flight and None in (request.start, draft.end):
        other = ", or --flight NAME" if target == FLIGHT_TARGET else ""
        raise InputError(f"say what to leave out, with --from and --to{other}")


def complete(
    draft: Override, request: OverrideRequest, kafka: KafkaConsumer, prefix: str
) -> tuple[Override, str]:
    """Fill in the default start and values, and return the override with a text on its effect."""
    name, target = draft.instrument, draft.target
    time = int(TIME_MS.high) if request.start is None else request.start
    calibration = lookup.in_force(kafka, prefix, name, time)
    if calibration is None:
        raise InputError(f"the workers have no calibration of {name!r}; `sbuv status` lists names")
    if target in COEFFICIENTS:
        # Without --from it applies from now on, so that a later reprocessing keeps the past.
        draft = replace(draft, time=calibration.time if request.start is None else request.start)
        return (
            _pin(draft, request, calibration, kafka, prefix)
            if draft.action == "pin"
            else (draft, "")
        )
    draft = replace(draft, time=int(TIME_MS.low) if request.start is None else request.start)
    if target == STEP_TARGET and draft.action == "pin":
        return (
            draft,
            "It must lie within the data so far. For a later step, use the instrument file.",
        )
    if target not in (LAMP_TARGET, FLIGHT_TARGET):
        return draft, "The drift is fitted again. Reprocess the span to change its ozone."
    covered = (
        _lamp_sequences(draft, kafka, prefix)
        if target == LAMP_TARGET
        else _flights(draft, kafka, prefix)
    )
    listed = f"{', '.join(covered[:10]) or 'nothing'}{', ...' * (len(covered) > 10)}"
    return draft, f"So far this covers {listed}."


def _pin(
    draft: Override,
    request: OverrideRequest,
    calibration: Calibration,
    kafka: KafkaConsumer,
    prefix: str,
) -> tuple[Override, str]:
    """Return the pin with its values, and a line with each coefficient's old and new value."""
    names = COEFFICIENTS[draft.target]
    source = lookup.by_version(kafka, prefix, request.like) if request.like else calibration
    if source is None or source.instrument != draft.instrument:
        raise InputError(f"--like: {draft.instrument} has no calibration {request.like}")
    values = request.values or tuple(coefficients.values(source)[name] for name in names)
    if len(values) == 1:
        values *= len(names)
    values = tuple(value * (1 if request.scale is None else request.scale) for value in values)
    current = coefficients.values(calibration)
    changes = (
        f"{name} {current[name]:.6g} → {new:.6g}" for name, new in zip(names, values, strict=False)
    )
    return replace(draft, values=values), "\n".join(changes)


def _lamp_sequences(draft: Override, kafka: KafkaConsumer, prefix: str) -> list[str]:
    """Return the times of the lamp sequences so far that the override covers."""
    name = draft.instrument
    times = {
        time
        for message in reading.instrument_messages(kafka, topics.CALIBRATION.name(prefix), name)
        if message.key == name.encode() and type_of(message.value or b"") is LampCheck
        for time in times_of(message.value)
    }
    return [iso(time) for time in sorted(times) if covers(draft, time)]


def _flights(draft: Override, kafka: KafkaConsumer, prefix: str) -> list[str]:
    """Return the names of the SSBUV flights so far that the override covers."""
    messages = reading.messages(kafka, None, admin.end_offsets(kafka, topics.SSBUV.name(prefix)))
    granules = filter(None, (reading.checked_record(message, SsbuvScans) for message in messages))
    start_times = {scans.flight: int(scans.time[0]) for scans in granules}
    if draft.flight and draft.flight not in start_times:
        raise InputError(f"no flight {draft.flight!r}; known: {', '.join(start_times) or 'none'}")
    return [n for n, time in start_times.items() if draft.flight in ("", n) and covers(draft, time)]
