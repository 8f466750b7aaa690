"""Phase and group velocity of surface waves, and their derivatives, for batches of models.

These functions are serial, release the GIL and check nothing. `layers` is a C-contiguous float64
array (models, 4, layers) of physical models, and `periods` a float64 vector above zero, in s.
"""

import hashlib
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from invertcore.forward._flattening import COLUMNS, EARTH_RADIUS, S_SLOWNESS, tabulate, unflatten
from invertcore.forward._lanes import (
    WIDTH,
    Lanes,
    dual,
    inlined,
    like,
    load,
    part,
    slope_of,
    sqrt,
    store,
    value_of,
)
from invertcore.forward._reach import Floor
from invertcore.forward._roots import find_root, slowness_limit

from invertcore._compile import kernel
from invertcore._types import THICKNESS, VP, VS, Earth, FloatArray, IntArray, Wave
from invertcore.forward import _love, _rayleigh

_PARTS = ("_lanes", "_oscillator", "_flattening", "_reach", "_love", "_rayleigh", "_roots")
_TAPE = max(_love.TAPE, _rayleigh.TAPE)


def velocities(
    layers: FloatArray, periods: FloatArray, wave: Wave, mode: int, earth: Earth, group: bool
) -> FloatArray:
    """Phase and, if `group`, group velocity in km/s, shaped (models, 1 + group, periods).

    NaN where the mode is not trapped. No result depends on another model or period.
    """
    return _solve(layers, periods, wave, mode, earth, group, False)[0]


def derivatives(
    layers: FloatArray, periods: FloatArray, wave: Wave, mode: int, earth: Earth, group: bool
) -> tuple[FloatArray, FloatArray]:
    """`velocities`, and their derivatives by `layers`: (models, 1 + group, periods, 4, layers).

    The derivatives of an absent mode are 0.
    """
    return _solve(layers, periods, wave, mode, earth, group, True)


def _solve(
    layers: FloatArray,
    periods: FloatArray,
    wave: Wave,
    mode: int,
    earth: Earth,
    group: bool,
    differentiate: bool,
) -> tuple[FloatArray, FloatArray]:
    models, _, count = layers.shape
    values = np.empty((models, 1 + group, len(periods)))
    jacobian = np.empty((*values.shape, 4, count if differentiate else 0))
    # Neighbouring periods reach alike depths and need alike numbers of sweeps.
    order = periods.argsort()
    love, spherical = wave == "love", earth == "spherical"
    _compiled(differentiate)(layers, periods[order], order, love, mode, spherical, values, jacobian)
    return values, jacobian


@part
def _kernels(
    table: FloatArray,
    top: int,
    love: bool,
    floor: Floor,
    omega: Lanes,
    decay: Lanes,
    tape: FloatArray,
    kernels: FloatArray,
) -> tuple[Lanes, Lanes]:
    """Fill `kernels` with derivatives of the secular function F; return p ∂F/∂p and ω ∂F/∂ω.

    Both follow from scaling: a root stays one if velocities and thicknesses grow as p shrinks,
    or if thicknesses grow as ω shrinks.
    """
    count = len(table)
    by_velocity = by_omega = like(0.0, decay)
    for slot in range(4 * count):
        store(kernels, slot, by_omega)
    if love:
        _love.sensitivities(table, top, floor, omega, decay, tape, kernels)
    else:
        _rayleigh.sensitivities(table, top, floor, omega, decay, tape, kernels)
    for j in range(floor.deepest + 1):
        by_omega += load(kernels, THICKNESS * count + j, decay) * table[j, THICKNESS]
        by_velocity += load(kernels, VP * count + j, decay) + load(kernels, VS * count + j, decay)
    return by_velocity + by_omega, by_omega


@inlined
def _slowness(flat_square: Lanes, love: bool, spherical: bool, omega: Lanes) -> Lanes:
    """Phase slowness, from the square of that in the flattened model."""
    if not spherical:
        return sqrt(flat_square)
    curvature = ((3.0 if love else 1.0) / (2 * EARTH_RADIUS)) / omega
    return sqrt(flat_square + curvature * curvature)


@part
def _scatter(
    kernels: FloatArray, step: int, order: IntArray, values: FloatArray, jacobian: FloatArray
) -> None:
    """Copy every `step`-th entry of `kernels` to the Jacobian's row for each period of `order`."""
    count = jacobian.shape[2]
    for lane in range(len(order)):
        period = order[lane]
        present = not math.isnan(values[period])
        for row in range(4):
            for j in range(count):
                entry = kernels[np.uintp((row * count + j) * step + lane)]
                jacobian[period, row, j] = entry if present else 0.0


