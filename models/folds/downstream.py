"""The two agents after the calibration. Each does its own work, and keeps zonal means beside it."""

from dataclasses import dataclass, field

from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.folds import retrieval, windows, zonal_means
from sbuv.models.folds.zonal_means import Days
from sbuv.models.monitoring.settings import AlertSettings
from sbuv.models.ozone import RetrievalSettings
from sbuv.schemas.products import Albedos, Ozone, Product


@dataclass(frozen=True)
class AlbedoState:
    zonal: dict[str, Days] = field(default_factory=dict)
    """By instrument."""


@dataclass(frozen=True)
class OzoneState:
    series: dict[str, windows.Series] = field(default_factory=dict)
    zonal: dict[str, Days] = field(default_factory=dict)


def retrieve(
    state: AlbedoState, albedos: Albedos, settings: RetrievalSettings
) -> tuple[AlbedoState, list[Product]]:
    days, means = zonal_means.step(state.zonal.get(albedos.instrument, Days()), albedos)
    outputs: list[Product] = [*retrieval.step(albedos, settings), *means]
    return AlbedoState(state.zonal | {albedos.instrument: days}), outputs


def analyse(
    state: OzoneState, ozone: Ozone, settings: AnalysisSettings, limits: AlertSettings
) -> tuple[OzoneState, list[Product]]:
    maps, outputs = windows.step(windows.WindowState(state.series), ozone, settings, limits)
    days, means = zonal_means.step(state.zonal.get(ozone.instrument, Days()), ozone)
    return OzoneState(maps.series, state.zonal | {ozone.instrument: days}), [*outputs, *means]
