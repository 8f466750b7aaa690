import json

import numpy as np
import pytest
from scipy.stats import kstest

import invertcore as ic
from invertcore.plugin import Objective, PosteriorDensity
from invertcore.plugin._test_functions import Bowl, small_station
from invertcore.plugin.sampling import State
from invertcore.plugin.testing import check_optimizer
from invertcore.runs._run import objective_of
from invertcore.sampling.box._distribution import InBox, from_cube
from invertcore.sampling.box._relocation import Relocation
from sampling.targets import assert_moments, correlated_gaussian, search, two_modes

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")


def curve_alone(**tables):
    return ic.Problem(dispersion=ic.DispersionCurve([10, 30], [3.1, 3.7], 0.03), **tables)


def test_conforms():
    check_optimizer("hmc")


def test_recovers_an_ill_conditioned_gaussian():
    target = correlated_gaussian(np.geomspace(3e-4, 0.05, 8))
    objective = search("hmc", target, 40_000, temperatures=1)
    assert_moments(objective.search.extras["chains"].values, target, 0.12)
    assert objective.search.extras["diverging"].values.mean() < 0.02


def test_weighs_two_modes_by_their_mass():
    target = two_modes(4)
    chains = search("hmc", target, 250_000).search.extras["chains"].values
    assert_moments(chains, target, 0.12)
    in_light_mode = chains[..., 0] < 0.45
    assert in_light_mode.mean() == pytest.approx(0.3, abs=0.04)
    assert in_light_mode.mean(axis=1) == pytest.approx(0.3, abs=0.1)


def test_tempering_finds_and_weighs_a_mode_that_the_search_missed(monkeypatch):
    target = two_modes(2)
    monkeypatch.setattr(
        "invertcore.sampling.box._start.find_optima", lambda *_: (target.means[:1], None)
    )
    stuck = search("hmc", target, 6_000, temperatures=1).search.extras["chains"].values
    assert (stuck[..., 0] < 0.45).all()
    chains = (
        search("hmc", target, 600_000, chains=16, temperatures=4).search.extras["chains"].values
    )
    assert (chains[..., 0] < 0.45).mean() == pytest.approx(0.3, abs=0.06)


def test_samples_a_density_that_presses_on_a_bound():
    # exp(-cost / 2) is a Gaussian of width 0.1 centred on the wall: a half-normal.
    draws = search("hmc", Bowl([0.0]), 30_000, temperatures=1).search.extras["chains"].values
    assert draws.mean() == pytest.approx(0.1 * np.sqrt(2 / np.pi), rel=0.06)
    assert draws.std() == pytest.approx(0.1 * np.sqrt(1 - 2 / np.pi), rel=0.06)


def test_returns_the_prior_without_data():
    problem = curve_alone(likelihood={"prior_only": True})
    options = {"chains": 32, "temperatures": 1}
    posterior = ic.invert(problem, "hmc", budget=120_000, options=options, workers=1).posterior
    draws = posterior.points.reshape(-1, len(problem.parameters))
    assert max(kstest(axis, "uniform").statistic for axis in draws.T) < 0.05
    direct = ic.crust(problem.models(np.random.default_rng(0).random((20_000, draws.shape[1]))))
    expected = np.nanquantile(direct.moho_km, [0.05, 0.95])
    assert posterior.moho_interval_km == pytest.approx(expected, abs=1.5)


def stepped(box, step, points, times):
    position, rngs = from_cube(points), (np.random.default_rng(1),)
    rung = np.zeros(len(points), int)
    state = State(position, box.log_likelihood(position), np.nan * position, rung + 1.0, rung)
    for _ in range(times):
        state, _ = step(state, rngs)
    return state


def test_jumps_between_modes_alone_keep_their_weights():
    target, rng = two_modes(3), np.random.default_rng(0)
    mode = (rng.random(4000) < 0.7).astype(int)
    starts = target.means[mode] + np.array([0.02, 0.04])[mode, None] * rng.normal(size=(4000, 3))
    box = InBox(PosteriorDensity(Objective(target, 10**6)), None, target.means, 8)
    points = box.in_cube(stepped(box, box.jump, starts, 5).position)
    assert np.mean((points[:, 0] > 0.45) != mode) > 0.2
    assert np.mean(points[:, 0] > 0.45) == pytest.approx(0.7, abs=0.03)
    assert_moments(points, target, 0.07)


