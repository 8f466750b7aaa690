"""Whole runs as a user makes them: real stations, recovery of known crusts, long runs.

Name the parts to run, or none for all. The stations need the observed data in ../shared.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import invertcore as ic
from _timing import print_table

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
STACKED = "ray_parameter = 0.06\ngauss = 2.5\namplitude = 'unit-peak'"
STATIONS = {
    "SNU": ("snu_korea/rf/R*SNU.*", "", "snu_korea/nnall.dsp"),
    "Z16A": ("usarray_ears/TA.Z16A/*.itr", "", "usarray_ears/TA.Z16A.rayleigh_phase.csv"),
    "CAST": ("alaska/AK.CAST.rf.txt", STACKED, "alaska/AK.CAST.rayleigh_phase.txt"),
    "WRH": ("alaska/AK.WRH.rf.txt", STACKED, "alaska/AK.WRH.rayleigh_phase.txt"),
    "Q22A": ("q22a_colorado/in.rf", STACKED, "q22a_colorado/Q22A.com.txt"),
}


def command(*arguments, **environment):
    """Wall seconds and peak resident MB of one invertcore command."""
    program = [sys.executable, "-P", "-m", "invertcore", *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    started = time.perf_counter()
    _, status, usage = os.wait4(
        subprocess.Popen(program, env=os.environ | environment, **quiet).pid, 0
    )
    if status:
        sys.exit(f"Failed: {' '.join(program)}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def write_job(folder, name):
    (traces, facts, curve), job = STATIONS[name], folder / f"{name}.toml"
    job.write_text(
        f"[[receiver_function]]\nfiles = '{DATA / traces}'\n{facts}\n[[dispersion]]\n"
        f"file = '{DATA / curve}'\n" + ("wave = 'rayleigh'\nkind = 'phase'" if facts else "")
    )
    return job


def stations(folder):
    rows = []
    for name in STATIONS:
        job = write_job(folder, name)
        results = [ic.invert(ic.load_problem(job), seed=seed) for seed in range(10)]
        moho = [result.crust.moho_km for result in results]
        search = np.median([result.seconds for result in results])
        seconds, size = command("invert", job, "--out", folder / name)
        depths = f"{min(moho):.1f}–{max(moho):.1f}"
        rows.append([name, depths, f"{search:.1f}", f"{seconds:.1f}", f"{size:.0f}"])
    print_table(["station", "Moho, 10 seeds (km)", "search (s)", "command (s)", "peak MB"], rows)


def recovery(folder):
    """Instances from 1000 up served to tune `hybrid`; these did not."""
    crusts = [ic.synthetic_station("lawrence-wiens", number) for number in range(100, 150)]
    rows = []
    for box, budget in (
        ("lawrence-wiens", 5_000),
        ("lawrence-wiens", 20_000),
        ("continental", 20_000),
    ):
        problems = [one.problem(model={"preset": box}) for one in crusts]
        models = [ic.invert(one, budget=budget, workers=1).best_model for one in problems]
        errors = [one.errors(model) for one, model in zip(crusts, models, strict=True)]
        vs, moho = (
            np.abs([one[key] for one in errors]) for key in ("vs_error_km_s", "moho_error_km")
        )
        counts = [np.sum(vs < 0.05), np.sum(vs < 0.1), np.sum(moho < 2)]
        rows.append([f"`{box}`", f"{budget:,}", *counts, f"{np.median(vs):.3f}"])
    header = ["Vs within 0.05 km/s", "within 0.1", "Moho within 2 km", "median Vs error"]
    print_table(["box", "evaluations", *header], rows)


def length(folder):
    job = ic.synthetic_station("lawrence-wiens", noise="white").write(folder / "long")
    rows = []
    for optimizer in ("hybrid", "de"):
        for budget in (200_000, 2_000_000):
            options = ("--optimizer", optimizer, "--budget", budget, "--overwrite")
            seconds, size = command("invert", job, "--out", job.parent, *options)
            spent = json.loads((job.parent / "summary.json").read_text())["evaluations"]
            search = ic.load_result(job.parent).seconds
            rows.append(
                [f"`{optimizer}`", f"{spent:,}", f"{search:.1f}", f"{seconds:.1f}", f"{size:.0f}"]
            )
    print_table(["optimizer", "evaluations", "search (s)", "command (s)", "peak MB"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ic.InvertcoreWarning)
    parts = {part.__name__: part for part in (stations, recovery, length)}
    with tempfile.TemporaryDirectory() as scratch:
        for wanted in sys.argv[1:] or parts:
            parts[wanted](Path(scratch))
