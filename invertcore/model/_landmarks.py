"""What is read off a batch of models at some stations only: Vs30, cover, the lid and anisotropy."""

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.model._layered import LayeredModel
from invertcore.model._rocks import first_rock

#: The label, the format and the unit of each.
LANDMARKS = {
    "vs30_m_s": ("Vs30", ".0f", "m/s"),
    "water_km": ("Water depth", ".3g", "km"),
    "ice_km": ("Ice thickness", ".3g", "km"),
    "lab_km": ("Base of the lid", ".0f", "km"),
    "crust_vsh_vs": ("Crust Vsh/Vsv", ".3f", ""),
    "mantle_vsh_vs": ("Mantle Vsh/Vsv", ".3f", ""),
}
#: In km: the depth that defines Vs30, the window on each side of the lithosphere's base, and the
#: mantle whose anisotropy is given.
VS30_DEPTH, _LID_WINDOW, _UPPER_MANTLE = 0.03, 15.0, 50.0
#: In km/s. A smaller fall of Vs is no base of the lithosphere.
_LEAST_FALL = 0.08


def _mean(
    models: LayeredModel, values: FloatArray, upper: FloatArray, lower: FloatArray
) -> FloatArray:
    """The mean of each model's `values` between two depths, (models,)."""
    top = models.top
    base = np.column_stack([top[:, 1:], np.full(len(top), np.inf)])
    shares = (np.minimum(base, lower[:, None]) - np.maximum(top, upper[:, None])).clip(0)
    return (shares * values).sum(axis=1) / np.maximum(lower - upper, 1e-300)


def ground_km(models: LayeredModel) -> FloatArray:
    """The depth of the rock below any water or ice."""
    return models.top[np.arange(len(models.vs)), first_rock(models.vp, models.vs, models.density)]


def vs30_m_s(models: LayeredModel) -> FloatArray:
    """30 m over the vertical S time through the top 30 m of the ground, in m/s."""
    ground = ground_km(models)
    return 1000 / _mean(models, 1 / np.maximum(models.vs, 1e-9), ground, ground + VS30_DEPTH)


def lab_km(models: LayeredModel, moho: FloatArray, deepest: FloatArray) -> FloatArray:
    """The base of the lithosphere: the interface below `moho` across which Vs falls most.

    NaN if none above `deepest` lowers the mean Vs of 15 km by 0.08 km/s.
    """
    found, largest = np.full(len(moho), np.nan), np.full(len(moho), _LEAST_FALL)
    for layer, depth in enumerate(models.top.T[1:], 1):
        above = _mean(models, models.vs, np.maximum(depth - _LID_WINDOW, moho), depth)
        fall = above - _mean(models, models.vs, depth, depth + _LID_WINDOW)
        falls = models.vs[:, layer] < models.vs[:, layer - 1]
        better = falls & (depth > moho + 1) & (depth <= deepest) & (fall > largest)
        found, largest = np.where(better, depth, found), np.where(better, fall, largest)
    return found


def vsh_over_vs(models: LayeredModel, moho: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean Vsh/Vsv of the crust, and of the 50 km below the `moho`."""
    ratio = models.vsh / np.maximum(models.vs, 1e-9)
    return (
        _mean(models, ratio, ground_km(models), moho),
        _mean(models, ratio, moho, moho + _UPPER_MANTLE),
    )
