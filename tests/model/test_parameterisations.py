import numpy as np
import pytest

import invertcore as ic

CURVE = ic.DispersionCurve([10, 20], [3.2, 3.5])
MANTLE = {"vs": [4.2, 4.8]}


def box(**table):
    return ic.Problem(dispersion=CURVE, model=table).space.parameterisation


def points(parameterisation, count=2000):
    """Random points, many of them on faces and corners."""
    return (
        np.random.default_rng(0)
        .uniform(-0.2, 1.2, (count, len(parameterisation.parameters)))
        .clip(0, 1)
    )


def test_the_lawrence_wiens_box_is_their_table_1():
    space = box(preset="lawrence-wiens")
    low, high = (space.decode(np.full((1, 22), end))[0] for end in (0.0, 1.0))
    assert low.vs == pytest.approx([1.7, 1.7, 2.2, 2.2, 2.2, 3.0, 3.75, 4.2, 4.4])
    assert high.vs == pytest.approx([3.75, 3.75, 4.2, *[4.8] * 6])
    assert (low.top[-1], high.top[-1]) == pytest.approx((2, 80))
    models = space.decode(points(space))
    ratio = models.vp / models.vs
    assert ratio[:, 0:8:2] == pytest.approx(ratio[:, 1:8:2])
    assert (ratio.min(), ratio.max()) == pytest.approx((1.69, 1.78))
    assert models.density == pytest.approx(0.32 * models.vp + 0.77)


@pytest.mark.parametrize(
    ("thickness", "vs", "sediment_vp_vs"),
    [
        ([0.3, 2, 4, 4, 4, 5.7, 30, 60], [0.3, 1.5, 3.3, 3.4, 3.5, 3.6, 4.1, 4.0, 4.2], 5.5),
        ([0, 0, 20, 15, 20, 20, 50, 90], [3.0, 3.0, 3.5, 3.0, 3.7, 4.0, 4.8, 4.7, 4.5], 1.75),
    ],
)
def test_the_continental_box_holds_extreme_stations(thickness, vs, sediment_vp_vs):
    vp = np.array([vs]) * [sediment_vp_vs, 1.9, *[1.8] * 7]
    wanted = ic.LayeredModel([[*thickness, 0]], vp, [vs], np.ones(9))
    space = box()
    held = space.decode(space.encode(wanted))
    for row in ("thickness", "vp", "vs"):
        assert getattr(held, row) == pytest.approx(getattr(wanted, row), abs=1e-6)


def test_a_limited_depth_is_uniform_between_its_limits():
    space = box(moho=[25, 45])
    moho = space.decode(np.random.default_rng(0).random((4000, 21))).top[:, 6]
    assert np.percentile(moho, [0, 25, 50, 75, 100]) == pytest.approx([25, 30, 35, 40, 45], abs=0.6)


@pytest.mark.parametrize("seed", range(12))
def test_every_point_meets_every_limit(seed):
    rng = np.random.default_rng(seed)
    # Limits are drawn around one model, so that they can all be met.
    thickness, vs = rng.uniform(2, 10, 6), np.sort(rng.uniform(2, 4.2, 6))
    depth = np.cumsum(thickness)
    layers = [
        {
            "thickness": (h + rng.uniform(0, 2, 2) * [-1, 3] * (rng.random() < 0.8)).tolist(),
            "vs": (v + rng.uniform(0, 1, 2) * [-1, 1]).tolist(),
            "depth": (z + rng.uniform(0, 2, 2) * [-1, 1]).tolist() if rng.random() < 0.4 else None,
        }
        for h, v, z in zip(thickness, vs, depth, strict=True)
    ]
    space = box(layers=[*layers, MANTLE], max_decrease=0.1)
    models = space.decode(points(space))
    assert np.diff(models.vs).min() >= -0.1 - 1e-9
    values = {"thickness": models.thickness, "vs": models.vs, "depth": models.top[:, 1:]}
    for index, layer in enumerate(layers):
        for name, (lower, upper) in ((k, v) for k, v in layer.items() if v):
            assert lower - 1e-9 <= values[name][:, index].min()
            assert values[name][:, index].max() <= upper + 1e-9
    assert space.decode(space.encode(models)).array == pytest.approx(models.array, abs=1e-6)


def test_fixed_and_shared_values_take_no_parameter():
    space = box(
        layers=[
            {"thickness": 2, "vs": 2.5, "vp_vs": [1.7, 2.1]},
            {"depth": [20, 40], "vs": [3, 4], "vp_vs": "above"},
            {"vs": "above", "vp_vs": 1.8},
        ]
    )
    assert [one.name for one in space.parameters] == ["depth 2", "vs 2", "vp_vs 1"]
    model = space.decode(np.array([[0.5, 0.25, 0.75]]))[0]
    assert model.top == pytest.approx([0, 2, 30])
    assert model.vs == pytest.approx([2.5, 3.25, 3.25])
    assert model.vp / model.vs == pytest.approx([2.0, 2.0, 1.8])


def test_an_hk_result_bounds_the_crust():
    crust = {"moho_km": 30, "moho_error_km": 2, "vp_vs": 1.8, "vp_vs_error": 0.03}
    space = box(hk={"crust": crust})
    models = space.decode(points(space))
    ratio = models.vp[:, 2:6] / models.vs[:, 2:6]
    assert (models.top[:, 6].min(), models.top[:, 6].max()) == pytest.approx((26, 34))
    assert (ratio.min(), ratio.max()) == pytest.approx((1.74, 1.86))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"preset": "continentl"}, "Did you mean 'continental'"),
        ({"mantel": "iasp91"}, "unknown key 'mantel'. Did you mean 'mantle'"),
        ({"layers": [{"thicknes": 1, "vs": 3}, MANTLE]}, r"layers\[1\].thicknes.*'thickness'"),
        ({"layers": [{"thickness": 1, "vs": [4, 3]}, MANTLE]}, r"layers\[1\].vs.*in this order"),
        ({"layers": [{"thickness": 1, "vs": [3000, 4000]}, MANTLE]}, "km/s"),
        ({"layers": [{"vs": 3}, MANTLE]}, "layer 1 has no thickness"),
        ({"layers": [{"thickness": 5, "vs": [3, 4]}]}, "half-space"),
        ({"layers": [{"thickness": 5, "vs": "above"}, MANTLE]}, "no layer above"),
        ({"layers": [{"vs": 3}]}, "every value is fixed"),
        ({"layers": [{"thickness": [1, 2], "depth": [5, 6], "vs": 3}, MANTLE]}, "depth limits"),
        ({"layers": [{"thickness": 1, "vs": 5}, MANTLE], "max_decrease": 0}, "max_decrease"),
        ({"layers": [{"thickness": [1, 500], "vs": 3}, MANTLE]}, "no room"),
        ({"preset": "lawrence-wiens", "moho": [30, 40]}, "which layer ends the crust"),
        ({"preset": "continental", "layers": [MANTLE]}, "exclude each other"),
        ({"hk": {"layers": []}}, "hk holds no crust"),
    ],
)
def test_an_impossible_box_is_refused(table, message):
    with pytest.raises(ic.InputError, match=message):
        box(**table)
