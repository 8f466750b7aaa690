"""The row vector of `_waves` through layers of constant Q.

Each velocity is ``v cos(πg/2) (s / 2π)^g`` with ``g = atan(1/Q) / π`` (Kjartansson, 1979), so v
holds at 1 Hz. The law is causal, and damping serves as it does for elastic layers.

Slownesses and rigidities now depend on frequency, but only through ``λ = ln(s / centre)`` and
weakly. So each is a short power series in λ, unless the wave is near grazing or Q is very low. The
differences P₋ and S₋ are kept times their η, which leaves an interface one term that depends on λ.
"""

import math

import numpy as np

from invertcore._base._types import DENSITY, THICKNESS, VP, VS, FloatArray
from invertcore.forward.body._free_surface import (
    S_WAVE,
    TOP,
    Potentials,
    begin_field,
    boundary_terms,
    components,
)
from invertcore.forward.simd._complex_lanes import (
    add_to,
    callee,
    exp,
    load,
    log,
    repeat,
    sqrt,
    store,
)
from invertcore.forward.simd._vector import WIDTH, Lanes

#: Rows of a model after the four elastic ones: 1/Qp and 1/Qs.
LOSSES = 4
_TERMS = 5
#: The series serve if 2g is below this share of their radius of convergence, or of 4. They then
#: hold to 1e-7 where the Gaussian passes anything.
_SLOW_CHANGE = 0.018
#: Q is constant down to this ω, in 1/s, which keeps s = 0 regular.
_LOWEST = 1e-4

# Columns for each wave of a layer: the series of η and 1/2η, 1/v² at the centre, g, and whether the
# series fail. Then, for the layer, the series of 2β²p and of its jump, and ρ above over ρ.
_ETA, _HALF_INVERSE, _SQUARE, _POWER, _DIRECT = 0, _TERMS, *range(2 * _TERMS, 2 * _TERMS + 3)
_WAVE = _DIRECT + 1
_RIGIDITY, _JUMP = 2 * _WAVE, 2 * _WAVE + _TERMS
_RATIO, _HEIGHT, _CENTRE, _P, COLUMNS = range(_JUMP + _TERMS, _JUMP + _TERMS + 5)

Powers = tuple[Lanes, Lanes, Lanes, Lanes]


@callee()
def _prepare_wave(row: FloatArray, velocity: float, loss: float, p: float, centre: float) -> None:
    power = math.atan(loss) / np.pi
    square = math.exp(-2 * power * math.log(centre / (2 * np.pi)))
    square /= (velocity * math.cos(np.pi / 2 * power)) ** 2
    row[_SQUARE], row[_POWER] = square, power
    radius = min(math.log(square / (p * p + 1e-30)), 4.0)
    row[_DIRECT] = not 2 * power + 1e-5 < _SLOW_CHANGE * radius
    row[_ETA] = math.sqrt(abs(square - p * p))
    row[_HALF_INVERSE] = half = 0.5 / row[_ETA]
    for n in range(1, _TERMS):
        square *= -2 * power / n
        rest = inverse = 0.0
        for k in range(1, n):
            rest += row[_ETA + k] * row[_ETA + n - k]
        row[_ETA + n] = (square - rest) * half
        for k in range(n):
            inverse += row[_HALF_INVERSE + k] * row[_ETA + n - k]
        row[_HALF_INVERSE + n] = -2 * half * inverse


@callee()
def prepare(table: FloatArray, top: int, model: FloatArray, p: float, gauss: float) -> float:
    """Fill `table` (layers, COLUMNS) from `model` (6, layers).

    Returns the largest 1/Q; or 1 if P loses more than S in some layer, which no rock does.
    """
    largest, centre = 0.0, 0.5 * gauss
    table[0, _CENTRE], table[0, _P] = centre, p
    for layer in range(top, len(table)):
        row, density = table[layer], model[DENSITY, layer]
        p_loss, s_loss = model[LOSSES, layer], model[LOSSES + 1, layer]
        _prepare_wave(row[:_WAVE], model[VP, layer], p_loss, p, centre)
        _prepare_wave(row[_WAVE:], model[VS, layer], s_loss, p, centre)
        ordinary = p_loss * model[VS, layer] <= 0.8 * s_loss * model[VP, layer]
        largest = max(largest, max(p_loss, s_loss) if ordinary else 1.0)
        row[_HEIGHT] = model[THICKNESS, layer] if layer < len(table) - 1 else 0.0
        row[_RATIO] = (model[DENSITY, layer - 1] if layer > top else 1.0) / density
        term = 2 * p / row[_WAVE + _SQUARE]
        for n in range(_TERMS):
            above = table[layer - 1, _RIGIDITY + n] if layer > top else 0.0
            row[_RIGIDITY + n], row[_JUMP + n] = term, term - row[_RATIO] * above
            term *= 2 * row[_WAVE + _POWER] / (n + 1)
    return largest


