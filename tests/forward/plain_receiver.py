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


def plain_motion(model, omega, p, phase="P"):
    """Z and R at the station for one incident wave, at each `omega`, which may be complex.

    `model` is a LayeredModel, with water on top or with Kjartansson's constant Q if it has them.
    """
    omega, wet = np.asarray(omega, complex), int(model.vs[0] == 0)

    def waves(layer):
        speeds = []
        for speed, quality in ((model.vp, model.qp), (model.vs, model.qs)):
            power = np.arctan(1 / quality[layer]) / np.pi if quality[layer] else 0
            law = (1j * omega / (2 * np.pi)) ** power if power else np.ones(1)
            speeds.append(speed[layer] * np.cos(np.pi * power / 2) * law)
        solved = [_waves(*pair, model.density[layer], p) for pair in zip(*speeds, strict=True)]
        return map(np.array, zip(*solved, strict=True))

    slownesses, vectors, inverse = waves(-1)
    # Upgoing waves, or those that grow with depth: first S, then P.
    order = np.argsort(slownesses.imag - slownesses.real, axis=1)[:, :2]
    rows = np.take_along_axis(inverse, order[:, :, None], 1)
    for layer in range(model.vs.size - 2, wet - 1, -1):
        slownesses, vectors, inverse = waves(layer)
        phases = np.exp(1j * model.thickness[layer] * omega[:, None] * slownesses)
        rows = (rows @ vectors * phases[:, None]) @ inverse
    free = np.zeros((omega.size, 4, 2), complex)
    free[:, 0, 0] = free[:, 1, 1] = 1
    if wet:
        eta = np.sqrt(1 / model.vp[0] ** 2 - p * p)
        turn = 1j * omega * eta * model.thickness[0]
        free[:, 1, 1], free[:, 3, 1] = np.cosh(turn), model.density[0] / eta * np.sinh(turn)
    incident = np.array([[0.0], [1.0]] if phase == "P" else [[1.0], [0.0]])
    radial, down = (free[:, :2] @ np.linalg.solve(rows @ free, incident[None]))[:, :, 0].T
    return -down, radial


def plain_ratio(model, times, p, gauss, phase="P", incidence=0, damping=0, period=1500):
    """A receiver function in the LQ frame, by the midpoint rule on a long period."""
    omega = (np.arange(7 * gauss * period / (2 * np.pi)) + 0.5) * 2 * np.pi / period - 1j * damping
    up, away = plain_motion(model, omega, p, phase)
    cosine, sine = np.cos(np.radians(incidence)), np.sin(np.radians(incidence))
    ratio = (away * cosine - up * sine) / (up * cosine + away * sine)
    terms = ratio ** (1 if phase == "P" else -1) * np.exp(-((omega / (2 * gauss)) ** 2))
    return (np.exp(1j * np.outer(times, omega)) @ terms).real * 2 * np.sqrt(np.pi) / gauss / period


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
