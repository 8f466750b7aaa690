"""The search for one mode at WIDTH periods in lockstep, steered by counting.

The unknown is the decay ``u = sqrt(1/c² - 1/βₙ²)`` of S waves in the half-space. It is zero at
cut-off, where the secular function has a branch point in c but is smooth in u.
"""

import math

from invertcore.forward._flattening import S_SLOWNESS, SLOWEST_BELOW
from invertcore.forward._lanes import (
    Lanes,
    any_lane,
    inlined,
    larger,
    part,
    smaller,
    sqrt,
    value_of,
    where,
)
from invertcore.forward._reach import Floor, find_floor, guess_slowness

from invertcore._types import DENSITY, VP, VS, FloatArray
from invertcore.forward import _love, _rayleigh

#: The search ends when interpolations of two and of three points agree to this part of 1/c.
TOLERANCE = 1e-10
#: Sweeps after which only bisection is used, and enough further ones to exhaust a double.
PATIENCE, MOST_SWEEPS = 40, 120
#: The floor serves trials up to this much faster than the one it was chosen for.
HEADROOM = 1.12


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
def _decay(slowness: Lanes, cutoff: float, least: float) -> Lanes:
    return sqrt(larger(slowness * slowness - cutoff * cutoff, least * least))


@part
def find_root(
    table: FloatArray, top: int, love: bool, mode: int, limit: float, omega: Lanes
) -> tuple[Lanes, Floor]:
    """The decay of `mode`, NaN where there is none, and the floor used to find it."""
    cutoff = table[len(table) - 1, S_SLOWNESS]
    least = 1e-12 * cutoff
    unknown = value_of(math.nan)
    slowness = larger(guess_slowness(table, top, love, mode, omega), cutoff * 1.0001)
    # The root lies between these; `fast` stays 0 until a trial has been found too fast.
    fast, slow = value_of(0.0), _decay(value_of(limit), cutoff, least)
    trial = smaller(_decay(slowness, cutoff, least), slow)
    ceiling = _decay(slowness * (1 / HEADROOM), cutoff, least)
    floor = find_floor(table, top, love, omega, ceiling)
    root, searching = unknown, slow > 0.0
    stride = value_of(0.02)
    u1 = u2 = f1 = f2 = unknown
    step1 = step2 = value_of(math.inf)
    for sweep in range(MOST_SWEEPS):
        if love:
            size, count = _love.sweep(table, top, floor, omega, trial)
        else:
            size, count = _rayleigh.sweep(table, top, floor, omega, trial)
        too_fast = count > mode
        fast, slow = where(too_fast, trial, fast), where(too_fast, slow, trial)
        beside = (count == mode) | (count == mode + 1)  # no other root lies between
        f = where(too_fast, size, -size)

        # The zero of a line through two points, and of a ratio of lines through three.
        d1, d2 = u1 - trial, u2 - trial
        secant = f * d1 / (f - f1)
        rational = f * d1 * d2 * (f1 - f2) / ((f - f2) * f1 * d1 - (f - f1) * f2 * d2)
        step = where(rational == rational, rational, secant)
        estimate = trial + step
        inside = beside & (estimate >= fast) & (estimate <= slow)
        scale = trial + cutoff
        converged = (
            inside
            & (abs(rational - secant) < TOLERANCE * scale)
            & (abs(step * d1) < 1e-12 * scale * scale)
            & (abs(d1) < 1e-2 * scale)
            & ((f1 - f) * d1 < 0.0)
        )
        closed = (slow - fast < 1e-15 * scale) & (fast > 0.0)
        root = where(searching & (converged | closed), where(converged, estimate, trial), root)
        searching = searching & ~(converged | closed) & (slow > least) & (count == count)
        if not any_lane(searching):
            break

        trusted = inside & (abs(step) < 0.5 * step2) & (value_of(sweep) < PATIENCE)
        if any_lane(searching & ~trusted):
            slowness = sqrt(trial * trial + cutoff * cutoff)
            outward = _decay(
                slowness * where(too_fast, 1.0 + stride, 1.0 - stride * (1.0 / (1.0 + stride))),
                cutoff,
                least,
            )
            middle = 0.5 * (fast + slow)
            fallback = where(
                too_fast,
                smaller(outward, middle),
                where(fast > 0.0, larger(outward, middle), outward),
            )
            estimate = where(trusted, estimate, fallback)
            stride = where(trusted, stride, smaller(3.0 * stride, 1.0))
        step1, step2 = abs(estimate - trial), where(trusted, step1, math.inf)
        u1, u2 = where(beside, trial, u1), where(beside, u1, u2)
        f1, f2 = where(beside, f, f1), where(beside, f1, f2)
        trial = where(searching, larger(estimate, least), trial)

        if any_lane(trial < ceiling):
            slowness = sqrt(trial * trial + cutoff * cutoff)
            ceiling = where(
                trial < ceiling, _decay(slowness * (1 / HEADROOM), cutoff, least), ceiling
            )
            layer, floor = floor.layer, find_floor(table, top, love, omega, ceiling)
            kept = floor.layer == layer  # another floor scales the secular function otherwise
            f1, f2 = where(kept, f1, math.nan), where(kept, f2, math.nan)
    return root, floor
