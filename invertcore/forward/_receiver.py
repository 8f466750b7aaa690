"""Synthetic P receiver functions of a batch of models, and their derivatives.

A trace is a damped Fourier sum (`_receiver_contour`) of the spectral ratio (`_receiver_waves`).
Damping moves the path of integration across the poles of a model that is not minimum phase
(`_receiver_zeros`); their residues are added here, which restores the real-frequency result.

`layers` is always a C-contiguous array (models, 4, layers). Sample k lies at ``start + k * step``
seconds after direct P. A model whose half-space carries no P wave gives NaN, and derivatives of 0.
"""

import cmath
import hashlib
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from invertcore.forward._receiver_contour import ComplexArray, Contour, Transform, transform_for
from invertcore.forward._receiver_lanes import (
    WIDTH,
    Lanes,
    callee,
    exp,
    item,
    load,
    new_planes,
    ramp,
    store,
    total,
)
from invertcore.forward._receiver_waves import (
    add_derivatives,
    begin,
    new_stack,
    prepare,
    sweep,
    sweep_line,
)
from invertcore.forward._receiver_zeros import find_zeros

from invertcore._compile import kernel
from invertcore._types import VP, FloatArray, IntArray

#: Spectra are made and transformed in portions of this many numbers, which stay in the cache.
_PORTION = 2**15


def amplitudes(
    layers: FloatArray, start: float, step: float, count: int, ray_parameter: float, gauss: float
) -> FloatArray:
    """Receiver functions of unit peak, shaped (models, count)."""
    return _solve(layers, float(ray_parameter), transform_for(start, step, count, gauss))[0]


def derivatives(
    layers: FloatArray, start: float, step: float, count: int, ray_parameter: float, gauss: float
) -> tuple[FloatArray, FloatArray]:
    """`amplitudes`, and their derivatives by each entry of `layers`: (models, 4, layers, count)."""
    p, transform = float(ray_parameter), transform_for(start, step, count, gauss)
    traces, poles, ranges = _solve(layers, p, transform)
    rows = 4 * layers.shape[2]
    jacobian = np.zeros((len(layers), rows, count))
    for part in _portions(len(layers), rows * transform.length):
        spectra = np.zeros((len(layers[part]), rows, transform.length), np.complex128)
        _jacobians(layers[part], p, transform.contour, poles, ranges[part], spectra, jacobian[part])
        jacobian[part] += transform.traces(spectra)
    return traces, jacobian.reshape(*layers.shape, count)


def linearize(
    layers: FloatArray, start: float, step: float, count: int, ray_parameter: float, gauss: float
) -> tuple[FloatArray, Callable[[FloatArray], FloatArray]]:
    """`amplitudes`, and a function from weights to the gradient of ``sum(weights * amplitudes)``.

    The weights are shaped (models, count) and the gradient like `layers`.
    """
    p, transform = float(ray_parameter), transform_for(start, step, count, gauss)
    layers = layers.copy()
    traces, poles, ranges = _solve(layers, p, transform)

    def pullback(weights: FloatArray) -> FloatArray:
        weights = np.array(np.broadcast_to(weights, traces.shape), np.float64, order="C")
        gradient = np.zeros((len(layers), 4 * layers.shape[2]))
        factors = transform.transposed(weights)
        _gradients(layers, p, transform.contour, poles, ranges, weights, factors, gradient)
        return gradient.reshape(layers.shape)

    return traces, pullback


