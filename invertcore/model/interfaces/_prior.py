"""The prior over `Interfaces`; docs/uncertainty.md gives it in words.

Interfaces are a Poisson process in delay. Each step is drawn from one of three Gaussians: small
(gradients and heterogeneity), medium (a discontinuity) or large (within and below sediment). Four
Gaussian factors tie mean speeds to those of crust and mantle, and limits cut off the rest.
"""

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import FloatArray
from invertcore.model.interfaces._layers import (
    BASE,
    DEEP,
    DEEP_DELAYS,
    FREE,
    MOHO,
    ODDEST_ROCK,
    SURFACE,
    Interfaces,
)

#: Delays in s, and the expected number of free interfaces above each.
KNOTS = np.array([0.015, 0.08, 0.3, 1.0, 3.0, 7.0, BASE])
EXPECTED = np.cumsum(np.array([0.0, 0.6, 1.2, 1.9, 3.6, 6.5, 3.2]))
_LOG_RATES = np.log(np.diff(EXPECTED) / np.diff(KNOTS))
#: The equally likely factors on the spread of small steps.
ROUGHNESS = np.geomspace(0.5, 1.6, 7)
KINDS, _DEEP_SPREAD = 3, 0.018
#: The Moho's delay is uniform, and its width exponential with this mean up to a limit; all in s.
MOHO_DELAYS, MEAN_WIDTH, WIDEST = (0.2, 10.5), 0.6, 2.0
#: Vs in km/s and its relative spread: lowest and middle crust, uppermost and deeper mantle.
USUAL_VS = np.array([[3.87, 0.04], [3.65, 0.05], [4.46, 0.03], [4.45, 0.05]])
#: The limits of those means, in km/s. No crust ends in thick rock that is as fast as mantle.
_MEAN_LIMITS = np.log(np.array([[0.1, 4.2], [0.1, 4.05], [3.95, 5.0], [0.1, 5.0]]))
#: Limits of Vs in km/s: anywhere, in the crust and in the mantle; and the Moho's least step.
SLOWEST, FASTEST, FASTEST_CRUST, SLOWEST_MANTLE, LEAST_MOHO = 0.08, 4.95, 4.3, 3.8, 0.04


@kernel()
def _mixture(delay: float, in_mantle: bool, roughness: float, out: FloatArray) -> None:
    """Fill `out` (3, kinds) with the chance, mean and spread of each kind of step."""
    shallow = np.exp(-delay / 0.7)
    large = 0.001 + 0.45 * shallow
    out[0, 0], out[0, 1], out[0, 2] = 0.85 * (1 - large), 0.15 * (1 - large), large
    if in_mantle:
        out[1, 0], out[1, 1] = 0.0, 0.0
        out[2, 0], out[2, 1] = 0.014 * roughness, 0.035
    else:
        out[1, 0], out[1, 1] = 0.006 + 0.04 * shallow, 0.025 + 0.08 * shallow
        out[2, 0], out[2, 1] = (0.02 + 0.05 * shallow) * roughness, 0.06 + 0.1 * shallow
    out[1, 2], out[2, 2] = 0.35, 0.35


@kernel()
def _log_rate(delay: float) -> float:
    for knot in range(len(_LOG_RATES)):
        if KNOTS[knot] <= delay < KNOTS[knot + 1]:
            return _LOG_RATES[knot]
    return -np.inf


@kernel()
def pick(weights: FloatArray, uniform: float) -> int:
    """An index, drawn in proportion to `weights` with one `uniform` number."""
    left = uniform * weights.sum()
    for index in range(len(weights)):
        left -= weights[index]
        if left < 0:
            return index
    return len(weights) - 1


@kernel()
def _shares(interfaces: Interfaces, row: int, out: FloatArray) -> None:
    """Fill `out` (4, slots) with the weight of each value in the four mean speeds."""
    delays, width = interfaces.delays[row], interfaces.width[row]
    top, bottom = delays[MOHO] - width / 2, delays[MOHO] + width / 2
    windows = (
        (0.85 * top, top),
        (0.45 * top, 0.85 * top),
        (bottom, bottom + 1.2),
        (bottom + 3, DEEP_DELAYS[-1]),
    )
    for which in range(4):
        upper, lower = windows[which]
        for slot in range(interfaces.size[row]):
            share = min(max((lower - delays[slot]) / (lower - upper), 0.0), 1.0)
            out[which, slot] = share if slot >= SURFACE else 0.0


@kernel()
def within_limits(interfaces: Interfaces, least_step: float) -> FloatArray:
    """0 for each model that the prior allows, and -inf for the others."""
    found, shares = np.zeros(len(interfaces.size)), np.empty((4, interfaces.values.shape[1]))
    for row in range(len(found)):
        size, values, delays = interfaces.size[row], interfaces.values[row], interfaces.delays[row]
        moho, width = delays[MOHO], interfaces.width[row]
        fine = MOHO_DELAYS[0] < moho < MOHO_DELAYS[1] and 0 <= width < min(WIDEST, moho)
        fine = fine and values[MOHO] > LEAST_MOHO
        for slot in range(SURFACE):
            fine = fine and abs(values[slot]) < ODDEST_ROCK
        _shares(interfaces, row, shares)
        for which in range(4):
            mean = 0.0
            for slot in range(size):
                mean += shares[which, slot] * values[slot]
            fine = fine and _MEAN_LIMITS[which, 0] < mean < _MEAN_LIMITS[which, 1]
        for slot in range(DEEP, size):
            fine = fine and values[slot] >= least_step
        for slot in range(SURFACE, size + 1):
            # Just below each interface, and at both ends of the Moho.
            delay = delays[slot] if slot < size and slot != MOHO else moho + width / 2
            delay -= width * (slot == MOHO)
            log_vs = 0.0
            for other in range(SURFACE, size):
                log_vs += values[other] * (other != MOHO and delays[other] <= delay)
            if slot == MOHO or (slot < size and delay < moho - width / 2):
                fine = fine and np.log(SLOWEST) < log_vs < np.log(FASTEST_CRUST)
            elif slot == size or delay > moho + width / 2:
                fine = fine and np.log(SLOWEST_MANTLE) < log_vs + values[MOHO] < np.log(FASTEST)
        found[row] = 0.0 if fine else -np.inf
    return found


