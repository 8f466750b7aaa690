"""The horizontal over the vertical motion of a Rayleigh mode, at the top of the solid.

Any two solutions that decay into the half-space have a reciprocity integral of zero. At the surface
the mode has no stress, so ``U τ + W σ = 0`` for the stresses σ and τ of any other such solution.
That one is carried up as a single vector, starting as the P wave of the floor. Unlike the minors of
`_rayleigh`, whose symbols these are, it stays exact for a mode that is trapped under a stiff lid.
"""

from invertcore._base._types import DENSITY, THICKNESS, VP, VS, FloatArray
from invertcore.forward.simd._lanes import (
    accumulate,
    any_lane,
    inlined,
    larger,
    load,
    part,
    sqrt,
    store,
    unit_scale,
    value_of,
    where,
)
from invertcore.forward.simd._vector import Lanes
from invertcore.forward.surface._flattening import JUMP, P_OFFSET, RATIO, S_OFFSET, S_SLOWNESS
from invertcore.forward.surface._oscillator import OPAQUE, gradient, propagator
from invertcore.forward.surface._reach import Floor

#: Values that `surface_motion` keeps for each layer.
TAPE = 14


@inlined
def _step(excess: Lanes, upper: Lanes, lower: Lanes, f: Lanes, g: Lanes) -> tuple[Lanes, Lanes]:
    return f + (excess * f - upper * g), g + (excess * g - lower * f)


@part
def _lag_of_s(a: Lanes, b: Lanes, t: Lanes) -> Lanes:
    """`propagator` cuts the growth of opaque waves short. This factor on S restores their ratio."""
    lost = sqrt(larger(a * t * t, OPAQUE)) - sqrt(larger(b * t * t, OPAQUE))
    excess, sinh, _ = propagator(value_of(1.0), lost)
    return 1.0 / (excess + 1.0 + sinh)


@inlined
def _water(table: FloatArray, top: int, omega: Lanes, square: Lanes) -> tuple[Lanes, ...]:
    """a, t, C - 1 and B of the water; on land its thickness is 0."""
    a, t = square + table[0, P_OFFSET], omega * (table[0, THICKNESS] if top else 0.0)
    excess, sinh, _ = propagator(a, t)
    return a, t, excess, sinh


