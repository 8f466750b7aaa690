"""The likelihood of the data, for samplers. docs/uncertainty.md gives the reasons for its form."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import FloatArray, IntArray
from invertcore.contract._data_kind import DataKind, NoiseGroup
from invertcore.inversion._predictor import Forward, Predictor
from invertcore.inversion._settings import LikelihoodSettings


@kernel()
def _average_over_levels(squares: FloatArray, counts: FloatArray, levels: FloatArray) -> FloatArray:
    averages = np.empty((3, *squares.shape))
    logarithms, precisions = np.log(levels), 1 / levels**2
    for row in range(squares.shape[0]):
        for group in range(squares.shape[1]):
            count, half = counts[group], squares[row, group] / 2
            peak = -np.inf
            for level in range(levels.size):
                peak = max(peak, -count * logarithms[level] - half * precisions[level])
            total = precision = mean = 0.0
            for level in range(levels.size):
                exponent = -count * logarithms[level] - half * precisions[level] - peak
                if exponent > -40:
                    weight = np.exp(exponent)
                    total += weight
                    precision += weight * precisions[level]
                    mean += weight * levels[level]
            averages[0, row, group] = peak + np.log(total / levels.size)
            averages[1, row, group] = precision / total
            averages[2, row, group] = mean / total
    return averages


class NoiseLevels:
    """Groups of independent Gaussian residuals, each with an unknown factor s on its errors.

    A group of n residuals whose squares sum to S has the likelihood ``s⁻ⁿ exp(-S / 2s²)``. It is
    averaged over a log-uniform prior on s, which is exact and spares the sampler those dimensions.
    """

    def __init__(self, counts: Sequence[float], settings: LikelihoodSettings) -> None:
        self._counts = np.array(counts, dtype=np.float64)
        self._levels = np.ones(1)
        if settings.noise == "sampled":
            lower, upper = np.log(settings.noise_range)
            # The posterior of ln s is 1 / sqrt(2n) wide; nodes this close integrate it to 1e-8.
            spacing = min(1 / np.sqrt(2 * self._counts.max()), 0.02)
            edges = np.linspace(lower, upper, int((upper - lower) / spacing) + 2)
            self._levels = np.exp((edges[1:] + edges[:-1]) / 2)

    def average(self, squares: FloatArray) -> FloatArray:
        """For S (candidates, groups): the log likelihood, and the expected 1/s² and s, stacked."""
        return _average_over_levels(np.ascontiguousarray(squares), self._counts, self._levels)


def _band_basis(group: NoiseGroup) -> FloatArray | None:
    """Maps (samples, components) correlated noise of unit variance to independent residuals."""
    if group.basis is not None:
        return np.ascontiguousarray(group.basis)
    if group.correlation is None:
        return None
    power, vectors = np.linalg.eigh(group.correlation)
    passed = power >= group.least_power * power[-1]
    return np.ascontiguousarray(vectors[:, passed] / np.sqrt(power[passed]))


@dataclass(frozen=True)
class _Family:
    """Records on one grid, whitened as ``mixing @ (misses[rows] / sigma) @ basis``."""

    group: NoiseGroup
    rows: IntArray
    sigma: FloatArray
    mixing: FloatArray | None = None
    basis: FloatArray | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), (self.rows if self.basis is None else self.basis).shape[1]

    # Each product is made for one candidate at a time, so its rounding is the same in any batch.
    def whiten(self, misses: FloatArray) -> FloatArray:
        white = misses.take(self.rows, axis=-1) / self.sigma
        if self.basis is not None:
            white = white.reshape(len(misses), -1, self.rows.shape[1]) @ self.basis
            white = white.reshape(*misses.shape[:-1], *self.shape)
        if self.mixing is not None:
            white = self.mixing @ white
        return white.reshape(*misses.shape[:-1], -1)

    def adjoint(self, white: FloatArray) -> FloatArray:
        forces = white.reshape(*white.shape[:-1], *self.shape)
        if self.mixing is not None:
            forces = self.mixing.T @ forces
        if self.basis is not None:
            forces = forces.reshape(len(white), -1, self.shape[1]) @ self.basis.T
        return forces.reshape(*white.shape[:-1], *self.rows.shape) / self.sigma


def _common_and_differences(sigma: FloatArray) -> FloatArray:
    """A rotation of records whose first row is their weighted mean, and the rest are contrasts."""
    weights = 1 / np.sqrt(np.mean(sigma**2, axis=1))
    return np.linalg.qr(weights[:, None], mode="complete")[0].T.copy()


class Likelihood:
    """Turns predictions into independent residuals, in groups that share a noise level.

    The kinds of data name the groups. One of several records makes two: their mean, and their
    differences.

    Attributes
    ----------
    groups
        The name of each group.
    """

    def __init__(self, predictor: Predictor, settings: LikelihoodSettings) -> None:
        self._observed = predictor.observed
        rows = [np.arange(span.start, span.stop) for span in predictor.spans]
        self._families: list[_Family] = []
        self.groups: list[str] = []
        #: (records, groups): how much of each record's variance is set by each level.
        self._shares = np.zeros((len(rows), len(rows)))
        counts, first = [], 0
        for kind, records in predictor.data.items():
            for group in self._groups_of(kind, records, settings.errors == "correlated"):
                members = [first + index for index in group.records]
                places = np.array([rows[index] for index in members])
                sigma = predictor.sigma[places]
                mixing = _common_and_differences(sigma) if len(members) > 1 else None
                self._families.append(
                    family := _Family(group, places, sigma, mixing, _band_basis(group))
                )
                common = 1.0 if mixing is None else mixing[0] ** 2
                self._shares[members, len(self.groups)] = common
                self.groups.append(group.name)
                counts.append(family.shape[1])
                if mixing is not None:
                    self._shares[members, len(self.groups)] = 1 - common
                    self.groups.append(f"{group.name}, differences")
                    counts.append((len(members) - 1) * family.shape[1])
            first += len(records)
        self._counts = np.array(counts)
        self._starts = np.cumsum(self._counts) - self._counts
        ends = accumulate((int(np.prod(family.shape)) for family in self._families), initial=0)
        self._spans = [slice(*span) for span in pairwise(ends)]
        self._noise = NoiseLevels(counts, settings)

    @staticmethod
    def _groups_of(kind: DataKind, records: Any, correlated: bool) -> Sequence[NoiseGroup]:
        return kind.noise_groups(records, correlated)

    def whiten(self, misses: FloatArray) -> FloatArray:
        """The linear map from (candidates, ..., data) to (candidates, ..., residuals)."""
        return np.concatenate([family.whiten(misses) for family in self._families], axis=-1)

    def adjoint(self, white: FloatArray) -> FloatArray:
        """The transpose of `whiten`, for (candidates, ..., residuals)."""
        forces = np.zeros((*white.shape[:-1], self._observed.size))
        for family, span in zip(self._families, self._spans, strict=True):
            forces[..., family.rows] = family.adjoint(white[..., span])
        return forces

    def _assess(self, predicted: FloatArray) -> tuple[FloatArray, FloatArray]:
        white = self.whiten(predicted - self._observed)
        return white, self._noise.average(np.add.reduceat(white**2, self._starts, axis=1))

    def evaluate(self, predicted: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The log likelihood, the whitened residuals, and the expected 1/s² of each residual."""
        white, (log_likelihood, precision, _) = self._assess(predicted)
        return log_likelihood.sum(axis=1), white, np.repeat(precision, self._counts, axis=1)

    def log_density(self, forward: Forward) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The log likelihood, and as far as `forward` allows its gradient and curvature."""
        value, white, precision = self.evaluate(forward.predicted)
        if forward.pullback is not None:
            return value, forward.pullback(self.adjoint(-precision * white)), np.empty(0)
        if not forward.slopes:
            return value, np.empty(0), np.empty(0)
        slopes = self.whiten(np.concatenate(forward.slopes, axis=2))
        gradient = (slopes @ (-precision * white)[:, :, None])[:, :, 0]
        return value, gradient, (slopes * precision[:, None]) @ slopes.mT

    def multiples(self, predicted: FloatArray) -> FloatArray:
        """Their expected strength, (candidates,), 1 for flat layers; empty if not inferred."""
        return np.empty(0)

    def as_observed(self, predicted: FloatArray) -> FloatArray:
        """The data of flat layers, changed by what else is inferred."""
        return predicted

    def noise_levels(self, predicted: FloatArray) -> FloatArray:
        """The expected factor on the stated errors, (candidates, groups)."""
        return self._assess(predicted)[1][2]

    def record_levels(self, predicted: FloatArray) -> FloatArray:
        """The factor that this makes on each record's errors, (candidates, records)."""
        shares = self._shares[:, : len(self.groups)]
        return np.sqrt(self.noise_levels(predicted) ** 2 @ shares.T + ~shares.any(axis=1))
