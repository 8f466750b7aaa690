"""The radial over vertical motion of a layer stack, and its derivatives, at complex frequencies.

Fields vary as ``exp(s (t - p x))``, with ``s = σ + iω`` and z downward. In a layer they are four
potentials: the sum of the down- and upgoing P wave, their difference, and the same two for S. With
``m = 2 ρ Vs² p``, ``γ = ρ - m p`` and the vertical slownesses η, displacement and traction / s are

    ux =  p P₊ + ηs S₋        uz =    ηp P₋ - p S₊
    tz = -γ P₊ + m ηs S₋      tx = -m ηp P₋ - γ S₊

No S wave comes up from the half-space. That condition is a row vector over the potentials, which
the layer matrices of Haskell (1962) carry up to the free surface, where it reads
``vertical · ux + radial · uz = 0``. Those two spectra are the motion, up to a common factor.

Every layer matrix is divided by its largest exponential, so that nothing overflows and `vertical`
is a constant plus echoes delayed by up to the two-way S time of the stack.
"""

import math
from typing import NamedTuple

import numpy as np

from invertcore._base._types import DENSITY, THICKNESS, VP, VS, FloatArray
from invertcore.forward._complex_lanes import (
    callee,
    exp,
    imaginary_part,
    item,
    load,
    new_planes,
    repeat,
    store,
    total,
)
from invertcore.forward._vector import WIDTH, Lanes

Potentials = tuple[Lanes, Lanes, Lanes, Lanes]

# Columns of Stack.table. The first eight hold the interface above the layer: two 2 x 2 matrices,
# for (P₊, S₋) and (P₋, S₊). SCALE is η; it is 1 in a GRAZED layer, where ηp is near 0 or imaginary.
_HEIGHT, _SQUARE_P, _SQUARE_S, _SCALE_P, _SCALE_S, _GRAZED, _COLUMNS = range(8, 15)


class Stack(NamedTuple):
    """Work space for one model at a time; all but `table` are planes."""

    table: FloatArray  #: what does not depend on frequency, a row a layer
    delays: FloatArray  #: h (ηs ∓ ηp) of each layer, then their phase steps from block to block
    phases: FloatArray  #: exp(-s · delay) at the present block of frequencies, two rows a layer


@callee(allocates=True)
def new_stack(layers: int) -> Stack:
    """Work space for models of so many layers."""
    return Stack(np.zeros((layers, _COLUMNS)), new_planes(4, layers), new_planes(2 * layers, WIDTH))


@callee(allocates=True)
def resized(stack: Stack, layers: int) -> Stack:
    """`stack`, or a new one if it is not for so many layers."""
    return stack if len(stack.table) == layers else new_stack(layers)


@callee()
def prepare(stack: Stack, model: FloatArray, p: float) -> float:
    """Fill `stack` from `model` (4, layers); return the delay of its latest echo, in s."""
    table, delays = stack.table, stack.delays
    # Displacement and traction from the potentials of the layer above; the surface has none.
    a, b, c, d = 1.0, 0.0, 0.0, 1.0
    e, f, g, h = 1.0, 0.0, 0.0, 1.0
    duration = travel = 0.0
    for layer in range(len(table)):
        vp, vs, density = model[VP, layer], model[VS, layer], model[DENSITY, layer]
        height = model[THICKNESS, layer] if layer < len(table) - 1 else 0.0
        square_p, square_s = _squared_slowness(vp, p), _squared_slowness(vs, p)
        eta_p, eta_s = math.sqrt(abs(square_p)), math.sqrt(abs(square_s))
        grazed = square_p < 1e-3 * p * p
        scale_p = 1.0 if grazed else eta_p
        scale_s = 1.0 if grazed and layer < len(table) - 1 else eta_s
        for row in (VP, VS, DENSITY):
            if layer and model[row, layer] != model[row, layer - 1]:
                duration = travel  # only a contrast sends an echo back
        travel += 2 * height * max(eta_s, eta_p)
        delays[0, 0, layer] = height * (eta_s - eta_p)
        delays[1, 0, layer] = height * (eta_s + eta_p)

        m = 2 * density * vs * vs * p
        gamma = density - m * p
        half = 0.5 / density  # `_cross` doubles its result
        half_p, half_s = half / scale_p, half / scale_s
        table[layer, 0], table[layer, 1] = (m * a - c) * half, (m * b - d) * half
        table[layer, 2] = (gamma * a + p * c) * half_s
        table[layer, 3] = (gamma * b + p * d) * half_s
        table[layer, 4] = (gamma * e - p * g) * half_p
        table[layer, 5] = (gamma * f - p * h) * half_p
        table[layer, 6], table[layer, 7] = -(m * e + g) * half, -(m * f + h) * half
        a, b, c, d = p, scale_s, -gamma, m * scale_s
        e, f, g, h = scale_p, -p, -m * scale_p, -gamma

        table[layer, _HEIGHT], table[layer, _GRAZED] = height, grazed
        table[layer, _SQUARE_P], table[layer, _SQUARE_S] = square_p, square_s
        table[layer, _SCALE_P], table[layer, _SCALE_S] = scale_p, scale_s
    return duration


