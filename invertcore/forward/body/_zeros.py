"""The zeros of the denominator in the right half-plane, which make a P trace acausal.

They are first counted, by the turns that the spectrum makes about the origin along the edge of the
rectangle ``left < σ < width, |ω| < height`` (the argument principle). Most models have none.
Otherwise the search goes on until as many are found as were counted, so none is missed silently.

The edge is cut into steps, and each step into quarters. A quarter counts only if its chord passes
the origin farther off than the curve can stray from the chord; if not, it is quartered in turn.

A bound on the echoes rules out such zeros for most models on rock, which then need no count. The
same bound, with damping, often makes the far side of the rectangle unnecessary.
"""

import math

import numpy as np
from numpy.typing import NDArray

from invertcore._base._types import FloatArray
from invertcore.forward.body._waves import Stack, echoes_are_weak, first_arrival, sweep
from invertcore.forward.simd._complex_lanes import (
    ZERO,
    callee,
    empty_planes,
    exp,
    item,
    load,
    new_planes,
    padded,
    passage,
    put,
    ramp,
    repeat,
    squared_size,
    store,
    total,
)
from invertcore.forward.simd._vector import WIDTH, Lanes

ComplexArray = NDArray[np.complex128]

#: Phase of the latest echo from step to step along a line of constant σ.
_STEP_PHASE = 4 * np.pi / 3
_TAPS = 2 * WIDTH
_SHORT = WIDTH // 2 - 1
_MAX_STEPS = 2**20
#: Quartering so often reaches the rounding error of the frequency.
_MAX_LEVELS = 20
_MAX_SEARCHES = 40
_MAX_ITERATIONS = 40
#: Stands for a count that could not be made.
_UNKNOWN = np.nan


def _interpolator() -> tuple[FloatArray, float]:
    """Taps for the quarter points fitted over the band of the echoes, and their error."""
    phase = np.cos(np.linspace(0, np.pi, 64))[:, None] * _STEP_PHASE / 2
    samples = np.exp(1j * phase * (np.arange(_TAPS) - WIDTH + 1))
    wanted = np.exp(1j * phase * np.arange(1, 4) / 4)
    taps = np.linalg.lstsq(samples, wanted)[0].real
    return np.ascontiguousarray(taps), float(np.abs(samples @ taps - wanted).max())


_WEIGHTS, _ERROR = _interpolator()
_BLOCK_SHIFT = np.exp(0.5j * _STEP_PHASE * WIDTH)
_QUARTER_SHIFTS = np.exp(-0.5j * _STEP_PHASE * np.arange(1, 4) / 4)


@callee(allocates=True)
def _sample_line(
    stack: Stack, damping: float, spacing: float, steps: int
) -> tuple[FloatArray, float]:
    """The denominator at ``damping + i (k + j / 4) spacing`` in row j and column k of planes.

    Its echoes span a known time, so the quarter points follow by band-limited interpolation. Also
    returns the sum of the squared samples.
    """
    motion, line = empty_planes(2, steps + _TAPS), empty_planes(4, steps + WIDTH)
    stride = 1j * WIDTH * spacing
    first = ramp(1j * spacing) + complex(damping, (1 - WIDTH) * spacing)
    sweep(stack, first, stride, steps + _TAPS, motion)
    # Centre the echoes on zero delay, which makes the taps real.
    turn = 0.5j * _STEP_PHASE
    shift, power = exp(ramp(turn)), repeat(0j)
    for k in range(0, steps + _TAPS, WIDTH):
        power = power + squared_size(load(motion, 0, k))
        store(motion, 1, k, load(motion, 0, k) * shift)
        shift = shift * _BLOCK_SHIFT
    shift = exp(ramp(-turn) - turn * (WIDTH - 1))
    for k in range(0, steps, WIDTH):
        early = middle = late = repeat(0j)
        for tap in range(_TAPS):
            sample = load(motion, 1, k + tap)
            early = early + sample * _WEIGHTS[tap, 0]
            middle = middle + sample * _WEIGHTS[tap, 1]
            late = late + sample * _WEIGHTS[tap, 2]
        store(line, 0, k, load(motion, 0, k + WIDTH - 1))
        store(line, 1, k, early * shift * _QUARTER_SHIFTS[0])
        store(line, 2, k, middle * shift * _QUARTER_SHIFTS[1])
        store(line, 3, k, late * shift * _QUARTER_SHIFTS[2])
        shift = shift * _BLOCK_SHIFT.conjugate()
    store(line, 0, steps, load(motion, 0, steps + WIDTH - 1))
    return line, total(power).real


@callee(inline=True)
def _passages(a: Lanes, b: Lanes, c: Lanes, d: Lanes, e: Lanes, error: float) -> Lanes:
    """The `passage` of each quarter of steps that run through the values `a` to `e`."""
    # A smooth curve strays by an eighth of its second difference; this allows three times that.
    bends = squared_size(a + c - b - b) + squared_size(b + d - c - c) + squared_size(c + e - d - d)
    margin = bends * 0.1 + error
    return (
        passage(a, b, margin),
        passage(b, c, margin),
        passage(c, d, margin),
        passage(d, e, margin),
    )


