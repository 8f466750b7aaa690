"""Averaging a Gaussian likelihood over an unknown factor on its errors."""

from collections.abc import Sequence

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.inversion._settings import LikelihoodSettings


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
        levels, averages = self._levels, np.empty((3, *squares.shape))
        for group, count in enumerate(self._counts):
            exponents = -count * np.log(levels) - np.outer(squares[:, group] / 2, levels**-2)
            peak = exponents.max(axis=1)
            weights = np.exp(np.maximum(exponents - peak[:, None], -40), out=exponents)
            total = weights.sum(axis=1)
            means = weights @ levels**-2 / total, weights @ levels / total
            averages[:, :, group] = peak + np.log(total / levels.size), *means
        return averages
