"""Inversions with ellipticity, other frames, other ground, Q and Vsh."""

import json

import numpy as np
import pytest

import invertcore as ic
from invertcore.contract._hooks import Optimizer
from invertcore.contract._registry import installed
from invertcore.model._parameterisation import central_differences

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")
SPECIAL = "lithosphere", "sea-floor", "ice", "attenuating", "anisotropic", "site"


def everything():
    station = ic.synthetic_station("anisotropic", data="joint+lq+s+ellipticity", noise="white")
    return station.problem(model={**station.model, "attenuation": "vs"})


@pytest.mark.parametrize("family", [*SPECIAL, "everything", "start"])
def test_the_gradient_and_the_jacobian_are_those_of_the_cost(family):
    if family == "start":
        station = ic.synthetic_station("attenuating", data="joint+psv")
        problem = station.problem(
            model={"start": station.truth.top_layers(6), "vsh_vs": [0.9, 1.1]}
        )
    elif family == "everything":
        problem = everything()
    else:
        problem = ic.synthetic_station(family, data="joint+ellipticity").problem()
    misfit, rng = problem.misfit, np.random.default_rng(0)
    tries = rng.uniform(0.3, 0.7, (40, len(problem.parameters)))
    point = tries[[misfit.evaluate(tries, "cost").cost.argmin()]]
    wanted = central_differences(lambda points: misfit.evaluate(points, "cost").cost, point)
    for detail in ("gradient", "jacobian"):
        found = misfit.evaluate(point, detail).gradient
        np.testing.assert_allclose(found, wanted, 1e-3, 1e-5 * abs(wanted).max())


@pytest.mark.parametrize("name", sorted(installed(Optimizer)))
def test_every_method_runs_on_everything_and_its_result_reopens(name, tmp_path):
    result = ic.invert(everything(), name, budget=600, workers=1)
    assert result.terms.keys() >= {"receiver_function", "dispersion", "ellipticity"}
    assert result.cost < 1e5
    if name in ("de", "hmc"):
        ic.save_result(result, tmp_path)
        again = ic.load_result(tmp_path)
        assert type(again.problem) is ic.Problem
        assert repr(again.best_model) == repr(result.best_model)
        assert [one.frame for one in again.problem.receiver_functions] == [
            one.frame for one in result.problem.receiver_functions
        ]
        stored = ic.read_model(tmp_path / "best.mod", attenuation=True)
        np.testing.assert_allclose(stored.array, result.best_model.array, 1e-8)


@pytest.mark.parametrize(
    ("family", "tolerances"),
    [
        ("lithosphere", {"lab_km": 10}),
        ("sea-floor", {}),
        ("ice", {"ice_km": 0.15}),
        ("attenuating", {}),
        ("anisotropic", {"crust_vsh_vs": 0.01, "mantle_vsh_vs": 0.015}),
    ],
)
def test_a_written_station_is_read_without_warning_and_recovered(
    family, tolerances, tmp_path, recwarn
):
    station = ic.synthetic_station(family)
    problem = ic.load_problem(station.write(tmp_path))
    assert not [one for one in recwarn if one.category is ic.InvertcoreWarning]
    result = ic.invert(problem, budget=10_000)
    assert result.crust.moho_km == pytest.approx(station.moho_km, abs=1.5)
    for name, tolerance in tolerances.items():
        assert result.landmarks[name] == pytest.approx(station.landmarks[name], abs=tolerance)


def test_free_interfaces_take_the_rule_for_q_and_say_that_they_end_above_deep_lids():
    station = ic.synthetic_station("attenuating", data="joint+s")
    result = ic.sample(station.problem(), budget=3000)
    assert result.problem.outline.free_interfaces
    np.testing.assert_allclose(result.best_model.qs[:3], 50 * result.best_model.vs[:3])
    assert any('preset "lithosphere"' in warning for warning in result.warnings)


@pytest.mark.parametrize("signed", [True, False])
def test_the_misfit_is_smooth_through_a_singular_peak(signed):
    layers = [{"thickness": [0.017, 0.023], "vs": 0.15, "vp_vs": 3.3}, {"vs": 1.6}]
    curve = ic.EllipticityCurve.from_ratio([0.53], [6.0], 0.5, signed=signed)
    problem = ic.Problem(data=[curve], model={"layers": layers, "mantle": "half-space"})
    points = np.linspace(0, 1, 4001)[:, None]
    ratio = ic.ellipticity(problem.models(points), 0.53)
    assert ratio.min() < -100 and ratio.max() > 100
    slopes = problem.misfit.evaluate(points, "gradient").gradient[:, 0]
    assert abs(np.diff(slopes)).max() < 0.1 * abs(slopes).max()


def test_love_waves_that_are_too_fast_are_named():
    for family, expected in (("anisotropic", True), ("simple", False), ("basin", False)):
        problem = ic.synthetic_station(family, 1, data="dispersion", noise="white").problem(
            model={}
        )
        warnings = ic.invert(problem, budget=4000).warnings
        assert any("vsh_vs" in warning for warning in warnings) == expected
    rayleigh = ic.Problem(dispersion=problem.dispersion[0], model={"vsh_vs": [0.9, 1.1]})
    assert "only Love waves" in rayleigh.unsuited()


