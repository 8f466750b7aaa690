"""Sensitivity kernels: exact derivatives of the synthetics by the properties of each layer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invertcore._base._errors import InputError
from invertcore._base._frame import Frame, Incident, Rotation
from invertcore._base._reprs import brief
from invertcore._base._types import (
    Earth,
    FloatArray,
    VelocityKind,
    Wave,
)
from invertcore._parallel._threads import map_slices
from invertcore.data._records import check_branch
from invertcore.model._attenuation import LOSSY, body_wave_rows
from invertcore.model._layered import LayeredModel
from invertcore.model._properties import ELASTIC
from invertcore.model._responses import as_batch, check_solved, checked_branch, checked_times
from invertcore.model._surface_waves import ELLIPTICITY, Branch

#: Derivatives that one call may return: 1 GB of them.
_MAX_ENTRIES = 2**27
#: In km. The kernels leave out spare layers, whose thickness acts a little differently on a sphere.
_NUDGE = 1e-200


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Partial derivatives of a dispersion curve, an ellipticity or a receiver function.

    Attributes
    ----------
    thickness, vp, vs, density
        Change of `values` per km, km/s or g/cm³ of one layer, all else fixed; shaped
        (..., periods or times, layers). Thickening a layer moves those below it down.
        NaN wherever `values` is.
    qp, qs, vsh
        The same by these properties; None unless the model has them and they act.
    values
        Velocity in km/s, H/V or amplitude; shaped (..., periods or times).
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
    qp: FloatArray | None = None
    qs: FloatArray | None = None
    vsh: FloatArray | None = None

    __repr__ = brief


def _differentiate(
    solve: Callable[[LayeredModel], tuple[FloatArray, FloatArray]],
    names: tuple[str, ...],
    model: LayeredModel,
    count: int,
    workers: int | None,
) -> dict[str, Any]:
    """The arrays of a `Sensitivity`; `solve` gives values and (models, count, names, layers)."""
    models = as_batch(model)
    if (size := models.vs.size * len(names) * count) > _MAX_ENTRIES:
        raise InputError(
            f"sensitivity: {size:,} derivatives exceed the limit of "
            f"{_MAX_ENTRIES:,}. Ask for fewer models, periods or times at once."
        )
    parts = map_slices(lambda part: solve(models[part]), len(models.vs), workers)
    shape, layers = (*model.vs.shape[:-1], count), model.vs.shape[-1]
    values = np.concatenate([part[0] for part in parts]).reshape(shape)
    jacobian = np.concatenate([part[1] for part in parts]).reshape(*shape, len(names), layers)
    jacobian[np.isnan(values)] = np.nan
    found = dict(zip(names, np.moveaxis(jacobian, -2, 0), strict=True))
    return {"vp": 0 * found["vs"], **found, "values": values, "model": model}


def _on_branch(model: LayeredModel, branch: Branch, label: str, workers: int | None) -> Sensitivity:
    def solve(models: LayeredModel) -> tuple[FloatArray, FloatArray]:
        values, jacobian = (one[:, -1] for one in branch.derivatives(models, _NUDGE))
        if branch.wave == ELLIPTICITY:
            return np.tan(values), jacobian / np.cos(values)[..., None, None] ** 2
        return values, jacobian

    names = branch.view(as_batch(model)).names
    arrays = _differentiate(solve, names, model, branch.periods.size, workers)
    label += f", mode {branch.mode}" if branch.mode else ""
    return Sensitivity(**arrays, label=label, periods=branch.periods)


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
    wave, kind = check_branch(wave, kind, mode, "dispersion")
    branch = checked_branch(periods, wave, kind, mode, earth)
    return _on_branch(model, branch, f"{wave.title()} {kind} velocity", workers)


def ellipticity_sensitivity(
    model: LayeredModel,
    periods: ArrayLike,
    mode: int = 0,
    earth: Earth = "flat",
    *,
    workers: int | None = None,
) -> Sensitivity:
    """Derivatives of `ellipticity`, which takes the same arguments."""
    branch = checked_branch(periods, "rayleigh", ELLIPTICITY, mode, earth)
    return _on_branch(model, branch, "Rayleigh H/V", workers)


def receiver_function_sensitivity(
    model: LayeredModel,
    times: ArrayLike,
    ray_parameter: float = 0.06,
    gauss: float = 2.5,
    phase: Incident = "P",
    rotation: Rotation = "zr",
    *,
    incidence: float | None = None,
    surface_vp: float | None = None,
    surface_vs: float | None = None,
    workers: int | None = None,
) -> Sensitivity:
    """Derivatives of `receiver_function`, which takes the same arguments."""
    from invertcore.forward.body._receiver import derivatives

    frame = Frame(phase, rotation, incidence, surface_vp, surface_vs)
    arguments = checked_times(as_batch(model), times, ray_parameter, gauss, frame)
    start, step, count, *_, frame = arguments

    def solve(models: LayeredModel) -> tuple[FloatArray, FloatArray]:
        layers = body_wave_rows(models)
        layers[:, 0] += _NUDGE * (layers[:, 0] == 0)
        values, jacobian = derivatives(layers, *arguments)
        jacobian[:, len(ELASTIC) :] *= -(layers[:, len(ELASTIC) :, :, None] ** 2)  # by Q, not 1/Q
        return values, np.moveaxis(jacobian, -1, 1)

    names = LOSSY.names[: body_wave_rows(model).shape[1]]
    arrays = _differentiate(solve, names, model, count, workers)
    check_solved(model, arrays["values"], ray_parameter, frame)
    label = f"{frame.title}, p = {ray_parameter:g} s/km, a = {gauss:g}"
    return Sensitivity(**arrays, label=label, times=start + step * np.arange(count))
