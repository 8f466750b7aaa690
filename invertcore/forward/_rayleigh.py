"""Rayleigh waves: five minors of the P and S potentials, carried up from the half-space.

Two solutions decay into the half-space. Of their potentials φ and ψ the sweep carries the 2 × 2
minors ``[φ,φ'], [φ,ψ], [φ,ψ'], [φ',ψ], [φ',ψ']``, named w, q00, q01, q10 and q11. Inside a layer
P and S do not interact, and w is constant. Above the top solid lies a fluid, of no thickness on
land, and the secular function is q00 at its surface.

q01 vanishes when some combination of the solutions has no horizontal motion and no normal stress.
It keeps its sign across interfaces and obeys a scalar oscillator equation under the P and under
the S step, so its zeros can be counted as in Sturm's theorem. They number the modes slower than
the trial under that sliding surface; freeing the surface adds one if q00 q01 is negative.
"""

from invertcore.forward._flattening import (
    INVERSE_RATIO,
    JUMP,
    P_OFFSET,
    RATIO,
    S_OFFSET,
    S_SLOWNESS,
)
from invertcore.forward._lanes import (
    Lanes,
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
from invertcore.forward._oscillator import crossed, gradient, propagator
from invertcore.forward._reach import Floor

from invertcore._types import DENSITY, THICKNESS, VP, VS, FloatArray

#: Values that `sensitivities` keeps for each layer.
TAPE = 12


@inlined
def _interface(
    table: FloatArray, j: int, live: Lanes, p: Lanes, w: Lanes, q00: Lanes, q11: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """w, q00 and q11 above the top of layer `j`, and two steps on the way that the adjoint needs.

    The displacements U = pφ + ψ' and W = φ' + pψ are continuous, and so are the stresses
    2μpU - ρφ and 2μpW - ρψ. All minors are divided by the density ratio, which spares q01 and q10.
    """
    jump = p * table[j, JUMP]
    mixed = w + p * q00  # [φ,W]
    motion = (p * (w + mixed) - q11) * table[j, INVERSE_RATIO]  # [U,W]
    mixed_above = mixed + jump * motion
    both = mixed + mixed_above
    q00 = where(live, q00 * table[j, RATIO] + jump * both, q00)
    w = where(live, mixed_above - p * q00, w)
    q11 = where(live, p * (w + mixed_above) - motion, q11)
    return w, q00, q11, motion, both


@inlined
def _step(
    cosh: Lanes, upper: Lanes, lower: Lanes, f: Lanes, f_slope: Lanes, g: Lanes, g_slope: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Apply ``[[cosh, -upper], [-lower, cosh]]`` to two pairs."""
    return (
        cosh * f - upper * f_slope,
        cosh * f_slope - lower * f,
        cosh * g - upper * g_slope,
        cosh * g_slope - lower * g,
    )


@inlined
def sweep(
    table: FloatArray, top: int, floor: Floor, omega: Lanes, decay: Lanes
) -> tuple[Lanes, Lanes]:
    """Size of the secular function, and the number of modes slower than the trial."""
    square = decay * decay
    p = sqrt(square + table[len(table) - 1, S_SLOWNESS] ** 2)
    q01, q10 = -sqrt(square + floor.s_offset), -sqrt(square + floor.p_offset)
    w, q00, q11 = value_of(0.0), value_of(1.0), q01 * q10
    growth, count = value_of(1.0), value_of(0.0)
    for j in range(floor.deepest - 1, top - 1, -1):
        live = floor.layer > j
        t = where(live, omega * table[j, THICKNESS], 0.0)
        a, b = square + table[j, P_OFFSET], square + table[j, S_OFFSET]
        p_cosh, p_sinh, p_turns = propagator(a, t)
        s_cosh, s_sinh, s_turns = propagator(b, t)
        w, q00, q11, _, _ = _interface(table, j + 1, live, p, w, q00, q11)
        below = q01
        q00, q10, q01, q11 = _step(p_cosh, p_sinh, a * p_sinh, q00, q10, q01, q11)
        count += p_turns + s_turns
        count = where(crossed(below, q01, p_sinh), count + 1.0, count)
        below = q01
        q00, q01, q10, q11 = _step(s_cosh, s_sinh, b * s_sinh, q00, q01, q10, q11)
        # Under the S step q01 is a slope, which crosses zero backward if the wave is evanescent.
        count = where(crossed(below, q01, s_sinh), count + where(b < 0.0, 1.0, -1.0), count)
        growth *= larger(p_cosh, 1.0) * larger(s_cosh, 1.0)
        if j & 3 == 3:
            scale = unit_scale(abs(q00) + abs(q01) + abs(q11))
            w, q00, q01, q10, q11 = w * scale, q00 * scale, q01 * scale, q10 * scale, q11 * scale
            growth *= scale
    _, q00, _, _, _ = _interface(table, top, floor.layer >= top, p, w, q00, q11)
    count = where((q00 < 0.0) ^ (q01 < 0.0), count + 1.0, count)
    if top:
        cosh, sinh, turns = propagator(square + table[0, P_OFFSET], omega * table[0, THICKNESS])
        below, q00 = q00, cosh * q00 - sinh * q10
        count = where(crossed(below, q00, sinh), count + 1.0, count) + turns
        growth *= larger(cosh, 1.0)
    return abs(q00) / growth, count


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
    s_decay, p_decay = sqrt(square + floor.s_offset), sqrt(square + floor.p_offset)
    zero = like(0.0, decay)
    w, q00, q01, q10, q11 = zero, like(1.0, decay), -s_decay, -p_decay, s_decay * p_decay
    for j in range(floor.deepest, top - 1, -1):
        slot = TAPE * j
        if j < floor.deepest:
            t = where(floor.layer > j, omega * table[j, THICKNESS], 0.0)
            a, b = square + table[j, P_OFFSET], square + table[j, S_OFFSET]
            p_cosh, p_sinh, _ = propagator(a, t)
            s_cosh, s_sinh, _ = propagator(b, t)
            scale = unit_scale(abs(q00) + abs(q01) + abs(q11))
            w, q00, q01, q10, q11 = w * scale, q00 * scale, q01 * scale, q10 * scale, q11 * scale
            for offset, kept in enumerate((q00, q01, q10, q11, p_cosh, p_sinh, s_cosh, s_sinh)):
                store(tape, slot + offset, kept)
            store(tape, slot + 8, like(scale, decay))
            q00, q10, q01, q11 = _step(p_cosh, p_sinh, a * p_sinh, q00, q10, q01, q11)
            q00, q01, q10, q11 = _step(s_cosh, s_sinh, b * s_sinh, q00, q01, q10, q11)
        store(tape, slot + 9, q00)
        w, q00, q11, motion, both = _interface(table, j, floor.layer >= j, p, w, q00, q11)
        store(tape, slot + 10, motion)
        store(tape, slot + 11, both)

    # Downward again, carrying the derivatives of the secular function by the five minors.
    by_w, by_00, by_01, by_10, by_11 = zero, like(1.0, decay), zero, zero, zero
    if top:
        a, t = square + table[0, P_OFFSET], omega * table[0, THICKNESS]
        cosh, sinh, _ = propagator(a, t)
        by_t, by_a = gradient(a, t, cosh, sinh, q00, q10, zero)
        store(kernels, THICKNESS * layers, omega * by_t)
        store(kernels, VP * layers, by_a * (2 / table[0, VP] ** 2))
        by_00, by_10 = cosh, -sinh
    for j in range(top, floor.deepest + 1):
        slot = TAPE * j
        live = floor.layer >= j
        jump, ratio = p * table[j, JUMP], table[j, RATIO]
        motion = load(tape, slot + 10, decay)
        by_w_above = by_w + p * by_11
        by_00_above = by_00 - p * by_w_above
        by_mixed = by_w_above + p * by_11 + jump * by_00_above
        by_motion = jump * by_mixed - by_11
        by_jump = by_00_above * load(tape, slot + 11, decay) + by_mixed * motion
        by_ratio = by_00_above * load(tape, slot + 9, decay) * ratio - by_motion * motion
        by_jump, by_ratio = where(live, by_jump, 0.0), where(live, by_ratio, 0.0)
        by_motion *= table[j, INVERSE_RATIO]
        by_mixed += jump * by_00_above + p * by_motion
        by_w = where(live, by_mixed + p * by_motion, by_w)
        by_00 = where(live, by_00_above * ratio + p * by_mixed, by_00)
        by_11 = where(live, -by_motion, by_11)

        by_rigidity = p * by_jump * (-2 * ratio * table[j, VS] ** 2)
        store(kernels, DENSITY * layers + j, by_rigidity + by_ratio)
        if j > 0:
            accumulate(kernels, VS * layers + j - 1, p * by_jump * (4 * table[j - 1, VS] ** 2))
            accumulate(kernels, DENSITY * layers + j - 1, -by_rigidity - by_ratio)
        by_vs = 2.0 * by_rigidity
        if j < floor.deepest:
            live = floor.layer > j
            t = where(live, omega * table[j, THICKNESS], 0.0)
            a, b = square + table[j, P_OFFSET], square + table[j, S_OFFSET]
            q00, q01 = load(tape, slot, decay), load(tape, slot + 1, decay)
            q10, q11 = load(tape, slot + 2, decay), load(tape, slot + 3, decay)
            p_cosh, p_sinh = load(tape, slot + 4, decay), load(tape, slot + 5, decay)
            s_cosh, s_sinh = load(tape, slot + 6, decay), load(tape, slot + 7, decay)

            m00, m10, m01, m11 = _step(p_cosh, p_sinh, a * p_sinh, q00, q10, q01, q11)
            same = by_00 * m00 + by_01 * m01 + by_10 * m10 + by_11 * m11
            upper, lower = by_00 * m01 + by_10 * m11, by_01 * m00 + by_11 * m10
            s_by_t, by_b = gradient(b, t, s_cosh, s_sinh, same, upper, lower)
            by_00, by_01, by_10, by_11 = _step(
                s_cosh, b * s_sinh, s_sinh, by_00, by_01, by_10, by_11
            )
            same = by_00 * q00 + by_01 * q01 + by_10 * q10 + by_11 * q11
            upper, lower = by_00 * q10 + by_01 * q11, by_10 * q00 + by_11 * q01
            p_by_t, by_a = gradient(a, t, p_cosh, p_sinh, same, upper, lower)
            by_00, by_10, by_01, by_11 = _step(
                p_cosh, a * p_sinh, p_sinh, by_00, by_10, by_01, by_11
            )
            scale = value_of(load(tape, slot + 8, decay))
            by_w, by_00, by_01 = by_w * scale, by_00 * scale, by_01 * scale
            by_10, by_11 = by_10 * scale, by_11 * scale
            store(kernels, THICKNESS * layers + j, where(live, omega * (p_by_t + s_by_t), 0.0))
            store(kernels, VP * layers + j, by_a * (2 / table[j, VP] ** 2))
            by_vs += by_b * (2 * table[j, S_SLOWNESS] ** 2)
        store(kernels, VS * layers + j, by_vs)

    by_a, by_b = (by_11 * s_decay - by_10) / p_decay, (by_11 * p_decay - by_01) / s_decay
    for j in range(top, floor.deepest + 1):
        here = floor.layer == j
        accumulate(kernels, VP * layers + j, where(here, by_a * (1 / table[j, VP] ** 2), 0.0))
        accumulate(kernels, VS * layers + j, where(here, by_b * table[j, S_SLOWNESS] ** 2, 0.0))
