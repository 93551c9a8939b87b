"""Charts of an instrument's calibration through time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sbuv.models.calibration.interrange import BIN_COUNTS
from sbuv.models.calibration.lamp import LampSettings, deciding_lines
from sbuv.models.intercomparison.drift import std_error_at
from sbuv.models.selfcal.seasons import SHARED
from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import CHANNELS, DAY_MS, OFFSET_NAMES, iso
from sbuv.schemas.operations import FAMILIES
from sbuv.schemas.products import DriftLine, FlightCorrection, LampCheck, SelfCalibration
from sbuv.streams.plots.charts import (
    CORRECTION_UNIT,
    COUNTER_TITLES,
    Chart,
    Panel,
    Series,
    channel_name,
    numbered,
)
from sbuv.streams.plots.figures import GREY, ORANGE, RED
from sbuv.streams.plots.history import History

REFLECTIVITY_TITLE = "Diffuser reflectivity, stable sequences"
SHIFT_TITLE = "Wavelength shift, stable sequences"

_SHOWN_CHANNELS = (2, 5, 8, 12)
_CHANNELS = range(1, CHANNELS + 1)
_STYLE_ORDER = (*_SHOWN_CHANNELS, *(one for one in _CHANNELS if one not in _SHOWN_CHANNELS))
_MISSED_YEAR_MS = 550 * DAY_MS


def offsets(history: History) -> Chart:
    """Describe the zero offsets of the three ranges and the cloud cover radiometer."""
    return [
        Panel(title, "counts", [Series(*history.series(f"offset_{name}"))])
        for name, title in zip(OFFSET_NAMES, COUNTER_TITLES, strict=True)
    ]


def ratios(history: History) -> Chart:
    """Describe X12 and X23 against time, and the latest X23 measurements against channel."""
    x23 = [_of_channel(channel, *history.series(f"x23_{channel}")) for channel in _CHANNELS]
    applied = [history.latest()[name] for name in FAMILIES["x23"]]
    latest = [Series(_CHANNELS, applied, "Applied", GREY, style="line")]
    table = history.ratio_table.cells if history.ratio_table else ()
    for view, symbol in (("earth", "circle"), ("solar", "star")):
        cells = [cell for cell in table if cell.ratio == "x23" and cell.view == view]
        counts = [cell.counts_from + BIN_COUNTS / 2 for cell in cells]
        values = [cell.channel for cell in cells], [cell.value for cell in cells]
        notes = [f"about {one:g} counts on range 3" for one in counts]
        latest.append(Series(*values, view.title(), GREY, symbol, notes=notes, shades=counts))
    unit, shading = "range 2 / range 3", ("range 3 counts", 400, 1300)
    return [
        Panel("X12", "range 1 / range 2", [Series(*history.series("x12"))]),
        Panel("X23", unit, x23),
        Panel("X23 as last measured", unit, latest, "channel", shading=shading),
    ]


def solar(history: History) -> Chart:
    """Describe each channel's irradiance after each solar scan, in percent from its first."""
    times = sorted(history.solar)
    irradiance = np.array([history.solar[time][1] for time in times])
    irradiance = np.where(irradiance > 0, irradiance, np.nan)
    first = irradiance[np.isfinite(irradiance).argmax(axis=0), np.arange(CHANNELS)]
    percent = 100 * (irradiance / first - 1)
    series = [_of_channel(channel, times, percent[:, channel - 1]) for channel in _CHANNELS]
    return [Panel("Change of the irradiance", "%", series)]


def lamp(checks: Sequence[LampCheck], settings: LampSettings) -> Chart:
    """Describe the lamp's stability, the diffuser's reflectivity and the wavelength shift.

    `checks` must be in time order.
    """
    times, stable = np.array([one.time for one in checks]), np.array([one.stable for one in checks])
    deciding = [deciding_lines(one.wavelength_nm, settings) for one in checks]
    lines = checks[-1].wavelength_nm
    shown = np.linspace(min(1, len(lines) - 1), len(lines) - 1, 3).astype(int).tolist()
    style_order = list(dict.fromkeys([*shown, *range(len(lines))]))

    def stability(name: str, title: str) -> Panel:
        spreads = (getattr(one, name)[used] for one, used in zip(checks, deciding, strict=True))
        worst = np.array([np.fmax.reduce(values, initial=np.nan) for values in spreads])
        series = [
            Series(times[stable], worst[stable], "Stable"),
            Series(times[~stable], worst[~stable], "Unstable", RED, "x"),
        ]
        return Panel(title, "max / min", series, limit=getattr(settings, name))

    def by_line(name: str) -> list[Series]:
        values = np.array([np.interp(lines, c.wavelength_nm, getattr(c, name)) for c in checks])
        return [
            numbered(style_order.index(n), times[stable], one, f"{lines[n]:g} nm", n in shown)
            for n, one in enumerate(values[stable].T)
        ]

    return [
        stability("lamp_max_min", "Stability on the lamp"),
        stability("diffuser_max_min", "Stability on the diffuser"),
        Panel(REFLECTIVITY_TITLE, "diffuser / lamp", by_line("reflectivity")),
        Panel(SHIFT_TITLE, "nm", by_line("shift_nm"), includes=(-0.02, 0.02)),
    ]


