"""A preset declares its ground, and results and reports follow its targets."""

import json

import numpy as np
import pytest

import invertcore as ic
from invertcore.contract import _registry
from invertcore.plugin import InterfacePrior, Preset, Target, Unit
from invertcore.report._findings import findings

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")
CURVE = ic.DispersionCurve([5, 10, 20, 40], [2.9, 3.15, 3.45, 3.85], 0.03)
LAYERS = [{"thickness": [1, 4], "vs": 2.4}, {"thickness": [20, 50], "vs": [3, 4]}, {"vs": [4, 4.9]}]
SALT = Target("salt_km", "Base of the salt", "km", ".2f", lambda models, *_: models.top[:, 1])


def install(monkeypatch, **facts):
    preset = Preset("own", lambda _: {"layers": LAYERS}, **facts)
    monkeypatch.setitem(_registry._installed()[Preset], "own", preset)
    return ic.Problem(dispersion=CURVE, model={"preset": "own"})


@pytest.mark.parametrize("method", ["hybrid", "rjmcmc"])
def test_an_outside_target_is_reported_and_outlives_its_plugin(monkeypatch, tmp_path, method):
    problem = install(monkeypatch, units=(Unit("salt", (SALT,)), "crust", "mantle"))
    result = ic.invert(problem, method, budget=1500)
    bases = (result.posterior.models if result.posterior else result.best_model).thickness[..., 0]
    assert result.landmarks == {"salt_km": pytest.approx(np.median(bases))}
    ic.save_result(result, tmp_path / "first", figures=False)
    (station,) = ic.survey(problem, tmp_path / "survey", budget=50).stations
    assert 1 <= station.landmarks["salt_km"] <= 4
    monkeypatch.undo()
    loaded = ic.load_result(tmp_path / "first")
    rows = dict(findings(loaded))
    assert rows["Base of the salt"].startswith(f"{np.median(bases):.2f} km")
    assert "Sediment depth" not in rows
    ic.save_result(loaded, tmp_path / "again", figures=method == "rjmcmc")
    summary = json.loads((tmp_path / "again/summary.json").read_text())
    assert summary["salt_km"] == result.landmarks["salt_km"]


def test_an_outside_preset_may_own_a_prior_over_free_interfaces(monkeypatch):
    problem = install(monkeypatch, free_interfaces=lambda _: InterfacePrior(moho=(30, 33)))
    posterior = ic.sample(problem, budget=2000).posterior
    assert 30 <= posterior.crust.moho_km.min() < posterior.crust.moho_km.max() <= 33
    assert (posterior.models.thickness > 0).sum(axis=1).min() > 10


@pytest.mark.parametrize(
    ("model", "units"),
    [
        ({}, "sediment crust mantle"),
        ({"preset": "ice"}, "ice sediment crust mantle"),
        ({"preset": "lithosphere"}, "sediment crust lid mantle"),
        ({"layers": [{"thickness": 1, "vs": 0}, *LAYERS]}, "water sediment crust mantle"),
        ({"layers": LAYERS, "target": "site"}, "soil bedrock"),
    ],
)
def test_the_ground_of_a_job(model, units):
    assert ic.Problem(dispersion=CURVE, model=model).outline.ground.units == tuple(units.split())
