"""Quality factors: as the kernels take them, and as a rule gives them. A Q of 0 means no loss."""

import numpy as np

from invertcore._base._types import VS, FloatArray
from invertcore.model._layered import LayeredModel
from invertcore.model._properties import ELASTIC, QP_OVER_QS, QUALITIES
from invertcore.model._view import ISOTROPIC, View

_QUALITIES = View(*QUALITIES)
#: The properties by which a receiver function with Q has derivatives.
LOSSY = View(*ELASTIC, *QUALITIES)


def attenuates(models: LayeredModel) -> bool:
    """Whether `models` hold Qp or Qs."""
    return "qs" in models.properties or "qp" in models.properties


def losses(models: LayeredModel) -> FloatArray:
    """1/Qp and 1/Qs, shaped (models, 2, layers)."""
    quality = _QUALITIES.rows(models)
    return np.divide(1, quality, out=np.zeros_like(quality), where=quality > 0)


def body_wave_rows(models: LayeredModel) -> FloatArray:
    """What the receiver-function kernel takes: the elastic rows, and any `losses`."""
    layers = ISOTROPIC.rows(models)
    return np.concatenate([layers, losses(models)], axis=1) if attenuates(models) else layers


def body_wave_tangent(models: LayeredModel, tangent: FloatArray) -> FloatArray:
    """The derivatives of `body_wave_rows`, from those of the models' own properties."""
    if not attenuates(models):
        return ISOTROPIC.tangent(models, tangent)
    slopes = np.array(LOSSY.tangent(models, tangent))
    slopes[:, :, len(ELASTIC) :] *= -(losses(models)[:, None] ** 2)
    return slopes


def with_quality(
    models: LayeredModel, tangent: FloatArray | None, qs_per_vs: float
) -> tuple[LayeredModel, FloatArray | None]:
    """A batch in which Qs is `qs_per_vs` × Vs, and Qp twice Qs, wherever they are not stated."""
    view = View(*ELASTIC, *sorted({*models.properties, *QUALITIES} - set(ELASTIC)))
    layers = view.rows(models)
    slopes = None if tangent is None else np.array(view.tangent(models, tangent))
    qp, qs = map(view.names.index, QUALITIES)
    for row, source, factor in ((qs, VS, qs_per_vs), (qp, qs, QP_OVER_QS)):
        share = factor * (layers[:, row] == 0)
        layers[:, row] += share * layers[:, source]
        if slopes is not None:
            slopes[:, :, row] += share[:, None] * slopes[:, :, source]
    return LayeredModel.from_array(layers, view.names), slopes
