"""Densities whose moments are known."""

import numpy as np
from scipy.special import logsumexp

from invertcore.contract._landscape import Evaluation, Landscape
from invertcore.contract._objective import Objective
from invertcore.contract._registry import find
from invertcore.plugin import Optimizer, Parameter
from invertcore.runs._run import run_search


class Mixture(Landscape):
    """Gaussians well inside the cube; the cost is -2 ln density, less a constant."""

    def __init__(self, weights, means, covariances):
        self.weights, self.means, self.covariances = map(np.array, (weights, means, covariances))
        self._whitening = np.linalg.inv(np.linalg.cholesky(self.covariances))
        heights = np.log(self.weights) - np.linalg.slogdet(self.covariances)[1] / 2
        self._heights = heights - logsumexp(heights)
        size = self.means.shape[1]
        self.parameters = tuple(Parameter(f"x {axis}") for axis in range(size))
        self.blocks = {"misfit": slice(0, size)}
        self.prices = {"cost": 1, "residuals": 1, "gradient": 3, "jacobian": 6}

    @property
    def mean(self):
        return self.weights @ self.means

    @property
    def covariance(self):
        offsets = self.means - self.mean
        return np.tensordot(self.weights, self.covariances, 1) + self.weights * offsets.T @ offsets

    def evaluate(self, points, detail):
        white = np.einsum("kij,nkj->nki", self._whitening, points[:, None] - self.means)
        parts = self._heights - (white**2).sum(axis=2) / 2
        total = np.logaddexp.reduce(parts, axis=1)
        shares = np.exp(parts - total[:, None])
        gradient = 2 * np.einsum("nk,nki,kij->nj", shares, white, self._whitening)
        nearest = parts.argmax(axis=1)
        return Evaluation(
            -2 * total,
            {"misfit": -2 * total},
            np.ones(len(points), bool),
            white[np.arange(len(points)), nearest],
            self._whitening[nearest],
            gradient,
        )


def correlated_gaussian(widths, seed=0):
    """Principal axes of these `widths`, turned at random."""
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.standard_normal((len(widths),) * 2))[0]
    return Mixture([1.0], [rng.uniform(0.4, 0.6, len(widths))], [axes * np.square(widths) @ axes.T])


def two_modes(size):
    """The taller mode is the lighter, and they lie diagonally, 15 widths or more apart."""
    means = [np.full(size, 0.25), np.full(size, 0.7)]
    return Mixture([0.3, 0.7], means, [np.eye(size) * 0.02**2, np.eye(size) * 0.04**2])


def search(name, landscape, budget, seed=0, **options):
    """The objective after a run of the installed optimizer `name`."""
    method, objective = find(Optimizer, name, "test"), Objective(landscape, budget)
    run_search(method, method.options(**options), objective, seed)
    return objective


def assert_moments(chains, target, tolerance):
    """Mean and covariance agree, to `tolerance` of the target's width in every direction."""
    draws = chains.reshape(-1, chains.shape[-1])
    white = np.linalg.solve(np.linalg.cholesky(target.covariance), (draws - target.mean).T)
    assert np.abs(white.mean(axis=1)).max() < tolerance
    assert np.abs(np.sqrt(np.linalg.eigvalsh(np.cov(white))) - 1).max() < tolerance
