"""Says how much of a run's input was usable, and why any product is missing."""

from collections.abc import Iterator

import numpy as np

from sbuv.models import flags
from sbuv.schemas import topics
from sbuv.schemas.conventions import BAD_QUALITY, SCAN_MS, UNKNOWN_MODE
from sbuv.schemas.products import (
    Albedos,
    Alert,
    Calibration,
    DailyMap,
    FlightCorrection,
    Housekeeping,
    LampCheck,
    Ozone,
    SelfCalibration,
    mapped_fields,
)
from sbuv.streams.output.results import Results

_FRAMES_A_SCAN = 320
_PASS_GAP_MS = 20 * 60_000  # no pass is this long, so a longer gap is between passes


def usable(results: Results, name: str) -> list[str]:
    """Return the share of an instrument's telemetry, albedos and ozone that could be used."""
    found = []
    if scans := results.of(Housekeeping, name):
        sent, used = _FRAMES_A_SCAN * len(scans), sum(one.minor_frames for one in scans)
        found.append(f"{used / sent:.0%} of the {sent:,} frames of its scans")
        steps = np.diff([one.time for one in scans])
        if lost := int(np.maximum(np.rint(steps[steps < _PASS_GAP_MS] / SCAN_MS) - 1, 0).sum()):
            found.append(f"scans between them that were lost whole: {lost:,}")
    if count := results.scans(Albedos, name):
        whole = sum(
            np.isfinite(one.albedo).all(axis=1).sum()
            for one in results.records[Albedos]
            if one.instrument == name
        )
        found.append(
            f"{whole / count:.0%} of {count:,} daylit scans have an albedo in every channel"
        )
    if count := results.scans(Ozone, name):
        good = 1 - results.flag_counts(Ozone, name)[BAD_QUALITY] / count
        found.append(f"{good:.0%} of {count:,} scans have good ozone")
    return found


def missing(results: Results, name: str) -> list[tuple[str, str]]:
    """Return each product that an instrument lacks, with every reason for that."""
    reasons = {
        "Albedos": _of_albedos,
        "Ozone": _of_ozone,
        "Maps": _of_maps,
        "Lamp checks": _of_the_lamp,
        "Drift": _of_drift,
    }
    found = ((product, "; ".join(why(results, name))) for product, why in reasons.items())
    return [(product, why) for product, why in found if why]


def _came_as(results: Results, name: str, *wanted: topics.Topic) -> bool:
    return any(results.inputs.rows[topic.suffix, name] for topic in wanted)


def _has_albedos(results: Results, name: str) -> bool:
    return any(
        np.isfinite(one.albedo).any() for one in results.records[Albedos] if one.instrument == name
    )


def _of_albedos(results: Results, name: str) -> Iterator[str]:
    if _has_albedos(results, name):
        return
    calibrations, scans = results.of(Calibration, name), results.of(Housekeeping, name)
    if not (calibrations or scans or results.scans(Albedos, name)):
        yield "the input has only ozone" if results.scans(Ozone, name) else "the input has no scans"
        return
    if lacks_constants := calibrations and np.isnan(calibrations[-1].radiance_per_count[0]):
        yield "there is no instrument file, whose constants turn counts into radiances"
    if calibrations and calibrations[-1].solar_time is None:
        yield "there is no solar scan, and an albedo is a radiance over the sun's irradiance"
    if unlocated := any(np.isnan(one.latitude) for one in scans):
        yield "scans have no place, for want of orbital elements; see --tle"
    if unknown := sum(one.mode == UNKNOWN_MODE for one in scans):
        yield f"{unknown:,} scans are in an unknown mode"
    if any(one.kind == "chopper_fault" for one in results.of(Alert, name)):
        yield "the chopper had stopped"
    if not (results.scans(Albedos, name) or unlocated or lacks_constants):
        yield "no usable scan views the Earth in daylight"


def _of_ozone(results: Results, name: str) -> Iterator[str]:
    counts = results.flag_counts(Ozone, name)
    if results.scans(Ozone, name) > counts[BAD_QUALITY]:
        return
    if not _has_albedos(results, name) and not _came_as(results, name, topics.OZONE):
        yield "there are no albedos"
    elif counts:
        commonest = (word for word, _ in counts.most_common(4) if word != BAD_QUALITY)
        yield f"every scan is flagged {BAD_QUALITY}"
        yield from (f"{word}: {flags.meaning_of(word)}" for word in commonest)


def _of_maps(results: Results, name: str) -> Iterator[str]:
    analyses = results.latest_analyses(name)
    if results.scans(Ozone, name) <= results.flag_counts(Ozone, name)[BAD_QUALITY]:
        yield "there is no good ozone"
    elif not any(map(mapped_fields, analyses)):
        yield "no 48 hours have enough usable scans in a hemisphere; the list below gives each"
    elif not results.of(DailyMap, name):
        yield "no date has enough usable scans for a daily map, and so there is no ozone hole"


def _of_the_lamp(results: Results, name: str) -> Iterator[str]:
    if _came_as(results, name, topics.SCANS) and not results.of(LampCheck, name):
        given = _came_as(results, name, topics.LAMP)
        yield "every lamp sequence was rejected" if given else "the input has no lamp sequences"


def _of_drift(results: Results, name: str) -> Iterator[str]:
    if any(one.instrument == name and one.residuals for one in results.latest_joint_drift()):
        return
    if not _has_albedos(results, name):
        yield "there are no albedos"
        return
    if _came_as(results, name, topics.INPUT_ALBEDOS) and name not in results.inputs.defined:
        yield "without an instrument file, albedos are taken as they are given"
    if not any(suffix == topics.SSBUV.suffix for suffix, _ in results.inputs.rows):
        yield "the input has no flight of SSBUV"
    elif not results.of(FlightCorrection, name):
        yield "no scan of SSBUV coincides with one of this instrument"
    if not results.of(SelfCalibration, name):
        yield "self-calibration needs a solstice in each of two years"
    yield "no month has enough scans of the ice, or shared with another instrument"
