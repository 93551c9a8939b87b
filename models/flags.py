"""The flags of scans: what each means, and what it keeps a scan out of.

Each scan has one text, with its flags separated by spaces. A file may bring words of its own, which
are passed on and exclude nothing.
"""

import enum
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from sbuv.schemas.arrays import Bools, Floats, Texts
from sbuv.schemas.conventions import BAD_QUALITY, MMR_LEVELS_HPA
from sbuv.schemas.products import Ozone


class Use(enum.Flag):
    """What a scan is used for, beside its own ozone."""

    NONE = 0
    COINCIDENCES = enum.auto()
    """The comparison with SSBUV."""
    DRIFT_MEANS = enum.auto()
    """The means behind the overlap, the ice and the self-calibration."""
    MAPS_AND_MEANS = enum.auto()
    """The maps and the zonal means, and so the trends."""
    LOWER_PROFILE = enum.auto()
    """Those of the mixing ratios from 7 to 40 hPa."""
    WATCH = enum.auto()
    """The alerts on the ozone."""


@dataclass(frozen=True)
class Flag:
    """The declaration of a flag."""

    meaning: str
    excludes: Use = Use.NONE


def _each(names: str, meaning: str, excludes: Use = Use.NONE) -> dict[str, Flag]:
    return dict.fromkeys(names.split(), Flag(meaning, excludes))


_PREFLIGHT, _STALE = "the preflight value is used", "the last good value is used, and it is old"

FLAGS = {
    BAD_QUALITY: Flag(
        "the scan is not to be used, for the cause that another flag gives", ~Use.WATCH
    ),
    # The onboard calibration. An error of these four is large enough to pass for drift.
    **_each("offset_preflight x23_preflight", _PREFLIGHT, Use.DRIFT_MEANS),
    **_each("x23_stale solar_stale", _STALE, Use.DRIFT_MEANS),
    **_each("x12_preflight diffuser_preflight", _PREFLIGHT),
    **_each("offset_stale x12_stale diffuser_stale", _STALE),
    **_each("x12_held x23_held", "recent scans gave too few samples, so the last value is used"),
    **_each(
        "offset_override x12_override x23_override diffuser_override shift_override",
        "an operator has pinned the value",
    ),
    **_each("lamp_override drift_override", "an operator has left out a lamp sequence or a flight"),
    "channel_override": Flag("an operator has left out a channel"),
    "offset_from_ecal": Flag("the offsets come from the electronic calibration"),
    "no_solar": Flag("a channel has no solar irradiance, and so no albedo"),
    # The counts.
    "saturated": Flag("a channel's signal is beyond range 3"),
    "impossible_albedo": Flag("a channel's albedo is above 1, or far below zero, so it is empty"),
    "missing_counts": Flag("a channel has no usable count"),
    "range_mismatch": Flag("two ranges of a channel disagree by more than their noise"),
    "unverified_counts": Flag("a count from telemetry is used that no other count confirms"),
    **_each("grating_error grating_unknown", "a channel's grating is off, or has not been seen"),
    "grating_unlocked": Flag("the grating was not locked"),
    **_each("chopper_fault chopper_unknown", "the chopper has stopped, or has not been seen"),
    "orbit_stale": Flag("the scan was located with old orbital elements"),
    # The correction of drift.
    "no_drift_fit": Flag("there is no drift correction yet"),
    "drift_relative": Flag("the correction removes only the change since launch"),
    "selfcal": Flag("the self-calibration corrects some or all channels"),
    "uncorrected": Flag("the scan's corrected albedos were all blank, so its albedos are used"),
    "partly_corrected": Flag("the table lacks some corrected columns, so their albedos are used"),
    # The time.
    "time_suspect": Flag("the scan is dated more than 180 days after the one before it", Use.WATCH),
    "late": Flag("the scan is older than its calibration"),
    # NASA's files.
    **_each("ascent descent", "the part of the orbit"),
    "nasa_lesser_quality": Flag("NASA marks the period as of lesser quality"),
    **{
        f"nasa_{kind}_{cause}": Flag(f"NASA's error code {cause} for the {kind}")
        for kind in ("profile", "total")
        for cause in range(1, 10)
    },
    # The retrieval. The first six come with `bad_quality`.
    "sun_too_low": Flag("the sun is beyond 88°"),
    "too_few_channels": Flag("too few of channels 8 to 12 are usable"),
    "not_converged": Flag("the profile was still moving at the last step"),
    "poor_fit": Flag("the fit misses an albedo"),
    "implausible": Flag("the result is far from the prior, or impossible"),
    "sulphur_dioxide": Flag("the albedos show SO₂, which is taken for ozone", ~Use.WATCH),
    "aerosol": Flag(
        "the albedos show volcanic aerosol, which is not corrected",
        Use.COINCIDENCES | Use.DRIFT_MEANS | Use.LOWER_PROFILE,
    ),
    "volcanic_corrected": Flag("the layer of the aerosol record is modelled"),
    "channel_fault": Flag("a channel that disagrees with the others is left out"),
    "low_sun": Flag("the sun is low, so the total leans on the prior"),
    "missing_channel": Flag("the ozone was retrieved without a channel"),
    "wavelength_nominal": Flag("the albedos came without wavelengths, so nominal ones are used"),
    "wavelength_unmodelled": Flag("a channel beyond the forward model is left out"),
    **_each("surface_pressure_clipped cloud_pressure_clipped", "the nearer limit is used"),
}
"""Every flag that this package raises, by name."""


