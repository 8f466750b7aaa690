"""The forward calculations beside pysurf96, disba and pyrf96, all at their default settings.

Usage: python benchmarks/forward.py [--avx2]

Models are random draws from Table 1 of Lawrence & Wiens. Dispersion is of the fundamental mode at
30 periods from 5 to 100 s; the receiver function has a = 2.5 and 512 samples at 0.1 s. Times are
CPU times on one core, in µs a model, the best of several rounds. --avx2 compiles the numba code,
ours and disba's, without AVX-512.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import disba
import numpy as np
import pyrf96
import pysurf96
from pysurf96.wrapper import Surf96Error

import invertcore as ic
from _peak import report_peak
from _timing import best_times, print_table
from invertcore._parallel._threads import worker_count
from invertcore.forward.surface._dispersion import derivatives, velocities

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from forward.plain_receiver import crusts

PERIODS = np.geomspace(5, 100, 30)
TIMES = -5 + 0.1 * np.arange(512)
RAY_PARAMETER, GAUSS = 0.06, 2.5
CURVES = ("rayleigh", "phase"), ("rayleigh", "group"), ("love", "phase")
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


def deep_models(rng, count):
    """88 layers down to 400 km: gradients in crust and mantle, with 2 % of scatter."""
    thickness = np.repeat([1.0, 2.5, 12.5, 0.0], [50, 12, 25, 1])
    depth = np.cumsum(thickness) - thickness
    vs = np.interp(depth, [0, 5, 35, 36, 150, 400], [2.5, 3.4, 3.9, 4.5, 4.4, 5.0])
    vs = vs * rng.uniform(0.98, 1.02, (count, 88))
    return np.stack(np.broadcast_arrays(thickness, 1.76 * vs, vs, 0.56 * vs + 0.77), axis=1)


def with_pysurf96(layers, wave, kind):
    try:
        return pysurf96.surf96(*layers, PERIODS, wave, mode=1, velocity=kind, flat_earth=True)
    except Surf96Error:
        return np.full(PERIODS.size, np.nan)


def with_disba(layers, wave, kind):
    solver = disba.PhaseDispersion if kind == "phase" else disba.GroupDispersion
    found = np.full(PERIODS.size, np.nan)
    try:
        curve = solver(*layers, algorithm="dunkin")(PERIODS, 0, wave)
    except disba.DispersionError:
        return found
    found[: curve.velocity.size] = curve.velocity
    return found


def with_pyrf96(layers):
    thickness, vp, vs, _ = layers
    return pyrf96.rfcalc(
        np.column_stack([thickness, vs, vp / vs]),
        mtype=1,
        fs=10.0,
        gauss_a=GAUSS,
        angle=np.degrees(np.arcsin(8.043 * RAY_PARAMETER)),
        time_shift=-TIMES[0],
        ndatar=TIMES.size,
        qmodels=[1e9, 1e9],  # elastic, as ours
    )[1]


def each(function, models):
    return [function(model) for model in models]


def compare(name, ours, peers, layers, sample):
    """A table row. The peers, being slow, get only the first `sample` of the models."""
    batch = ic.LayeredModel(*layers.swapaxes(0, 1))
    singles = [batch[index] for index in range(sample)]
    jobs = {"batch": partial(ours, batch), "single": partial(each, ours, singles)}
    jobs |= {peer: partial(each, peer, layers[:sample]) for peer in peers}
    times = best_times(jobs)
    batched, single = 1e6 * times["batch"] / len(layers), 1e6 * times["single"] / sample
    theirs = [1e6 * times[peer] / sample for peer in peers]
    expected = ours(batch[:sample])
    difference = abs(np.array(jobs[peers[0]]()) - expected).max(axis=1) / abs(expected).max(axis=1)
    return [
        name,
        f"{batched:.1f}",
        f"{single:.1f}",
        *(f"{each_time:.0f}" for each_time in theirs),
        *(f"{each_time / batched:.0f}×" for each_time in theirs),
        f"{theirs[0] / single:.0f}×",
        f"{np.nanmedian(difference):.0e}",
    ]


def calculations(workers):
    ours = {
        f"{wave.title()} {kind}": partial(
            ic.dispersion, periods=PERIODS, wave=wave, kind=kind, workers=workers
        )
        for wave, kind in CURVES
    }
    trace = {"times": TIMES, "ray_parameter": RAY_PARAMETER, "gauss": GAUSS, "workers": workers}
    return ours | {"receiver function": partial(ic.receiver_function, **trace)}


def report_peers(box, deep):
    *curves, (trace_name, trace) = calculations(1).items()
    rows = []
    for layers, sample in ((box, 200), (deep, 20)):
        for (name, ours), (wave, kind) in zip(curves, CURVES, strict=True):
            peers = [partial(peer, wave=wave, kind=kind) for peer in (with_pysurf96, with_disba)]
            rows.append(compare(f"{name}, {layers.shape[2]} layers", ours, peers, layers, sample))
    ratios = "batch against pysurf96", "against disba", "single against pysurf96"
    print_table(["µs a model", "batch", "single", "pysurf96", "disba", *ratios, "difference"], rows)

    box = box.copy()
    box[:, 3] = 2.35 + 0.036 * (box[:, 1] - 3) ** 2  # the density that pyrf96 assumes
    row = compare(f"{trace_name}, 9 layers", trace, [with_pyrf96], box, 200)
    ratios = "batch against pyrf96", "single against pyrf96"
    print_table(["µs a model", "batch", "single", "pyrf96", *ratios, "difference"], [row])
    print("Difference: the largest along a curve from the first peer, over its peak; median model.")
    models = ic.LayeredModel(*deep.swapaxes(0, 1))
    seconds = best_times({"deep": partial(trace, models)})["deep"] / len(deep)
    print(
        f"At 88 layers, more than pyrf96 takes, a receiver function costs {1e6 * seconds:.0f} µs.\n"
    )


def report_derivatives(deep):
    rows = []
    for wave, kind in CURVES:
        arguments = deep, PERIODS, wave, 0, "spherical", kind == "group"
        times = best_times({job: partial(job, *arguments) for job in (velocities, derivatives)})
        rows.append([f"{wave.title()} {kind}", f"{times[derivatives] / times[velocities]:.1f}"])
    print_table(["88 layers", "values and Jacobian, in forward evaluations"], rows)


def report_two_cores(box):
    if worker_count(None) < 2:
        return
    models = ic.LayeredModel(*np.tile(box, (4, 1, 1)).swapaxes(0, 1))
    rows = []
    for name in calculations(1):
        jobs = {workers: partial(calculations(workers)[name], models) for workers in (1, 2)}
        times = best_times(jobs, rounds=20, clock=time.perf_counter)
        rows.append([name, f"{times[1] / times[2]:.2f}×"])
    print_table([f"{4 * len(box)} models", "two cores against one, by the clock"], rows)


def main():
    warnings.filterwarnings("ignore", module="pysurf96")
    rng = np.random.default_rng(0)
    box, deep = crusts(rng, 2000), deep_models(rng, 100)
    report_peers(box, deep)
    report_derivatives(deep)
    report_two_cores(box)
    report_peak(box, PERIODS)


if __name__ == "__main__":
    if sys.argv[1:] == ["--avx2"]:
        with tempfile.TemporaryDirectory() as cache:
            settings = os.environ | AVX2 | {"NUMBA_CACHE_DIR": cache}
            sys.exit(subprocess.run([sys.executable, __file__], env=settings).returncode)
    if sys.argv[1:]:
        sys.exit(__doc__)
    main()
