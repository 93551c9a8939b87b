"""Says which plot shows each kind of alert, and writes the link that opens it at the alert."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from urllib.parse import urlencode

from sbuv.models.alerts.kinds import AlertKind
from sbuv.schemas.conventions import DAY_MS, HOUR_MS, OFFSET_NAMES
from sbuv.schemas.operations import AlertStatus
from sbuv.schemas.products import Housekeeping
from sbuv.streams.plots.calibration_plots import REFLECTIVITY_TITLE, SHIFT_TITLE
from sbuv.streams.plots.charts import COUNTER_TITLES, channel_name
from sbuv.streams.plots.history import History
from sbuv.streams.plots.housekeeping_plots import CHOPPER_TITLE
from sbuv.streams.plots.residual_plots import AEROSOL_TITLE, SHARE_TITLE, SULPHUR_TITLE


@dataclass(frozen=True)
class Target:
    """Where a kind of alert is seen."""

    plots: tuple[str, ...]
    """Names from the catalogue. The link opens the first of them that has data."""
    margin_ms: int
    """The time that is shown on each side of the alert. With 0, the time axis is left alone."""
    panels: Mapping[str, str] = field(default_factory=dict)
    """The title of the panel to go to, by the alert's subject."""
    names_channel: bool = False
    """Whether to switch on the channel in the alert's message, which no other field gives."""


_OFFSETS = {f"offset_{n}": title for n, title in zip(OFFSET_NAMES, COUNTER_TITLES, strict=True)}
_RATIOS = {"x12": "X12", "x23": "X23"}
_YEAR_MS, _PASS_MS = 366 * DAY_MS, HOUR_MS // 2
_OF_TELEMETRY = ("housekeeping", "grating", "ecal")

TARGETS = {
    AlertKind.DATA_GAP: Target(("offsets", "ratios", "housekeeping"), DAY_MS),
    AlertKind.ZERO_OFFSET_SHIFT: Target(("offsets",), 12 * HOUR_MS, _OFFSETS),
    AlertKind.INTERRANGE_SHIFT: Target(("ratios",), 12 * HOUR_MS, _RATIOS),
    AlertKind.INTERRANGE_STARVED: Target(("ratios", "offsets"), 2 * DAY_MS, _RATIOS),
    AlertKind.SOLAR_STALE: Target(("solar", "offsets"), 7 * DAY_MS),
    AlertKind.LAMP_UNSTABLE: Target(("lamp",), 30 * DAY_MS),
    AlertKind.DIFFUSER_CHANGE: Target(("lamp",), 60 * DAY_MS, {"": REFLECTIVITY_TITLE}),
    AlertKind.WAVELENGTH_SHIFT: Target(("lamp",), 60 * DAY_MS, {"": SHIFT_TITLE}),
    AlertKind.FLIGHT_OUTLIER: Target(("drift",), _YEAR_MS),
    AlertKind.DRIFT_EXCESS: Target(("drift",), _YEAR_MS, names_channel=True),
    AlertKind.DRIFT_DISAGREEMENT: Target(("joint_drift",), _YEAR_MS),
    AlertKind.ALBEDO_STEP: Target(("joint_drift",), _YEAR_MS // 2),
    AlertKind.SELFCAL_DISAGREEMENT: Target(("selfcal",), 2 * _YEAR_MS, names_channel=True),
    AlertKind.CHANNEL_FAULT: Target(("residuals",), 15 * DAY_MS, names_channel=True),
    AlertKind.OZONE_YIELD: Target(("residuals",), 15 * DAY_MS, {"": SHARE_TITLE}),
    AlertKind.AEROSOL: Target(("events",), _YEAR_MS, {"": AEROSOL_TITLE}),
    AlertKind.SULPHUR_DIOXIDE: Target(("events",), 15 * DAY_MS, {"": SULPHUR_TITLE}),
    AlertKind.ANALYSIS_MISFIT: Target(("total_ozone", "mmr"), 0),
    AlertKind.GRATING_ERROR: Target(("grating", "housekeeping"), _PASS_MS),
    AlertKind.CHOPPER_FAULT: Target(("housekeeping",), _PASS_MS, {"": CHOPPER_TITLE}),
    AlertKind.ECAL_SHIFT: Target(("ecal",), _PASS_MS),
}
_BY_LABEL = {kind.label: target for kind, target in TARGETS.items()}


def to_plot(instrument: str, plot: str) -> str:
    """Return the part after `#` of a link that goes to a plot and changes nothing else."""
    return urlencode({"instrument": instrument, "plot": plot})


def fragment(alert: AlertStatus, history: History, available: Collection[str]) -> str | None:
    """Return the part of an alert's link after `#`, which `static/links.js` follows.

    `available` names the instrument's plots. There is no link if the alert's plots have no data,
    or if its kind comes from a later release.
    """
    if not (target := _BY_LABEL.get(alert.kind)):
        return None
    # The subject of a misfit ends in the name of its map.
    plots = sorted(target.plots, key=lambda name: not alert.subject.endswith(f" {name}"))
    if not (plot := next((name for name in plots if name in available), None)):
        return None
    fields: dict[str, str | int] = {"instrument": alert.instrument, "plot": plot}
    fields["alert"] = alert.alert
    if target.margin_ms:
        time = alert.since
        times = [time]
        # A flight can be found to be an outlier years after it flew.
        if alert.kind == AlertKind.FLIGHT_OUTLIER.label and alert.subject in history.finals:
            times.append(history.finals[alert.subject].factor.time)
        # The scans of an old alert may no longer be kept. The link then shows those that are.
        scans = history.plotted_housekeeping() if plot in _OF_TELEMETRY else []
        if scans and time + target.margin_ms < scans[0].time:
            times.append(scans[-1].time)
        start, end = min(times) - target.margin_ms, max(times) + target.margin_ms
        fields |= {"start": start, "end": end, "at": time}
    if plot == target.plots[0] and alert.subject in target.panels:
        fields["panel"] = target.panels[alert.subject]
    if target.names_channel and (named := re.search(r"\b[Cc]hannel (\d\d?)\b", alert.message)):
        fields["on"] = channel_name(int(named[1]))
    return urlencode(fields)


def scans_about(
    alerts: Sequence[AlertStatus], scans: Sequence[Housekeeping]
) -> dict[int, Housekeeping]:
    """Return the scans that the links of hardware alerts show. `scans` must be in time order."""
    found: dict[int, Housekeeping] = {}
    for alert in alerts:
        if (target := _BY_LABEL.get(alert.kind)) and target.plots[0] in _OF_TELEMETRY:
            first = bisect_left(scans, alert.since - target.margin_ms, key=attrgetter("time"))
            end = bisect_right(scans, alert.since + target.margin_ms, key=attrgetter("time"))
            found |= {one.time: one for one in scans[first:end]}
    return found
