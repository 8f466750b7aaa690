"""Synthetic stations: a known truth, what it would record, and the problem of finding it again."""

import copy
import json
import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._validation import suggest
from invertcore._base.output import claim, write_text
from invertcore.data._ellipticity import EllipticityCurve
from invertcore.data._records import DispersionCurve, ReceiverFunction
from invertcore.formats.curves._surf96 import write_surf96
from invertcore.formats.models._model96 import read_model, write_model
from invertcore.formats.text._text import PathLike
from invertcore.inversion._problem import Problem
from invertcore.model import _mantle
from invertcore.model._crust import crust
from invertcore.model._layered import LayeredModel
from invertcore.model._measures import VS30_DEPTH
from invertcore.model._responses import check_on_land
from invertcore.studies._families import BLOCKY_FAMILIES, CONTINENTAL, Truth
from invertcore.studies._natural_families import NATURAL_FAMILIES
from invertcore.studies._observe import (
    NOISES,
    TRACES,
    observe_dispersion,
    observe_ellipticity,
    observe_receiver_function,
)
from invertcore.studies._special_families import SPECIAL_FAMILIES

FAMILIES = BLOCKY_FAMILIES | NATURAL_FAMILIES
_EVERY_FAMILY = FAMILIES | SPECIAL_FAMILIES
DATA = ("joint", "rf", "dispersion")
#: What `data` may join with "+".
_OBSERVATIONS = (*DATA, "lq", "psv", "s", "ellipticity")
#: Where recovered and true Vs are compared, in km: the top 60 km.
SCORED_DEPTHS = np.arange(0.05, 60, 0.1)
_JOB, _TRUTH, _CURVES, _RATIOS = "job.toml", "truth.mod", "dispersion.dsp", "ellipticity.txt"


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
    landmarks
        The true values of some of `Result.landmarks`.
    receiver_functions, dispersion, ellipticity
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
    ellipticity: tuple[EllipticityCurve, ...] = ()
    landmarks: Mapping[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Such as "basin/3/joint/white"."""
        return f"{self.family}/{self.instance}/{self.data}/{self.noise}"

    def problem(self, **tables: Mapping[str, Any]) -> Problem:
        """The inverse problem. `tables`, such as ``misfit={...}``, are those of `Problem`."""
        tables = {"model": self.model, **tables}
        return Problem(
            self.receiver_functions,
            self.dispersion,
            data=self.ellipticity,
            source=self.name,
            **tables,
        )

    def errors(self, model: LayeredModel) -> dict[str, float]:
        """How far one `model` is from the truth.

        Returns
        -------
        "vs_error_km_s", the RMS over the top 60 km (30 m at a site), and "moho_error_km" and
        "sediment_error_km", found minus true; NaN where there is no Moho.
        """
        found = crust(model)
        depths = SCORED_DEPTHS * (VS30_DEPTH / 60 if "vs30_m_s" in self.landmarks else 1)
        misses = model.vs_at(depths) - self.truth.vs_at(depths)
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
            f"# {self._in_words(2)}.",
        ]
        with claim(folder, "synthetic", overwrite) as output, output.replacing() as scratch:
            earth: Any = "flat" if "vs30_m_s" in self.landmarks else "spherical"
            write_model(self.truth, scratch / _TRUTH, earth=earth, title="synthetic truth")
            for trace in self.receiver_functions:
                name = next(f"{key}.txt" for key, one in TRACES.items() if one.frame == trace.frame)
                columns = np.column_stack([trace.times, trace.amplitude, np.asarray(trace.sigma)])
                np.savetxt(scratch / name, columns, "%.10g", header="time amplitude error")
                facts = {"ray_parameter": trace.ray_parameter, "gauss": trace.gauss}
                table = {"files": name, **facts, "amplitude": "unit-peak"}
                if trace.frame.ratio != "R/Z":
                    table |= {key: one for key, one in trace.frame._asdict().items() if one}
                    table |= {"convention": "natural"} if trace.phase == "S" else {}
                lines += _toml("[[receiver_function]]", table)
            if self.dispersion:
                write_surf96(self.dispersion, scratch / _CURVES)
                lines += _toml("[[dispersion]]", {"file": _CURVES})
            for curve in self.ellipticity:
                ratio = curve.h_over_v
                columns = np.column_stack(
                    [curve.periods, ratio, np.asarray(curve.sigma) * (1 + ratio**2)]
                )
                np.savetxt(scratch / _RATIOS, columns, "%.10g", header="period H/V error")
                lines += _toml("[[ellipticity]]", {"file": _RATIOS, "scale": "linear"})
            plain = {
                key: one for key, one in self.model.items() if key not in ("layers", "options")
            }
            lines += _toml("[model]", plain)
            if "options" in self.model:
                lines += _toml("[model.options]", self.model["options"])
            for layer in self.model.get("layers", ()):
                lines += _toml("[[model.layers]]", layer)
            write_text(scratch / _JOB, "\n".join(lines) + "\n")
        return folder / _JOB

    def _in_words(self, decimals: int = 1) -> str:
        if "vs30_m_s" in self.landmarks:
            return f"Vs30 {self.landmarks['vs30_m_s']:.0f} m/s"
        form = f".{decimals}f"
        return f"Moho at {self.moho_km:{form}} km, sediment to {self.sediment_km:{form}} km"

    def __repr__(self) -> str:
        return f"<SyntheticStation {self.name}: {self._in_words()}>"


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
    elif isinstance(family, str) and (name := family.lower()) in _EVERY_FAMILY:
        return name, _EVERY_FAMILY[name](_generator(name, instance), instance)
    elif isinstance(family, os.PathLike) or os.path.lexists(str(family)):
        name, layers = Path(family).name, read_model(family)
    else:
        raise InputError(
            f"{family!r:.80} is neither a family nor a model file. "
            f"{suggest(str(family), _EVERY_FAMILY)}"
        )
    if layers.vs.ndim != 1:
        raise InputError(f"{name}: a truth is one model. Choose one, as in model[0].")
    found, box = crust(layers), dict[str, Any](CONTINENTAL)
    if layers.vs[0] == 0:
        box = {"preset": "sea-floor", "options": {"water_depth": float(layers.thickness[0])}}
    return name, Truth(layers, float(found.moho_km), float(found.sediment_km), box)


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
        "rift", "foreland", "underplated" or "plateau"; with other physics, "lithosphere",
        "sea-floor", "ice", "attenuating", "anisotropic" or "site"; or your own truth, as a model or
        a model file.
    instance
        Seeds the truth and the noise; for your own truth, the noise alone.
    data
        "rf" (radial), "lq", "psv", "s" (an S receiver function), "dispersion" (Rayleigh and Love
        phase velocity) or "ellipticity", or several joined by "+". "joint" is "rf+dispersion"; with
        "s" for a lithosphere, and Rayleigh waves alone for a site.
    noise
        "none", "white", "correlated", "lawrence-wiens" or "field".
    """
    words = [_choice(word.strip(), _OBSERVATIONS, "data") for word in str(data).split("+")]
    data, noise = "+".join(words), _choice(noise, NOISES, "noise")
    if not isinstance(instance, int | np.integer) or instance < 0:
        raise InputError(f"instance {instance!r} is impossible. Give a whole number from 0.")
    name, truth = _truth(family, int(instance))
    whole, at_site = truth.layers, "vs30_m_s" in truth.landmarks
    if not at_site and whole.top[-1] <= _mantle.DEEPEST_BASE:
        whole = _mantle.extend(whole.like(whole.array[None]))[0][0]
    # A generator for each observation, so that joint data are the single kinds put together.
    seed = name, instance, noise
    waves: list[Any] = ["rayleigh", "love"] if "dispersion" in words else []
    if "joint" in words:
        words += ["rf", *truth.further] * (not at_site)
        waves = waves or ["rayleigh", "love"][: 2 - at_site]
    traces = []
    for word in filter(words.__contains__, TRACES):
        if at_site:
            raise InputError(
                f'{name}: has no receiver functions. Use data "dispersion" or "joint".'
            )
        check_on_land(whole, TRACES[word].frame, name)
        traces.append(observe_receiver_function(truth.layers, noise, _generator(*seed, word), word))
    curves = [
        observe_dispersion(whole, one, noise, _generator(*seed, one), at_site) for one in waves
    ]
    ratios = []
    if "ellipticity" in words:
        ratios.append(observe_ellipticity(whole, noise, _generator(*seed, "ellipticity"), at_site))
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
        ellipticity=tuple(ratios),
        landmarks=dict(truth.landmarks),
        model=copy.deepcopy(truth.box),
    )
