"""Lists the plots of an instrument that the report and the dashboard both show."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from matplotlib.figure import Figure

from sbuv.models.analysis.observations import FIELD_NAMES
from sbuv.schemas.conventions import iso
from sbuv.schemas.products import mapped_fields
from sbuv.streams.plots import (
    calibration_plots,
    daily_maps,
    ground_track,
    hole_plots,
    housekeeping_plots,
    joint_drift_plots,
    polar_maps,
    residual_plots,
)
from sbuv.streams.plots.charts import Chart
from sbuv.streams.plots.history import ELECTRONICS, HOUSEKEEPING_SCANS, History
from sbuv.streams.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Plot(Generic[T]):
    """A plot's name, title and caption, and the function that draws it."""

    name: str
    title: str
    caption: str
    edition: int
    """A number that increases when the plot's data change, so that a cached copy is replaced."""
    draw: Callable[[], T]


def charts(history: History, settings: Settings) -> list[Plot[Chart]]:
    """Return the interactive plots for which there are data. None is made until `draw`."""
    return [
        *_calibration(history, settings),
        *_residuals(history),
        *_housekeeping(history, settings),
        *_ozone_hole(history),
    ]


def maps(history: History) -> list[Plot[Figure]]:
    """Return the maps for which there are data, which are pictures. None is made until `draw`."""
    return [*_maps(history), *_daily(history), *_ground_track(history)]


def days(history: History) -> Plot[dict[str, Any]] | None:
    """Return the polar maps through which a page steps, if there are any."""
    if not history.caps:
        return None
    return Plot(
        "polar_days",
        "Polar ozone, day by day",
        "Total ozone poleward of 30°, with the 220 DU contour in red. Pale areas have no "
        f"observation near. Errors are 1σ. Up to {hole_plots.MOST_DAYS} recent days are kept.",
        history.additions["DailyMap"] + history.additions["OzoneHole"],
        lambda: hole_plots.days(history.caps, history.holes),
    )


def names(history: History, settings: Settings) -> set[str]:
    """Return the names of all the plots for which there are data."""
    return {one.name for one in charts(history, settings)} | {one.name for one in maps(history)}


def _calibration(history: History, settings: Settings) -> Iterator[Plot[Chart]]:
    added = history.additions
    if history.has(ELECTRONICS[:4]):
        yield Plot(
            "offsets",
            "Zero offsets",
            "The value in force after each update. Range 1 is held around the full moon.",
            added["Calibration"],
            lambda: calibration_plots.offsets(history),
        )
    if history.has(ELECTRONICS[4:]):
        yield Plot(
            "ratios",
            "Interrange ratios",
            "The values in force, and the latest X23 samples by channel, count rate and view.",
            added["Calibration"] + added["RatioTable"],
            lambda: calibration_plots.ratios(history),
        )
    if history.solar:
        yield Plot(
            "solar",
            "Solar irradiance",
            "The measured irradiance in force after each solar scan, as a change from the first. "
            "It also follows the instrument's gain.",
            added["Calibration"],
            lambda: calibration_plots.solar(history),
        )
    if history.lamp:
        yield Plot(
            "lamp",
            "Lamp, diffuser and wavelength",
            "Stability is shown for the least stable of the mercury lines that are tested. "
            "An unstable sequence never changes the calibration.",
            added["LampCheck"],
            lambda: calibration_plots.lamp(history.checks(), settings.calibration.lamp),
        )
    if (joint := history.joint_drift) and joint.residuals:
        widened = f" Sources disagree, so the band is {joint.widening:.1f} times as wide."
        yield Plot(
            "joint_drift",
            "Joint drift fit",
            "The correction from the fit to all channels and instruments, with its 2σ band. Each "
            "point is one observation, with its 2σ bar. A source that leaves the band disagrees "
            f"with the others.{widened * (joint.widening > 1)}",
            added["JointDrift"],
            lambda: joint_drift_plots.fit_and_evidence(joint, list(history.finals.values())),
        )
    if (drift := history.drift) and drift.channels:
        yield Plot(
            "drift",
            "SSBUV's flights and the papers' line",
            "Each point is the correction that a flight gives, and its bar is the standard "
            "deviation of its ratios. The line is the latest fit, and its 2σ band includes "
            "SSBUV's bias. A red cross is a flight that is left out of the fit.",
            added["Drift"] + added["Correction"],
            lambda: calibration_plots.corrections(list(history.finals.values()), drift),
        )
    if history.selfcal:
        yield Plot(
            "selfcal",
            "Self-calibration",
            "The correction of the drift that the onboard calibration has missed, from "
            "ascent/descent and pair justification, beside SSBUV's and the lamp's estimates. "
            "Bars are 2σ, and include the anchor's error if the anchor is SSBUV.",
            added["SelfCalibration"],
            lambda: calibration_plots.self_calibration(
                [history.selfcal[n] for n in sorted(history.selfcal)]
            ),
        )


