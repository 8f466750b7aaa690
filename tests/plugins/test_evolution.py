import runpy
from pathlib import Path

import numpy as np
import pytest

import invertcore as ic
from invertcore.contract._registry import installed
from invertcore.plugin import Optimizer
from invertcore.plugin._test_functions import Bowl, small_station
from invertcore.studies._suite import synthetic_station
from invertcore_plugins.optimizers._de import partners
from invertcore_plugins.optimizers._nga._breeding import _code, _decode
from invertcore_plugins.optimizers._nga._search import NichingOptions, niche_scores
from plugins.landscapes import Function, search

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")

GLOBAL = sorted(name for name, one in installed(Optimizer).items() if one.kind == "global")


@pytest.fixture(scope="module")
def contest():
    problem = synthetic_station("simple", 7, noise="white").problem()

    def cost(name):
        return ic.invert(problem, name, seed=1, budget=4000, workers=1).cost

    return cost, cost("random")


@pytest.mark.parametrize("name", [name for name in GLOBAL if name != "random"])
def test_global_methods_beat_random_at_equal_budget(name, contest):
    cost, baseline = contest
    assert cost(name) < 0.6 * baseline


@pytest.mark.parametrize("name", ["cmaes", "de", "ga", "na", "nga", "pso"])
def test_the_centre_of_a_bowl_is_found(name):
    objective, _ = search(name, Bowl(), 5000)
    assert objective.search.meter.best_point == pytest.approx(Bowl().centre, abs=0.02)


@pytest.mark.parametrize("name", ["de", "ga", "nsga2", "pso"])
def test_generations_set_the_length_of_a_run(name):
    objective, reason = search(name, Bowl(), 1000, population=11, generations=7)
    assert (objective.search.meter.spent, reason) == (77, "last generation reached")


def test_partners_are_distinct_and_evenly_drawn():
    rng = np.random.default_rng(0)
    drawn = np.array([partners(5, rng) for _ in range(2400)])
    assert (
        np.diff(np.sort([*drawn.swapaxes(0, 1), np.tile(range(5), (2400, 1))], 0), axis=0)
    ).all()
    _, counts = np.unique(drawn[:, :, 0], axis=0, return_counts=True)
    assert counts == pytest.approx(np.full(4 * 3 * 2, 100), abs=40)


@pytest.mark.parametrize("seed", range(3))
def test_demes_find_the_four_minima_of_himmelblaus_function(seed):
    def himmelblau(points):
        x, y = 10 * points.T - 5
        return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2

    minima = [[3, 2], [-2.805118, 3.131312], [-3.779310, -3.283186], [3.584428, -1.848126]]
    objective, _ = search("nga", Function(himmelblau, 2), 8000, seed)
    elites = 10 * objective.search.extras["optima"].values - 5
    distances = np.linalg.norm(elites[:, None] - minima, axis=2)
    assert sorted(distances.argmin(axis=1)) == [0, 1, 2, 3]
    assert distances.min(axis=1).max() < 0.1


def test_demes_keep_the_critical_difference_about_a_single_minimum():
    objective, _ = search("nga", Bowl(np.full(12, 0.5)), 8000)
    elites = objective.search.extras["optima"].values
    differences = np.abs(elites[:, None] - elites).mean(axis=2)
    assert np.abs(elites[0] - 0.5).max() < 0.03
    assert differences[np.triu_indices(4, 1)].min() >= 0.2


def test_only_likeness_to_a_higher_elite_costs():
    points = np.array([[0.1, 0.6, 0.9], [0.25, 0.6, 0.95], [0.7, 0.15, 0.9]])[:, :, None]
    cost = np.array([[1.0, 2, 3], [1, 2, 5], [1, 2, 4]])
    # The second deme's elite is 0.6, since 0.25 is too near the first's 0.1.
    assert niche_scores(points, cost, 0.2).tolist() == [[1, 2, 3], [6, 2, 5], [5, 6, 4]]


def test_the_pareto_front_joins_the_optima_of_the_two_terms():
    objective, _ = search("nsga2", Bowl([0.4, 0.6]), 6000, population=40)
    offsets = objective.search.extras["pareto_front"].values - [0.4, 0.6]
    assert np.abs(offsets[:, 0] - offsets[:, 1]).max() < 0.03
    assert offsets.mean(axis=1)[[0, -1]] == pytest.approx([-0.05, 0.05], abs=0.005)
    rf, dispersion = objective.search.extras["pareto_misfits"].values.T
    assert len(rf) > 30
    assert (np.diff(rf) > 0).all()
    assert (np.diff(dispersion) < 0).all()


def test_nsga2_says_when_there_is_no_front():
    problem = synthetic_station(data="dispersion").problem()
    result = ic.invert(problem, "nsga2", budget=300, workers=1)
    assert "no Pareto front" in result.warnings[0]
    assert not result.extras


def test_cmaes_restarts_with_a_doubled_population(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sizes = []

    def cost(points):
        sizes.append(len(points))
        return 1 + ((points - 0.3) ** 2).sum(axis=1)

    _, reason = search("cmaes", Function(cost, 3), 20_000, population=8, restarts=2)
    assert list(dict.fromkeys(sizes)) == [8, 16, 32]
    assert reason == "converged after 2 restarts"
    assert not list(tmp_path.iterdir())
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("de", {"population": 3}, "population = 3 is refused"),
        ("de", {"strategy": "worst"}, "current-to-best"),
        ("ga", {"populaton": 30}, "Did you mean 'population'"),
        ("pso", {"inertia": float("nan")}, "inertia = nan is refused"),
        ("nga", {"population": 10**9}, "population = 1000000000 is refused"),
        ("na", {"samples": 5, "cells": 6}, "cells = 6 exceeds"),
        ("dls", {"damping": 0}, "damping = 0 is refused"),
        ("dls", {"weights": [1, 1, 1]}, "weights reaches layer 3"),
        ("dls", {"breaks": [9]}, "breaks reaches layer 9"),
    ],
)
def test_bad_options_are_refused(name, options, words):
    with pytest.raises(ic.InputError, match=words):
        ic.invert(small_station(), name, options=options)


def test_the_lerma_valley_example_recovers_its_model():
    folder = Path(__file__).parents[2] / "examples" / "lerma_valley"
    source = runpy.run_path(str(folder / "make_data.py"))
    problem = ic.load_problem(folder / "job.toml")
    made = ic.dispersion(source["MODEL"], source["PERIODS"])
    assert problem.dispersion[0].velocity == pytest.approx(made, abs=1e-4)
    result = ic.invert(problem, workers=1)
    assert result.evaluations == 20 * 200
    depths = [0.5, 2, 5, 12]
    assert result.best_model.vs_at(depths) == pytest.approx(source["MODEL"].vs_at(depths), abs=0.1)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("binary", "000 001 010 011 100 101 110 111"), ("gray", "000 001 011 010 110 111 101 100")],
)
def test_the_codes_of_nga_are_the_textbook_ones(encoding, words):
    options, levels = NichingOptions(encoding=encoding, bits=3), np.arange(8)[:, None] / 7
    code = _code(levels, options)
    assert ["".join(map(str, row)) for row in code.astype(int)] == words.split()
    np.testing.assert_allclose(_decode(code, options), levels)


def test_a_job_that_sets_the_index_of_a_crossover_gets_that_crossover():
    assert NichingOptions(crossover_index=5).recombination == "simulated-binary"
