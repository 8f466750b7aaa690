import numpy as np
import pytest

import invertcore as ic
from invertcore.contract._landscape import PENALTY
from invertcore.forward.surface import _dispersion

TIMES = np.arange(-2, 25.01, 0.1)
PERIODS = np.array([8.0, 15, 30, 60])
FLAT = {"preset": "lawrence-wiens", "mantle": "half-space", "earth": "flat"}
CENTRE = np.full(22, 0.5)
START = ic.LayeredModel([2, 15, 18, 0], [4, 6, 6.7, 8], [2.2, 3.5, 3.8, 4.5], [2.4, 2.7, 2.9, 3.3])


def offset_problem(**misfit):
    """Data that differ from the box's centre by 0.03 in the RF and 0.04 km/s in dispersion."""
    model = ic.Problem(dispersion=ic.DispersionCurve([10], [3]), model=FLAT).models(CENTRE)
    trace = ic.ReceiverFunction(TIMES, ic.receiver_function(model, TIMES) + 0.03, 0.06, 2.5, 0.01)
    curve = ic.DispersionCurve(PERIODS, ic.dispersion(model, PERIODS) - 0.04, 0.02)
    return ic.Problem(trace, curve, model=FLAT, misfit=misfit), np.diff(model.vs, 2)


def test_chi_square_weighs_the_terms_by_the_influence():
    problem, bends = offset_problem(influence=0.3, roughness=0.1)
    found = problem.misfit.evaluate(CENTRE[None], "residuals")
    terms = {"receiver_function": 9, "dispersion": 4, "roughness": bends @ bends}
    assert {name: term[0] for name, term in found.terms.items()} == pytest.approx(terms)
    assert found.cost[0] == pytest.approx(0.7 * 9 + 0.3 * 4 + 0.1 * bends @ bends)
    assert np.sum(found.residuals**2) == pytest.approx(found.cost[0])


def test_the_lawrence_wiens_cost_is_their_product():
    problem, bends = offset_problem(kind="lawrence-wiens")
    mean_weight = (71 + 50 * (0.8 + 0.6 + 0.4 + 0.2)) / 271
    expected = np.abs(bends).sum() ** 0.0625 * 0.03 * np.sqrt(mean_weight) * 0.04
    assert problem.misfit.evaluate(CENTRE[None], "cost").cost[0] == pytest.approx(expected)


@pytest.mark.parametrize("misfit", [{}, {"kind": "lawrence-wiens"}], ids=["sum", "product"])
@pytest.mark.parametrize(
    ("model", "prior"),
    [({}, 0), ({}, 1), (FLAT, 0), ({"start": START}, 0)],
    ids=["continental", "prior", "flat", "start"],
)
def test_derivatives_agree_with_differences(model, prior, misfit):
    traces = [
        ic.ReceiverFunction(TIMES, ic.receiver_function(START, TIMES, p, a), p, a)
        for p, a in ((0.05, 2.5), (0.07, 1.0))
    ]
    curves = [
        ic.DispersionCurve(periods, ic.dispersion(START, periods, wave, kind), wave=wave, kind=kind)
        for wave in ("rayleigh", "love")
        for kind, periods in (("phase", [8, 15, 15, 120]), ("group", [15, 40]))
    ]
    cost = ic.Problem(traces, curves, model=model, misfit=misfit | {"prior": prior}).misfit
    size, step = len(cost.parameters), 1e-6
    for point in np.random.default_rng(1).uniform(0.4, 0.7, (3, 1, size)):
        ahead, behind = (
            cost.evaluate(point + s * np.eye(size), "residuals") for s in (step, -step)
        )
        gradient = (ahead.cost - behind.cost) / (2 * step)
        for detail in ("gradient", "jacobian"):
            found = cost.evaluate(point, detail)
            assert np.abs(found.gradient[0] - gradient).max() < 1e-5 * np.abs(gradient).max()
        if not misfit:
            jacobian = (ahead.residuals - behind.residuals).T / (2 * step)
            assert np.abs(found.jacobian[0] - jacobian).max() < 1e-5 * np.abs(jacobian).max()


