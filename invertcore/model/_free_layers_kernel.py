"""The compiled map between the unit cube and layers with free thickness, Vs and Vp/Vs.

Each value is placed within the interval that its own bounds and the values before it leave open,
so every point of the cube meets every limit and no penalty is needed. One walk serves three ends:
real points decode, complex points give exact derivatives (the complex step of Squire & Trapp,
1998), and with target values it encodes.

Arguments, for the quantities thickness, Vs and Vp/Vs:

``axis`` (3, layers)
    The parameter that sets each value, or `FIXED`, or `SHARED` with the layer above.
``bounds`` (4, layers, 2)
    Lower and upper bounds; the fourth row is for the depth of the layer's base.
``closes`` (layers,)
    The last layer of the run that shares one limited depth, or -1 outside such a run.
``limits`` (2, layers)
    The largest drop of Vs from the layer above, and the Vp/Vs cap's switch (see `_SEDIMENT_VP`).
"""

from typing import Any

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import FloatArray, IntArray

THICKNESS, VS, VP_VS, DEPTH = range(4)
DECREASE, SEDIMENT = range(2)
FIXED, SHARED = -1, -2
#: Sediments keep Vp ≤ 2.0 km/s + 1.5 Vs, a wide envelope above the mudrock line 1.36 + 1.16 Vs.
_SEDIMENT_VP = (2.0, 1.5)
#: With the switch at this value they are under water, and keep at least its Vp in km/s.
SATURATED, _WATER_VP = 2, 1.5
_STEP = 1e-30


@kernel()
def _larger(first: Any, second: Any) -> Any:
    return first if first.real >= second.real else second


@kernel()
def _smaller(first: Any, second: Any) -> Any:
    return first if first.real <= second.real else second


# Fused, as in the receiver-function kernels. Another rounding would change seeded searches.
@kernel(fastmath={"contract"})
def _over(numerator: Any, denominator: Any) -> Any:
    return numerator / denominator


@kernel()
def _place(point: Any, axis: int, lower: Any, upper: Any, skew: Any, target: float) -> Any:
    """The value in [lower, upper] at ``u / (u + skew (1 - u))``; a `target` sets u first."""
    if axis < 0:
        return lower
    if not np.isnan(target):
        span = (upper - lower).real
        share = min(max((target - lower.real) / span, 0.0), 1.0) if span > 0 else 0.5
        point[axis] = skew.real * share / (1 - share + skew.real * share)
    u = point[axis]
    return lower + _over((upper - lower) * u, u + skew * (1 - u))


@kernel()
def _share_depth(
    point: Any, axis: Any, bounds: Any, first: int, last: int, top: Any, target: Any, out: Any
) -> None:
    """Thicknesses of a run of layers whose base is one parameter, uniform between its limits.

    The other parameters divide the run. Each is skewed so that u = ½ gives its layer the same
    share of its range as the rest; unskewed, the first layer would usually take half the run.
    """
    one = top * 0 + 1
    least = most = wanted = 0.0
    owner = first
    for layer in range(first, last + 1):
        least += bounds[THICKNESS, layer, 0]
        most += bounds[THICKNESS, layer, 1]
        wanted += target[THICKNESS, layer]
        if axis[THICKNESS, layer] >= 0:
            owner = layer
    lower = _larger(one * (bounds[DEPTH, last, 0] - top), one * least)
    upper = _smaller(one * (bounds[DEPTH, last, 1] - top), one * most)
    left = _place(point, axis[THICKNESS, owner], lower, upper, one, wanted)
    for layer in range(first, last + 1):
        thinnest, thickest = bounds[THICKNESS, layer, 0], bounds[THICKNESS, layer, 1]
        fair = thinnest + _over((thickest - thinnest) * (left - least), max(most - least, 1e-12))
        least -= thinnest
        most -= thickest
        lower = _larger(left - most, one * thinnest)
        upper = _smaller(left - least, one * thickest)
        skew = _over(upper - fair + 1e-9, fair - lower + 1e-9)
        own = axis[THICKNESS, layer] if layer != owner else FIXED
        out[THICKNESS, layer] = _place(point, own, lower, upper, skew, target[THICKNESS, layer])
        left -= out[THICKNESS, layer]


@kernel()
def _walk(
    point: Any, axis: Any, bounds: Any, closes: Any, limits: Any, target: Any, out: Any
) -> None:
    """Fill `out` (3, layers) for one point. NaN in `target` leaves the point as it is."""
    top = point[0] * 0
    one = top + 1
    for layer in range(axis.shape[1]):
        if closes[layer] >= 0 and (layer == 0 or closes[layer - 1] != closes[layer]):
            _share_depth(point, axis, bounds, layer, closes[layer], top, target, out)
        for row in range(0 if closes[layer] < 0 else 1, 3):
            if axis[row, layer] == SHARED:
                out[row, layer] = out[row, layer - 1]
                continue
            lower, upper = one * bounds[row, layer, 0], one * bounds[row, layer, 1]
            if row == VS and layer > 0:
                lower = _larger(lower, out[VS, layer - 1] - limits[DECREASE, layer])
            if row == VP_VS and limits[SEDIMENT, layer]:
                if limits[SEDIMENT, layer] == SATURATED:
                    lower = _smaller(upper, _larger(lower, _over(_WATER_VP, out[VS, layer])))
                cap = _over(_SEDIMENT_VP[0], out[VS, layer]) + _SEDIMENT_VP[1]
                upper = _larger(lower, _smaller(upper, cap))
            out[row, layer] = _place(point, axis[row, layer], lower, upper, one, target[row, layer])
        top += out[THICKNESS, layer]


@kernel()
def walk_points(
    points: FloatArray,
    axis: IntArray,
    bounds: FloatArray,
    closes: IntArray,
    limits: FloatArray,
    targets: FloatArray,
) -> FloatArray:
    """Thickness, Vs and Vp/Vs (candidates, 3, layers); `targets` that are not NaN set `points`."""
    values = np.empty(targets.shape)
    for index in range(len(points)):
        _walk(points[index], axis, bounds, closes, limits, targets[index], values[index])
    return values


@kernel()
def differentiate_points(
    points: FloatArray, axis: IntArray, bounds: FloatArray, closes: IntArray, limits: FloatArray
) -> FloatArray:
    """Derivatives of `walk_points`, shaped (candidates, parameters, 3, layers)."""
    count, size = points.shape
    layers = axis.shape[1]
    slopes = np.empty((count, size, 3, layers))
    point = np.empty(size, np.complex128)
    values = np.empty((3, layers), np.complex128)
    no_target = np.full((3, layers), np.nan)
    for index in range(count):
        for moved in range(size):
            for other in range(size):
                point[other] = complex(points[index, other], _STEP * (other == moved))
            _walk(point, axis, bounds, closes, limits, no_target, values)
            for row in range(3):
                for layer in range(layers):
                    slopes[index, moved, row, layer] = values[row, layer].imag / _STEP
    return slopes
