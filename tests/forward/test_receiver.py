import json

import numpy as np
import pytest

import invertcore as ic
from forward.plain_receiver import basins, crusts, lids, plain_trace
from invertcore.forward.body._receiver import amplitudes, derivatives, linearize

CRUST = np.array([[35.0, 0.0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3]])
WINDOW = (-4.0, 0.2, 141)


def trace_of(model, *arguments):
    return amplitudes(np.ascontiguousarray(model[None]), *arguments)[0]


def assert_matches_plain_solver(model, *arguments):
    expected = plain_trace(model, *arguments)
    error = abs(trace_of(model, *arguments) - expected).max()
    assert error < 5e-5 * max(abs(expected).max(), 0.2)
    return expected


def grazing(offset):
    """Crusts whose seventh layer has a Vp of 1 / p + `offset` at p = 0.09 s/km."""
    models = lids(np.random.default_rng(3), 2)
    models[:, 1, 6] = 1 / 0.09 + offset
    return models


def test_reference_traces(shared):
    reference = json.loads((shared / "reference" / "forward.json").read_text(encoding="utf-8"))
    errors = []
    for entry in reference["models"]:
        model = ic.LayeredModel(*(entry[key] for key in ("thickness_km", "vp", "vs", "density")))
        for case in entry.get("rf", []):
            expected = np.array(case["amplitude"])
            times = case["t0_s"] + case["dt_s"] * np.arange(expected.size)
            found = ic.receiver_function(model, times, case["ray_parameter_s_km"], case["gauss"])
            errors.append(abs(found - expected).max() / abs(expected).max())
    assert len(errors) == 36
    assert np.max(errors) < 5e-5


@pytest.mark.parametrize("gauss", [0.5, 2.5, 10.0])
def test_half_space_is_one_pulse_at_the_apparent_angle(gauss):
    times = -6 + 0.05 * np.arange(300)
    tangent = np.tan(2 * np.arcsin(0.06 * 4.5))
    found = trace_of(CRUST[:, 1:], times[0], 0.05, times.size, 0.06, gauss)
    np.testing.assert_allclose(found, tangent * np.exp(-((gauss * times) ** 2)), atol=2e-5)


def test_conversions_and_multiples_arrive_on_time():
    eta_p, eta_s = np.sqrt(CRUST[1:3, 0] ** -2 - 0.06**2)
    times = 0.01 * np.arange(2500)
    trace = trace_of(CRUST, 0.0, 0.01, times.size, 0.06, 5.0)
    for delay, sign in ((eta_s - eta_p, 1), (eta_s + eta_p, 1), (2 * eta_s, -1)):
        near = abs(times - 35 * delay) < 1
        assert times[near][np.argmax(sign * trace[near])] == pytest.approx(35 * delay, abs=0.01)
        assert max(sign * trace[near]) > 0.05


def test_split_and_empty_layers_change_nothing():
    split = CRUST[:, [0, 0, 0, 1]]
    split[0] = [12, 0, 23, 0]
    split[1:, 1] = [1.0, 0.2, 1.5]
    expected = trace_of(CRUST, *WINDOW, 0.06, 2.5)
    np.testing.assert_allclose(trace_of(split, *WINDOW, 0.06, 2.5), expected, atol=1e-9)


def test_metre_scale_is_the_same_trace_sped_up():
    model = basins(np.random.default_rng(0), 1)[0]
    small = model * [[1e-3], [1], [1], [1]]
    expected = trace_of(model, *WINDOW, 0.06, 2.5)
    np.testing.assert_allclose(trace_of(small, -4e-3, 2e-4, 141, 0.06, 2500.0), expected, atol=1e-8)


def test_vertical_incidence_has_no_radial_motion():
    traces, jacobian = derivatives(basins(np.random.default_rng(0), 5), *WINDOW, 0.0, 2.5)
    assert not traces.any()
    assert not jacobian.any()


@pytest.mark.parametrize("family", [crusts, basins, lids])
def test_random_models_match_the_plain_solver(family):
    rng = np.random.default_rng(1)
    acausal = 0
    for model in family(rng, 15 if family is lids else 50):
        p = 0.09 if family is lids else rng.uniform(0.04, 0.09)
        gauss = np.exp(rng.uniform(np.log(0.5), np.log(10)))
        expected = assert_matches_plain_solver(model, *WINDOW, p, gauss)
        acausal += gauss > 1.5 and abs(expected[:5]).max() > 1e-3
    assert acausal, "no model that is not minimum phase was tried"


@pytest.mark.parametrize("offset", [0.0, 1e-7, -1e-7, -5e-3, -6e-3])
def test_grazing_p_matches_the_plain_solver(offset):
    assert_matches_plain_solver(grazing(offset)[0], *WINDOW, 0.09, 2.5)


def test_waves_trapped_over_a_thick_lid_ring_causally():
    for model in lids(np.random.default_rng(9), 3):
        model[:2, 6] = 150.0, 13.0
        assert_matches_plain_solver(model, *WINDOW, 0.09, 1.5)


def test_no_false_pole_where_the_spectrum_falls_steeply():
    models = lids(np.random.default_rng(10), 40)
    models[:, 0, 6] = 400.0
    short, long = (amplitudes(models, -2.0, 0.2, size, 0.09, 2.5) for size in (136, 330))
    error = abs(short - long[:, :136]).max(axis=1) / abs(long).max(axis=1)
    assert np.isnan(error).mean() < 0.2
    assert np.nanmax(error) < 3e-4


