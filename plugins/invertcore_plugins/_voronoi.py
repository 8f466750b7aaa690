"""Sambridge's (1999) uniform random walk inside Voronoi cells, one axis at a time.

For a walker at x in the cell of the model c, each other model v has a gap

    g = |x - v|² - |x - c|² ≥ 0.

A move t along axis i turns it into ``g - 2 t (vᵢ - cᵢ)``. That gives the walls of the cell, where
a gap closes, and updates the distances without computing them again (his equations 19 to 21).

Most models are too far away to be a wall. They are sorted by distance from a pivot p, and by the
triangle inequality only those with ``|v - p| ≤ |x - p| + |x - c|`` can be nearer to x than c is.
The walk takes in more of them whenever a drawn move needs it, and draws again if they forbid that
move. Each move is therefore exactly uniform between the true walls.
"""

import numpy as np

from invertcore.plugin import kernel
from invertcore_plugins._population import Array, Indices

#: Models tested at a time, in vector lanes; only a block that holds a wall is looked at closely.
_BLOCK = 64


@kernel(fastmath={"reassoc", "contract"})
def _distances(models: Array, pivot: Array) -> Array:
    distances = np.empty(len(models))
    for row in range(len(models)):
        total = 0.0
        for axis in range(len(pivot)):
            total += (models[row, axis] - pivot[axis]) ** 2
        distances[row] = np.sqrt(total)
    return distances


@kernel(inline="always")
def _narrow(
    near: Array, gaps: Array, block: int, axis: int, centre: float, back: float, forth: float
) -> tuple[float, float]:
    """Shorten the moves from `back` to `forth` to those that close no gap of this `block`."""
    walls = 0
    for lane in range(_BLOCK):
        slope, gap = 2 * (near[block, axis, lane] - centre), gaps[block, lane]
        walls += (gap < forth * slope) | (gap < back * slope)
    if walls:
        for lane in range(_BLOCK):
            # Rounding can leave a gap just below zero.
            slope, gap = 2 * (near[block, axis, lane] - centre), max(gaps[block, lane], 0.0)
            if gap < forth * slope:
                forth = gap / slope
            elif gap < back * slope:
                back = gap / slope
    return back, forth


@kernel(inline="always")
def _open_gaps(near: Array, gaps: Array, block: int, centre: Array, walker: Array) -> None:
    for lane in range(_BLOCK):
        gaps[block, lane] = 0.0
    for axis in range(len(centre)):
        origin, twice_out = centre[axis], 2 * (walker[axis] - centre[axis])
        for lane in range(_BLOCK):
            offset = near[block, axis, lane] - origin
            gaps[block, lane] += offset * (offset - twice_out)


@kernel(inline="always")
def _square_distance(one: Array, other: Array) -> float:
    total = 0.0
    for axis in range(len(one)):
        total += (one[axis] - other[axis]) ** 2
    return total


@kernel(fastmath={"contract"})
def _walk(
    models: Array,
    order: Indices,
    distances: Array,
    pivot: Array,
    cells: Indices,
    rng: np.random.Generator,
) -> Array:
    count, dimension = models.shape
    blocks = (count + _BLOCK - 1) // _BLOCK
    near, gaps = np.empty((blocks, dimension, _BLOCK)), np.empty((blocks, _BLOCK))
    samples = np.empty((len(cells), dimension))
    centre, walker = np.empty(dimension), np.empty(dimension)
    gathered = active = 0
    for sample in range(len(cells)):
        if sample == 0 or cells[sample] != cells[sample - 1]:
            for axis in range(dimension):
                centre[axis] = walker[axis] = models[cells[sample], axis]
            active = 0
        for axis in range(dimension):
            here, origin = walker[axis], centre[axis]
            back, forth = -here, 1 - here
            for block in range(active):
                back, forth = _narrow(near, gaps, block, axis, origin, back, forth)
            move, reach = np.inf, np.inf
            while True:
                if not back <= move <= forth:
                    move = min(back + rng.random() * (forth - back), forth)
                    walker[axis] = here + move
                    reach = np.sqrt(_square_distance(walker, pivot))
                    reach += np.sqrt(_square_distance(walker, centre))
                    walker[axis] = here
                if active == blocks or distances[order[active * _BLOCK]] > reach:
                    break
                if active == gathered:
                    for lane in range(_BLOCK):  # the last block is filled up with repeats
                        row = order[min(active * _BLOCK + lane, count - 1)]
                        for other in range(dimension):
                            near[active, other, lane] = models[row, other]
                    gathered += 1
                _open_gaps(near, gaps, active, centre, walker)
                back, forth = _narrow(near, gaps, active, axis, origin, back, forth)
                active += 1
            walker[axis] = min(max(here + move, 0.0), 1.0)
            twice_move = 2 * (walker[axis] - here)
            for block in range(active):
                for lane in range(_BLOCK):
                    gaps[block, lane] -= twice_move * (near[block, axis, lane] - origin)
        for axis in range(dimension):
            samples[sample, axis] = walker[axis]
    return samples


def sample_cells(models: Array, cells: Indices, rng: np.random.Generator) -> Array:
    """A point of the unit cube in the Voronoi cell of each of ``models[cells]``.

    A walk starts at the cell's own model, and goes on for as long as `cells` repeats it.
    """
    pivot = models[cells].mean(axis=0)
    distances = _distances(models, pivot)
    return _walk(models, np.argsort(distances), distances, pivot, cells, rng)
