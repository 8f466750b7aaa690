"""Whether Love and Rayleigh waves can share an isotropic model.

About a best model, the dispersion data are refitted linearly: once with the box's own parameters,
and once with Vsh/Vsv of the crust and of the mantle too.
"""

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.inversion._predictor import Predictor
from invertcore.inversion._problem import Problem
from invertcore.model._layered import LayeredModel
from invertcore.model._view import View

#: One standard deviation of the refit: of ln Vs in each layer, and of Vsh/Vsv.
_VS_SPREAD, _RATIO_SPREAD = 0.03, 0.05
#: So much of the errors' variance is taken to be correlated over an octave of period.
_CORRELATED = 0.7
#: Anisotropy is named if it lowers χ² by this much, and is this large somewhere.
_LEAST_GAIN, _LEAST_ANISOTROPY = 12.0, 0.02


def _directions(model: LayeredModel, moho: float) -> tuple[LayeredModel, FloatArray]:
    """`model` with Vsh, and a tangent along each layer's velocities and then the two ratios."""
    names = (*model.properties[:4], *sorted({*model.properties[4:], "vsh"}))
    layers, count = View(*names).rows(model), model.vs.size
    tangent = np.zeros((1, count + 2, *layers.shape[1:]))
    for row in map(names.index, ("vp", "vs", "vsh")):
        tangent[0, :count, row] = _VS_SPREAD * np.diag(layers[0, row])
    mantle = model.top >= moho - 1e-6
    tangent[0, count:, names.index("vsh")] = _RATIO_SPREAD * model.vs * [~mantle, mantle]
    return LayeredModel._wrap(layers, names), tangent


def refit(problem: Problem, point: FloatArray) -> tuple[float, FloatArray]:
    """The fall of χ² that anisotropy brings, and Vsh/Vsv - 1 of the crust and the mantle."""
    from scipy.linalg import block_diag

    model = problem._space.decode(point[None])[0][0]._without_empty()
    moho = problem._predictor.crust(model, point).moho_km
    data = {kind: own for kind, own in problem._data.items() if kind.name == "dispersion"}
    predictor = Predictor(problem._space, data)
    found = predictor.of_models(*_directions(model, float(moho)), "jacobian")
    lags = (np.abs(np.log2(one.periods[:, None] / one.periods)) for one in problem.dispersion)
    correlation = _CORRELATED * block_diag(*(np.exp(-lag) for lag in lags))
    np.fill_diagonal(correlation, 1)
    misses = (predictor.observed - found.predicted[0]) / predictor.sigma
    slopes = found.slopes[0][0] / predictor.sigma
    isotropic = correlation + slopes[:-2].T @ slopes[:-2]
    pull = np.linalg.solve(isotropic + slopes[-2:].T @ slopes[-2:], misses)
    left = misses @ pull
    gain = misses @ np.linalg.solve(isotropic, misses) - left
    return float(gain / max(left / misses.size, 1)), _RATIO_SPREAD * slopes[-2:] @ pull


def love_rayleigh_conflict(problem: Problem, point: FloatArray) -> list[str]:
    """A warning if the isotropic model at `point` is a compromise between the two waves."""
    waves = {curve.wave for curve in problem.dispersion}
    many = sum(curve.periods.size for curve in problem.dispersion) > 2000
    if len(waves) < 2 or many or "vsh" in problem._space.parameterisation._corners.properties:
        return []
    gain, excess = refit(problem, point)
    if not (gain > _LEAST_GAIN and abs(excess).max() > _LEAST_ANISOTROPY):
        return []
    return [
        "Love and Rayleigh waves do not share an isotropic model: Love waves are too "
        f"{'fast' if excess[abs(excess).argmax()] > 0 else 'slow'}, and this model is a "
        "compromise. Set vsh_vs = [0.9, 1.15] in [model] for radial anisotropy, or leave Love out."
    ]
