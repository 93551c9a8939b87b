"""Reads an aerosol record: the stratosphere's optical depth by time and latitude."""

import re
from collections.abc import Iterator

import numpy as np

from sbuv.models.ozone import aerosol
from sbuv.schemas import checks
from sbuv.schemas.aerosol import REFERENCE_NM, AerosolRecord
from sbuv.streams.readers import series
from sbuv.streams.readers.items import Found, Item
from sbuv.streams.readers.source import InputFile

_HEADING = re.compile(r"aerosol[\W_]{0,3}optical[\W_]{0,3}depth", re.IGNORECASE)
_LATITUDE = re.compile(r"\blat", re.IGNORECASE)
_DEPTH = re.compile(r"aerosol_?optical_?depth(?:_?\(?(?:at_)?(\d+)_?(?:nm)?\)?)?")
_PRESSURE = re.compile(r"aerosol_?pressure(_?[(\[]?(hpa|mbar|mb)[)\]]?)?")


def is_heading(line: str) -> bool:
    """Return whether a line names an optical depth and a latitude. Without one it is a series."""
    return bool(_HEADING.search(line) and _LATITUDE.search(line))


def read(file: InputFile) -> Iterator[Item]:
    """Yield the rows that have a depth, converted to 305 nm, and a rejection for each other."""
    table = series.read(file)
    if not len(table.time):
        yield from table.rejections
        return
    depths = {
        found[0]: float(found[1] or REFERENCE_NM)
        for found in map(_DEPTH.fullmatch, table.columns)
        if found
    }
    if not depths or "latitude" not in table.columns:
        raise file.fault(
            "an aerosol record needs the columns time, latitude and aerosol_optical_depth, which "
            "may end in a wavelength, as in aerosol_optical_depth_550"
        )
    name = min(depths, key=lambda name: abs(depths[name] - REFERENCE_NM))
    try:
        extinction = aerosol.extinction(depths[name])
    except ValueError as error:
        raise file.fault(f"the column {name}: {error}") from None
    pressure = [one for one in table.columns if _PRESSURE.fullmatch(one)][:1]
    for other in table.columns:
        if other.startswith("aerosol") and other not in (name, *pressure):
            file.note(f"the column {other!r} is ignored")
    table = table.usable_in(["latitude", name, *pressure])
    yield from table.rejections
    record = AerosolRecord(
        table.time,
        table.columns["latitude"].numbers,
        table.columns[name].numbers / extinction,
        table.columns[pressure[0]].numbers if pressure else np.full(len(table.time), np.nan),
    )
    if gaps := int((missing := np.isnan(record.aerosol_optical_depth)).sum()):
        file.note(f"rows without an optical depth are left out: {gaps}")
    record, lines = record.take(~missing), table.line[~missing]
    reasons = checks.bad_scans(record)
    for index, reason in sorted(reasons.items()):
        time, line = int(record.time[index]), int(lines[index])
        yield checks.rejection("", time, file.source, line, reason, b"")
    if len(keep := np.setdiff1d(np.arange(len(record)), list(reasons))):
        yield Found(record.take(keep), lines[keep].tolist())
