"""What a station on a known truth records, with each kind of noise."""

import numpy as np
from numpy.random import Generator

from invertcore._base._types import FloatArray, Wave
from invertcore.data._records import DispersionCurve, ReceiverFunction
from invertcore.model._layered import LayeredModel
from invertcore.model._responses import dispersion, receiver_function
from invertcore.model._rocks import density

NOISES = ("none", "white", "correlated", "lawrence-wiens", "field")

_TIMES = np.arange(-20, 251) / 10
_RAY_PARAMETER, _GAUSS = 0.06, 2.5
#: Crowded at short periods, and 40 % more of Rayleigh than of Love, as Lawrence & Wiens advise.
_PERIODS = {
    "rayleigh": np.geomspace(5, 100, 22).round(2),
    "love": np.geomspace(5, 100, 16).round(2),
}
#: Standard deviation of the noise, and the error that exact data state: amplitude, or km/s.
_SIGMA, _EXACT_SIGMA = 0.02, 0.01
#: Scatter of Lawrence & Wiens's phase velocities in Patagonia, in km/s.
_PATAGONIA_SIGMA = {"rayleigh": 0.0375, "love": 0.075}


def _trace(layers: LayeredModel, ray_parameter: float = _RAY_PARAMETER) -> FloatArray:
    return receiver_function(layers, _TIMES, ray_parameter, _GAUSS, workers=1)


def _filtered_noise(rng: Generator, gauss: float = _GAUSS) -> FloatArray:
    """Noise of unit variance that has passed a Gaussian filter, by default the trace's own."""
    pulse = np.exp(-((gauss * _TIMES[np.abs(_TIMES) <= 2]) ** 2))
    white = rng.standard_normal(_TIMES.size + pulse.size - 1)
    return np.convolve(white, pulse / np.linalg.norm(pulse), "valid")


def _foreign_structure(rng: Generator) -> LayeredModel:
    vs = rng.uniform([2.0, 3.0, 3.3, 4.3], [3.3, 3.8, 4.1, 4.8])
    thickness = rng.uniform([0.5, 5, 10, 0], [6, 20, 30, 0])
    return LayeredModel(thickness, 1.75 * vs, vs, density(1.75 * vs, "linear"))


def _as_in_the_field(layers: LayeredModel, rng: Generator) -> FloatArray:
    """The mean over an uneven Earth, which fades with time, plus noise that is mostly slow."""
    stretches = 1 + rng.uniform(0.01, 0.05) * np.linspace(-1.5, 1.5, 9)
    uneven = LayeredModel(
        stretches[:, None] * layers.thickness, layers.vp, layers.vs, layers.density
    )
    fading = np.exp(-np.maximum(_TIMES, 0) * rng.uniform(0, 0.04))
    noise = 0.6 * _filtered_noise(rng) + 0.8 * _filtered_noise(rng, 0.4 * _GAUSS)
    return _trace(uneven).mean(axis=0) * fading + _SIGMA * noise


def observe_receiver_function(layers: LayeredModel, noise: str, rng: Generator) -> ReceiverFunction:
    """The receiver function of `layers`.

    Lawrence & Wiens's noise is the mean of eight traces at scattered ray parameters and two of
    unrelated structures.
    """
    if noise == "lawrence-wiens":
        scatter = rng.uniform(-0.01, 0.01, 8)
        own = [_trace(layers, _RAY_PARAMETER + shift) for shift in scatter - scatter.mean()]
        amplitude = np.mean([*own, *(_trace(_foreign_structure(rng)) for _ in range(2))], axis=0)
    elif noise == "field":
        amplitude = _as_in_the_field(layers, rng)
    else:
        amplitude = _trace(layers)
    if noise == "white":
        amplitude = amplitude + _SIGMA * rng.standard_normal(_TIMES.size)
    elif noise == "correlated":
        amplitude = amplitude + _SIGMA * _filtered_noise(rng)
    sigma = np.full(_TIMES.size, _EXACT_SIGMA if noise == "none" else _SIGMA)
    return ReceiverFunction(_TIMES, amplitude, _RAY_PARAMETER, _GAUSS, sigma, source="synthetic")


def observe_dispersion(
    model: LayeredModel, wave: Wave, noise: str, rng: Generator
) -> DispersionCurve:
    """Fundamental phase velocities of `model` on a spherical earth, where that mode exists.

    Correlated noise decays by 1/e over an octave of period. Lawrence & Wiens's steepens the
    curve: here it is linear in log period, and reaches twice Patagonia's scatter at each end.
    """
    periods = _PERIODS[wave]
    velocity = dispersion(model, periods, wave, earth="spherical", workers=1)
    sigma = _EXACT_SIGMA if noise == "none" else _SIGMA
    if noise == "white":
        velocity += sigma * rng.standard_normal(periods.size)
    elif noise in ("correlated", "field"):
        correlation = np.exp(-np.abs(np.log2(periods[:, None] / periods)))
        velocity += sigma * np.linalg.cholesky(correlation) @ rng.standard_normal(periods.size)
    elif noise == "lawrence-wiens":
        sigma = _PATAGONIA_SIGMA[wave]
        velocity += 2 * sigma * np.linspace(-1, 1, periods.size)
    exists = np.isfinite(velocity)
    return DispersionCurve(
        periods[exists],
        velocity[exists],
        np.full(exists.sum(), sigma),
        wave=wave,
        source=f"synthetic {wave} curve",
    )