@pytest.mark.parametrize("detail", ["cost", "gradient", "jacobian"])
def test_a_model_without_a_solution_gets_the_penalty(detail):
    layers = [{"thickness": 30, "vs": [3, 5]}, {"vs": 4.5}]
    love = ic.DispersionCurve(PERIODS, [3.6, 3.7, 4, 4.3], wave="love")
    problem = ic.Problem(
        dispersion=love, model={"layers": layers, "mantle": "half-space", "earth": "flat"}
    )
    # A layer faster than the half-space guides no Love wave.
    found = problem.misfit.evaluate(np.array([[0.2], [1.0]]), detail)
    assert found.solved.tolist() == [True, False]
    assert found.cost[0] < PENALTY <= found.cost[1] <= 2 * PENALTY
    for name in {"cost": [], "gradient": ["gradient"], "jacobian": ["gradient", "jacobian"]}[
        detail
    ]:
        solved, unsolved = getattr(found, name)
        assert np.isfinite(solved).all() and solved.any()
        assert not unsolved.any()


def test_repeated_periods_cost_one_solve(monkeypatch):
    solved, solve = [], _dispersion.velocities

    def counting(layers, periods, *others):
        solved.extend(periods)
        return solve(layers, periods, *others)

    phase = ic.DispersionCurve([20, 10, 20, 30, 10], [3.5] * 5)
    group = ic.DispersionCurve([20, 40], [3, 3.5], kind="group")
    problem = ic.Problem(dispersion=[phase, group], model=FLAT)
    model = problem.models(CENTRE)
    expected = (
        ic.dispersion(model, [10, 10, 20, 20, 30]),
        ic.dispersion(model, [20, 40], kind="group"),
    )
    monkeypatch.setattr(_dispersion, "velocities", counting)
    assert np.concatenate(problem.predict(CENTRE)) == pytest.approx(np.concatenate(expected))
    assert sorted(solved) == [10, 20, 30, 40]


def noisy_traces(ray_parameters, gauss):
    rng = np.random.default_rng(0)
    return [
        ic.ReceiverFunction(
            TIMES, ic.receiver_function(START, TIMES, p, gauss) + rng.normal(0, 0.05, 271), p, gauss
        )
        for p in ray_parameters
    ]


def test_traces_are_stacked_by_ray_parameter_and_width_with_errors_from_their_scatter():
    traces = noisy_traces([0.05, 0.052] * 8 + [0.07] * 4, 2.5) + noisy_traces([0.05] * 9, 1.0)
    stacks = ic.Problem(traces).receiver_functions
    assert [(one.gauss, round(one.ray_parameter, 4)) for one in stacks] == [
        (1.0, 0.05),
        (2.5, 0.051),
        (2.5, 0.07),
    ]
    assert [one.sigma.mean() for one in stacks] == pytest.approx(0.05 / np.array([3, 4, 2]), 0.06)
    assert stacks[2].amplitude == pytest.approx(np.mean([t.amplitude for t in traces[16:20]], 0))
    assert len(ic.Problem(traces, misfit={"stack": False}).receiver_functions) == 29
    for one, other in zip(stacks, ic.Problem(traces[::-1]).receiver_functions, strict=True):
        assert np.array_equal(one.amplitude, other.amplitude)


def test_traces_on_other_grids_are_stacked_in_time():
    traces = [
        ic.ReceiverFunction(times, ic.receiver_function(START, times), 0.06, 2.5, 0.02)
        for times in (np.arange(-2, 25, 0.05), np.arange(-1.987, 25, 0.025))
    ]
    (stack,) = ic.Problem(traces).receiver_functions
    assert stack.amplitude == pytest.approx(ic.receiver_function(START, stack.times), abs=1e-3)
    assert stack.sigma == pytest.approx(0.02 / np.sqrt(2))


def test_only_data_without_multiples_get_the_prior():
    def terms(end, **misfit):
        times = np.arange(-2, end, 0.1)
        trace = ic.ReceiverFunction(times, ic.receiver_function(START, times), 0.06, 2.5)
        return set(ic.Problem(trace, misfit=misfit).misfit.blocks)

    assert terms(25) == terms(10, prior=0) == {"receiver_function", "roughness"}
    assert terms(10) == terms(25, prior=1) == {"receiver_function", "roughness", "prior"}
