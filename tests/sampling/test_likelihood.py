import numpy as np
import pytest
from scipy.integrate import quad

import invertcore as ic
from invertcore.inversion._settings import LikelihoodSettings
from invertcore.plugin import PosteriorDensity
from invertcore.runs._run import objective_of
from invertcore.sampling._likelihood import Likelihood
from invertcore.sampling._noise_levels import NoiseLevels

GAUSS = 2.5
LAYERS = [{"thickness": [25, 45], "vs": [3.2, 3.9]}, {"vs": [4.1, 4.8]}]
CURVE = ic.DispersionCurve([8, 15, 30, 60], [3.0, 3.2, 3.7, 3.9], 0.03)


def trace(step=0.1, ray_parameter=0.06, error=0.0):
    times = np.arange(-2, 22 + step / 2, step)
    model = ic.LayeredModel([35, 0], [6.2, 7.8], [3.55, 4.45], [2.76, 3.22])
    amplitude = ic.receiver_function(model, times, ray_parameter, GAUSS) + error * np.sin(3 * times)
    return ic.ReceiverFunction(times, amplitude, ray_parameter, GAUSS, 0.02)


def density(problem):
    return PosteriorDensity(objective_of(problem, 10**6))


def information(traces, **likelihood):
    """The curvature of the log likelihood along the Moho depth, at the true model."""
    problem = ic.Problem(traces, model={"layers": LAYERS}, likelihood=likelihood)
    return density(problem).evaluate([[0.5, 0.5, 0.5]], "jacobian").curvature[0, 0, 0]


def test_oversampling_does_not_shrink_the_error_bars():
    coarse, fine = trace(0.25), trace(0.1)
    ratio = information(fine, noise="given") / information(coarse, noise="given")
    assert 0.8 < ratio < 1.1  # the band holds a whole number of components
    naive = {"noise": "given", "errors": "independent"}
    assert information(fine, **naive) / information(coarse, **naive) == pytest.approx(2.5, rel=0.02)


def test_filtered_noise_is_whitened():
    problem = ic.Problem(trace())
    white = np.random.default_rng(0).standard_normal((4000, 1024))
    gain = np.exp(-((2 * np.pi * np.fft.fftfreq(1024, 0.1)) ** 2) / (4 * GAUSS**2))
    noise = np.fft.ifft(gain * np.fft.fft(white)).real[:, :241] / np.sqrt(np.mean(gain**2))
    residuals = Likelihood(problem.observations, LikelihoodSettings()).whiten(0.02 * noise)
    assert np.cov(residuals.T) == pytest.approx(np.eye(residuals.shape[1]), abs=0.09)


def test_an_error_shared_by_all_traces_does_not_average_away():
    def levels(*ray_parameters):
        problem = ic.Problem([trace(ray_parameter=p, error=0.1) for p in ray_parameters])
        clean = np.hstack([trace(ray_parameter=p).amplitude for p in ray_parameters])
        return Likelihood(problem.observations, LikelihoodSettings()).infer(clean[None]).levels[0]

    # Four traces would halve the error of their mean, so its level must double.
    common, differences = levels(0.045, 0.056, 0.067, 0.078)
    assert common == pytest.approx(2 * levels(0.06)[0], rel=0.01)
    assert differences == pytest.approx(1, abs=0.03)


def test_independent_errors_at_given_levels_are_the_chi_square():
    settings = {"errors": "independent", "noise": "given"}
    problem = ic.Problem([trace(), trace(ray_parameter=0.08)], CURVE, likelihood=settings)
    points = np.random.default_rng(0).random((3, len(problem.parameters)))
    data = problem.observations
    misses = (np.hstack(problem.predict(points)) - data.observed) / data.sigma
    assert density(problem).evaluate(points).value == pytest.approx(-(misses**2).sum(axis=1) / 2)