@callee(allocates=True)
def _half_turns(stack: Stack, starts: FloatArray, count: int, step: complex) -> float:
    """Half turns of the denominator over `count` steps, which begin at `starts` (planes)."""
    turns = 0.0
    motion = empty_planes(2, 5 * WIDTH)
    for _ in range(_MAX_LEVELS):
        if not count or count > _MAX_STEPS:
            break
        step *= 0.25
        doubtful, doubts = new_planes(1, 4 * count), ZERO
        for k in range(0, count, WIDTH):
            sweep(stack, load(starts, 0, k), step, 5 * WIDTH, motion)
            a, b, c = load(motion, 0, 0), load(motion, 0, WIDTH), load(motion, 0, 2 * WIDTH)
            d, e = load(motion, 0, 3 * WIDTH), load(motion, 0, 4 * WIDTH)
            for quarter, result in enumerate(_passages(a, b, c, d, e, 0.0)):
                store(motion, 1, 0, result)
                for lane in range(min(count - k, WIDTH)):
                    turns += motion[1, 0, lane]
                    if motion[1, 1, lane]:
                        put(doubtful, 0, doubts, item(starts, 0, k + lane) + quarter * step)
                        doubts += 1
        starts, count = doubtful, doubts
    return _UNKNOWN if count else turns


@callee(allocates=True)
def _half_turns_along(stack: Stack, first: complex, span: complex, longest: float) -> float:
    """Half turns along a straight side, in steps no longer than `longest`."""
    count = padded(int(min(abs(span.real + span.imag) / longest, _MAX_STEPS)) + 1)
    step, starts = span * (1 / count), empty_planes(1, count)
    for k in range(0, count, WIDTH):
        store(starts, 0, k, ramp(step) + (first + k * step))
    return _half_turns(stack, starts, count, step)


@callee(allocates=True)
def _half_turns_of_short_side(stack: Stack, first: complex, span: float) -> float:
    """As `_half_turns_along`, for `_SHORT` steps, whose quarter points share two blocks."""
    step, motion = span / _SHORT + 0j, empty_planes(2, 3 * WIDTH)
    sweep(stack, ramp(step / 4) + first, step * (WIDTH / 4), 2 * WIDTH, motion)
    store(motion, 0, 2 * WIDTH, repeat(1.0))
    for k in range(0, 2 * WIDTH, WIDTH):
        a, b, c = load(motion, 0, k), load(motion, 0, k + 1), load(motion, 0, k + 2)
        a, b, c, d = _passages(a, b, c, load(motion, 0, k + 3), load(motion, 0, k + 4), 0.0)
        store(motion, 1, k, a + b + c + d)
    result = 0j
    for k in range(_SHORT):
        result += item(motion, 1, 4 * k)
    return _half_turns_along(stack, first, span + 0j, step.real) if result.imag else result.real


@callee(allocates=True)
def _half_turns_on_axis(
    stack: Stack, line: FloatArray, error: float, left: float, spacing: float
) -> float:
    """Half turns along the imaginary axis, most of them from its interpolated `line`."""
    steps = line.shape[2] - WIDTH
    results, summed = empty_planes(1, steps), repeat(0j)
    for k in range(0, steps, WIDTH):
        a, b, c, d = load(line, 0, k), load(line, 1, k), load(line, 2, k), load(line, 3, k)
        a, b, c, d = _passages(a, b, c, d, load(line, 0, k + 1), error)
        store(results, 0, k, a + b + c + d)
        summed = summed + load(results, 0, k)
    if not total(summed).imag:
        return total(summed).real
    doubtful = new_planes(1, steps)
    turns = doubts = ZERO
    for k in range(steps):
        if results[0, 1, k]:
            put(doubtful, 0, doubts, complex(left, k * spacing))
            doubts += 1
        else:
            turns += int(results[0, 0, k])
    return turns + _half_turns(stack, doubtful, doubts, 1j * spacing)