def _portions(models: int, size: int) -> list[slice]:
    each = max(_PORTION // size, 1)
    return [slice(first, first + each) for first in range(0, models, each)]


def _solve(
    layers: FloatArray, p: float, transform: Transform
) -> tuple[FloatArray, ComplexArray, IntArray]:
    """Traces, the poles of all models, and the range of each one's poles (-1 without a trace)."""
    traces = np.zeros((len(layers), len(transform.gain)))
    ranges = np.empty((len(layers), 2), np.int64)
    poles = np.empty(0, np.complex128)
    for part in _portions(len(layers), transform.length):
        spectra = np.zeros((len(layers[part]), transform.length), np.complex128)
        poles = _spectra(
            layers[part], p, transform.contour, poles, ranges[part], spectra, traces[part]
        )
        traces[part] += transform.traces(spectra)
    return traces, poles, ranges


@callee()
def _fold(planes: FloatArray, row: int, bins: IntArray, spectrum: ComplexArray) -> None:
    for k in range(len(bins)):
        value = item(planes, row, k)
        spectrum[abs(bins[k])] += value.conjugate() if bins[k] < 0 else value


@callee()
def _ring(poles: ComplexArray, which: int, period: float) -> Lanes:
    """Offsets to a ring around one pole, whose mean gives residues as a contour integral does."""
    pole = poles[which]
    radius = 0.01 / period
    for other in poles:
        for distance in (abs(other - pole), abs(other.conjugate() - pole)):
            if distance:
                radius = min(radius, distance / 16)
    return exp(ramp(2j * np.pi / WIDTH)) * radius


@callee()
def _pole_shapes(pole: complex, contour: Contour, shapes: FloatArray) -> None:
    """What terms 1 / (s - pole) and 1 / (s - pole)² of H add to the damped sum, in two rows.

    The sum differs from the true integral by the residues of ``G H exp(st) / (1 - q)``, with
    ``q = exp((s - σ) T)``, in the right half-plane. The real part is to be taken.
    """
    gauss, period, step = contour.gauss, contour.period, contour.step
    q = cmath.exp((pole - contour.damping) * period)
    series = (q - 1).conjugate() * (1 / abs(q - 1) ** 2)
    images = 2 if pole.imag else 1
    factor = (
        series * cmath.exp(pole * pole * (0.25 / gauss**2)) * (images * math.sqrt(np.pi) / gauss)
    )
    slope = pole * (0.5 / gauss**2) - period * q * series
    # Backward in time, the way in which the wave dies out.
    last = shapes.shape[2] - WIDTH
    times = ramp(step) + (contour.start + last * step)
    wave, back = exp(times * pole) * factor, cmath.exp(pole * (-WIDTH * step))
    for column in range(last, -1, -WIDTH):
        store(shapes, 0, column, wave)
        store(shapes, 1, column, wave * (times + slope))
        wave, times = wave * back, times - WIDTH * step


@callee()
def _add_pole(ratio: Lanes, ring: Lanes, shapes: FloatArray, trace: FloatArray) -> None:
    """Add to `trace` the pole of a spectrum that has the values `ratio` on `ring`."""
    simple, double = total(ratio * ring) * (1 / WIDTH), total(ratio * ring * ring) * (1 / WIDTH)
    for k in range(len(trace)):
        trace[k] += (simple * item(shapes, 0, k) + double * item(shapes, 1, k)).real


def _compile_kernels(sources: str) -> tuple[Callable[..., ComplexArray], ...]:
    """The kernels. numba's cache notices changes to this file and to closures, hence `sources`."""

    @kernel()
    def spectra_kernel(
        layers: FloatArray,
        p: float,
        contour: Contour,
        poles: ComplexArray,
        ranges: IntArray,
        spectra: ComplexArray,
        traces: FloatArray,
    ) -> ComplexArray:
        _ = sources
        count, spacing = len(contour.bins), 2 * np.pi / contour.period
        stack = new_stack(layers.shape[2])
        motion, few = new_planes(2, count), new_planes(2, WIDTH)
        shapes = new_planes(2, traces.shape[1])
        pieces = np.empty((256, 2), np.complex128)
        for model in range(len(layers)):
            ranges[model, 0] = ranges[model, 1] = -1
            duration = prepare(stack, layers[model], p)
            if not p * layers[model, VP, -1] < 1:
                duration = np.nan
            zeros, certain = find_zeros(
                stack, duration, contour.width, count * spacing, few, pieces
            )
            if not certain:
                traces[model] = np.nan
                continue
            sweep_line(stack, contour.damping, spacing, count, motion)
            for k in range(0, count, WIDTH):
                ratio = load(motion, 1, k) / load(motion, 0, k)
                store(motion, 0, k, ratio * load(contour.weights, 0, k))
            _fold(motion, 0, contour.bins, spectra[model])
            for which in range(len(zeros)):
                ring = _ring(zeros, which, contour.period)
                sweep(stack, ring + zeros[which], 0.0, WIDTH, few)
                _pole_shapes(zeros[which], contour, shapes)
                _add_pole(load(few, 1, 0) / load(few, 0, 0), ring, shapes, traces[model])
            ranges[model, 0], ranges[model, 1] = len(poles), len(poles) + len(zeros)
            if len(zeros):
                poles = np.concatenate((poles, zeros))
        return poles

    @kernel()
    def jacobian_kernel(layers, p, contour, poles, ranges, spectra, jacobian):
        _ = sources
        count, spacing = len(contour.bins), 2 * np.pi / contour.period
        entries = 4 * layers.shape[2]
        stack = new_stack(layers.shape[2])
        rows, shapes = new_planes(entries, WIDTH), new_planes(2, jacobian.shape[2])
        for model in range(len(layers)):
            if ranges[model, 0] < 0:
                continue
            prepare(stack, layers[model], p)
            sums = new_planes(entries, count)
            s = ramp(1j * spacing) + contour.damping
            begin(stack, s, WIDTH * spacing)
            for k in range(0, count, WIDTH):
                weight = load(contour.weights, 0, k)
                add_derivatives(
                    stack, layers[model], p, s + 1j * k * spacing, weight, rows, sums, k
                )
            for entry in range(entries):
                _fold(sums, entry, contour.bins, spectra[model, entry])
            zeros = poles[ranges[model, 0] : ranges[model, 1]]
            for which in range(len(zeros)):
                ring = _ring(zeros, which, contour.period)
                s, sums = ring + zeros[which], new_planes(entries, WIDTH)
                begin(stack, s, 0.0)
                add_derivatives(stack, layers[model], p, s, ramp(0) + 1.0, rows, sums, 0)
                _pole_shapes(zeros[which], contour, shapes)
                for entry in range(entries):
                    _add_pole(load(sums, entry, 0), ring, shapes, jacobian[model, entry])

    @kernel()
    def gradient_kernel(layers, p, contour, poles, ranges, weights, factors, gradient):
        _ = sources
        count, spacing = len(contour.bins), 2 * np.pi / contour.period
        entries = 4 * layers.shape[2]
        stack = new_stack(layers.shape[2])
        rows, shapes = new_planes(entries, WIDTH), new_planes(2, weights.shape[1])
        for model in range(len(layers)):
            if ranges[model, 0] < 0:
                continue
            prepare(stack, layers[model], p)
            sums = new_planes(entries, WIDTH)
            s = ramp(1j * spacing) + contour.damping
            begin(stack, s, WIDTH * spacing)
            for k in range(0, count, WIDTH):
                weight = load(factors, model, k)
                add_derivatives(
                    stack, layers[model], p, s + 1j * k * spacing, weight, rows, sums, 0
                )
            zeros = poles[ranges[model, 0] : ranges[model, 1]]
            for which in range(len(zeros)):
                _pole_shapes(zeros[which], contour, shapes)
                simple = double = 0j
                for k in range(weights.shape[1]):
                    simple += weights[model, k] * item(shapes, 0, k)
                    double += weights[model, k] * item(shapes, 1, k)
                ring = _ring(zeros, which, contour.period)
                s, weight = ring + zeros[which], (ring * double + simple) * ring * (1 / WIDTH)
                begin(stack, s, 0.0)
                add_derivatives(stack, layers[model], p, s, weight, rows, sums, 0)
            for entry in range(entries):
                gradient[model, entry] = total(load(sums, entry, 0)).real

    return spectra_kernel, jacobian_kernel, gradient_kernel


_SOURCES = b"".join(
    path.read_bytes() for path in sorted(Path(__file__).parent.glob("_receiver_*.py"))
)
_spectra, _jacobians, _gradients = _compile_kernels(hashlib.sha256(_SOURCES).hexdigest())
