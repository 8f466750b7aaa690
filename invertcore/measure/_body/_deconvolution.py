"""Deconvolving the vertical record from a horizontal one, in time or in frequency."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from invertcore._base._compile import kernel
from invertcore._base._types import FloatArray

#: For `damped`: the seconds before P that are kept, and the water level that is still needed.
_QUIET, _LEAST_LEVEL = 6.0, 1e-4


@dataclass(frozen=True, eq=False)
class Deconvolved:
    """A unit-peak receiver function at `times` in s, and the percentage of power that it fits."""

    times: FloatArray
    amplitude: FloatArray
    fit: float


def gaussian_filter(size: int, step: float, gauss: float) -> FloatArray:
    """``exp(-ω² / 4a²)`` at the frequencies of a real FFT of `size` samples, `step` s apart."""
    return np.exp(-((np.pi * rfftfreq(size, step) / gauss) ** 2))


def _padded_size(count: int, step: float, gauss: float) -> int:
    """Room for every lag and for the filter's tails, so that nothing wraps around."""
    return int(next_fast_len(2 * count + int(8 / (gauss * step)), real=True))


@kernel()
def _pursue(
    correlation: FloatArray, autocorrelation: FloatArray, iterations: int, least_gain: float
) -> tuple[FloatArray, float, int]:
    """Place spikes one by one where `correlation`, which is used up, is largest.

    A spike changes the correlation of the residual with the source by a shifted copy of the
    source's autocorrelation (lag 0 in the middle, where it is 1), and lowers the residual's power
    by its square. So no iteration needs an FFT.
    """
    count = correlation.size
    spikes = np.zeros(count)
    # Without their sign bit, floats sort as integers do, and an integer maximum vectorises.
    bits = correlation.view(np.int64)
    magnitude = np.int64(0x7FFFFFFFFFFFFFFF)
    explained = 0.0
    for iteration in range(iterations):
        largest = np.int64(0)
        for lag in range(count):
            largest = max(largest, bits[lag] & magnitude)
        best = 0
        while bits[best] & magnitude != largest:
            best += 1
        height = correlation[best]
        spikes[best] += height
        explained += height * height
        if height * height < least_gain:
            return spikes, explained, iteration + 1
        shifted = autocorrelation[count - 1 - best :]
        for lag in range(count):
            correlation[lag] -= height * shifted[lag]
    return spikes, explained, iterations


def spike_train(
    response: FloatArray,
    source: FloatArray,
    step: float,
    gauss: float,
    lead: int,
    iterations: int,
    tolerance: float,
    size: int | None = None,
) -> tuple[FloatArray, float, int]:
    """The spikes that, convolved with `source`, best give `response` (Ligorría & Ammon, 1999).

    Parameters
    ----------
    response, source
        Records of the same times, `step` s apart.
    gauss
        Width ``a`` in rad/s of the filter through which the two are compared.
    lead
        Samples before lag 0 at which the train starts. It is as long as the records.
    iterations, tolerance
        Stop after this many spikes, or once one adds less than `tolerance` percent to the fit.
    size
        Length of the FFT; by default so long that nothing wraps around.

    Returns
    -------
    The spikes, the percent fit and the number of iterations.
    """
    count = source.size
    size = size or _padded_size(count, step, gauss)
    above, below = rfft([response, source], size) * gaussian_filter(size, step, gauss)
    cross, auto, own = irfft([above * below.conj(), abs(below) ** 2, abs(above) ** 2], size)
    power = own[0] / auto[0]
    if power == 0:
        return np.zeros(count), 100.0, 0
    spikes, explained, used = _pursue(
        np.roll(cross, lead)[:count] / auto[0],
        auto.take(np.arange(1 - count, count), mode="wrap") / auto[0],
        iterations,
        tolerance / 100 * power,
    )
    return spikes, 100 * explained / power, used


def iterative(
    response: FloatArray,
    source: FloatArray,
    step: float,
    gauss: float,
    lead: int,
    iterations: int = 400,
    tolerance: float = 0.001,
) -> Deconvolved:
    """Iterative time-domain deconvolution: a pulse ``exp(-a²t²)`` on each of `spike_train`."""
    spikes, fit, _ = spike_train(response, source, step, gauss, lead, iterations, tolerance)
    size = _padded_size(source.size, step, gauss)
    shape = gaussian_filter(size, step, gauss)
    pulses = irfft(rfft(spikes, size) * shape, size)[: source.size] / irfft(shape, size)[0]
    return Deconvolved((np.arange(source.size, dtype=np.float64) - lead) * step, pulses, fit)


def water_level(
    response: FloatArray,
    source: FloatArray,
    step: float,
    gauss: float,
    lead: int,
    level: float,
    size: int | None = None,
    damping: float = 0,
) -> Deconvolved:
    """Spectral division, ``R Z* G / max(Z Z*, level · max Z Z*)`` (Langston, 1979).

    The result is divided by the peak of the source deconvolved from itself (Ammon, 1991). The fit
    is that of the lags returned. Arguments are those of `spike_train`.

    With `damping` σ in 1/s, the records are multiplied by ``exp(-σt)`` and the result by
    ``exp(σt)``. That fills the holes in the vertical spectrum under water, and gives the causal
    ratio.
    """
    count = source.size
    size = size or _padded_size(count, step, gauss)
    shape = gaussian_filter(size, step, gauss)
    times = (np.arange(count, dtype=np.float64) - lead) * step
    if damping:
        shape = np.exp(((damping + 2j * np.pi * rfftfreq(size, step)) / (2 * gauss)) ** 2)
    above, below = rfft(np.array([response, source]) * np.exp(-damping * times), size)
    power = abs(below) ** 2
    inverse = shape * below.conj() / np.maximum(power, level * power.max())
    pulses = np.roll(irfft(above * inverse, size), lead)[:count]
    observed = np.roll(irfft(above * shape, size), lead)
    residual = observed - irfft(rfft(pulses, size) * below, size)
    fit = 100 * (1 - residual @ residual / (observed @ observed)) if observed.any() else 100.0
    peak = irfft(below * inverse, size)[0]
    return Deconvolved(times, pulses / peak * np.exp(damping * times), float(fit))


def damped(
    response: FloatArray,
    source: FloatArray,
    times: FloatArray,
    gauss: float,
    lead: int,
    rate: float,
) -> Deconvolved:
    """`water_level` with the damping `rate`, for records at `times` in s after direct P.

    Damping magnifies the noise before P, so that is tapered away.
    """
    onset = np.sin(np.pi / 2 * np.clip((times + _QUIET) / (_QUIET / 2), 0, 1)) ** 2
    step = float(times[1] - times[0])
    return water_level(
        response * onset, source * onset, step, gauss, lead, _LEAST_LEVEL, None, rate
    )
