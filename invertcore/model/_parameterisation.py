"""What a parameterisation is: a map from the unit cube to layered models, and their prior.

A layer of zero thickness counts in no prior. There is one exception: in the misfit, a layer whose
thickness is free still counts at a bound of 0, so that the cost does not jump during a search.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invertcore._base._types import VS, BoolArray, FloatArray
from invertcore.model._layered import LayeredModel
from invertcore.model._rocks import first_rock


@dataclass(frozen=True)
class Parameter:
    """One axis of the unit cube.

    Attributes
    ----------
    name
        Unique, such as "vs 3".
    lower, upper
        The physical bounds, in km or km/s. Limits set by other layers can narrow them.
    quantity
        "thickness", "depth" (of a layer's base), "vp_vs", a property, or a word of the author's.
    layer
        The first layer that it acts on, counted from 0, if any.
    """

    name: str
    lower: float = 0.0
    upper: float = 1.0
    quantity: str = ""
    layer: int | None = None


class Parameterisation(ABC):
    """Subclass this, set `parameters` and write `decode`; the rest is optional."""

    parameters: tuple[Parameter, ...]
    #: The point that local methods start from, if there is one.
    start: FloatArray | None = None
    #: The depths in km between which a declared Moho lies, if they are known.
    moho_limits: tuple[float, float] | None = None
    #: So many of the last layers stand for a gradient, and count as mantle for `sees_mantle`.
    smooth_layers = 0
    #: For the methods paragraph: what completes "The model had ...".
    in_words = ""
    #: What `log_prior_at` stands for, in words for the report.
    prior_in_words = "the parameterisation's own"
    #: The one optimizer that can use it, if others would give no meaningful answer.
    only_for: str | None = None

    @abstractmethod
    def decode(self, points: FloatArray) -> LayeredModel:
        """The models at `points` (candidates, parameters), all with one number of layers."""

    def tangent(self, points: FloatArray) -> FloatArray:
        """Derivatives of the models' properties: (candidates, parameters, properties, layers).

        Four rows, for thickness, Vp, Vs and density, mean that no other property changes.
        """
        return central_differences(lambda shifted: self.decode(shifted).array, points)

    def encode(self, models: LayeredModel) -> FloatArray | None:
        """The points nearest to a batch of `models` with as many layers; None if unknown."""
        return None

    def vs_bends(
        self, models: LayeredModel, tangent: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray | None]:
        """What smoothing keeps small, (candidates, bends) in km/s, and given `tangent` its slopes.

        By default these are the second differences of Vs from layer to layer, passing over water,
        ice and layers of zero thickness. Their number must not change, so those left over are 0.
        """
        return second_differences(models, tangent, self._ground, _are_present(models))

    def prior_departures(self, points: FloatArray) -> FloatArray | None:
        """Residuals (candidates, any number) from an ordinary Earth, or None if it knows none.

        The misfit's term "prior" is the sum of their squares. It steadies searches, and is no part
        of the posterior.
        """
        return None

    def log_prior_at(self, points: FloatArray) -> FloatArray | None:
        """The log prior density over the cube, (candidates,), for samplers; None if uniform."""
        return None

    def axes_in_use(self, points: FloatArray) -> BoolArray:
        """Whether each axis matters at each point, (candidates, parameters).

        By default an axis is idle if it changes only layers of zero thickness, and leaves them so.
        """
        moves = self.tangent(points) != 0
        present = _are_present(self.decode(points))[:, None]
        return np.asarray((moves[:, :, 0] | (moves.any(axis=2) & present)).any(axis=-1))

    def declared_moho(self, points: FloatArray) -> FloatArray | None:
        """The Moho's depth in km, (candidates,); None to pick it from the velocities."""
        return None

    def penalised_bends(
        self, models: LayeredModel, tangent: FloatArray | None
    ) -> tuple[FloatArray, FloatArray | None]:
        """Internal. The bends that the misfit penalises."""
        return self.vs_bends(models, tangent)

    @cached_property
    def corner_models(self) -> LayeredModel:
        """Internal. The models at both ends of the cube's diagonal, and at its centre."""
        return self.decode(np.ones((3, len(self.parameters))) * [[0.0], [0.5], [1.0]])

    @cached_property
    def _ground(self) -> int:
        """The first layer below any water or ice."""
        return int(
            first_rock(
                self.corner_models.vp, self.corner_models.vs, self.corner_models.density
            ).max()
        )


def _are_present(models: LayeredModel) -> BoolArray:
    present = models.thickness > 0
    present[:, -1] = True
    return present


def _bends(values: FloatArray) -> FloatArray:
    steps = values[..., 1:] - values[..., :-1]
    return steps[..., 1:] - steps[..., :-1]


def second_differences(
    models: LayeredModel, tangent: FloatArray | None, first: int, counted: BoolArray | None
) -> tuple[FloatArray, FloatArray | None]:
    """Of Vs and its `tangent`, over the `counted` layers (or all) from `first` on; then zeros."""
    vs, slopes = models.vs[:, first:], None if tangent is None else tangent[:, :, VS, first:]
    if counted is None or (counted := counted[..., first:]).all():
        return _bends(vs), None if slopes is None else _bends(slopes)
    order = np.argsort(~np.broadcast_to(counted, vs.shape), axis=1, kind="stable")
    real = np.arange(2, vs.shape[1]) < np.atleast_2d(counted).sum(axis=1, keepdims=True)
    bends = real * _bends(np.take_along_axis(vs, order, 1))
    if slopes is None:
        return bends, None
    return bends, real[:, None] * _bends(np.take_along_axis(slopes, order[:, None], 2))


def central_differences(
    function: Callable[[FloatArray], FloatArray], points: FloatArray, step: float = 1e-6
) -> FloatArray:
    """Derivatives (candidates, parameters, ...) of a cheap `function`, staying in the unit cube."""
    count, size = points.shape
    shifted = np.clip(points[:, None] + step * np.eye(size) * [[[[1]]], [[[-1]]]], 0, 1)
    values = function(shifted.reshape(-1, size))
    values = values.reshape(2, count, size, *values.shape[1:])
    width = (shifted[0] - shifted[1]).sum(axis=-1)
    return (values[0] - values[1]) / width.reshape(count, size, *[1] * (values.ndim - 3))
