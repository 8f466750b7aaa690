"""Synthetic stations: a known truth, what it would record, and the problem of finding it again."""

import copy
import json
import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._validation import suggest
from invertcore._base.output import claim, write_text
from invertcore.data._records import DispersionCurve, ReceiverFunction
from invertcore.formats.curves._surf96 import write_surf96
from invertcore.formats.models._model96 import read_model, write_model
from invertcore.formats.text._text import PathLike
from invertcore.inversion._problem import Problem
from invertcore.model import _mantle
from invertcore.model._crust import crust
from invertcore.model._layered import LayeredModel
from invertcore.studies._families import BLOCKY_FAMILIES, CONTINENTAL, Truth
from invertcore.studies._natural_families import NATURAL_FAMILIES
from invertcore.studies._observe import NOISES, observe_dispersion, observe_receiver_function

FAMILIES = BLOCKY_FAMILIES | NATURAL_FAMILIES
DATA = ("joint", "rf", "dispersion")
#: Where recovered and true Vs are compared, in km: the top 60 km.
SCORED_DEPTHS = np.arange(0.05, 60, 0.1)
_JOB, _TRUTH, _TRACE, _CURVES = "job.toml", "truth.mod", "rf.txt", "dispersion.dsp"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SyntheticStation:
    """One instance of the synthetic suite; `synthetic_station` makes it.

    Attributes
    ----------
    family, instance, data, noise
        What it was made from.
    truth
        The true model, with the mantle below it.
    moho_km, sediment_km
        The true depths.
    receiver_functions, dispersion
        The observations.
    model
        The ``[model]`` table to search.
    """

    family: str
    instance: int
    data: str
    noise: str
    truth: LayeredModel
    moho_km: float
    sediment_km: float
    receiver_functions: tuple[ReceiverFunction, ...]
    dispersion: tuple[DispersionCurve, ...]
    model: Mapping[str, Any]

    @property
    def name(self) -> str:
        """Such as "basin/3/joint/white"."""
        return f"{self.family}/{self.instance}/{self.data}/{self.noise}"

    def problem(self, **tables: Mapping[str, Any]) -> Problem:
        """The inverse problem. `tables`, such as ``misfit={...}``, are those of `Problem`."""
        tables = {"model": self.model, **tables}
        return Problem(self.receiver_functions, self.dispersion, source=self.name, **tables)

    def errors(self, model: LayeredModel) -> dict[str, float]:
        """How far one `model` is from the truth.

        Returns
        -------
        "vs_error_km_s", the RMS over the top 60 km, and "moho_error_km" and "sediment_error_km",
        found minus true; NaN where there is no Moho.
        """
        found = crust(model)
        misses = model.vs_at(SCORED_DEPTHS) - self.truth.vs_at(SCORED_DEPTHS)
        return {
            "vs_error_km_s": float(np.sqrt(np.mean(misses**2))),
            "moho_error_km": float(found.moho_km - self.moho_km),
            "sediment_error_km": float(found.sediment_km - self.sediment_km),
        }

    def write(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write an ordinary job with its data files and ``truth.mod``; return the job's path."""
        folder = Path(folder)
        lines = [
            f"# Synthetic station {json.dumps(self.name)}; its truth is {_TRUTH}.",
            f"# Moho at {self.moho_km:.2f} km, sediment to {self.sediment_km:.2f} km.",
        ]
        with claim(folder, "synthetic", overwrite) as output, output.replacing() as scratch:
            write_model(self.truth, scratch / _TRUTH, earth="spherical", title="synthetic truth")
            for trace in self.receiver_functions:
                columns = np.column_stack([trace.times, trace.amplitude, np.asarray(trace.sigma)])
                np.savetxt(scratch / _TRACE, columns, "%.10g", header="time amplitude error")
                facts = {"ray_parameter": trace.ray_parameter, "gauss": trace.gauss}
                table = {"files": _TRACE, **facts, "amplitude": "unit-peak"}
                lines += _toml("[[receiver_function]]", table)
            if self.dispersion:
                write_surf96(self.dispersion, scratch / _CURVES)
                lines += _toml("[[dispersion]]", {"file": _CURVES})
            lines += _toml("[model]", {k: v for k, v in self.model.items() if k != "layers"})
            for layer in self.model.get("layers", ()):
                lines += _toml("[[model.layers]]", layer)
            write_text(scratch / _JOB, "\n".join(lines) + "\n")
        return folder / _JOB

    def __repr__(self) -> str:
        return f"<SyntheticStation {self.name}: Moho at {self.moho_km:.1f} km>"


def _toml(heading: str, table: Mapping[str, Any]) -> list[str]:
    return ["", heading, *(f"{key} = {json.dumps(value)}" for key, value in table.items())]


def _choice(value: str, known: tuple[str, ...], noun: str) -> str:
    if str(value).lower() not in known:
        raise InputError(f"{noun} {value!r} is unknown. {suggest(str(value), known)}")
    return value.lower()


def _generator(*words: object) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(str(word).encode()) for word in words])