@callee()
def first_arrival(stack: Stack) -> float:
    """The constant term of the vertical spectrum; 0 if a grazed layer leaves none."""
    table = stack.table
    product = table[0, 2]
    for layer in range(1, len(table)):
        product *= 0.0 if table[layer - 1, _GRAZED] else table[layer, 3] + table[layer, 7]
    return product


@callee()
def surely_minimum_phase(stack: Stack) -> bool:
    """A quick test that the vertical spectrum has no zero with σ ≥ 0; False means unknown.

    `sweep` carries four waves. Over the one that it does not delay, the others only fade within a
    layer there, so bounds on these three ratios can be carried across each interface.
    """
    table = stack.table
    s_down = p_up = p_down = 0.0
    for layer in range(len(table) - 1, 0, -1):
        row = table[layer]
        through, back = abs(row[7] + row[3]), abs(row[7] - row[3])
        to_s, to_s_back = abs(row[5] + row[1]), abs(row[5] - row[1])
        to_p, to_p_back = abs(row[2] + row[6]), abs(row[2] - row[6])
        p_through, p_back = abs(row[0] + row[4]), abs(row[0] - row[4])
        alone = through - back * s_down
        least = alone - to_s * p_up - to_s_back * p_down
        if table[layer - 1, _GRAZED] or not (least > 0 and s_down < 1 and back < through):
            return False
        # Without P, the ratio of the S waves maps a disc into a disc, and stays below 1.
        reflected = alone * (back + through * s_down) / (through + back * s_down)
        s_down, p_up, p_down = (
            (reflected + to_s_back * p_up + to_s * p_down) / least,
            (p_through * p_up + p_back * p_down + to_p + to_p_back * s_down) / least,
            (p_back * p_up + p_through * p_down + to_p_back + to_p * s_down) / least,
        )
    return abs(table[0, 2]) * (0.999 - s_down) > abs(table[0, 0]) * (p_up + p_down)


@callee(inline=True)
def _squared_slowness(velocity: float, p: float) -> float:
    """η², kept a hair from zero because the derivatives divide by it."""
    square = 1 / (velocity * velocity) - p * p
    return 1e-8 * p * p if abs(square) < 1e-8 * p * p else square


@callee()
def begin(stack: Stack, s: Lanes, stride: complex) -> None:
    """Set the phases for the frequencies `s`, and for blocks that follow `stride` apart."""
    delays, phases = stack.delays, stack.phases
    for wave in range(2):
        for layer in range(len(stack.table) - 1):
            store(phases, 2 * layer + wave, 0, exp(s * -delays[wave, 0, layer]))
        if stride:
            for layer in range(0, len(stack.table) - 1, WIDTH):
                store(delays, 2 + wave, layer, exp(load(delays, wave, layer) * -stride))


@callee(inline=True)
def _advance(delays: FloatArray, phases: FloatArray, layer: int) -> None:
    for wave in range(2):
        row = 2 * layer + wave
        store(phases, row, 0, load(phases, row, 0) * item(delays, 2 + wave, layer))


