"""Iterative deconvolution against the rf package's, at equal iterations, on one core.

    python benchmarks/deconvolution.py

Both get the same noisy synthetic records of 120 s and place the same number of spikes. Times are
the least CPU times of several runs, after compilation.
"""

import time
from functools import partial

import numpy as np
from rf.deconvolve import deconv_iterative

import invertcore as ic
from invertcore.measure._body._deconvolution import iterative

GAUSS, LEAD_TIME = 2.5, 10
CRUST = ic.LayeredModel([2, 33, 0], [4.0, 6.3, 8.1], [2.1, 3.6, 4.5], [2.3, 2.8, 3.3])


def records(step):
    generator, times = np.random.default_rng(0), np.arange(-30, 90, step)
    lags = np.arange(0, 10, step)
    source = generator.normal(size=lags.size) * np.exp(-lags / 2)
    responses = ic.receiver_function(CRUST, times, 0.06, 6), np.exp(-((6 * times) ** 2))
    clean = np.array([np.convolve(response, source)[: times.size] for response in responses])
    return clean + generator.normal(0, 0.05 * abs(clean).max(), clean.shape)


def least_time(function, repeats):
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        seconds.append(time.process_time() - start)
    return min(seconds)


def main():
    print("| samples | iterations | rf (ms) | invertcore (ms) | ratio | correlation |")
    print("| --- | --- | --- | --- | --- | --- |")
    for step in (0.2, 0.05, 0.025):
        radial, vertical = records(step)
        for iterations in (100, 400):
            lead = round(LEAD_TIME / step)
            ours = partial(iterative, radial, vertical, step, GAUSS, lead, iterations, 0)
            options = {"gauss": GAUSS / np.pi / np.sqrt(2), "itmax": iterations, "minderr": 0}
            theirs = partial(deconv_iterative, [radial], vertical, 1 / step, LEAD_TIME, **options)
            (trace,), (used,), _ = theirs()
            assert used == iterations
            correlation = np.corrcoef(trace, ours().amplitude)[0, 1]
            slow, fast = least_time(theirs, 5), least_time(ours, 20)
            print(
                f"| {radial.size} | {iterations} | {1e3 * slow:.1f} | {1e3 * fast:.2f} "
                f"| {slow / fast:.0f}× | {correlation:.3f} |"
            )


if __name__ == "__main__":
    main()