@kernel()
def log_prior(interfaces: Interfaces, slots: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The log density without the limits, up to a constant, with its gradient and precision.

    It is that of a set of interfaces, and is Gaussian in the values. The derivatives are by so many
    `slots`, which may be 0; unused ones have a precision of 1.
    """
    count = len(interfaces.size)
    total, gradient = np.zeros(count), np.zeros((count, slots))
    precision = np.zeros((count, slots, slots))
    mixture, shares = np.empty((3, KINDS)), np.empty((4, interfaces.values.shape[1]))
    for row in range(count):
        size, values, delays = interfaces.size[row], interfaces.values[row], interfaces.delays[row]
        total[row] = -interfaces.width[row] / MEAN_WIDTH
        for slot in range(size):
            mean, spread = 0.0, 1.0 if slot < SURFACE else np.inf if slot < DEEP else _DEEP_SPREAD
            if slot >= FREE:
                kind, roughness = interfaces.kinds[row, slot], ROUGHNESS[interfaces.roughness[row]]
                _mixture(delays[slot], delays[slot] > delays[MOHO], roughness, mixture)
                mean, spread = mixture[1, kind], mixture[2, kind]
                total[row] += _log_rate(delays[slot])
                total[row] += np.log(mixture[0, kind] / (spread * np.sqrt(2 * np.pi)))
            total[row] -= ((values[slot] - mean) / spread) ** 2 / 2
            if slots:
                gradient[row, slot] = (mean - values[slot]) / spread**2
                precision[row, slot, slot] = 1 / spread**2
        for slot in range(size, slots):
            precision[row, slot, slot] = 1.0
        _shares(interfaces, row, shares)
        for which in range(4):
            miss, weight = -np.log(USUAL_VS[which, 0]), 1 / USUAL_VS[which, 1] ** 2
            for slot in range(size):
                miss += shares[which, slot] * values[slot]
            total[row] -= weight * miss * miss / 2
            for slot in range(SURFACE, size if slots else 0):
                pull = weight * shares[which, slot]
                gradient[row, slot] -= pull * miss
                target, source = precision[row, slot], shares[which]
                for other in range(size if pull else 0):
                    target[other] += pull * source[other]
    return total, gradient, precision


@kernel()
def choose_kinds(
    interfaces: Interfaces, slots: np.ndarray, uniform: FloatArray, draw: np.ndarray
) -> FloatArray:
    """The log of the prior's rate at one interface of each model, times a chance for its kind.

    Where `draw` is true, the kind is first drawn with that chance, which favours the rare ones.
    """
    found, mixture = np.zeros(len(slots)), np.empty((3, KINDS))
    for row, slot in enumerate(slots):
        delay = interfaces.delays[row, slot]
        _mixture(delay, delay > interfaces.delays[row, MOHO], 1.0, mixture)
        for kind in range(KINDS):
            mixture[0, kind] = np.sqrt(mixture[0, kind])
        if draw[row]:
            interfaces.kinds[row, slot] = pick(mixture[0], uniform[row])
        chance = mixture[0, interfaces.kinds[row, slot]] / mixture[0].sum()
        found[row] = _log_rate(delay) + np.log(chance)
    return found


@kernel()
def redraw_scales(interfaces: Interfaces, uniform: FloatArray) -> None:
    """A Gibbs step for the roughness and the kinds of all steps, which no datum depends on."""
    mixture = np.empty((3, KINDS))
    weights = np.empty((len(ROUGHNESS), interfaces.values.shape[1], KINDS))
    for row in range(len(interfaces.size)):
        delays, chances = interfaces.delays[row], np.zeros(len(ROUGHNESS))
        for level, roughness in enumerate(ROUGHNESS):
            for slot in range(FREE, interfaces.size[row]):
                _mixture(delays[slot], delays[slot] > delays[MOHO], roughness, mixture)
                for kind in range(KINDS):
                    score = (interfaces.values[row, slot] - mixture[1, kind]) / mixture[2, kind]
                    weights[level, slot, kind] = (
                        mixture[0, kind] * np.exp(-score * score / 2) / mixture[2, kind]
                    )
                chances[level] += np.log(weights[level, slot].sum())
        peak = chances.max()
        for level in range(len(chances)):
            chances[level] = np.exp(chances[level] - peak)
        level = interfaces.roughness[row] = pick(chances, uniform[row, 0])
        for slot in range(FREE, interfaces.size[row]):
            interfaces.kinds[row, slot] = pick(weights[level, slot], uniform[row, slot])