def _truth(family: PathLike | LayeredModel, instance: int) -> tuple[str, Truth]:
    if isinstance(family, LayeredModel):
        name, layers = "own", family
    elif isinstance(family, str) and (name := family.lower()) in FAMILIES:
        return name, FAMILIES[name](_generator(name, instance), instance)
    elif isinstance(family, os.PathLike) or os.path.lexists(str(family)):
        name, layers = Path(family).name, read_model(family)
    else:
        raise InputError(
            f"{family!r:.80} is neither a family nor a model file. {suggest(str(family), FAMILIES)}"
        )
    if layers.vs.ndim != 1 or layers.vs[0] == 0:
        raise InputError(f"{name}: a truth is one model without water. Give such a one.")
    found = crust(layers)
    return name, Truth(layers, float(found.moho_km), float(found.sediment_km), CONTINENTAL)


def synthetic_station(
    family: PathLike | LayeredModel = "simple",
    instance: int = 0,
    *,
    data: str = "joint",
    noise: str = "none",
) -> SyntheticStation:
    """An instance of the synthetic suite. The same arguments always give the same station.

    Parameters
    ----------
    family
        "simple", "basin", "low-velocity-zone", "gradational-moho", "orogen", "basalt",
        "patagonia", "lerma", "smooth" or "lawrence-wiens"; with many thin layers, "shield",
        "rift", "foreland", "underplated" or "plateau"; or your own truth, as a model or a model
        file.
    instance
        Seeds the truth and the noise; for your own truth, the noise alone.
    data
        "joint", "rf" or "dispersion" (Rayleigh and Love phase velocity).
    noise
        "none", "white", "correlated", "lawrence-wiens" or "field".
    """
    data, noise = _choice(data, DATA, "data"), _choice(noise, NOISES, "noise")
    if not isinstance(instance, int | np.integer) or instance < 0:
        raise InputError(f"instance {instance!r} is impossible. Give a whole number from 0.")
    name, truth = _truth(family, int(instance))
    whole = truth.layers
    if whole.top[-1] <= _mantle.DEEPEST_BASE:
        whole = _mantle.extend(whole._like(whole._layers[None]))[0][0]
    # A generator for each observation, so that joint data are the single kinds put together.
    seed = name, instance, noise
    traces, curves = [], []
    if data != "dispersion":
        traces.append(observe_receiver_function(truth.layers, noise, _generator(*seed, "rf")))
    if data != "rf":
        curves.append(observe_dispersion(whole, "rayleigh", noise, _generator(*seed, "rayleigh")))
        curves.append(observe_dispersion(whole, "love", noise, _generator(*seed, "love")))
    return SyntheticStation(
        family=name,
        instance=int(instance),
        data=data,
        noise=noise,
        truth=whole,
        moho_km=truth.moho_km,
        sediment_km=truth.sediment_km,
        receiver_functions=tuple(traces),
        dispersion=tuple(curves),
        model=copy.deepcopy(truth.box),
    )
