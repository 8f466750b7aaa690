"""How close does `ftan` come to other programs and to known Interfaces, and are its errors honest?

    python benchmarks/surface_waves.py [DATA_FOLDER]

The folder holds ftan_m14a_m17a/ and ftan_cps/; without it, only synthetics are run. All settings
are the defaults. It takes about a minute.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from obspy import Trace

import invertcore as ic

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
PERIODS = np.array([6, 8, 10, 12, 15, 20, 25, 30, 40, 50])
RECORDS, SIZE = 100, 8192


def observed(data):
    record = data / "ftan_m14a_m17a/COR_TA.M14A_TA.M17A.SAC"
    _, _, periods, group, phase, *_ = np.loadtxt(f"{record}_2_DISP.1").T
    asked = np.arange(8, 20.1, 0.25)
    result = ic.measure.ftan(record, asked)
    for curve, picks in ((result.group, group), (result.phase, phase)):
        worst = abs(curve.velocity - np.interp(asked, periods, picks)).max()
        yield f"M14A–M17A against AFTAN, {curve.kind}, 8–20 s", f"at most {worst:.3f} km/s"
    picks = np.loadtxt(data / "ftan_cps/SIUC_BLO.mft96.disp", usecols=(4, 5, 15, 16))
    centre, group, _, instantaneous = picks[picks[:, 2] == 1].T
    for name, periods in (("instantaneous", instantaneous), ("centre", centre)):
        kept = (periods >= 3) & (periods <= 20)
        result = ic.measure.ftan(data / "ftan_cps/SIUCBHZBLOBHZ.WSTK", periods[kept])
        worst = abs(result.group.velocity - group[kept]).max()
        yield f"SIUC–BLO against CPS at its {name} periods, 3–20 s", f"at most {worst:.3f} km/s"


def measure(samples, distance, wave="rayleigh"):
    options = {"distance": distance, "wave": wave, "correlation": True}
    return ic.measure.ftan(Trace(samples[:3000]), PERIODS, **options)


def random_path(generator, noise):
    """Rows of relative error and of error in standard errors, for group and for phase."""
    thickness = [*generator.uniform([0, 10, 10], [3, 20, 35]), 0]
    vs = generator.uniform([1.8, 3.2, 3.7, 4.3], [2.8, 3.6, 3.9, 4.7])
    model = ic.LayeredModel(thickness, 1.76 * vs, vs, [2.3, 2.7, 2.9, 3.3])
    distance = np.exp(generator.uniform(np.log(100), np.log(1500)))
    wave = str(generator.choice(["rayleigh", "love"]))
    periods = 1 / np.fft.rfftfreq(SIZE)[1:]
    lag = 2 * np.pi * distance / (periods * ic.dispersion(model, periods, wave))
    spectrum = np.exp(-((4 / periods) ** 8) - (periods / 90) ** 4 + 1j * (np.pi / 4 - lag))
    samples = np.fft.irfft(np.r_[0, spectrum])
    result = measure(
        samples / abs(samples).max() + generator.normal(0, noise, SIZE), distance, wave
    )
    rows = []
    for curve in (result.group, result.phase):
        truth = ic.dispersion(model, PERIODS, wave, curve.kind)
        rows.append([abs(curve.velocity / truth - 1), abs(curve.velocity - truth) / curve.sigma])
    return rows


def synthetic():
    generator = np.random.default_rng(0)
    for noise in (0, 0.05):
        errors = np.array([random_path(generator, noise) for _ in range(RECORDS)])
        for index, kind in enumerate(("group", "phase")):
            relative, scaled = (each[np.isfinite(each)] for each in errors[:, index].swapaxes(0, 1))
            yield (
                f"{RECORDS} random paths, noise {100 * noise:g} % of the peak, {kind}",
                f"{relative.size} values; {100 * np.mean(relative < 0.01):.1f} % within 1 %, "
                f"worst {100 * relative.max():.1f} %; {100 * np.mean(scaled < 2):.1f} % within 2σ",
            )
    distances = np.geomspace(100, 1500, RECORDS)
    fooled = sum(bool(measure(generator.normal(size=SIZE), each).curves) for each in distances)
    yield f"{RECORDS} records of noise alone", f"{fooled} give any value"


if __name__ == "__main__":
    warnings.simplefilter("ignore", ic.InvertcoreWarning)
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else DATA
    print("| test | result |\n| --- | --- |")
    for rows in (observed(folder) if folder.is_dir() else (), synthetic()):
        for name, value in rows:
            print(f"| {name} | {value} |", flush=True)
