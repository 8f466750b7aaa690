"""Sensitivity kernels: exact derivatives of the synthetics by the properties of each layer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invertcore._base._errors import InputError
from invertcore._base._types import (
    Earth,
    FloatArray,
    VelocityKind,
    Wave,
)
from invertcore._parallel._threads import map_slices
from invertcore.model._layered import LayeredModel
from invertcore.model._responses import as_batch, checked_periods, checked_times
from invertcore.model._view import ISOTROPIC

#: Derivatives that one call may return: 1 GB of them.
_MAX_ENTRIES = 2**27


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Partial derivatives of a dispersion curve or a receiver function.

    Attributes
    ----------
    thickness, vp, vs, density
        Change of `values` per km, km/s or g/cm³ of one layer, all else fixed; shaped
        (..., periods or times, layers). Thickening a layer moves those below it down.
        NaN wherever `values` is.
    values
        Velocity in km/s, or amplitude; shaped (..., periods or times).
    periods, times
        In s; the one that does not apply is None.
    model
        The model, or the batch.
    label
        Such as "Rayleigh phase velocity".
    """

    thickness: FloatArray
    vp: FloatArray
    vs: FloatArray
    density: FloatArray
    values: FloatArray
    model: LayeredModel
    label: str
    periods: FloatArray | None = None
    times: FloatArray | None = None


def _differentiate(
    solve: Callable[[FloatArray], tuple[FloatArray, FloatArray]],
    model: LayeredModel,
    count: int,
    workers: int | None,
) -> dict[str, Any]:
    """The arrays of a `Sensitivity`; `solve` gives values and (models, count, 4, layers)."""
    layers = as_batch(model)
    if layers.size * count > _MAX_ENTRIES:
        raise InputError(
            f"sensitivity: {layers.size * count:,} derivatives exceed the limit of "
            f"{_MAX_ENTRIES:,}. Ask for fewer models, periods or times at once."
        )
    # The kernels leave out spare layers, whose thickness acts a little differently on a sphere.
    layers = layers + np.where(layers[:, :1] == 0, 1e-200, 0) * np.eye(4)[:, :1]
    parts = map_slices(lambda part: solve(layers[part]), len(layers), workers)
    shape = (*model.vs.shape[:-1], count)
    values = np.concatenate([part[0] for part in parts]).reshape(shape)
    jacobian = np.concatenate([part[1] for part in parts]).reshape(*shape, *layers.shape[1:])
    jacobian[np.isnan(values)] = np.nan
    return dict(zip(ISOTROPIC.names, np.moveaxis(jacobian, -2, 0), strict=True), values=values)


def dispersion_sensitivity(
    model: LayeredModel,
    periods: ArrayLike,
    wave: Wave = "rayleigh",
    kind: VelocityKind = "phase",
    mode: int = 0,
    earth: Earth = "flat",
    *,
    workers: int | None = None,
) -> Sensitivity:
    """Derivatives of `dispersion`, which takes the same arguments."""
    from invertcore.forward._dispersion import derivatives

    vector, group = checked_periods(periods, wave, kind, mode, earth), kind == "group"

    def solve(layers: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, jacobian = derivatives(layers, vector, wave, int(mode), earth, group)
        return values[:, int(group)], jacobian[:, int(group)]

    label = f"{wave.title()} {kind} velocity" + (f", mode {mode}" if mode else "")
    arrays = _differentiate(solve, model, vector.size, workers)
    return Sensitivity(**arrays, model=model, label=label, periods=vector)


def receiver_function_sensitivity(
    model: LayeredModel,
    times: ArrayLike,
    ray_parameter: float = 0.06,
    gauss: float = 2.5,
    *,
    workers: int | None = None,
) -> Sensitivity:
    """Derivatives of `receiver_function`, which takes the same arguments."""
    from invertcore.forward._receiver import derivatives

    start, step, count = checked_times(as_batch(model), times, ray_parameter, gauss)

    def solve(layers: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, jacobian = derivatives(layers, start, step, count, ray_parameter, gauss)
        return values, np.moveaxis(jacobian, -1, 1)

    label = f"Receiver function, p = {ray_parameter:g} s/km, a = {gauss:g}"
    arrays = _differentiate(solve, model, count, workers)
    return Sensitivity(**arrays, model=model, label=label, times=start + step * np.arange(count))
