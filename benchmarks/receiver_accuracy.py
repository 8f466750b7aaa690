"""Error of the receiver-function kernel on random models, against the tests' plain solver.

Usage: python benchmarks/receiver_accuracy.py [MODELS], with 500 of each family by default.
"""

import sys
from pathlib import Path

import numpy as np

import invertcore as ic

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from forward.plain_receiver import basins, crusts, lids, plain_trace

START, STEP, COUNT = -5.0, 0.2, 151
FAMILIES = {"Lawrence & Wiens": crusts, "under soft sediment": basins, "with a fast lid": lids}


def main(models: int) -> None:
    rng = np.random.default_rng(0)
    times = START + STEP * np.arange(COUNT)
    print("| models | number | median error / peak | largest |\n| --- | --- | --- | --- |")
    for name, family in FAMILIES.items():
        errors = []
        for model in family(rng, models):
            p = 0.09 if family is lids else rng.uniform(0.04, 0.09)
            gauss = np.exp(rng.uniform(np.log(0.5), np.log(10)))
            expected = plain_trace(model, START, STEP, COUNT, p, gauss)
            found = ic.receiver_function(ic.LayeredModel(*model), times, p, gauss)
            errors.append(abs(found - expected).max() / abs(expected).max())
        print(f"| {name} | {models} | {np.median(errors):.0e} | {np.max(errors):.0e} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
