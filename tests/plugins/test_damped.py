from dataclasses import replace

import numpy as np
import pytest

import invertcore as ic
from invertcore.plugin._test_functions import small_station
from invertcore.report._linearised import linearised_panels
from plugins.landscapes import Linear, search

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")

MATRIX = np.random.default_rng(0).standard_normal((40, 6))
TRUTH = np.array([0.45, 0.47, 0.55, 0.52, 0.5, 0.56])
DEPTHS = np.arange(0.25, 60, 0.5)


def solve(observed=MATRIX @ TRUTH, **options):
    objective, _ = search("dls", Linear(MATRIX, observed), 10_000, **options)
    return objective.search.chosen, {
        name: extra.values for name, extra in objective.search.extras.items()
    }


@pytest.mark.parametrize(
    ("options", "differences"),
    [({}, [1, 1, 1, 1, 1]), ({"breaks": [2]}, [1, 0, 1, 1, 1]), ({"smoothing": False}, [0] * 5)],
)
def test_a_step_solves_the_normal_equations_of_joint96(options, differences):
    weights, damping = np.array([2, 1, 0.3, 1, 1, 1]), 7.0
    rough = (np.eye(6) - np.diag(differences, 1)) / weights[:, None]
    scale = np.linalg.norm(MATRIX @ np.linalg.inv(rough)) / 10
    normal = MATRIX.T @ MATRIX + damping * scale**2 * rough.T @ rough
    resolution = np.linalg.solve(normal, MATRIX.T @ MATRIX)
    point, extras = solve(iterations=1, damping=damping, weights=[2, 1, 0.3], **options)
    assert point - 0.5 == pytest.approx(resolution @ (TRUTH - 0.5))
    assert extras["resolution"] == pytest.approx(resolution)
    _, later = solve(damping=damping, weights=[2, 1, 0.3], appraisal="one-step", **options)
    assert later["resolution"] == pytest.approx(resolution)


def test_the_resolution_is_that_of_the_whole_run():
    point, extras = solve(iterations=6, damping=20, max_step=0.01)
    assert np.abs(point - TRUTH).max() > 0.005
    assert point - 0.5 == pytest.approx(extras["resolution"] @ (TRUTH - 0.5))


def test_errors_match_the_scatter_over_noisy_data():
    noises = 0.05 * np.random.default_rng(1).standard_normal((120, 40))
    runs = [solve(MATRIX @ TRUTH + noise, iterations=4, damping=2) for noise in noises]
    scatter = 3 * np.std([point for point, _ in runs], axis=0)  # the range of Vs is 3 km/s
    assert np.mean([one["vs_error"] for _, one in runs], axis=0) == pytest.approx(scatter, rel=0.25)


def test_weights_of_zero_hold_the_deepest_layers():
    point, _ = solve(weights=[1, 1, 1, 1, 0, 0])
    assert (point[4:] == 0.5).all()
    assert (point[:4] != 0.5).all()


def test_bounds_are_met_as_by_bounded_least_squares():
    from scipy.optimize import lsq_linear

    observed = MATRIX @ [0.4, 1.3, 0.6, -0.2, 0.5, 0.7]
    point, _ = solve(observed, iterations=100, damping=0.01)
    assert point == pytest.approx(lsq_linear(MATRIX, observed, (0, 1)).x, abs=1e-4)


def test_the_sweep_trades_cost_for_roughness_and_leaves_the_answer():
    point, extras = solve(iterations=3, damping=10, sweep=[0.1, 100, 1])
    assert extras["sweep_damping"].tolist() == [100, 10, 1, 0.1]
    assert (np.diff(extras["sweep_cost"]) < 0).all()
    assert (np.diff(extras["sweep_norm"]) > 0).all()
    assert (point == solve(iterations=3, damping=10)[0]).all()


def thin_problem(rf_sigma=0.02, **misfit):
    station = small_station()
    start = ic.LayeredModel(np.full(25, 2.5), *np.outer([7.7, 4.4, 3.2], np.ones(25)))
    trace = replace(station.receiver_functions[0], sigma=rf_sigma)
    model = {"start": start, "mantle": "half-space", "earth": "flat"}
    return ic.Problem(trace, station.dispersion, model=model, misfit=misfit)


def test_a_crust_grows_out_of_a_half_space():
    result = ic.invert(thin_problem(), "dls")
    vs = result.best_model.vs_at(DEPTHS)
    assert [vs[DEPTHS < 30].mean(), vs[DEPTHS > 40].mean()] == pytest.approx([3.6, 4.5], abs=0.1)
    assert DEPTHS[np.diff(vs).argmax()] == pytest.approx(35, abs=3)
    assert result.best_model.vp / result.best_model.vs == pytest.approx(1.75)


@pytest.mark.parametrize("balance", ["sensitivity", "joint96"])
def test_influence_and_not_the_scale_of_the_errors_sets_the_balance(balance):
    def run(**settings):
        options = {"balance": balance, "iterations": 8}
        return ic.invert(thin_problem(**settings), "dls", options=options)

    assert run(rf_sigma=0.2).best_point == pytest.approx(run().best_point)
    low, high = run(influence=0.01).terms, run(influence=0.99).terms
    assert low["receiver_function"] < high["receiver_function"]
    assert low["dispersion"] > high["dispersion"]
    assert run(influence=0).cost < 1


def test_free_thicknesses_are_found():
    model = ic.invert(small_station(), "dls", options={"start_samples": 30}).best_model
    assert model.thickness[0] == pytest.approx(35, abs=0.3)
    assert model.vs == pytest.approx([3.6, 4.5], abs=0.03)


def test_a_start_without_a_solution_is_reported():
    love = ic.DispersionCurve([10, 20], [3.6, 3.9], wave="love")
    start = ic.LayeredModel([10, 0], [7, 7], [4, 4], [3, 3])
    model = {"start": start, "mantle": "half-space", "earth": "flat"}
    with (
        pytest.warns(ic.InvertcoreWarning, match="slow layers over fast ones"),
        pytest.raises(ic.InputError, match="no result"),
    ):
        ic.invert(ic.Problem(dispersion=love, model=model), "dls")


def test_snu_lands_near_the_model_of_joint96(shared):
    folder = shared / "data" / "snu_korea"
    traces = ic.read_receiver_functions(folder / "rf" / "R*", window=(-5, 20))
    curves = ic.read_dispersion(folder / "nnall.dsp")
    problem = ic.Problem(traces, curves, model={"start": ic.read_model(folder / "start.mod")})
    found = ic.invert(problem, "dls").best_model.vs_at(DEPTHS)
    assert np.sqrt(np.mean((found - ic.read_model(folder / "end.mod").vs_at(DEPTHS)) ** 2)) < 0.1


def test_figures_follow_what_the_result_holds():
    def names(result):
        panels = linearised_panels(result)
        for panel in panels:
            assert all(axes.has_data() for axes in panel.drawn().all_panes)
        return [panel.name for panel in panels]

    swept = ic.invert(thin_problem(), "dls", options={"iterations": 5, "sweep": [0.1, 10]})
    assert names(swept) == ["resolution", "model_errors", "l_curve"]
    cut_short = ic.invert(small_station(), "dls", budget=50)
    assert cut_short.stop_reason == "budget spent"
    assert names(cut_short) == ["resolution", "model_errors"]
    assert names(ic.invert(small_station(), "random", budget=10)) == []
