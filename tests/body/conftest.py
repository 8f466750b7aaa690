import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import invertcore as ic

EXAMPLE = Path(__file__).parents[2] / "examples" / "synthetic_records.py"


@pytest.fixture(scope="session")
def example():
    """The functions and constants of examples/synthetic_records.py."""
    return SimpleNamespace(**runpy.run_path(str(EXAMPLE)))


@pytest.fixture(scope="session")
def record_files(example, tmp_path_factory):
    """The arguments of `invertcore rf` that name the example's files."""
    folder = tmp_path_factory.mktemp("records")
    example.write_records(folder)
    names = {"waveforms": "waveforms.mseed", "events": "events.xml", "stations": "stations.xml"}
    return [part for option, name in names.items() for part in (f"--{option}", folder / name)]


@pytest.fixture(scope="session")
def crust():
    """A model from (thickness, Vp, Vp/Vs) of each layer, over a mantle."""

    def build(*layers):
        thickness, vp, vp_vs = np.array([*layers, (0, 8.1, 1.8)]).T
        return ic.LayeredModel(thickness, vp, vp / vp_vs, 0.32 * vp + 0.77)

    return build


@pytest.fixture(scope="session")
def synthetics():
    """Receiver functions of a model, from all around and over the teleseismic ray parameters."""

    def build(model, count=8, gauss=2.5, noise=0.0, seed=0, **facts):
        times, generator = np.arange(-100, 900) * 0.05, np.random.default_rng(seed)
        pulse = np.exp(-((gauss * times[:201]) ** 2))
        traces = []
        for index, ray_parameter in enumerate(np.linspace(0.042, 0.078, count)):
            scatter = np.convolve(generator.normal(size=times.size), pulse, "same")
            amplitude = ic.receiver_function(model, times, ray_parameter, gauss)
            amplitude = amplitude + noise * scatter / scatter.std()
            known = {"back_azimuth": index * 137.0 % 360, **facts}
            traces.append(ic.ReceiverFunction(times, amplitude, ray_parameter, gauss, **known))
        return traces

    return build
