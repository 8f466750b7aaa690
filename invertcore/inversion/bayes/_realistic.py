"""The likelihood for a real Earth, in which the form of the errors is unknown too.

Three things are summed out, so that a sampler has no axes for them: each group's noise level, its
spectrum among those that its kind of data offers, and the strength of the multiples.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.contract._data_kind import DataKind, NoiseGroup
from invertcore.inversion._predictor import Forward, Predictor
from invertcore.inversion._settings import LikelihoodSettings
from invertcore.inversion.bayes._likelihood import Likelihood
from invertcore.inversion.bayes._summing_out import SQUARES, Choices, sum_out, whiten_family

#: The equally likely strengths of the multiples; the first is that of flat layers.
_STRENGTHS = np.linspace(1, 0, 11)
_NOTHING = np.empty(0)


class _Inferred(NamedTuple):
    """The arguments and results of `sum_out`."""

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
        self._strengths = _STRENGTHS if self._fading.any() else _STRENGTHS[:1]
        edges, most = np.append(self._starts, self._counts.sum()), max(map(len, spectra))
        weights, sizes = np.zeros((most, edges[-1])), np.zeros((most, len(spectra)))
        offsets = np.full_like(sizes, -np.inf)
        for index, own in enumerate(spectra):
            weights[: len(own), edges[index] : edges[index + 1]] = 1 / own
            offsets[: len(own), index] = -np.log(own).sum(axis=1) / 2 - np.log(len(own))
            sizes[: len(own), index] = np.sqrt(own.mean(axis=1))
        squares = SQUARES[:, None].repeat(len(spectra), 1)
        tables = np.ascontiguousarray(np.vstack([self._noise.average(squares), [squares]]).T)
        losses = 1 - self._strengths[:, None] ** np.concatenate(rates)
        fades = np.logical_or.reduceat(losses.any(axis=0), self._starts)
        self._choices = Choices(edges, weights, offsets, sizes, tables, losses, fades)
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
            whiten_family(predicted, white, *plan)
        means = np.zeros((count * with_means, 3, white.shape[2]))
        levels, chances = (
            np.zeros((count, len(self.groups))),
            np.zeros((count, len(self._strengths))),
        )
        value = sum_out(white, self._choices, means, levels, chances)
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
        return self._infer(predicted).chances @ self._strengths if self._fading.any() else _NOTHING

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
