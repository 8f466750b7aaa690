"""The kernels of the likelihood."""

from typing import NamedTuple

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._triangles import dot
from invertcore._base._types import BoolArray, FloatArray, IntArray

#: The sums of squares S at which the average over noise levels is tabulated, as ln S.
_FIRST, _SPACING, _NODES = -8.0, 0.01, 3200
SQUARES = np.exp(_FIRST + _SPACING * np.arange(_NODES))


@kernel()
def _look_up(table: FloatArray, squares: float) -> tuple[float, float, float]:
    """The log likelihood, and the expected 1/s² and s, from a `table` of them and of S."""
    place = (np.log(squares + 1e-300) - _FIRST) / _SPACING
    node = min(int(min(max(place, 0.0), _NODES)), _NODES - 2)
    beyond = squares - table[node, 3]
    share = min(max(beyond / (table[node + 1, 3] - table[node, 3]), 0.0), 1.0)
    precision = table[node, 1] + share * (table[node + 1, 1] - table[node, 1])
    level = table[node, 2] + share * (table[node + 1, 2] - table[node, 2])
    return table[node, 0] - beyond * (table[node, 1] + precision) / 4, precision, level


@kernel()
def whiten_family(
    predicted: FloatArray,
    white: FloatArray,
    start: int,
    firsts: IntArray,
    facts: FloatArray,
    mixing: FloatArray,
    basis: FloatArray,
) -> None:
    """`Likelihood.whiten` for the misses and the multiples, in one pass that frees the GIL.

    The records begin at `firsts`, and `facts` holds their values, 1 / σ and fading. The residuals
    go to `white`, from `start` on.
    """
    records, samples = facts.shape[1:]
    size = basis.shape[1] if basis.size else samples
    scaled, found = np.empty((2 * records, samples)), np.empty((2 * records, size))
    for row in range(len(predicted)):
        for record in range(records):
            values = predicted[row, firsts[record] :]
            observed, scale, fading = facts[0, record], facts[1, record], facts[2, record]
            for k in range(samples):
                scaled[record, k] = (values[k] - observed[k]) * scale[k]
                scaled[records + record, k] = values[k] * fading[k] * scale[k]
        if basis.size:
            np.dot(scaled, basis, found)
        else:
            found = scaled
        for part in range(2):
            for mixture in range(records):
                target = white[row, part, start + mixture * size : start + (mixture + 1) * size]
                target[:] = 0
                for record in range(records):
                    share, source = mixing[mixture, record], found[part * records + record]
                    for k in range(size):
                        target[k] += share * source[k]


class Choices(NamedTuple):
    """What is summed over. Groups that offer fewer spectra than others have an offset of -inf."""

    edges: IntArray  #: of the groups among the residuals
    weights: FloatArray  #: (spectra, residuals): one over the variance
    offsets: FloatArray  #: (spectra, groups): the log of the prior and of the normalisation
    sizes: FloatArray  #: (spectra, groups): the RMS error
    tables: FloatArray  #: (groups, nodes, 4), for `_look_up`
    losses: FloatArray  #: (strengths, residuals): the share of the multiples that is missing
    fades: BoolArray  #: whether a group has any


@kernel()
def sum_out(
    white: FloatArray, choices: Choices, means: FloatArray, levels: FloatArray, chances: FloatArray
) -> FloatArray:
    """The log likelihood of each candidate; the other arrays get posterior means.

    `white` is (candidates, 2, residuals): the misses r, and the part m of the prediction that may
    fade, so that a loss f leaves r - f m. `means` is (candidates, 3, residuals), of w, w f and w f²
    for a residual's inverse variance w; or it is empty. `levels` is (candidates, groups), and
    `chances` (candidates, strengths).
    """
    edges, weights, offsets, sizes, tables, losses, fades = choices
    (spectra, groups), strengths = offsets.shape, len(losses)
    values, work = np.empty(len(white)), np.empty(white.shape[2])
    found = np.empty((groups, strengths, 3, spectra))
    for row in range(len(white)):
        totals = chances[row]
        for group in range(groups):
            start, end = edges[group], edges[group + 1]
            misses, fading, squares = (
                white[row, 0, start:end],
                white[row, 1, start:end],
                work[start:end],
            )
            value = 0.0
            for k in range(strengths):
                if fades[group] or not k:
                    loss, own = losses[k, start:end], found[group, k]
                    for j in range(len(squares)):
                        squares[j] = (misses[j] - loss[j] * fading[j]) ** 2
                    for one in range(spectra):
                        total = dot(squares, weights[one, start:end], len(squares))
                        if offsets[one, group] == -np.inf or not total < np.inf:
                            own[0, one], own[1, one], own[2, one] = -np.inf, 0.0, 0.0
                            continue
                        own[0, one], own[1, one], own[2, one] = _look_up(tables[group], total)
                        own[0, one] += offsets[one, group]
                    value = _normalise(own[0])
                totals[k] += value
        values[row] = _normalise(totals) - np.log(strengths)
        for group in range(groups):
            start, end = edges[group], edges[group + 1]
            for k in range(strengths if fades[group] else 1):
                share, own = totals[k] if fades[group] else 1.0, found[group, k]
                for one in range(spectra):
                    levels[row, group] += share * own[0, one] * own[2, one] * sizes[one, group]
                if not (means.size and share > 0):
                    continue
                precision, loss = work[start:end], losses[k, start:end]
                precision[:] = 0
                for one in range(spectra):
                    factor, weight = share * own[0, one] * own[1, one], weights[one, start:end]
                    for j in range(len(precision)):
                        precision[j] += factor * weight[j]
                for power in range(3):
                    mean = means[row, power, start:end]
                    for j in range(len(precision)):
                        mean[j] += precision[j]
                        precision[j] *= loss[j]
    return values


@kernel()
def _normalise(logarithms: FloatArray) -> float:
    """Turn `logarithms` into shares of their sum, and return its logarithm."""
    peak, total = logarithms[0], 0.0
    for value in logarithms:
        peak = max(peak, value)
    for k in range(len(logarithms)):
        below = logarithms[k] - peak
        logarithms[k] = 0.0 if below < -25 else np.exp(below)
        total += logarithms[k]
    for k in range(len(logarithms)):
        logarithms[k] /= total
    return peak + np.log(total)
