"""Summarises a run in a few lines, for the terminal and the report."""

import math
from collections.abc import Iterator

from sbuv.schemas.conventions import BAD_QUALITY, CHANNELS, UNKNOWN_MODE, YEAR_DAYS, iso
from sbuv.schemas.drift import JointDrift
from sbuv.schemas.products import (
    Albedos,
    Alert,
    Calibration,
    DriftLine,
    Housekeeping,
    LampCheck,
    Ozone,
    mapped_fields,
)
from sbuv.streams.output import gaps
from sbuv.streams.output.results import Results


def summary_rows(results: Results, name: str) -> list[tuple[str, str]]:
    """Return the summary of one instrument's results, as pairs of a title and a text."""
    found = list(_telemetry(results, name))
    if shares := gaps.usable(results, name):
        found.append(("Usable", "; ".join(shares)))
    if calibrations := results.of(Calibration, name):
        found.append(
            ("Calibration", f"{len(calibrations):,} versions; last {calibrations[-1].version}")
        )
    if calibrations or results.scans(Albedos, name):
        found.append(("Albedos", f"{results.scans(Albedos, name):,} scans"))
    if checks := results.of(LampCheck, name):
        unstable = sum(not check.stable for check in checks)
        found.append(("Lamp", f"{unstable} of {len(checks):,} sequences unstable"))
    if (fits := results.of(DriftLine, name)) and fits[-1].channels:
        found.append(("SSBUV's line", _drift(fits[-1])))
    if joint := [
        one for one in results.latest_joint_drift() if one.instrument == name and one.residuals
    ]:
        found.append(("Drift correction", _joint_drift(joint[0])))
    if observations := results.scans(Ozone, name):
        mapped = [one for one in results.latest_analyses(name) if mapped_fields(one)]
        bad = results.flag_counts(Ozone, name)[BAD_QUALITY]
        text = f"{observations:,} scans ({bad:,} bad), {len(mapped):,} hemispheres mapped"
        if mapped:
            worst = max(field.rms_fit_percent for one in mapped for field in mapped_fields(one))
            text += f", RMS fit at most {worst:.1f}%"
        found.append(("Ozone", text))
    if days := results.latest_daily_maps(name):
        span = f"{iso(days[0].time)[:10]} to {iso(days[-1].time)[:10]}"
        found.append(("Daily maps", f"{len(days):,} from {span}"))
    if alerts := results.of(Alert, name):
        fired = sum(alert.state == "firing" for alert in alerts)
        found.append(("Alerts", f"{fired} fired, {2 * fired - len(alerts)} still firing"))
    lacking = gaps.missing(results, name)
    return found + [(f"No {product.lower()}", why) for product, why in lacking]


def _joint_drift(fit: JointDrift) -> str:
    ends = (
        f"channel {n} {100 * (fit.correction[-1, n - 1] - 1):+.1f} "
        f"± {200 * fit.std_error[-1, n - 1]:.1f}%"
        for n in (1, CHANNELS)
    )
    return f"at the end, {' and '.join(ends)} (2σ)"


def missing_maps(results: Results, name: str) -> list[str]:
    """Return a line for each field of an analysis that has no map, with the reason."""
    return [
        f"{iso(one.time)[:10]}, {one.hemisphere}, {field.name}: {field.reason}"
        for one in results.latest_analyses(name)
        for field in one.fields
        if field.reason
    ]


def _telemetry(results: Results, name: str) -> Iterator[tuple[str, str]]:
    if not (scans := results.of(Housekeeping, name)):
        return
    span = f"{iso(scans[0].time)[:19]}Z to {iso(scans[-1].time)[:19]}Z"
    unknown = sum(one.mode == UNKNOWN_MODE for one in scans)
    yield "Telemetry", f"{len(scans):,} scans, {span}"
    if unknown:
        yield "Unknown mode", f"{unknown:,} scans, which are kept out of the calibration"
    if unlocated := sum(math.isnan(one.latitude) for one in scans):
        yield "Missing", f"orbital elements: {unlocated:,} scans came without a place"


def _drift(drift: DriftLine) -> str:
    fit = drift.channels[0]
    flights = len(drift.flights) + len(drift.left_out)
    text = f"{fit.model} from {len(drift.flights)} of {flights} flights"
    if drift.left_out:
        text += f", without {', '.join(drift.left_out)}"
    if fit.model == "linear":
        rate = 100 * YEAR_DAYS * fit.coefficients[1]
        two_sigma = 200 * YEAR_DAYS * fit.covariance[1, 1] ** 0.5
        text += f"; correction of channel {fit.channel} {rate:+.2f} ± {two_sigma:.2f}% a year (2σ)"
    return text
