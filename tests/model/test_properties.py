"""A further property goes wherever the elastic ones go. Here it is Vsh, which Love waves see."""

import os
import subprocess
import sys

import numpy as np
import pytest
import xarray

import invertcore as ic
from invertcore.kinds._dispersion import Dispersion
from invertcore.model._parameterisation import central_differences
from invertcore.model._properties import installed_properties
from invertcore.plugin import Parameter, Parameterisation, Preset, Property, Simulation, View

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")
ROWS = [30, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3]
HORIZONTAL = View("thickness", "vp", "fast_vs", "density")


@pytest.fixture(autouse=True)
def two_more(monkeypatch):
    for one in (
        Property("fast_vs", "km/s", (0.01, 10), default="vs"),
        Property("quality", "", (1, 1e4), default=600, mantle=80, model96="QS"),
    ):
        monkeypatch.setitem(installed_properties(), one.name, one)


class Love(Dispersion):
    name = "love"

    def simulation(self, records, earth):
        class Horizontal(Simulation):
            def predict(self, models):
                seen = ic.LayeredModel(*HORIZONTAL.rows(models).swapaxes(0, 1))
                return ic.dispersion(seen, records[0].periods, "love", earth=earth, workers=1)

        return Horizontal()


def box(*layers, **more):
    curve = ic.DispersionCurve([10, 20, 40], [3.2, 3.5, 3.9])
    return ic.Problem(dispersion=curve, model={"layers": list(layers), **more})


def test_a_model_holds_it_or_has_its_default():
    plain, model = ic.LayeredModel(*ROWS), ic.LayeredModel(*ROWS, quality=[200, 900], fast_vs=None)
    assert (plain.quality.tolist(), plain.fast_vs.tolist()) == ([600, 600], [3.6, 4.5])
    assert (model.quality.tolist(), model.properties[4:]) == ([200, 900], ("quality",))
    assert "quality=[200.0, 900.0]" in repr(model)
    assert np.array_equal(ic.dispersion(model, [20]), ic.dispersion(plain, [20]))
    assert ic.dispersion_sensitivity(model, [20]).vs.shape == (1, 2)
    with pytest.raises(ic.InputError, match=r"layer 2 .* impossible quality"):
        ic.LayeredModel(*ROWS, quality=[200, 0])
    with pytest.raises(ic.InputError, match="Did you mean 'quality'"):
        ic.LayeredModel(*ROWS, qualty=[1, 1])
    assert not hasattr(plain, "qualty")


def test_model96_gets_it_in_its_own_column(tmp_path):
    ic.write_model(ic.LayeredModel(*ROWS, quality=[200, 900]), tmp_path / "crust.mod")
    assert np.loadtxt(tmp_path / "crust.mod", skiprows=12)[:, 4:6].tolist() == [[0, 200], [0, 900]]


def test_a_job_fixes_or_frees_it_and_the_mantle_continues_it():
    problem = box(
        {"thickness": [20, 40], "vs": [3, 4], "quality": [100, 300], "density": [2.5, 2.9]},
        {"thickness": 10, "vs": [3, 4], "fast_vs": 4.1},
        {"vs": [4, 5], "quality": 150},
    )
    assert [one.name for one in problem.parameters[-2:]] == ["density 1", "quality 1"]
    model = problem.models(np.full(6, 0.25))
    assert model.quality.tolist() == [150, 600, 150, *[80] * 7]
    assert model.fast_vs.tolist() == [3.25, 4.1, *model.vs[2:]]
    assert model.density[0] == pytest.approx(2.6)

    space, points = problem.space, np.random.default_rng(0).uniform(0.1, 0.9, (3, 6))
    whole, tangent = space.with_mantle(*space.decode(points, True))
    expected = central_differences(lambda moved: problem.models(moved).array, points)
    assert tangent == pytest.approx(expected, abs=1e-5)
    assert space.parameterisation.encode(space.decode(points)[0]) == pytest.approx(points)
    assert HORIZONTAL.tangent(whole, tangent)[:, :, 2] == pytest.approx(expected[:, :, 4], abs=1e-5)
    with pytest.raises(ic.InputError, match="quality 1 is impossible"):
        box({"vs": [4, 5], "quality": 0})