@pytest.mark.parametrize(("count", "square"), [(1, 4.0), (20, 15.0), (20, 500.0), (80, 900.0)])
def test_noise_levels_are_integrated_out(count, square):
    def moment(power):
        def integrand(s):
            return s ** (power - count - 1) * np.exp(-square / (2 * s**2)) / np.log(50)

        return quad(integrand, 1, 50, points=[2, 4, 8], epsabs=0)[0]

    found = NoiseLevels([count], LikelihoodSettings()).average(np.array([[square]])).ravel()
    expected = np.log(moment(0)), moment(-2) / moment(0), moment(1) / moment(0)
    assert found == pytest.approx(expected, rel=1e-3)


def test_the_weights_of_the_misfit_do_not_enter():
    points = np.random.default_rng(0).random((3, 3))
    values = [
        density(ic.Problem(trace(), CURVE, model={"layers": LAYERS}, misfit=misfit))
        .evaluate(points)
        .value
        for misfit in ({}, {"influence": 0.9, "roughness": 50}, {"kind": "lawrence-wiens"})
    ]
    assert np.array_equal(values[0], values[1]) and np.array_equal(values[0], values[2])


def test_roughness_is_a_gaussian_prior():
    problem = ic.Problem((), CURVE, likelihood={"prior_only": True, "roughness_sigma": 0.3})
    points = np.random.default_rng(0).random((3, len(problem.parameters)))
    bends = np.diff(problem.space.parameterisation.decode(points).vs, n=2)
    assert density(problem).evaluate(points).value == pytest.approx(-(bends**2).sum(axis=1) / 0.18)


@pytest.mark.parametrize("settings", [{}, {"errors": "independent", "roughness_sigma": 0.5}])
def test_gradients_match_differences(settings):
    problem = ic.Problem([trace(), trace(ray_parameter=0.08)], CURVE, likelihood=settings)
    posterior, size = density(problem), len(problem.parameters)
    point, steps = np.random.default_rng(1).uniform(0.4, 0.7, (1, size)), 1e-6 * np.eye(size)
    rise = posterior.evaluate(point + steps).value - posterior.evaluate(point - steps).value
    for detail in ("gradient", "jacobian"):
        gradient = posterior.evaluate(point, detail).gradient[0]
        assert gradient == pytest.approx(rise / 2e-6, abs=1e-4 * np.abs(gradient).max())


def test_the_density_is_charged_and_recorded_like_the_cost():
    problem = ic.Problem(trace(), CURVE, model={"layers": LAYERS})
    objective, points = objective_of(problem, 100), np.random.default_rng(0).random((5, 3))
    PosteriorDensity(objective).evaluate(points, "gradient")
    assert objective.remaining == 100 - 5 * objective.price("gradient")
    assert objective.search.meter.history().cost == pytest.approx(objective.cost(points))


def test_a_model_without_the_mode_has_no_probability():
    curve = ic.DispersionCurve([100.0], [4.5], 0.05, mode=3)
    problem = ic.Problem((), curve, model={"layers": LAYERS, "mantle": "half-space"})
    found = density(problem).evaluate([[0.5, 0.5, 0.5]], "jacobian")
    assert found.value[0] == -np.inf
    assert not found.gradient.any() and not found.curvature.any()


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"errors": "pink"}, "errors = 'pink' is refused"),
        ({"noise_range": [3, 1]}, "give noise_range as"),
        ({"noise_range": [0, 1]}, "give noise_range as"),
        ({"noise": "given", "noise_range": [1, 2]}, "noise_range belongs to noise = 'sampled'"),
        ({"roughness_sigma": 0}, "roughness_sigma = 0 is refused"),
        ({"influence": 0.5}, "unknown key 'influence'"),
    ],
)
def test_bad_settings_are_refused(table, cause):
    with pytest.raises(ic.InputError, match=rf"\[likelihood\]: {cause}"):
        ic.Problem((), CURVE, likelihood=table)
