"""Sambridge's (1999) uniform random walk inside Voronoi cells, one axis at a time.

For a walker at x in the cell of the model c, each other model v has a gap

    g = |x - v|² - |x - c|² ≥ 0.

A move t along axis i turns it into ``g - 2 t (vᵢ - cᵢ)``. That gives the walls of the cell, where
a gap closes, and updates the distances without computing them again.

Most models are too far away to be a wall. They are sorted by distance from a pivot p, and by the
triangle inequality only those with ``|v - p| ≤ |x - p| + |x - c|`` can be nearer to x than c is.
The walk takes in more of them whenever a drawn move needs it, and draws again if they forbid that
move. Each move is therefore exactly uniform between the true walls.
"""

import numpy as np

from invertcore.plugin import FloatArray, IntArray, kernel

#: Models taken in at a time.
_BLOCK = 256
#: Rounding can close a gap, which must stay a safe divisor.
_LEAST_GAP = 1e-300


@kernel(fastmath=True)
def _distance(one: FloatArray, other: FloatArray) -> float:
    total = 0.0
    for axis in range(len(one)):
        total += (one[axis] - other[axis]) ** 2
    return np.sqrt(total)


@kernel()
def _distances(models: FloatArray, pivot: FloatArray) -> FloatArray:
    distances = np.empty(len(models))
    for row in range(len(models)):
        distances[row] = _distance(models[row], pivot)
    return distances


@kernel(fastmath=True)
def _walls(
    gaps: FloatArray,
    moved: FloatArray,
    moved_origin: float,
    move: float,
    ahead: FloatArray,
    origin: float,
) -> tuple[float, float]:
    """Apply the last `move` to `gaps`; return the moves back and forth that first close one.

    `moved` and `ahead` hold the models' coordinates on the last axis and on the next, and the
    origins are the cell's. Reciprocals of the moves spare the loop a branch on their sign.
    """
    # Maxima vectorise only for integers. Read as signed, the largest bits are those of the highest
    # positive number; read as unsigned, those of the lowest negative one.
    lowest, highest = np.float64(-0.5).view(np.uint64), np.float64(0.5).view(np.int64)
    for model in range(len(gaps)):
        gap = gaps[model] - 2 * move * (moved[model] - moved_origin)
        gaps[model] = gap
        reciprocal = np.float64(2 * (ahead[model] - origin) / max(gap, _LEAST_GAP))
        lowest = max(lowest, reciprocal.view(np.uint64))
        highest = max(highest, reciprocal.view(np.int64))
    return 1 / np.uint64(lowest).view(np.float64), 1 / np.int64(highest).view(np.float64)


@kernel(fastmath=True)
def _open_gaps(
    gaps: FloatArray, near: FloatArray, first: int, centre: FloatArray, walker: FloatArray
) -> None:
    for model in range(len(gaps)):
        gaps[model] = 0.0
    for axis in range(len(centre)):
        values, origin = near[axis, first:], centre[axis]
        twice_out = 2 * (walker[axis] - origin)
        for model in range(len(gaps)):
            offset = values[model] - origin
            gaps[model] += offset * (offset - twice_out)


@kernel()
def _walk(
    models: FloatArray,
    order: IntArray,
    distances: FloatArray,
    pivot: FloatArray,
    cells: IntArray,
    rng: np.random.Generator,
) -> FloatArray:
    count, dimension = models.shape
    near, gaps = np.empty((dimension, count)), np.empty(count)
    samples = np.empty((len(cells), dimension))
    centre, walker = np.empty(dimension), np.empty(dimension)
    gathered = active = last = 0
    move = 0.0
    for sample in range(len(cells)):
        if sample == 0 or cells[sample] != cells[sample - 1]:
            for axis in range(dimension):
                centre[axis] = walker[axis] = models[cells[sample], axis]
            active = 0
        for axis in range(dimension):
            here, origin = walker[axis], centre[axis]
            back, forth = _walls(gaps[:active], near[last], centre[last], move, near[axis], origin)
            back, forth, move, reach = max(back, -here), min(forth, 1 - here), np.inf, np.inf
            while True:
                if not back <= move <= forth:
                    move = min(back + rng.random() * (forth - back), forth)
                    walker[axis] = here + move
                    reach = _distance(walker, pivot) + _distance(walker, centre)
                    walker[axis] = here
                if active == count or distances[order[active]] > reach:
                    break
                end = min(active + _BLOCK, count)
                for model in range(gathered, end):
                    for other in range(dimension):
                        near[other, model] = models[order[model], other]
                new, values = gaps[active:end], near[axis, active:]
                _open_gaps(new, near, active, centre, walker)
                behind, before = _walls(new, values, origin, 0.0, values, origin)
                back, forth = max(back, behind), min(forth, before)
                gathered, active = max(gathered, end), end
            walker[axis] = samples[sample, axis] = min(max(here + move, 0.0), 1.0)
            last, move = axis, walker[axis] - here
    return samples


def sample_cells(models: FloatArray, cells: IntArray, rng: np.random.Generator) -> FloatArray:
    """A point of the unit cube in the Voronoi cell of each of ``models[cells]``.

    A walk starts at the cell's own model, and goes on for as long as `cells` repeats it.
    """
    pivot = models[cells].mean(axis=0)
    distances = _distances(models, pivot)
    return _walk(models, np.argsort(distances), distances, pivot, cells, rng)