@callee()
def _grazing_terms(
    s: Lanes, height: float, square: float, square_p: float, square_s: float
) -> Lanes:
    """cosh(s η h) and sinh(s η h) / η for η² = `square`, over the layer's largest exponential.

    Both are power series in η², so grazing and evanescent waves need no care. The series is summed
    for a thin slice, which is then doubled.
    """
    omega = imaginary_part(s)
    sigma = s - omega * 1j
    size = math.sqrt(total(sigma * sigma + omega * omega).real)  # no lane is larger
    reach = 3 * size * height * math.sqrt(max(abs(square_p), abs(square_s)))
    doublings = 0
    while reach > 1 and doublings < 60:
        reach, height, doublings = reach / 2, height / 2, doublings + 1
    z = s * height
    cosh = sinh = repeat(1.0)
    for n in range(12, 0, -2):
        cosh = cosh * z * z * (square / (n * (n - 1))) + 1.0
        sinh = sinh * z * z * (square / (n * (n + 1))) + 1.0
    delay, decay = math.sqrt(max(square_s, 0.0)), math.sqrt(max(-square_p, 0.0))
    scale = exp(z * -delay - imaginary_part(z) * decay)
    cosh, sinh = cosh * scale, sinh * z * scale
    for _ in range(doublings):
        cosh, sinh = cosh * cosh + sinh * sinh * square, cosh * sinh * 2.0
    return cosh * 2.0, sinh * 2.0


@callee(inline=True)
def _cross(
    table: FloatArray, phases: FloatArray, layer: int, s: Lanes, row: Potentials
) -> Potentials:
    """Twice the row vector at the top of a layer, from that at its bottom."""
    p_sum, p_difference, s_sum, s_difference = row
    if table[layer, _GRAZED]:
        height = table[layer, _HEIGHT]
        square_p, square_s = table[layer, _SQUARE_P], table[layer, _SQUARE_S]
        cosh_p, sinh_p = _grazing_terms(s, height, square_p, square_p, square_s)
        cosh_s, sinh_s = _grazing_terms(s, height, square_s, square_p, square_s)
        return (
            cosh_p * p_sum - sinh_p * p_difference * square_p,
            cosh_p * p_difference - sinh_p * p_sum,
            cosh_s * s_sum - sinh_s * s_difference * square_s,
            cosh_s * s_difference - sinh_s * s_sum,
        )
    early, late = load(phases, 2 * layer, 0), load(phases, 2 * layer + 1, 0)
    p_up, p_down = (p_sum - p_difference) * early, (p_sum + p_difference) * late
    s_up, s_down = s_sum - s_difference, (s_sum + s_difference) * (early * late)
    return p_down + p_up, p_down - p_up, s_down + s_up, s_down - s_up


@callee(inline=True)
def _interface_up(table: FloatArray, layer: int, row: Potentials) -> Potentials:
    """A row vector times the matrix of the interface above `layer`."""
    return (
        row[0] * table[layer, 0] + row[3] * table[layer, 2],
        row[1] * table[layer, 4] + row[2] * table[layer, 6],
        row[1] * table[layer, 5] + row[2] * table[layer, 7],
        row[0] * table[layer, 1] + row[3] * table[layer, 3],
    )


@callee(inline=True)
def _interface_down(table: FloatArray, layer: int, field: Potentials) -> Potentials:
    """The same matrix times a column vector."""
    return (
        field[0] * table[layer, 0] + field[3] * table[layer, 1],
        field[1] * table[layer, 4] + field[2] * table[layer, 5],
        field[1] * table[layer, 6] + field[2] * table[layer, 7],
        field[0] * table[layer, 2] + field[3] * table[layer, 3],
    )


@callee(inline=True)
def _no_upgoing_s() -> Potentials:
    return repeat(0.0), repeat(0.0), repeat(1.0), repeat(-1.0)


@callee()
def sweep(stack: Stack, s: Lanes, stride: complex, count: int, motion: FloatArray) -> None:
    """Write the vertical and the radial spectrum to the two rows of the planes `motion`.

    The first block of frequencies is `s`; each further one lies `stride` beyond it, until
    `count` columns are filled.
    """
    table, delays, phases = stack
    begin(stack, s, stride)
    for column in range(0, count, WIDTH):
        row = _interface_up(table, len(table) - 1, _no_upgoing_s())
        for layer in range(len(table) - 2, -1, -1):
            row = _interface_up(table, layer, _cross(table, phases, layer, s, row))
            _advance(delays, phases, layer)
        store(motion, 0, column, row[0])
        store(motion, 1, column, row[1])
        s = s + stride


