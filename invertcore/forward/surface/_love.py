"""Love waves: the displacement v and its slope v', carried up from the half-space.

The secular function is the slope at the surface. Modes are counted by Sturm's theorem: as many
are slower than the trial as v has zeros, and one more if v v' is positive at the surface.
"""

from invertcore._base._types import DENSITY, THICKNESS, VS, FloatArray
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
from invertcore.forward.surface._flattening import RATIO, S_OFFSET, S_SLOWNESS, SLOWEST_BELOW
from invertcore.forward.surface._oscillator import crossed, gradient, propagator
from invertcore.forward.surface._reach import Floor

#: Values that `sensitivities` keeps for each layer.
TAPE = 5


@inlined
def sweep(
    table: FloatArray, top: int, floor: Floor, omega: Lanes, decay: Lanes, guide: Lanes
) -> tuple[Lanes, Lanes]:
    """Size of the secular function, and the number of modes slower than the trial.

    The size is divided by the growth of the solution, which leaves it smooth enough to
    interpolate. The displacement measures growth up to the first layer slower than the slowness
    `guide`. Above that it would dip at a buried mode and turn the root into a step.
    """
    square = decay * decay
    motion, slope = value_of(1.0), -sqrt(square + floor.s_offset)
    growth, count = value_of(1.0), value_of(0.0)
    for j in range(floor.deepest - 1, top - 1, -1):
        live = floor.layer > j
        b = square + table[j, S_OFFSET]
        excess, sinh, half_turns = propagator(b, where(live, omega * table[j, THICKNESS], 0.0))
        slope = where(live, slope * table[j + 1, RATIO], slope)
        below, cosh = motion, excess + 1.0
        motion, slope = cosh * motion - sinh * slope, cosh * slope - b * sinh * motion
        count += half_turns
        count = where(crossed(below, motion, sinh), count + 1.0, count)
        growth *= larger(cosh, 1.0)
        growth = where(guide > table[j, SLOWEST_BELOW], larger(growth, abs(motion)), growth)
        if j & 7 == 7:
            scale = unit_scale(abs(motion) + abs(slope))
            motion, slope, growth = motion * scale, slope * scale, growth * scale
    count = where((motion < 0.0) ^ (slope < 0.0), count, count + 1.0)
    return abs(slope) / growth, count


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
    """Add to `kernels` (4, layers) the secular function's derivatives by h, ln β and ln ρ."""
    layers = len(table)
    square = decay * decay
    floor_decay = sqrt(square + floor.s_offset)
    motion, slope = like(1.0, decay), -floor_decay
    for j in range(floor.deepest - 1, top - 1, -1):
        live = floor.layer > j
        b = square + table[j, S_OFFSET]
        excess, sinh, _ = propagator(b, where(live, omega * table[j, THICKNESS], 0.0))
        slope = where(live, slope * table[j + 1, RATIO], slope)
        scale = unit_scale(abs(motion) + abs(slope))
        motion, slope = motion * scale, slope * scale
        store(tape, TAPE * j, (motion, slope, excess, sinh, like(scale, decay)))
        cosh = excess + 1.0
        motion, slope = cosh * motion - sinh * slope, cosh * slope - b * sinh * motion

    # Downward again, carrying the derivatives of the secular function by v and v'.
    by_motion, by_slope = like(0.0, decay), like(1.0, decay)
    flux_above = like(0.0, decay)
    for j in range(top, floor.deepest):
        live = floor.layer > j
        b = square + table[j, S_OFFSET]
        motion, slope, excess, sinh = load(tape, TAPE * j, (b, b, b, b))
        t = where(live, omega * table[j, THICKNESS], 0.0)
        same = by_motion * motion + by_slope * slope
        by_t, by_b = gradient(b, t, excess, sinh, same, by_motion * slope, by_slope * motion)
        cosh = excess + 1.0
        by_motion, by_slope = (
            cosh * by_motion - b * sinh * by_slope,
            cosh * by_slope - sinh * by_motion,
        )
        flux = where(live, by_slope * slope, 0.0)
        by_rigidity, flux_above = flux_above - flux, flux
        scale = value_of(load(tape, TAPE * j + 4, decay))
        by_motion *= scale
        by_slope *= where(live, scale * table[j + 1, RATIO], scale)
        store(kernels, THICKNESS * layers + j, where(live, omega * by_t, 0.0))
        store(kernels, VS * layers + j, 2.0 * (by_b * table[j, S_SLOWNESS] ** 2 + by_rigidity))
        store(kernels, DENSITY * layers + j, by_rigidity)
    store(kernels, VS * layers + floor.deepest, 2.0 * flux_above)
    store(kernels, DENSITY * layers + floor.deepest, flux_above)

    by_b = -by_slope / floor_decay
    for j in range(top, floor.deepest + 1):
        by_vs = where(floor.layer == j, by_b * table[j, S_SLOWNESS] ** 2, 0.0)
        accumulate(kernels, VS * layers + j, by_vs)