@callee(inline=True)
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@callee(allocates=True)
def _guess_zeros(line: FloatArray, damping: float, spacing: float) -> ComplexArray:
    """Wherever the secants of a line point to a zero nearby, and not clearly left of the axis."""
    steps = line.shape[2] - WIDTH
    offsets = empty_planes(4, steps)
    for k in range(0, steps, WIDTH):
        for quarter in range(4):
            low, high = load(line, quarter, k), load(line, (quarter + 1) & 3, k + quarter // 3)
            store(offsets, quarter, k, (low + high) / (low - high) * 0.5j)
    guesses, found = np.empty(2 * steps + 1, np.complex128), 0
    before = here = np.inf
    offset = 0j
    for k in range(4 * steps + 1):
        following = item(offsets, k & 3, k >> 2) if k < 4 * steps else complex(np.inf, 0.0)
        after = _square(following)
        if (offset.real + 0.2) * spacing > -4 * damping and before >= here and here < after:
            guesses[found] = (offset + (k - 0.5) * 1j) * (spacing / 4) + damping
            found += 1
        before, here, offset = here, after, following
    return guesses[:found]


@callee(allocates=True)
def _polish(stack: Stack, guesses: ComplexArray, spacing: float, width: float) -> None:
    """Move up to `WIDTH` guesses onto zeros by the secant method; those that fail become NaN."""
    # Rows: the two spectra, and later the last and the next step; s; the last s; the last value.
    work = new_planes(5, WIDTH)
    active = (1 << len(guesses)) - 1
    for iteration in range(_MAX_ITERATIONS):
        for lane in range(len(guesses)):
            if active >> lane & 1:
                put(work, 2, lane, guesses[lane])
        s = load(work, 2, 0)
        sweep(stack, s, 0j, WIDTH + ZERO, work)
        value = load(work, 0, 0)
        store(work, 0, 0, s - load(work, 3, 0))
        store(work, 1, 0, value * load(work, 0, 0) / (load(work, 4, 0) - value))
        store(work, 3, 0, s)
        store(work, 4, 0, value)
        for lane in range(len(guesses)):
            if not active >> lane & 1:
                continue
            step = item(work, 1, lane) if iteration else 1e-3j * spacing
            length, zero = math.sqrt(_square(step)), guesses[lane]
            zero += step * min(1.0, (spacing / 2 + abs(zero.real)) / length)
            guesses[lane] = complex(zero.real, abs(zero.imag))
            # After a long step, a short one may only mean that the spectrum has fallen steeply.
            if length < 1e-9 * spacing and _square(item(work, 0, lane)) < (1e-2 * spacing) ** 2:
                active ^= 1 << lane
            elif not -spacing / 2 < zero.real < 2 * width or iteration == _MAX_ITERATIONS - 1:
                guesses[lane] = np.nan
                active ^= 1 << lane
        if not active:
            break


@callee(allocates=True)
def find_zeros(
    stack: Stack, duration: float, loss: float, left: float, width: float, height: float
) -> tuple[ComplexArray, bool]:
    """The zeros with ω ≥ 0 in the rectangle, and whether they are certain to be all.

    `duration` is the delay of the latest echo in s, and `loss` the largest 1/Q. The sides are
    in 1/s.
    """
    least = height * duration / _STEP_PHASE
    if not least < _MAX_STEPS:
        return np.empty(0, np.complex128), False
    if echoes_are_weak(stack, loss, 0.0):
        return np.empty(0, np.complex128), True
    steps = padded(int(least) + 1)
    spacing, damping = height / steps, left
    line, power = _sample_line(stack, damping, spacing, steps)
    # Attenuation gives each echo a tail, which the interpolation misses.
    error = power * (_ERROR**2 + min(loss, 0.2) ** 2 / (steps + _TAPS))
    # The lower half of the rectangle mirrors the upper, so a half turn here is a whole one.
    missing = -_half_turns_on_axis(stack, line, error, left, spacing)
    near = min(width, 2 * spacing * _SHORT)
    if not loss and echoes_are_weak(stack, 0.0, near):
        # No zero lies beyond, so the far side can stand there, where it makes no half turn.
        missing -= _half_turns_of_short_side(stack, complex(left, height), near - left)
    else:
        # On the far side damping has removed the late echoes, and long steps will do, but only as
        # far as those echoes do not outweigh the first arrival.
        excess = math.log(power / (steps + _TAPS) / first_arrival(stack) ** 2) / 2
        far_step = min(2.5 * width, max(2 * spacing, 8 * width / (1 + max(excess, 0.0))))
        missing += _half_turns_along(stack, width + 0j, 1j * height, far_step)
        missing -= _half_turns_along(stack, complex(left, height), width - left + 0j, 2 * spacing)
    zeros, found = np.empty(int(missing) if missing > 0 else 0, np.complex128), 0
    for search in range(_MAX_SEARCHES):
        if not missing > 0:
            break
        if search:
            # Further lines spread evenly in log σ, and are sampled ever more finely.
            damping = 0.02 * spacing * (50 * width / spacing) ** (search * 0.618 % 1)
            steps = min(steps + padded(steps // 16 + 1), _MAX_STEPS)
            spacing = height / steps
            line = _sample_line(stack, damping, spacing, steps)[0]
        guesses = _guess_zeros(line, damping, spacing)
        for index in range(len(guesses)):
            if index % WIDTH == 0:
                _polish(stack, guesses[index : index + WIDTH], spacing, width)
            zero = guesses[index]
            new = left < zero.real < width and zero.imag < height
            for known in range(found):
                new = new and _square(zero - zeros[known]) > (1e-7 * spacing) ** 2
            if new:
                real = zero.imag < 1e-7 * spacing
                zeros[found] = zero.real if real else zero
                found += 1
                missing -= 1 if real else 2
                if missing <= 0:
                    break
    return zeros[:found], missing == 0
