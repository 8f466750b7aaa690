"""How deep a surface wave reaches, and a first guess at its speed."""

from typing import NamedTuple

from invertcore._base._types import THICKNESS, VS, FloatArray
from invertcore.forward.simd._lanes import any_lane, inlined, larger, smaller, sqrt, value_of, where
from invertcore.forward.simd._vector import Lanes
from invertcore.forward.surface._flattening import P_OFFSET, S_OFFSET, S_SLOWNESS, SLOWEST_BELOW

#: Where the amplitude has fallen by this many e-folds, the rest of the model changes a velocity
#: by about exp(-2 × 13), or 5e-12.
E_FOLDS = 13.0


class Floor(NamedTuple):
    """The layer that stands in for the half-space in each lane."""

    layer: Lanes
    p_offset: Lanes
    s_offset: Lanes
    deepest: int


@inlined
def find_floor(table: FloatArray, top: int, love: bool, omega: Lanes, decay: Lanes) -> Floor:
    """The floor that is deep enough for every trial of at least this `decay`."""
    last = len(table) - 1
    square = decay * decay
    slowness = sqrt(square + table[last, S_SLOWNESS] ** 2)
    # A Stoneley wave on a buried interface can be a little slower than the layers beside it.
    limit = slowness if love else 0.9 * slowness
    layer, folds = value_of(last), value_of(0.0)
    p_offset, s_offset = value_of(table[last, P_OFFSET]), value_of(0.0)
    for j in range(top, last):
        rate = omega * sqrt(larger(square + table[j, S_OFFSET], 0.0))
        folds = where(limit > table[j, SLOWEST_BELOW], folds + rate * table[j, THICKNESS], folds)
        found = (folds > E_FOLDS) & (layer > j)
        layer = where(found, j, layer)
        p_offset = where(found, table[j, P_OFFSET], p_offset)
        s_offset = where(found, table[j, S_OFFSET], s_offset)
        if not any_lane(layer > j):
            return Floor(layer, p_offset, s_offset, j)
    return Floor(layer, p_offset, s_offset, last)


@inlined
def guess_slowness(table: FloatArray, top: int, love: bool, mode: int, omega: Lanes) -> Lanes:
    """Mean S slowness down to about one wavelength. It affects only the run time."""
    last = len(table) - 1
    time = (5.0 + 12.0 * mode) / omega  # radians of vertical S travel; not critical
    left, depth = time, value_of(0.0)
    for j in range(top, last):
        spent = smaller(left, table[j, THICKNESS] * table[j, S_SLOWNESS])
        depth += spent * table[j, VS]
        left -= spent
    depth += left * table[last, VS]
    return time / (depth * (1.0 if love or mode else 0.92))
