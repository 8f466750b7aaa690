"""The dispersion kernel on hard random models, against the tests' plain mode counter.

Usage: python benchmarks/dispersion_accuracy.py [MODELS], with 500 of each family by default.
Each model is solved at 11 periods for Rayleigh and Love modes 0, 1 and 5. A phase velocity is off
if the count does not change within the tolerance of it. A group velocity is off if it disagrees
with central differences of phase velocity. A root is misnumbered if the slower roots are not as
many as its mode, or if a mode that exists is reported absent.
"""

import sys
from pathlib import Path

import numpy as np

from _timing import print_table
from invertcore.forward.surface._dispersion import velocities

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from forward.plain_dispersion import FAMILIES, counts_around, family, modes_below


def roots_below(layers, period, velocity, wave):
    """By a fine scan, as the count alone falls at each backward wave."""
    trials = np.geomspace(0.3 * layers[2][layers[2] > 0].min(), velocity, 5000)[:, None]
    counts = modes_below(layers[None].repeat(len(trials), axis=0), period[None], trials, wave)
    return abs(np.diff(counts[:, 0])).sum()


def tally(layers, periods, wave, mode):
    phase, group = velocities(layers, periods, wave, mode, "flat", True).swapaxes(0, 1)
    present = np.isfinite(phase)
    close = np.not_equal(*counts_around(layers, periods, phase, wave, 1e-9))
    under, over = counts_around(layers, periods, phase, wave, 1e-6)
    misnumbered = (under > mode) | (present & (over <= mode))
    for model, index in np.argwhere(misnumbered & present):
        slower = roots_below(layers[model], periods[index], phase[model, index] * (1 - 1e-6), wave)
        misnumbered[model, index] = slower != mode
    error = np.inf
    for step in (1e-4, 1e-6):  # the smaller where modes almost touch, the larger against rounding
        low, high = (
            shift / velocities(layers, periods / shift, wave, mode, "flat", False)[:, 0]
            for shift in (1 - step, 1 + step)
        )
        error = np.fmin(error, abs(group * (high - low) / (2 * step) - 1))
    faults = ~close, under == over, error > 1e-4, group < 0
    return np.array(
        [present.sum(), *((present & fault).sum() for fault in faults), misnumbered.sum()]
    )


def main(models):
    rng = np.random.default_rng(0)
    rows = []
    for name in FAMILIES:
        layers, periods = family(name, rng, models)
        branches = [(wave, mode) for wave in ("rayleigh", "love") for mode in (0, 1, 5)]
        rows.append([name, *sum(tally(layers, periods, *branch) for branch in branches)])
    header = "models", "roots", "phase off 1e-9", "off 1e-6", "group off 1e-4", "backward"
    print_table([*header, "misnumbered"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
