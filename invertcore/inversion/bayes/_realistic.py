"""The likelihood for a real Earth, in which the form of the errors is unknown too.

Three things are summed out, so that a sampler has no axes for them: each group's noise level, its
spectrum among those that its kind of data offers, and the strength of the multiples.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import FloatArray, IntArray
from invertcore.contract._data_kind import DataKind, NoiseGroup
from invertcore.inversion._predictor import Forward, Predictor
from invertcore.inversion._settings import LikelihoodSettings
from invertcore.inversion.bayes._likelihood import Likelihood

#: The equally likely shares of the multiples that are missing.
_LOSSES = np.linspace(0, 1, 21)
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
def _products(white: FloatArray, weights: FloatArray, start: int, end: int) -> tuple[float, ...]:
    misses, fading, weights = white[0, start:end], white[1, start:end], weights[start:end]
    first = mixed = second = 0.0
    for k in range(len(weights)):
        first += weights[k] * misses[k] * misses[k]
        mixed += weights[k] * misses[k] * fading[k]
        second += weights[k] * fading[k] * fading[k]
    return first, mixed, second


@kernel()
def _sum_out(
    white: FloatArray,
    edges: IntArray,
    weights: FloatArray,
    offsets: FloatArray,
    tables: FloatArray,
    losses: FloatArray,
    moments: FloatArray,
) -> FloatArray:
    """The log likelihood of each candidate; also fills its `moments`.

    `white` is (candidates, 2, residuals): the misses r, and the part m of the prediction that may
    fade, so that a loss f leaves r - f m. `weights` is (spectra, residuals), and `offsets`
    (spectra, groups) their log prior and normalisation. `moments` is (candidates, 5, spectra,
    groups): over the posterior of these unknowns, the means of 1/s², f/s², f²/s², s and f.
    """
    spectra, groups = offsets.shape
    values = np.empty(len(white))
    found, totals = np.empty((3, len(losses), groups, spectra)), np.empty(len(losses))
    for row in range(len(white)):
        totals[:] = 0
        for group in range(groups):
            for one in range(spectra):
                if offsets[one, group] == -np.inf:
                    found[0, :, group, one] = -np.inf
                    continue
                a, b, c = _products(white[row], weights[one], edges[group], edges[group + 1])
                value = precision = level = 0.0
                for k, loss in enumerate(losses):
                    if c or not k:
                        squares = max(a - loss * (2 * b - loss * c), 0.0) if a == a else 0.0
                        value, precision, level = _look_up(tables[group], squares)
                    found[0, k, group, one] = value + offsets[one, group] + 0 * a
                    found[1, k, group, one], found[2, k, group, one] = precision, level
            for k in range(len(losses)):
                totals[k] += _normalise(found[0, k, group])
        values[row] = _normalise(totals) - np.log(len(losses))
        for k, loss in enumerate(losses):
            for group in range(groups):
                for one in range(spectra):
                    chance = totals[k] * found[0, k, group, one]
                    if chance > 0:
                        precision = chance * found[1, k, group, one]
                        moments[row, 0, one, group] += precision
                        moments[row, 1, one, group] += precision * loss
                        moments[row, 2, one, group] += precision * loss * loss
                        moments[row, 3, one, group] += chance * found[2, k, group, one]
                        moments[row, 4, one, group] += chance * loss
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


class RealisticLikelihood(Likelihood):
    """The likelihood of ``[likelihood] form = "realistic"``."""

    def __init__(self, predictor: Predictor, settings: LikelihoodSettings) -> None:
        super().__init__(predictor, settings)
        self._fading = np.zeros(self._observed.size)
        spectra = []
        for family in self._families:
            if family.group.fading is not None:
                self._fading[family.rows] = family.group.fading
            records, components = family.shape
            own = np.ones((1, components)) if family.group.spectra is None else family.group.spectra
            spectra += [own] if records == 1 else [own, np.tile(own, records - 1)]
        self._edges = np.append(self._starts, self._counts.sum())
        most = max(map(len, spectra))
        self._weights = np.zeros((most, self._edges[-1]))
        self._offsets = np.full((most, len(spectra)), -np.inf)
        self._sizes = np.zeros((most, len(spectra)))
        for group, own in enumerate(spectra):
            self._weights[: len(own), self._edges[group] : self._edges[group + 1]] = 1 / own
            self._offsets[: len(own), group] = -np.log(own).sum(axis=1) / 2 - np.log(len(own))
            self._sizes[: len(own), group] = np.sqrt(own.mean(axis=1))
        squares = np.exp(_FIRST + _SPACING * np.arange(_NODES))[:, None].repeat(len(spectra), 1)
        self._tables = np.ascontiguousarray(np.vstack([self._noise.average(squares), [squares]]).T)
        self.fades = bool(self._fading.any())

    @staticmethod
    def _groups_of(kind: DataKind, records: Any, correlated: bool) -> Sequence[NoiseGroup]:
        return kind.realistic_noise_groups(records, correlated)

    def _sum_out(self, predicted: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        parts = np.empty((len(predicted), 2, predicted.shape[1]))
        np.subtract(predicted, self._observed, out=parts[:, 0])
        np.multiply(predicted, self._fading, out=parts[:, 1])
        white, moments = self.whiten(parts), np.zeros((len(parts), 5, *self._offsets.shape))
        losses = _LOSSES if self.fades else _LOSSES[:1]
        arguments = self._edges, self._weights, self._offsets, self._tables, losses, moments
        return _sum_out(white, *arguments), white, moments

    def log_density(self, forward: Forward) -> tuple[FloatArray, FloatArray, FloatArray]:
        value, white, moments = self._sum_out(forward.predicted)
        if forward.tangent is None:
            return value, _NOTHING, _NOTHING
        plain, once, twice = (
            (np.repeat(moments[:, :3], self._counts, axis=3) * self._weights).sum(axis=2)
        ).swapaxes(0, 1)
        misses, fading = white.swapaxes(0, 1)
        pulls = np.stack([once * fading - plain * misses, once * misses - twice * fading], axis=1)
        on_misses, on_fading = self.adjoint(pulls).swapaxes(0, 1)
        forces = on_misses + on_fading * self._fading
        if forward.pullback is not None:
            return value, forward.pullback(forces), _NOTHING
        slopes = np.concatenate(forward.slopes, axis=2)
        gradient = (slopes @ forces[:, :, None])[:, :, 0]
        slopes = self.whiten(slopes * self._kept(moments)[:, None])
        return value, gradient, (slopes * plain[:, None]) @ slopes.mT

    def _kept(self, moments: FloatArray) -> FloatArray:
        return 1 - moments[:, 4, :, :1].sum(axis=1) * self._fading

    def noise_levels(self, predicted: FloatArray) -> FloatArray:
        return (self._sum_out(predicted)[2][:, 3] * self._sizes).sum(axis=1)

    def multiples(self, predicted: FloatArray) -> FloatArray:
        """The expected strength of the multiples, (candidates,); 1 is that of flat layers."""
        return 1 - self._sum_out(predicted)[2][:, 4, :, 0].sum(axis=1)

    def as_observed(self, predicted: FloatArray) -> FloatArray:
        return predicted * self._kept(self._sum_out(predicted)[2])


def likelihood_for(predictor: Predictor, settings: LikelihoodSettings) -> Likelihood:
    """The likelihood of the form that `settings` name."""
    return (RealisticLikelihood if settings.form == "realistic" else Likelihood)(
        predictor, settings
    )