def test_basin_and_range_is_anisotropic_and_the_ozarks_are_not(shared):
    for name, expected in (("basin_and_range", True), ("ozark", False)):
        problem = ic.load_problem(shared / "data" / "love_rayleigh_us" / name)
        assert any("vsh_vs" in warning for warning in ic.invert(problem).warnings) == expected


def test_bayhunter_s_tutorial_recovers_its_model(shared):
    folder = shared / "data" / "format_samples" / "bayhunter_SYNTHETIC"
    facts = {
        "ray_parameter": 6.4,
        "ray_parameter_unit": "s/deg",
        "gauss": 1,
        "amplitude": "unit-peak",
    }
    traces = ic.read_receiver_functions(folder / "*rf.dat", **facts)
    curves = ic.read_dispersion(folder / "st3_rdispph.dat")
    result = ic.invert(ic.Problem(traces, curves, model={"mantle": "half-space", "earth": "flat"}))
    truth, depths = ic.read_model(folder / "st3_mod.dat"), np.arange(0.5, 60)
    assert result.crust.moho_km == pytest.approx(36, abs=1.5)
    assert abs(result.best_model.vs_at(depths) - truth.vs_at(depths)).mean() < 0.08


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"preset": "sea-floor"}, "water_depth is missing"),
        ({"preset": "sea-floor", "options": {"water_depth": 3200}}, "Give km"),
        ({"attenuation": "file"}, "needs a start model with Q"),
        ({"qs_per_vs": 80}, 'attenuation = "vs"'),
        ({"layers": [{"thickness": [1, 2], "vs": 3}, {"vs": 0}]}, "layer 2 is water"),
        ({"layers": [{"vs": [3, 4], "vp": 1.5}]}, "only water"),
        ({"layers": [{"vs": [3, 4], "qs": 0.01}]}, "qs 1 is impossible"),
        ({"layers": [{"vs": [3, 4], "vsh_vs": "above"}]}, "no vsh_vs above"),
        ({"preset": "near-surface"}, "no site's"),
    ],
)
def test_bad_settings_are_named(model, message):
    with pytest.raises(ic.InputError, match=message):
        ic.synthetic_station(data="dispersion").problem(model=model)


def test_stated_qs_gives_qp_and_goes_on_into_the_mantle():
    layers = [
        {"thickness": 2, "vs": 2, "qs": [20, 60]},
        {"thickness": 30, "vs": 3.6},
        {"vs": 4.5, "qs": 150},
    ]
    model = (
        ic.synthetic_station(data="rf").problem(model={"layers": layers}).models(np.array([0.5]))
    )
    assert model.qs[[0, 1, 2, -1]].tolist() == [40, 0, 150, 150]
    assert model.qp.tolist() == (2 * model.qs).tolist()


def test_a_site_goes_from_its_file_to_vs30_in_metres_and_hertz(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vs = np.array([0.15, 0.25, 0.45])
    truth = ic.LayeredModel([0.005, 0.015, 0], [0.29, 1.55, 1.7], vs, [1.8, 1.95, 2.05])
    hertz = np.geomspace(3, 50, 25)
    columns = np.column_stack([hertz, 1000 * ic.dispersion(truth, 1 / hertz)])
    np.savetxt("masw.txt", columns, header="frequency_hz rayleigh_phase_m_s")
    assert cli("init", "masw.txt").status == 0
    done = cli("invert", "job.toml", "--out", "out", "--budget", 8000)
    assert ("3 to 50 Hz" in done.out, "Moho" in done.out, done.err.count("warning")) == (
        True,
        False,
        0,
    )
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["moho_km"] is None
    assert summary["vs30_m_s"] == pytest.approx(30 / (5 / 150 + 15 / 250 + 10 / 450), rel=0.05)
    assert "Thickness (m)" in (tmp_path / "out" / "report.html").read_text()
    result = ic.load_result("out")
    assert ic.plot(result).axes[0].get_ylabel() == "Depth (m)"
    assert ic.plot(result.problem).axes[0].get_xlabel() == "Frequency (Hz)"
    found = ic.sample(result.problem, budget=40_000).posterior.summary()
    assert found["vs30_interval_m_s"][0] < summary["vs30_m_s"] < found["vs30_interval_m_s"][1]


def test_both_real_sites_run_from_their_native_files(shared):
    for name, vs30 in (("oysand/Oysand_dc.txt", 177), ("wghs/nz_wghs_rayleigh_0.txt", None)):
        path = shared / "data" / "near_surface" / name
        (curve,) = ic.read_dispersion(path, wave="rayleigh", kind="phase")
        result = ic.invert(ic.Problem(dispersion=curve, model={"preset": "near-surface"}))
        # Oysand's is that of its authors' model; by a rule of thumb, Vs30 is c at a 40 m
        # wavelength.
        vs30 = vs30 or 1000 * np.interp(0.04, curve.periods * curve.velocity, curve.velocity)
        assert result.landmarks["vs30_m_s"] == pytest.approx(vs30, rel=0.12)
        assert result.terms["dispersion"] < 1
