"""The likelihood for a real Earth, in which the form of the errors is unknown too.

Three things are summed out, so that a sampler has no axes for them: each group's noise level, its
spectrum among those that its kind of data offers, and the strength of the multiples.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import BoolArray, FloatArray, IntArray
from invertcore.contract._data_kind import DataKind, NoiseGroup
from invertcore.inversion._predictor import Forward, Predictor
from invertcore.inversion._settings import LikelihoodSettings
from invertcore.inversion.bayes._likelihood import Likelihood

#: The equally likely strengths of the multiples; the first is that of flat layers.
_STRENGTHS = np.linspace(1, 0, 11)
#: The sums of squares S at which the average over noise levels is tabulated, as ln S.
_FIRST, _SPACING, _NODES = -8.0, 0.01, 3200
_NOTHING = np.empty(0)


@kernel()
def _look_up(table: FloatArray, squares: float) -> tuple[float, float, float]:
    """The log likelihood, and the expected 1/s² and s, from a `table` of them and of S."""
    place = (np.log(squares + 1e-300) - _FIRST) / _SPACING
    node = min(int(min(max(place, 0.0), _NODES)), _NODES - 2)
    beyond = squares - table[node, 3]
    share = min(max(beyond / (table[node + 1, 3] - table[node, 3]), 0.0), 1.0)
    precision = table[node, 1] + share * (table[node + 1, 1] - table[node, 1])
    return table[node, 0] - beyond * (table[node, 1] + precision) / 4, precision, table[node, 2]


@kernel(fastmath={"reassoc", "contract"})
def _dot(first: FloatArray, second: FloatArray) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@kernel()
def _whiten_family(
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


class _Choices(NamedTuple):
    """What is summed over. Groups that offer fewer spectra than others have an offset of -inf."""

    edges: IntArray  #: of the groups among the residuals
    weights: FloatArray  #: (spectra, residuals): one over the variance
    offsets: FloatArray  #: (spectra, groups): the log of the prior and of the normalisation
    sizes: FloatArray  #: (spectra, groups): the RMS error
    tables: FloatArray  #: (groups, nodes, 4), for `_look_up`
    losses: FloatArray  #: (strengths, residuals): the share of the multiples that is missing
    fades: BoolArray  #: whether a group has any


@kernel()
def _sum_out(
    white: FloatArray, choices: _Choices, means: FloatArray, levels: FloatArray, chances: FloatArray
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
                        total = _dot(squares, weights[one, start:end])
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


class _Inferred(NamedTuple):
    """The arguments and results of `_sum_out`."""

    value: FloatArray
    white: FloatArray
    means: FloatArray
    levels: FloatArray
    chances: FloatArray


class RealisticLikelihood(Likelihood):
    """The likelihood of ``[likelihood] form = "realistic"``."""

    def __init__(self, predictor: Predictor, settings: LikelihoodSettings) -> None:
        super().__init__(predictor, settings)
        self._fading = np.zeros(self._observed.size)
        spectra, rates = [], []
        for family in self._families:
            group, (records, components) = family.group, family.shape
            rate = np.ones(components) if group.fading_rates is None else group.fading_rates
            rates.append(np.tile(rate, records) * (group.fading is not None))
            self._fading[family.rows] = 0 if group.fading is None else group.fading
            own = np.ones((1, components)) if group.spectra is None else group.spectra
            floor = group.least_error**2 * np.sum(1 / np.mean(family.sigma**2, axis=1))
            spectra.append(own * (max(floor, 1) if settings.noise == "sampled" else 1))
            if records > 1:
                spectra.append(np.tile(own, records - 1))
        self.fades = bool(self._fading.any())
        self._strengths = _STRENGTHS if self.fades else _STRENGTHS[:1]
        edges, most = np.append(self._starts, self._counts.sum()), max(map(len, spectra))
        weights, sizes = np.zeros((most, edges[-1])), np.zeros((most, len(spectra)))
        offsets = np.full_like(sizes, -np.inf)
        for index, own in enumerate(spectra):
            weights[: len(own), edges[index] : edges[index + 1]] = 1 / own
            offsets[: len(own), index] = -np.log(own).sum(axis=1) / 2 - np.log(len(own))
            sizes[: len(own), index] = np.sqrt(own.mean(axis=1))
        squares = np.exp(_FIRST + _SPACING * np.arange(_NODES))[:, None].repeat(len(spectra), 1)
        tables = np.ascontiguousarray(np.vstack([self._noise.average(squares), [squares]]).T)
        losses = 1 - self._strengths[:, None] ** np.concatenate(rates)
        fades = np.logical_or.reduceat(losses.any(axis=0), self._starts)
        self._choices = _Choices(edges, weights, offsets, sizes, tables, losses, fades)
        self._plans = [
            (
                span.start,
                family.rows[:, 0].copy(),
                np.stack(
                    [self._observed[family.rows], 1 / family.sigma, self._fading[family.rows]]
                ),
                np.ones((1, 1)) if family.mixing is None else family.mixing,
                np.empty((0, 0)) if family.basis is None else family.basis,
            )
            for family, span in zip(self._families, self._spans, strict=True)
        ]

    @staticmethod
    def _groups_of(kind: DataKind, records: Any, correlated: bool) -> Sequence[NoiseGroup]:
        return kind.realistic_noise_groups(records, correlated)

    def _infer(self, predicted: FloatArray, with_means: bool = False) -> _Inferred:
        count = len(predicted)
        white = np.empty((count, 2, self._choices.edges[-1]))
        for plan in self._plans:
            _whiten_family(predicted, white, *plan)
        means = np.zeros((count * with_means, 3, white.shape[2]))
        levels, chances = (
            np.zeros((count, len(self.groups))),
            np.zeros((count, len(self._strengths))),
        )
        value = _sum_out(white, self._choices, means, levels, chances)
        return _Inferred(value, white, means, levels, chances)

    def log_density(self, forward: Forward) -> tuple[FloatArray, FloatArray, FloatArray]:
        value, white, means, *_ = self._infer(forward.predicted, forward.tangent is not None)
        if forward.tangent is None:
            return value, _NOTHING, _NOTHING
        # Each is a mean of w (r - f m), times the derivative of the bracket.
        pulls = means[:, 1:] * white[:, 1:] - means[:, :2] * white[:, :1]
        forces = self.adjoint(pulls)
        forces = forces[:, 0] - forces[:, 1] * self._fading
        if forward.pullback is not None:
            return value, forward.pullback(forces), _NOTHING
        slopes = np.concatenate(forward.slopes, axis=2)
        gradient = (slopes @ forces[:, :, None])[:, :, 0]
        misses, fading = self.whiten(slopes), self.whiten(slopes * self._fading)
        precision, lost = means[:, :1], means[:, 1:2]
        with np.errstate(invalid="ignore"):  # for a model without a solution
            slopes = misses - fading * (lost / precision)
        return value, gradient, (slopes * precision) @ slopes.mT

    def noise_levels(self, predicted: FloatArray) -> FloatArray:
        return self._infer(predicted).levels

    def multiples(self, predicted: FloatArray) -> FloatArray:
        """The expected strength of the multiples, (candidates,); 1 is that of flat layers."""
        return self._infer(predicted).chances @ self._strengths

    def as_observed(self, predicted: FloatArray) -> FloatArray:
        found = self._infer(predicted)
        loss = 1 - found.chances @ self._strengths[:, None]
        observed = predicted * (1 - loss * self._fading)
        further = (found.chances @ self._choices.losses - loss) * found.white[:, 1]
        for family, span in zip(self._families, self._spans, strict=True):
            if family.basis is not None and family.group.fading is not None:
                colouring = replace(family, basis=np.linalg.pinv(family.basis).T.astype(float))
                observed[:, family.rows] -= colouring.adjoint(further[:, span]) * family.sigma**2
        return observed


def likelihood_for(predictor: Predictor, settings: LikelihoodSettings) -> Likelihood:
    """The likelihood of the form that `settings` name."""
    return (RealisticLikelihood if settings.form == "realistic" else Likelihood)(
        predictor, settings
    )
