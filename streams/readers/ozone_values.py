"""Finds the numbers in an ozone file that cannot be ozone: fill values, and other units."""

from dataclasses import replace

import numpy as np

from sbuv.models import flags
from sbuv.schemas.conventions import BAD_QUALITY, MMR_NAMES
from sbuv.schemas.products import Ozone
from sbuv.streams.readers.source import InputFile

_NINES = (99.0, 99.9, 99.99, 99.999)
_OZONE_HOLE_DEG = -55.0  # only south of this latitude can a total really be as low as 99 DU
_MIN_TOTAL_DU, _MIN_MMR = 10.0, 0.001


def without_fills(ozone: Ozone, file: InputFile) -> Ozone:
    """Replace ozone of zero by NaN, and flag totals of 99 or 99.9 DU outside the Antarctic."""
    total = ozone.total_ozone
    nines = np.isclose(total[:, None], _NINES, rtol=1e-7).any(axis=1)
    nines &= ozone.latitude > _OZONE_HOLE_DEG
    if nines.any():
        file.note(f"totals of 99 or 99.9 DU look like fill values, so they get {BAD_QUALITY}")
        raised = flags.words(len(ozone), {BAD_QUALITY: nines})
        ozone = replace(ozone, flags=flags.merged(ozone.flags, raised))
    if (total == 0).any() or (ozone.mmr == 0).any():
        file.note("ozone of 0 is taken as a fill value")
        ozone = replace(
            ozone,
            total_ozone=np.where(total == 0, np.nan, total),
            mmr=np.where(ozone.mmr == 0, np.nan, ozone.mmr),
        )
    return ozone


def in_other_units(ozone: Ozone) -> dict[int, str]:
    """Return the reason to reject each scan whose values are far too small, by its index."""
    reasons = {
        scan: f"{MMR_NAMES[level]} {ozone.mmr[scan, level]:g} is too small for µg/g; "
        "multiply kg/kg by 1e6, or mol/mol by 1.657e6"
        for scan, level in np.argwhere((ozone.mmr > 0) & (ozone.mmr < _MIN_MMR)).tolist()
    }
    total = ozone.total_ozone
    return reasons | {
        scan: f"total_ozone {total[scan]:g} is too small for Dobson units; "
        "1 DU is 4.462e-4 mol/m², 2.1415e-5 kg/m² or 0.001 atm-cm"
        for scan in np.flatnonzero((total > 0) & (total < _MIN_TOTAL_DU)).tolist()
    }
