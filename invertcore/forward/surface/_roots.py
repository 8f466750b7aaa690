"""The search for one mode at WIDTH periods in lockstep, steered by counting.

The unknown is the decay ``u = sqrt(1/c² - 1/βₙ²)`` of S waves in the half-space. It is zero at
cut-off, where the secular function has a branch point in c but is smooth in u.

The count of slower modes keeps a bracket. Rational interpolation converges inside it, using only
trials that have no other root between them and the mode. Bisection takes over if it stalls. A
fundamental mode takes about six sweeps.
"""

import math
from typing import NamedTuple

from invertcore._base._types import DENSITY, THICKNESS, VP, VS, FloatArray
from invertcore.forward.simd._lanes import (
    any_lane,
    inlined,
    larger,
    part,
    smaller,
    sqrt,
    value_of,
    where,
)
from invertcore.forward.simd._vector import Lanes
from invertcore.forward.surface import _love, _rayleigh
from invertcore.forward.surface._flattening import S_SLOWNESS, SLOWEST_BELOW
from invertcore.forward.surface._reach import Floor, find_floor, guess_slowness

#: The search ends when interpolations of two and of three points agree to this part of 1/c.
TOLERANCE = 1e-12
#: Sweeps after which only bisection is used, and enough further ones to exhaust a double.
PATIENCE, MOST_SWEEPS = 40, 120
#: The floor serves trials up to this much faster than the one it was chosen for.
HEADROOM = 1.12
#: First relative step in velocity away from the guess; it triples until the root is bracketed.
STRIDE = 0.04
#: The least decay tried, over 1/βₙ. A mode that is not slower than this does not exist.
LEAST = 1e-12

#: Backward waves are looked for above this multiple of a layer's Vs, at velocities RUNG apart.
CONTRAST, RUNG, MOST_RUNGS = 2.0, 1.04, 400


class Bracket(NamedTuple):
    """Decays between which ``direction × count`` rises above `level`, from `slow` to `fast`.

    `fast` is 0 until a trial has been found too fast. Lanes where `slow` is NaN are left out.
    """

    fast: Lanes
    slow: Lanes
    level: Lanes
    direction: Lanes


@part
def slowness_limit(table: FloatArray, top: int, love: bool) -> float:
    """A slowness that no mode exceeds."""
    if love:
        return table[top, SLOWEST_BELOW]
    # No wave is slower than that along the softest modulus combined with the greatest density.
    softest, densest = math.inf, 0.0
    for j in range(len(table)):
        softest = min(softest, table[j, DENSITY] * table[j, VS if j >= top else VP] ** 2)
        densest = max(densest, table[j, DENSITY])
    return math.sqrt(densest / softest) / (0.4 if top else 0.68)


@inlined
def _decay(slowness: Lanes, cutoff: float) -> Lanes:
    return sqrt(larger(slowness * slowness - cutoff * cutoff, (LEAST * cutoff) ** 2))


@inlined
def _shifted(decay: Lanes, factor: Lanes, cutoff: float) -> Lanes:
    """The decay at `factor` times the slowness."""
    return _decay(factor * sqrt(decay * decay + cutoff * cutoff), cutoff)


@inlined
def _interpolate(f: Lanes, f1: Lanes, f2: Lanes, d1: Lanes, d2: Lanes) -> tuple[Lanes, Lanes]:
    """Steps to the zero of a line through (0, f) and (d1, f1), and of a ratio of two lines that
    also passes through (d2, f2). Each is NaN while one of its points is."""
    secant = f * d1 / (f - f1)
    return secant, f * d1 * d2 * (f1 - f2) / ((f - f2) * f1 * d1 - (f - f1) * f2 * d2)


@part
def _search(
    table: FloatArray, top: int, love: bool, omega: Lanes, bracket: Bracket, guess: Lanes
) -> tuple[Lanes, Lanes, Floor]:
    """The root's decay or NaN, the slow end of its last bracket, and the floor used."""
    cutoff = table[len(table) - 1, S_SLOWNESS]
    least = LEAST * cutoff
    fast, slow, level, direction = bracket
    trial, ceiling = smaller(guess, slow), _shifted(guess, 1 / HEADROOM, cutoff)
    floor = find_floor(table, top, love, omega, ceiling)
    guide = sqrt(trial * trial + cutoff * cutoff) * (1 / (1 + STRIDE))
    searching, stride = slow > 0.0, value_of(STRIDE)
    root = u1 = u2 = f1 = f2 = value_of(math.nan)  # the last two trials beside the root
    step1 = step2 = value_of(math.inf)
    for sweep in range(MOST_SWEEPS):
        if love:
            size, count = _love.sweep(table, top, floor, omega, trial, guide)
        else:
            size, count = _rayleigh.sweep(table, top, floor, omega, trial, guide)
        beyond = direction * count - level
        too_fast = beyond > 0.0
        fast, slow = where(too_fast, trial, fast), where(too_fast, slow, trial)
        beside = (beyond == 0.0) | (beyond == 1.0)  # no other root lies between
        f, d1 = where(too_fast, size, -size), u1 - trial
        secant, rational = _interpolate(f, f1, f2, d1, u2 - trial)
        step = where(rational == rational, rational, secant)
        estimate, scale = trial + step, trial + cutoff
        inside = beside & (estimate >= fast) & (estimate <= slow)
        # Distant points can agree by chance, and a line of the wrong slope leads to a neighbour.
        converged = (
            inside
            & (
                abs(rational - secant)
                < smaller(TOLERANCE * scale, 0.01 * abs(step) + 1e-16 * scale)
            )
            & (abs(step * d1) < TOLERANCE * scale * scale)
            & (abs(d1) < 1e-4 * scale)
            & ((f1 - f) * d1 < 0.0)
        )
        found = converged | ((slow - fast < 1e-15 * scale) & (fast > 0.0))
        searching = searching & (size == size)
        root = where(searching & found, where(converged, estimate, trial), root)
        searching = searching & ~found & (slow > 1.5 * least)
        if not any_lane(searching):
            break

        # As in Brent's method, interpolation must halve its step every other time.
        trusted = inside & (abs(step) < 0.5 * step2) & (value_of(sweep) < PATIENCE)
        if any_lane(searching & ~trusted):
            outward = _shifted(trial, where(too_fast, 1.0 + stride, 1.0 / (1.0 + stride)), cutoff)
            middle = where(fast > 0.0, 0.5 * (fast + slow), 0.0)
            fallback = where(too_fast, smaller(outward, middle), larger(outward, middle))
            estimate = where(trusted, estimate, fallback)
            stride = where(trusted, stride, smaller(3.0 * stride, 1.0))
        step1, step2 = abs(estimate - trial), where(trusted, step1, math.inf)
        u1, u2 = where(beside, trial, u1), where(beside, u1, u2)
        f1, f2 = where(beside, f, f1), where(beside, f1, f2)
        trial = where(searching, larger(estimate, least), trial)

        outgrown = trial < ceiling
        if any_lane(outgrown):
            ceiling = where(outgrown, _shifted(trial, 1 / HEADROOM, cutoff), ceiling)
            layer, floor = floor.layer, find_floor(table, top, love, omega, ceiling)
            kept = floor.layer == layer  # another floor scales the secular function differently
            f1, f2 = where(kept, f1, math.nan), where(kept, f2, math.nan)
    return root, slow, floor


