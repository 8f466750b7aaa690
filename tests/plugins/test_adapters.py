import numpy as np
import pytest

import invertcore as ic
from invertcore.plugin import testing
from invertcore.plugin._test_functions import Bowl, small_station
from invertcore_plugins.adapters._pymoo import algorithms
from plugins.landscapes import search

SCIPY = "dual_annealing", "differential_evolution", "basinhopping", "direct", "shgo", "brute"
EVERY = [*(("pymoo", name) for name in algorithms()), *(("scipy", name) for name in SCIPY)]
#: Both terms of a bowl miss its centre by 0.05 on each of four axes, with a slope of 10.
LOWEST = 4 * (10 * 0.05) ** 2

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")


def test_the_well_known_classes_of_pymoo_are_found():
    assert {"SRES", "ISRES", "G3PCX", "CMAES", "PSO", "NSGA3", "MOEAD"} <= set(algorithms())


@pytest.mark.parametrize(("library", "name"), EVERY)
def test_each_algorithm_repeats_keeps_its_budget_and_leaves_no_trace(
    library, name, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    before = testing._global_state()
    first, again = (search(library, Bowl(), 431, 3, algorithm=name)[0]._meter for _ in range(2))
    assert np.array_equal(first.history().points, again.history().points)
    assert 200 < first.spent <= 431
    assert first.best_cost < 6 * LOWEST  # a typical point costs 50 times the lowest
    assert testing._global_state() == before
    assert not list(tmp_path.iterdir())
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("library", "name"),
    [("pymoo", "SRES"), ("pymoo", "cmaes"), ("scipy", "Dual-Annealing"), ("scipy", "direct")],
)
def test_the_lowest_cost_of_a_bowl_is_found(library, name):
    meter = search(library, Bowl(), 4000, algorithm=name)[0]._meter
    assert meter.best_cost == pytest.approx(LOWEST, rel=0.05)


def test_settings_reach_the_library():
    batches = []
    options = {"algorithm": "GA", "settings": {"pop_size": 17}}
    ic.invert(
        small_station(),
        "pymoo",
        0,
        40,
        options=options,
        workers=1,
        progress=lambda spent, _: batches.append(spent),
    )
    assert batches == [17, 34, 40]


@pytest.mark.parametrize(
    ("library", "options", "message"),
    [
        ("pymoo", {"algorithm": "SRESS"}, "no algorithm of pymoo. Use SRES"),
        ("pymoo", {"algorithm": "BGA"}, "searches bits"),
        (
            "pymoo",
            {"algorithm": "GA", "settings": {"popsize": 9}},
            "no setting 'popsize'.*pop_size",
        ),
        ("pymoo", {"algorithm": "GA", "settings": {"pop_size": "many"}}, "Correct or remove"),
        ("scipy", {"algorithm": "annealing"}, "dual_annealing"),
        ("scipy", {"settings": {"seed": 1}}, "no setting 'seed'"),
        ("scipy", {"algorithm": "shgo"}, "Free 6 at most"),
        ("scipy", {"algorithm": "brute"}, "Free fewer parameters"),
    ],
)
def test_what_cannot_run_is_refused_by_name(library, options, message):
    with pytest.raises(ic.InputError, match=message):
        ic.invert(ic.synthetic_station().problem(), library, 0, 200, options=options)
