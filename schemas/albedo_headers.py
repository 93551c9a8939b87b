"""The Kafka headers in which albedos bring their cloud pressures, bandpass and aerosol.

They are not fields of `Albedos`, because a consumer that has only the released schema must still
be able to read every message on the albedos topic.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL, ChannelSet, bandpass_problem
from sbuv.schemas.origins import Headers
from sbuv.schemas.products import Albedos

R = TypeVar("R")

CLOUD_PRESSURE, BANDPASS, AEROSOL = NAMES = "sbuv-cloud-pressure", "sbuv-bandpass", "sbuv-aerosol"

_AEROSOL_FIELDS = "aerosol_optical_depth", "aerosol_pressure"


@dataclass(frozen=True, kw_only=True)
class AlbedosWithHeaders(Albedos):
    """Albedos with what the headers of their message say."""

    cloud_pressure: Floats | None = None
    """In hPa, for each scan. It is NaN where a scan has none."""
    bandpass_nm: float = NOMINAL.bandpass_nm
    aerosol_optical_depth: Floats | None = None
    aerosol_pressure: Floats | None = None

    def channel_set(self) -> ChannelSet:
        return ChannelSet.of(self.wavelengths_nm, self.bandpass_nm)


def extended(albedos: Albedos, bandpass_nm: float, cloud_pressure: Floats | None = None) -> Albedos:
    """Return the albedos with these values, or unchanged if neither says anything."""
    if cloud_pressure is None and bandpass_nm == NOMINAL.bandpass_nm:
        return albedos
    more: dict[str, Any] = {"cloud_pressure": cloud_pressure, "bandpass_nm": bandpass_nm}
    return AlbedosWithHeaders(**vars(albedos) | more)


def with_aerosol(albedos: Albedos, layer: Floats) -> Albedos:
    """Return the albedos with each scan's optical depth and peak pressure, unless all are NaN."""
    if np.isnan(layer[:, 0]).all():
        return albedos
    more: dict[str, Any] = dict(zip(_AEROSOL_FIELDS, layer.T, strict=True))
    return AlbedosWithHeaders(**vars(albedos) | more)


def aerosol_of(albedos: Albedos) -> Floats:
    """Return each scan's optical depth and peak pressure, shape (scans, 2), or NaN for none."""
    if isinstance(albedos, AlbedosWithHeaders):
        return np.column_stack([albedos.column(name) for name in _AEROSOL_FIELDS])
    return np.full((len(albedos), 2), np.nan)


def cloud_pressures(albedos: Albedos) -> Floats:
    """Return each scan's cloud pressure in hPa, or NaN where it has none."""
    given = albedos.cloud_pressure if isinstance(albedos, AlbedosWithHeaders) else None
    return np.full(len(albedos), np.nan) if given is None else given


def headers_of(record: object) -> list[tuple[str, bytes]]:
    """Return the headers that a record needs. Numbers are text, separated by spaces."""
    if not isinstance(record, AlbedosWithHeaders):
        return []
    headers = []
    if not np.isnan(pressures := cloud_pressures(record)).all():
        headers.append((CLOUD_PRESSURE, " ".join(map(repr, pressures.tolist())).encode()))
    if record.bandpass_nm != NOMINAL.bandpass_nm:
        headers.append((BANDPASS, repr(record.bandpass_nm).encode()))
    if not np.isnan(layer := aerosol_of(record)).all():
        headers.append((AEROSOL, " ".join(map(repr, layer.ravel().tolist())).encode()))
    return headers


def from_headers(albedos: Albedos, headers: Headers | None) -> Albedos:
    """Return the albedos with what their message's headers say. Raise `ValueError` if it is bad."""
    given, bandpass_nm = dict(headers or ()), NOMINAL.bandpass_nm
    if (text := given.get(AEROSOL)) is not None:
        layer = _numbers(text, 2 * len(albedos), f"{AEROSOL} needs two numbers for each scan")
        albedos = with_aerosol(albedos, layer.reshape(-1, 2))
    if (text := given.get(BANDPASS)) is not None:
        bandpass_nm = float(_numbers(text, 1, f"{BANDPASS} needs one number")[0])
        if problem := bandpass_problem(bandpass_nm):
            raise ValueError(f"the header {BANDPASS}: {problem}")
    if (text := given.get(CLOUD_PRESSURE)) is None:
        return extended(albedos, bandpass_nm)
    pressures = _numbers(text, len(albedos), f"{CLOUD_PRESSURE} needs one number for each scan")
    return extended(albedos, bandpass_nm, None if np.isnan(pressures).all() else pressures)


def attached(record: R, headers: Headers | None) -> R | Albedos:
    """Return any record as it is, but albedos with what their headers say, if that is usable."""
    if isinstance(record, Albedos):
        with suppress(ValueError):  # the workers publish a rejection for it
            return from_headers(record, headers)
    return record


def _numbers(text: bytes, count: int, rule: str) -> Floats:
    try:
        return np.array(list(map(float, text.split()))).reshape(count)
    except ValueError:
        raise ValueError(f"the header {rule}") from None
