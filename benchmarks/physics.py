"""The cost of ellipticity beside disba, and of each receiver function beside the radial one.

Usage: python benchmarks/physics.py

CPU times on one core, for batches of 400 models with velocities scattered by 2 %. Each trace has
301 samples; a radial P trace of the same models, filter and sampling is the unit.
"""

import sys
from functools import partial

import disba
import numpy as np

import invertcore as ic
from _timing import best_times, print_table

CRUST = [[2, 14, 20, 80, 0], [4.1, 5.9, 6.7, 8.05, 7.9], [2.2, 3.4, 3.8, 4.5, 4.3]]
NINE = [
    [0.5, 2, 6, 10, 10, 9, 30, 50, 0],
    [2.6, 4.6, 5.8, 6.1, 6.5, 6.9, 8.0, 8.1, 7.9],
    [1.2, 2.5, 3.35, 3.55, 3.7, 3.9, 4.5, 4.55, 4.3],
]
SOIL = [[0.003, 0.007, 0.015, 0.03, 0], [0.38, 0.55, 0.8, 1.1, 1.4], [0.19, 0.26, 0.35, 0.46, 0.6]]
COUNT = 400


def batch(rows):
    scatter = np.random.default_rng(0).uniform(0.98, 1.02, (COUNT, len(rows[0])))
    thickness, vp, vs = np.array(rows)
    return np.stack(np.broadcast_arrays(thickness, vp * scatter, vs * scatter, 1.5 + 0.22 * vp))


def with_disba(layers, periods):
    return [disba.Ellipticity(*one)(periods).ellipticity for one in layers.swapaxes(0, 1)[:20]]


def ellipticity():
    rows = []
    for name, model, span in (
        ("crust", CRUST, (5, 60)),
        ("crust", NINE, (5, 60)),
        ("soil", SOIL, (1 / 30, 1)),
    ):
        layers, periods = batch(model), np.geomspace(*span, 30)
        ours = partial(ic.ellipticity, ic.LayeredModel(*layers), periods, workers=1)
        times = best_times({"ours": ours, "disba": partial(with_disba, layers, periods)})
        mine, theirs = 1e6 * times["ours"] / COUNT, 1e6 * times["disba"] / 20
        miss = abs(np.arctan(with_disba(layers, periods)) - np.arctan(ours()[:20])).max()
        rows.append(
            [
                f"{name}, {layers.shape[2]} layers",
                f"{mine:.1f}",
                f"{theirs:.0f}",
                f"{theirs / mine:.0f}×",
                f"{miss:.0e}",
            ]
        )
    print_table(
        ["H/V at 30 periods, µs a model", "ours", "disba", "ratio", "difference (rad)"], rows
    )


def traces(rows, gauss):
    layers, after = batch(rows), np.arange(-25, 276) * 0.2 / np.ceil(gauss / 2)
    dry, before = ic.LayeredModel(*layers), -after[::-1]
    water = np.broadcast_to(np.array([3, 1.5, 0, 1.03])[:, None, None], (4, COUNT, 1))
    wet = ic.LayeredModel(*np.concatenate([water, layers], axis=2))
    trace = partial(ic.receiver_function, gauss=gauss, workers=1)
    times = best_times(
        {
            "radial": partial(trace, dry, after),
            "Q/L": partial(trace, dry, after, rotation="lq", incidence=20),
            "SV/P": partial(trace, dry, after, rotation="psv", surface_vp=5.8, surface_vs=3.36),
            "sea floor": partial(trace, wet, after),
            "with Q": partial(trace, ic.LayeredModel(*layers, qs=50 * layers[2]), after),
            "Z/R": partial(trace, dry, before, 0.105, phase="S"),
            "P/SV": partial(trace, dry, before, 0.105, phase="S", rotation="psv"),
        },
        rounds=9,
    )
    unit = times.pop("radial")
    return {"radial (µs)": f"{1e6 * unit / COUNT:.1f}"} | {
        name: f"{one / unit:.1f}×" for name, one in times.items()
    }


if __name__ == "__main__":
    if sys.argv[1:]:
        sys.exit(__doc__)
    ellipticity()
    table = {
        f"{len(rows[0])} layers, a = {gauss}": traces(rows, gauss)
        for rows in (CRUST, NINE)
        for gauss in (1, 2.5)
    }
    print_table(
        ["", *next(iter(table.values()))], [[name, *row.values()] for name, row in table.items()]
    )
