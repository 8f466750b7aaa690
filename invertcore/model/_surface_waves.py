"""Surface waves of models with any of the built-in properties, and their derivatives.

Radial anisotropy is exact. Attenuation is taken to first order in 1/Q, as in Computer Programs in
Seismology: with c₀ the phase velocity of the elastic model, whose velocities hold at 1 Hz,

    c = c₀ + S ln(f) / π,    S = Σ (Vp / Qp) ∂c₀/∂Vp + (Vs / Qs) ∂c₀/∂Vs

Group velocity is that of this curve, and atan(H/V) is corrected as c is.

The derivatives of S itself come from a finite difference along one direction, which is accurate to
about 1e-6 of the total.
"""

from typing import NamedTuple

import numpy as np

from invertcore._base._types import VP, VS, Earth, FloatArray
from invertcore.model._attenuation import attenuates, losses
from invertcore.model._layered import LayeredModel
from invertcore.model._view import ISOTROPIC, View

ELLIPTICITY = "ellipticity"
_ANISOTROPIC = View("thickness", "vs", "vsh", "density")
_VELOCITIES = slice(VP, VS + 1)
#: The derivatives of S are those of c₀ differenced along one direction, over this relative step.
_STEP = 1e-6


class Branch(NamedTuple):
    """One mode at some periods. `wave` is "rayleigh", "love" or `ELLIPTICITY`.

    Its values are shaped (models, 1 + group, periods): phase and group velocity in km/s, or
    atan(H/V) in radians.
    """

    periods: FloatArray
    wave: str
    mode: int
    earth: Earth
    group: bool = False

    def _is_anisotropic(self, models: LayeredModel) -> bool:
        return self.wave == "love" and "vsh" in models.properties

    def _elastic_view(self, models: LayeredModel) -> View:
        return _ANISOTROPIC if self._is_anisotropic(models) else ISOTROPIC

    def view(self, models: LayeredModel) -> View:
        """The properties by which `derivatives` are taken."""
        elastic = self._elastic_view(models)
        return View(*elastic.names, "qp", "qs") if attenuates(models) else elastic

    def _arguments(self, models: LayeredModel) -> tuple[FloatArray, str, int, Earth, bool]:
        return (
            (self.periods, "anisotropic love", *self[2:]) if self._is_anisotropic(models) else self
        )

    def _elastic(self, models: LayeredModel, layers: FloatArray) -> tuple[FloatArray, FloatArray]:
        from invertcore.forward.surface._dispersion import derivatives

        values, kernels = derivatives(layers, *self._arguments(models))
        return np.arctan(values) if self.wave == ELLIPTICITY else values, kernels

    def _losses(self, models: LayeredModel) -> FloatArray:
        """1/Q of the two rows of velocities."""
        return losses(models)[:, [1, 1] if self._is_anisotropic(models) else [0, 1]]

    def values(self, models: LayeredModel) -> FloatArray:
        """NaN where the mode does not exist."""
        from invertcore.forward.surface._dispersion import velocities

        layers = self._elastic_view(models).rows(models)
        if not attenuates(models):
            values = velocities(layers, *self._arguments(models))
            return np.arctan(values) if self.wave == ELLIPTICITY else values
        elastic, kernels = self._elastic(models, layers)
        shift = _along(kernels, layers[:, _VELOCITIES] * self._losses(models))
        return _attenuated(elastic, shift, self.periods)[0]

    def derivatives(self, models: LayeredModel, nudge: float = 0) -> tuple[FloatArray, FloatArray]:
        """`values`, and their derivatives (..., rows of `view`, layers); 0 for an absent mode.

        Layers of no thickness get that of `nudge`, so that the kernels do not leave them out.
        """
        layers = self._elastic_view(models).rows(models)
        if nudge:
            layers[:, 0] += nudge * (layers[:, 0] == 0)
        elastic, kernels = self._elastic(models, layers)
        if not attenuates(models):
            return elastic, kernels
        loss, speeds = self._losses(models), layers[:, _VELOCITIES].copy()
        step = _STEP / np.maximum(loss.max(axis=(1, 2), keepdims=True), _STEP)
        layers[:, _VELOCITIES] += step * speeds * loss
        moved, beside = self._elastic(models, layers)
        by_shift = (beside - kernels) / step[:, None, None]
        by_shift[np.isnan(moved + elastic)] = 0
        by_shift[..., _VELOCITIES, :] += kernels[..., _VELOCITIES, :] * loss[:, None, None]
        by_quality = kernels[..., _VELOCITIES, :] * (-speeds * loss**2)[:, None, None]
        if self._is_anisotropic(models):
            by_quality = by_quality.sum(axis=-2, keepdims=True) * [[0], [1]]
        slopes = [
            np.concatenate(parts, axis=-2)
            for parts in ((kernels, 0 * by_quality), (by_shift, by_quality))
        ]
        values, partials = _attenuated(elastic, _along(kernels, speeds * loss), self.periods)
        return values, np.einsum("mvkp,mkprl->mvprl", np.nan_to_num(partials), np.hstack(slopes))


def _along(kernels: FloatArray, direction: FloatArray) -> FloatArray:
    return (kernels[..., _VELOCITIES, :] * direction[:, None, None]).sum(axis=(-2, -1))


def _attenuated(
    elastic: FloatArray, shift: FloatArray, periods: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The values, and their derivatives by c₀, U₀, S and the S of U₀: (models, values, 4, periods).

    Without group velocity there are only those by c₀ and S.
    """
    share, one = -np.log(periods) / np.pi, np.ones(elastic[:, 0].shape)
    phase = elastic[:, 0] + share * shift[:, 0]
    if elastic.shape[1] == 1:
        return phase[:, None], np.stack([one, share * one], axis=1)[:, None]
    (c, u), (by_c, by_u) = elastic.swapaxes(0, 1), shift.swapaxes(0, 1)
    ratio = c / u
    # dc/d ln f, of which c (1 - c/U) is the elastic part.
    slope = c * (1 - ratio) + share * (by_c * (1 - 2 * ratio) + by_u * ratio**2) + by_c / np.pi
    group = phase**2 / (phase - slope)
    by_ratio = (2 * share * (ratio * by_u - by_c) - c) / u
    of_phase = np.stack([one, 0 * one, share * one, 0 * one], axis=1)
    of_slope = np.stack(
        [
            1 - ratio + by_ratio,
            -ratio * by_ratio,
            share * (1 - 2 * ratio) + 1 / np.pi,
            share * ratio**2,
        ],
        axis=1,
    )
    gain = (group / phase)[:, None]
    of_group = gain * ((2 - gain) * of_phase + gain * of_slope)
    return np.stack([phase, group], axis=1), np.stack([of_phase, of_group], axis=1)
