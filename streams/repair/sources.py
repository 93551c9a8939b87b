"""Reads from the topics everything, except the raw scans, that reprocessing a span needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from kafka import KafkaConsumer

from sbuv.models import aerosol_record
from sbuv.models.alerts.kinds import AlertKind
from sbuv.models.calibration import diffuser
from sbuv.models.intercomparison import flights
from sbuv.models.joint_drift import collection
from sbuv.models.stages.reprocess import CalibrationHistory
from sbuv.schemas import topics
from sbuv.schemas.aerosol import AerosolRecord
from sbuv.schemas.conventions import DAY_MS, to_datetime
from sbuv.schemas.drift import DriftEvidence
from sbuv.schemas.inputs import Instrument, SsbuvScans
from sbuv.schemas.products import (
    Alert,
    Calibration,
    FlightCorrection,
    FlightFactor,
    LampCheck,
    SelfCalibration,
)
from sbuv.streams.broker import admin, reading
from sbuv.streams.errors import InputError
from sbuv.streams.ingest import flight_files, registry
from sbuv.streams.repair import lookup
from sbuv.streams.settings import Settings

_MARGIN_MEMORIES = 3  # scans this many `memory_days` away still affect an estimate

Span = tuple[int, int]


@dataclass(frozen=True)
class Sources:
    """The inputs of one reprocessing."""

    history: CalibrationHistory
    factors: dict[str, FlightFactor]
    """The correction factor of every closed flight, by the flight's name."""
    flights: list[flights.Flight]
    """The closed flights that overlap the span."""
    scan_span: Span
    """The wider span of raw scans on which the calibration of the requested span depends."""
    evidence: list[DriftEvidence]
    """The latest evidence of drift of every instrument."""


def gather(kafka: KafkaConsumer, settings: Settings, instrument: str, span: Span) -> Sources:
    """Read an instrument's file, overrides, lamp checks, self-calibrations and flights."""
    prefix, calibration_settings = settings.prefix, settings.calibration
    known = registry.read(settings).instruments
    if instrument not in known:
        raise InputError(
            f"no instrument file for {instrument!r}; known: {', '.join(known) or 'none'}. For "
            "albedos, ingest a short one first"
        )
    checks, times = _calibration_history(kafka, prefix, instrument, span)
    readings = (diffuser.reading_of(check, known[instrument]) for check in checks)
    overrides = tuple(
        one for one in lookup.overrides(kafka, prefix) if one.instrument == instrument
    )
    messages = reading.instrument_messages(kafka, topics.SELF_CALIBRATION.name(prefix), instrument)
    results = filter(
        None, (reading.checked_record(message, SelfCalibration) for message in messages)
    )
    by_year = {to_datetime(one.time).year: one for one in results if one.instrument == instrument}
    lamp = tuple(filter(None, readings))
    history = CalibrationHistory(
        known[instrument],
        overrides,
        lamp,
        selfcal=tuple(by_year.values()),
        aerosol=_aerosol(kafka, prefix),
        hazy_spans=_hazy_spans(kafka, prefix, instrument),
    )

    messages = reading.instrument_messages(kafka, topics.CORRECTIONS.name(prefix), instrument)
    corrections = filter(
        None, (reading.checked_record(message, FlightCorrection) for message in messages)
    )
    factors = {c.flight: c.factor for c in corrections if c.final and c.instrument == instrument}
    flown = [
        flight
        for flight in _flights(kafka, settings, known)
        if flight.name in factors and flight.seen.key[0] < span[1] and flight.last_time >= span[0]
    ]
    times += [int(flight.seen.key[edge]) for flight in flown for edge in (0, -1)]
    margin = round(
        _MARGIN_MEMORIES
        * max(calibration_settings.offsets.memory_days, calibration_settings.ratios.memory_days)
        * DAY_MS
    )
    ends = admin.end_offsets(kafka, topics.DRIFT_EVIDENCE.name(prefix))
    published = (
        reading.checked_record(one, DriftEvidence) for one in reading.messages(kafka, None, ends)
    )
    evidence = collection.latest(filter(None, published))
    return Sources(history, factors, flown, (min(times) - margin, max(times) + margin), evidence)


def _calibration_history(
    kafka: KafkaConsumer, prefix: str, instrument: str, span: Span
) -> tuple[list[LampCheck], list[int]]:
    """Return every lamp check, and the times that the raw scans must cover.

    Those times are the ends of the span, and the nearest measurement on each side of it of each
    offset, each ratio and the solar irradiance.
    """
    checks: dict[int, LampCheck] = {}
    before: dict[int, int] = {}
    after: dict[int, int] = {}
    for message in reading.instrument_messages(kafka, topics.CALIBRATION.name(prefix), instrument):
        if message.key != instrument.encode():
            continue
        if check := reading.checked_record(message, LampCheck):
            checks.setdefault(check.time, check)
        elif one := reading.checked_record(message, Calibration):
            estimates = (*one.offsets, one.x12, one.x23[0])
            times = [estimate.as_of if estimate.measured else None for estimate in estimates]
            for part, time in enumerate([*times, one.solar_time]):
                if time is not None and time < span[0]:
                    before[part] = max(time, before.get(part, time))
                elif time is not None and time >= span[1]:
                    after[part] = min(time, after.get(part, time))
    return [checks[time] for time in sorted(checks)], [*span, *before.values(), *after.values()]


def _aerosol(kafka: KafkaConsumer, prefix: str) -> aerosol_record.ByMonth:
    messages = reading.messages(kafka, None, admin.end_offsets(kafka, topics.AEROSOL.name(prefix)))
    records = (reading.checked_record(message, AerosolRecord) for message in messages)
    return aerosol_record.of_records(filter(None, records))


def _hazy_spans(
    kafka: KafkaConsumer, prefix: str, instrument: str
) -> tuple[tuple[int, float], ...]:
    """Return the start and end of each of an instrument's `aerosol` alerts."""
    ends: dict[int, float] = {}
    for message in reading.instrument_messages(kafka, topics.ALERTS.name(prefix), instrument):
        one = reading.checked_record(message, Alert)
        if one and (one.instrument, one.kind) == (instrument, AlertKind.AEROSOL.label):
            end = one.time if one.state == "resolved" else math.inf
            ends[one.since] = min(end, ends.get(one.since, end))
    return tuple(ends.items())


def _flights(
    kafka: KafkaConsumer, settings: Settings, files: Mapping[str, Instrument]
) -> list[flights.Flight]:
    """Return every flight, at the wavelengths of its latest short instrument file."""
    found: dict[str, flights.Flight] = {}
    ends = admin.end_offsets(kafka, topics.SSBUV.name(settings.prefix))
    for message in reading.messages(kafka, None, ends):
        if (scans := reading.checked_record(message, SsbuvScans)) is not None and len(scans):
            flight = found.get(scans.flight, flights.Flight(scans.flight))
            found[scans.flight], _ = flights.receive(
                flight, flight_files.stated(scans, files), settings.calibration.coincidences
            )
    return [flight for flight in found.values() if len(flight.seen.key)]
