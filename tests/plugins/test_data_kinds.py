"""A kind of data from outside is treated as the built-in ones are."""

import importlib
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import invertcore as ic
from invertcore.contract import _registry
from invertcore.plugin import DataKind, NoiseGroup, Optimizer, Simulation
from invertcore.plugin._test_functions import small_station
from invertcore.plugin.testing import check_data_kind
from invertcore.studies._plan import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")
EXAMPLE = Path(__file__).parents[2] / "examples" / "outside_plugin"
DEPTHS = np.linspace(1, 12, 30)


@pytest.fixture
def borehole(monkeypatch):
    """The example's module, with its kind installed."""
    monkeypatch.syspath_prepend(EXAMPLE)
    module = importlib.import_module("example_plugin.borehole")
    monkeypatch.setitem(_registry._installed()[DataKind], "borehole", module.Borehole())
    return module


def joint(borehole, noise=0.0, vs=3.6, **tables):
    """The small station, whose crust has a Vs of 3.6 km/s, and times through that crust."""
    station, rng = small_station(), np.random.default_rng(0)
    times = DEPTHS / vs + noise * rng.standard_normal(DEPTHS.size)
    survey = borehole.Survey(DEPTHS, times, np.full(DEPTHS.size, 0.01))
    data = *station.receiver_functions, survey, *station.dispersion
    return ic.Problem(data=data, model=station.job["model"], **tables)


@pytest.mark.parametrize("name", [*sorted(_registry.installed(DataKind)), "borehole"])
def test_the_kinds_conform(borehole, name):
    check_data_kind(name)


def test_the_example_is_short():
    assert len((EXAMPLE / "example_plugin/borehole.py").read_text().splitlines()) <= 55


class Flat(Simulation):
    def predict(self, models):
        return np.tile(models.vs[:, :1], 3)

    def jacobian(self, models, tangent):
        return self.predict(models), np.zeros((*tangent.shape[:2], 3))


FAULTS = {
    "rest of its batch": {"predict": lambda _, m, r: np.tile(m.vs[:, :1] - m.vs.mean(), 3)},
    "shaped": {"predict": lambda _, m, r: m.vs[:, :2]},
    "zero thickness": {"predict": lambda _, m, r: m.vs[:, :3]},
    "disagree with differences": {"simulation": lambda *_: Flat()},
    "one noise group": {"noise_groups": lambda *_: []},
    "diagonal of 1": {"noise_groups": lambda *_: [NoiseGroup("x", [0], 2 * np.eye(3))]},
    "stays empty": {"draw": lambda *_, **__: None},
    "is taken": {"name": "model"},
}


@pytest.mark.parametrize("complaint", FAULTS)
def test_the_suite_finds_a_fault(borehole, complaint):
    faulty = type("Faulty", (borehole.Borehole,), {"__doc__": "Faulty.", **FAULTS[complaint]})
    with pytest.raises(AssertionError, match=complaint):
        check_data_kind(faulty())


