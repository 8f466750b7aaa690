import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import invertcore as ic
from forward.plain_dispersion import FAMILIES, counts_around, family, jumbles, modes_below
from invertcore.forward.surface._dispersion import derivatives, velocities

both_waves = pytest.mark.parametrize("wave", ["rayleigh", "love"])
both_earths = pytest.mark.parametrize("earth", ["flat", "spherical"])

CRUST = np.array(
    [
        [
            [2, 12, 8, 15, 0],
            [3.6, 6.1, 5.5, 6.8, 8.1],
            [1.9, 3.55, 3.05, 3.85, 4.5],
            [2, 2.7, 2.6, 3, 3.3],
        ]
    ]
)
SEA = np.array([[[3, 1, 6, 0], [1.5, 2.2, 6.5, 8.1], [0, 0.8, 3.7, 4.5], [1.03, 2, 2.9, 3.3]]])
PERIODS = np.geomspace(1, 150, 21)


def one_model(*rows):
    return np.array([rows], dtype=float)


def solve(layers, periods=PERIODS, wave="rayleigh", mode=0, earth="flat"):
    return velocities(layers, np.array(periods, dtype=float), wave, mode, earth, True)


def rayleigh_function(velocity, vp, vs):
    p_decay, s_decay = np.sqrt(1 - (velocity / vp) ** 2), np.sqrt(1 - (velocity / vs) ** 2)
    return (1 + s_decay**2) ** 2 - 4 * p_decay * s_decay


def test_reference_curves(shared):
    checked = 0
    for entry in json.loads((shared / "reference" / "forward.json").read_text())["models"]:
        model = ic.LayeredModel(*(entry[key] for key in ("thickness_km", "vp", "vs", "density")))
        for earth, key in {"flat": "dispersion", "spherical": "dispersion_spherical"}.items():
            for curve in entry.get(key, []):
                branch = curve["wave"], curve["kind"], curve["mode"], earth
                found = ic.dispersion(model, curve["periods_s"], *branch)
                message = f"{entry['name']} {branch}"
                assert_allclose(found, curve["velocity_km_s"], rtol=1e-6, err_msg=message)
                checked += 1
    assert checked == 155


@pytest.mark.parametrize("ratio", [1.16, 3**0.5, 3, 15])
def test_half_space_carries_only_the_rayleigh_wave(ratio):
    layers = one_model([0], [2 * ratio], [2], [2.5])
    expected = brentq(rayleigh_function, 1, 2, args=(2 * ratio, 2), xtol=1e-14)
    assert_allclose(solve(layers), expected, rtol=1e-11)
    assert np.isnan(solve(layers, mode=1)).all()
    assert np.isnan(solve(layers, wave="love")).all()


def test_deep_water_carries_the_scholte_wave():
    def scholte(velocity):
        decays = np.sqrt((1 - (velocity / 1.8) ** 2) / (1 - (velocity / 1.5) ** 2))
        return rayleigh_function(velocity, 1.8, 0.4) + (velocity / 0.4) ** 4 * decays / 1.7

    layers = one_model([5, 0], [1.5, 1.8], [0, 0.4], [1, 1.7])
    assert_allclose(solve(layers, [0.01, 1]), brentq(scholte, 0.2, 0.4, xtol=1e-14), rtol=1e-10)


@pytest.mark.parametrize("mode", [0, 1, 7, 200])
def test_love_waves_in_one_layer(mode):
    """Love's equation gives the period of a phase velocity, and energy the group velocity."""
    thickness, vs, density = 20, np.array([3, 4.5]), np.array([2.6, 3.3])
    rigidity = density * vs**2
    phase = 3 + 1.5 * np.array([1e-5, 0.01, 0.3, 0.7, 0.99, 1 - 1e-8])
    inside, below = np.sqrt(vs[0] ** -2 - phase**-2), np.sqrt(phase**-2 - vs[1] ** -2)
    angle = np.arctan2(rigidity[1] * below, rigidity[0] * inside) + mode * np.pi
    omega = angle / (thickness * inside)
    squares = [thickness * (1 + np.sinc(2 * angle / np.pi)), np.cos(angle) ** 2 / (omega * below)]
    group = (rigidity @ squares) / (density @ squares) / phase

    layers = one_model([thickness, 0], 1.8 * vs, vs, density)
    found = solve(layers, 2 * np.pi / omega, "love", mode)[0]
    assert_allclose(found[0], phase, rtol=1e-10)
    assert_allclose(found[1], group, rtol=1e-7)
    if mode:
        cutoff = 2 * thickness * np.sqrt(vs[0] ** -2 - vs[1] ** -2) / mode
        around = solve(layers, cutoff * np.array([1 - 1e-9, 1 + 1e-9]), "love", mode)
        assert_allclose(around[0, 0], [4.5, np.nan])


