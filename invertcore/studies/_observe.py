"""What a station on a known truth records, with each kind of noise."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from invertcore._base._frame import Frame
from invertcore._base._types import FloatArray, Wave
from invertcore.data._ellipticity import EllipticityCurve
from invertcore.data._records import DispersionCurve, ReceiverFunction
from invertcore.model._layered import LayeredModel
from invertcore.model._responses import dispersion, ellipticity, receiver_function
from invertcore.model._rocks import density

NOISES = ("none", "white", "correlated", "lawrence-wiens", "field")


class _Survey(NamedTuple):
    """How a receiver function is recorded."""

    times: FloatArray
    ray_parameter: float
    gauss: float
    frame: Frame


_P_TIMES = np.arange(-20, 251) / 10
#: The rotations are those for the surface of iasp91, as is usual.
TRACES = {
    "rf": _Survey(_P_TIMES, 0.06, 2.5, Frame()),
    "lq": _Survey(_P_TIMES, 0.06, 2.5, Frame("P", "lq", 20.4)),
    "psv": _Survey(_P_TIMES, 0.06, 2.5, Frame("P", "psv", None, 5.8, 3.36)),
    "s": _Survey(np.arange(-120, 21) / 4, 0.105, 1.0, Frame("S", "psv", None, 5.8, 3.36)),
}
#: Crowded at short periods, and 40 % more of Rayleigh than of Love, as Lawrence & Wiens advise.
_PERIODS = {
    "rayleigh": np.geomspace(5, 100, 22).round(2),
    "love": np.geomspace(5, 100, 16).round(2),
}
_ELLIPTICITY_PERIODS = np.geomspace(3, 60, 20).round(2)
_SITE_PERIODS = (1 / np.geomspace(50, 3, 30)).round(5)
#: Standard deviation of the noise, and the error that exact data state: amplitude, or km/s.
_SIGMA, _EXACT_SIGMA = 0.02, 0.01
#: Scatter of Lawrence & Wiens's phase velocities in Patagonia, in km/s.
_PATAGONIA_SIGMA = {"rayleigh": 0.0375, "love": 0.075}


def _trace(layers: LayeredModel, survey: _Survey, shift: float = 0) -> FloatArray:
    times, ray_parameter, gauss, frame = survey
    return receiver_function(
        layers, times, ray_parameter + shift, gauss, **frame._asdict(), workers=1
    )


def _filtered_noise(rng: Generator, survey: _Survey, share: float = 1) -> FloatArray:
    """Noise of unit variance that has passed a Gaussian filter, this `share` of the trace's own."""
    lags = survey.times[np.abs(survey.times) <= 5 / survey.gauss]
    pulse = np.exp(-((share * survey.gauss * lags) ** 2))
    white = rng.standard_normal(survey.times.size + pulse.size - 1)
    return np.convolve(white, pulse / np.linalg.norm(pulse), "valid")


def _foreign_structure(rng: Generator) -> LayeredModel:
    vs = rng.uniform([2.0, 3.0, 3.3, 4.3], [3.3, 3.8, 4.1, 4.8])
    thickness = rng.uniform([0.5, 5, 10, 0], [6, 20, 30, 0])
    return LayeredModel(thickness, 1.75 * vs, vs, density(1.75 * vs, "linear"))


def _as_in_the_field(
    layers: LayeredModel, survey: _Survey, size: float, rng: Generator
) -> FloatArray:
    """The mean over an uneven Earth, which fades with time, plus noise that is mostly slow."""
    stretches = 1 + rng.uniform(0.01, 0.05) * np.linspace(-1.5, 1.5, 9)
    uneven = np.repeat(layers.array[None], stretches.size, axis=0)
    uneven[:, 0, layers.vs > 0] *= stretches[:, None]
    fading = np.exp(-np.maximum(survey.times, 0) * rng.uniform(0, 0.04))
    noise = 0.6 * _filtered_noise(rng, survey) + 0.8 * _filtered_noise(rng, survey, 0.4)
    return _trace(layers.like(uneven), survey).mean(axis=0) * fading + size * noise


