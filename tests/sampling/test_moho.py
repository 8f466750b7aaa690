"""One Moho, rivals, or none, from draws whose distribution is known."""

import numpy as np
import pytest

from invertcore.results._moho import judge_moho


def mixture(*parts, seed=0):
    rng = np.random.default_rng(seed)
    return np.concatenate([rng.normal(mean, spread, count) for mean, spread, count in parts])


def test_rivals_come_with_their_probabilities():
    moho = judge_moho(mixture((32, 1, 3000), (44, 1.5, 7000)))
    assert moho.resolved and moho.in_words() == "44 km, 70 %; or 32 km, 30 %"


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    "parts",
    [
        [(40, 0.1, 400)],
        [(40, 4, 400)],
        [(40, 0.4, 500), (42.5, 0.4, 500)],
        [(40, 1, 980), (60, 1, 20)],
    ],
    ids=["narrow", "wide", "twin peaks", "stray draws"],
)
def test_one_moho_has_no_rivals(parts, seed):
    moho = judge_moho(mixture(*parts, seed=seed))
    assert moho.resolved and [share for _, share in moho.candidates] == [1]


def test_a_clear_favourite_beside_a_vague_rival_is_resolved():
    moho = judge_moho(mixture((31, 1.5, 7000), (60, 8, 3000)))
    assert moho.resolved and moho.candidates[0] == pytest.approx((31, 0.7), rel=0.03)


def test_a_moho_as_vague_as_its_prior_is_not_resolved():
    rng = np.random.default_rng(0)
    assert not judge_moho(rng.uniform(20, 60, 2000)).resolved
    narrow = rng.uniform(30, 40, 2000)
    assert judge_moho(narrow, rng.uniform(18, 78, 2000)).resolved
    assert not judge_moho(narrow, rng.uniform(30, 40, 2000)).resolved
    assert not judge_moho(np.where(narrow < 33, narrow, np.nan)).resolved