def _residuals(history: History) -> Iterator[Plot[Chart]]:
    if history.residuals:
        yield Plot(
            "residuals",
            "Residuals of the retrieval",
            "Measured less modelled albedo, as daily means from 30° S to 30° N. A bad channel "
            "moves alone, a step moves all within a day, and aerosol raises channels 6 and 7.",
            history.additions["ZonalMeans"],
            lambda: residual_plots.residuals(history.residuals),
        )
        yield Plot(
            "events",
            "Aerosol and sulphur dioxide",
            "Daily zonal means of what the albedos suggest, beyond any aerosol record. The index's "
            "level depends on the calibration, so look for a rise. Both it and the residuals "
            "jump at a new drift correction.",
            history.additions["ZonalMeans"],
            lambda: residual_plots.events(history.residuals),
        )


def _housekeeping(history: History, settings: Settings) -> Iterator[Plot[Chart]]:
    edition, scans = history.additions["Housekeeping"], history.plotted_housekeeping()
    latest = min(len(scans), HOUSEKEEPING_SCANS)
    earlier = ", and those about earlier alerts" * (len(scans) > latest)
    if any(one.monitors for one in scans):
        yield Plot(
            "housekeeping",
            "Housekeeping",
            f"From telemetry, for the latest {latest:,} scans{earlier}. "
            "Below a dashed line the chopper counts as dead.",
            edition,
            lambda: housekeeping_plots.monitors(scans, settings.calibration.screening),
        )
    if gratings := history.gratings:
        yield Plot(
            "grating",
            "Grating positions",
            "The position at which each channel was read. Each should stay on a level of its own. "
            "A channel that is off its proper position is not used.",
            edition,
            lambda: housekeeping_plots.gratings(*gratings),
        )
    if any(one.ecal for one in scans):
        yield Plot(
            "ecal",
            "Electronic calibration",
            "Each ECAL count minus its median, which is under the panel. Step D has no signal. "
            "Range 1 saturates in step A and wraps in step C, so those two raise no alert.",
            edition,
            lambda: housekeeping_plots.ecal(scans),
        )


def _ozone_hole(history: History) -> Iterator[Plot[Chart]]:
    if any(one.minimum is not None for one in history.holes.values()):
        yield Plot(
            "ozone_hole",
            "Ozone hole",
            "From each daily map, poleward of 40°, with bars of 2σ. They are wide in the polar "
            "night, where the map only continues the last latitude that was observed.",
            history.additions["OzoneHole"],
            lambda: hole_plots.chart(history.holes),
        )


def _maps(history: History) -> Iterator[Plot[Figure]]:
    window = [history.window[side] for side in sorted(history.window)]
    if not window:
        return
    edition = history.additions["Analysis"]
    present = {field.name for one in window for field in mapped_fields(one)}
    caption = (
        f"The latest analysis: 48 hours from {iso(window[0].time)}. "
        "Grey areas are not supported by observations. Dotted circles are at 30° and 60°."
    )
    if "total_ozone" in present:
        yield Plot(
            "total_ozone", "Total ozone", caption, edition, lambda: polar_maps.total_ozone(window)
        )
        yield Plot(
            "total_ozone_oi",
            "Total ozone by optimal interpolation",
            "The mean of the same 48 hours, allowing for the motion of the ozone. "
            "Its error is smallest along the orbits.",
            edition,
            lambda: polar_maps.optimal_total_ozone(window),
        )
    if levels := [level for level in FIELD_NAMES[1:] if level in present]:
        yield Plot(
            "mmr",
            "Mixing ratios",
            caption,
            edition,
            lambda: polar_maps.mixing_ratios(window, levels),
        )


def _ground_track(history: History) -> Iterator[Plot[Figure]]:
    if (track := history.track) is not None and track.size:
        span = f"{iso(int(track[0, 0]))[:16]} to {iso(int(track[0, -1]))[:16]}".replace("T", " ")
        caption = f"The {track.shape[1]:,} scans of the last day with data, from {span}."
        yield Plot("track", "Ground track", caption, 0, partial(ground_track.figure_of, track))


def _daily(history: History) -> Iterator[Plot[Figure]]:
    if not (day := history.daily_map()):
        return
    edition = history.additions["DailyMap"]
    caption = (
        f"{iso(day.time)[:10]}, with each place at its own local noon. "
        "Grey areas are the polar night, and gaps in that date's observations."
    )
    if total := next((one for one in day.fields if one.name == "total_ozone"), None):
        draw = partial(daily_maps.total_ozone, day, total)
        yield Plot(
            "daily", "Daily total ozone", f"{caption} Any red line is at 220 DU.", edition, draw
        )
    if levels := [one for one in day.fields if one.name in FIELD_NAMES[1:]]:
        draw = partial(daily_maps.mixing_ratios, day, levels)
        yield Plot("daily_mmr", "Daily mixing ratios", caption, edition, draw)
