"""Other models, such as published ones, beside a result: their styles and their predictions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from invertcore._base._errors import InputError, warn
from invertcore._base._palette import BLACK, GREEN, PURPLE, plain
from invertcore._base._types import FloatArray
from invertcore.inversion._problem import Problem
from invertcore.model._layered import LayeredModel

_COLOURS = BLACK, PURPLE, GREEN
_DASHES = (4, 2), (6, 1.5, 1.5, 1.5), (1.5, 1.5), (8, 1.5)


def overlay_style(place: int, name: str) -> dict[str, Any]:
    """The line of the overlaid model at this `place`, counted from 0."""
    colour, dashes = _COLOURS[place % len(_COLOURS)], _DASHES[place % len(_DASHES)]
    return {"color": colour, "linestyle": (0, dashes), "linewidth": 1.4, "label": plain(name)}


@dataclass(frozen=True)
class Overlay:
    """`models` by name, on the figures of `problem`."""

    problem: Problem
    models: Mapping[str, LayeredModel]

    @cached_property
    def predicted(self) -> dict[str, list[FloatArray]]:
        """By name, the values for each record."""
        found = {}
        for name, model in self.models.items():
            try:
                found[name] = self.problem.predict(model)
            except InputError as error:
                warn(f"the overlaid model {name} is drawn without its predictions: {error}")
        return found

    def draw_predictions(self, axes: Axes, index: int) -> None:
        """Add what the models predict for the record at `index`."""
        kind, record = self.problem.observations.records[index]
        along = getattr(record, kind.axis)
        rising = np.argsort(along, kind="stable")
        for place, name in enumerate(self.models):
            if name in self.predicted:
                values = self.predicted[name][index][rising]
                axes.plot(along[rising], values, zorder=2.5, **overlay_style(place, name))
                # A model that misses the data widely must still be seen.
                low, high = axes.get_ylim()
                margin, seen = 0.03 * (high - low), values[np.isfinite(values)]
                axes.set_ylim((seen - margin).min(initial=low), (seen + margin).max(initial=high))

    def misfit_table(self, best: list[FloatArray]) -> tuple[list[str], list[list[str]]]:
        """For each kind of data, the RMS misfit in standard errors of `best` and of the models."""
        observations, rows = self.problem.observations, []
        for name, values in (("best model", best), *self.predicted.items()):
            misses = (np.concatenate(values) - observations.observed) / observations.sigma
            sizes = [np.sqrt(np.mean(misses[block] ** 2)) for block in observations.blocks.values()]
            rows.append([name, *(f"{x:.2f}" if np.isfinite(x) else "no solution" for x in sizes)])
        return ["model", *(name.replace("_", " ") for name in observations.blocks)], rows
