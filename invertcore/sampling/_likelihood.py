"""The likelihood of the data, for samplers. docs/uncertainty.md gives the reasons for its form.

Three things are summed out, so that a sampler has no axes for them: each group's noise level, its
spectrum among those that its kind of data offers, and the strength of the multiples. The plain form
is the case of one spectrum and of multiples that do not fade.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from invertcore._base._types import FloatArray, IntArray
from invertcore.contract._data_kind import NoiseGroup
from invertcore.inversion._observations import Observations, spans_of
from invertcore.inversion._predictor import Forward
from invertcore.inversion._settings import LikelihoodSettings
from invertcore.sampling._noise_levels import NoiseLevels
from invertcore.sampling._summing_out import SQUARES, Choices, sum_out, whiten_family

#: The equally likely strengths of the multiples; the first is that of flat layers.
_STRENGTHS = np.linspace(1, 0, 11)
_NOTHING = np.empty(0)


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


def _families(observations: Observations, realistic: bool, correlated: bool) -> Iterator[_Family]:
    rows, first = [np.arange(span.start, span.stop) for span in observations.spans], 0
    for kind, records in observations.data.items():
        grouping = kind.realistic_noise_groups if realistic else kind.noise_groups
        for group in grouping(records, correlated):
            group = replace(group, records=[first + index for index in group.records])
            if not realistic:
                group = replace(group, spectra=None, fading=None, least_error=0.0)
            places = np.array([rows[index] for index in group.records])
            sigma = observations.sigma[places]
            mixing = _common_and_differences(sigma) if len(places) > 1 else None
            yield _Family(group, places, sigma, mixing, _band_basis(group))
        first += len(records)


class Inferred(NamedTuple):
    """The arguments and results of `sum_out`."""

    value: FloatArray
    white: FloatArray
    means: FloatArray
    levels: FloatArray
    chances: FloatArray


class Likelihood:
    """Turns predictions into independent residuals, in groups that share a noise level.

    The kinds of data name the groups. One of several records makes two: their mean, and their
    differences. The `form` is that of the `settings`, or else the one that is given.

    Attributes
    ----------
    groups
        The name of each group.
    strengths
        Those of the multiples that are summed over.
    """

    def __init__(
        self, observations: Observations, settings: LikelihoodSettings, form: str = "plain"
    ) -> None:
        self.settings, self.form = settings, settings.form or form
        self._observed = observed = observations.observed
        self._families = list(
            _families(observations, self.form == "realistic", settings.errors == "correlated")
        )
        self._spans = spans_of(int(np.prod(family.shape)) for family in self._families)
        self._fading, self.groups = np.zeros(observed.size), list[str]()
        # (records, groups): how much of each record's variance is set by each level.
        self._shares = np.zeros((len(observations.spans), 2 * len(self._families)))
        spectra, rates = [], []
        for family in self._families:
            group, (records, components) = family.group, family.shape
            rate = np.ones(components) if group.fading_rates is None else group.fading_rates
            rates.append(np.tile(rate, records) * (group.fading is not None))
            self._fading[family.rows] = 0 if group.fading is None else group.fading
            own = np.ones((1, components)) if group.spectra is None else group.spectra
            floor = group.least_error**2 * np.sum(1 / np.mean(family.sigma**2, axis=1))
            common = 1.0 if family.mixing is None else family.mixing[0] ** 2
            parts = [("", common, own * (max(floor, 1) if settings.noise == "sampled" else 1))]
            if records > 1:
                parts.append((", differences", 1 - common, np.tile(own, records - 1)))
            for suffix, share, spectrum in parts:
                self._shares[group.records, len(self.groups)] = share
                self.groups.append(group.name + suffix)
                spectra.append(spectrum)
        self.strengths = _STRENGTHS if self._fading.any() else _STRENGTHS[:1]
        self._choices = self._tabulate(
            spectra, 1 - self.strengths[:, None] ** np.concatenate(rates)
        )
        self._plans = [
            (
                span.start,
                family.rows[:, 0].copy(),
                np.stack([observed[family.rows], 1 / family.sigma, self._fading[family.rows]]),
                np.ones((1, 1)) if family.mixing is None else family.mixing,
                np.empty((0, 0)) if family.basis is None else family.basis,
            )
            for family, span in zip(self._families, self._spans, strict=True)
        ]

    def _tabulate(self, spectra: list[FloatArray], losses: FloatArray) -> Choices:
        counts, most = [own.shape[1] for own in spectra], max(map(len, spectra))
        edges = np.cumsum([0, *counts])
        weights, sizes = np.zeros((most, edges[-1])), np.zeros((most, len(spectra)))
        offsets = np.full_like(sizes, -np.inf)
        for index, own in enumerate(spectra):
            weights[: len(own), edges[index] : edges[index + 1]] = 1 / own
            offsets[: len(own), index] = -np.log(own).sum(axis=1) / 2 - np.log(len(own))
            sizes[: len(own), index] = np.sqrt(own.mean(axis=1))
        distinct, places = np.unique(counts, return_inverse=True)
        squares = SQUARES[:, None].repeat(distinct.size, 1)
        averages = NoiseLevels(distinct.tolist(), self.settings).average(squares)
        tables = np.ascontiguousarray(np.vstack([averages, [squares]]).T[places])
        fades = np.logical_or.reduceat(losses.any(axis=0), edges[:-1])
        return Choices(edges, weights, offsets, sizes, tables, losses, fades)

    def whiten(self, misses: FloatArray) -> FloatArray:
        """The linear map from (candidates, ..., data) to (candidates, ..., residuals)."""
        return np.concatenate([family.whiten(misses) for family in self._families], axis=-1)

    def _adjoint(self, white: FloatArray) -> FloatArray:
        forces = np.zeros((*white.shape[:-1], self._observed.size))
        for family, span in zip(self._families, self._spans, strict=True):
            forces[..., family.rows] = family.adjoint(white[..., span])
        return forces

    def infer(self, predicted: FloatArray, with_means: bool = False) -> Inferred:
        """The log likelihood of each row of `predicted`, and what it says of the unknowns."""
        count = len(predicted)
        white = np.empty((count, 2, self._choices.edges[-1]))
        for plan in self._plans:
            whiten_family(predicted, white, *plan)
        means = np.zeros((count * with_means, 3, white.shape[2]))
        levels, chances = (np.zeros((count, len(one))) for one in (self.groups, self.strengths))
        value = sum_out(white, self._choices, means, levels, chances)
        return Inferred(value, white, means, levels, chances)

    def log_density(self, forward: Forward) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The log likelihood, and as far as `forward` allows its gradient and curvature."""
        value, white, means, *_ = self.infer(forward.predicted, forward.tangent is not None)
        if forward.tangent is None:
            return value, _NOTHING, _NOTHING
        # Each is a mean of w (r - f m), times the derivative of the bracket.
        forces = self._adjoint(means[:, 1:] * white[:, 1:] - means[:, :2] * white[:, :1])
        forces = forces[:, 0] - forces[:, 1] * self._fading
        if forward.pullback is not None:
            return value, forward.pullback(forces), _NOTHING
        slopes = np.concatenate(forward.slopes, axis=2)
        gradient = (slopes @ forces[:, :, None])[:, :, 0]
        misses, precision, lost = self.whiten(slopes), means[:, :1], means[:, 1:2]
        if self.strengths.size > 1:
            with np.errstate(invalid="ignore"):  # for a model without a solution
                misses -= self.whiten(slopes * self._fading) * (lost / precision)
        return value, gradient, (misses * precision) @ misses.mT

    def as_observed(self, predicted: FloatArray) -> FloatArray:
        """The data of flat layers, with the multiples as weak as each row finds them."""
        found = self.infer(predicted)
        loss = 1 - found.chances @ self.strengths[:, None]
        observed = predicted * (1 - loss * self._fading)
        further = (found.chances @ self._choices.losses - loss) * found.white[:, 1]
        for family, span in zip(self._families, self._spans, strict=True):
            if family.basis is not None and family.group.fading is not None:
                colouring = replace(family, basis=np.linalg.pinv(family.basis).T.astype(float))
                observed[:, family.rows] -= colouring.adjoint(further[:, span]) * family.sigma**2
        return observed

    def record_levels(self, levels: FloatArray) -> FloatArray:
        """The factor on each record's errors, (candidates, records), at the groups' `levels`."""
        shares = self._shares[:, : len(self.groups)]
        return np.sqrt(levels**2 @ shares.T + ~shares.any(axis=1))