@pytest.mark.parametrize("preset", ["continental", "lawrence-wiens"])
def test_relocation_alone_keeps_the_prior(preset):
    problem = curve_alone(model={"preset": preset}, likelihood={"prior_only": True})
    objective, rng = objective_of(problem, 10**6), np.random.default_rng(0)
    starts = rng.random((1500, objective.dimension))
    box = InBox(PosteriorDensity(objective), Relocation.of(objective), starts[:1], 8)
    points = box.in_cube(stepped(box, box.relocate, starts, 24).position)
    assert np.mean(np.abs(points - starts).max(axis=1) > 1e-6) > 0.7
    assert min(kstest(axis, "uniform").pvalue for axis in points.T) > 1e-4


@pytest.mark.parametrize(
    ("sampler", "form"), [("hmc", "plain"), ("hmc", "realistic"), ("rjmcmc", "realistic")]
)
def test_both_samplers_match_quadrature_on_a_small_station(sampler, form):
    problem = small_station().replace(likelihood={"form": form})
    posterior = ic.invert(problem, sampler, budget=40_000, options={"temperatures": 1}).posterior
    draws = posterior.points.reshape(-1, 3)
    axes = np.linspace(draws.min(axis=0) - 0.03, draws.max(axis=0) + 0.03, 24).clip(0, 1).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    value = PosteriorDensity(objective_of(problem, len(grid))).evaluate(grid).value
    weights = np.exp(value - value.max())
    mean = np.average(grid, axis=0, weights=weights)
    width = np.sqrt(np.average((grid - mean) ** 2, axis=0, weights=weights))
    assert (draws.mean(axis=0) - mean) / width == pytest.approx(0, abs=0.15)
    assert draws.std(axis=0) == pytest.approx(width, rel=0.12)
    assert posterior.moho_interval_km[0] < 35 < posterior.moho_interval_km[1]


def test_a_station_repeats_whatever_the_workers():
    times = np.arange(-2, 15, 0.25)
    blank = ic.Problem(ic.ReceiverFunction(times, 0 * times, 0.06, 1.0))
    amplitude = blank.predict(np.full(len(blank.parameters), 0.6))[0]
    traces = [ic.ReceiverFunction(times, amplitude, p, 1.0, 0.02) for p in (0.05, 0.07)]
    problem = ic.Problem(traces, ic.DispersionCurve([10, 30], [3.1, 3.7], 0.03))
    options = {"temperatures": 4}
    one, three = (ic.invert(problem, "hmc", 1, 3000, options=options, workers=n) for n in (1, 3))
    assert np.array_equal(one.posterior.points, three.posterior.points)


@pytest.mark.parametrize("budget", [1, 30, 500, 2000])
def test_a_small_budget_gives_a_result_and_a_warning(budget):
    result = ic.invert(small_station(), "hmc", budget=budget)
    assert result.evaluations <= budget
    assert any("Raise the budget" in warning for warning in result.warnings)
    if budget >= 500:
        json.dumps(result.posterior.summary(), allow_nan=False)


def test_an_interrupt_keeps_the_draws_so_far():
    def interrupt(spent, budget):
        if spent > 3000:
            raise KeyboardInterrupt

    whole = ic.invert(small_station(), "hmc", budget=5000).posterior.points
    result = ic.invert(small_station(), "hmc", budget=5000, progress=interrupt)
    kept = result.posterior.points
    assert result.stop_reason == "interrupted"
    assert 0 < kept.shape[1] < whole.shape[1]
    assert np.array_equal(kept, whole[:, : kept.shape[1]])


def test_snu_agrees_with_the_published_moho(shared):
    folder = shared / "data" / "snu_korea"
    traces = ic.read_receiver_functions(str(folder / "rf" / "R*"), window=(-2, 25))
    problem = ic.Problem(traces, ic.read_dispersion(folder / "nnall.dsp"))
    options = {"temperatures": 2}
    posterior = ic.invert(problem, "hmc", budget=50_000, options=options, workers=1).posterior
    lower, upper = posterior.moho_interval_km
    assert lower < 30.5 and upper > 28
    assert 0.2 < upper - lower < 6
