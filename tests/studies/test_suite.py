import numpy as np
import pytest

import invertcore as ic
from invertcore.studies._families import BLOCKY_FAMILIES
from invertcore.studies._natural_families import NATURAL_FAMILIES
from invertcore.studies._suite import DATA, NOISES, synthetic_station


@pytest.mark.parametrize("family", NATURAL_FAMILIES)
def test_thin_layered_truths_pass_from_crust_to_mantle_at_their_moho(family):
    for instance in range(12):
        station = synthetic_station(family, instance, data="rf")
        truth, moho = station.truth, station.moho_km
        above, below = (
            truth.vs_at(moho + np.linspace(*span, 9)).mean() for span in ((-9, -1), (1, 9))
        )
        assert 3.3 < above < below - 0.1 and 3.9 < below < 4.95
        assert np.sum(truth.top < moho) > 30
        assert np.ptp((truth.vp / truth.vs)[(truth.top > 10) & (truth.top < moho)]) > 0.005


@pytest.mark.parametrize("family", BLOCKY_FAMILIES)
def test_the_stated_depths_are_those_of_the_truth(family):
    stations = [synthetic_station(family, instance, data="rf") for instance in range(12)]
    slack = {"gradational-moho": 3.5, "smooth": 1.0}.get(family, 1e-9)
    for station in stations:
        errors = station.errors(station.truth)
        assert abs(errors["moho_error_km"]) <= slack
        assert errors["sediment_error_km"] == pytest.approx(0, abs=1e-9)
    assert len({station.moho_km for station in stations}) == 12


@pytest.mark.parametrize("family", ["lawrence-wiens", "patagonia", "lerma"])
def test_truths_lie_in_their_box_and_fit_their_data_exactly(family):
    for instance in range(20):
        station = synthetic_station(family, instance)
        problem, truth = station.problem(), station.truth
        rows = truth.thickness, truth.vp, truth.vs, truth.density
        layers = ic.LayeredModel(*(row[None, : problem.space.layer_count] for row in rows))
        point = problem.space.parameterisation.encode(layers)[0]
        np.testing.assert_allclose(problem.models(point).array, truth.array, atol=1e-9)
        observed = [station.receiver_functions[0].amplitude]
        observed += [curve.velocity for curve in station.dispersion]
        for predicted, values in zip(problem.predict(point), observed, strict=True):
            np.testing.assert_allclose(predicted, values, atol=1e-5)


def test_lawrence_wiens_crusts_span_the_box_and_half_have_a_slow_zone():
    stations = [synthetic_station("lawrence-wiens", number, data="rf") for number in range(60)]
    depths = [station.moho_km for station in stations]
    assert min(depths) < 25 < 57 < max(depths)
    for station in stations:
        crust = station.truth.vs[station.truth.top < station.moho_km - 1e-6]
        assert (np.diff(crust).min() < -0.19) == bool(station.instance % 2)
        assert station.sediment_km >= 0.5


def test_published_models_are_instance_zero():
    lerma = synthetic_station("lerma").truth
    np.testing.assert_allclose(lerma.top[:6], [0, 1, 3.5, 8.5, 36, 46])
    np.testing.assert_allclose(lerma.vp[:6], [2.90, 4.16, 5.71, 5.81, 6.65, 8.04])
    milo = ic.crust(synthetic_station("patagonia").truth)
    assert (milo.moho_km, milo.sediment_km) == pytest.approx((30.4, 1.5))
    assert (milo.crust_vs, milo.crust_vp_vs * milo.crust_vs) == pytest.approx(
        (3.62, 6.23), abs=0.02
    )


@pytest.mark.parametrize(
    ("noise", "lag_one"), [("white", 0), ("correlated", np.exp(-(0.25**2) / 2))]
)
def test_noise_has_its_stated_size_and_correlation(noise, lag_one):
    """Through the filter exp(-a²t²), white noise has the correlation exp(-a²t² / 2)."""
    truth = ic.LayeredModel([35, 0], [6.3, 8.0], [3.6, 4.5], [2.8, 3.3])
    exact = synthetic_station(truth)
    noisy = [synthetic_station(truth, number, noise=noise) for number in range(40)]
    traces = np.array([one.receiver_functions[0].amplitude for one in noisy])
    traces -= exact.receiver_functions[0].amplitude
    curves = np.array([one.dispersion[0].velocity for one in noisy]) - exact.dispersion[0].velocity
    assert traces.std() == pytest.approx(noisy[0].receiver_functions[0].sigma[0], rel=0.08)
    assert curves.std() == pytest.approx(noisy[0].dispersion[0].sigma[0], rel=0.2)
    found = np.mean(traces[:, 1:] * traces[:, :-1]) / np.mean(traces**2)
    assert found == pytest.approx(lag_one, abs=0.03)


def test_lawrence_wiens_noise_weakens_the_moho_pulse_and_steepens_the_curves():
    exact, noisy = (synthetic_station("orogen", noise=one) for one in ("none", "lawrence-wiens"))
    trace = exact.receiver_functions[0]
    moho = np.argmax(trace.amplitude * (trace.times > 5) * (trace.times < 12))
    assert noisy.receiver_functions[0].amplitude[moho] < trace.amplitude[moho]
    for before, after in zip(exact.dispersion, noisy.dispersion, strict=True):
        assert (np.diff(after.velocity) > np.diff(before.velocity)).all()


@pytest.mark.parametrize("noise", NOISES)
def test_joint_data_are_the_single_kinds_together(noise):
    joint, rf, curves = (synthetic_station("basin", 3, data=data, noise=noise) for data in DATA)
    assert not rf.dispersion
    assert not curves.receiver_functions
    assert (joint.receiver_functions[0].amplitude == rf.receiver_functions[0].amplitude).all()
    assert (joint.dispersion[1].velocity == curves.dispersion[1].velocity).all()


@pytest.mark.parametrize("family", ["basalt", "lerma"])
def test_a_written_job_is_the_same_problem(cli, tmp_path, family):
    command = "synthetic", family, "--instance", 2, "--noise", "correlated", "--out", tmp_path
    assert cli(*command).status == 0
    station = synthetic_station(family, 2, noise="correlated")
    made, read = station.problem(), ic.load_problem(tmp_path / "job.toml")
    assert read.job == made.job
    np.testing.assert_allclose(read.observations.observed, made.observations.observed, atol=1e-6)
    np.testing.assert_allclose(read.observations.sigma, made.observations.sigma)
    assert station.errors(ic.read_model(tmp_path / "truth.mod"))["vs_error_km_s"] < 1e-6
    assert "--overwrite" in cli(*command).err
    assert cli(*command, "--data", "dispersion", "--overwrite").status == 0
    assert not (tmp_path / "rf.txt").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["basn"], "'basin'"), (["basin", "--noise", "pink"], "white"), (["."], "folder")],
)
def test_bad_choices_are_named(cli, tmp_path, arguments, words):
    outcome = cli("synthetic", *arguments, "--out", tmp_path)
    assert outcome.status == 2
    assert words in outcome.err
