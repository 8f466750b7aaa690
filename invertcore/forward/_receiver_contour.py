"""The line of complex frequencies on which a receiver function is summed.

The trace is ``∫ G(s) H(s) exp(st) ds / 2πi`` along the imaginary axis, H being radial over vertical
and G the Gaussian. It is summed instead at ``s = σ + 2πik / T``, where whatever wraps around the
period T is damped by ``exp(-σT)``. Nothing here depends on the model.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from invertcore.forward._receiver_lanes import WIDTH
from numpy.typing import NDArray

from invertcore._errors import InputError
from invertcore._types import FloatArray, IntArray

ComplexArray = NDArray[np.complex128]

#: σT: what wraps around is left with 2e-5 of its size.
_WRAP_DECAY = 11.0
#: A pole to the right of `Contour.width` reaches the window with exp(-this) of its residue.
_POLE_DECAY = 10.0
#: The highest frequency over `gauss`; the Gaussian has fallen to 1e-7 there.
_BAND = 8.0
_MAX_FREQUENCIES = 2**22


class Contour(NamedTuple):
    """What the kernels need to know of the window and the Gaussian."""

    start: float
    step: float
    gauss: float
    period: float  #: T in s
    damping: float  #: σ in 1/s
    width: float  #: poles with real parts up to this matter, in 1/s
    weights: FloatArray  #: planes: the factor of H at each frequency
    bins: IntArray  #: where each frequency falls in the transform; negative if mirrored


class Transform:
    """Sums spectra on a `Contour` to the samples of a window, and the transpose of that."""

    def __init__(self, start: float, step: float, count: int, gauss: float) -> None:
        # A gap after the window keeps wrapped precursors out and bounds the gain exp(σt).
        end = max(start + (count - 1) * step, 0.0)
        period = max(end + max(0.35 * end, 7 / gauss), count * step)
        if not _BAND * gauss * period < 2 * np.pi * _MAX_FREQUENCIES:
            raise InputError(
                f"times: {period:.3g} s of a trace with gauss = {gauss:g} take too many "
                "frequencies. Give times in s, an earlier window or a smaller gauss."
            )
        # A few samples of a very fine grid are cheaper by the chirp z-transform.
        self.chirp = period / step > 16 * (count + _BAND * gauss * period)
        self.size = 0 if self.chirp else _fast_size(period / step)
        period = period if self.chirp else self.size * step
        damping, gap = _WRAP_DECAY / period, period - end
        # The least width with  width · gap - (width / 2a)² = σT + _POLE_DECAY.
        decay = _WRAP_DECAY + _POLE_DECAY
        width = 2 * decay / (gap + math.sqrt(gap * gap - decay / gauss / gauss))

        index = np.arange(math.ceil(_BAND * gauss * period / (2 * np.pi * WIDTH)) * WIDTH)
        s = damping + 2j * np.pi / period * index
        self.factors = np.exp((s / (2 * gauss)) ** 2 + s * start) * math.sqrt(np.pi) / gauss
        self.factors *= np.where(index, 2, 1) / period
        if self.chirp:
            bins, weights = index, self.factors
        else:
            # Frequencies past Nyquist fold back, which keeps coarse samples exact.
            bins = (index + (self.size - 1) // 2) % self.size - (self.size - 1) // 2
            weights = self.factors * np.where(2 * bins % self.size, 0.5, 1.0)
        self.length = len(index) if self.chirp else self.size // 2 + 1
        self.turn = np.exp(2j * np.pi * step / period)
        self.gain = np.exp(damping * step * np.arange(count))
        planes = np.array([[weights.real, weights.imag]])
        self.contour = Contour(start, step, gauss, period, damping, width, planes, bins)

    def traces(self, spectra: ComplexArray) -> FloatArray:
        """Samples (..., count) from weighted, folded spectra (..., length)."""
        count = len(self.gain)
        if self.chirp:
            return _chirp_sum(spectra, count, self.turn).real * self.gain
        return np.fft.irfft(spectra, self.size, norm="forward")[..., :count] * self.gain

    def transposed(self, weights: FloatArray) -> FloatArray:
        """Planes of the factor of H at each frequency in ``sum(weights * trace)``, a row a model."""
        bins = self.contour.bins
        if self.chirp:
            sums = _chirp_sum(weights * self.gain, len(bins), self.turn)
        else:
            sums = np.fft.rfft(weights * self.gain, self.size)[:, np.abs(bins)]
            sums.imag *= np.where(bins < 0, 1.0, -1.0)
        sums = sums * self.factors
        return np.ascontiguousarray(np.stack([sums.real, sums.imag], axis=1))


@lru_cache(maxsize=32)
def transform_for(start: float, step: float, count: int, gauss: float) -> Transform:
    """The `Transform` of a window; an inversion asks for the same few again and again."""
    return Transform(float(start), float(step), int(count), float(gauss))


def _fast_size(least: float) -> int:
    """The shortest length from `least` up that is a power of two times 1, 3, 5, 9 or 15."""
    return min(odd << max(math.ceil(math.log2(least / odd) - 1e-12), 1) for odd in (1, 3, 5, 9, 15))


def _chirp_sum(terms: ComplexArray | FloatArray, count: int, turn: complex) -> ComplexArray:
    """``sum(terms[..., k] * turn ** (j k))`` over k, for j below `count`."""
    from scipy.signal import czt

    return czt(terms, count, turn)
