"""Synthetic P receiver functions of a batch of models, and their derivatives.

A trace is a damped Fourier sum (`_receiver_contour`) of the spectral ratio (`_receiver_waves`).
Damping moves the path of integration across the poles of a model that is not minimum phase
(`_receiver_zeros`); their residues are added here, which restores the real-frequency result.

`layers` is always a C-contiguous array (models, 4, layers). Sample k lies at ``start + k * step``
seconds after direct P. A model whose half-space carries no P wave gives NaN, and derivatives of 0.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import VP, FloatArray, IntArray
from invertcore.forward._complex_lanes import (
    ZERO,
    callee,
    exp,
    item,
    load,
    new_planes,
    ramp,
    repeat,
    store,
    total,
)
from invertcore.forward._linking import SOURCES
from invertcore.forward._receiver_contour import (
    Contour,
    contour_for,
    fourier_sum,
    new_sums,
    synthesize,
)
from invertcore.forward._receiver_waves import (
    add_derivatives,
    begin,
    new_stack,
    prepare,
    resized,
    sweep,
)
from invertcore.forward._receiver_zeros import ComplexArray, find_zeros
from invertcore.forward._spare_layers import spread, without_spares
from invertcore.forward._vector import WIDTH, Lanes

#: Waves trapped over an evanescent layer put poles nearer to the axis than rounding can tell. Those
#: within this multiple of `gauss` count as causal, as the least attenuation would make them.
_OFF_AXIS = 1e-9


def amplitudes(
    layers: FloatArray,
    start: float,
    step: float,
    count: int,
    ray_parameter: float,
    gauss: float,
    out: FloatArray | None = None,
) -> FloatArray:
    """Receiver functions of unit peak, shaped (models, count); in `out` (C-contiguous) if given."""
    return _solve(layers, float(ray_parameter), contour_for(start, step, count, gauss), out)[0]


def derivatives(
    layers: FloatArray, start: float, step: float, count: int, ray_parameter: float, gauss: float
) -> tuple[FloatArray, FloatArray]:
    """`amplitudes`, and their derivatives by each entry of `layers`: (models, 4, layers, count)."""
    p, contour = float(ray_parameter), contour_for(start, step, count, gauss)
    traces, poles, ranges = _solve(layers, p, contour)
    jacobian = np.empty((len(layers), 4 * layers.shape[2], count))
    _fill_jacobians(layers, p, contour, poles, ranges, jacobian)
    return traces, jacobian.reshape(*layers.shape, count)


def linearize(
    layers: FloatArray, start: float, step: float, count: int, ray_parameter: float, gauss: float
) -> tuple[FloatArray, Callable[[FloatArray], FloatArray]]:
    """`amplitudes`, and a function from weights to the gradient of ``sum(weights * amplitudes)``.

    The weights are shaped (models, count) and the gradient like `layers`.
    """
    p, contour = float(ray_parameter), contour_for(start, step, count, gauss)
    layers = layers.copy()
    traces, poles, ranges = _solve(layers, p, contour)

    def pullback(weights: FloatArray) -> FloatArray:
        forces, gradient = np.empty_like(traces), np.zeros((len(layers), 4 * layers.shape[2], 1))
        forces[:] = weights
        _fill_gradients(layers, p, contour, poles, ranges, forces, gradient)
        return gradient.reshape(layers.shape)

    return traces, pullback


def _solve(
    layers: FloatArray, p: float, contour: Contour, out: FloatArray | None = None
) -> tuple[FloatArray, ComplexArray, IntArray]:
    """Traces, the poles of all models, and the range of each one's poles (-1 without a trace)."""
    traces = np.empty((len(layers), contour.gain.shape[2])) if out is None else out
    ranges = np.empty((len(layers), 2), np.int64)
    return traces, _fill_traces(layers, p, contour, traces, ranges), ranges