def corrections(finals: Sequence[FlightCorrection], drift: DriftLine) -> Chart:
    """Describe each flight's correction and the drift fit with its 2σ band, by channel."""
    span = np.linspace(drift.start, max(drift.time, drift.start + DAY_MS), 100).round()
    days = (span - drift.start) / DAY_MS
    panels = []
    for fit in drift.channels:
        line = 100 * (np.polyval(fit.coefficients[::-1], days) - 1)
        band = 200 * std_error_at(fit, days)
        series = [Series(span, line, "Fit", style="line", error=band)]
        measured = [one for one in finals if fit.channel <= len(one.factor.mean)]
        for used, look in ((True, ("Flight", "black", "circle")), (False, ("Left out", RED, "x"))):
            flights = [one for one in measured if (one.flight in drift.flights) == used]
            times = [one.factor.time for one in flights]
            means = [100 * (one.factor.mean[fit.channel - 1] - 1) for one in flights]
            spreads = [100 * one.factor.std_dev[fit.channel - 1] for one in flights]
            names = [one.flight for one in flights]
            series.append(Series(times, means, *look, error=spreads, notes=names, labelled=True))
        name = channel_name(fit.channel)
        panels.append(Panel(f"{name}, {fit.model}", CORRECTION_UNIT, series, switch=name))
    # The channels are compared by eye, so they have one scale.
    ends = np.concatenate(
        [
            np.add(one.y, sign * np.nan_to_num(np.asarray(one.error, float)))
            for panel in panels
            for one in panel.series
            for sign in (-1, 1)
        ]
    )
    scale = np.fmin.reduce(ends), np.fmax.reduce(ends)
    return [replace(panel, includes=scale) for panel in panels]


def self_calibration(results: Sequence[SelfCalibration]) -> Chart:
    """Describe the latest self-calibration against wavelength, and each channel's drift by year."""
    last, nm = results[-1], NOMINAL.wavelengths_nm
    anchor_error = np.mean(last.ssbuv_error[SHARED] / last.anchor_response[SHARED])
    error = np.hypot(last.drift_error, np.nan_to_num(anchor_error) * last.anchor_response)
    own, of_ssbuv = _correction(last.drift), _correction(last.ssbuv)
    spectrum = [
        Series(nm, own, "Self-calibration", style="joined", error=200 * error),
        Series(nm, of_ssbuv, "SSBUV", "black", "diamond", error=200 * last.ssbuv_error),
        Series(nm, _correction(last.lamp), "Lamp, already removed", ORANGE, style="line"),
    ]
    times = np.array([last.reference_time, *(one.time for one in results)])
    drift = np.array([np.zeros(CHANNELS), *(_correction(one.drift) for one in results)])
    missed = np.flatnonzero(np.diff(times) > _MISSED_YEAR_MS) + 1  # no line crosses these years
    times, drift = np.insert(times, missed, times[missed] - 1), np.insert(drift, missed, np.nan, 0)
    years = [replace(_of_channel(n, times, drift[:, n - 1]), style="joined") for n in _CHANNELS]
    span = f"{iso(last.reference_time)[:4]} to {iso(last.time)[:4]}"
    return [
        Panel(f"From {span}", CORRECTION_UNIT, spectrum, "nm", note=f"Anchored on {last.anchor}."),
        Panel("Self-calibration by year", CORRECTION_UNIT, years),
    ]


def _correction(drift: Floats) -> Floats:
    """Convert a drift of the logarithm of the albedo to the correction in percent."""
    return 100 * np.expm1(-drift)


def _of_channel(channel: int, times: ArrayLike, values: ArrayLike) -> Series:
    place = _STYLE_ORDER.index(channel)
    return numbered(place, times, values, channel_name(channel), channel in _SHOWN_CHANNELS)