@both_waves
@pytest.mark.parametrize("name", FAMILIES)
def test_modes_of_hard_models_are_those_of_a_plain_count(name, wave):
    layers, periods = family(name, np.random.default_rng(1), 12)
    for mode in (0, 1, 5):
        phase, group = solve(layers, periods, wave, mode).swapaxes(0, 1)
        under, over = counts_around(layers, periods, phase, wave, 1e-7)
        present = np.isfinite(phase)
        assert present.any()
        assert (under <= mode).all()
        assert_array_equal(over > mode, present)
        low, high = (f / solve(layers, periods / f, wave, mode)[:, 0] for f in (1 - 1e-5, 1 + 1e-5))
        assert_allclose(group, 2e-5 / (high - low), rtol=1e-4)


def test_backward_wave_takes_its_place_among_the_modes():
    layers = one_model([0.3, 0], [1.6, 5.5], [0.3, 3.2], [1.9, 2.7])
    period, trials = np.array([1.41]), np.geomspace(0.2, 3.199, 2000)
    counts = modes_below(layers.repeat(trials.size, axis=0), period, trials[:, None], "rayleigh")
    changes = np.diff(counts[:, 0])
    assert_array_equal(changes[changes != 0], [1, 1, -1, 1])
    phase, group = np.array([solve(layers, period, mode=mode)[0, :, 0] for mode in range(5)]).T
    assert_allclose(phase, [*trials[1:][changes != 0], np.nan], rtol=2e-3)
    assert_array_equal(np.sign(group[:4]), [1, 1, -1, 1])


def test_thin_stiff_lid_keeps_its_digits():
    layers = one_model([1e-4, 0.02, 0], [4.2, 0.3, 1.8], [2.4, 0.12, 0.8], [2.4, 1.7, 2])
    periods = np.geomspace(0.01, 1, 30)
    phase = solve(layers, periods)[:, 0]
    under, over = counts_around(layers, periods, phase, "rayleigh", 1e-8)
    assert (under == 0).all() and (over == 1).all()


@both_waves
@pytest.mark.parametrize("layers", [CRUST, SEA])
@pytest.mark.parametrize("mode", [0, 1])
def test_disba_agrees(layers, wave, mode):
    disba = pytest.importorskip("disba")
    solid = layers[0, :, 1:] if wave == "love" and layers is SEA else layers[0]
    curve = disba.PhaseDispersion(*solid, algorithm="dunkin", dc=5e-4)(PERIODS, mode, wave)
    assert curve.period.size > 5
    assert_allclose(solve(layers, curve.period, wave, mode)[0, 0], curve.velocity, rtol=1e-5)


@both_waves
@pytest.mark.parametrize("mode", [0, 2])
def test_splitting_or_adding_empty_layers_changes_nothing(wave, mode):
    whole = solve(CRUST, wave=wave, mode=mode)
    assert np.isfinite(whole[..., 0]).all()  # NaN would equal NaN
    split = CRUST.repeat(200, axis=2)
    split[:, 0] /= 200
    assert_allclose(solve(split, wave=wave, mode=mode), whole, rtol=1e-9)
    padded = np.insert(CRUST, [0, 2, 4], [[0], [1.5], [0.2], [1.5]], axis=2)
    assert_allclose(solve(padded, wave=wave, mode=mode), whole, rtol=1e-9)


@both_waves
@pytest.mark.parametrize(("length", "speed"), [(1e-5, 0.05), (100, 2)])
def test_scaling(wave, length, speed):
    scaled = SEA * np.array([length, speed, speed, 3])[:, None]
    found = solve(scaled, PERIODS * length / speed, wave)
    assert_allclose(found, speed * solve(SEA, wave=wave), rtol=1e-9, equal_nan=False)


def test_love_waves_ignore_water():
    dry = solve(SEA[:, :, 1:].copy(), wave="love")
    assert_allclose(solve(SEA, wave="love"), dry, rtol=1e-10, equal_nan=False)


