"""From the named properties of models to the rows that one kernel takes."""

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.model._layered import LayeredModel
from invertcore.model._properties import ELASTIC, named


class View:
    """Some properties as rows of an array, with the chain rule.

    ``View("thickness", "vp", "vsh", "density")`` would give a Love-wave kernel its own Vs. Where
    models lack a property, its default stands in, and the derivatives go to what that follows.
    """

    def __init__(self, *names: str) -> None:
        self.names = names

    def rows(self, models: LayeredModel) -> FloatArray:
        """A contiguous array (models, rows, layers)."""
        if self.names == models.properties:
            return np.array(models.array, ndmin=3, order="C")
        return np.array(np.stack([getattr(models, name) for name in self.names], -2), ndmin=3)

    def tangent(self, models: LayeredModel, tangent: FloatArray) -> FloatArray:
        """The derivatives of `rows`, from those of the models' own properties.

        Both are shaped (models, parameters, rows, layers).
        """
        own = models.properties
        if self.names == own:
            return tangent
        slopes = np.zeros((*tangent.shape[:2], len(self.names), tangent.shape[-1]))
        for row, name in enumerate(self.names):
            if (source := name if name in own else named(name).default) in own:
                slopes[:, :, row] = tangent[:, :, own.index(source)]
        return slopes


def flat(array: FloatArray) -> FloatArray:
    """Join the last two axes, such as (rows, layers), for a product of matrices."""
    return array.reshape(*array.shape[:-2], array.shape[-2] * array.shape[-1])


#: What the kernels for isotropic, elastic layers take.
ISOTROPIC = View(*ELASTIC)
