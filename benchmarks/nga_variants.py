"""Codes and operators that fit the text of Lawrence & Wiens (2004), on noise-free data.

Each variant has their cost, box and 20,000 models. It runs with 20 seeds on their test structure,
and once on each of 20 other crusts. Instances from 1000 chose the defaults; these did not.
"""

import numpy as np

import invertcore as ic
from _timing import print_table
from lawrence_wiens import PAPER, errors

VARIANTS = {
    "Gray code": "nga:encoding=gray:mutations=1",
    "binary code": "nga:encoding=binary:mutations=1",
    "simulated binary, fixed steps": "nga:recombination=simulated-binary:mutations=1:narrowing=1",
    "line": "nga:recombination=line:mutations=1",
    "blend": "nga:recombination=blend:mutations=1",
    "differential (default)": "nga",
    "default, polished": "nga:polish=true",
}


def cells(stations, seeds):
    found = ic.compare(
        stations,
        optimizers=list(VARIANTS.values()),
        seeds=seeds,
        budget=20_000,
        misfit={"kind": "lawrence-wiens"},
    )
    limits = PAPER["none"]
    for entrant in VARIANTS.values():
        own = [
            errors(run, found.problems[run.problem].truth)
            for run in found.runs
            if run.optimizer == entrant
        ]
        vs, moho = (np.median([one[key] for one in own]) for key in ("Vs (km/s)", "Moho (km)"))
        within = sum(all(one[key] <= limit for key, limit in limits.items()) for one in own)
        yield [f"{vs:.2f}", f"{moho:.1f}", within]


if __name__ == "__main__":
    paper = cells([ic.synthetic_station("patagonia")], 20)
    others = cells([ic.synthetic_station("lawrence-wiens", 300 + n) for n in range(20)], 1)
    rows = [[name, *a, *b] for name, a, b in zip(VARIANTS, paper, others, strict=True)]
    columns = ["Vs (km/s)", "Moho (km)", "of 20 within the paper's"]
    print_table(["variant", *columns, *(f"others: {name}" for name in columns)], rows)