@callee(inline=True)
def _powers(table: FloatArray, s: Lanes) -> Powers:
    first = log((s + _LOWEST) * (1 / table[0, _CENTRE]))
    second = first * first
    return first, second, first * second, second * second


@callee(inline=True)
def _series(table: FloatArray, layer: int, at: int, powers: Powers) -> Lanes:
    total = powers[0] * table[layer, at + 1] + table[layer, at]
    total = total + powers[1] * table[layer, at + 2]
    return total + powers[2] * table[layer, at + 3] + powers[3] * table[layer, at + 4]


@callee()
def _direct_slowness(square: float, power: float, p: float, logarithm: Lanes) -> Lanes:
    eta = sqrt(exp(logarithm * (-2 * power)) * square - p * p * (1 + 1e-10))
    return eta, repeat(0.5) / eta


@callee(inline=True)
def _slowness(table: FloatArray, layer: int, wave: int, powers: Powers) -> Lanes:
    """η and 1/2η of P (`wave` 0) or S (1)."""
    at = wave * _WAVE
    if table[layer, at + _DIRECT]:
        square, power = table[layer, at + _SQUARE], table[layer, at + _POWER]
        return _direct_slowness(square, power, table[0, _P], powers[0])
    eta = _series(table, layer, at + _ETA, powers)
    return eta, _series(table, layer, at + _HALF_INVERSE, powers)


@callee(inline=True)
def _waves(table: FloatArray, layer: int, s: Lanes, powers: Powers) -> Lanes:
    """η and 1/2η of P, the same of S, and the two phase factors of `_waves`."""
    p_wave, s_wave = _slowness(table, layer, 0, powers), _slowness(table, layer, 1, powers)
    reach = s * -table[layer, _HEIGHT]
    p_phase, s_phase = reach * p_wave[0], reach * s_wave[0]
    return (*p_wave, *s_wave, exp(s_phase - p_phase), exp(s_phase + p_phase))


@callee(inline=True)
def _cross(waves: Lanes, row: Potentials) -> Potentials:
    """The row vector at the top of a layer, from that at its bottom."""
    eta_p, half_p, eta_s, half_s, early, late = waves
    p_part, s_part = row[1] * eta_p, row[3] * eta_s
    p_up, p_down = (row[0] - p_part) * early, (row[0] + p_part) * late
    s_up, s_down = row[2] - s_part, (row[2] + s_part) * (early * late)
    return (
        (p_down + p_up) * 0.5,
        (p_down - p_up) * half_p,
        (s_down + s_up) * 0.5,
        (s_down - s_up) * half_s,
    )


@callee(inline=True)
def _interface_up(table: FloatArray, layer: int, powers: Powers, row: Potentials) -> Potentials:
    jump, ratio, p = _series(table, layer, _JUMP, powers), table[layer, _RATIO], table[0, _P]
    normal, shear = row[0] - row[3] * p, row[1] * p + row[2]
    fourth, second = row[3] + jump * normal, row[1] - jump * shear
    return normal * ratio + fourth * p, second, shear * ratio - second * p, fourth


@callee(inline=True)
def _interface_down(table: FloatArray, layer: int, powers: Powers, field: Potentials) -> Potentials:
    jump, ratio, p = _series(table, layer, _JUMP, powers), table[layer, _RATIO], table[0, _P]
    ux, uz = field[0] * p + field[3], field[1] - field[2] * p
    first, third = field[0] * ratio + jump * ux, field[2] * ratio - jump * uz
    return first, uz + third * p, third, ux - first * p


@callee(inline=True)
def _half_space(table: FloatArray, surface: FloatArray, powers: Powers) -> Potentials:
    """No wave comes up but the incident one."""
    zero, half = repeat(0.0), repeat(0.5)
    other = zero - _slowness(table, len(table) - 1, 0 if surface[S_WAVE] else 1, powers)[1]
    return (half, other, zero, zero) if surface[S_WAVE] else (zero, zero, half, other)


@callee(inline=True)
def _at_station(row: Potentials, p: float) -> Potentials:
    """From the potentials of a weightless fluid above the top, to displacement and traction."""
    return row[3], row[1], row[2], row[3] * p - row[0]


