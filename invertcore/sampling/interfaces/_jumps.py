"""Reversible jumps: an interface is born, dies, moves or trades with the Moho, or Vp/Vs changes.

A jump has two halves. `rearrange` changes the interfaces. `compensate` then shifts all values so
that the data, and the prior, notice as little as they can. That shift is a shear, whose Jacobian
is 1, and the way back undoes it exactly.
"""

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._triangles import backward, dot, factorise, forward
from invertcore._base._types import FloatArray, IntArray
from invertcore.model.interfaces._layers import CRUST_VP_VS, FREE, MOHO, Interfaces
from invertcore.model.interfaces._prior import EXPECTED, KNOTS, pick

BIRTH, DEATH, SHIFT, MOHO_SHIFT, TRADE, SLIDE, STRETCH = range(7)
MOVES = "birth", "death", "shift", "Moho shift", "Moho trade", "Vp/Vs slide", "stretch"
#: Births and deaths must be equally likely.
CHANCES = np.array([0.19, 0.19, 0.18, 0.2, 0.03, 0.12, 0.09])
#: Where a birth or death takes place: the share of those above this delay in s, and of those
#: within this delay of the Moho. The rest may be anywhere.
_SHALLOW, _NEAR_MOHO = (0.35, 1.5), (0.35, 1.0)
#: A stretch leaves alone the sediments above this delay, in s.
_PIVOT = 0.7
#: How readily each kind of interface is shifted.
_SHIFTED = np.array([1.0, 4.0, 16.0])


@kernel()
def _appeal(step: float) -> float:
    """How readily an interface is offered the role of the Moho."""
    return min(max(step, 0.0), 0.15) ** 2 + 1e-5


@kernel()
def _between(value: float, known: FloatArray, wanted: FloatArray) -> float:
    """Linear interpolation; -1 outside."""
    for knot in range(len(known) - 1):
        if known[knot] <= value < known[knot + 1]:
            share = (value - known[knot]) / (known[knot + 1] - known[knot])
            return wanted[knot] + share * (wanted[knot + 1] - wanted[knot])
    return -1.0


@kernel()
def _zone(moho: float, uniform: float) -> tuple[float, float]:
    upper, lower = 0.0, np.inf
    if uniform < _SHALLOW[0]:
        lower = _SHALLOW[1]
    elif uniform < _SHALLOW[0] + _NEAR_MOHO[0]:
        upper, lower = moho - _NEAR_MOHO[1], moho + _NEAR_MOHO[1]
    return max(upper, KNOTS[0]), min(lower, KNOTS[-1] - 1e-9)


@kernel()
def rearrange(
    interfaces: Interfaces, moves: IntArray, uniform: FloatArray, normal: FloatArray, stretch: float
) -> tuple[IntArray, FloatArray]:
    """Change `interfaces` in place; return the slot concerned and ln (way back / way there) so far.

    A newborn has a step of 0, and one that is to die stays for now. Multiples stay in place
    if ln of the delays grows by `stretch` with each unit of the crust's Vp/Vs value.
    """
    slots, log_ratio = np.full(len(moves), MOHO), np.zeros(len(moves))
    for row, move in enumerate(moves):
        size, values, delays = interfaces.size[row], interfaces.values[row], interfaces.delays[row]
        choice, weights = uniform[row, 0], np.zeros(size)
        upper, lower = _zone(delays[MOHO], uniform[row, 1])
        for slot in range(FREE, size):
            if move == SHIFT:
                weights[slot] = _SHIFTED[interfaces.kinds[row, slot]]
            else:
                weights[slot] = (
                    _appeal(values[slot])
                    if move == TRADE
                    else 1.0 * (upper <= delays[slot] < lower)
                )
        total = weights.sum()
        first, last = _between(upper, KNOTS, EXPECTED), _between(lower, KNOTS, EXPECTED)
        if (
            size == len(values)
            if move == BIRTH
            else not (total or move in (MOHO_SHIFT, SLIDE, STRETCH))
        ):
            log_ratio[row] = -np.inf
        elif move == BIRTH:
            slots[row], values[size] = size, 0.0
            delays[size] = _between(first + choice * (last - first), EXPECTED, KNOTS)
            interfaces.size[row] += 1
            log_ratio[row] = np.log((last - first) / (total + 1))
        elif move == DEATH:
            slots[row], log_ratio[row] = pick(weights, choice), np.log(total / (last - first))
        elif move == SHIFT:
            slot = slots[row] = pick(weights, choice)
            # A walk in the expected number of interfaces above, which is finer near the surface.
            before = _between(delays[slot], KNOTS, EXPECTED)
            after = before + normal[row, 0] * 0.08 * 20 ** uniform[row, 1]
            if 0 <= after < EXPECTED[-1]:
                delays[slot] = _between(after, EXPECTED, KNOTS)
                log_ratio[row] = np.log(_slope(after) / _slope(before))
            else:
                log_ratio[row] = -np.inf
        elif move == SLIDE:
            slots[row] = CRUST_VP_VS
        elif move == STRETCH:
            change = normal[row, 0] * 0.1 * 8**choice
            values[CRUST_VP_VS] += change
            factor = np.exp(stretch * change)
            interfaces.width[row] *= factor
            log_ratio[row] = stretch * change
            for slot in range(MOHO, size):
                if (slot == MOHO or slot >= FREE) and delays[slot] > _PIVOT:
                    delays[slot] = _PIVOT + factor * (delays[slot] - _PIVOT)
                    log_ratio[row] += stretch * change
        elif move == MOHO_SHIFT:
            delays[MOHO] += normal[row, 0] * 0.015 * 100 ** uniform[row, 1]
            interfaces.width[row] = abs(interfaces.width[row] + normal[row, 1] * 0.04 * 20**choice)
        else:
            slot = pick(weights, choice)
            there, back = _appeal(values[slot]), _appeal(values[MOHO])
            log_ratio[row] = np.log(back / (total - there + back) * total / there)
            values[slot], values[MOHO] = values[MOHO], values[slot]
            delays[slot], delays[MOHO] = delays[MOHO], delays[slot]
    return slots, log_ratio


