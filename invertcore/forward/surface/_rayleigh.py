"""Rayleigh waves: five minors of the two solutions that decay into the half-space, carried up.

With P and S potentials φ and ψ, the displacements are U = pφ + ψ' and W = φ' + pψ, and the stresses
2μpU - ρφ and 2μpW - ρψ. The 2 × 2 minors carried are ``motion = [U,W]``, ``mixed = [φ,W]``,
``q00 = [φ,ψ]``, ``q01 = [φ,ψ']`` and ``q10 = [φ',ψ]``; ``q11 = [φ',ψ']`` follows from them.
Inside a layer P acts on the first index of q and S on the second. Above the top solid lies a fluid,
of no thickness on land, and the secular function is q00 at its surface.

q01 vanishes when some combination of the solutions has no horizontal motion and no normal stress.
It keeps its sign across interfaces and obeys a scalar oscillator equation under the P and under
the S step, so its zeros can be counted as in Sturm's theorem. They number the modes slower than
the trial under such a surface; freeing the surface adds one if q00 q01 is negative.
"""

from invertcore._base._types import DENSITY, THICKNESS, VP, VS, FloatArray
from invertcore.forward.simd._lanes import (
    accumulate,
    inlined,
    larger,
    like,
    load,
    part,
    sqrt,
    store,
    unit_scale,
    value_of,
    where,
)
from invertcore.forward.simd._vector import Lanes
from invertcore.forward.surface._flattening import (
    INVERSE_RATIO,
    JUMP,
    P_OFFSET,
    RATIO,
    S_OFFSET,
    S_SLOWNESS,
    SLOWEST_BELOW,
)
from invertcore.forward.surface._oscillator import crossed, gradient, propagator
from invertcore.forward.surface._reach import Floor

#: Values that `sensitivities` keeps for each layer.
TAPE = 13


@inlined
def _half_space(p: Lanes, p_decay: Lanes, s_decay: Lanes) -> tuple[Lanes, ...]:
    """motion, mixed, q00, q01 and q10 of two potentials that decay downward."""
    return p * p - p_decay * s_decay, p, like(1.0, p), -s_decay, -p_decay


