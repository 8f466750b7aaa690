import numpy as np
import pytest

import invertcore as ic

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")

MODEL = ic.LayeredModel([2, 33, 0], [4.0, 6.3, 8.1], [2.2, 3.6, 4.5], [2.4, 2.8, 3.3])
TIMES, PERIODS = np.arange(-2, 25, 0.1), np.geomspace(5, 60, 12)


def problem_of(trace_offset=0.0, curve_offset=0.0, **tables):
    trace = ic.receiver_function(MODEL, TIMES, 0.06, 2.5) + trace_offset
    curve = ic.dispersion(MODEL, PERIODS, earth="spherical") + curve_offset
    return ic.Problem(
        ic.ReceiverFunction(TIMES, trace, 0.06, 2.5, sigma=0.02),
        ic.DispersionCurve(PERIODS, curve, sigma=0.05),
        **tables,
    )


def test_a_published_model_is_predicted_as_it_stands():
    problem = problem_of()
    trace, curve = problem.predict(MODEL)
    np.testing.assert_allclose(trace, problem.receiver_functions[0].amplitude, atol=1e-4)
    np.testing.assert_allclose(curve, problem.dispersion[0].velocity, rtol=1e-9)


def test_its_cost_is_the_chi_square_and_the_roughness():
    problem = problem_of(curve_offset=0.1, misfit={"influence": 0.25, "roughness": 0.5})
    bend = (4.5 - 3.6) - (3.6 - 2.2)
    assert problem.cost(MODEL) == pytest.approx(0.25 * (0.1 / 0.05) ** 2 + 0.5 * bend**2, rel=1e-4)


@pytest.mark.parametrize("misfit", [{"prior": 1}, {"kind": "lawrence-wiens"}])
def test_the_best_model_costs_what_the_search_said(misfit):
    problem = problem_of(misfit=misfit)
    result = ic.invert(problem, "random", budget=50)
    assert problem.cost(result.best_model) == pytest.approx(result.cost, rel=1e-6)
    both = problem.cost(problem.models(np.array([result.best_point] * 2)))
    np.testing.assert_allclose(both, [result.cost] * 2, rtol=1e-6)


def test_a_saved_best_model_costs_the_same_but_for_rounding(tmp_path):
    problem = problem_of(misfit={"prior": 0})
    result = ic.invert(problem, "random", budget=50)
    ic.save_result(result, tmp_path / "out", figures=False)
    model = ic.read_model(tmp_path / "out/best.mod")
    assert ic.load_result(tmp_path / "out").problem.cost(model) == pytest.approx(
        result.cost, rel=5e-3
    )


def test_a_model_without_the_wave_costs_infinity():
    uniform = ic.LayeredModel([0], [6.0], [3.5], [2.7])  # no Love wave is trapped
    problem = ic.Problem(
        dispersion=ic.DispersionCurve([10, 20], [3.6, 3.9], 0.05, wave="love"),
        model={"earth": "flat"},
    )
    assert np.isnan(problem.predict(uniform)[0]).all()
    assert problem.cost(uniform) == np.inf


def test_a_changed_problem_is_the_one_built_anew_from_the_first_data():
    rng = np.random.default_rng(0)
    clean = ic.receiver_function(MODEL, TIMES, 0.06, 2.5)
    traces = [
        ic.ReceiverFunction(TIMES, clean + rng.normal(0, 0.03, clean.size), 0.06, 2.5)
        for _ in range(6)
    ]
    first = ic.Problem(traces, misfit={"ray_parameter_bin": 0.02}, station={"name": "ABC"})
    changed = first.replace(model={"moho": [30, 40]}, misfit={"roughness": 0.1})
    anew = ic.Problem(
        traces,
        model={"moho": [30, 40]},
        misfit={"ray_parameter_bin": 0.02, "roughness": 0.1},
        station={"name": "ABC"},
    )
    assert (changed.job, changed.describe()) == (anew.job, anew.describe())
    assert changed.cost(MODEL) == anew.cost(MODEL)
    assert first.replace().job == first.job != changed.job


def test_stacking_cannot_be_changed_after_it_is_done():
    with pytest.raises(ic.InputError, match=r"stack.*Load the job again"):
        problem_of().replace(misfit={"stack": False})
