"""The moves keep their distribution: without data they give the prior, as drawn directly here."""

from functools import cache, partial
from itertools import islice

import numpy as np
import pytest
from scipy import stats

import invertcore as ic
from invertcore.model.interfaces import _prior
from invertcore.model.interfaces._layers import (
    DEEP,
    DEEP_DELAYS,
    FREE,
    MOHO,
    SURFACE,
    Interfaces,
    layers_of,
)
from invertcore.model.interfaces._parameterisation import SLOTS, FreeInterfaces, InterfacePrior
from invertcore.plugin import LogDensity
from invertcore.plugin.sampling import Chains, State, trajectory
from invertcore.results._diagnostics import effective_size
from invertcore.sampling.interfaces._distribution import AmongInterfaces
from invertcore.sampling.interfaces._jumps import MOVES


def drawn_directly(box, count, rng):
    """Interfaces from the prior as docs/uncertainty.md states it, and their importance weights."""
    free = np.arange(SLOTS) >= FREE
    size = FREE + rng.poisson(_prior.EXPECTED[-1], count).clip(max=SLOTS - FREE)
    delays = (
        np.interp(
            rng.uniform(0, _prior.EXPECTED[-1], (count, SLOTS)), _prior.EXPECTED, _prior.KNOTS
        )
        * free
    )
    delays[:, MOHO], delays[:, DEEP:FREE] = rng.uniform(0.2, 10.5, count), DEEP_DELAYS
    width, level = rng.exponential(0.6, count), rng.integers(7, size=count)
    rough, shallow = np.geomspace(0.5, 1.6, 7)[level, None], np.exp(-delays / 0.7)
    kinds = np.where(rng.random(delays.shape) < 0.15, 1, 0)
    kinds[rng.random(delays.shape) < 0.001 + 0.45 * shallow] = 2
    crust = delays < delays[:, MOHO, None]
    means = [crust * (0.006 + 0.04 * shallow), crust * (0.025 + 0.08 * shallow), 0.35]
    spreads = [
        np.where(crust, 0.02 + 0.05 * shallow, 0.014) * rough,
        np.where(crust, 0.06 + 0.1 * shallow, 0.035),
        0.35,
    ]
    values = rng.normal(np.choose(kinds, means), np.choose(kinds, spreads))
    values[:, :SURFACE] = rng.standard_normal((count, SURFACE))
    values[:, DEEP:FREE] = rng.normal(0, 0.018, (count, FREE - DEEP))
    values[:, SURFACE:DEEP] = 0
    values *= np.arange(SLOTS) < size[:, None]

    def mean_between(upper, lower):
        share = ((lower[:, None] - delays) / (lower - upper)[:, None]).clip(0, 1)
        return (share * values)[:, SURFACE:].sum(axis=1)

    # The surface and the Moho have flat priors, so two of the four factors can draw them.
    top, base = delays[:, MOHO] - width / 2, delays[:, MOHO] + width / 2
    values[:, SURFACE] = rng.normal(np.log(3.87), 0.04, count) - mean_between(0.85 * top, top)
    values[:, MOHO] = rng.normal(np.log(4.46), 0.03, count) - mean_between(base, base + 1.2)
    weights = stats.norm.pdf(mean_between(0.45 * top, 0.85 * top), np.log(3.65), 0.05)
    weights *= stats.norm.pdf(mean_between(base + 3, 0 * base + 21), np.log(4.45), 0.05)
    interfaces = Interfaces(size, values, delays, kinds, width, level)
    return interfaces, weights * np.exp(box.allowed(interfaces, box.moho_of(interfaces)))


def take(interfaces, rows):
    return Interfaces(*(part[rows] for part in interfaces))


def quantities(box, interfaces):
    layers, moho, _ = layers_of(interfaces, box.rocks)
    vs = ic.LayeredModel.from_array(layers).vs_at([0.3, 3, 20, 45, 120])
    used = np.arange(SLOTS) < interfaces.size[:, None]
    used[:, :FREE] = False
    return {
        "interfaces": interfaces.size,
        "shallow interfaces": (used & (interfaces.delays < 1)).sum(axis=1),
        "interfaces near the Moho": (
            used & (abs(interfaces.delays - interfaces.delays[:, MOHO, None]) < 1)
        ).sum(axis=1),
        "large steps": (used & (interfaces.kinds == 2)).sum(axis=1),
        "roughness": interfaces.roughness,
        "Moho": moho[:, 1],
        "width": interfaces.width,
        "Moho step": interfaces.values[:, MOHO],
        "Vp/Vs": interfaces.values[:, 0],
        **{f"Vs {index}": column for index, column in enumerate(vs.T)},
    }


def top_speed(weight):
    """A made-up likelihood, 3.0 ± 0.3 km/s in the top layer, whose curvature couples all slots."""

    def likelihood(models, tangent=None, detail="cost"):
        miss = (models.vs[:, 0] - 3.0) / 0.3
        if tangent is None:
            return LogDensity(-weight * miss**2 / 2, None, None)
        # Any table must do, so this one is far from the truth.
        slopes = 6 * weight * tangent[:, :, 2, ::5]
        gradient = -weight * miss[:, None] * tangent[:, :, 2, 0] / 0.3
        return LogDensity(-weight * miss**2 / 2, gradient, slopes @ slopes.mT)

    return likelihood


