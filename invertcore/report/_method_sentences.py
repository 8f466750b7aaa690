"""Sentences for a paper's methods, on the data, the model and the misfit of one problem."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from invertcore.data._records import DispersionCurve, ReceiverFunction
from invertcore.formats.text._text import counted
from invertcore.inversion._problem import Problem
from invertcore.inversion._settings import ModelSettings
from invertcore.model._measures import cover_km
from invertcore.model._responses import as_batch
from invertcore.model._thin_layers import follows_law

_DENSITY_LAWS = {"brocher": "Brocher (2005)", "linear": "Berteussen (1977)"}


def listed(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def _setting(name: str, value: Any) -> str:
    name = name.replace("_", " ")
    if isinstance(value, Mapping):
        return listed(_setting(*one) for one in value.items())
    if isinstance(value, bool):
        return name if value else f"no {name}"
    if isinstance(value, list | tuple):
        return f"{name} {listed(map(str, value))}"
    return f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"


def with_settings(settings: Mapping[str, Any]) -> str:
    """Such as ", with demes 5 and no polish"; empty if none is set."""
    given = {key: value for key, value in settings.items() if value not in (None, {}, [])}
    return f", with {_setting('', given)}" * bool(given)


def _span(values: Any, unit: str, digits: int = 3) -> str:
    low, high = (f"{float(f'{one:.{digits}g}'):g}" for one in (np.min(values), np.max(values)))
    return f"{low if low == high else f'{low} to {high}'} {unit}".strip()


def _traces(traces: Sequence[ReceiverFunction]) -> Iterator[str]:
    for phase, ratio in dict.fromkeys((one.phase, one.frame.ratio) for one in traces):
        own = [one for one in traces if one.frame.ratio == ratio]
        widths = listed(f"{one:.3g}" for one in sorted({round(one.gauss, 2) for one in own}))
        yield (
            f"{counted(len(own), f'{phase} receiver function')} ({ratio}; Gaussian parameter "
            f"{widths}; ray parameter {_span([one.ray_parameter for one in own], 's/km')}; "
            f"{_span(np.concatenate([one.times for one in own]).round(2), 's')})"
        )


def _curves(curves: Sequence[DispersionCurve], in_hertz: bool) -> Iterator[str]:
    for label in dict.fromkeys(one.label for one in curves):
        periods = np.concatenate([one.periods for one in curves if one.label == label])
        name, _, mode = label.partition(",")
        band = _span(1 / periods, "Hz") if in_hertz else _span(periods, "s")
        yield f"{periods.size} {name} velocities ({band}{',' * bool(mode)}{mode})"


def data_sentences(problem: Problem) -> Iterator[str]:
    """What was fitted, and how it was prepared."""
    parts = [
        *_traces(problem.receiver_functions),
        *_curves(problem.dispersion, problem.outline.ground.scale.in_hertz),
    ]
    for kind, records in problem.observations.data.items():
        if kind.name not in ("receiver_function", "dispersion"):
            count = sum(len(one.sigma) for one in records)
            parts.append(f"{count} values of {kind.name.replace('_', ' ')}")
    yield f"The data were {listed(parts)}."
    misfit = problem.job["misfit"]
    floors = []
    if problem.receiver_functions:
        floors.append(f"{misfit['receiver_function_floor']:g} in receiver-function amplitude")
        stacks = (re.fullmatch(r"stack of (\d+)", one.source) for one in problem.receiver_functions)
        sizes = [int(stack[1]) if stack else 1 for stack in stacks]
        if max(sizes) > 1:
            bins = f", in bins of {misfit['ray_parameter_bin']:g} s/km" * misfit["stack"]
            yield f"The receiver functions were stacked from {sum(sizes)} traces{bins}."
    if problem.dispersion:
        floors.append(f"{100 * misfit['dispersion_floor']:g} % in velocity")
    if floors:
        yield f"Errors were taken to be at least {listed(floors)}."


def _box(problem: Problem, model: Mapping[str, Any]) -> str:
    free = counted(len(problem.parameters), "free parameter")
    if problem.outline.in_words:
        return f"The model had {problem.outline.in_words}."
    if "start" in model:
        layers = counted(len(model["start"]["vs"]), "layer")
        return f"The model had {layers} of fixed thickness, taken from a start model, and {free}."
    if "layers" not in model:
        return f"The model had {free}, in the parameterisation {model.get('preset')}."
    layers, scale = model["layers"], problem.outline.ground.scale
    speeds = [np.ravel(one["vs"]) for one in layers if not isinstance(one.get("vs", ""), str)]
    solid = np.concatenate(speeds)[np.concatenate(speeds) > 0]
    speeds_in = _span(solid * scale.per_km, f"{scale.length}/s")
    moving = sum(one.quantity in ("thickness", "depth") for one in problem.parameters)
    return (
        f"The model had {counted(len(layers), 'layer')}, the last a half-space, and {free}. "
        f"The thickness of {moving or 'none'} of them was free, and Vs lay within {speeds_in}."
    )


def _cover(problem: Problem) -> Iterator[str]:
    """The water or ice above the ground."""
    settings, ground = problem.model_settings, problem.outline.ground
    if (unit := ground.units[0]) not in ("water", "ice"):
        return
    amount = ""
    if settings.start or settings.layers:
        layers, start = settings.layers or [], settings.start
        bounds = [
            one.thickness or one.depth or (0, 0)
            for one in takewhile(lambda one: one.is_cover, layers)
        ]
        thickness = cover_km(as_batch(start)) if start else np.sum(bounds, axis=0)
        amount = f"{_span(thickness * ground.scale.per_km, ground.scale.length)} of "
    place = "on the sea floor, under" if unit == "water" else "on top of"
    yield f"The station stood {place} {amount}{unit}."


def _vp_vs(model: ModelSettings) -> Iterator[str]:
    if model.start is not None:
        yield "Each layer kept the Vp/Vs of that model."
    elif model.layers:
        solid = (one.vp_vs for one in model.layers if not one.is_water)
        ratios = [one for one in solid if not isinstance(one, str)]
        yield f"Vp/Vs {'lay within' if np.ptp(ratios) else 'was'} {_span(ratios, '')}."


def _density(model: ModelSettings) -> Iterator[str]:
    law = model.density or model.options.get("density")
    if model.start is None:
        own = [one.is_water or one.density is not None for one in model.layers or ()]
    else:
        own = (~follows_law(model.start, bool(model.extrapolate_density))).tolist()
        law = law or "brocher"
    if own and all(own):
        yield "Each layer had a density of its own, which did not follow Vp."
    elif source := _DENSITY_LAWS.get(law or ""):
        others = f", except in {counted(sum(own), 'layer')} with a stated density" * any(own)
        yield f"Density followed Vp by the relation of {source}{others}."


def model_sentences(problem: Problem) -> Iterator[str]:
    """The box of models, and how their data were predicted."""
    model, settings = problem.job["model"], problem.model_settings
    yield from _cover(problem)
    yield _box(problem, model)
    if not problem.outline.free_interfaces:  # whose prior gives it
        yield from _vp_vs(settings)
    yield from _density(settings)
    if problem.receiver_functions:
        yield "Receiver functions were computed for flat layers (Thomson, 1950; Haskell, 1962)."
    if problem.data.keys() & {"dispersion", "ellipticity"}:
        rayleigh = "ellipticity" in problem.data or any(
            one.wave == "rayleigh" for one in problem.dispersion
        )
        below = (
            ", with the model merging into IASP91 (Kennett & Engdahl, 1991)"
            * problem.outline.has_mantle
        )
        yield (
            f"Surface waves were computed by layer matrices (Haskell, 1953"
            f"{'; Dunkin, 1965' * rayleigh}) for a {settings.earth} Earth{below}."
        )
    stated = (model, model.get("start", {}), *model.get("layers", ()))
    if any(one.keys() & {"vsh", "vsh_vs"} for one in stated):
        yield "The model was radially anisotropic, with a separate Vsh for Love waves."
    if ratio := model.get("qs_per_vs"):
        yield f"Qs was {ratio:g} times Vs in km/s and Qp was 2 Qs, where not stated."
    elif any("qs" in one for one in stated):
        yield "The layers attenuated with their stated Q."


def misfit_sentence(problem: Problem) -> str:
    """The cost that an optimizer minimises."""
    # From the job alone, since a stored result may lack the plugins of its misfit.
    misfit = problem.job["misfit"]
    weights = problem.misfit_settings.data_weights(list(problem.data))
    weights |= {name: misfit.get(name, 0) for name in ("roughness", "prior")}
    used = {name: one for name, one in weights.items() if one} | dict.fromkeys(misfit["terms"], 1)
    names = {
        "prior": "the distance from an ordinary crust",
        "receiver_function": "receiver functions",
    }
    terms = listed(
        f"{weight:.3g} for {names.get(name, name.replace('_', ' '))}"
        for name, weight in used.items()
    )
    if misfit["kind"] == "chi-square":
        return (
            "The cost was a sum of mean squared residuals, in units of their errors, and of "
            f"penalties on the model (after Julià et al., 2000), with the weights {terms}."
        )
    return (
        "The cost was the product of RMS misfits and roughness of Lawrence & Wiens (2004), with "
        f"the exponents {terms}."
    )
