"""Describes a fitted trend, as JSON for programs and in words for people."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sbuv.models import months
from sbuv.models.trend import regression
from sbuv.models.trend.fitting import Method
from sbuv.models.trend.record import Trend
from sbuv.models.trend.selection import SelectedSeries, counted
from sbuv.schemas.conventions import iso


def fields_of(
    result: Trend, long_memory_fit: Trend, found: SelectedSeries, method: Method
) -> dict[str, Any]:
    """Return the fields of `--json`, but for the notes."""
    fit, time = result.fit, np.unique(np.concatenate([part.series.time for part in found.parts]))
    if found.days is not None:
        time = found.days[np.isin(months.month_of(found.days), months.month_of(time))]
    calibration = result.calibration_two_sigmas or [None] * len(fit.slopes)
    trends = [
        {
            "trend_percent_per_decade": slope.percent_per_decade,
            "two_sigma": result.two_sigmas[at],
            "two_sigma_regression": slope.two_sigma,
            "two_sigma_calibration": calibration[at],
            "two_sigma_long_memory": long_memory_fit.two_sigmas[at],
            "trend_per_decade": slope.percent_per_decade * result.unit_per_percent,
            "two_sigma_per_decade": result.two_sigmas[at] * result.unit_per_percent,
        }
        for at, slope in enumerate(fit.slopes)
    ]
    spans = [months.month_of(result.series.time[slope.members]) for slope in fit.slopes]
    return trends[-1] | {
        "autocorrelation": fit.autocorrelation,
        "points": len(result.series.time),
        "start": iso(time[0]),
        "end": iso(time[-1]),
        "harmonics": fit.harmonics,
        "coefficients": fit.coefficients,
        "coefficients_two_sigma": fit.coefficient_two_sigmas,
        "unit": found.unit,
        "values": len(time),
        "used": found.used,
        "means": "daily" if result.caution else "monthly",
        "model": method.shape.model,
        "trends": [
            {
                "period": slope.period,
                "start": months.name_of(span[0]),
                "end": months.name_of(span[-1]),
            }
            | one
            for slope, span, one in zip(fit.slopes, spans, trends, strict=True)
        ],
    }


def rows_of(fields: dict[str, Any], method: Method) -> list[tuple[str, str]]:
    """Return the same for people, as pairs of a title and a text."""
    rows = []
    for one in fields["trends"]:
        size = f"{one['trend_percent_per_decade']:+.2f} ± {one['two_sigma']:.2f}% a decade (2σ)"
        own = f"{one['trend_per_decade']:+.3g} ± {one['two_sigma_per_decade']:.2g}"
        calibration = one["two_sigma_calibration"]
        rows += [
            ("Trend" if one["period"] == "all" else f"Trend, {one['start']} to {one['end']}", size),
            ("  regression", f"± {one['two_sigma_regression']:.2f}"),
            ("  calibration", "not known" if calibration is None else f"± {calibration:.2f}"),
            ("  in its unit", " ".join(filter(None, [own, fields["unit"], "a decade"]))),
        ]
    errors = _errors(method.long_memory or fields["points"] < regression.SHORT_RECORD)
    values = f"{counted(fields['values'], 'value')}, {fields['start'][:10]} to {fields['end'][:10]}"
    return [
        *rows,
        ("Used", f"{fields['used']}: {values}"),
        ("Fitted", f"{fields['points']:,} {fields['means']} means, with {_model_of(method)}"),
        ("Other terms", ", ".join([f"{fields['harmonics']} harmonics", *fields["coefficients"]])),
        *(
            (
                f"  {name}",
                f"{size:+.3g} ± {fields['coefficients_two_sigma'][name]:.2g} for each unit of it",
            )
            for name, size in fields["coefficients"].items()
        ),
        ("Errors", f"{errors}; autocorrelation {fields['autocorrelation']:.2f}"),
    ]


def method_of(fitted: Sequence[Trend], method: Method) -> str:
    """Describe the model, the terms and the errors of the fits of every zone."""
    terms = dict.fromkeys(name for one in fitted for name in one.fit.coefficients)
    is_short = max(len(one.series.time) for one in fitted) < regression.SHORT_RECORD
    errors = _errors(method.long_memory or is_short)
    return f"{_model_of(method)}; {', '.join(['harmonics', *terms])}; {errors}"


def _model_of(method: Method) -> str:
    shape = method.shape
    turning, second = months.name_of(shape.turning_month), months.name_of(shape.second_month)
    return {
        "linear": "one line",
        "pwlt": f"two lines that meet at {turning}",
        "ilt": f"independent lines up to {turning} and from {second}",
    }[shape.model]


def _errors(long_memory: bool) -> str:
    return "AR(1) and white noise" if long_memory else "AR(1), as in LOTUS"
