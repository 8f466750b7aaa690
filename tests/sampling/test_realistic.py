"""The realistic likelihood: its sums against dense Gaussians, and what it infers."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import invertcore as ic
from invertcore.plugin import PosteriorDensity
from invertcore.runs._run import objective_of
from invertcore.sampling._likelihood import Likelihood

TIMES, PERIODS = np.arange(-2, 28, 0.1), np.geomspace(6, 60, 10)
BOX = {
    "layers": [{"thickness": [25, 45], "vs": [3.2, 3.9], "vp_vs": [1.6, 1.9]}, {"vs": [4.1, 4.8]}],
    "mantle": "half-space",
    "earth": "flat",
}
CENTRE = np.full((1, 4), 0.5)
TRUTH = ic.Problem(dispersion=ic.DispersionCurve([10, 20], [3, 3.5]), model=BOX).models(CENTRE[0])


def trace(gauss=2.5, p=0.06, sigma=0.015, late=1.0):
    amplitude = ic.receiver_function(TRUTH, TIMES, p, gauss) * np.where(TIMES > 9, late, 1)
    return ic.ReceiverFunction(TIMES, amplitude, p, gauss, sigma)


def problem_of(traces=(), curves=(), **likelihood):
    return ic.Problem(traces, curves, model=BOX, likelihood={"form": "realistic", **likelihood})


def density_of(problem):
    return PosteriorDensity(objective_of(problem, 10**6))


def test_a_curve_has_a_mixture_of_dense_gaussians():
    noise = 0.05 * np.sin(np.log(PERIODS) * 2) + np.random.default_rng(0).normal(0, 0.01, 10)
    observed = ic.dispersion(TRUTH, PERIODS) + noise
    problem = problem_of(curves=ic.DispersionCurve(PERIODS, observed, 0.02))
    octave = np.exp(-np.abs(np.log2(PERIODS[:, None] / PERIODS)))
    levels = np.exp(np.linspace(0, np.log(50), 801)[1::2])
    points = np.random.default_rng(1).uniform(0.3, 0.7, (5, 4))
    misses = problem.predict(points)[0] - observed
    terms = [
        stats.multivariate_normal.logpdf(
            misses / level, cov=0.02**2 * (share * octave + (1 - share) * np.eye(10))
        )
        - 10 * np.log(level)
        for share in (0, 0.4, 0.7, 0.9)
        for level in levels
    ]
    found, expected = density_of(problem).evaluate(points).value, logsumexp(terms, axis=0)
    np.testing.assert_allclose(found - found[0], expected - expected[0], atol=0.01)


@pytest.mark.parametrize("settings", [{}, {"noise": "given"}, {"errors": "independent"}])
def test_derivatives_are_those_of_differences(settings):
    curve = ic.DispersionCurve(PERIODS, ic.dispersion(TRUTH, PERIODS), 0.03)
    traces = [trace(p=0.05, late=0.5), trace(p=0.07, late=0.5), trace(1.0, sigma=0.004)]
    density = density_of(problem_of(traces, curve, **settings))
    point, steps = CENTRE + 0.01, 1e-5 * np.eye(4)
    slopes = (density.evaluate(point + steps).value - density.evaluate(point - steps).value) / 2e-5
    for detail in ("gradient", "jacobian"):
        found = density.evaluate(point, detail).gradient[0]
        np.testing.assert_allclose(found, slopes, atol=2e-3 * abs(slopes).max())


@pytest.mark.parametrize(("late", "least", "most"), [(1, 0.9, 1), (0.4, 0.4, 0.8), (0, 0, 0.2)])
def test_the_strength_of_the_multiples_is_inferred(late, least, most):
    """High frequencies fade faster, so the strength, which is that of the lowest, lies above."""
    problem = problem_of(trace(late=late))
    likelihood = Likelihood(problem.observations, problem.likelihood)
    flat = problem.predict(CENTRE)[0]
    assert least <= likelihood.infer(flat).chances[0] @ likelihood.strengths <= most
    multiple = np.argmax(flat[0] * (TIMES > 9))
    assert likelihood.as_observed(flat)[0, multiple] / flat[0, multiple] == pytest.approx(
        late, abs=0.2
    )


def test_missing_multiples_say_nothing_of_vp_vs():
    """Along the curve on which Ps stays in place, only multiples tell one Vp/Vs from another."""

    def spread(late):
        ratios = np.linspace(1.66, 1.84, 19)
        delay = [np.sqrt(3.55**-2 - 0.06**2) - np.sqrt((3.55 * k) ** -2 - 0.06**2) for k in ratios]
        points = CENTRE.repeat(19, axis=0)
        points[:, 0], points[:, 3] = (
            (35 * delay[9] / np.array(delay) - 25) / 20,
            (ratios - 1.6) / 0.3,
        )
        value = density_of(problem_of(trace(late=late))).evaluate(points).value
        return np.sqrt(np.exp(value - logsumexp(value)) @ (ratios - 1.75) ** 2)

    assert spread(1) < 0.015 and spread(0) > 0.04


def test_the_same_events_at_two_widths_count_once():
    def information(*traces):
        """On the mantle's Vs, which sets the size of pulses and so shows at all frequencies."""
        problem = problem_of(traces, noise="given")
        return density_of(problem).evaluate(CENTRE, "jacobian").curvature[0, 2, 2]

    # Filtered from a = 2.5 to 1, noise of 0.02 becomes 0.02 √2.5 of unit peak, and adds nothing.
    wide, same, better = trace(2.5, sigma=0.02), trace(1.0, sigma=0.032), trace(1.0, sigma=0.01)
    assert information(wide, same) == pytest.approx(information(wide))
    # A better trace takes over its own band, which is 1 / 2.5 of the wide one's.
    expected = information(better) + 0.6 * information(wide)
    assert information(wide, better) == pytest.approx(expected, rel=0.08)


def test_a_smooth_curve_gains_little_from_more_periods():
    def information(count):
        periods = np.geomspace(6, 60, count)
        curve = ic.DispersionCurve(periods, ic.dispersion(TRUTH, periods), 0.03)
        return density_of(problem_of(curves=curve)).evaluate(CENTRE, "jacobian").curvature[0, 1, 1]

    assert information(80) < 2 * information(10)  # independent errors would give 8 times
