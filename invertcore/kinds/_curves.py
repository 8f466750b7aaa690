"""What all curves against period share: how deep they see, and how their errors correlate."""

from dataclasses import replace
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore.contract._data_kind import NoiseGroup

#: In wavelengths. Below this lies under a fifth of a Rayleigh wave's sensitivity to the Vs of a
#: half-space. An overtone reaches about a wavelength deeper for each of its nodes.
REACH = 2 / 3
#: The equally likely shares of a curve's error variance that are correlated over an octave.
_CORRELATED_SHARES = np.array([[0.0], [0.4], [0.7], [0.9]])
_MOST_CORRELATED = 5_000


def across_periods_in_words(data: str, correlated: bool, realistic: bool) -> list[str]:
    """What is assumed of the errors of these `data`."""
    if correlated and realistic:
        return [f"an unknown share of the {data} errors was correlated over an octave"]
    return [f"the {data} errors were independent"]


def across_periods(group: NoiseGroup, curve: Any) -> NoiseGroup:
    """Errors of which an unknown share has the correlation ``exp(-|log₂(T / T′)|)``."""
    if curve.periods.size > _MOST_CORRELATED:
        raise InputError(
            f"{curve.source}: {curve.periods.size} points are too many for correlated errors. "
            'Thin the curve, or set errors = "independent" in [likelihood].'
        )
    octaves = np.log2(curve.periods)
    power, vectors = np.linalg.eigh(np.exp(-np.abs(octaves[:, None] - octaves)))
    return replace(group, basis=vectors, spectra=1 + _CORRELATED_SHARES * (power - 1))