@callee()
def _ring(poles: ComplexArray, which: int, contour: Contour) -> Lanes:
    """Offsets to a ring around one pole, whose mean gives residues as a contour integral does."""
    pole = poles[which]
    # A wide ring rounds least, but it must keep clear of other poles, listed or not.
    radius = max(min(pole.real, contour.width - pole.real) / 16, 0.01 / contour.period)
    for other in poles:
        for offset in (other - pole, other.conjugate() - pole):
            if offset:
                radius = min(radius, max(abs(offset.real), abs(offset.imag)) / 16)
    return exp(ramp(2j * np.pi / WIDTH)) * radius


@callee()
def _pole_shapes(pole: complex, contour: Contour, shapes: FloatArray) -> None:
    """What terms 1 / (s - pole) and 1 / (s - pole)² of H add to the damped sum, in two rows.

    The sum differs from the true integral by the residues of ``G H exp(st) / (1 - q)``, with
    ``q = exp((s - σ) T)``, in the right half-plane. The real part is to be taken.
    """
    gauss, period, step = contour.gauss, contour.period, contour.step
    q = exp(repeat((pole - contour.damping) * period))
    series = repeat(1.0) / (q - 1.0)
    scale = (2 if pole.imag else 1) * np.sqrt(np.pi) / gauss  # a complex pole has a mirror image
    slope = q * series * -period + pole * (0.5 / gauss / gauss)
    # Backward in time, the way in which the wave dies out.
    last = shapes.shape[2] - WIDTH
    times = ramp(step) + (contour.start + last * step)
    wave = exp((times + pole * (0.25 / gauss / gauss)) * pole) * series * scale
    back = exp(repeat(pole * (-WIDTH * step)))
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


@callee(inline=True)
def _first_block(contour: Contour) -> tuple[Lanes, complex]:
    """The lowest frequencies of `contour`, and the stride to the next block."""
    spacing = 2j * np.pi * (1 / contour.period)
    return ramp(spacing) + contour.damping, spacing * WIDTH


