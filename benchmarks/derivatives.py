"""What derivatives cost, in forward evaluations of the same misfit. One core.

The objective's prices come from this table.
"""

import numpy as np
from threadpoolctl import threadpool_limits

import invertcore as ic
from _timing import best_times, print_table

DETAILS = ("cost", "gradient", "jacobian")


def thin_layers(station):
    """The station's truth on the 88 layers of Rodríguez Kacevas (2024)."""
    thickness = np.repeat([1.0, 2.0, 5.0, 10.0], [10, 20, 10, 48])
    vs = station.truth.vs_at(np.cumsum(thickness) - thickness / 2)
    return ic.LayeredModel(thickness, 1.75 * vs, vs, 0.56 * vs + 0.77)


def near_the_fit(problem, rng, count=32):
    """Points where derivatives are taken in practice: around a model that fits."""
    start = problem.space.parameterisation.start
    centre = ic.invert(problem, budget=3000, workers=1).best_point if start is None else start
    return rng.normal(centre, 0.01, (count, centre.size)).clip(0, 1)


def main():
    station = ic.synthetic_station("lawrence-wiens")
    boxes = {
        "lawrence-wiens, 9 layers": {"preset": "lawrence-wiens"},
        "continental, 9 layers": {"preset": "continental"},
        "start model, 88 layers": {"start": thin_layers(station)},
    }
    rows = []
    for name, model in boxes.items():
        problem = station.problem(model=model)
        points, misfit = near_the_fit(problem, np.random.default_rng(0)), problem.misfit
        jobs = {one: lambda one=one, p=points, m=misfit: m.evaluate(p, one) for one in DETAILS}
        with threadpool_limits(1):
            times = best_times(jobs, rounds=15)
        ratios = [f"{times[one] / times['cost']:.1f} ({misfit.prices[one]})" for one in DETAILS[1:]]
        rows.append(
            [name, len(problem.parameters), f"{times['cost'] / len(points) * 1e6:.0f}", *ratios]
        )
    print_table(["box", "parameters", "cost, µs", "gradient (price)", "Jacobian (price)"], rows)


if __name__ == "__main__":
    main()