def test_a_view_sends_derivatives_to_what_a_missing_property_follows():
    models, tangent = box({"vs": [4, 5]}).space.decode(np.array([[0.5]]), True)
    view = View("fast_vs", "quality")
    assert view.rows(models).ravel().tolist() == [4.5, 600]
    assert view.tangent(models, tangent).ravel() == pytest.approx([1, 0])


def test_it_is_inverted_stored_and_opened_without_its_plugin(tmp_path, monkeypatch):
    periods, truth = np.geomspace(5, 40, 8), ic.LayeredModel(*ROWS)
    fast = ic.LayeredModel(*ROWS[:2], [3.8, 4.5], ROWS[3])
    rayleigh = ic.DispersionCurve(periods, ic.dispersion(truth, periods))
    love = ic.DispersionCurve(periods, ic.dispersion(fast, periods, "love"), wave="love")
    layers = [
        {"thickness": 30, "vs": [3, 4], "fast_vs": [3, 4], "density": 2.8},
        {"vs": 4.5, "vp_vs": 1.8, "density": 3.3},
    ]
    model = {"layers": layers, "mantle": "half-space", "earth": "flat"}
    result = ic.invert(ic.Problem((), rayleigh, data={Love(): love}, model=model), budget=500)
    best = result.best_model
    assert (best.vs[0], best.fast_vs[0]) == pytest.approx((3.6, 3.8), abs=1e-3)
    ic.save_result(result, tmp_path, figures=False)
    with xarray.open_datatree(tmp_path / "result.nc") as stored:
        assert stored["fast_vs"].attrs["units"] == "km/s"
        assert stored["fast_vs"].shape == stored["vs"].shape
    monkeypatch.delitem(installed_properties(), "fast_vs")
    loaded = ic.load_result(tmp_path)
    assert np.array_equal(loaded.best_model.fast_vs, best.fast_vs)
    ic.save_result(loaded, tmp_path / "again")
    assert np.array_equal(ic.load_result(tmp_path / "again").optima.fast_vs, result.optima.fast_vs)


def test_a_start_model_keeps_it(tmp_path):
    problem = ic.Problem(
        (),
        box({"vs": [4, 5]}).dispersion,
        model={"start": ic.LayeredModel(*ROWS, quality=[200, 900])},
    )
    ic.save_result(ic.invert(problem, "dls"), tmp_path, figures=False)
    again = ic.invert(ic.load_result(tmp_path).problem, "dls")
    assert again.best_model.quality[:3].tolist() == [200, 900, 80]


def test_a_tangent_of_four_rows_stays_valid(monkeypatch):
    class Outside(Parameterisation):
        parameters = (Parameter("vs", 4, 5),)

        def decode(self, points):
            vs = 4 + points
            return ic.LayeredModel(0 * vs, 8 + 0 * vs, vs, 3.3 + 0 * vs, quality=100 + 0 * vs)

        def tangent(self, points):
            return np.broadcast_to(np.array([0.0, 0, 1, 0])[:, None], (len(points), 1, 4, 1))

    from invertcore.contract._registry import _installed

    monkeypatch.setitem(_installed()[Preset], "outside", Preset("outside", lambda _: Outside()))
    misfit = ic.Problem((), box({"vs": [4, 5]}).dispersion, model={"preset": "outside"}).misfit
    point = np.array([[0.3]])
    expected = central_differences(lambda moved: misfit.evaluate(moved, "cost").cost, point, 1e-4)
    assert misfit.evaluate(point, "gradient").gradient == pytest.approx(expected, rel=1e-3)


def test_one_file_and_its_entry_point_add_a_property(tmp_path):
    record = tmp_path / "ohm-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: ohm\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(
        "[invertcore.properties]\nohm = ohm:OHM\nbad = ohm:BAD\n"
    )
    (tmp_path / "ohm.py").write_text(
        "from invertcore.plugin import Property\n"
        "OHM = Property('resistivity', 'ohm m', (0.1, 1e6), 100)\n"
        "BAD = Property('vs', '', (0, 1), 0)"
    )
    code = "import invertcore as ic; print(ic.LayeredModel([0], [8], [4], [3]).resistivity)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    ran = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert ran.stdout == "[100.]\n"
    assert "property 'bad' (ohm:BAD) is left out" in ran.stderr
