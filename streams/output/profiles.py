"""Gives published ozone its layers, prior and kernels, which are too large for the topics.

Each scan's albedos are retrieved again, without the channels that its residuals show were left out.
The layers are used only if they give the total that was published.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sbuv.models import batches
from sbuv.models.duplicates import time_and_place
from sbuv.models.ozone import Retrieval, RetrievalSettings, standard_layers
from sbuv.models.ozone.standard_layers import LAYERS, StandardLayers
from sbuv.models.stages import ozone_watch
from sbuv.schemas.arrays import Ints
from sbuv.schemas.granules import G, Granule, join
from sbuv.schemas.products import Albedos, Residuals
from sbuv.streams import notes
from sbuv.streams.output.scenes import OzoneWithScenes

_BATCH = 200
_SAME_TOTAL_DU = 0.3  # the iteration stops within about this of its limit


def in_batches(
    ozone: OzoneWithScenes,
    albedos: Sequence[Albedos],
    residuals: Sequence[Residuals],
    settings: RetrievalSettings,
) -> Iterator[tuple[OzoneWithScenes, StandardLayers]]:
    """Yield some scans at a time, with their layers. These are NaN for a scan that has none."""
    differing = 0
    for first in range(0, len(ozone), _BATCH):
        scans = ozone.take(slice(first, first + _BATCH))
        layers = _missing(len(scans))
        for given in filter(None, (_among(one, scans) for one in albedos)):
            found = standard_layers.of(_retrieved(given, residuals, settings))
            rows = _places(given, scans)
            same = np.abs(found.ozone.sum(axis=1) - scans.total_ozone[rows]) <= _SAME_TOTAL_DU
            differing += int((~same & np.isfinite(scans.cloud_fraction[rows])).sum())
            for name, values in vars(batches.subset(found, same)).items():
                getattr(layers, name)[rows[same]] = values
        yield scans, layers
    if differing:
        notes.note(
            f"{differing:,} scans of {ozone.instrument} have no layers in BUFR, because these "
            "settings do not give their published ozone; use the workers' retrieval settings"
        )


def _missing(scans: int) -> StandardLayers:
    shapes = (LAYERS + 1,), (LAYERS,), (LAYERS,), (LAYERS, LAYERS)
    layers = StandardLayers(*(np.full((scans, *shape), np.nan) for shape in shapes))
    layers.edges_hpa[:] = standard_layers.EDGES_HPA
    return layers


def _retrieved(
    albedos: Albedos, residuals: Sequence[Residuals], settings: RetrievalSettings
) -> Retrieval:
    corrected = albedos.corrected.copy()
    if own := list(filter(None, (_among(one, albedos) for one in residuals))):
        used = join(own)
        rows = _places(used, albedos)
        corrected[rows] = np.where(np.isnan(used.residual), np.nan, corrected[rows])
    return ozone_watch.retrieved(replace(albedos, corrected=corrected), (), settings)


def _among(granule: G, others: Granule) -> G:
    """Return the scans of a granule that another also has."""
    return granule.take(np.isin(time_and_place(granule), time_and_place(others)))


def _places(some: Granule, every: Granule) -> Ints:
    keys = time_and_place(every)
    order = np.argsort(keys)
    return order[np.searchsorted(keys, time_and_place(some), sorter=order)]