@callee(inline=True)
def _boundary_terms(
    row: Potentials, field: Potentials, p: float, scale_p: float, scale_s: float
) -> Potentials:
    """What a face of a layer adds to the derivatives by γ and m (times ρ), ηp² and ηs²."""
    normal = row[3] * (p / scale_s) - row[0]
    shear = row[1] * (p / scale_p) + row[2]
    return (
        shear * field[2] - normal * field[0],
        normal * field[3] * scale_s + shear * field[1] * scale_p,
        row[0] * field[0],
        row[2] * field[2],
    )


@callee()
def add_derivatives(
    stack: Stack,
    model: FloatArray,
    p: float,
    s: Lanes,
    weight: Lanes,
    rows: FloatArray,
    sums: FloatArray,
    column: int,
) -> None:
    """Add `weight` times the derivatives of radial / vertical to the planes `sums` (4 · layers).

    Works on the block `s` for which the phases stand, and moves them on; `rows` is work space of
    the size of `sums`. A change of one layer's matrix acts between the row vector that has come up
    from below and the true wave field, which is carried down from the surface.
    """
    table, delays, phases = stack
    layers = len(table)
    row = _interface_up(table, layers - 1, _no_upgoing_s())
    for layer in range(layers - 2, -1, -1):
        store(rows, 4 * layer, 0, row[0])
        store(rows, 4 * layer + 1, 0, row[1])
        store(rows, 4 * layer + 2, 0, row[2])
        store(rows, 4 * layer + 3, 0, row[3])
        row = _interface_up(table, layer, _cross(table, phases, layer, s, row))

    zero = repeat(0.0)
    vertical = weight / row[0]
    field = (zero - vertical * row[1] / row[0], vertical, zero, zero)
    for layer in range(layers):
        square_p, square_s = table[layer, _SQUARE_P], table[layer, _SQUARE_S]
        scale_p, scale_s = table[layer, _SCALE_P], table[layer, _SCALE_S]
        above = _interface_down(table, layer, field)
        if layer < layers - 1:
            at = 4 * layer
            row = (
                load(rows, at, 0),
                load(rows, at + 1, 0),
                load(rows, at + 2, 0),
                load(rows, at + 3, 0),
            )
            # The transposed layer matrix is the same one with sums and differences exchanged.
            below = _cross(table, phases, layer, s, (above[1], above[0], above[3], above[2]))
            field = below[1], below[0], below[3], below[2]
            bottom = _boundary_terms(row, field, p, scale_p, scale_s)
            by_p = (row[0] * field[1] * scale_p + row[1] * field[0] * (square_p / scale_p)) * s
            by_s = (row[2] * field[3] * scale_s + row[3] * field[2] * (square_s / scale_s)) * s
            row = _cross(table, phases, layer, s, row)
            _advance(delays, phases, layer)
        else:
            row, bottom, by_p, by_s = _no_upgoing_s(), (zero, zero, zero, zero), zero, zero
        top = _boundary_terms(row, above, p, scale_p, scale_s)

        height = table[layer, _HEIGHT]
        vp, vs, density = model[VP, layer], model[VS, layer], model[DENSITY, layer]
        by_gamma = bottom[0] - top[0]
        by_m = bottom[1] - top[1] - by_gamma * p  # at fixed density
        by_vp = (by_p * height + bottom[2] - top[2]) * (1 / (square_p * vp * vp * vp))
        by_vs = (by_s * height + bottom[3] - top[3]) * (1 / (square_s * vs * vs * vs))
        _add(sums, THICKNESS * layers + layer, column, zero - by_p - by_s)
        _add(sums, VP * layers + layer, column, by_vp)
        _add(sums, VS * layers + layer, column, by_vs + by_m * (4 * vs * p))
        by_density = (by_gamma + by_m * (2 * vs * vs * p)) * (1 / density)
        _add(sums, DENSITY * layers + layer, column, by_density)


@callee(inline=True)
def _add(planes: FloatArray, row: int, column: int, value: Lanes) -> None:
    store(planes, row, column, load(planes, row, column) + value)
