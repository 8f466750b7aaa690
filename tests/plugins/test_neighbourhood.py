import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.stats import ks_2samp

from invertcore.plugin._test_functions import Bowl
from invertcore_plugins.optimizers._na._cell_walk import sample_cells
from plugins.landscapes import search


@given(st.integers(0, 10**6), st.integers(1, 25), st.integers(1, 1500), st.booleans())
def test_every_sample_lies_in_its_cell(seed, dimension, count, with_repeats):
    rng = np.random.default_rng(seed)
    # Nested clouds, as a converging search leaves them.
    models = 0.5 + (rng.random((count, dimension)) - 0.5) * np.geomspace(1, 1e-6, count)[:, None]
    if with_repeats:
        models = models[rng.integers(count, size=count)]
    cells = np.repeat(rng.integers(count, size=4), 5)
    samples = sample_cells(models, cells, rng)
    nearest, _ = KDTree(models).query(samples)
    assert np.linalg.norm(samples - models[cells], axis=1) == pytest.approx(nearest, rel=1e-7)
    assert ((samples >= 0) & (samples <= 1)).all()


@pytest.mark.parametrize("place", [[0.5, 0.5, 0.5], [0.0, 0.0, 1.0], [0.62, 0.62, 0.5]])
def test_the_walk_fills_a_cell_like_rejection_sampling(place):
    rng = np.random.default_rng(0)
    # Cells at the edge of the dense cloud have their far walls many blocks away.
    models = np.vstack([rng.random((100, 3)), 0.35 + 0.3 * rng.random((900, 3))])
    tree = KDTree(models)
    cell = tree.query(place)[1]
    walked = sample_cells(models, np.full(10_000, cell), rng)[::10]
    low, high, margin = walked.min(axis=0), walked.max(axis=0), 0.4 * np.ptp(walked, axis=0)
    darts = rng.uniform(np.maximum(low - margin, 0), np.minimum(high + margin, 1), (60_000, 3))
    hits = darts[tree.query(darts)[1] == cell]
    assert len(hits) > 500
    assert ks_2samp(walked, hits).pvalue.min() > 1e-3


def test_each_iteration_resamples_the_best_cells_so_far():
    objective, reason = search("na", Bowl(), 1000, initial=50, samples=14, cells=4, iterations=6)
    history = objective.search.meter.history()
    assert (history.cost.size, reason) == (50 + 5 * 14, "last iteration reached")
    for count in range(50, 120, 14):
        _, cells = KDTree(history.points[:count]).query(history.points[count : count + 14])
        assert (cells == np.repeat(np.argsort(history.cost[:count])[:4], [4, 4, 3, 3])).all()
