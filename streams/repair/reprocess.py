"""`sbuv reprocess`: recalibrates past scans using later data, and publishes a new revision.

It reads only what the workers have published, so it does not need them and does not delay them.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np
from kafka import KafkaConsumer
from rich.progress import Progress

from sbuv.models import months
from sbuv.models.joint_drift import collection, summary
from sbuv.models.joint_drift.evidence import month_label
from sbuv.models.stages import reprocess
from sbuv.models.stages.reprocess import CalibrationHistory
from sbuv.schemas import topics
from sbuv.schemas.codec import Record
from sbuv.schemas.conventions import DAY_MS, EXTERNAL, iso
from sbuv.schemas.drift import DriftEvidence
from sbuv.schemas.inputs import Scans
from sbuv.schemas.operations import Revision
from sbuv.schemas.products import (
    Albedos,
    Analysis,
    DailyMap,
    Ozone,
    OzoneHole,
    OzoneScenes,
    Residuals,
    ZonalMeans,
    end_of_data,
)
from sbuv.streams.broker import admin, reading, writing
from sbuv.streams.errors import InputError
from sbuv.streams.repair import sources
from sbuv.streams.repair.periods import Periods
from sbuv.streams.runner import Runner
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.stages import ANALYSE, RETRIEVE


def run(
    request: Revision, settings: Settings, bars: Progress, keep: Callable[[Record], None]
) -> Revision:
    """Publish the requested revision, pass each record to `keep`, and return it as completed."""
    span = request.time, request.end
    with (
        admin.consumer(settings) as kafka,
        closing(Periods(settings)) as periods,
        writing.writer(settings) as writer,
    ):
        preparing = bars.add_task("Reading and recalibrating", total=3)
        inputs = sources.gather(kafka, settings, request.instrument, span)
        bars.advance(preparing)
        periods.load(kafka, inputs.history.preflight, *inputs.scan_span)
        if not _has_daylit_scans(periods, settings, *span):
            raise InputError(
                f"the journal has no daylit scans of {request.instrument} from {iso(span[0])} to "
                f"{iso(span[1])}; a worker must have taken them in first"
            )
        bars.advance(preparing)
        history, evidence = _recalibrate(inputs, span, periods, settings)
        bars.advance(preparing)

        revision = _reserve_revision(request, kafka, writer, settings.prefix)
        task, scans = bars.add_task("Reprocessing", total=span[1] - span[0]), 0
        for records in _products(revision, history, periods, settings):
            # The topic keeps the kinds of record that it was released with.
            published = [one for one in records if isinstance(one, topics.REPROCESSED.records)]
            writer.send(published, topics.REPROCESSED)
            for record in records:
                keep(record)
                if isinstance(record, Albedos):
                    scans += len(record)
                    bars.update(task, completed=int(record.time[-1]) - span[0])
        revision = replace(revision, complete=True, scans=scans)
        writer.send([revision])
        bars.update(task, completed=span[1] - span[0])
    unpublished: list[Record] = [*history.overrides, *evidence]
    for record in unpublished:
        keep(record)
    if history.joint_fit and any(one.instrument == request.instrument for one in evidence):
        keep(summary.record(history.joint_fit, request.instrument, evidence))
    return revision


def _recalibrate(
    inputs: sources.Sources, span: sources.Span, periods: Periods, settings: Settings
) -> tuple[CalibrationHistory, list[DriftEvidence]]:
    """Measure the offsets, the ratios and the span's evidence of drift again, and refit the drift.

    Also return all the evidence that is in the joint fit.
    """
    calibration_settings = settings.calibration
    raw = (one for one in periods.between(*inputs.scan_span) if isinstance(one, Scans))
    history = reprocess.measure_electronics(
        inputs.history, raw, calibration_settings, settings.alerts
    )
    name, start = history.preflight.instrument, history.preflight.start
    others = [one for one in inputs.evidence if one.instrument != name]
    own = {one.label: one for one in inputs.evidence if one.instrument == name}
    errors = calibration_settings.drift.flight_bias, calibration_settings.joint_drift
    factors = {**inputs.factors}
    own = collection.with_factors(own, name, start, factors, *errors)
    every = [*others, *own.values()]
    history = reprocess.with_joint_fit(history, every, span[1], calibration_settings)
    for flight in inputs.flights:
        margin = calibration_settings.coincidences.max_ms + 1
        near = periods.between(int(flight.seen.key[0]) - margin, flight.last_time + margin)
        if matched := reprocess.match_flight(history, flight, near, calibration_settings):
            factors[flight.name], own[matched[1].label] = matched
    first, last = months.month_of(np.array([max(span[0], start), span[1] - 1])).tolist()
    for month in range(first, last + 1):
        edges = months.start_of(np.array([month, month + 1])).tolist()
        published = own.get(month_label(month))
        # A month that has scans outside the span keeps the evidence that the stream published.
        if published and (published.time >= span[1] or max(edges[0], start) < span[0]):
            continue
        scans = periods.between(*edges)
        if measured := reprocess.measure_month(history, month, scans, calibration_settings):
            own[measured.label] = measured
    history = reprocess.with_drift(history, factors, calibration_settings)
    every = [*others, *(collection.marked(one, history.left_out_flights) for one in own.values())]
    return reprocess.with_joint_fit(history, every, span[1], calibration_settings), every


def _reserve_revision(
    request: Revision, kafka: KafkaConsumer, writer: writing.Writer, prefix: str
) -> Revision:
    """Claim the next revision number. If two requests claim it, the first on the topic wins."""
    claimed = None
    while True:
        owners: dict[int, str] = {}
        topic = topics.REPROCESSED.name(prefix)
        for message in reading.instrument_messages(kafka, topic, request.instrument):
            one = reading.checked_record(message, Revision)
            if one and one.instrument == request.instrument:
                owners.setdefault(one.revision, one.request)
        if claimed and owners.get(claimed.revision) == request.request:
            return claimed
        claimed = replace(request, revision=max(owners, default=1) + 1)
        writer.send([claimed])


def _products(
    revision: Revision, history: CalibrationHistory, periods: Periods, settings: Settings
) -> Iterator[list[Record]]:
    """Yield the revision's records in batches, using the same steps as the agents."""
    span, calibration_settings = (revision.time, revision.end), settings.calibration
    # No scan arrives late here, so closed windows need not be kept for reissue.
    analysis = replace(settings.analysis, kept_windows=6, grace_hours=6)
    runner = Runner(settings.model_copy(update={"analysis": analysis}), RETRIEVE, ANALYSE)

    def is_complete(start: int, end: int) -> bool:
        """Return whether the span includes every daylit scan of this window or day."""
        outside = (start, span[0]), (span[1], end)
        return not any(_has_daylit_scans(periods, settings, *part) for part in outside)

    def products_of(albedos: Albedos) -> Iterator[Record]:
        for one in runner.feed(albedos, topics.ALBEDOS):
            if isinstance(one, Ozone | OzoneScenes | Residuals) and len(one):
                yield one
            elif isinstance(one, Analysis | DailyMap | OzoneHole | ZonalMeans):
                end = one.end if isinstance(one, Analysis) else one.time + DAY_MS
                if is_complete(one.time, end):
                    yield replace(one, revision=revision.revision)

    yield [history.drift] if history.drift else []
    for period in periods.between(*span):
        for calibration, albedos in reprocess.calibrate(
            history, period, revision.revision, calibration_settings, span
        ):
            yield [calibration, *albedos, *(one for part in albedos for one in products_of(part))]
    yield [*products_of(end_of_data(Albedos, revision.instrument, EXTERNAL))]


def _has_daylit_scans(periods: Periods, settings: Settings, start: int, end: int) -> bool:
    return start < end and any(
        (
            reprocess.gets_albedos(scans, settings.calibration)
            & (scans.time >= start)
            & (scans.time < end)
        ).any()
        for scans in periods.between(start, end)
    )
