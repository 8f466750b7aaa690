from importlib.metadata import EntryPoint

import numpy as np
import pytest

import invertcore as ic
from invertcore.contract import _registry
from invertcore.plugin import Optimizer, Parameter, Parameterisation, Preset

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")


@pytest.fixture(scope="module")
def problem():
    return ic.synthetic_station("basin", noise="white").problem()


def test_a_run_repeats_whatever_the_workers(problem):
    one, three = (ic.invert(problem, budget=4000, seed=5, workers=count) for count in (1, 3))
    assert np.array_equal(one.history.cost, three.history.cost)
    assert np.array_equal(one.best_point, three.best_point)
    assert not np.array_equal(
        ic.invert(problem, budget=100, seed=6).history.cost[0], one.history.cost[0]
    )


@pytest.mark.parametrize("budget", [1, 7, 13, 250])
def test_hybrid_spends_exactly_any_budget(problem, budget):
    result = ic.invert(problem, budget=budget)
    assert (result.evaluations, result.stop_reason) == (budget, "budget spent")
    assert result.cost == result.history.cost.min()


def test_hybrid_returns_distinct_optima(problem):
    optima = ic.invert(problem, budget=4000).optima.vs_at(np.arange(0.25, 100, 0.5))
    gaps = np.abs(optima[:, None] - optima).max(axis=-1)[np.triu_indices(len(optima), 1)]
    assert len(optima) > 2
    assert gaps.min() > 0.03


def test_derivatives_are_charged_and_a_greedy_plugin_is_stopped(problem):
    def greedy(objective, rng, options):
        objective.evaluate(rng.random((2, objective.dimension)), "jacobian")
        while True:
            try:
                objective.evaluate(rng.random((10, objective.dimension)), "gradient")
            except Exception:
                continue

    result = ic.invert(problem, Optimizer("greedy", greedy), budget=30)
    assert result.history.evaluations.tolist() == [8, 16, 19, 22, 25, 28]


def test_ctrl_c_keeps_the_best_so_far(problem):
    def interrupt(done, total):
        if done > 1500:
            raise KeyboardInterrupt

    result = ic.invert(problem, progress=interrupt)
    assert result.stop_reason == "interrupted"
    assert 1500 < result.evaluations < 2000
    assert result.cost == result.history.cost.min()


def test_a_bound_that_changes_the_crust_is_reported():
    periods = np.geomspace(5, 60, 12)
    truth = ic.LayeredModel([30, 0], [6.3, 7.875], [3.6, 4.5], [2.78, 3.25])
    layers = [{"thickness": [20, 40], "vs": [3.0, 3.5]}, {"vs": [4, 5]}]
    curve = ic.DispersionCurve(periods, ic.dispersion(truth, periods))
    with pytest.warns(ic.InvertcoreWarning, match="Vs of layer 1 is at its upper bound, 3.5 km/s"):
        ic.invert(ic.Problem(dispersion=curve, model={"layers": layers}), budget=500)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"optimizer": "hybird"}, "Did you mean 'hybrid'"),
        ({"budget": 0}, "budget = 0"),
        ({"budget": 10**9}, "less than or equal to 20000000"),
        ({"seed": -1}, "seed = -1"),
        ({"options": {"descent": 3}}, "Did you mean 'descents'"),
        ({"workers": 0}, "workers = 0"),
    ],
)
def test_bad_arguments_are_refused(problem, arguments, message):
    with pytest.raises(ic.InputError, match=message):
        ic.invert(problem, **arguments)


def test_broken_and_rival_plugins_leave_the_others_working(tmp_path, monkeypatch):
    hook = "from invertcore.plugin import *\n@hookimpl\ndef invertcore_optimizers():\n    "
    sources = {
        "fails_to_import": "import no_such_library",
        "fails_in_hook": hook + "raise SystemExit",
        "returns_junk": hook + "return [3]",
        "takes_a_name": hook + "return [Optimizer('random', print)]",
    }
    for name, source in sources.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    points = [EntryPoint(name, name, "invertcore") for name in sources]
    points.insert(3, EntryPoint("random", "invertcore_plugins.optimizers._random", "invertcore"))
    with pytest.warns(ic.InvertcoreWarning) as caught:
        found = _registry.load(points)[Optimizer]
    assert [name in str(w.message) for name, w in zip(sources, caught, strict=True)] == [True] * 4
    assert found["random"].search.__module__ == "invertcore_plugins.optimizers._random"


def test_an_outside_parameterisation_needs_only_decode(monkeypatch):
    class Crust(Parameterisation):
        parameters = (Parameter("moho", 20, 60),)

        def decode(self, points):
            return ic.LayeredModel((20 + 40 * points) * [1, 0], [6.3, 8], [3.6, 4.5], [2.8, 3.3])

    presets = _registry._installed()[Preset]
    monkeypatch.setitem(presets, "crust", Preset("crust", lambda options: Crust()))
    times = np.arange(-2, 25, 0.1)
    amplitude = ic.receiver_function(Crust().decode(np.array([[0.4]]))[0], times)
    problem = ic.Problem(
        ic.ReceiverFunction(times, amplitude, 0.06, 2.5), model={"preset": "crust"}
    )
    assert ic.invert(problem, budget=400).crust.moho_km == pytest.approx(36, abs=1e-3)


@pytest.mark.parametrize("budget", [20_000, 5_000])
def test_hybrid_recovers_noise_free_crusts(budget):
    recovered, vs_errors = 0, []
    for instance in range(10):
        station = ic.synthetic_station("lawrence-wiens", instance)
        errors = station.errors(ic.invert(station.problem(), budget=budget, workers=1).best_model)
        recovered += errors["vs_error_km_s"] < 0.05 and abs(errors["moho_error_km"]) < 2
        vs_errors.append(errors["vs_error_km_s"])
    assert recovered >= 9  # rounding steers a search, and may lose one
    assert np.median(vs_errors) < 0.01
