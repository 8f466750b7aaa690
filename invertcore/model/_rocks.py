"""Density from P velocity."""

from typing import Literal

import numpy as np

from invertcore._types import FloatArray

DensityLaw = Literal["brocher", "linear"]

_NAFE_DRAKE = np.array([0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0.0])
_NAFE_DRAKE_SLOPE = np.polyder(_NAFE_DRAKE)
_BROCHER_TOP = 8.5
_TOP_SLOPE = np.polyval(_NAFE_DRAKE_SLOPE, _BROCHER_TOP)


def density(vp: FloatArray, law: DensityLaw) -> FloatArray:
    """Density in g/cm³ of rock with `vp` in km/s.

    "linear" is ``0.32 Vp + 0.77``. "brocher" is Brocher's (2005) polynomial for the Nafe–Drake
    curve, continued along its tangent above 8.5 km/s, where it is no longer valid.
    """
    if law == "linear":
        return 0.32 * vp + 0.77
    valid = np.minimum(vp, _BROCHER_TOP)
    return np.polyval(_NAFE_DRAKE, valid) + _TOP_SLOPE * (vp - valid)


def density_slope(vp: FloatArray, law: DensityLaw) -> FloatArray:
    """The derivative of `density` with respect to `vp`."""
    if law == "linear":
        return np.full_like(vp, 0.32)
    return np.asarray(np.polyval(_NAFE_DRAKE_SLOPE, np.minimum(vp, _BROCHER_TOP)))
