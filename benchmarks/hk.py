"""Time and memory of H-κ stacks of 100 receiver functions with 200 bootstrap samples, on one core.

    python benchmarks/hk.py

The grid is An et al.'s: 0.1 km by 0.001, over their ranges or our default ones. Times are CPU
times after compilation and include all three errors and the auxiliary stripes. Memory is the peak
of the whole process so far. A second table counts how often layered crusts are recovered.
"""

import resource
import sys
import time
import warnings
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import invertcore as ic

SEDIMENT, CRYSTALLINE = (4.0, 0, 7, 1.5, 2.5), (6.4, 25, 55, 1.5, 1.9)
ROCK = ic.LayeredModel([38, 0], [6.4, 8.1], [3.7, 4.5], [2.8, 3.3])
BASIN = ic.LayeredModel([3, 35, 0], [4.0, 6.4, 8.1], [2.0, 3.7, 4.5], [2.3, 2.8, 3.3])
CASES = {
    "one layer, An et al.'s ranges": (ROCK, [CRYSTALLINE]),
    "one layer, default ranges": (ROCK, [(6.4, 20, 80, 1.6, 2.0)]),
    "two layers, An et al.'s ranges": (BASIN, [SEDIMENT, CRYSTALLINE]),
}
RANDOM_CRUSTS = {
    "basin, crust": [(3.8, 0, 7, 1.6, 2.4), (6.4, 25, 50, 1.6, 1.9)],
    "soft cover, basin, crust": [
        (2.5, 0, 2.5, 1.8, 2.8),
        (4.8, 2, 7, 1.6, 2.1),
        (6.4, 25, 50, 1.6, 1.9),
    ],
}


def receiver_functions(model, count):
    generator, times = np.random.default_rng(0), np.arange(-10, 60, 0.05)
    return [
        ic.ReceiverFunction(
            times,
            ic.receiver_function(model, times, ray, 5) + generator.normal(0, 0.02, times.size),
            ray,
            5,
            back_azimuth=generator.uniform(0, 360),
        )
        for ray in generator.uniform(0.04, 0.08, count)
    ]


def peak_megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def recovered(ranges, count=30):
    """How often random crusts' Moho is found within 1.5 km: by one layer, with echoes, without.

    The crusts lie in the middle three fifths of `ranges`. Their density law is not the one that
    the removal of echoes assumes, their traces are damped, and the top layer's Vp is 5 % off.
    """
    generator, hits = np.random.default_rng(1), []
    vp, *limits = np.transpose(ranges)
    for _ in range(count):
        thickness, vp_vs = (
            low + (high - low) * generator.uniform(0.2, 0.8, vp.size)
            for low, high in (limits[:2], limits[2:])
        )
        speeds = np.r_[0.95 * vp[0], vp[1:], 8.1]
        model = ic.LayeredModel(
            [*thickness, 0], speeds, speeds / [*vp_vs, 1.8], 1.74 * speeds**0.25
        )
        traces = [
            replace(trace, amplitude=trace.amplitude * np.exp(-abs(trace.times) / 40))
            for trace in receiver_functions(model, 10)
        ]
        choices = ({"vp": 6.4}, {"layers": ranges, "remove_echoes": False}, {"layers": ranges})
        results = [ic.measure.hk_stack(traces, bootstrap=0, vp_vs_step=0.005, **c) for c in choices]
        hits.append([abs(result.moho - thickness.sum()) < 1.5 for result in results])
    return " | ".join(f"{total} of {count}" for total in np.sum(hits, axis=0))


def main():
    warnings.simplefilter("ignore", ic.InvertcoreWarning)
    ic.measure.hk_stack(receiver_functions(BASIN, 5), layers=[SEDIMENT, CRYSTALLINE])
    print("| stack | cells | time (s) | memory (MB) | Moho (km), truly 38 |")
    print("| --- | --- | --- | --- | --- |")
    for name, (model, layers) in CASES.items():
        traces = receiver_functions(model, 100)
        with threadpool_limits(1):
            start = time.process_time()
            result = ic.measure.hk_stack(traces, layers=layers, thickness_step=0.1, bootstrap=200)
            seconds = time.process_time() - start
        cells = sum(layer.peak.image.values.size for layer in result.layers)
        print(f"| {name} | {cells} | {seconds:.2f} | {peak_megabytes():.0f} | {result.moho:.1f} |")
    print("\n| Moho within 1.5 km | one layer | sequential, echoes kept | sequential |")
    print("| --- | --- | --- | --- |")
    for name, ranges in RANDOM_CRUSTS.items():
        print(f"| {name} | {recovered(ranges)} |")


if __name__ == "__main__":
    main()