def _define_kernels(sources: str) -> tuple[Callable[..., Any], ...]:
    """The kernels, closed over the digest `sources` so that their cache follows it."""

    @kernel()
    def fill_traces(
        layers: FloatArray, p: float, contour: Contour, traces: FloatArray, ranges: IntArray
    ) -> ComplexArray:
        _ = sources
        count, samples = contour.weights.shape[2], traces.shape[1]
        stack, sums = new_stack(layers.shape[2]), new_sums(contour, samples)
        motion, shapes = new_planes(2, count), new_planes(2, samples)
        first, stride = _first_block(contour)
        # A pole is to be added just if the frequency next to it is in the sum.
        height = stride.imag * (count - 0.5) / WIDTH
        poles, used = np.empty(0, np.complex128), 0
        places = np.empty(layers.shape[2], np.intp)
        for model in range(len(layers)):
            packed = without_spares(layers[model], places)
            stack = resized(stack, packed.shape[1])
            duration = prepare(stack, packed, p)
            if not p * layers[model, VP, -1] < 1:
                duration = np.nan
            zeros, certain = find_zeros(
                stack, duration, _OFF_AXIS * contour.gauss, contour.width, height
            )
            if not certain:
                ranges[model, 0] = ranges[model, 1] = -1
                traces[model].fill(np.nan)
                continue
            sweep(stack, first, stride, count, motion)
            for k in range(0, count, WIDTH):
                ratio = load(motion, 1, k) / load(motion, 0, k)
                store(motion, 0, k, ratio * load(contour.weights, 0, k))
            synthesize(contour, motion, ZERO, sums, traces[model])

            ranges[model, 0], ranges[model, 1] = used, used + len(zeros)
            if used + len(zeros) > len(poles):
                earlier, poles = poles, np.empty(2 * (used + len(zeros)), np.complex128)
                for which in range(used):
                    poles[which] = earlier[which]
            for which in range(len(zeros)):
                ring = _ring(zeros, which, contour)
                sweep(stack, ring + zeros[which], 0j, WIDTH + ZERO, motion)
                _pole_shapes(zeros[which], contour, shapes)
                _add_pole(load(motion, 1, 0) / load(motion, 0, 0), ring, shapes, traces[model])
                poles[used] = zeros[which]
                used += 1
        return poles[:used]

    @kernel()
    def fill_jacobians(
        layers: FloatArray,
        p: float,
        contour: Contour,
        poles: ComplexArray,
        ranges: IntArray,
        jacobian: FloatArray,
    ) -> None:
        _ = sources
        count, (entries, samples) = contour.weights.shape[2], jacobian.shape[1:]
        stack, sums = new_stack(layers.shape[2]), new_sums(contour, samples)
        rows, shapes = new_planes(entries, WIDTH), new_planes(2, samples)
        places = np.empty(layers.shape[2], np.intp)
        for model in range(len(layers)):
            if ranges[model, 0] < 0:
                jacobian[model].fill(0.0)
                continue
            packed = without_spares(layers[model], places)
            stack, entries = resized(stack, packed.shape[1]), packed.size
            prepare(stack, packed, p)
            spectra = new_planes(entries, count)
            s, stride = _first_block(contour)
            begin(stack, s, stride)
            for k in range(0, count, WIDTH):
                weight = load(contour.weights, 0, k)
                add_derivatives(stack, packed, p, s, weight, rows, spectra, k)
                s = s + stride
            for entry in range(entries):
                synthesize(contour, spectra, entry, sums, jacobian[model, entry])

            zeros = poles[ranges[model, 0] : ranges[model, 1]]
            for which in range(len(zeros)):
                ring = _ring(zeros, which, contour)
                s, spectra = ring + zeros[which], new_planes(entries, WIDTH)
                begin(stack, s, 0j)
                add_derivatives(stack, packed, p, s, repeat(1.0), rows, spectra, ZERO)
                _pole_shapes(zeros[which], contour, shapes)
                for entry in range(entries):
                    _add_pole(load(spectra, entry, 0), ring, shapes, jacobian[model, entry])
            spread(jacobian[model], places)

    @kernel()
    def fill_gradients(
        layers: FloatArray,
        p: float,
        contour: Contour,
        poles: ComplexArray,
        ranges: IntArray,
        weights: FloatArray,
        gradient: FloatArray,
    ) -> None:
        _ = sources
        count, samples, entries = contour.weights.shape[2], weights.shape[1], gradient.shape[1]
        stack, sums = new_stack(layers.shape[2]), new_sums(contour, count)
        rows, shapes = new_planes(entries, WIDTH), new_planes(2, samples)
        places = np.empty(layers.shape[2], np.intp)
        gained = new_planes(1, samples)
        for model in range(len(layers)):
            if ranges[model, 0] < 0:
                continue
            for k in range(samples):
                gained[0, 0, k] = weights[model, k] * contour.gain[0, 0, k]
            fourier_sum(contour, gained, ZERO, count, sums)
            packed = without_spares(layers[model], places)
            stack, entries = resized(stack, packed.shape[1]), packed.size
            prepare(stack, packed, p)
            totals = new_planes(entries, WIDTH)
            s, stride = _first_block(contour)
            begin(stack, s, stride)
            for k in range(0, count, WIDTH):
                weight = load(contour.weights, 0, k) * load(sums, k // WIDTH, 0)
                add_derivatives(stack, packed, p, s, weight, rows, totals, ZERO)
                s = s + stride

            zeros = poles[ranges[model, 0] : ranges[model, 1]]
            for which in range(len(zeros)):
                _pole_shapes(zeros[which], contour, shapes)
                simple = double = 0j
                for k in range(samples):
                    simple += weights[model, k] * item(shapes, 0, k)
                    double += weights[model, k] * item(shapes, 1, k)
                ring = _ring(zeros, which, contour)
                s, weight = ring + zeros[which], (ring * double + simple) * ring * (1 / WIDTH)
                begin(stack, s, 0j)
                add_derivatives(stack, packed, p, s, weight, rows, totals, ZERO)
            for entry in range(entries):
                gradient[model, entry, 0] = total(load(totals, entry, 0)).real
            spread(gradient[model], places)

    return fill_traces, fill_jacobians, fill_gradients


_fill_traces, _fill_jacobians, _fill_gradients = _define_kernels(SOURCES)