@pytest.mark.parametrize(
    "text",
    [
        "depth time error\n0.4 0.25 0.002\n0.8 0.5 0.002\n",
        "ERROR (ms);Depth [m];Time (ms)\n2;400;250\n2,0;800;500\n",
        "# depth in m\ndepth,time_s,error_ms\n400,0.25,2\n800,0.5,2\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_its_table_is_read_however_it_was_saved(borehole, tmp_path, text, encoding):
    (tmp_path / "well.txt").write_text(text, encoding)
    (tmp_path / "job.toml").write_text('[[Borehole]]\nfiles = "well.*"\nwave = "p"\n')
    (survey,) = ic.load_problem(tmp_path).data["borehole"]
    found = [*survey.depths, *survey.times, *survey.sigma]
    assert (found, survey.wave) == (pytest.approx([0.4, 0.8, 0.25, 0.5, 0.002, 0.002]), "p")


@pytest.mark.parametrize(
    ("text", "job", "complaint"),
    [
        ("depth,time (Hz),error\n1,1,1\n", "", "not a known unit of time"),
        ("depth,time\n1,1\n", "", "no columns named error"),
        ("depth,time,error\n1,1,0\n", "", "not above 0"),
        ("depth,time,error\n1,1,1\n", "wafe = 1", r"\[\[borehole\]\]: .*Did you mean 'wave'"),
        ("depth,time,error\n1,1,1\n", "[misfit.weights]\nborhole = 1", "Did you mean 'borehole'"),
        ("depth,time,error\n1,1,1\n", "[[borhole]]", "Did you mean 'borehole'"),
    ],
)
def test_bad_input_is_refused(borehole, tmp_path, text, job, complaint):
    (tmp_path / "well.csv").write_text(text)
    (tmp_path / "job.toml").write_text(f'[[borehole]]\nfile = "well.csv"\n{job}\n')
    with pytest.raises(ic.InputError, match=complaint):
        ic.load_problem(tmp_path)


@pytest.mark.parametrize(
    ("misfit", "weights"),
    [
        ({}, [1 / 3, 1 / 3, 1 / 3]),
        ({"influence": 0.75}, [1 / 6, 1 / 2, 1 / 3]),
        ({"weights": {"borehole": 2, "dispersion": 0}}, [1 / 3, 0, 2]),
    ],
)
def test_each_kind_has_a_weight(borehole, misfit, weights):
    problem, point = joint(borehole, misfit=misfit), np.array([[0.3, 0.8, 0.4]])
    found = problem.misfit.evaluate(point, "cost")
    assert list(problem.data) == ["receiver_function", "dispersion", "borehole"]
    vs = 3.2 + 0.8 * 0.7
    assert found.terms["borehole"] == pytest.approx(
        np.mean((DEPTHS * (1 / vs - 1 / 3.6) / 0.01) ** 2)
    )
    assert found.cost == pytest.approx(np.dot(weights, [found.terms[k] for k in problem.data]))


def test_influence_is_shorthand_for_two_weights():
    station, points = small_station(), np.random.default_rng(0).random((4, 3))
    data, model = (station.receiver_functions, station.dispersion), station.job["model"]
    weights = {"receiver_function": 0.75, "dispersion": 0.25}
    short, long = (
        ic.Problem(*data, model=model, misfit=misfit).misfit.evaluate(points, "cost").cost
        for misfit in ({"influence": 0.25}, {"weights": weights})
    )
    assert np.array_equal(short, long)
    with pytest.raises(ic.InputError, match="Keep one"):
        ic.Problem(*data, misfit={"influence": 0.25, "weights": weights})


@pytest.mark.parametrize("optimizer", sorted(_registry.installed(Optimizer)))
def test_every_optimizer_fits_it_and_pays_for_every_model(borehole, monkeypatch, optimizer):
    """Dispersion and receiver functions say 3.6 km/s, and have next to no weight."""
    sizes, predict = [], borehole.Borehole.predict

    def counting(kind, models, record):
        sizes.append(len(models.vs))
        return predict(kind, models, record)

    monkeypatch.setattr(borehole.Borehole, "predict", counting)
    weights = {"receiver_function": 1e-6, "dispersion": 1e-6, "borehole": 1}
    problem = joint(borehole, vs=3.4, misfit={"weights": weights})
    result = ic.invert(problem, optimizer, budget=2000, workers=1)
    assert result.best_model.vs[0] == pytest.approx(3.4, abs=0.03)
    # Beyond the search, only the best model and its gradient are looked at.
    assert sum(sizes) - result.evaluations <= 10


def test_derivatives_by_differences_are_right_and_charged(borehole):
    problem, point = joint(borehole), np.array([[0.3, 0.8, 0.4]])
    slopes = problem.predictor.forward(point, "jacobian").slopes[-1][0]
    by_vs = -0.7 * DEPTHS / (3.2 + 0.8 * 0.7) ** 2
    assert slopes == pytest.approx(np.array([0 * by_vs, by_vs, 0 * by_vs]), abs=1e-6)
    assert (problem.misfit.prices["gradient"], problem.misfit.prices["jacobian"]) == (4, 8)
    prices = ic.Problem(data=problem.data["borehole"]).misfit.prices
    assert (prices["cost"], prices["gradient"], prices["jacobian"]) == (1, 22, 22)


def test_it_is_sampled_with_its_own_noise_level_stored_and_drawn(borehole, tmp_path, monkeypatch):
    problem = joint(borehole, noise=0.05)
    result = ic.invert(problem, "hmc", budget=8000, options={"temperatures": 1})
    levels = {
        one["data"]: one["factor"]
        for one in result.posterior.summary()["posterior"]["noise_levels"]
    }
    scatter = np.std(problem.data["borehole"][0].times - DEPTHS / 3.6) / 0.01
    assert levels.pop("Borehole of borehole") == pytest.approx(scatter, rel=0.15)
    assert max(levels.values()) < 1.5
    ic.save_result(result, tmp_path / "first")
    assert (tmp_path / "first/borehole.png").exists()
    loaded = ic.load_result(tmp_path / "first")
    assert type(loaded.problem.data["borehole"][0]) is borehole.Survey
    assert ic.appraise(loaded, draws=10).points.shape == (4, 10, 3)

    monkeypatch.delitem(_registry._installed()[DataKind], "borehole")
    loaded = ic.load_result(tmp_path / "first")
    assert np.array_equal(
        loaded.problem.data["borehole"][0].times, problem.data["borehole"][0].times
    )
    ic.save_result(loaded, tmp_path / "second")
    for name in ("summary.json", "borehole.png"):
        assert (tmp_path / "second" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()
    with pytest.raises(ic.InputError, match="missing"):
        ic.invert(loaded.problem)


def test_it_is_sampled_with_the_number_of_layers_free(borehole):
    surveys = joint(borehole, vs=3.3).data["borehole"]
    result = ic.sample(ic.Problem(data=surveys), budget=40_000)
    models = result.posterior.models
    times = borehole.Borehole().predict(models, surveys[0])
    assert np.median(times[:, -1]) == pytest.approx(DEPTHS[-1] / 3.3, abs=0.02)
    assert np.ptp((models.thickness > 0).sum(axis=1)) > 2
    assert not result.posterior.summary()["posterior"]["moho_resolved"]


def test_three_kinds_have_a_pareto_front(borehole):
    result = ic.invert(joint(borehole, vs=3.4), "nsga2", budget=1000)
    front = result.extras["pareto_misfits"].values
    beaten = (front[:, None] > front).all(axis=2).any(axis=1)
    assert len(front) > 10  # a single member cannot be beaten
    assert (front.shape[1], beaten.any()) == (3, False)
    assert len(ic.plot(result.problem).axes) == 3


def test_its_records_count_in_a_studys_key_but_not_their_files(borehole):
    (survey,) = borehole.Borehole().examples()
    changes = {}, {"source": "elsewhere"}, {"wave": "p"}, {"times": survey.times + 1e-9}
    same, moved, *others = (
        fingerprint(ic.Problem(data=[replace(survey, **one)])) for one in changes
    )
    assert same == moved
    assert len({same, *others}) == 3


def test_the_example_job_gives_its_two_layers(borehole, cli, tmp_path):
    for name in ("job.toml", "borehole.csv"):
        shutil.copy(EXAMPLE / name, tmp_path)
    assert "7 points" in cli("check", tmp_path, "--out", tmp_path).out
    assert cli("invert", tmp_path, "--out", tmp_path, "--budget", 1000).status == 0
    result = ic.load_result(tmp_path)
    assert [result.best_model.top[1], *result.best_model.vs] == pytest.approx([0.4, 1.2, 2.4], 0.01)
    assert np.isnan(result.crust.moho_km)
