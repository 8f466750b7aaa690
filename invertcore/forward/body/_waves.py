"""The ratio of two components of motion on a layer stack, and its derivatives, at complex s.

Fields vary as ``exp(s (t - p x))``, with ``s = σ + iω`` and z downward. In a layer they are four
potentials: the sum of the down- and upgoing P wave, their difference, and the same two for S. With
``m = 2 ρ Vs² p``, ``γ = ρ - m p`` and the vertical slownesses η, displacement and traction / s are

    ux =  p P₊ + ηs S₋        uz =    ηp P₋ - p S₊
    tz = -γ P₊ + m ηs S₋      tx = -m ηp P₋ - γ S₊

No wave comes up from the half-space but the incident one. That condition is a row vector over the
potentials, which the layer matrices of Haskell (1962) carry up to the station; `_free_surface`
reads the motion off it. Layers that attenuate go through `_lossy` instead.

Every layer matrix is divided by its largest exponential, so that nothing overflows. For incident P
the denominator is then a constant plus echoes, delayed by up to the two-way S time of the stack.

Layers in which P is grazing use a power series that has no singular case. For derivatives, the wave
field is carried back down and meets the row vector in each layer, so one pass gives them all.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from invertcore._base._types import DENSITY, THICKNESS, VP, VS, FloatArray
from invertcore.forward.body import _lossy
from invertcore.forward.body._free_surface import (
    S_WAVE,
    TOP,
    WEIGHTS,
    Potentials,
    begin_field,
    boundary_terms,
    components,
    prepare_surface,
)
from invertcore.forward.simd._complex_lanes import (
    add_to,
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
from invertcore.forward.simd._vector import WIDTH, Lanes

# Columns of Stack.table. The first eight hold the interface above the layer: two 2 x 2 matrices,
# for (P₊, S₋) and (P₋, S₊). SCALE is η; it is 1 in a GRAZED layer, where ηp is near 0 or imaginary.
_HEIGHT, _SQUARE_P, _SQUARE_S, _SCALE_P, _SCALE_S, _GRAZED, _COLUMNS = range(8, 15)


class Stack(NamedTuple):
    """Work space for one model at a time."""

    table: FloatArray  #: what does not depend on frequency, a row a layer
    delays: FloatArray  #: planes: h (ηs ∓ ηp) of each layer, then their steps from block to block
    phases: FloatArray  #: planes: exp(-s · delay) at the present frequencies, two rows a layer
    surface: FloatArray  #: see `_free_surface`
    #: The table of `_lossy`. If it is None, numba leaves that code out of the kernel.
    lossy: Any


@callee(allocates=True)
def _new_lossy(layers: int, lossy: Any) -> Any:
    if lossy is None:
        return None
    return np.zeros((layers, _lossy.COLUMNS))


@callee(allocates=True)
def new_stack(layers: int, surface: FloatArray, lossy: Any) -> Stack:
    """Work space for models of so many layers; they are elastic if `lossy` is None."""
    own = np.empty(len(surface))
    for entry in range(len(own)):
        own[entry] = surface[entry]
    delays, phases = new_planes(4, layers), new_planes(2 * layers, WIDTH)
    return Stack(np.zeros((layers, _COLUMNS)), delays, phases, own, _new_lossy(layers, lossy))


@callee(allocates=True)
def resized(stack: Stack, layers: int) -> Stack:
    """`stack`, or a new one if it is not for so many layers."""
    return stack if len(stack.table) == layers else new_stack(layers, stack.surface, stack.lossy)


@callee(inline=True)
def _prepare_lossy(lossy: Any, top: int, model: FloatArray, p: float, gauss: float) -> float:
    if lossy is None:
        return 0.0
    return _lossy.prepare(lossy, top, model, p, gauss)


@callee()
def prepare(stack: Stack, model: FloatArray, p: float, gauss: float) -> tuple[float, float]:
    """Fill `stack` from `model` (rows, layers).

    Returns the delay of its latest echo in s, or NaN if it has no trace; and its largest 1/Q.
    """
    table, delays, surface = stack.table, stack.delays, stack.surface
    possible = prepare_surface(surface, model, p)
    possible &= p * model[VS if surface[S_WAVE] else VP, -1] < 1
    # Z/R has poles on the axis if no P wave can leave through the half-space.
    possible &= surface[WEIGHTS] != 0 or p * model[VP, -1] < 1
    top = int(surface[TOP])
    # Displacement and traction from the potentials of the layer above; the surface has none.
    a, b, c, d = 1.0, 0.0, 0.0, 1.0
    e, f, g, h = 1.0, 0.0, 0.0, 1.0
    duration = travel = 0.0
    for layer in range(top, len(table)):
        vp, vs, density = model[VP, layer], model[VS, layer], model[DENSITY, layer]
        height = model[THICKNESS, layer] if layer < len(table) - 1 else 0.0
        square_p, square_s = _squared_slowness(vp, p), _squared_slowness(vs, p)
        eta_p, eta_s = math.sqrt(abs(square_p)), math.sqrt(abs(square_s))
        grazed = square_p < 1e-3 * p * p
        scale_p = 1.0 if grazed else eta_p
        scale_s = 1.0 if grazed and layer < len(table) - 1 else eta_s
        for row in range(1, len(model)):
            if layer > top and model[row, layer] != model[row, layer - 1]:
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
    loss = _prepare_lossy(stack.lossy, top, model, p, gauss)
    # Attenuation slows the low frequencies.
    return duration * (1 + 2 * min(loss, 0.2)) if possible else np.nan, loss


@callee(inline=True)
def _reception(stack: Stack) -> tuple[float, float, float, float]:
    """The weights in the denominator of the rows' S up, S down, P up and P down at the top."""
    row = stack.table[int(stack.surface[TOP])]
    z, r = stack.surface[WEIGHTS], stack.surface[WEIGHTS + 1]
    return (
        r * row[6] - z * row[2],
        r * row[6] + z * row[2],
        z * row[0] - r * row[4],
        z * row[0] + r * row[4],
    )


