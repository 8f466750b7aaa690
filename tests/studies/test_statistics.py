import numpy as np
import pytest

from invertcore.studies._statistics import expected_evaluations, first_hits, rank_optimizers


def test_ranks_count_draws_as_half_and_failures_as_last():
    ranking = rank_optimizers(np.tile(np.array([[1.0], [2.0], [2.01], [np.inf]]), (3, 1, 5)))
    np.testing.assert_allclose(ranking.rank, [1, 2.5, 2.5, 4])
    assert ranking.distinct[0, 1:].all()
    assert not ranking.distinct[1, 2]


@pytest.mark.parametrize(
    ("problems", "seeds", "told"),
    [(1, 1, False), (1, 3, False), (1, 4, True), (4, 1, False), (6, 1, True)],
)
def test_a_clean_sweep_of_few_runs_could_be_chance(problems, seeds, told):
    """Of C(2n, n)^problems deals, two are clean sweeps: under 5 % from 40 deals on."""
    cost = np.arange(1.0, 2 * seeds + 1).reshape(1, 2, seeds).repeat(problems, axis=0)
    assert rank_optimizers(cost).distinct[0, 1] == told


@pytest.mark.parametrize("shape", [(1, 10), (8, 2)])
def test_equal_optimizers_are_rarely_told_apart_and_unequal_ones_usually(shape):
    rng = np.random.default_rng(1)
    shift = np.array([[0], [0], [0], [2.5]])
    found = [
        rank_optimizers(np.exp(rng.standard_normal((shape[0], 4, shape[1])) + shift))
        for _ in range(40)
    ]
    distinct = np.mean([one.distinct for one in found], axis=0)
    assert distinct[:3, :3].sum() / 6 < 0.09
    assert distinct[3, :3].min() > 0.9
    # A run of the fourth wins with probability Φ(-2.5 / √2) = 0.0385.
    assert np.mean([one.interval[0, 0] <= 2.0385 <= one.interval[0, 1] for one in found]) >= 0.85


def test_evaluations_to_a_target_count_the_runs_that_miss():
    hits = first_hits(np.array([1.0, 7, 30]), np.array([9.0, 4, 2]), np.array([10.0, 4, 3, 1]))
    assert hits.tolist() == [1, 7, 30, np.inf]
    assert expected_evaluations(np.array([100, np.inf, 300]), np.full(3, 1000.0)) == 700
    assert expected_evaluations(np.full(2, np.inf), np.full(2, 10.0)) == np.inf
