import numpy as np
import pytest

import invertcore as ic
from forward.plain_receiver import basins

CRUST = ic.LayeredModel([2, 30, 0], [3.6, 6.3, 8.1], [1.8, 3.6, 4.5], [2.2, 2.8, 3.3])
SOIL = ic.LayeredModel([0.02, 0], [0.5, 3.0], [0.15, 1.6], [1.8, 2.5])
PERIODS = np.geomspace(2, 80, 13)


def half_space_ratio(vp, vs, c):
    """H/V of a Rayleigh wave of speed c on a half-space."""
    return (2 - (c / vs) ** 2) / (2 * np.sqrt(1 - (c / vp) ** 2))


def test_a_poisson_half_space_is_retrograde_at_0_681():
    model = ic.LayeredModel([5, 0], [3**0.5] * 2, [1, 1], [2, 2])
    np.testing.assert_allclose(ic.ellipticity(model, PERIODS), 0.68125, atol=1e-5)


def test_short_periods_see_the_top_layer_and_long_ones_the_half_space():
    for period, layer in ((0.01, 0), (1e5, -1)):
        c = ic.dispersion(CRUST, period)
        wanted = half_space_ratio(CRUST.vp[layer], CRUST.vs[layer], c)
        assert ic.ellipticity(CRUST, period) == pytest.approx(wanted, rel=5e-3)


def test_a_strong_contrast_has_a_singular_peak_near_the_quarter_wavelength_period():
    periods = np.geomspace(0.2, 2, 400)
    ratio = ic.ellipticity(SOIL, periods)
    peak = np.argmax(abs(ratio))
    assert periods[peak] == pytest.approx(4 * 0.02 / 0.15, rel=0.06)
    assert ratio[peak - 2] < -5 and ratio[peak + 2] > 5


@pytest.mark.parametrize("lid", [0.3, 3, 30])
def test_a_mode_trapped_under_a_lid_moves_the_surface_as_an_evanescent_s_wave(lid):
    """Only S tunnels through, and a free surface answers any SV wave with this ratio."""
    model = ic.LayeredModel([lid, 0.1, 0], [4, 1, 5], [2.3, 0.5, 2.9], [2.4, 2, 2.6])
    wanted = half_space_ratio(4, 2.3, ic.dispersion(model, 0.002))
    assert ic.ellipticity(model, 0.002) == pytest.approx(wanted, rel=1e-6)


def test_splitting_a_layer_and_scaling_the_model_change_nothing():
    layers = basins(np.random.default_rng(3), 40)
    whole = ic.LayeredModel(*layers.swapaxes(0, 1))
    halves = np.repeat(layers, 2, axis=2) * np.array([1.5, 3, 3, 2])[:, None]
    for mode in (0, 1):
        angles = [
            np.arctan(ic.ellipticity(model, PERIODS, mode))
            for model in (whole, ic.LayeredModel(*halves.swapaxes(0, 1)))
        ]
        assert np.array_equal(*np.isnan(angles))
        assert np.nanmax(abs(np.sin(angles[0] - angles[1]))) < 1e-6


def test_thin_water_changes_little_and_an_absent_mode_is_nan():
    wet = ic.LayeredModel([1e-5, 2, 30, 0], [1.5, *CRUST.vp], [0, *CRUST.vs], [1, *CRUST.density])
    np.testing.assert_allclose(ic.ellipticity(wet, PERIODS), ic.ellipticity(CRUST, PERIODS), 1e-4)
    assert np.isnan(ic.ellipticity(CRUST, 80, mode=1)).all()


def test_on_the_sea_floor_it_is_that_of_a_scholte_wave():
    """No shear stress acts there, which leaves U/W = (2 - x - 2ab) / (a x), for a half-space."""
    model = ic.LayeredModel([4, 0], [1.5, 5], [0, 2.6], [1.03, 2.6])
    c = ic.dispersion(model, PERIODS)
    a, b, x = np.sqrt(1 - (c / 5) ** 2), np.sqrt(1 - (c / 2.6) ** 2), (c / 2.6) ** 2
    np.testing.assert_allclose(ic.ellipticity(model, PERIODS), (2 - x - 2 * a * b) / (a * x), 1e-8)