@both_waves
def test_spherical_earth_is_the_flattened_one(wave):
    order, exponent = (3, 5) if wave == "love" else (1, 2.275)
    radius = 6370 - np.cumsum([0, *CRUST[0, 0, :-1], 1])
    stretch = 2 * 6370 / (radius[:-1] + radius[1:])
    flat = CRUST * [stretch, stretch, stretch, stretch**-exponent]
    flat[0, 0] = -6370 * np.diff(np.log(radius))
    phase, group = solve(flat, wave=wave)[0]
    factor = np.hypot(1, order * phase * PERIODS / (4 * np.pi * 6370))
    found = solve(CRUST, wave=wave, earth="spherical")[0]
    assert_allclose(found, [phase / factor, group * factor], rtol=1e-10, equal_nan=False)


@both_waves
@both_earths
@pytest.mark.parametrize("layers", [CRUST, SEA, CRUST[:, :, -1:].copy()])
@pytest.mark.parametrize("mode", [0, 1])
def test_derivatives_match_differences(layers, wave, earth, mode):
    values, jacobian = derivatives(layers, PERIODS, wave, mode, earth, True)
    assert_array_equal(values, solve(layers, PERIODS, wave, mode, earth))
    exists = layers.shape[2] > 1 or (wave, mode) == ("rayleigh", 0)
    assert np.isfinite(values[0, :, 0]).tolist() == [exists] * 2
    steps = 2e-6 * layers.ravel()
    shifts = np.diag(steps).reshape(-1, *layers.shape[1:])
    up, down = (solve(layers + sign * shifts, PERIODS, wave, mode, earth) for sign in (1, -1))
    expected = np.nan_to_num(np.moveaxis(up - down, 0, -1) / np.where(steps, 2 * steps, 1))
    for found, kind in zip(jacobian[0], expected, strict=True):
        assert_allclose(found.reshape(kind.shape), kind, rtol=0, atol=1e-5 * abs(kind).max() + 1e-9)
    phase_only = derivatives(layers, PERIODS, wave, mode, earth, False)[1]
    assert_allclose(phase_only[:, 0], jacobian[:, 0], atol=1e-10)


@both_waves
def test_buried_modes_are_smooth_enough_to_difference(wave):
    rng = np.random.default_rng(3)
    layers, periods = family("crusts with slow zones", rng, 500)
    shift = 1e-9 * rng.normal(size=layers.shape)
    down, middle, up = (solve(layers * (1 + sign * shift), periods, wave) for sign in (-1, 0, 1))
    assert_allclose(down + up, 2 * middle, rtol=1e-10, equal_nan=False)


@both_waves
@both_earths
def test_an_empty_layer_has_a_derivative_by_thickness(wave, earth):
    layers = np.insert(CRUST, 1, [0, 4, 2.2, 2.3], axis=2).repeat(3, axis=0)
    layers[:, 0, 1] = 0, 1e-4, 2e-4
    values, jacobian = derivatives(layers, PERIODS, wave, 0, earth, True)
    expected = (4 * values[1] - 3 * values[0] - values[2]) / 2e-4
    assert_allclose(jacobian[0, :, :, 0, 1], expected, atol=1e-5 * abs(expected).max())
    assert_allclose(jacobian[0, :, :, 1:, 1], 0, atol=1e-10)


@both_waves
@pytest.mark.parametrize("mode", [0, 2])
def test_no_period_or_model_affects_another(wave, mode):
    rng = np.random.default_rng(2)
    layers = jumbles(rng, 10, 14, (0.3, 5), (0.1, 80))
    periods = rng.permutation(np.geomspace(0.3, 300, 27).repeat([2] + [1] * 26))
    together = derivatives(layers, periods, wave, mode, "spherical", True)
    assert np.isfinite(together[0]).mean() > 0.5
    for index in range(periods.size):
        alone = derivatives(layers, periods[index : index + 1], wave, mode, "spherical", True)
        for part, whole in zip(alone, together, strict=True):
            assert_array_equal(part[:, :, 0], whole[:, :, index])
    backward = derivatives(layers[::-1].copy(), periods, wave, mode, "spherical", True)
    for part, whole in zip(backward, together, strict=True):
        assert_array_equal(part[::-1], whole)


def test_nothing_to_do():
    assert solve(CRUST[:0]).shape == (0, 2, PERIODS.size)
    assert derivatives(CRUST, PERIODS[:0], "love", 0, "flat", False)[1].shape == (1, 1, 0, 4, 5)


@both_waves
def test_impossible_requests_end_in_nan(wave):
    too_deep = CRUST * [[200], [1], [1], [1]]
    assert np.isnan(solve(too_deep, wave=wave, earth="spherical")).all()
    assert np.isnan(solve(CRUST, [1e-300], wave, mode=1000)).all()
    assert np.isnan(solve(CRUST * np.nan, wave=wave)).all()