@inlined
def _interface(
    table: FloatArray, j: int, live: Lanes, p: Lanes, motion: Lanes, mixed: Lanes, q00: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The minors above the top of layer `j`, over the density ratio, which spares q01 and q10."""
    jump = p * table[j, JUMP]
    motion = where(live, motion * table[j, INVERSE_RATIO], motion)
    above = where(live, mixed + jump * motion, mixed)
    return motion, above, where(live, q00 * table[j, RATIO] + jump * (mixed + above), q00)


@inlined
def _change(
    excess: Lanes, upper: Lanes, lower: Lanes, f: Lanes, f_slope: Lanes, g: Lanes, g_slope: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """``[[excess, -upper], [-lower, excess]]`` times two pairs: what a step adds to them.

    In a layer far faster than the wave, q dwarfs `motion`. Adding up changes keeps the digits that
    recovering `motion` from q would lose.
    """
    return (
        excess * f - upper * f_slope,
        excess * f_slope - lower * f,
        excess * g - upper * g_slope,
        excess * g_slope - lower * g,
    )


@inlined
def _layer(
    p: Lanes, a: Lanes, b: Lanes, steps: tuple[Lanes, ...], minors: tuple[Lanes, ...]
) -> tuple[tuple[Lanes, ...], Lanes]:
    """The minors at the top of a layer, and q01 between its P step and its S step."""
    p_excess, p_sinh, s_excess, s_sinh = steps
    motion, mixed, q00, q01, q10 = minors
    q11 = p * (mixed + mixed - p * q00) - motion
    p00, p10, p01, p11 = _change(p_excess, p_sinh, a * p_sinh, q00, q10, q01, q11)
    q01, q10 = q01 + p01, q10 + p10
    s00, s01, s10, s11 = _change(s_excess, s_sinh, b * s_sinh, q00 + p00, q01, q10, q11 + p11)
    gain = p00 + s00
    motion += (p * p) * gain - (p11 + s11)
    return (motion, mixed + p * gain, q00 + gain, q01 + s01, q10 + s10), q01


@inlined
def _scaled(minors: tuple[Lanes, ...], scale: Lanes) -> tuple[Lanes, ...]:
    motion, mixed, q00, q01, q10 = minors
    return motion * scale, mixed * scale, q00 * scale, q01 * scale, q10 * scale


@inlined
def sweep(
    table: FloatArray, top: int, floor: Floor, omega: Lanes, decay: Lanes, guide: Lanes
) -> tuple[Lanes, Lanes]:
    """As `_love.sweep`: size of the secular function, and the number of slower modes."""
    square = decay * decay
    p = sqrt(square + table[len(table) - 1, S_SLOWNESS] ** 2)
    p_decay, s_decay = sqrt(square + floor.p_offset), sqrt(square + floor.s_offset)
    motion, mixed, q00, q01, q10 = _half_space(p, p_decay, s_decay)
    growth, count = motion, value_of(0.0)
    for j in range(floor.deepest - 1, top - 1, -1):
        live = floor.layer > j
        t = where(live, omega * table[j, THICKNESS], 0.0)
        a, b = square + table[j, P_OFFSET], square + table[j, S_OFFSET]
        p_excess, p_sinh, p_turns = propagator(a, t)
        s_excess, s_sinh, s_turns = propagator(b, t)
        motion, mixed, q00 = _interface(table, j + 1, live, p, motion, mixed, q00)
        steps = p_excess, p_sinh, s_excess, s_sinh
        minors, between = _layer(p, a, b, steps, (motion, mixed, q00, q01, q10))
        count += p_turns + s_turns
        count = where(crossed(q01, between, p_sinh), count + 1.0, count)
        # Under the S step q01 is a slope, which crosses zero backward if the wave is evanescent.
        count = where(crossed(between, minors[3], s_sinh), count + where(b < 0.0, 1.0, -1.0), count)
        growth *= larger(p_excess + 1.0, 1.0) * larger(s_excess + 1.0, 1.0)
        growth = where(guide > table[j, SLOWEST_BELOW], larger(growth, abs(minors[0])), growth)
        if j & 3 == 3:
            scale = unit_scale(abs(minors[0]) + abs(minors[2]))
            minors, growth = _scaled(minors, scale), growth * scale
        motion, mixed, q00, q01, q10 = minors
    _, _, q00 = _interface(table, top, floor.layer >= top, p, motion, mixed, q00)
    count = where((q00 < 0.0) ^ (q01 < 0.0), count + 1.0, count)
    if top:
        excess, sinh, turns = propagator(square + table[0, P_OFFSET], omega * table[0, THICKNESS])
        below, q00 = q00, q00 + excess * q00 - sinh * q10
        count = where(crossed(below, q00, sinh), count + 1.0, count) + turns
        growth *= larger(excess + 1.0, 1.0)
    return abs(q00) / growth, count


@inlined
def _layer_adjoint(
    p: Lanes,
    a: Lanes,
    b: Lanes,
    t: Lanes,
    steps: tuple[Lanes, ...],
    minors: tuple[Lanes, ...],
    by_minors: tuple[Lanes, ...],
) -> tuple[tuple[Lanes, ...], Lanes, Lanes, Lanes]:
    """From derivatives by the minors atop a layer, those by the minors below, t, a and b."""
    p_excess, p_sinh, s_excess, s_sinh = steps
    motion, mixed, q00, q01, q10 = minors
    by_motion, by_mixed, by_q00, by01, by10 = by_minors
    q11 = p * (mixed + mixed - p * q00) - motion
    by00, by11 = by_q00 + p * (by_mixed + p * by_motion), -by_motion

    m00, m10, m01, m11 = _change(p_excess, p_sinh, a * p_sinh, q00, q10, q01, q11)
    m00, m01, m10, m11 = m00 + q00, m01 + q01, m10 + q10, m11 + q11
    same = by00 * m00 + by01 * m01 + by10 * m10 + by11 * m11
    upper, lower = by00 * m01 + by10 * m11, by01 * m00 + by11 * m10
    s_by_t, by_b = gradient(b, t, s_excess, s_sinh, same, upper, lower)
    s00, s01, s10, s11 = _change(s_excess, b * s_sinh, s_sinh, by00, by01, by10, by11)
    by00, by01, by10, by11 = by00 + s00, by01 + s01, by10 + s10, by11 + s11

    same = by00 * q00 + by01 * q01 + by10 * q10 + by11 * q11
    upper, lower = by00 * q10 + by01 * q11, by10 * q00 + by11 * q01
    p_by_t, by_a = gradient(a, t, p_excess, p_sinh, same, upper, lower)
    p00, p10, p01, p11 = _change(p_excess, a * p_sinh, p_sinh, by00, by10, by01, by11)

    gain = p11 + s11
    by_q00 += p00 + s00 - (p * p) * gain
    below = by_motion - gain, by_mixed + (p + p) * gain, by_q00, by01 + p01, by10 + p10
    return below, p_by_t + s_by_t, by_a, by_b


@part
def sensitivities(
    table: FloatArray,
    top: int,
    floor: Floor,
    omega: Lanes,
    decay: Lanes,
    tape: FloatArray,
    kernels: FloatArray,
) -> None:
    """Add to `kernels` (4, layers) the secular function's derivatives by h, ln α, ln β, ln ρ."""
    layers = len(table)
    square = decay * decay
    p = sqrt(square + table[layers - 1, S_SLOWNESS] ** 2)
    p_decay, s_decay = sqrt(square + floor.p_offset), sqrt(square + floor.s_offset)
    minors = _half_space(p, p_decay, s_decay)
    for j in range(floor.deepest, top - 1, -1):
        if j < floor.deepest:
            t = where(floor.layer > j, omega * table[j, THICKNESS], 0.0)
            a, b = square + table[j, P_OFFSET], square + table[j, S_OFFSET]
            steps = propagator(a, t)[:2] + propagator(b, t)[:2]
            scale = unit_scale(abs(minors[0]) + abs(minors[2]))
            minors = _scaled(minors, scale)
            store(tape, TAPE * j, (*minors, *steps, like(scale, p)))
            minors, _ = _layer(p, a, b, steps, minors)
        motion, mixed, q00, q01, q10 = minors
        store(tape, TAPE * j + 10, (motion, mixed, q00))
        motion, mixed, q00 = _interface(table, j, floor.layer >= j, p, motion, mixed, q00)
        minors = motion, mixed, q00, q01, q10

    # Downward again, carrying the derivatives of the secular function by the five minors.
    zero = like(0.0, p)
    by_motion, by_mixed, by_q00, by01, by10 = zero, zero, like(1.0, p), zero, zero
    if top:
        a, t = square + table[0, P_OFFSET], omega * table[0, THICKNESS]
        excess, sinh, _ = propagator(a, t)
        by_t, by_a = gradient(a, t, excess, sinh, minors[2], minors[4], zero)
        store(kernels, THICKNESS * layers, omega * by_t)
        store(kernels, VP * layers, by_a * (2 / table[0, VP] ** 2))
        by_q00, by10 = excess + 1.0, -sinh
    for j in range(top, floor.deepest + 1):
        live = floor.layer >= j
        jump, ratio = p * table[j, JUMP], table[j, RATIO]
        motion, mixed, q00 = load(tape, TAPE * j + 10, (p, p, p))
        motion *= table[j, INVERSE_RATIO]
        by_above = by_mixed + jump * by_q00
        by_motion_above = by_motion + jump * by_above
        by_jump = by_q00 * (mixed + mixed + jump * motion) + by_above * motion
        by_ratio = by_q00 * q00 * ratio - by_motion_above * motion
        by_jump, by_ratio = where(live, p * by_jump, 0.0), where(live, by_ratio, 0.0)
        by_motion = where(live, by_motion_above * table[j, INVERSE_RATIO], by_motion)
        by_mixed = where(live, by_above + jump * by_q00, by_mixed)
        by_q00 = where(live, by_q00 * ratio, by_q00)

        by_rigidity = by_jump * (-2 * ratio * table[j, VS] ** 2)
        store(kernels, DENSITY * layers + j, by_rigidity + by_ratio)
        if j > 0:
            accumulate(kernels, VS * layers + j - 1, by_jump * (4 * table[j - 1, VS] ** 2))
            accumulate(kernels, DENSITY * layers + j - 1, -by_rigidity - by_ratio)
        by_vs = 2.0 * by_rigidity
        if j < floor.deepest:
            live = floor.layer > j
            t = where(live, omega * table[j, THICKNESS], 0.0)
            a, b = square + table[j, P_OFFSET], square + table[j, S_OFFSET]
            minors = load(tape, TAPE * j, minors)
            steps = load(tape, TAPE * j + 5, (p, p, p, p))
            above = by_motion, by_mixed, by_q00, by01, by10
            below, by_t, by_a, by_b = _layer_adjoint(p, a, b, t, steps, minors, above)
            scale = value_of(load(tape, TAPE * j + 9, p))
            by_motion, by_mixed, by_q00, by01, by10 = _scaled(below, scale)
            store(kernels, THICKNESS * layers + j, where(live, omega * by_t, 0.0))
            store(kernels, VP * layers + j, by_a * (2 / table[j, VP] ** 2))
            by_vs += by_b * (2 * table[j, S_SLOWNESS] ** 2)
        store(kernels, VS * layers + j, by_vs)

    by_a = -(by_motion * s_decay + by10) / p_decay
    by_b = -(by_motion * p_decay + by01) / s_decay
    for j in range(top, floor.deepest + 1):
        here = floor.layer == j
        accumulate(kernels, VP * layers + j, where(here, by_a * (1 / table[j, VP] ** 2), 0.0))
        accumulate(kernels, VS * layers + j, where(here, by_b * table[j, S_SLOWNESS] ** 2, 0.0))