def test_evanescent_s_matches_the_plain_solver():
    model = np.array([[2.0, 0.5, 0.0], [3.0, 11.0, 5.0], [1.6, 6.0, 2.9], [2.2, 3.3, 2.6]])
    assert_matches_plain_solver(model, *WINDOW, 0.18, 2.5)


@pytest.mark.parametrize(
    "window",
    [
        (0.0, 0.1, 1),
        (-0.5, 0.1, 9),
        (-5.0, 0.1, 2048),
        (150.0, 0.1, 40),
        (-120.0, 0.25, 600),
        (-40.0, 0.5, 30),
        (-3.0, 1.5, 21),
        (-7.0, 7.0, 3),
        (4.0, 1e-5, 13),
    ],
    ids=["one", "short", "long", "late", "early", "before", "coarse", "coarser", "fine"],
)
def test_any_window_gives_point_samples(window):
    rng = np.random.default_rng(2)
    for model in (*basins(rng, 2), *lids(rng, 2)):
        assert_matches_plain_solver(model, *window, 0.09, 2.5)


def test_a_missed_pole_would_show_between_two_windows():
    """Windows of different length are summed, and searched for poles, on different contours."""
    rng = np.random.default_rng(4)
    for family, count in ((crusts, 3000), (basins, 3000), (lids, 300)):
        models = family(rng, count)
        short, long = (amplitudes(models, -2.0, 0.2, size, 0.085, 4.0) for size in (136, 330))
        assert (abs(short - long[:, :136]).max(axis=1) < 3e-4 * abs(long).max(axis=1)).all()


def test_a_model_does_not_depend_on_its_batch():
    models = lids(np.random.default_rng(5), 21)
    arguments = (*WINDOW, 0.09, 2.5)
    traces, jacobian = derivatives(models, *arguments)
    gradient = linearize(models, *arguments)[1](traces)
    for index, model in enumerate(models[:, None]):
        assert np.array_equal(amplitudes(model, *arguments)[0], traces[index])
        assert np.array_equal(derivatives(model, *arguments)[1][0], jacobian[index])
        assert np.array_equal(linearize(model, *arguments)[1](traces[index])[0], gradient[index])


def test_half_space_without_a_p_wave():
    models = np.array([CRUST, CRUST])
    models[0, 1, 1] = 12.0
    traces, jacobian = derivatives(models, *WINDOW, 0.09, 2.5)
    gradient = linearize(models, *WINDOW, 0.09, 2.5)[1](traces)
    assert np.isnan(traces[0]).all()
    assert not jacobian[0].any()
    assert not gradient[0].any()
    assert np.array_equal(traces[1], trace_of(CRUST, *WINDOW, 0.09, 2.5))


def test_empty_batch():
    empty = np.empty((0, 4, 3))
    traces, jacobian = derivatives(empty, *WINDOW, 0.06, 2.5)
    assert (traces.shape, jacobian.shape) == ((0, 141), (0, 4, 3, 141))
    assert linearize(empty, *WINDOW, 0.06, 2.5)[1](traces).shape == empty.shape


@pytest.mark.parametrize(("start", "gauss"), [(1e12, 2.5), (0.0, 1e300), (1e5, 1e3)])
def test_absurd_windows_are_refused(start, gauss):
    with pytest.raises(ic.InputError, match="takes too many frequencies"):
        trace_of(CRUST, start, 0.1, 10, 0.06, gauss)


def _with_empty_layer():
    models = crusts(np.random.default_rng(7), 2)
    models[:, 0, 2] = 0
    return models


@pytest.mark.parametrize("window", [WINDOW, (-1.0, 0.7, 30), (0.1, 1e-5, 9)])
@pytest.mark.parametrize(
    "models",
    [
        crusts(np.random.default_rng(6), 8),
        basins(np.random.default_rng(6), 8),
        lids(np.random.default_rng(6), 4),
        grazing(0.0),
        grazing(-6e-3),
        _with_empty_layer(),
        np.ascontiguousarray(CRUST[None, :, 1:]),
    ],
    ids=["crusts", "basins", "lids", "grazing", "nearly", "empty layer", "half-space"],
)
def test_derivatives_match_differences(models, window):
    arguments = (*window, 0.09, 2.5)
    traces, jacobian = derivatives(models, *arguments)
    nudges = 1e-6 * np.eye(models[0].size).reshape(-1, *models.shape[1:])
    for model, exact in zip(models, jacobian, strict=True):
        change = amplitudes(model + nudges, *arguments) - amplitudes(model - nudges, *arguments)
        assert abs(change.reshape(exact.shape) / 2e-6 - exact).max() < 1e-5 * abs(exact).max()

    weights = np.random.default_rng(8).normal(size=traces.shape)
    same, pullback = linearize(models, *arguments)
    expected = np.einsum("mplt,mt->mpl", jacobian, weights)
    assert np.array_equal(same, traces)
    np.testing.assert_allclose(pullback(weights), expected, atol=1e-7 * abs(expected).max())


@pytest.mark.parametrize("seed", range(4))
def test_poles_are_found_among_strong_contrasts_in_thin_layers(seed):
    # Here the damped bound on the echoes both holds and fails, and some models have poles.
    rng = np.random.default_rng(900 + seed)
    models = crusts(rng, 6)
    models[:, 0] *= rng.uniform(0.05, 0.5, (6, 1))
    models[:, 1:3, 0] *= rng.uniform(0.3, 1, (6, 1))
    for model in models:
        assert_matches_plain_solver(model, *WINDOW, 0.07, 2.5)
