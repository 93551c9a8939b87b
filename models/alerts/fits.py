"""Alerts on fitted results: the drift, its flights, the self-calibration, and the maps."""

from collections.abc import Mapping

import numpy as np

from sbuv.models.alerts.kinds import AlertKind
from sbuv.models.alerts.lifecycle import Finding, exceeds
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.analysis import grid
from sbuv.models.intercomparison.drift import DriftSettings
from sbuv.models.selfcal.seasons import SHARED
from sbuv.schemas.conventions import DAY_MS, YEAR_DAYS, iso
from sbuv.schemas.products import Analysis, ChannelDrift, DriftLine, Field, SelfCalibration

_HOLE_DU, _HOLE_FROM_DEG = 220.0, 40.0  # as NASA's Ozone Watch defines the hole
_LEAST_REAL_DU = 50.0
_LEAST_HOLE_SHARE = 0.05  # of the valid points there, which is about 4 million km²


def outliers(fit: DriftLine, sigmas: Mapping[str, float], settings: DriftSettings) -> list[Finding]:
    """Return a `flight_outlier` finding for each flight that a drift fit used or left out.

    `sigmas` gives each flight's distance from what the others predict, in standard deviations. It
    lacks the flights that an operator left out, so their alerts resolve.
    """
    findings = []
    for name in (*fit.flights, *fit.left_out):
        faulty = name in fit.left_out and name in sigmas
        if faulty:
            verdict = "disagrees with the others and is left out of"
        elif name in sigmas:
            verdict = "agrees with the others and is back in"
        else:
            verdict = "is, by an operator's override, left out of"
        message = f"The factor of {name} {verdict} the drift fit."
        values = round(sigmas.get(name, 0.0), 1), settings.outlier_sigmas, "σ"
        findings.append(Finding(AlertKind.FLIGHT_OUTLIER, fit.time, faulty, message, *values, name))
    return findings


def drift_excess(fit: DriftLine, limits: AlertSettings) -> Finding:
    """Return the `drift_excess` finding, for the channel with the largest |rate| - 2σ.

    The alert fires if that exceeds the limit, in percent a year. The 2σ is subtracted so that the
    uncertain slope of a few flights does not fire it.
    """
    limit, days = limits.drift_percent_a_year, (fit.time - fit.start) / DAY_MS
    rates = [(*_rate(channel, days), channel.channel) for channel in fit.channels]
    rate, two_sigma, channel = max(rates, key=lambda r: abs(r[0]) - r[1], default=(0.0, 0.0, 1))
    message = (
        f"The correction of channel {channel} changes by {rate:+.1f} ± {two_sigma:.1f}% a year "
        f"(2σ; limit {limit:g})."
    )
    faulty = exceeds(abs(rate) - two_sigma, limit, limits.clear_fraction)
    return Finding(
        AlertKind.DRIFT_EXCESS, fit.time, faulty, message, round(rate, 2), limit, "% a year"
    )


def disagreements(result: SelfCalibration, time: int, limits: AlertSettings) -> list[Finding]:
    """Return the `selfcal_disagreement` findings, from the self-calibration less SSBUV's drift.

        D = 100 (self-calibration's drift, anchored on channel 12, - SSBUV's drift)
        shape = D - mean(D), in the channel where that is furthest from zero      (percent)
        level = mean(D) / years since the reference seasons                       (percent a year)

    D is taken in channels 2 to 5. Each finding fires if its magnitude less its 2σ exceeds its
    limit. There are no findings if one of those channels lacks either drift.
    """
    difference = (
        100 * (result.drift - result.drift[-1] * result.anchor_response - result.ssbuv)[SHARED]
    )
    if np.isnan(difference).any():
        return []
    years = (result.time - result.reference_time) / DAY_MS / YEAR_DAYS
    shape = difference - difference.mean()
    worst = int(np.abs(shape).argmax())
    selfcal_two_sigma, ssbuv_two_sigma = (
        200 * result.drift_error[SHARED],
        200 * result.ssbuv_error[SHARED],
    )
    checks = [
        (
            "shape",
            f"in channel {worst + 2} against the others",
            (shape[worst], 200 * result.relative_error[SHARED][worst]),
            (limits.selfcal_shape_percent, "%"),
        ),
        (
            "level",
            "in all channels together",
            (
                difference.mean() / years,
                np.hypot(selfcal_two_sigma, ssbuv_two_sigma).mean() / years,
            ),
            (limits.selfcal_level_percent_a_year, "% a year"),
        ),
    ]
    return [
        Finding(
            AlertKind.SELFCAL_DISAGREEMENT,
            time,
            exceeds(abs(value) - two_sigma, limit, limits.clear_fraction),
            f"The self-calibration differs from SSBUV by {value:+.1f} ± {two_sigma:.1f}{unit} "
            f"{where} (2σ; limit {limit:g}).",
            round(float(value), 2),
            limit,
            unit,
            subject,
        )
        for subject, where, (value, two_sigma), (limit, unit) in checks
    ]


def misfits(analysis: Analysis, limits: AlertSettings) -> list[Finding]:
    """Return `analysis_misfit` findings for total ozone, and for the worst-fitting mixing ratio.

    The edge of an ozone hole is too sharp and moves too fast for the grid, so its limits are wider.
    """
    mapped = [field for field in analysis.fields if not field.reason]
    # Each revision has its own millisecond, so that each alert has its own identity.
    time, findings = analysis.end + analysis.revision - 1, []
    factor = limits.hole_misfit_factor if any(_has_hole(one, analysis) for one in mapped) else 1
    for group, limit in (
        ("total_ozone", factor * limits.total_misfit_percent),
        ("mmr", factor * limits.mmr_misfit_percent),
    ):
        if fields := [field for field in mapped if field.name.startswith(group)]:
            worst = max(fields, key=lambda field: field.rms_fit_percent)
            misfit = round(worst.rms_fit_percent, 2)
            message = (
                f"The {analysis.hemisphere}ern map of {worst.name} from {iso(analysis.time)[:10]} "
                f"fits its observations to {misfit:.1f}% RMS (limit {limit:g})."
            )
            verdict = exceeds(misfit, limit, limits.clear_fraction), message, misfit, limit, "%"
            subject = f"{analysis.hemisphere} {group}"
            findings.append(Finding(AlertKind.ANALYSIS_MISFIT, time, *verdict, subject))
    return findings


def _has_hole(field: Field, analysis: Analysis) -> bool:
    polar = np.abs(grid.coordinates(analysis.hemisphere)[0]) > _HOLE_FROM_DEG
    values = field.values[field.valid.astype(bool) & polar]
    is_low = (values > _LEAST_REAL_DU) & (values < _HOLE_DU)
    return field.name == "total_ozone" and bool(is_low.sum() > _LEAST_HOLE_SHARE * len(values))


def _rate(channel: ChannelDrift, days: float) -> tuple[float, float]:
    """Return the rate of the drift correction in percent a year, and its 2σ, at t = `days`.

        rate = s · (c0, c1, c2),    variance = s' C s,    s = 100 × 365.25 × (0, 1, 2 t)

    C is the covariance of the coefficients.
    """
    slope = 100 * YEAR_DAYS * np.array([0, 1, 2 * days])
    variance = max(float(slope @ channel.covariance @ slope), 0.0)
    return float(slope @ channel.coefficients), 2 * variance**0.5
