"""A search says when its Moho is one of many, and is quiet about what does not matter."""

import numpy as np
import pytest

import invertcore as ic

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")
TIMES = np.arange(-2, 30, 0.1)
TRUTH = ic.LayeredModel([35, 0], [6.3, 7.9], [3.6, 4.5], [2.78, 3.25])


def trace(late=1.0, end=30, sigma=0.01):
    amplitude = ic.receiver_function(TRUTH, TIMES) * np.where(TIMES > 9, late, 1)
    return ic.ReceiverFunction(TIMES[end > TIMES], amplitude[end > TIMES], 0.06, 2.5, sigma)


def test_a_moho_that_trades_off_with_vp_vs_is_called_ambiguous():
    """Ps alone fixes H (Vp/Vs - 1), so 1.6 to 1.95 allows about 28 to 43 km."""
    layers = [{"thickness": [20, 50], "vs": 3.6, "vp_vs": [1.6, 1.95]}, {"vs": [4.1, 4.9]}]
    noise = np.random.default_rng(0).normal(0, 0.03, TIMES.size)

    def warnings(end):
        clean = trace(end=end)
        noisy = ic.ReceiverFunction(
            clean.times, clean.amplitude + noise[end > TIMES], 0.06, 2.5, 0.03
        )
        return ic.invert(
            ic.Problem(noisy, model={"layers": layers}), "random", budget=3000
        ).warnings

    assert any("Moho is ambiguous" in one and "invertcore sample" in one for one in warnings(7))
    assert not any("ambiguous" in one for one in warnings(30))


def test_a_bound_that_changes_nothing_is_not_mentioned():
    """The best model is at the bound, but the true value lies only 0.01 km/s beyond it."""
    layers = [{"thickness": [25, 45], "vs": [3.2, 3.59]}, {"vs": [4.1, 4.9]}]
    result = ic.invert(ic.Problem(trace(), model={"layers": layers}), budget=1500)
    assert result.best_model.vs[0] == pytest.approx(3.59, abs=1e-3)
    assert not any("bound" in one for one in result.warnings)


@pytest.mark.parametrize(
    ("record", "weight"),
    [(trace(), 0), (trace(late=0.1), 1), (trace(end=10), 1), (trace(sigma=0.2), 1)],
    ids=["clear", "long window, no multiples", "short window", "lost in noise"],
)
def test_the_prior_term_follows_the_evidence_for_multiples(record, weight):
    assert ic.Problem(record).job["misfit"]["prior"] == weight
