"""The zeros of the vertical spectrum in the right half-plane, which make a trace acausal.

They are first counted, by the turns that the spectrum makes about the origin along the edge of the
rectangle ``0 < σ < width, |ω| < height`` (the argument principle). Most models have none. Otherwise
the search goes on until as many are found as were counted, so a zero is never missed silently.
"""

import math

import numpy as np
from invertcore.forward._receiver_lanes import WIDTH, callee, item, load, new_planes, ramp
from invertcore.forward._receiver_waves import Stack, sweep, sweep_line
from numpy.typing import NDArray

from invertcore._types import FloatArray

ComplexArray = NDArray[np.complex128]

#: Samples of the spectrum to one turn of the latest echo.
_SAMPLES_A_TURN = 2.5
#: A piece of the edge is divided no further when this short, in rad/s.
_SHORTEST = 1e-13
_MAX_PIECES = 10_000
_MAX_SAMPLES = 2**22
_MAX_SEARCHES = 40
_MAX_STEPS = 40


@callee()
def _crossings(motion: FloatArray, count: int) -> tuple[int, int]:
    """Half turns of the vertical spectrum over `count` samples, and how many steps are in doubt.

    A step is trusted if its chord passes the origin at over twice the distance by which the curve
    can stray from it, a quarter of the second difference. Row 1 of `motion` is overwritten; its
    imaginary part flags the steps in doubt, which are left out of the sum.
    """
    x, y, bend, doubt = motion[0, 0], motion[0, 1], motion[1, 0], motion[1, 1]
    for k in range(count - 2):
        bend[k + 1] = (x[k] + x[k + 2] - 2 * x[k + 1]) ** 2 + (y[k] + y[k + 2] - 2 * y[k + 1]) ** 2
    bend[0], bend[count - 1] = bend[2], bend[count - 3]
    turns = doubts = 0
    for k in range(count - 1):
        dx, dy = x[k + 1] - x[k], y[k + 1] - y[k]
        along = min(max(-(x[k] * dx + y[k] * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
        nearest = (x[k] + along * dx) ** 2 + (y[k] + along * dy) ** 2
        unsure = 4 * nearest < max(bend[k], bend[k + 1])
        crosses = ((x[k] < 0) != (x[k + 1] < 0)) & (not unsure)
        turns += crosses * (1 if x[k] * dy > y[k] * dx else -1)
        doubts += unsure
        doubt[k] = unsure
    return turns, doubts


@callee()
def _half_turns(
    stack: Stack,
    first: complex,
    step: complex,
    count: int,
    motion: FloatArray,
    few: FloatArray,
    pieces: ComplexArray,
) -> int:
    """Half turns along the samples in `motion`, with each step in doubt resampled until sure."""
    turns, doubts = _crossings(motion, count)
    for k in range(count - 1 if doubts else 0):
        if not motion[1, 1, k]:
            continue
        pieces[0, 0], pieces[0, 1], waiting = first + k * step, step, 1
        for _ in range(_MAX_PIECES):
            waiting -= 1
            start, fine = pieces[waiting, 0], pieces[waiting, 1] * (1 / (WIDTH - 1))
            sweep(stack, ramp(fine) + start, 0.0, WIDTH, few)
            turns += _crossings(few, WIDTH)[0]
            for lane in range(WIDTH - 1):
                if few[1, 1, lane] and abs(fine.real + fine.imag) > _SHORTEST:
                    pieces[waiting, 0], pieces[waiting, 1] = start + lane * fine, fine
                    waiting += 1
            if not waiting:
                break
    return turns


@callee()
def _polish(
    stack: Stack, seeds: ComplexArray, spacing: float, width: float, few: FloatArray
) -> None:
    """Move up to `WIDTH` seeds onto zeros by the secant method; those that fail become NaN."""
    points = new_planes(1, WIDTH)
    last = np.zeros((WIDTH, 2), np.complex128)
    active = (1 << len(seeds)) - 1
    for iteration in range(_MAX_STEPS):
        for lane in range(len(seeds)):
            if active >> lane & 1:
                points[0, 0, lane], points[0, 1, lane] = seeds[lane].real, seeds[lane].imag
        sweep(stack, load(points, 0, 0), 0.0, WIDTH, few)
        for lane in range(len(seeds)):
            if not active >> lane & 1:
                continue
            s, value = seeds[lane], item(few, 0, lane)
            step = 0.01j * spacing
            if iteration:
                change = last[lane, 1] - value
                step = value * (s - last[lane, 0]) * change.conjugate() * (1 / _square(change))
            last[lane, 0], last[lane, 1] = s, value
            length = math.sqrt(_square(step))
            s += step * min(1.0, (spacing + abs(s.real)) / length)
            seeds[lane] = complex(s.real, abs(s.imag))
            if iteration and length < 1e-9 * spacing:
                active ^= 1 << lane
            elif not -2 * spacing < s.real < 2 * width or iteration == _MAX_STEPS - 1:
                seeds[lane] = np.nan
                active ^= 1 << lane
        if not active:
            break


@callee(inline=True)
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@callee()
def _seeds(
    motion: FloatArray, damping: float, spacing: float, count: int, seeds: ComplexArray
) -> int:
    """Guess zeros from a line of samples, wherever the secant points to one nearby."""
    found = 0
    before = here = np.inf
    guess = 0j
    for k in range(count):
        offset, after = 0j, np.inf
        if k < count - 1:
            low, high = item(motion, 0, k), item(motion, 0, k + 1)
            offset = (low + high) * (low - high).conjugate() * (0.5j / _square(low - high))
            after = _square(offset)
        if here <= before and here < after and guess.real > -0.2 * spacing:
            seeds[found] = guess
            found += 1
        before, here = here, after
        guess = (offset + (k + 0.5) * 1j) * spacing + damping
    return found


@callee()
def find_zeros(
    stack: Stack,
    duration: float,
    width: float,
    height: float,
    few: FloatArray,
    pieces: ComplexArray,
) -> tuple[ComplexArray, bool]:
    """The zeros with ω ≥ 0 in the rectangle, and whether they are certain to be all."""
    samples = max(height * duration * _SAMPLES_A_TURN / (2 * np.pi), 2 * height / width, WIDTH)
    if not samples < _MAX_SAMPLES:
        return np.empty(0, np.complex128), False
    count = (int(samples) // WIDTH + 1) * WIDTH
    spacing = height / (count - 1)
    motion = np.empty((2, 2, count))

    # The lower half of the rectangle mirrors the upper, so a half turn here is a whole one.
    # Along the far side, damping has removed the late echoes.
    far = (int(2 * height / width) // WIDTH + 1) * WIDTH
    sweep_line(stack, width, height / (far - 1), far, motion)
    missing = _half_turns(stack, width + 0j, 1j * height / (far - 1), far, motion, few, pieces)
    left = 0.0
    for _ in range(64):
        right = min(4 * left + 4 * spacing, width)
        first, step = complex(left, height), complex((right - left) / (WIDTH - 1), 0.0)
        sweep(stack, ramp(step) + first, 0.0, WIDTH, motion)
        missing -= _half_turns(stack, first, step, WIDTH, motion, few, pieces)
        left = right
        if left == width:
            break
    sweep_line(stack, 0.0, spacing, count, motion)
    missing -= _half_turns(stack, 0j, 1j * spacing, count, motion, few, pieces)

    zeros = np.empty(max(missing, 0), np.complex128)
    found, damping = 0, 0.0
    for search in range(_MAX_SEARCHES):
        if missing <= 0:
            break
        if search:
            # Lines spread evenly in log σ, and sampled ever more finely.
            damping = 0.1 * spacing * (10 * width / spacing) ** (search * 0.618 % 1)
            count = min(int(samples * (1 + search / 4)), _MAX_SAMPLES) // WIDTH * WIDTH + WIDTH
            spacing = height / (count - 1)
            motion = np.empty((2, 2, count))
            sweep_line(stack, damping, spacing, count, motion)
        seeds = np.empty(count, np.complex128)
        seeds = seeds[: _seeds(motion, damping, spacing, count, seeds)]
        for group in range(0, len(seeds), WIDTH):
            _polish(stack, seeds[group : group + WIDTH], spacing, width, few)
        for seed in seeds:
            new = 0 < seed.real < width and seed.imag < height
            for known in range(found):
                new = new and _square(seed - zeros[known]) > (1e-7 * spacing) ** 2
            if new and missing > 0:
                real = seed.imag < 1e-7 * spacing
                zeros[found] = seed.real if real else seed
                found += 1
                missing -= 1 if real else 2
    return zeros[:found], missing == 0
