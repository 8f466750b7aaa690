"""Finding points of the cube among those of a history."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from invertcore._base._types import IntArray


def _keys(points: NDArray[Any]) -> NDArray[np.void]:
    single = np.ascontiguousarray(points, dtype=np.float32)  # as the history has them
    return single.view(np.dtype((np.void, 4 * single.shape[1])))[:, 0]


def rows_of(points: NDArray[Any], history: NDArray[Any]) -> IntArray:
    """The first row of `history` that is each of `points`; -1 for one that is not there."""
    known, rows = np.unique(_keys(history), return_index=True)
    places = np.searchsorted(known, keys := _keys(points)).clip(max=known.size - 1)
    return np.where(known[places] == keys, rows[places], -1)
