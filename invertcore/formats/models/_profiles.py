"""Layers from values at depths: tops of layers, or the corners of a profile."""

import numpy as np

from invertcore._base._errors import InputError, warn
from invertcore._base._limits import MAX_LAYERS
from invertcore._base._types import FloatArray
from invertcore.formats.text._reading import Reading
from invertcore.formats.text._table import TextTable

#: A step in depth under these shares of the steps beside it is a jump: surely, likely, perhaps.
_SURE_JUMP, _LIKELY_JUMP, _POSSIBLE_JUMP = 0.002, 0.025, 0.055
#: In km. A fluid below this depth is a core, and not a mistake.
_SHALLOWEST_CORE = 1000.0
#: In km. A model of a grid may begin this far down, and still be one of the crust.
_DEEPEST_TOP = 10.0
#: The relative change within one step of a gradient; half of it above a depth in km.
_STEP, _SHALLOW = 0.01, 100.0


def above_core(top: FloatArray, vs: FloatArray) -> int:
    """The number of rows above a fluid core; all of them if there is none."""
    core = np.flatnonzero((vs == 0) & (top >= _SHALLOWEST_CORE) & (np.cumsum(vs) > 0))
    return int(core[0]) if core.size else vs.size


def check_half_space(thickness: FloatArray, vs: FloatArray, table: TextTable) -> None:
    """Raise if rows follow the half-space, as totals or a second model do.

    A layer that has pinched out has no thickness either, but the rock under it is faster.
    """
    ends = (np.nan_to_num(thickness) == 0) & (vs >= np.maximum.accumulate(vs)) & (vs > 0)
    for row in np.flatnonzero(ends[:-1] & (np.nancumsum(thickness[:-1]) > 0)):
        if 0 < vs[row + 1] < 0.9 * vs[row] or (row == vs.size - 2 and thickness[-1] > 0):
            raise InputError(
                f"{table.source}, line {table.lines[row + 1]}: this row lies below the half-space, "
                f"the row without thickness on line {table.lines[row]}. Remove one of them."
            )


def from_the_surface(depth: FloatArray, reading: Reading) -> FloatArray:
    """The depths of a node of a grid, which may begin above or below sea level."""
    if depth[0] > _DEEPEST_TOP:
        raise InputError(
            f"{reading.source}: has no values above {depth[0]:g} km here. Give a model with a "
            "crust."
        )
    if depth[0] < 0:
        reading.doubt(f"begins {-depth[0]:g} km above its datum. Depths now count from there.")
        return depth - depth[0]
    if depth[0] > 0:
        reading.doubt(f"begins at {depth[0]:g} km here. Those values are used up to 0 km.")
    return np.append(0, depth[1:])


def with_jumps(depth: FloatArray, source: str) -> FloatArray:
    """`depth`, with pairs such as 35 and 35.01 km made equal, as they mark a jump."""
    if depth[0] != 0 or (np.diff(depth) < 0).any():
        raise InputError(
            f"{source}: its depths must start at 0 and rise. Give the top of each layer."
        )
    steps = np.diff(depth)
    if steps.size < 2 or (steps == 0).any():
        return depth
    # Step i + 1 against its neighbours; a thin layer at the surface is no jump.
    share = steps[1:] / np.minimum(steps[:-1], np.append(steps[2:], np.inf))
    jumps = 1 + np.flatnonzero(share <= _LIKELY_JUMP)
    if _SURE_JUMP < share.min() <= _POSSIBLE_JUMP:
        row = 1 + share.argmin()
        taken = "a jump in a profile" if jumps.size else "the tops of two layers"
        warn(
            f"{source}: depths {depth[row]:g} and {depth[row + 1]:g} km are taken as {taken}. "
            "To be sure, repeat the depth of a jump exactly, or give the thickness of each layer."
        )
    depth = depth.copy()
    for row in jumps:
        depth[row : row + 2] = min(depth[row : row + 2], key=lambda value: len(f"{value:.9g}"))
    return depth


def profile_layers(depth: FloatArray, values: FloatArray, *, fine: bool) -> FloatArray:
    """Rows of thickness, Vp, Vs and density for `values` (3, corners) that are linear in depth.

    A gradient becomes one layer of its mean values or, if `fine`, a staircase that follows it.
    """
    spans = np.flatnonzero(np.diff(depth) > 0)
    upper, lower = values[:, spans], values[:, spans + 1]
    counts = np.ones(spans.size, dtype=np.int64)
    if fine:
        change = (np.abs(lower - upper) / np.maximum(np.abs(lower + upper) / 2, 1e-9))[:3].max(
            axis=0
        )
        change *= np.where(depth[spans] < _SHALLOW, 2, 1)
        step = max(_STEP, change.sum() / max(MAX_LAYERS - 1 - spans.size, 1))
        counts = np.where(upper[1] > 0, np.ceil(np.nan_to_num(change / step) - 1e-6), 1)
        counts = counts.clip(1, MAX_LAYERS).astype(np.int64)
    span = np.repeat(np.arange(spans.size), counts)
    along = (np.arange(span.size) - (np.cumsum(counts) - counts)[span] + 0.5) / counts[span]
    layers = np.vstack(
        [
            (np.diff(depth)[spans] / counts)[span],
            upper[:, span] * (1 - along) + lower[:, span] * along,
        ]
    )
    return np.column_stack([layers, [0, *values[:, -1]]])


def with_fewer_layers(layers: FloatArray) -> FloatArray:
    """A finely sampled profile as a staircase of mean values, with its jumps kept."""
    above = layers[:, :-1]
    change = abs(np.diff(np.log(above[1:4].clip(1e-9)))).max(axis=0)
    step = max(_STEP / 2, 2 * change.clip(max=1).sum() / MAX_LAYERS)
    crossed = np.diff(np.cumsum(change.clip(max=1)) // step, prepend=0) > 0
    starts = np.flatnonzero([True, *crossed])
    thickness = np.add.reduceat(above[0], starts)
    means = np.add.reduceat(above[1:] * above[0], starts, axis=1) / thickness
    return np.column_stack([np.vstack([thickness, means]), layers[:, -1]])


def with_one_ocean(layers: FloatArray) -> FloatArray:
    """`layers` with the fluid ones on top joined, keeping their travel time and mass."""
    count = int(np.logical_and.accumulate(layers[2, :-1] == 0).sum())
    thickness, vp, _, density = layers[:4, :count]
    if count < 2 or not (layers[[0, 1, 3], :count] > 0).all():
        return layers
    depth = thickness.sum()
    ocean = [depth, depth / (thickness / vp).sum(), 0, thickness @ density / depth, *layers[4:, 0]]
    return np.column_stack([ocean, layers[:, count:]])
