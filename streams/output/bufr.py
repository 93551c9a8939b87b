"""Writes ozone in WMO's BUFR sequence 3 10 019, as compressed messages of edition 4."""

from collections.abc import Iterator
from pathlib import Path

import eccodes
import numpy as np

from sbuv.models import flags
from sbuv.models.ozone.standard_layers import LAYERS, StandardLayers
from sbuv.schemas.arrays import Floats
from sbuv.schemas.conventions import BAD_QUALITY, MMR_LEVELS_HPA, OZONE_OVER_AIR, to_datetime
from sbuv.streams.output.scenes import OzoneWithScenes
from sbuv.streams.readers.bufr import OMPS_SATELLITES, SATELLITES

_KERNEL_LAYERS = 20
_TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
_SBUV_2, _OMPS_NADIR = 624, 947  # WMO's common code table C-8
_MISSING_CENTRE, _SATELLITE_SOUNDINGS, _UNDEFINED = 65535, 3, 255
_FIRST_GUESS, _START_OF_SCAN, _END_OF_SCAN = 27, 28, 29  # code table 0 08 021
_SURFACE, _CLOUD_TOP = 0, 2  # 0 08 003
_TOTAL_CODES = {"low_sun": 2, BAD_QUALITY: 7, "not_converged": 6}  # 0 33 070; the last that applies
_PROFILE_CODES = {"low_sun": 1, "aerosol": 8, BAD_QUALITY: 4, "not_converged": 6}  # 0 33 071


def write(batches: Iterator[tuple[OzoneWithScenes, StandardLayers]], path: Path) -> None:
    """Write a message for each batch of one instrument's scans."""
    with path.open("wb") as file:
        for ozone, layers in batches:
            file.write(_message(ozone, layers))


def _message(ozone: OzoneWithScenes, layers: StandardLayers) -> bytes:
    handle, first = eccodes.codes_bufr_new_from_samples("BUFR4"), to_datetime(int(ozone.time[0]))
    try:
        for key, value in {
            "bufrHeaderCentre": _MISSING_CENTRE,
            "dataCategory": _SATELLITE_SOUNDINGS,
            "internationalDataSubCategory": _UNDEFINED,
            "dataSubCategory": 0,
            "localTablesVersionNumber": 0,
            **{f"typical{part.title()}": getattr(first, part) for part in _TIME_PARTS},
            "numberOfSubsets": len(ozone),
            "compressedData": 1,
            "unexpandedDescriptors": 310019,
        }.items():
            eccodes.codes_set(handle, key, value)
        for key, table in _elements(ozone, layers).items():
            for rank, column in enumerate(np.array(table, float).reshape(len(ozone), -1).T, 1):
                if np.isfinite(column).any():
                    values = np.where(np.isfinite(column), column, eccodes.CODES_MISSING_DOUBLE)
                    eccodes.codes_set_double_array(handle, f"#{rank}#{key}", values)
        eccodes.codes_set(handle, "pack", 1)
        return bytes(eccodes.codes_get_message(handle))
    finally:
        eccodes.codes_release(handle)


def _elements(ozone: OzoneWithScenes, layers: StandardLayers) -> dict[str, Floats]:
    """Return each element's values, with a row for each scan and a column for each occurrence."""

    def each(*values: float) -> Floats:
        return np.tile(values, (len(ozone), 1))

    none, times = np.nan, [to_datetime(time) for time in ozone.time.tolist()]
    names = {name: code for code, name in (SATELLITES | OMPS_SATELLITES).items()}
    satellite = names.get(ozone.instrument, none)
    kind = (
        _SBUV_2
        if satellite in SATELLITES
        else _OMPS_NADIR
        if satellite in OMPS_SATELLITES
        else none
    )
    edges = np.stack([layers.edges_hpa[:, :-1], layers.edges_hpa[:, 1:]], 2).reshape(len(ozone), -1)
    pressures = np.column_stack([ozone.cloud_pressure, edges, each(*MMR_LEVELS_HPA)])
    kernel = layers.kernel[:, :, :_KERNEL_LAYERS]
    return {
        "satelliteIdentifier": each(satellite),
        "satelliteInstruments": each(kind),
        **{part: np.array([getattr(one, part) for one in times]) for part in _TIME_PARTS},
        "latitude": ozone.latitude,
        "longitude": ozone.longitude,
        "solarZenithAngle": ozone.solar_zenith,
        "timeSignificance": each(
            _START_OF_SCAN, _END_OF_SCAN, none, *[_FIRST_GUESS, none] * LAYERS
        ),
        "verticalSignificanceSatelliteObservations": each(_SURFACE, none, _CLOUD_TOP, none),
        "nonCoordinatePressure": _within(100 * ozone.surface_pressure, 0, 160_000),
        "totalOzone": _within(ozone.total_ozone, 0, 1300),
        "totalOzoneQuality": _quality(ozone, _TOTAL_CODES),
        "cloudAmountInSegment": _within(100 * ozone.cloud_fraction, 0, 100),
        "pressure": _within(100 * pressures, 0, 160_000),
        "ozoneP": _within(np.stack([layers.prior, layers.ozone], 2), 0, 1300),
        "matrixSignificance": each(*[0, none] * LAYERS),  # a row of an averaging kernel
        "linearCoefficient": _within(kernel, -5, 11.7),
        "atmosphericChemical": each(0, none),  # ozone
        "decimalScaleOfFollowingSignificands": each(*[-6, none] * len(MMR_LEVELS_HPA)),
        "significandOfVolumetricMixingRatio": _within(ozone.mmr / OZONE_OVER_AIR, 0, 1000),
        "profileOzoneQuality": _quality(ozone, _PROFILE_CODES),
    }


def _within(values: Floats, low: float, high: float) -> Floats:
    """Return NaN for what its element has too few bits to hold."""
    return np.where((low <= values) & (values <= high), values, np.nan)


def _quality(ozone: OzoneWithScenes, codes: dict[str, int]) -> Floats:
    quality = np.zeros(len(ozone))
    for flag, code in codes.items():
        quality[flags.has(ozone.flags, flag)] = code
    return quality
