"""Leaving out spare layers, so that a model with room for many pays only for those that it uses.

A layer is spare if it has no thickness and the very values of the layer below, unless that is the
half-space. Its thickness then acts like that of the layer below, and its other values do not act.
"""

import numpy as np

from invertcore._base._compile import kernel_part
from invertcore._base._types import THICKNESS, FloatArray, IntArray


@kernel_part(inline=False, allocates=True)
def without_spares(model: FloatArray, places: IntArray) -> FloatArray:
    """The other layers of `model` (rows, layers).

    `places` gets the place of each layer among them; a spare one shares that of the layer below.
    """
    (rows, count), used = model.shape, 0
    for j in range(count):
        places[j] = used
        spare = j < count - 2 and model[THICKNESS, j] == 0
        for row in range(1, rows if spare else 0):
            spare &= model[row, j] == model[row, j + 1]
        used += not spare
    packed = np.empty((rows, used))
    for row in range(rows):
        for j in range(count):
            packed[row, places[j]] = model[row, j]
    return packed


@kernel_part(inline=True, allocates=False)
def acts(places: IntArray, row: int, layer: int) -> bool:
    """Whether this value of this layer has a derivative."""
    return row == THICKNESS or layer == len(places) - 1 or places[layer] != places[layer + 1]


@kernel_part(inline=False, allocates=False)
def spread(derivatives: FloatArray, places: IntArray) -> None:
    """Move the first rows of `derivatives` (rows · layers, any), of packed layers, to their own."""
    count, used = len(places), places[-1] + 1
    if used == count:
        return
    for row in range(len(derivatives) // count - 1, -1, -1):
        for j in range(count - 1, -1, -1):
            real = acts(places, row, j)
            for k in range(derivatives.shape[1]):
                value = derivatives[row * used + places[j], k]
                derivatives[row * count + j, k] = value if real else 0.0