@inlined
def _backward_onset(table: FloatArray, top: int, mode: int, omega: Lanes, p: Lanes) -> Lanes:
    """The slowness at which backward waves may set in, or 0 if none is slower than `p`.

    They need a much slower layer that is near resonance, and for the lowest branch a lid on it.
    """
    onset = phase = value_of(0.0)
    lid = 0.0 if mode == 0 else math.inf
    for j in range(top, len(table) - 1):
        slowness = table[j, S_SLOWNESS]
        if lid * slowness > CONTRAST:
            soft = p < slowness / CONTRAST
            onset = where(soft, larger(onset, slowness / CONTRAST), onset)
            phase = where(soft, phase + slowness * table[j, THICKNESS], phase)
        lid = max(lid, table[j, VS])
    return where(omega * phase > 1.0, onset, 0.0)


@part
def _recount(
    table: FloatArray, top: int, mode: int, floor: Floor, omega: Lanes, onset: Lanes, span: Bracket
) -> Bracket:
    """Where the root numbered `mode` lies, in the lanes where it is slower than `span.fast`.

    At a Rayleigh root of negative group velocity the count falls by one. So climb from the
    slowness `onset` in small steps, and add up the changes of the count whatever their sign.
    """
    cutoff = table[len(table) - 1, S_SLOWNESS]
    end, slow, level, direction = span
    fast = before = passed = value_of(0.0)
    climbing = onset > 0.0
    for _rung in range(MOST_RUNGS):
        trial = _decay(onset, cutoff)
        trial = where(trial > end * (1 + 1e-9), trial, end)
        _, count = _rayleigh.sweep(table, top, floor, omega, trial, onset)
        change = count - before
        here = climbing & (passed + abs(change) > mode)
        fast = where(here, trial, fast)
        direction = where(here & (change < 0.0), -1.0, direction)
        level = where(here, direction * before + mode - passed, level)
        slow = where(climbing & ~here, trial, slow)
        climbing = climbing & ~here & (trial > end)
        if not any_lane(climbing):
            break
        onset, before, passed = onset * (1 / RUNG), count, passed + abs(change)
    return Bracket(fast, where(fast > 0.0, slow, math.nan), level, direction)


@part
def find_root(
    table: FloatArray, top: int, love: bool, mode: int, limit: float, omega: Lanes
) -> tuple[Lanes, Floor]:
    """The decay of root number `mode` from the slowest, or NaN, and a floor that suits it."""
    cutoff = table[len(table) - 1, S_SLOWNESS]
    slow, level, forward = _decay(value_of(limit), cutoff), value_of(mode), value_of(1.0)
    guess = _decay(larger(guess_slowness(table, top, love, mode, omega), 1.0001 * cutoff), cutoff)
    bracket = Bracket(value_of(0.0), slow, level, forward)
    root, nearest, floor = _search(table, top, love, omega, bracket, guess)
    if love:
        return root, floor
    end = larger(root + 1e-6 * (root + cutoff), LEAST * cutoff)  # just slower than the root
    slowness = sqrt(end * end + cutoff * cutoff)
    # Trials that all came from the fast side may have led to a backward root: count once more.
    onset = where(
        nearest * nearest + cutoff * cutoff > RUNG**2 * slowness * slowness, slowness, 0.0
    )
    onset = larger(onset, _backward_onset(table, top, mode, omega, slowness))
    if any_lane(onset > 0.0):
        bracket = _recount(
            table, top, mode, floor, omega, onset, Bracket(end, slow, level, forward)
        )
        missed = bracket.fast > 0.0
        if any_lane(missed):
            guess = where(missed, 0.5 * (bracket.fast + bracket.slow), guess)
            root = where(missed, _search(table, top, love, omega, bracket, guess)[0], root)
    return root, floor
