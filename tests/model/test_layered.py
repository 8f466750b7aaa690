import numpy as np
import pytest

import invertcore as ic
from invertcore.model._iasp91 import iasp91
from invertcore.model._mantle import extend
from invertcore.model._rocks import density


def model(thickness, vs, vp_vs=1.75):
    vp = vp_vs * np.array(vs)
    return ic.LayeredModel([*thickness, 0], vp, vs, density(vp, "linear"))


@pytest.mark.parametrize(
    ("rows", "cure"),
    [
        (([30, 0], [6, 8], [3.5], [2.7, 3.3]), "one shape"),
        (([-1, 0], [6, 8], [3.5, 4.5], [2.7, 3.3]), "layer 1 .* negative thickness"),
        (([30000, 0], [6, 8], [3.5, 4.5], [2.7, 3.3]), "not m"),
        (([30, 0], [6000, 8000], [3500, 4500], [2.7, 3.3]), "not m/s"),
        (([30, 0], [6, 8], [3.5, 4.5], [2700, 3300]), "not kg"),
        (([30, 0], [3.5, 4.5], [6, 8], [2.7, 3.3]), "order of Vp and Vs"),
        (([30, 0], [6, 8], [3.5, np.nan], [2.7, 3.3]), "layer 2 .* NaN"),
        (([30, 0], [6, 8], [3.5, 0], [2.7, 3.3]), "fluid"),
        ((np.ones(1001),) * 4, "limit of 1000"),
    ],
)
def test_an_impossible_model_is_refused(rows, cure):
    with pytest.raises(ic.InputError, match=cure):
        ic.LayeredModel(*rows)


def test_a_model_does_not_follow_the_arrays_it_was_made_from():
    vs = np.array([3.5, 4.5])
    crust = model([30], vs)
    vs[0] = 1
    assert crust.vs_at([0, 29.9, 30, 500]).tolist() == [3.5, 3.5, 4.5, 4.5]


def test_brocher_density_is_that_of_common_rocks():
    # Water-saturated mud, granite and peridotite.
    assert density(np.array([1.5, 6.0, 8.0]), "brocher") == pytest.approx([1.63, 2.72, 3.29], 0.01)


def test_iasp91_agrees_with_obspy():
    from obspy.taup import TauPyModel

    reference = TauPyModel("iasp91").model.s_mod.v_mod
    depths = np.arange(1.0, 1000, 7)
    vp, vs, _ = iasp91(depths)
    assert vp == pytest.approx(reference.evaluate_below(depths, "p"), abs=0.02)
    assert vs == pytest.approx(reference.evaluate_below(depths, "s"), abs=0.01)


@pytest.mark.parametrize("moho", [20, 70])
def test_the_mantle_merges_into_iasp91_at_400_km(moho):
    whole = extend(ic.LayeredModel(*model([moho], [3.6, 4.1]).array[:, None]))[0][0]
    assert whole.vs_at([moho - 1, moho + 1]).tolist() == pytest.approx([3.6, 4.1])
    middles = (whole.top + whole.thickness / 2)[2:-1]
    departure = whole.vs[2:-1] - iasp91(middles)[1]
    fading = np.clip((400 - middles) / (400 - moho), 0, None)
    assert departure == pytest.approx((4.1 - iasp91(max(moho, 35.01))[1]) * fading, abs=1e-3)


@pytest.mark.parametrize(
    ("thickness", "vs", "moho", "sediment"),
    [
        ([35], [3.6, 4.5], 35, 0),
        ([4, 31], [1.5, 3.7, 4.4], 35, 4),  # the basement is the larger step
        ([26, 12], [3.6, 4.15, 4.3], 26, 0),  # a slow mantle
        ([25, 55], [3.4, 4.07, 4.6], 25, 0),  # a slow lid over a fast mantle
        ([10, 8, 20], [3.5, 2.8, 3.85, 4.4], 38, 0),  # a deep low-velocity zone
        ([30, 12], [3.7, 4.1, 4.7], 42, 0),  # a fast lower crust
        ([8, 3, 25], [3.4, 4.4, 3.7, 4.5], 36, 0),  # a fast sill
        ([1, 2, 30], [3.1, 2.0, 3.6, 4.5], 33, 3),  # basalt over sediment
        ([20, 55], [3.3, 3.8, 4.6], 75, 0),
    ],
)
def test_the_moho_is_the_step_from_crust_to_mantle(thickness, vs, moho, sediment):
    found = ic.crust(model(thickness, vs))
    assert (found.moho_km, found.sediment_km) == (moho, sediment)


def test_crustal_means_come_from_travel_times():
    found = ic.crust(ic.LayeredModel([10, 20, 0], [6, 7, 8], [3, 4, 4.6], [2.7, 2.9, 3.3]))
    assert found.crust_vs == pytest.approx(30 / (10 / 3 + 20 / 4))
    assert found.crust_vp_vs == pytest.approx((10 / 3 + 20 / 4) / (10 / 6 + 20 / 7))
    assert found.sub_moho_vs == pytest.approx(4.6)


def test_soil_alone_and_mantle_alone_have_no_moho():
    assert np.isnan(ic.crust(model([55], [4.48, 4.5])).moho_km)
    assert np.isnan(ic.crust(model([0.01, 0.02], [0.2, 0.4, 0.9])).moho_km)