@part
def surface_motion(
    table: FloatArray, top: int, floor: Floor, omega: Lanes, decay: Lanes, tape: FloatArray
) -> tuple[Lanes, ...]:
    """H and V up to a common factor, with H/V positive if retrograde; and the last W, φ and ψ."""
    square = decay * decay
    p = sqrt(square + table[len(table) - 1, S_SLOWNESS] ** 2)
    u, w, phi, psi = p, -sqrt(square + floor.p_offset), value_of(1.0), value_of(0.0)
    for j in range(floor.deepest, top - 1, -1):
        if j < floor.deepest:
            t = where(floor.layer > j, omega * table[j, THICKNESS], 0.0)
            a, b = square + table[j, P_OFFSET], square + table[j, S_OFFSET]
            p_excess, p_sinh, _ = propagator(a, t)
            s_excess, s_sinh, _ = propagator(b, t)
            lag = _lag_of_s(a, b, t) if any_lane(a * t * t > OPAQUE) else value_of(1.0)
            scale = unit_scale(abs(phi) + abs(psi) + abs(u) + abs(w))
            phi_slope, psi_slope = (w - p * psi) * scale, (u - p * phi) * scale
            phi, psi = phi * scale, psi * scale
            steps = p_excess, p_sinh, s_excess, s_sinh
            store(tape, TAPE * j, (phi, phi_slope, psi, psi_slope, *steps, lag, scale))
            phi, phi_slope = _step(p_excess, p_sinh, a * p_sinh, phi, phi_slope)
            psi, psi_slope = _step(s_excess, s_sinh, b * s_sinh, psi * lag, psi_slope * lag)
            u, w = p * phi + psi_slope, phi_slope + p * psi
        store(tape, TAPE * j + 10, (u, w, phi, psi))
        live, jump = floor.layer >= j, p * table[j, JUMP]
        phi = where(live, jump * u + phi * table[j, RATIO], phi)
        psi = where(live, jump * w + psi * table[j, RATIO], psi)
    _, _, excess, sinh = _water(table, top, omega, square)
    return sinh * w - (excess + 1.0) * phi, (excess + 1.0) * psi, w, phi, psi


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
    """Add to `kernels` the derivatives of atan(H/V) by h, ln α, ln β and ln ρ, at fixed p."""
    layers, square, zero = len(table), decay * decay, value_of(0.0)
    p = sqrt(square + table[layers - 1, S_SLOWNESS] ** 2)
    horizontal, vertical, w, phi, psi = surface_motion(table, top, floor, omega, decay, tape)
    size = horizontal * horizontal + vertical * vertical
    by_h, by_v = vertical / size, -horizontal / size
    a, t, excess, sinh = _water(table, top, omega, square)
    by_u, by_w, by_phi, by_psi = zero, sinh * by_h, -(excess + 1.0) * by_h, (excess + 1.0) * by_v
    if top:
        by_t, by_a = gradient(a, t, excess, sinh, by_v * psi - by_h * phi, -by_h * w, zero)
        store(kernels, THICKNESS * layers, omega * by_t)
        store(kernels, VP * layers, by_a * (2 / table[0, VP] ** 2))
    for j in range(top, floor.deepest + 1):
        live = floor.layer >= j
        jump, ratio = where(live, p * table[j, JUMP], 0.0), where(live, table[j, RATIO], 1.0)
        u, w, phi, psi = load(tape, TAPE * j + 10, (p, p, p, p))
        by_jump = where(live, p * (by_phi * u + by_psi * w), 0.0)
        by_u, by_w = by_u + jump * by_phi, by_w + jump * by_psi
        by_phi, by_psi = by_phi * ratio, by_psi * ratio
        by_rigidity = by_jump * (-2 * table[j, RATIO] * table[j, VS] ** 2)
        by_density = by_rigidity + where(live, by_phi * phi + by_psi * psi, 0.0)
        store(kernels, DENSITY * layers + j, by_density)
        store(kernels, VS * layers + j, 2.0 * by_rigidity)
        if j > 0:
            accumulate(kernels, VS * layers + j - 1, by_jump * (4 * table[j - 1, VS] ** 2))
            accumulate(kernels, DENSITY * layers + j - 1, -by_density)
        by_floor = -by_w / sqrt(square + floor.p_offset) * (1 / table[j, VP] ** 2)
        store(kernels, VP * layers + j, where(floor.layer == j, by_floor, 0.0))
        if j == floor.deepest:
            break

        live = floor.layer > j
        t = where(live, omega * table[j, THICKNESS], 0.0)
        a, b = square + table[j, P_OFFSET], square + table[j, S_OFFSET]
        phi, phi_slope, psi, psi_slope = load(tape, TAPE * j, (p, p, p, p))
        p_excess, p_sinh, s_excess, s_sinh, lag, scale = load(
            tape, TAPE * j + 4, (p, p, p, p, p, p)
        )
        by_phi, by_psi, by_u = by_phi + p * by_u, (by_psi + p * by_w) * lag, by_u * lag
        same = by_phi * phi + by_w * phi_slope
        p_by_t, by_a = gradient(a, t, p_excess, p_sinh, same, by_phi * phi_slope, by_w * phi)
        same = by_psi * psi + by_u * psi_slope
        s_by_t, by_b = gradient(b, t, s_excess, s_sinh, same, by_psi * psi_slope, by_u * psi)
        store(kernels, THICKNESS * layers + j, where(live, omega * (p_by_t + s_by_t), 0.0))
        accumulate(kernels, VP * layers + j, by_a * (2 / table[j, VP] ** 2))
        accumulate(kernels, VS * layers + j, by_b * (2 * table[j, S_SLOWNESS] ** 2))
        by_phi, by_w = _step(p_excess, a * p_sinh, p_sinh, by_phi * scale, by_w * scale)
        by_psi, by_u = _step(s_excess, b * s_sinh, s_sinh, by_psi * scale, by_u * scale)
        by_phi, by_psi = by_phi - p * by_u, by_psi - p * by_w
