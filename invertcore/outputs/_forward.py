"""The folder of ``invertcore forward``."""

from pathlib import Path
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base.output import Output
from invertcore.formats.models._model96 import ModelFile
from invertcore.formats.text._text import printable
from invertcore.model._layered import LayeredModel
from invertcore.report._forward import synthetics_figure
from invertcore.report._sensitivity import plot_sensitivity
from invertcore.report._style import save_figure
from invertcore.studies._one_model import Synthetics, synthetics_of


def write_synthetics(found: Synthetics, output: Output, figures: bool = True) -> None:
    """The JSON, the curves, the trace and their figures."""
    with output.replacing() as scratch:
        found.write(scratch)
        if not figures:
            return
        title = f"{printable(found.path.name)}, {found.earth} earth"
        ratios = None if found.h_over_v is None else (found.curves[0].periods, found.h_over_v)
        figure = synthetics_figure(found.model, found.records, found.trace, title, ratios)
        save_figure(figure, scratch / "synthetics.png")
        kernels = {f"{curve.wave}_{curve.kind}": curve.sensitivity for curve in found.curves}
        kernels |= {"rf": found.trace_sensitivity, "ellipticity": found.h_over_v_sensitivity}
        for name, sensitivity in kernels.items():
            if sensitivity and np.isfinite(sensitivity.values).any():
                save_figure(plot_sensitivity(sensitivity), scratch / f"sensitivity_{name}.png")


def write_model_responses(
    model: LayeredModel, output: Output, figures: bool, **options: Any
) -> None:
    """The same for a `model` in memory, with the `options` of `synthetics_of`."""
    if model.vs.ndim != 1:
        raise InputError("save_result: takes one model, not a batch. Choose one, as in model[0].")
    found = synthetics_of(ModelFile(model, None, ""), Path("model"), **options)
    write_synthetics(found, output, figures)
