import json

import numpy as np
import pytest
from scipy.signal import lfilter

import invertcore as ic
from invertcore.outputs._save import save_result
from invertcore.plugin._test_functions import small_station
from invertcore.results._diagnostics import effective_size, r_hat
from invertcore.results._posterior import Posterior, Sampling
from invertcore.sampling._draws import models_of
from invertcore.store._chains import write_chains
from invertcore.store._result_loading import load_result

pytestmark = [
    pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning"),
    pytest.mark.filterwarnings("ignore::FutureWarning:arviz"),
]


def posterior_at(problem, points, **given):
    return Posterior.of(
        problem, points, *models_of(problem, points), Sampling("plain", ""), **given
    )


def autoregressive(memory, length=1001):
    return lfilter([1], [1, -memory], np.random.default_rng(0).standard_normal((4, length)))


@pytest.fixture(scope="module")
def sampled():
    return ic.invert(small_station(), "hmc", budget=6000, workers=1)


def test_effective_size_of_an_autoregressive_process():
    expected = 4 * 20_000 * (1 - 0.8) / (1 + 0.8)
    assert effective_size(autoregressive(0.8, 20_000)) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    "draws",
    [
        autoregressive(0.0),
        autoregressive(0.9),
        autoregressive(-0.3),
        autoregressive(0.5).round(),
        autoregressive(0.5) + np.array([[0], [0], [0], [2]]),
        autoregressive(0.5) * np.array([[1], [1], [1], [5]]),
    ],
)
def test_diagnostics_match_arviz(draws):
    arviz = pytest.importorskip("arviz")
    assert r_hat(draws) == pytest.approx(arviz.rhat(draws), rel=1e-6)
    assert effective_size(draws) == pytest.approx(arviz.ess(draws), rel=0.02)


def shallow_site():
    layers = [{"thickness": [0.2, 1], "vs": [0.5, 1.2]}, {"vs": [1.5, 2.5]}]
    curve = ic.DispersionCurve([1, 2, 4], [0.85, 1.4, 1.7], 0.05)
    return ic.Problem((), curve, model={"layers": layers, "mantle": "half-space"})


@pytest.mark.parametrize(
    ("problem", "axis"), [(small_station, 0), (small_station, 1), (shallow_site, 1)]
)
def test_the_diagnostics_are_those_of_the_worst_quantity(problem, axis):
    def diagnostics(draws):
        noise = np.random.default_rng(1).standard_normal((*draws.shape, 3))
        noise[..., axis] = draws
        posterior = posterior_at(problem(), 0.5 + 0.02 * noise)
        summary = posterior.summary()["posterior"]
        assert summary["r_hat"] == posterior.r_hat
        assert summary["effective_sample_size"] == posterior.effective_sample_size
        return posterior

    independent = autoregressive(0.0, 5000)
    assert diagnostics(independent).r_hat == pytest.approx(1, abs=0.005)
    # The means of the eight half chains, ±0.5 standard deviations, have a variance of 2 / 7.
    apart = independent + np.array([[-0.5], [-0.5], [0.5], [0.5]])
    assert diagnostics(apart).r_hat == pytest.approx(np.sqrt(1 + 2 / 7), abs=0.02)
    slow = diagnostics(autoregressive(0.8, 5000))
    assert slow.effective_sample_size == pytest.approx(20_000 * (1 - 0.8) / (1 + 0.8), rel=0.2)


def test_doubts_name_what_is_wrong():
    problem, rng = small_station(), np.random.default_rng(0)
    points = rng.uniform(0.4, 0.5, (4, 500, 3))
    assert posterior_at(problem, points).doubts() == []
    assert "diverged" in posterior_at(problem, points, diverging=points[..., 0] < 0.41).doubts()[0]
    assert "too few draws" in posterior_at(problem, points[:, :2]).doubts()[0]
    points[0, :, 0] += 0.3
    (doubt,) = posterior_at(problem, points).doubts()
    assert "chains disagree" in doubt and "Moho" in doubt


def test_the_interval_is_the_central_90_percent():
    points = np.full((2, 1001, 3), 0.5)
    points[..., 0] = np.linspace(0, 1, 1001)  # 25 to 45 km
    assert posterior_at(small_station(), points).moho_interval_km == pytest.approx((26, 44))


def test_an_optimizer_has_no_posterior():
    result = ic.invert(small_station(), "random", budget=10)
    assert result.posterior is None
    with pytest.raises(ic.InputError, match="no `figure` 'posterior_profile'"):
        ic.plot(result, figure="posterior_profile")


def test_outputs_and_their_round_trip(sampled, tmp_path):
    save_result(sampled, tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["moho_interval_km"] == list(sampled.posterior.moho_interval_km)
    details, rows = summary["posterior"], summary["posterior"]["quantities"].values()
    assert details["r_hat"] == max(row["r_hat"] for row in rows if row["r_hat"])
    assert details["divergences"] == np.count_nonzero(sampled.posterior.diverging)
    for name in ("profile", "crust", "predictions", "chains"):
        assert (tmp_path / f"posterior_{name}.png").is_file()
    assert load_result(tmp_path).posterior.summary() == sampled.posterior.summary()


def test_chains_open_in_arviz(sampled, tmp_path):
    arviz = pytest.importorskip("arviz")
    write_chains(sampled.posterior, tmp_path / "chains.nc")
    ours = sampled.posterior.summary()["posterior"]["quantities"]["moho_km"]["r_hat"]
    for data in (sampled.posterior.to_arviz(), arviz.from_netcdf(tmp_path / "chains.nc")):
        assert float(arviz.rhat(data, var_names="moho_km").moho_km) == pytest.approx(
            ours, abs=0.005
        )
        assert data.sample_stats.diverging.dtype == bool


def test_a_shallow_model_has_no_moho():
    result = ic.invert(shallow_site(), "hmc", budget=1500)
    summary = json.loads(json.dumps(result.posterior.summary(), allow_nan=False))
    assert summary["moho_interval_km"] is None and not summary["posterior"]["moho_resolved"]
    assert summary["posterior"]["moho_probability"] == 0
    with pytest.raises(ic.InputError, match="no `figure` 'crust'"):
        ic.plot(result.posterior, figure="crust")