@callee()
def first_arrival(stack: Stack) -> float:
    """The constant term of the denominator for incident P; 0 if a grazed layer leaves none."""
    table = stack.table
    product = _reception(stack)[0]
    for layer in range(int(stack.surface[TOP]) + 1, len(table)):
        product *= 0.0 if table[layer - 1, _GRAZED] else table[layer, 3] + table[layer, 7]
    return product


@callee(inline=True)
def _fading(x: float) -> float:
    """An upper bound of exp(-x), for x ≥ 0."""
    return 1 / (1 + x * (1 + 0.5 * x))


@callee()
def echoes_are_weak(stack: Stack, loss: float, damping: float) -> bool:
    """Whether the first arrival surely outweighs all echoes for σ ≥ `damping`; False is unknown.

    The denominator then has no zero there. With a `damping` above 0, its real part also keeps one
    sign: each interface turns it by at most the arcsine of the echoes' share, and these add up.

    `sweep` carries four waves. Over the one that it does not delay, the others only fade within a
    layer there, so bounds on these three ratios can be carried across each interface. With a
    `loss` of 1/Q the contrasts change with frequency, so more room is asked for.
    """
    table = stack.table
    s_down = p_up = p_down = shares = 0.0
    for layer in range(len(table) - 1, int(stack.surface[TOP]), -1):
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
        if damping:
            shares += 1 - least / through
            early = _fading(damping * stack.delays[0, 0, layer - 1])
            late = _fading(damping * stack.delays[1, 0, layer - 1])
            s_down, p_up, p_down = s_down * early * late, p_up * early, p_down * late
    main, of_s, of_up, of_down = _reception(stack)
    echoes = abs(of_s) * s_down + abs(of_up) * p_up + abs(of_down) * p_down
    return abs(main) * (0.999 - 5 * loss - shares) > echoes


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
        for layer in range(int(stack.surface[TOP]), len(stack.table) - 1):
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

    Both are power series in η², so a grazing wave needs no care. For it the series is summed for a
    thin slice, which is then doubled.
    """
    omega = imaginary_part(s)
    delay, decay = math.sqrt(max(square_s, 0.0)), math.sqrt(max(-square_p, 0.0))
    if abs(square) > 1e-3 * abs(square_s):
        eta = math.sqrt(square) + 0j if square > 0 else -1j * math.sqrt(-square)
        largest, phase = s * (-delay * height) - omega * (decay * height), s * (eta * height)
        up, down = exp(largest + phase), exp(largest - phase)
        return up + down, (up - down) * (eta.conjugate() * (1 / abs(square)))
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
def _half_space(stack: Stack) -> Potentials:
    """No wave comes up but the incident one. A P wave that cannot travel decays downward."""
    zero, row = repeat(0.0), stack.table[-1]
    if not stack.surface[S_WAVE]:
        return zero, zero, repeat(1.0), repeat(-1.0)
    eta = math.sqrt(abs(row[_SQUARE_P])) / row[_SCALE_P]
    return repeat(eta + 0j if row[_SQUARE_P] > 0 else -1j * eta), repeat(-1.0), zero, zero


@callee(inline=True)
def sweep(stack: Stack, s: Lanes, stride: complex, count: int, motion: FloatArray) -> None:
    """Write the denominator and the numerator to the two rows of the planes `motion`.

    The first block of frequencies is `s`; each further one lies `stride` beyond it, until
    `count` columns are filled.
    """
    _sweep(stack, stack.lossy, s, stride, count, motion)


@callee()
def _sweep(
    stack: Stack, lossy: Any, s: Lanes, stride: complex, count: int, motion: FloatArray
) -> None:
    table, delays, phases, surface, _ = stack
    if lossy is not None:
        _lossy.sweep(lossy, surface, s, stride, count, motion)
        return
    begin(stack, s, stride)
    deepest, top = _interface_up(table, len(table) - 1, _half_space(stack)), int(surface[TOP])
    for column in range(0, count, WIDTH):
        row = deepest
        for layer in range(len(table) - 2, top - 1, -1):
            row = _interface_up(table, layer, _cross(table, phases, layer, s, row))
            _advance(delays, phases, layer)
        denominator, numerator = components(surface, s, row)
        store(motion, 0, column, denominator)
        store(motion, 1, column, numerator)
        s = s + stride


@callee()
def add_derivatives(
    stack: Stack,
    lossy: Any,
    model: FloatArray,
    p: float,
    s: Lanes,
    weight: Lanes,
    rows: FloatArray,
    sums: FloatArray,
    column: int,
) -> None:
    """Add `weight` times the derivatives of the ratio to the planes `sums` (rows · layers).

    Works on the block `s` for which the phases stand, and moves them on; `lossy` is the stack's,
    and `rows` is work space of the size of `sums`. A change of one layer's matrix acts between the
    row vector that has come up from below and the true wave field, which is carried down.
    """
    table, delays, phases, surface, _ = stack
    if lossy is not None:
        _lossy.add_derivatives(lossy, surface, model, s, weight, rows, sums, column)
        return
    layers, first = len(table), int(surface[TOP])
    row = _interface_up(table, layers - 1, _half_space(stack))
    for layer in range(layers - 2, first - 1, -1):
        store(rows, 4 * layer, 0, row[0])
        store(rows, 4 * layer + 1, 0, row[1])
        store(rows, 4 * layer + 2, 0, row[2])
        store(rows, 4 * layer + 3, 0, row[3])
        row = _interface_up(table, layer, _cross(table, phases, layer, s, row))

    zero = repeat(0.0)
    field = begin_field(surface, model, s, row, weight, sums, column)
    for layer in range(first, layers):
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
            bottom = boundary_terms(row, field, p, scale_p, scale_s)
            by_p = (row[0] * field[1] * scale_p + row[1] * field[0] * (square_p / scale_p)) * s
            by_s = (row[2] * field[3] * scale_s + row[3] * field[2] * (square_s / scale_s)) * s
            row = _cross(table, phases, layer, s, row)
            _advance(delays, phases, layer)
        else:
            row, bottom, by_p, by_s = _half_space(stack), (zero, zero, zero, zero), zero, zero
        top = boundary_terms(row, above, p, scale_p, scale_s)

        height = table[layer, _HEIGHT]
        vp, vs, density = model[VP, layer], model[VS, layer], model[DENSITY, layer]
        by_gamma = bottom[0] - top[0]
        by_m = bottom[1] - top[1] - by_gamma * p  # at fixed density
        by_vp = (by_p * height + bottom[2] - top[2]) * (1 / (square_p * vp * vp * vp))
        by_vs = (by_s * height + bottom[3] - top[3]) * (1 / (square_s * vs * vs * vs))
        add_to(sums, THICKNESS * layers + layer, column, zero - by_p - by_s)
        add_to(sums, VP * layers + layer, column, by_vp)
        add_to(sums, VS * layers + layer, column, by_vs + by_m * (4 * vs * p))
        by_density = (by_gamma + by_m * (2 * vs * vs * p)) * (1 / density)
        add_to(sums, DENSITY * layers + layer, column, by_density)
