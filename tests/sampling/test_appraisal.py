import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import invertcore as ic
from invertcore.inversion._predictor import Predictor
from invertcore.outputs._save import save_result
from invertcore.plugin import PosteriorDensity
from invertcore.plugin._test_functions import small_station
from invertcore.runs._run import objective_of
from invertcore.sampling._appraisal import appraise, resample, stored_log_density
from invertcore.sampling._gibbs_walk import cells_on_line
from sampling.targets import assert_moments, correlated_gaussian, search, two_modes

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")


@pytest.fixture(scope="module")
def searched():
    return ic.invert(small_station(), "random", budget=8000, workers=1)


@given(st.integers(0, 10**6), st.integers(1, 40), st.booleans())
def test_a_line_crosses_the_cells_of_the_nearest_sites(seed, count, tied):
    rng = np.random.default_rng(seed)
    along, across = rng.random(count), 0.05 * rng.random(count)
    along = along.round(1) if tied else along
    cells, edges = np.empty(count, np.int64), np.empty(count + 1)
    found = cells_on_line(along, along.argsort(), across + along**2, count // 2, cells, edges)
    line = rng.random(200)
    nearest = np.argmin(across + (line[:, None] - along) ** 2, axis=1)
    assert np.array_equal(cells[np.searchsorted(edges[1 : found + 1], line)], nearest)


def test_cells_count_by_their_volume_not_their_number():
    crowded = np.random.default_rng(0).random((300, 2)) ** 4
    draws = resample(crowded, np.zeros(300), 2, 2000, 0)[0]
    assert draws.mean(axis=(0, 1)) == pytest.approx(0.5, abs=0.02)
    assert draws.std(axis=(0, 1)) == pytest.approx(12**-0.5, abs=0.01)


def resampled_search(target):
    history = search("random", target, 8000)._meter.history()
    return resample(history.points.astype(float), -history.cost / 2, 4, 2000, 0)[0]


def test_recovers_a_correlated_gaussian():
    target = correlated_gaussian([0.05, 0.07, 0.12])
    assert_moments(resampled_search(target), target, 0.12)


def test_weighs_two_modes_by_their_mass():
    target = two_modes(2)
    chains = resampled_search(target)
    assert_moments(chains, target, 0.1)
    in_light_mode = chains[..., 0] < 0.45
    assert in_light_mode.mean() == pytest.approx(0.3, abs=0.05)
    assert in_light_mode.any(axis=1).all() and not in_light_mode.all(axis=1).any()


@pytest.mark.parametrize("kind", ["chi-square", "lawrence-wiens"])
def test_stored_terms_give_the_exact_density_of_one_curve(kind):
    problem = ic.Problem(
        dispersion=small_station().dispersion,
        misfit={"kind": kind},
        likelihood={"roughness_sigma": 0.5},
    )
    result = ic.invert(problem, "random", budget=20, workers=1)
    exact = PosteriorDensity(objective_of(problem, 20)).evaluate(result.history.points).value
    assert stored_log_density(result, np.arange(20)) == pytest.approx(exact, rel=1e-4)


def test_agrees_with_hmc_on_one_curve_without_forward_calls(monkeypatch):
    problem = ic.Problem((), small_station().dispersion, model=small_station().job["model"])
    exact = ic.invert(problem, "hmc", budget=20_000, options={"temperatures": 1}).posterior
    searched = ic.invert(problem, "random", budget=20_000, workers=1)
    monkeypatch.delattr(Predictor, "forward")
    posterior = appraise(searched, draws=400, workers=1)
    assert posterior.moho_interval_km == pytest.approx(exact.moho_interval_km, abs=1)
    assert posterior.doubts() == []
    assert posterior.summary()["posterior"]["method"] == "neighbourhood appraisal"
    assert np.array_equal(posterior.points, appraise(searched, draws=400, workers=3).points)


def test_warns_of_a_thin_ensemble():
    with pytest.warns(ic.InvertcoreWarning, match="gaps of the ensemble"):
        appraise(ic.invert(small_station(), "random", budget=50), draws=50)


def test_the_command(searched, cli, tmp_path, monkeypatch):
    save_result(searched, tmp_path, figures=False)
    before = (tmp_path / "summary.json").read_bytes()
    predict, models = Predictor.forward, []
    monkeypatch.setattr(Predictor, "forward", lambda *a: (models.extend(a[1]), predict(*a))[1])
    outcome = cli("appraise", tmp_path, "--draws", 50, "--json")
    assert (outcome.status, len(models)) == (0, 0)
    summary = json.loads(outcome.out)
    assert summary == json.loads((tmp_path / "appraisal.json").read_text())
    lower, upper = summary["moho_interval_km"]
    assert 32 < lower < 35 < upper < 38  # the prior alone gives 26 to 44 km
    assert "approximate posterior" in (tmp_path / "appraisal.html").read_text()
    assert (tmp_path / "appraisal_crust.png").is_file()
    assert (tmp_path / "summary.json").read_bytes() == before
    for arguments, complaint in (
        ([tmp_path / "result.nc"], "--overwrite"),
        ([tmp_path / "summary.json"], "no invertcore result"),
        ([tmp_path, "--overwrite", "--draws", 0], "draws = 0 is refused"),
    ):
        outcome = cli("appraise", *arguments)
        assert outcome.status == 2 and complaint in outcome.err
