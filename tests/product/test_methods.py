"""The methods paragraph says what was run, and lists what it cites."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import invertcore as ic
from invertcore.contract._registry import installed
from invertcore.plugin import Optimizer
from invertcore.report import _methods
from invertcore.report._method_sentences import model_sentences
from invertcore.report._references import cited_in

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")
RELEASE = Path(__file__).with_name("release_1")


def assert_references_match(methods):
    years = set(re.findall(r"([A-Z][^\W\d]+)(?: et al\.)?(?:, | \()(\d{4}[ab]?)", methods.text))
    assert len(years) == len(methods.references) > 0
    for name, year in years:
        assert any(name in one and f"({year})" in one for one in methods.references)


def test_it_follows_the_settings():
    problem = ic.Problem(
        dispersion=ic.DispersionCurve([8, 20, 45], [3.3, 3.7, 4.2], wave="love"),
        model={
            "layers": [{"thickness": [20, 50], "vs": [3, 4]}, {"vs": [4, 4.9]}],
            "earth": "flat",
            "mantle": "half-space",
            "density": "linear",
            "attenuation": "vs",
            "qs_per_vs": 70,
        },
        misfit={"kind": "lawrence-wiens", "dispersion_floor": 0.01},
    )
    methods = _methods.result_methods(ic.invert(problem, "de", 7, 90, options={"population": 30}))
    for words in (
        "3 Love phase velocities (8 to 45 s)",
        "at least 1 % in velocity",
        "2 layers, the last a half-space",
        "within 3 to 4.9 km/s",
        "Berteussen (1977)",
        "for a flat Earth.",
        "Qs was 70 times",
        "product of RMS misfits and roughness of Lawrence & Wiens",
        "differential evolution (Storn & Price, 1997)",
        "population 30",
        "seed 7, and used 90 of a budget of 90",
    ):
        assert words in methods.text
    assert not re.search("IASP91|Brocher|Dunkin|eceiver", methods.text)
    assert_references_match(methods)


CRUST, MANTLE = {"thickness": [20, 50], "vs": [3, 4]}, {"vs": [4, 4.9]}
WATER = {"thickness": 2, "vs": 0}
ON_SOIL = ic.LayeredModel([0.1, 30, 0], [0.9, 6.2, 8], [0.4, 3.6, 4.5], [1.9, 2.7, 3.3])
BY_LAW = "Density followed Vp by the relation of Brocher (2005)"


@pytest.mark.parametrize(
    ("model", "said"),
    [
        ({"layers": [CRUST, MANTLE]}, f"Vp/Vs was 1.75. {BY_LAW}."),
        (
            {"layers": [CRUST | {"density": 2.7}, MANTLE | {"density": [3.2, 3.4]}]},
            "Each layer had a density of its own",
        ),
        (
            {"layers": [WATER, CRUST | {"vp_vs": [1.8, 2]}, MANTLE | {"vp_vs": "above"}]},
            f"Vp/Vs lay within 1.8 to 2. {BY_LAW}, except in 1 layer with",
        ),
        ({"preset": "ice"}, f"{BY_LAW}, except in 1 layer with"),
        ({"start": ON_SOIL}, f"kept the Vp/Vs of that model. {BY_LAW}, except in 1 layer with"),
        ({"start": ON_SOIL, "extrapolate_density": True}, f"{BY_LAW}."),
        ({"vsh_vs": [0.9, 1.1]}, "radially anisotropic"),
        ({"start": ON_SOIL, "vsh_vs": [0.9, 1.1]}, "radially anisotropic"),
    ],
)
def test_it_says_where_each_property_came_from(model, said):
    curve = ic.DispersionCurve([8, 20, 45], [3.3, 3.7, 4.2], wave="love")
    text = " ".join(model_sentences(ic.Problem(dispersion=curve, model=model)))
    assert said in text
    assert ("Brocher" in text) == ("of its own" not in said)
    assert ("anisotropic" in text) == ("vsh_vs" in model)


def test_it_counts_the_traces_behind_the_stacks():
    (trace,) = ic.synthetic_station().receiver_functions
    traces = [replace(trace, ray_parameter=p) for p in (0.051, 0.052, 0.053, 0.075)]
    for stack, expected in ((True, "from 4 traces, in bins of 0.01 s/km"), (False, "were 4 P")):
        result = ic.invert(ic.Problem(traces, misfit={"stack": stack}), "random", budget=5)
        text = _methods.result_methods(result).text
        assert expected in text and ("stacked" in text) == stack


def test_a_stored_sampling_and_an_appraisal_state_their_mixing():
    sampled = ic.load_result(RELEASE / "hmc")
    methods = _methods.result_methods(sampled)
    assert "sampled the posterior by Hamiltonian Monte Carlo" in methods.text
    assert f"R-hat was at most {sampled.posterior.r_hat:.2f}" in methods.text
    assert_references_match(methods)
    methods = _methods.appraisal_methods(
        ic.appraise(ic.load_result(RELEASE / "dls"), draws=10, seed=4)
    )
    assert "(Sambridge, 1999b) with seed 4" in methods.text and "chains of 10 draws" in methods.text
    assert_references_match(methods)


CURVE = ic.DispersionCurve([8, 20, 45], [3.0, 3.4, 3.9], 0.03)
SOIL = ic.DispersionCurve([0.03, 0.06, 0.12, 0.2], [0.19, 0.22, 0.33, 0.45], 0.01)
JUMPS, FIXED = "reversible-jump Monte Carlo (Green, 1995)", "The number of layers was fixed"


@pytest.mark.parametrize(
    ("curve", "model", "said"),
    [
        (CURVE, {}, [JUMPS, "a free number of layers", "coldest of 3 temperatures"]),
        (CURVE, {"moho": [50, 95]}, [FIXED, "9 layers"]),
        (
            CURVE,
            {"preset": "ice", "options": {"ice_thickness": [2, 3]}},
            [FIXED, "2 to 3 km of ice"],
        ),
        (CURVE, {"preset": "sea-floor", "options": {"water_depth": 1}}, [FIXED, "1 km of water"]),
        (SOIL, {"preset": "near-surface"}, ["layers of soil", "water table", "5 to 33.3 Hz"]),
    ],
)
def test_a_sampling_names_its_true_sampler_and_only_its_own_data(tmp_path, curve, model, said):
    result = ic.sample(ic.Problem(dispersion=curve, model=model), budget=2500)
    ic.save_result(result, tmp_path, figures=False)
    methods = _methods.result_methods(result)
    assert _methods.result_methods(ic.load_result(tmp_path)) == methods
    assert all(words in methods.text for words in [*said, "had not converged"]), methods.text
    assert (JUMPS in methods.text) != ("Hamiltonian" in methods.text)
    assert ("tempering" in methods.text) == (result.posterior.sampling.temperatures > 1)
    printed = methods.text + " ".join(result.posterior.describe())
    assert not re.search("(?i)receiver|multiples|direct P|filter", printed)
    assert not re.search(r"[=_\[\]{}]|plugin|preset", methods.text)
    assert_references_match(methods)


def test_a_fixed_box_that_the_second_release_sampled_is_not_called_reversible_jump():
    text = _methods.result_methods(
        ic.load_result(RELEASE.with_name("release_2") / "own_layers")
    ).text
    assert "Hamiltonian" in text and "reversible" not in text


def test_a_comparison_names_each_optimizer_with_its_options():
    station = ic.synthetic_station("basin", noise="white")
    found = ic.compare(station, optimizers="pso:population=5,random", seeds=2, budget=20, workers=1)
    methods = _methods.comparison_methods(found)
    for words in ("families: basin", "with population 5,", "2 seeds", "20 evaluations"):
        assert words in methods.text
    assert_references_match(methods)


@pytest.mark.parametrize("name", sorted(installed(Optimizer)))
def test_what_a_built_in_optimizer_cites_is_listed(name):
    words = installed(Optimizer)[name].in_words
    assert words and len(cited_in(words)) == len(re.findall(r"\d{4}", words))


def test_an_outside_optimizer_brings_its_own_references():
    def search(objective, rng, options):
        objective.cost(rng.random((5, objective.dimension)))

    own = Optimizer(
        "own", search, in_words="guessing (Us, 2001)", references=("Us (2001). Guess.",)
    )
    methods = _methods.result_methods(ic.invert(ic.synthetic_station().problem(), own))
    assert "by guessing (Us, 2001)" in methods.text and "Us (2001). Guess." in methods.references
