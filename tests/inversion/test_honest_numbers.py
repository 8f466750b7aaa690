"""No number that the data cannot give: shallow data, soils, water, ice, and no solution."""

import json
import warnings

import numpy as np
import pytest
from disba import PhaseDispersion, PhaseSensitivity

import invertcore as ic
from invertcore.model._parameterisation import central_differences
from invertcore.runs._run import objective_of
from invertcore.sampling._log_density import gaussian_priors

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")
CRUST = ic.LayeredModel([36, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
SITE = ic.LayeredModel([0.004, 0.012, 0], [0.3, 0.6, 1.2], [0.15, 0.3, 0.5], [1.75, 1.9, 2.0])
WATER, SNOW, ICE = (3, 1.5, 0, 1.03), (0.1, 2.0, 1.0, 0.55), (2, 3.87, 1.95, 0.917)
MUD, ROCK, MANTLE = (1.5, 3.0, 1.5, 2.2), (10, 6.3, 3.6, 2.8), (0, 8.1, 4.5, 3.3)


def stack(*rows):
    return ic.LayeredModel(*np.transpose(rows))


def curve_of(model, periods):
    velocity = PhaseDispersion(*model.array, dc=0.0005)(np.array(periods, float)).velocity
    return ic.DispersionCurve(periods, velocity, 0.005 * velocity)


def test_four_fifths_of_the_sensitivity_lie_within_reach():
    half_space = stack(*[(1, 6.06, 3.5, 2.7)] * 100)
    found = PhaseSensitivity(*half_space.array)(10.0, parameter="velocity_s")
    depth = ic.Problem(dispersion=ic.DispersionCurve([10], [found.velocity])).outline.reach
    assert 0.8 < found.kernel[found.depth + 0.5 < depth].sum() / found.kernel.sum() < 0.9


@pytest.mark.parametrize(
    ("model", "periods"),
    [(SITE, np.geomspace(0.02, 0.15, 12)), (CRUST, np.geomspace(1, 6, 8))],
    ids=["soil", "upper crust"],
)
@pytest.mark.parametrize("optimizer", ["hybrid", "hmc"])
def test_shallow_data_give_no_moho_and_say_why(tmp_path, model, periods, optimizer):
    with pytest.warns(ic.InvertcoreWarning, match="do not suit these periods"):
        problem = ic.Problem(dispersion=curve_of(model, periods))
    result = ic.invert(problem, optimizer, budget=4000 if optimizer == "hmc" else 500)
    ic.save_result(result, tmp_path, figures=False)
    summary = json.loads((tmp_path / "summary.json").read_text())
    intervals = ["moho_interval_km"] if optimizer == "hmc" else []
    for key in ("moho_km", "crust_vs", "crust_vp_vs", "sub_moho_vs", *intervals):
        assert summary[key] is None
    assert set(summary["optima_moho_km"]) == {None}
    assert any("do not suit" in warning for warning in summary["warnings"])
    assert np.isnan(ic.compare(problem, optimizers="random", seeds=1, budget=30).runs[0].moho_km)


@pytest.mark.parametrize(("end", "seen"), [(3, False), (8, True)])
def test_a_trace_that_ends_before_the_conversion_gives_no_moho(end, seen):
    times = np.arange(-2, end, 0.1)  # Ps comes at 4.5 s
    trace = ic.ReceiverFunction(times, ic.receiver_function(CRUST, times, 0.06, 2.5), 0.06, 2.5)
    result = ic.invert(ic.Problem(trace, model={"start": CRUST}), "dls", budget=50)
    assert np.isfinite(result.crust.moho_km) == seen


def test_usual_periods_give_the_moho_without_a_warning():
    with warnings.catch_warnings(action="error"):
        problem = ic.Problem(dispersion=curve_of(CRUST, np.geomspace(5, 25, 12)))
    assert problem.predictor.crust(CRUST, None).moho_km == 36


@pytest.mark.parametrize("box", ["brocher", "linear", "stated", "start"])
def test_soils_keep_a_possible_density_and_their_velocities(box):
    layers = [
        {"thickness": h, "vs": [0.1, 0.8], "vp_vs": vp / vs}
        | ({"density": density} if box == "stated" else {})
        for h, vp, vs, density in SITE.array.T
    ]
    model = {"layers": layers, "density": "linear" if box == "linear" else "brocher"}
    if box == "start":
        model = {
            "start": ic.LayeredModel(SITE.thickness, 1.1 * SITE.vp, 1.1 * SITE.vs, SITE.density)
        }
    problem = ic.Problem(
        dispersion=curve_of(SITE, np.geomspace(0.02, 0.2, 15)),
        model=model | {"mantle": "half-space", "earth": "flat"},
        misfit={"roughness": 0},
    )
    result = ic.invert(problem, budget=3000)
    exact = box in ("stated", "start")
    assert result.best_model.vs == pytest.approx(SITE.vs, rel=0.002 if exact else 0.03)
    assert result.best_model.density.min() > 1.2
    assert np.isnan(result.crust.sediment_km)  # the model ends in soil
    mapping, points = problem.space.parameterisation, np.random.default_rng(0).random((20, 3))
    differences = central_differences(lambda moved: mapping.decode(moved).array, points)
    assert mapping.tangent(points) == pytest.approx(differences, abs=1e-6)


@pytest.mark.parametrize("cover", [[WATER], [ICE], [SNOW, ICE]], ids=["water", "ice", "snow"])
def test_water_and_ice_are_no_sediment_no_crust_and_not_smoothed(cover):
    bare = ic.crust(stack(*cover, ROCK, MANTLE))
    assert (bare.sediment_km, bare.crust_vs, bare.crust_vp_vs) == pytest.approx((0, 3.6, 1.75))
    assert bare.moho_km == pytest.approx(10 + sum(row[0] for row in cover))
    assert ic.crust(stack(*cover, MUD, ROCK, MANTLE)).sediment_km == pytest.approx(1.5)

    start = stack(*cover, ROCK, ROCK, ROCK, ROCK)
    problem = ic.Problem(
        dispersion=curve_of(CRUST, [10, 20, 40]),
        model={"start": start},
        likelihood={"roughness_sigma": 0.3},
    )
    point = problem.space.parameterisation.start[None]
    assert problem.misfit.evaluate(point, "jacobian").terms["roughness"] == pytest.approx(0)
    ((bends, _),) = gaussian_priors(problem, *problem.space.decode(point))
    assert bends[0] == pytest.approx([0, 0])
    moved = problem.models(np.full(point.shape[1], 0.6))
    assert moved.density[: len(cover)].tolist() == [row[3] for row in cover]


def test_damped_steps_are_not_smoothed_from_ice_into_rock():
    from invertcore_plugins.optimizers._dls import DampedOptions, roughening

    start = stack(ICE, ICE, ROCK, ROCK, MANTLE)
    problem = ic.Problem(dispersion=curve_of(CRUST, [10, 20, 40]), model={"start": start})
    matrix, _ = roughening(objective_of(problem, 1), DampedOptions())
    assert np.diag(matrix, 1).tolist() == [-1, 0, -1, -1]


def test_an_unsolvable_job_fails_in_every_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    good = ic.synthetic_station().write("good")
    (tmp_path / "curve.csv").write_text("period,velocity\n10,4.0\n20,4.2\n")
    bad = tmp_path / "bad.toml"
    bad.write_text('[[dispersion]]\nfile="curve.csv"\nwave="love"\nkind="phase"\nmode=300\n')
    checked = cli("check", bad)
    assert "ready" not in checked.out
    assert "mode 300 at 10 to 20 s" in checked.err
    ran = cli("invert", bad, "--out", "one", "--budget", 60)
    assert (ran.status, "Moho:" in ran.out, (tmp_path / "one").exists()) == (2, False, False)
    assert "curve.csv" in ran.err
    ran = cli("survey", good, bad, "--out", "all", "--budget", 60, "--workers", 1, "--json")
    rows = json.loads(ran.out)["stations"]
    assert (ran.status, [row["status"] for row in rows]) == (1, ["ok", "failed"])
    assert rows[1]["moho_km"] is None
    assert (
        cli("compare", bad, "--out", "ranks", "--optimizers", "random", "--budget", 9).status == 2
    )


def test_the_shared_soil_site_comes_back(shared):
    result = ic.invert(ic.load_problem(shared / "cases/soil-density"), budget=2000)
    assert result.best_model.vs == pytest.approx([0.17, 0.26, 0.45], rel=0.03)