@pytest.mark.parametrize(
    ("weight", "rungs", "options"),
    [(0, 1, {}), (1, 2, {"moho": (30, 45), "max_decrease": 0.15})],
    ids=["no data", "tempered and limited"],
)
def test_the_chains_agree_with_direct_draws(weight, rungs, options):
    box, rng = FreeInterfaces(InterfacePrior(**options)), np.random.default_rng(0)
    interfaces, weights = drawn_directly(box, 300_000 if options else 60_000, rng)
    interfaces, weights = take(interfaces, np.flatnonzero(weights)), weights[weights > 0]
    models = ic.LayeredModel.from_array(layers_of(interfaces, box.rocks)[0])
    weights *= np.exp(top_speed(weight)(models).value)
    weights /= weights.sum()
    starts = box.starts(32 // rungs, rungs, rng).packed().reshape(32 // rungs, rungs, -1)
    chains = Chains(AmongInterfaces(box, top_speed(weight)), starts, rng)
    draws = [one.points for one in islice(chains.draws(lambda rounds: rounds / 60), 0, 2640, 6)]
    sampled = quantities(box, box.interfaces(np.concatenate(draws)))
    for name, direct in quantities(box, interfaces).items():
        centre = weights @ direct
        for power in (1, 2):
            expected, found = ((one - centre) ** power for one in (direct, sampled[name]))
            size = effective_size(found.reshape(len(draws), -1).T)
            error = np.sqrt(found.var() * (1 / size + weights @ weights))
            assert size > 80, name
            assert abs(found.mean() - weights @ expected) < 4.5 * error, (name, power)


@cache
def exact_draws():
    """Of the prior times `top_speed`, by rejection."""
    box, rng = FreeInterfaces(InterfacePrior(max_decrease=0.4)), np.random.default_rng(0)
    interfaces, weights = drawn_directly(box, 400_000, rng)
    interfaces, weights = take(interfaces, np.flatnonzero(weights)), weights[weights > 0]
    models = ic.LayeredModel.from_array(layers_of(interfaces, box.rocks)[0])
    weights *= np.exp(top_speed(1)(models).value)
    kept = np.flatnonzero(rng.random(weights.size) * weights.max() < weights)
    return box, take(interfaces, kept[:2000]).packed()


@pytest.mark.parametrize("move", ["trajectory", "roughness", "birth and death", *MOVES[2:]])
def test_each_move_alone_keeps_exact_draws_exact(move):
    box, position = exact_draws()
    own, rung, rngs = (
        AmongInterfaces(box, top_speed(1)),
        np.zeros(len(position), int),
        (np.random.default_rng(1),),
    )
    unknown = np.full((len(position), SLOTS), np.nan)
    state = State(position, own.log_likelihood(position), unknown, rung + 1.0, rung)
    own.adapt(state, np.ones(1), 0, False)
    own.chances = np.array([name in move.split(" and ") for name in MOVES]) / (
        1 + (" and " in move)
    )
    others = {"trajectory": partial(trajectory, own, np.array([0.5]), 3), "roughness": own.rescale}
    for _ in range(8 if move in others else 24):
        state, _ = others.get(move, own.jump)(state, rngs)
    moved = np.mean((state.position != position).any(axis=1))
    assert len(position) > 1000 and moved > (0.003 if move == "Moho trade" else 0.3)
    before, after = (
        quantities(box, Interfaces.unpacked(one)) for one in (position, state.position)
    )
    for name, start in before.items():
        for power in (1, 2):  # each replica is compared with its own start
            change = (after[name] - start.mean()) ** power - (start - start.mean()) ** power
            assert abs(change.mean()) <= 4.5 * stats.sem(change) + 1e-12, (name, power)


@pytest.mark.parametrize("seed", range(3))
def test_the_tangent_is_that_of_differences(seed):
    box = FreeInterfaces(InterfacePrior())
    interfaces, weights = drawn_directly(box, 60, np.random.default_rng(seed))
    interfaces = take(interfaces, np.flatnonzero(weights))
    layers, _, tangent = layers_of(interfaces, box.rocks, True)
    assert len(layers) >= 5 and np.isfinite(tangent).all()
    for slot in range(tangent.shape[1]):
        step = 1e-8 * (np.arange(SLOTS) == slot)
        moved = layers_of(interfaces._replace(values=interfaces.values + step), box.rocks)[0]
        np.testing.assert_allclose(tangent[:, slot], (moved - layers) / 1e-8, 2e-3, 2e-3)


def test_wild_proposals_still_give_layers_that_the_kernels_can_take():
    box, rng = FreeInterfaces(InterfacePrior()), np.random.default_rng(0)
    interfaces = box.starts(100, 1, rng)
    interfaces.values[:] += rng.normal(0, 30, interfaces.values.shape)
    layers = layers_of(interfaces, box.rocks)[0]
    thickness, vp, vs, density = layers.swapaxes(0, 1)
    assert np.isfinite(layers).all() and thickness.min() >= 0 and density.min() > 0
    assert (vp > 1.16 * vs).all()
    assert (box.allowed(interfaces, box.moho_of(interfaces)) == -np.inf).all()


def test_points_of_the_cube_stand_for_the_same_earths():
    box = FreeInterfaces(InterfacePrior())
    interfaces, weights = drawn_directly(box, 200, np.random.default_rng(0))
    interfaces = take(interfaces, np.flatnonzero(weights))
    models = box.decode(box.points(interfaces))
    assert len(models.vs) >= 20
    np.testing.assert_allclose(models.array, layers_of(interfaces, box.rocks, slots=SLOTS)[0], 1e-9)
    # The delays that define the layers come back from their thicknesses and velocities.
    delays = np.cumsum(models.thickness * (1 / models.vs - 1 / models.vp), axis=1)
    np.testing.assert_allclose(delays[:, -6:-1], np.tile(DEEP_DELAYS, (len(delays), 1)))
