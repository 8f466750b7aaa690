"""Where a receiver function's time goes, and how near its inner loop is to the core's peak.

For AVX2 alone, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma.
"""

import re
import sys
from functools import partial
from pathlib import Path

import numba
import numpy as np

from _timing import best_times, print_table
from invertcore._base._frame import RADIAL
from invertcore.forward.body._contour import contour_for, new_sums, synthesize
from invertcore.forward.body._free_surface import surface_for
from invertcore.forward.body._receiver import amplitudes
from invertcore.forward.body._waves import new_stack, prepare, sweep
from invertcore.forward.body._zeros import find_zeros
from invertcore.forward.simd._complex_lanes import new_planes, ramp, total
from invertcore.forward.simd._vector import WIDTH

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from forward.plain_receiver import crusts

START, STEP, COUNT, RAY_PARAMETER, GAUSS = -5.0, 0.1, 512, 0.06, 2.5
#: Vector multiplications, fused or not, to carry a block of frequencies through one layer: six
#: complex products, and the interface's eight real factors on two parts each.
MULTIPLICATIONS = 6 * 4 + 8 * 2
STAGES = "layer matrices", "counting and finding poles", "the spectrum", "the FFT"


@numba.njit
def multiply_adds(repeats, factor):
    """Twelve independent vector multiply-adds, over and over."""
    a, b, c, d, e, f = ramp(1 + 1j), ramp(2 + 3j), ramp(4 + 5j), ramp(6j), ramp(7j), ramp(8j)
    term = ramp(factor * (1 + 2j))
    for _ in range(repeats):
        a, b, c = a * factor + term, b * factor + term, c * factor + term
        d, e, f = d * factor + term, e * factor + term, f * factor + term
    return total(a + b + c + d + e + f)


@numba.njit
def run_stage(models, surface, stage, contour, frequencies):
    stack = new_stack(models.shape[2], surface, None)
    sums, trace = new_sums(contour, COUNT), np.empty(COUNT)
    motion, spacing = new_planes(2, frequencies), 2 * np.pi / contour.period
    for model in models:
        duration, loss = prepare(stack, model, RAY_PARAMETER, GAUSS)
        if stage == 1:
            find_zeros(stack, duration, loss, 1e-9, contour.width, frequencies * spacing)
        elif stage == 2:
            first = ramp(1j * spacing) + contour.damping
            sweep(stack, first, 1j * WIDTH * spacing, frequencies, motion)
        elif stage == 3:
            synthesize(contour, motion, 0, sums, trace)


def main():
    models = crusts(np.random.default_rng(0), 1000)
    contour = contour_for(START, STEP, COUNT, GAUSS)
    frequencies = contour.weights.shape[2]
    jobs = {
        name: partial(run_stage, models, surface_for(RADIAL), stage, contour, frequencies)
        for stage, name in enumerate(STAGES)
    }
    jobs["all"] = partial(amplitudes, models, START, STEP, COUNT, RAY_PARAMETER, GAUSS)
    jobs["longer"] = partial(run_stage, models, surface_for(RADIAL), 2, contour, 5 * frequencies)
    jobs["peak"] = partial(multiply_adds, 10**6, 0.5)
    times = best_times(jobs, rounds=15)
    peak, longer = 12 * 10**6 / times.pop("peak"), times.pop("longer") - times[STAGES[2]]
    times |= {name: times[name] - times[STAGES[0]] for name in STAGES[1:]}
    print_table(
        ["stage", "µs a model", "share"],
        [
            [name, f"{time / len(models) * 1e6:.1f}", f"{time / times['all']:.0%}"]
            for name, time in times.items()
        ],
    )
    steps = len(models) * (models.shape[2] - 1) * 4 * frequencies / WIDTH
    assembly = run_stage.inspect_asm(run_stage.signatures[0])
    registers = sorted(set(re.findall(r"vfmadd\w+pd\s.*%([xyz]mm)", assembly))) or ["other"]
    print(
        f"The layer loop multiplies at {steps * MULTIPLICATIONS / longer / peak:.0%} of the "
        f"core's peak of {2 * WIDTH * peak / 1e9:.0f} Gflop/s, in {registers[-1]} registers."
    )


if __name__ == "__main__":
    main()
