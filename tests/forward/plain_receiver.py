"""A slow receiver-function solver that shares nothing with the kernel, and models to try it on.

It diagonalises the elastic equations numerically, and integrates along the real frequency axis by
adaptive quadrature: no damping, no FFT and so no wrap-around.
"""

import numpy as np
from numpy.polynomial import legendre

NODES, WEIGHTS = legendre.leggauss(20)
HIGHEST_TERMS = np.linalg.inv(legendre.legvander(NODES, NODES.size - 1))[-2:].T


def _waves(vp, vs, density, p):
    """Eigenvalues and vectors of A in  d/dz (ux, uz, tx, tz) = iω A (ux, uz, tx, tz)."""
    rigidity, modulus = density * vs**2, density * vp**2
    ratio = 1 - 2 * rigidity / modulus
    system = [
        [0, p, 1 / rigidity, 0],
        [p * ratio, 0, 0, 1 / modulus],
        [density - p * p * modulus * (1 - ratio**2), 0, 0, p * ratio],
        [0, density, p, 0],
    ]
    slownesses, vectors = np.linalg.eig(system)
    return slownesses, vectors, np.linalg.inv(vectors)


def plain_trace(model, start, step, count, p, gauss):
    """The receiver function of `model`, shaped (4, layers), to about 1e-6."""
    waves = [_waves(*layer[1:], p) for layer in model.T]

    def spectrum(omega):
        omega = omega - 1e-9j * gauss  # a pole on the axis itself is causal
        slownesses, _, inverse = waves[-1]
        row = inverse[slownesses.real.argmax()] * np.ones((omega.size, 1))  # the upgoing S wave
        for height, (slownesses, vectors, inverse) in zip(
            model[0, -2::-1], waves[-2::-1], strict=True
        ):
            row = (row @ vectors * np.exp(1j * height * np.outer(omega, slownesses))) @ inverse
        return row[:, 1] / row[:, 0] * np.exp(-((omega / (2 * gauss)) ** 2))

    latest = max(abs(start), abs(start + count * step), 4 / gauss)
    half = min(8 / latest, 1.0)
    centres, trace = np.arange(half, 8 * gauss, 2 * half), np.zeros(count)
    while centres.size:
        omega = centres[:, None] + half * NODES
        values = spectrum(omega.ravel()).reshape(omega.shape)
        smooth = half * abs(values @ HIGHEST_TERMS).max(axis=1) < 1e-8 * gauss
        terms = (half * WEIGHTS * values * np.exp(1j * omega * start))[smooth].ravel()
        turn = np.exp(1j * step * omega[smooth].ravel())
        for sample in range(count):
            trace[sample] += terms.sum().real
            terms *= turn
        half /= 2
        centres = np.concatenate([centres[~smooth] - half, centres[~smooth] + half])
    return trace / (np.sqrt(np.pi) * gauss)


def crusts(rng, count):
    """Random models (count, 4, 9) from Table 1 of Lawrence & Wiens (2004)."""
    slowest = [1.7, 1.7, 2.2, 2.2, 2.2, 3.0, 3.75, 4.2, 4.4]
    vs = rng.uniform(slowest, [3.75, 3.75, 4.2, *[4.8] * 6], (count, 9))
    vp = vs * np.repeat(rng.uniform(1.69, 1.78, (count, 5)), 2, axis=1)[:, :9]
    thickness = rng.uniform(0.25, 10, (count, 9)) * (np.arange(9) < 8)
    return np.stack([thickness, vp, vs, 0.32 * vp + 0.77], axis=1)


def basins(rng, count):
    """`crusts` under two layers of sediment, the upper as slow as 0.1 km/s."""
    vs = np.exp(rng.uniform(np.log([0.1, 0.5]), np.log([1.5, 2.8]), (count, 2)))
    vp = np.maximum(vs * rng.uniform(1.7, 3, (count, 2)), rng.uniform(0.6, 1.9, (count, 2)))
    cover = np.stack([rng.uniform(0, [1, 5], (count, 2)), vp, vs, 1.6 + 0.2 * vp], axis=1)
    return np.concatenate([cover, crusts(rng, count)], axis=2)


def lids(rng, count):
    """`crusts` with a layer so fast that P grazes it, or is evanescent, near p = 0.09 s/km."""
    models = crusts(rng, count)
    models[:, 1, 6] = rng.uniform(10.5, 13, count)
    models[:, 2, 6] = models[:, 1, 6] / 1.8
    return models
