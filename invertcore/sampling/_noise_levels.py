"""Averaging a Gaussian likelihood over an unknown factor on its errors."""

from collections.abc import Sequence

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import FloatArray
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
