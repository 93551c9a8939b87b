"""The wavelengths and bandpass of an instrument's twelve channels."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from sbuv.schemas.arrays import Bools, Floats
from sbuv.schemas.conventions import CHANNELS

BANDPASS_RANGE_NM = (0.9, 1.2)

_MOST_SHIFT_NM = 1.5
_CHANNEL_12_RANGE_NM = (339.0, 380.0)
# The ranges that a short instrument file may state are widened by this, for a shift in orbit.
_MARGIN_NM = 0.2
# The four shortest channels have hardly any multiple scattering, so the model reaches further
# there. Nimbus 7 had its first channel at 255.5 nm.
_SHORT_CHANNELS, _SHORT_MARGIN_NM = 4, 2.5


@dataclass(frozen=True)
class ChannelSet:
    """Where the twelve channels lie. The defaults are the nominal values of SBUV/2."""

    wavelengths_nm: tuple[float, ...] = (
        *(252.1, 273.5, 283.0, 287.6, 292.2, 297.5),
        *(301.9, 305.8, 312.5, 317.5, 331.2, 339.8),
    )
    """The centres, in air."""
    bandpass_nm: float = 1.1
    """The full width at half maximum of the slit function, which is taken as a triangle."""

    @classmethod
    def of(cls, wavelengths_nm: Iterable[float], bandpass_nm: float | None = None) -> Self:
        """Return the set with these values, and with the nominal ones where none are given."""
        centres = tuple(map(float, wavelengths_nm)) or cls.wavelengths_nm
        return cls(centres, cls.bandpass_nm if bandpass_nm is None else float(bandpass_nm))

    @property
    def centres(self) -> Floats:
        """The wavelengths as an array."""
        return np.array(self.wavelengths_nm)

    def shifted(self, shift_nm: Floats | float) -> Self:
        """Return the set with a shift, or a shift for each channel, added to its wavelengths."""
        return self.of((self.centres + shift_nm).tolist(), self.bandpass_nm)

    def modelled(self) -> Bools:
        """Return whether the forward model covers each channel's wavelength."""
        is_short = np.arange(CHANNELS) < _SHORT_CHANNELS
        return self._within(np.where(is_short, _SHORT_MARGIN_NM, _MARGIN_NM))

    def is_plausible(self) -> bool:
        """Return whether every wavelength is one of ultraviolet or visible light, in nm."""
        return bool(((self.centres > 100) & (self.centres < 1_000)).all())

    def problem(self) -> str | None:
        """Return which value lies outside the range that an instrument may state, or None."""
        if len(self.wavelengths_nm) != CHANNELS:
            return f"wavelengths_nm needs {CHANNELS} values, not {len(self.wavelengths_nm)}"
        return self.outside(self._within(0.0)) or bandpass_problem(self.bandpass_nm)

    def outside(self, inside: Bools) -> str | None:
        """Name the first channel that is not `inside`, with its wavelength and its range."""
        if inside.all():
            return None
        index = int(np.argmin(inside))
        low, high = _RANGES_NM[index]
        return (
            f"channel {index + 1} is at {self.wavelengths_nm[index]:g} nm, and its range is "
            f"{low:g} to {high:g} nm"
        )

    def _within(self, margin_nm: Floats | float) -> Bools:
        low, high = np.round([_RANGES_NM[:, 0] - margin_nm, _RANGES_NM[:, 1] + margin_nm], 6)
        return np.asarray((self.centres >= low) & (self.centres <= high))


NOMINAL = ChannelSet()

_RANGES_NM = np.vstack(
    [np.add.outer(NOMINAL.centres[:-1], [-_MOST_SHIFT_NM, _MOST_SHIFT_NM]), _CHANNEL_12_RANGE_NM]
)


def bandpass_problem(bandpass_nm: float) -> str | None:
    """Return why the forward model cannot take a bandpass, or None if it can."""
    low, high = BANDPASS_RANGE_NM
    if low <= bandpass_nm <= high:
        return None
    return f"bandpass_nm is {bandpass_nm:g}, and its range is {low:g} to {high:g} nm"