@part
def _differentiate(
    layers: FloatArray,
    table: FloatArray,
    top: int,
    love: bool,
    spherical: bool,
    floor: Floor,
    omega: Lanes,
    decay: Lanes,
    by_slowness: Lanes,
    by_omega: Lanes,
    order: IntArray,
    tape: FloatArray,
    kernels: FloatArray,
    values: FloatArray,
    jacobian: FloatArray,
) -> None:
    slots = 4 * len(table)
    cutoff = table[len(table) - 1, S_SLOWNESS]
    square = decay * decay + cutoff * cutoff
    slowness = _slowness(square, love, spherical, omega)
    if len(values) == 1:
        factor = square / (slowness * slowness * slowness * by_slowness)
        unflatten(layers, table, love, spherical, factor, kernels)
        _scatter(kernels, WIDTH, order, values[0], jacobian[0])
        return
    # Group slowness is p + dp/dlnω, so repeat the sweep on duals that follow the curve in ln ω.
    along_omega = dual(omega, omega)
    along_decay = dual(decay, -square * by_omega / (by_slowness * decay))
    total, _ = _kernels(table, top, love, floor, along_omega, along_decay, tape, kernels)
    along_square = along_decay * along_decay + cutoff * cutoff
    along_slowness = _slowness(along_square, love, spherical, along_omega)
    along_factor = along_square / (along_slowness * total)
    unflatten(layers, table, love, spherical, along_factor, kernels)
    phase, group = 1.0 / slowness, 1.0 / (slowness + slope_of(along_slowness))
    for slot in range(slots):
        entry = load(kernels, slot, total)
        by_phase, by_group = value_of(entry), value_of(entry) + slope_of(entry)
        store(kernels, slot, dual(by_phase * (phase * phase), by_group * (group * group)))
    for kind in range(2):
        _scatter(kernels[kind * WIDTH :], 2 * WIDTH, order, values[0], jacobian[kind])


@cache
def _compiled(differentiate: bool) -> Callable[..., None]:
    """The loop over models and periods, compiled with or without the derivatives."""
    # numba's cache watches this file and the values in a closure, so a digest covers the rest.
    folder = Path(__file__).parent
    sources = b"".join((folder / f"{name}.py").read_bytes() for name in _PARTS)
    digest = hashlib.sha256(sources).hexdigest()

    def solve(
        layers: FloatArray,
        periods: FloatArray,
        order: IntArray,
        love: bool,
        mode: int,
        spherical: bool,
        values: FloatArray,
        jacobian: FloatArray,
    ) -> None:
        _ = digest
        count, group = layers.shape[2], values.shape[1] == 2
        table = np.zeros((count, COLUMNS))
        tape, kernels = np.empty(2 * WIDTH * _TAPE * count), np.empty(2 * WIDTH * 4 * count)
        result = np.empty(2 * WIDTH)
        omegas = np.empty(len(periods) + WIDTH)
        for index in range(len(omegas) if len(periods) else 0):
            omegas[index] = 2 * math.pi / periods[min(index, len(periods) - 1)]

        for model in range(len(layers)):
            top = tabulate(layers[model], love, spherical, table)
            limit = slowness_limit(table, top, love)
            cutoff = table[count - 1, S_SLOWNESS]
            for first in range(0, len(periods), WIDTH):
                omega = load(omegas, first // WIDTH, value_of(0.0))
                decay, floor = find_root(table, top, love, mode, limit, omega)
                square = decay * decay + cutoff * cutoff
                phase = 1.0 / _slowness(square, love, spherical, omega)
                store(result, 0, phase)
                by_slowness = by_omega = decay
                if group or differentiate:
                    by_slowness, by_omega = _kernels(
                        table, top, love, floor, omega, decay, tape, kernels
                    )
                    store(result, 1, by_slowness / (square * phase * (by_slowness - by_omega)))
                for kind in range(1 + group):
                    for lane in range(min(WIDTH, len(periods) - first)):
                        values[model, kind, order[first + lane]] = result[kind * WIDTH + lane]
                if differentiate:
                    _differentiate(
                        layers[model],
                        table,
                        top,
                        love,
                        spherical,
                        floor,
                        omega,
                        decay,
                        by_slowness,
                        by_omega,
                        order[first : first + WIDTH],
                        tape,
                        kernels,
                        values[model],
                        jacobian[model],
                    )

    return kernel()(solve)
