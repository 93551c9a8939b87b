"""The charts of the retrieval's residuals, and of its indices of aerosol and SO₂."""

from collections.abc import Mapping

import numpy as np

from sbuv.models.stages.zonal_means import PLUME, RESIDUALS
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import CHANNELS, DAY_MS, column_names
from sbuv.schemas.products import ZonalMeans
from sbuv.streams.plots.charts import Chart, Panel, Series, channel_name, numbered

BANDS = {"30° S to 30° N": (-30, 30), "30° N to 60° N": (30, 60), "30° S to 60° S": (-60, -30)}
AEROSOL_TITLE, SULPHUR_TITLE = "Aerosol index", "Scans that show SO₂"
SHARE_TITLE = "Scans that have the channel, and ozone"

_NAMES = [name for field in (*RESIDUALS, PLUME) for name in column_names(field)]
_COLUMNS = (*_NAMES, *(f"share_{n}" for n in range(1, CHANNELS + 1)))
_SHOWN_CHANNELS = (2, 5, 7, 9, 12)


def by_band(means: ZonalMeans) -> Floats | None:
    """Return what the charts need of a day, shape (bands, columns), if it has residuals."""
    if not {*_NAMES} <= {*means.quantities} or not len(means.latitude):
        return None
    columns = [means.quantities.index(name) for name in _NAMES]
    values, scans = means.mean[:, columns], means.scans[:, columns]
    inside = np.array(
        [(low < means.latitude) & (means.latitude < high) for low, high in BANDS.values()]
    )
    counts, every = 1.0 * inside @ scans, 1.0 * inside @ means.scans[:, :1]
    mean = inside @ np.nan_to_num(values * scans) / np.where(counts > 0, counts, np.nan)
    share = 100 * counts[:, :CHANNELS] / np.where(every > 0, every, np.nan)
    return np.column_stack([mean, share]).astype(np.float32)


def residuals(days: Mapping[int, Floats]) -> Chart:
    """Describe each channel's daily mean residuals in the tropics, and how often it was used."""

    def panel(title: str, unit: str, field: str, includes: tuple[float, ...] = ()) -> Panel:
        series = [
            numbered(
                n - 1, *_series(days, 0, f"{field}_{n}"), channel_name(n), n in _SHOWN_CHANNELS
            )
            for n in range(1, CHANNELS + 1)
        ]
        return Panel(title, unit, series, includes=includes)

    return [
        panel("Residual of the fit", "%", "residual"),
        panel("Residual of the expected profile", "%", "prior_residual"),
        panel(SHARE_TITLE, "%", "share", (0, 100)),
    ]


def events(days: Mapping[int, Floats]) -> Chart:
    """Describe the daily indices of aerosol and SO₂, by band of latitude."""

    def bands(column: str) -> list[Series]:
        return [numbered(n, *_series(days, n, column), name) for n, name in enumerate(BANDS)]

    return [
        Panel(AEROSOL_TITLE, "optical depth", bands("aerosol_index")[:1], includes=(0, 0.1)),
        Panel(SULPHUR_TITLE, "%", bands(PLUME), includes=(0, 5)),
    ]


def _series(days: Mapping[int, Floats], band: int, column: str) -> tuple[Floats, Floats]:
    place = _COLUMNS.index(column)
    values = np.array([days[day][band, place] for day in sorted(days)], float)
    return (np.array(sorted(days)) + DAY_MS // 2)[np.isfinite(values)], values[np.isfinite(values)]