def words(scans: int, raised: Mapping[str, Bools | bool]) -> Texts:
    """Return the text of each scan's flags.

    `scans` is the number of scans. `raised` gives for each flag either a mask of the scans that
    have it, or one boolean for all of them.
    """
    if undeclared := raised.keys() - FLAGS.keys():
        raise KeyError(f"the flag {min(undeclared)} is not declared")
    # Most flags hold for a whole granule, so a text is built once for each combination that occurs.
    varying = [
        name for name, where in raised.items() if isinstance(where, np.ndarray) and where.any()
    ]
    combination = np.zeros(scans, np.int64)
    for bit, name in enumerate(varying):
        combination |= np.asarray(raised[name], np.int64) << bit
    flags = np.empty(scans, dtype=object)
    for code in set(combination.tolist()):
        chosen = {name for bit, name in enumerate(varying) if code >> bit & 1}
        flags[combination == code] = " ".join(
            name for name, where in raised.items() if name in chosen or _always(where)
        )
    return flags


def _always(where: Bools | bool) -> bool:
    return not isinstance(where, np.ndarray) and bool(where)


def excluded(flags: Texts, use: Use) -> Bools:
    """Return a mask of the scans that have a flag which keeps them from this use."""
    return has(flags, *_excluding(use))


def has(flags: Texts, *names: str) -> Bools:
    """Return a mask of the scans that have any of these flags."""
    texts, wanted = flags.tolist(), set(names)
    found = {text: not wanted.isdisjoint(text.split()) for text in set(texts)}
    return np.array([found[text] for text in texts], dtype=bool)


def meaning_of(word: str) -> str:
    """Return what a flag means. An input file may bring flags of its own."""
    return FLAGS[word].meaning if word in FLAGS else "it came with the input"


def trusted_mmr(ozone: Ozone) -> Floats:
    """Return the mixing ratios, with NaN at the lower levels of scans whose flags spoil those."""
    spoilt = np.outer(excluded(ozone.flags, Use.LOWER_PROFILE), np.array(MMR_LEVELS_HPA) > 5)
    return np.where(spoilt, np.nan, ozone.mmr)


@cache
def _excluding(use: Use) -> frozenset[str]:
    return frozenset(name for name, flag in FLAGS.items() if use in flag.excludes)


def without(flags: Texts, names: Collection[str]) -> Texts:
    """Return each scan's flags, less these."""
    texts = flags.tolist()
    kept = {text: " ".join(one for one in text.split() if one not in names) for text in set(texts)}
    return np.array([kept[text] for text in texts], dtype=object)


def merged(*sources: Texts) -> Texts:
    """Return each scan's flags from all the sources together, without repeats."""
    every = (" ".join(texts).split() for texts in zip(*sources, strict=True))
    return np.array([" ".join(dict.fromkeys(flags)) for flags in every], dtype=object)
