"""Do hmc's 90 % intervals hold the truth 90 % of the time?

Each station is a model drawn from the default prior, with one receiver function and one Rayleigh
phase curve. Noise is added at the stated errors, and the job is otherwise the default. No station
is left out, whatever its warnings. Finished stations are kept in benchmarks/results/, so the
command resumes; delete the file after changing the sampler. It takes about 20 core-minutes.
"""

import argparse
import hashlib
import json
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import invertcore as ic

TIMES, RAY_PARAMETER, GAUSS, RF_SIGMA = np.linspace(-2, 25, 271), 0.06, 2.5, 0.02
PERIODS, VELOCITY_SIGMA = np.geomspace(5, 60, 16), 0.02
DEPTHS = (2, 5, 10, 20, 30, 50, 80)
NAMES = ("Moho", "Crustal Vp/Vs", *(f"Vs at {depth} km" for depth in DEPTHS))
UNITS = (" km", "", *[" km/s"] * len(DEPTHS))


def problem_of(amplitude, velocity):
    return ic.Problem(
        ic.ReceiverFunction(TIMES, amplitude, RAY_PARAMETER, gauss=GAUSS, sigma=RF_SIGMA),
        ic.DispersionCurve(PERIODS, velocity, VELOCITY_SIGMA),
    )


def blank_problem():
    return problem_of(np.zeros(TIMES.size), np.full(PERIODS.size, 3.5))


def filtered_noise(rng, size=4096):
    """White noise through the Gaussian filter, of unit variance."""
    omega = 2 * np.pi * np.fft.fftfreq(size, TIMES[1] - TIMES[0])
    gain = np.exp(-(omega**2) / (4 * GAUSS**2))
    noise = np.fft.ifft(gain * np.fft.fft(rng.standard_normal(size))).real
    return noise[: TIMES.size] / np.sqrt(np.mean(gain**2))


def station(seed):
    """A noisy problem and its true model."""
    rng, blank = np.random.default_rng([seed, 1]), blank_problem()
    while True:  # the prior holds only models that predict all the data
        point = rng.random(len(blank.parameters))
        amplitude, velocity = blank.predict(point)
        if np.isfinite(amplitude).all() and np.isfinite(velocity).all():
            break
    amplitude = amplitude + RF_SIGMA * filtered_noise(rng)
    velocity = velocity + VELOCITY_SIGMA * rng.standard_normal(PERIODS.size)
    return problem_of(amplitude, velocity), blank.models(point)


def quantities(models):
    crust = ic.crust(models)
    return np.array([crust.moho_km, crust.crust_vp_vs, *models.vs_at(DEPTHS).T])


def sample(seed, budget):
    problem, truth = station(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ic.InvertcoreWarning)
        posterior = ic.invert(problem, "hmc", seed, budget, workers=1).posterior
    summary = posterior.summary()["posterior"]
    return {
        "seed": seed,
        "truth": quantities(truth).tolist(),
        "intervals": np.nanquantile(quantities(posterior.models), [0.05, 0.95], axis=1).tolist(),
        "r_hat": summary["r_hat"],
        "moho_r_hat": summary["quantities"]["moho_km"]["r_hat"],
        "noise": [level["factor"] for level in summary["noise_levels"]],
    }


def print_table(rows, budget):
    truth = np.array([row["truth"] for row in rows])
    lower, upper = np.array([row["intervals"] for row in rows]).swapaxes(0, 1)
    blank = blank_problem()
    drawn = blank.models(np.random.default_rng(0).random((20_000, len(blank.parameters))))
    prior = np.ptp(np.nanquantile(quantities(drawn), [0.05, 0.95], axis=1), axis=0)
    print(f"{len(rows)} stations, {budget} evaluations each\n")
    print("| quantity | truth inside the 90 % interval | median width | width of the prior's |")
    print("| --- | --- | --- | --- |")
    for index, (name, unit) in enumerate(zip(NAMES, UNITS, strict=True)):
        known = np.isfinite(truth[:, index])
        inside = ((lower <= truth) & (truth <= upper))[known, index]
        width = np.nanmedian((upper - lower)[known, index])
        held = f"{inside.mean():.0%} ({inside.sum()} of {inside.size})".replace("%", " %")
        print(f"| {name} | {held} | {width:.2g}{unit} | {prior[index]:.2g}{unit} |")
    moho, worst = (sum((row[k] or 0) > 1.05 for row in rows) for k in ("moho_r_hat", "r_hat"))
    print(f"\nR-hat is above 1.05 for the Moho at {moho} stations, for any quantity at {worst}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=100)
    parser.add_argument("--budget", type=int, default=150_000)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    settings = json.dumps([blank_problem().job, arguments.budget, ic.__version__])
    name = f"calibration-{hashlib.sha256(settings.encode()).hexdigest()[:8]}.jsonl"
    path = Path(__file__).parent / "results" / name
    path.parent.mkdir(exist_ok=True)
    path.touch()
    rows = {row["seed"]: row for row in map(json.loads, path.read_text().splitlines())}
    missing = [seed for seed in range(arguments.stations) if seed not in rows]
    with ProcessPoolExecutor(arguments.workers) as pool, path.open("a") as file:
        run = pool.map if arguments.workers > 1 else map
        for row in run(partial(sample, budget=arguments.budget), missing):
            rows[row["seed"]] = row
            print(json.dumps(row), file=file, flush=True)
    print_table([rows[seed] for seed in range(arguments.stations)], arguments.budget)


if __name__ == "__main__":
    main()