@kernel()
def _slope(expected: float) -> float:
    """Delay for each expected interface."""
    knot = np.searchsorted(EXPECTED, expected, side="right") - 1
    return (KNOTS[knot + 1] - KNOTS[knot]) / (EXPECTED[knot + 1] - EXPECTED[knot])


@kernel()
def _solve(matrix: FloatArray, vector: FloatArray, size: int) -> None:
    factorise(matrix, size)
    forward(matrix, vector, size)
    backward(matrix, vector, size)


@kernel()
def compensate(
    interfaces: Interfaces,
    moves: IntArray,
    slots: IntArray,
    log_ratio: FloatArray,
    placing: FloatArray,
    prior: tuple[FloatArray, FloatArray],
    precision: tuple[FloatArray, FloatArray],
    normal: FloatArray,
) -> None:
    """Finish the jumps that `rearrange` began, and their `log_ratio`, in place.

    `placing` is the log density of proposing the interface concerned. `prior` is the prior's
    gradient and precision after rearranging; `precision` is the posterior's, before and after.
    """
    direction = np.empty(precision[1].shape[1])
    for row, move in enumerate(moves):
        if move in (TRADE, STRETCH) or log_ratio[row] == -np.inf:
            continue
        size, slot, values = interfaces.size[row], slots[row], interfaces.values[row]
        before, after = precision[0][row], precision[1][row]
        if move in (SHIFT, MOHO_SHIFT):
            # The step keeps its size; the mean of the two matrices serves both ways.
            for i in range(size):
                direction[i] = (before[slot, i] - after[slot, i]) * (i != slot)
            for i in range(size):
                for j in range(i + 1):
                    mean = (before[i, j] + after[i, j]) / 2
                    after[i, j] = 1.0 * (i == j) if slot in (i, j) else mean
            _solve(after, direction, size)
            step = values[slot]
            for i in range(size):
                values[i] += step * direction[i]
            continue
        # Along `direction`, the step grows by 1 while the other values follow at the least cost.
        for i in range(size):
            direction[i] = i == slot
        _solve(after, direction, size)
        variance, slope, bend = direction[slot], 0.0, 0.0
        for i in range(size):
            direction[i] /= variance
        if move == SLIDE:
            # Wherever multiples meet a wiggle, Vp/Vs has a peak that trajectories seldom leave.
            for i in range(size):
                values[i] += 1.5 * normal[row, 0] * normal[row, 1] * direction[i]
            continue
        for i in range(size):
            slope += prior[0][row, i] * direction[i]
            bend += direction[i] * dot(prior[1][row, i], direction, size)
        mean = variance * (slope + values[slot] * bend)
        step = mean + np.sqrt(variance) * normal[row, 0] if move == BIRTH else values[slot]
        birth = (
            placing[row] - (step - mean) ** 2 / (2 * variance) - np.log(2 * np.pi * variance) / 2
        )
        sign = 1 if move == BIRTH else -1
        log_ratio[row] -= sign * birth
        for i in range(size):
            values[i] += sign * step * direction[i]
        if move == DEATH:
            last = interfaces.size[row] = size - 1
            values[slot], interfaces.delays[row, slot] = values[last], interfaces.delays[row, last]
            interfaces.kinds[row, slot] = interfaces.kinds[row, last]