def observe_receiver_function(
    layers: LayeredModel, noise: str, rng: Generator, name: str = "rf"
) -> ReceiverFunction:
    """The receiver function of `layers` that has this `name` among the `TRACES`.

    Lawrence & Wiens's noise is the mean of eight traces at scattered ray parameters and two of
    unrelated structures. The noise of S is half that of P, as its filter passes less.
    """
    times, ray_parameter, gauss, frame = survey = TRACES[name]
    share = 1.0 if frame.phase == "P" else 0.5
    size = share * _SIGMA
    if noise == "lawrence-wiens":
        scatter = share * rng.uniform(-0.01, 0.01, 8)
        own = [_trace(layers, survey, shift) for shift in scatter - scatter.mean()]
        foreign = [_trace(_foreign_structure(rng), survey) for _ in range(2)]
        amplitude = np.mean([*own, *foreign], axis=0)
    elif noise == "field":
        amplitude = _as_in_the_field(layers, survey, size, rng)
    else:
        amplitude = _trace(layers, survey)
    if noise == "white":
        amplitude = amplitude + size * rng.standard_normal(times.size)
    elif noise == "correlated":
        amplitude = amplitude + size * _filtered_noise(rng, survey)
    sigma = np.full(times.size, share * _EXACT_SIGMA if noise == "none" else size)
    return ReceiverFunction(
        times, amplitude, ray_parameter, gauss, sigma, source="synthetic", **frame._asdict()
    )


def _curve_noise(periods: FloatArray, noise: str, rng: Generator) -> FloatArray:
    """Of unit size. Correlated noise decays by 1/e over an octave of period.

    Lawrence & Wiens's steepens the curve: here it is linear in log period, and 2 at each end.
    """
    if noise in ("correlated", "field"):
        correlation = np.exp(-np.abs(np.log2(periods[:, None] / periods)))
        return np.linalg.cholesky(correlation) @ rng.standard_normal(periods.size)
    if noise == "lawrence-wiens":
        return 2 * np.linspace(-1, 1, periods.size)
    return rng.standard_normal(periods.size) * (noise == "white")


def observe_ellipticity(
    model: LayeredModel, noise: str, rng: Generator, at_site: bool = False
) -> EllipticityCurve:
    """|H/V| of the fundamental, with noise of 0.02 rad in its angle: 4 % at H/V = 1."""
    periods = _SITE_PERIODS if at_site else _ELLIPTICITY_PERIODS
    ratio = ellipticity(model, periods, earth="flat" if at_site else "spherical", workers=1)
    angle = np.arctan(ratio) + _SIGMA * _curve_noise(periods, noise, rng)
    exists, sigma = np.isfinite(angle), _EXACT_SIGMA if noise == "none" else _SIGMA
    folded = np.arctan(np.abs(np.tan(angle[exists])))
    return EllipticityCurve(
        periods[exists], folded, np.full(folded.size, sigma), source="synthetic H/V"
    )


def observe_dispersion(
    model: LayeredModel, wave: Wave, noise: str, rng: Generator, at_site: bool = False
) -> DispersionCurve:
    """Fundamental phase velocities of `model` on a spherical earth, where that mode exists.

    `at_site`, they are from 3 to 50 Hz on a flat earth, and their errors are shares of them.
    """
    periods = _SITE_PERIODS if at_site else _PERIODS[wave]
    velocity = dispersion(model, periods, wave, earth="flat" if at_site else "spherical", workers=1)
    size = {"none": _EXACT_SIGMA, "lawrence-wiens": _PATAGONIA_SIGMA[wave]}.get(noise, _SIGMA)
    sigma = size * (velocity if at_site else np.ones(periods.size))
    velocity = velocity + sigma * _curve_noise(periods, noise, rng)
    exists = np.isfinite(velocity)
    return DispersionCurve(
        periods[exists],
        velocity[exists],
        sigma[exists],
        wave=wave,
        source=f"synthetic {wave} curve",
    )
