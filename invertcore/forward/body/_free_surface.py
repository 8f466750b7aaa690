"""The top of a layer stack: the water on it, and the frame in which its motion is divided.

A row vector that has come up to the station reads ``Z · ux + R · uz + X · tx + Y · tz = 0``. On
land the tractions vanish, so Z and R are the vertical and radial motion, up to a common factor.
Water of depth h adds ``Y (ρ / η) tanh(s η h)`` to R. A receiver function is a ratio of two sums of
Z and R.

The P-SV frame is the free-surface transform. With velocities α and β, and ``b = 1 - 2β²p²``,

    P = b / (2 sqrt(1 - α²p²)) Z + (pβ² / α) R        SV = -pβ Z + b / (2 sqrt(1 - β²p²)) R
"""

import math
from functools import lru_cache

import numpy as np

from invertcore._base._frame import Frame
from invertcore._base._types import DENSITY, THICKNESS, VP, VS, FloatArray
from invertcore.forward.simd._complex_lanes import add_to, callee, exp, repeat
from invertcore.forward.simd._vector import Lanes

Potentials = tuple[Lanes, Lanes, Lanes, Lanes]

# Entries of a surface. From WEIGHTS on stand those of Z and R in the denominator, then those in the
# numerator; _BY_VP and _BY_VS start their derivatives, if the frame follows the model.
S_WAVE, _TRANSFORMS, _ALPHA, _BETA, TOP, _DELAY, _IMPEDANCE, WEIGHTS = range(8)
_BY_VP, _BY_VS, _SIZE = WEIGHTS + 4, WEIGHTS + 8, WEIGHTS + 12


@lru_cache(maxsize=256)
def surface_for(frame: Frame) -> FloatArray:
    """What `frame` fixes of a surface. `prepare_surface` completes a copy for each model."""
    surface = np.zeros(_SIZE)
    surface[S_WAVE], surface[_TRANSFORMS] = frame.phase == "S", frame.rotation == "psv"
    surface[_ALPHA], surface[_BETA] = frame.surface_vp or 0, frame.surface_vs or 0
    surface[WEIGHTS : WEIGHTS + 4] = np.ravel(frame.weights(0))
    return surface


@callee()
def prepare_surface(surface: FloatArray, model: FloatArray, p: float) -> bool:
    """Complete `surface` for `model` (rows, layers); return whether it has such a trace."""
    wet = model[VS, 0] == 0
    surface[TOP] = wet
    if wet:
        square = 1 / (model[VP, 0] * model[VP, 0]) - p * p
        eta = math.sqrt(abs(square))
        surface[_DELAY], surface[_IMPEDANCE] = eta * model[THICKNESS, 0], model[DENSITY, 0] / eta
        # Z vanishes at the water's resonances, and any other denominator nearly does.
        return square > 0 and surface[WEIGHTS + 1] == 0 and not surface[_TRANSFORMS]
    if not surface[_TRANSFORMS]:
        return True
    given = surface[_ALPHA] > 0
    alpha = surface[_ALPHA] if given else model[VP, 0]
    beta = surface[_BETA] if given else model[VS, 0]
    p_square, s_square = 1 - alpha * alpha * p * p, 1 - beta * beta * p * p
    p_half, s_half = 0.5 / math.sqrt(abs(p_square)), 0.5 / math.sqrt(abs(s_square))
    b, b_slope = 2 * s_square - 1, -4 * beta * p * p
    at_p, at_s = (2, 0) if surface[S_WAVE] else (0, 2)
    surface[WEIGHTS + at_p], surface[WEIGHTS + at_p + 1] = b * p_half, p * beta * beta / alpha
    surface[WEIGHTS + at_s], surface[WEIGHTS + at_s + 1] = -p * beta, b * s_half
    surface[_BY_VP + at_p] = b * p_half * alpha * p * p / p_square
    surface[_BY_VP + at_p + 1] = -p * beta * beta / (alpha * alpha)
    surface[_BY_VS + at_p], surface[_BY_VS + at_p + 1] = b_slope * p_half, 2 * p * beta / alpha
    surface[_BY_VS + at_s] = -p
    surface[_BY_VS + at_s + 1] = s_half * (b_slope + b * beta * p * p / s_square)
    return p_square > 0


@callee(inline=True)
def _weighted(surface: FloatArray, first: int, row: Potentials) -> Lanes:
    return row[0] * surface[first] + row[1] * surface[first + 1]


@callee()
def _water_tanh(surface: FloatArray, s: Lanes) -> Lanes:
    echo = exp(s * (-2 * surface[_DELAY]))
    return (repeat(1.0) - echo) / (echo + 1.0)


@callee(inline=True)
def components(surface: FloatArray, s: Lanes, row: Potentials) -> tuple[Lanes, Lanes]:
    """The denominator and the numerator, from the `row` at the station."""
    numerator = _weighted(surface, WEIGHTS + 2, row)
    if surface[TOP]:
        numerator = numerator + row[3] * _water_tanh(surface, s) * surface[_IMPEDANCE]
    return _weighted(surface, WEIGHTS, row), numerator


@callee()
def begin_field(
    surface: FloatArray,
    model: FloatArray,
    s: Lanes,
    row: Potentials,
    weight: Lanes,
    sums: FloatArray,
    column: int,
) -> Potentials:
    """The derivatives of `weight` times the ratio by `row`: a wave field at the station.

    Those by the water, and by the velocities of the frame, are added to the planes `sums`.
    """
    layers, zero = model.shape[1], repeat(0.0)
    denominator, numerator = components(surface, s, row)
    by_numerator = weight / denominator
    by_denominator = zero - by_numerator * numerator / denominator
    by_z = by_denominator * surface[WEIGHTS] + by_numerator * surface[WEIGHTS + 2]
    by_r = by_denominator * surface[WEIGHTS + 1] + by_numerator * surface[WEIGHTS + 3]
    if surface[TOP]:
        tanh, load = _water_tanh(surface, s), by_r * row[3] * surface[_IMPEDANCE]
        by_delay, vp = load * s * (repeat(1.0) - tanh * tanh), model[VP, 0]
        eta = model[DENSITY, 0] / surface[_IMPEDANCE]
        by_log_eta = by_delay * surface[_DELAY] - load * tanh
        add_to(sums, THICKNESS * layers, column, by_delay * eta)
        add_to(sums, VP * layers, column, by_log_eta * (-1 / (eta * eta * vp * vp * vp)))
        add_to(sums, DENSITY * layers, column, load * tanh * (1 / model[DENSITY, 0]))
        return by_z, by_r, zero, by_r * tanh * surface[_IMPEDANCE]
    if surface[_TRANSFORMS] and not surface[_ALPHA]:
        for wave in range(2):
            first = _BY_VP + 4 * wave
            change = by_denominator * _weighted(surface, first, row)
            change = change + by_numerator * _weighted(surface, first + 2, row)
            add_to(sums, (VP + wave) * layers, column, change)
    return by_z, by_r, zero, zero


@callee(inline=True)
def boundary_terms(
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
