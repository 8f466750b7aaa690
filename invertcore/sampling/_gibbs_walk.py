"""Random walks on a density that is constant in the Voronoi cell of each evaluated model.

This is the second stage of the neighbourhood algorithm (Sambridge, 1999, Geophys. J. Int. 138,
727-746). Distances are Euclidean in the unit cube, and `sites` is shaped (parameters, models).
"""

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import FloatArray, IntArray


@kernel()
def squared_distances(sites: FloatArray, point: FloatArray) -> FloatArray:
    """From `point` to every site."""
    squares = np.zeros(sites.shape[1])
    for axis in range(point.size):
        for site in range(squares.size):
            squares[site] += (sites[axis, site] - point[axis]) ** 2
    return squares


@kernel()
def cells_on_line(
    along: FloatArray,
    order: IntArray,
    offsets: FloatArray,
    home: int,
    cells: IntArray,
    edges: FloatArray,
) -> int:
    """Fill in the `cells` that a line along one axis crosses and their `edges`; return how many.

    At x on the line, the squared distance to a site is ``x² - 2 x along + offset``. So the cells
    are the lower envelope of straight lines, which one pass finds if `order` sorts `along`. `home`
    is any site; the nearer it is to the line, the more of the others it rules out at once.
    """
    at_start, at_end = offsets[home], offsets[home] - 2 * along[home]
    count = 0
    for site in order:
        if offsets[site] > at_start and offsets[site] - 2 * along[site] > at_end:
            continue
        edge = 0.0
        while count:
            last = cells[count - 1]
            rise, run = offsets[site] - offsets[last], 2 * (along[site] - along[last])
            edge = rise / run if run > 0 else (np.inf if rise >= 0 else -np.inf)
            if edge > edges[count - 1]:
                break
            count, edge = count - 1, 0.0
        if edge < 1:
            cells[count], edges[count] = site, edge
            count += 1
    edges[count] = 1.0
    return count


@kernel()
def walk(
    sites: FloatArray,
    orders: IntArray,
    log_density: FloatArray,
    point: FloatArray,
    pairs: IntArray,
    uniform: FloatArray,
) -> tuple[FloatArray, IntArray]:
    """Move `point` in place, and return its place and its cell after each sweep.

    A sweep draws each coordinate from its exact conditional density. As that cannot pass between
    modes that lie diagonally, it ends with a Metropolis jump by the difference of two sites, from
    `pairs` (sweeps, 2). `uniform` holds random numbers, (sweeps, parameters + 1, 2).
    """
    dimension, size = sites.shape
    points, homes = np.empty((len(pairs), dimension)), np.empty(len(pairs), np.int64)
    cells, edges, mass = np.empty(size, np.int64), np.empty(size + 1), np.empty(size)
    squares = squared_distances(sites, point)
    home = int(np.argmin(squares))
    for sweep in range(len(pairs)):
        for axis in range(dimension):
            along, old = sites[axis], point[axis]
            for site in range(size):
                squares[site] += old * (2 * along[site] - old)
            count = cells_on_line(along, orders[axis], squares, home, cells, edges)
            peak, total = -np.inf, 0.0
            for index in range(count):
                peak = max(peak, log_density[cells[index]])
            for index in range(count):
                width = edges[index + 1] - edges[index]
                total += width * np.exp(log_density[cells[index]] - peak)
                mass[index] = total
            index = 0
            while index < count - 1 and mass[index] <= uniform[sweep, axis, 0] * total:
                index += 1
            new = edges[index] + uniform[sweep, axis, 1] * (edges[index + 1] - edges[index])
            home, point[axis] = cells[index], new
            for site in range(size):
                squares[site] -= new * (2 * along[site] - new)
        landing, inside = np.empty(dimension), True
        for axis in range(dimension):
            landing[axis] = (
                point[axis] + sites[axis, pairs[sweep, 0]] - sites[axis, pairs[sweep, 1]]
            )
            inside &= 0 <= landing[axis] <= 1
        if inside:
            others = squared_distances(sites, landing)
            there = int(np.argmin(others))
            if uniform[sweep, dimension, 0] < np.exp(log_density[there] - log_density[home]):
                squares, home = others, there
                for axis in range(dimension):
                    point[axis] = landing[axis]
        for axis in range(dimension):
            points[sweep, axis] = point[axis]
        homes[sweep] = home
    return points, homes
