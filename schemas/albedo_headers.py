"""The Kafka headers in which albedos bring their cloud pressures and their bandpass.

They are not fields of `Albedos`, because a consumer that has only the released schema must still
be able to read every message on the albedos topic.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sbuv.schemas.arrays import Floats
from sbuv.schemas.channels import NOMINAL, ChannelSet, bandpass_problem
from sbuv.schemas.origins import Headers
from sbuv.schemas.products import Albedos

CLOUD_PRESSURE, BANDPASS = NAMES = "sbuv-cloud-pressure", "sbuv-bandpass"


@dataclass(frozen=True, kw_only=True)
class AlbedosWithHeaders(Albedos):
    """Albedos with what the headers of their message say."""

    cloud_pressure: Floats | None = None
    """In hPa, for each scan. It is NaN where a scan has none."""
    bandpass_nm: float = NOMINAL.bandpass_nm

    def channel_set(self) -> ChannelSet:
        return ChannelSet.of(self.wavelengths_nm, self.bandpass_nm)


def extended(albedos: Albedos, bandpass_nm: float, cloud_pressure: Floats | None = None) -> Albedos:
    """Return the albedos with these values, or unchanged if neither says anything."""
    if cloud_pressure is None and bandpass_nm == NOMINAL.bandpass_nm:
        return albedos
    more: dict[str, Any] = {"cloud_pressure": cloud_pressure, "bandpass_nm": bandpass_nm}
    return AlbedosWithHeaders(**vars(albedos) | more)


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
    return headers


def from_headers(albedos: Albedos, headers: Headers | None) -> Albedos:
    """Return the albedos with what their message's headers say. Raise `ValueError` if it is bad."""
    given, bandpass_nm = dict(headers or ()), NOMINAL.bandpass_nm
    if (text := given.get(BANDPASS)) is not None:
        bandpass_nm = float(_numbers(text, 1, f"{BANDPASS} needs one number")[0])
        if problem := bandpass_problem(bandpass_nm):
            raise ValueError(f"the header {BANDPASS}: {problem}")
    if (text := given.get(CLOUD_PRESSURE)) is None:
        return extended(albedos, bandpass_nm)
    pressures = _numbers(text, len(albedos), f"{CLOUD_PRESSURE} needs one number for each scan")
    return extended(albedos, bandpass_nm, None if np.isnan(pressures).all() else pressures)


def _numbers(text: bytes, count: int, rule: str) -> Floats:
    try:
        return np.array(list(map(float, text.split()))).reshape(count)
    except ValueError:
        raise ValueError(f"the header {rule}") from None