@callee()
def sweep(
    table: FloatArray, surface: FloatArray, s: Lanes, stride: complex, count: int, out: FloatArray
) -> None:
    """As `_waves.sweep`."""
    top, last = int(surface[TOP]), len(table) - 1
    for column in range(0, count, WIDTH):
        powers = _powers(table, s)
        row = _interface_up(table, last, powers, _half_space(table, surface, powers))
        for layer in range(last - 1, top - 1, -1):
            row = _interface_up(table, layer, powers, _cross(_waves(table, layer, s, powers), row))
        denominator, numerator = components(surface, s, _at_station(row, table[0, _P]))
        store(out, 0, column, denominator)
        store(out, 1, column, numerator)
        s = s + stride


@callee()
def add_derivatives(
    table: FloatArray,
    surface: FloatArray,
    model: FloatArray,
    s: Lanes,
    weight: Lanes,
    rows: FloatArray,
    sums: FloatArray,
    column: int,
) -> None:
    """As `_waves.add_derivatives`, for the six rows of `model`."""
    top, layers, p = int(surface[TOP]), len(table), table[0, _P]
    powers, zero = _powers(table, s), repeat(0.0)
    row = _half_space(table, surface, powers)
    for layer in range(layers - 1, top - 1, -1):
        store(rows, 6 * layer, 0, row[0])
        store(rows, 6 * layer + 1, 0, row[1])
        store(rows, 6 * layer + 2, 0, row[2])
        store(rows, 6 * layer + 3, 0, row[3])
        waves = _waves(table, layer, s, powers)
        store(rows, 6 * layer + 4, 0, waves[4])
        store(rows, 6 * layer + 5, 0, waves[5])
        row = _interface_up(table, layer, powers, _cross(waves, row))

    ux, uz, _, tz = begin_field(surface, model, s, _at_station(row, p), weight, sums, column)
    field = zero - tz, uz, zero, ux + tz * p
    in_hertz = powers[0] + math.log(table[0, _CENTRE] / (2 * np.pi))
    for layer in range(top, layers):
        at, height = 6 * layer, table[layer, _HEIGHT]
        row = (
            load(rows, at, 0),
            load(rows, at + 1, 0),
            load(rows, at + 2, 0),
            load(rows, at + 3, 0),
        )
        eta_p, half_p = _slowness(table, layer, 0, powers)
        eta_s, half_s = _slowness(table, layer, 1, powers)
        waves = eta_p, half_p, eta_s, half_s, load(rows, at + 4, 0), load(rows, at + 5, 0)
        above = _interface_down(table, layer, powers, field)
        below = _cross(waves, (above[1], above[0], above[3], above[2]))
        field = below[1], below[0], below[3], below[2]
        bottom, by_p, by_s = (zero, zero, zero, zero), zero, zero
        if layer < layers - 1:
            bottom = boundary_terms(row, field, p, 1.0, 1.0)
            by_p = (row[0] * field[1] + row[1] * field[0] * eta_p * eta_p) * s
            by_s = (row[2] * field[3] + row[3] * field[2] * eta_s * eta_s) * s
        upper = boundary_terms(_cross(waves, row), above, p, 1.0, 1.0)

        by_gamma = bottom[0] - upper[0]
        by_rigidity = (bottom[1] - upper[1] - by_gamma * p) * _series(
            table, layer, _RIGIDITY, powers
        )
        by_density = (by_gamma + by_rigidity) * (1 / model[DENSITY, layer])
        add_to(sums, THICKNESS * layers + layer, column, zero - by_p - by_s)
        add_to(sums, DENSITY * layers + layer, column, by_density)
        by_vp = (by_p * height + bottom[2] - upper[2]) * (half_p * half_p * (4 * p * p) + 1.0)
        by_vs = (by_s * height + bottom[3] - upper[3]) * (half_s * half_s * (4 * p * p) + 1.0)
        for wave, by_log in enumerate((by_vp, by_vs + by_rigidity * 2.0)):
            loss, power = model[LOSSES + wave, layer], table[layer, wave * _WAVE + _POWER]
            by_power = by_log * (in_hertz - np.pi / 2 * math.tan(np.pi / 2 * power))
            by_loss = by_power * (1 / (np.pi * (1 + loss * loss)))
            by_velocity = by_log * (1 / model[VP + wave, layer])
            add_to(sums, (VP + wave) * layers + layer, column, by_velocity)
            add_to(sums, (LOSSES + wave) * layers + layer, column, by_loss)
