"""The wavelength calibration (1986, section 8).

wavelength = A sin(alpha (g + beta))                                         (Eq. 9)
"""

import numpy as np
from scipy.optimize import least_squares

from sbuv.schemas.arrays import Floats
from sbuv.schemas.inputs import Grating

MIN_LINES = 4
"""One more than the equation has constants, so that a bad line can show."""

_BLEND_NM = 0.02  # a line that misses the others by more than this loses its say in the fit


def wavelength_nm(grating: Grating, position: Floats) -> Floats:
    return grating.a * np.sin(grating.alpha * (position + grating.beta))


def position_of(grating: Grating, wavelength: Floats) -> Floats:
    return np.arcsin(wavelength / grating.a) / grating.alpha - grating.beta


def shift_nm(preflight: Grating, fitted: Grating, position: Floats) -> Floats:
    """The true wavelength at these grating positions, less the preflight equation's."""
    return wavelength_nm(fitted, position) - wavelength_nm(preflight, position)


def fit(preflight: Grating, lines_nm: Floats, centres: Floats) -> Grating | None:
    """Fit Eq. 9 to the grating positions of known lines; NaN marks a line not found.

    The constants are nearly degenerate: only the wavelengths that they give mean anything.
    """
    found = ~np.isnan(centres)
    if found.sum() < MIN_LINES:
        return None
    lines_nm, centres = lines_nm[found], centres[found]

    def changed(by: Floats) -> Grating:
        a, alpha, beta = by.tolist()
        return Grating(preflight.a * (1 + a), preflight.alpha * (1 + alpha), preflight.beta + beta)

    def misses(by: Floats) -> Floats:
        # The last entry leans the degenerate direction towards the preflight amplitude.
        return np.append(wavelength_nm(changed(by), centres) - lines_nm, 0.01 * by[0])

    start = np.array([0, 0, np.median(position_of(preflight, lines_nm) - centres)])
    solution = least_squares(misses, start, loss="cauchy", f_scale=_BLEND_NM, x_scale="jac")
    return changed(solution.x)
