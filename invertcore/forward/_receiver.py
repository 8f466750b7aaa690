"""Synthetic P receiver functions, by a plain real-frequency transform."""

import numpy as np

from invertcore._types import FloatArray


def _ratio(model: FloatArray, omega: FloatArray, p: float) -> FloatArray:
    thickness, vp, vs, density = model
    eta_p, eta_s = np.sqrt(vp**-2 - p * p + 1e-14j), np.sqrt(vs**-2 - p * p + 0j)
    m = 2 * density * vs**2 * p
    g = density - m * p
    a, da, b, db = 0 * omega, 0 * omega, eta_s[-1] + 0 * omega, 0 * omega - 1
    for j in range(len(vp) - 1, -1, -1):
        ux, tz = (m[j] * a + g[j] * db) / density[j], (p * db - a) / density[j]
        uz, tx = (g[j] * da - m[j] * b) / density[j], -(p * da + b) / density[j]
        if j:
            i = j - 1
            a, db, da, b = p * ux - g[i] * tz, ux + m[i] * tz, uz - m[i] * tx, -p * uz - g[i] * tx
            pairs = []
            for x, y, eta in ((a, da, eta_p[i]), (b, db, eta_s[i])):
                phase = np.exp(1j * omega * eta * thickness[i])
                up, down = (x - eta * y) * phase / 2, (x + eta * y) / phase / 2
                pairs += [up + down, (down - up) / eta]
            a, da, b, db = pairs
    return uz / ux


def amplitudes(
    layers: FloatArray, start: float, step: float, count: int, ray_parameter: float, gauss: float
) -> FloatArray:
    """Receiver functions (models, count) of `layers` (models, 4, layers)."""
    result = np.full((len(layers), count), np.nan)
    for trace, model in zip(result, layers, strict=True):
        if model[1, -1] * ray_parameter >= 1:
            continue
        size = 1 << int(np.log2(max(count, (abs(start) + 100) / step)) + 1)
        for _ in range(8):
            omega = np.arange(0, 7 * gauss, 2 * np.pi / (size * step))
            spectrum = _ratio(model, omega, ray_parameter)
            spectrum = spectrum * np.exp(1j * omega * start - (omega / (2 * gauss)) ** 2)
            spectrum[0] /= 2
            folded = np.pad(spectrum, (0, -omega.size % size)).reshape(-1, size).sum(axis=0)
            new = np.fft.ifft(folded).real[:count] * 2 * np.sqrt(np.pi) / (gauss * step)
            change = np.abs(new - trace).max()
            trace[:] = new
            if change <= 1e-3 * np.abs(new).max():
                break
            size *= 2
    return result
