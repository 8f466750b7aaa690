"""How near the dispersion sweeps come to the core's arithmetic peak, for forward.py."""

import re
from functools import partial

import numba
import numpy as np

from _timing import best_times, print_table
from invertcore.forward.simd._lanes import load, store, value_of
from invertcore.forward.simd._vector import WIDTH
from invertcore.forward.surface import _love, _rayleigh
from invertcore.forward.surface._dispersion import velocities
from invertcore.forward.surface._flattening import COLUMNS, P_OFFSET, tabulate
from invertcore.forward.surface._reach import Floor

#: Vector multiplications, fused or not, that a sweep needs for one layer. The series take 27 for
#: each wave type; the rest is the step through the layer and its interface.
MULTIPLICATIONS = {"love": 27 + 11, "rayleigh": 2 * 27 + 36}
REPEATS = 8


@numba.njit
def multiply_adds(repeats, lanes):
    """Six independent vector multiply-adds, over and over: twelve in AVX2 registers."""
    term = value_of(0.5)
    a, b, c, d, e, f = load(lanes, 0, (term, term, term, term, term, term))
    for _ in range(repeats):
        a, b, c = a * term + term, b * term + term, c * term + term
        d, e, f = d * term + term, e * term + term, f * term + term
    store(lanes, 0, (a, b, c, d, e, f))


@numba.njit(error_model="numpy")
def sweeps(models, love, omegas, repeats):
    """Sweep each block of periods through all layers, each trial waiting for the one before."""
    table, last = np.zeros((models.shape[2], COLUMNS)), models.shape[2] - 1
    for model in models:
        tabulate(model, love, False, False, table)
        floor = Floor(value_of(last), value_of(table[last, P_OFFSET]), value_of(0.0), last)
        for block in range(len(omegas) // WIDTH):
            decay, guide = value_of(0.1), value_of(0.25)
            omega = load(omegas, block, decay)
            for _ in range(repeats):
                if love:
                    size, count = _love.sweep(table, 0, floor, omega, decay, guide)
                else:
                    size, count = _rayleigh.sweep(table, 0, floor, omega, decay, guide)
                decay += 1e-300 * (size + count)
            store(omegas, block, omega + 1e-300 * decay)


def report_peak(models, periods):
    omegas = 2 * np.pi / np.pad(periods, (0, -periods.size % WIDTH), mode="edge")
    jobs = {"peak": partial(multiply_adds, 10**6, np.ones(6 * WIDTH))}
    for wave in MULTIPLICATIONS:
        jobs[wave, "all"] = partial(velocities, models, periods, wave, 0, "flat", False)
        for repeats in (0, REPEATS):
            jobs[wave, repeats] = partial(sweeps, models, wave == "love", omegas, repeats)
    times = best_times(jobs)
    peak = 6e6 / times["peak"]
    rows = []
    for wave, multiplications in MULTIPLICATIONS.items():
        sweep = (times[wave, REPEATS] - times[wave, 0]) / REPEATS
        done = multiplications * len(models) * (models.shape[2] - 1) * omegas.size / WIDTH
        share, whole = done / sweep / peak, times[wave, "all"] / sweep
        rows.append(
            [wave.title(), f"{1e6 * sweep / len(models):.2f}", f"{share:.0%}", f"{whole:.1f}"]
        )
    header = "µs a sweep of all periods", "multipliers busy", "a whole curve, in sweeps"
    print_table(["inner loop", *header], rows)
    assembly = sweeps.inspect_asm(sweeps.signatures[0])
    registers = max(re.findall(r"vfmadd\w+pd\s.*%([xyz]mm)", assembly), default="other")
    print(f"The peak is {2 * WIDTH * peak / 1e9:.0f} Gflop/s; sweeps use {registers} registers.")
