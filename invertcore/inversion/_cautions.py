"""Reasons to look twice at a best model."""

import numpy as np

from invertcore._types import FloatArray
from invertcore.inversion._landscape import Evaluation
from invertcore.inversion._problem import Problem

#: A parameter within this share of its range from a bound presses on it.
_MARGIN = 0.002
#: Data this many standard errors from the prediction, in the root mean square, are not fitted.
_POOR_FIT = 4.0


def _pressed_bounds(problem: Problem, point: FloatArray) -> list[str]:
    thickness = problem._space.parameterisation.decode(point[None]).thickness[0, :-1]
    # A layer that has shrunk to nothing is simply not needed, and its values do not matter.
    vanished = set(np.flatnonzero(thickness < 1e-9).tolist())
    return [
        f"{parameter.name} ({'lower' if value < 0.5 else 'upper'})"
        for parameter, value in zip(problem.parameters, point, strict=True)
        if not _MARGIN < value < 1 - _MARGIN and parameter.layer not in vanished
    ]


def cautions(problem: Problem, point: FloatArray, found: Evaluation) -> list[str]:
    """Warnings about the best `point` and its evaluation."""
    if not found.solved[0]:
        return [
            "no model that was tried predicts all the data, so the result means nothing. "
            "Check the modes, periods and ray parameters, or widen the bounds in [model]."
        ]
    messages = []
    if pressed := _pressed_bounds(problem, point):
        messages.append(
            f"the best model presses on bounds: {', '.join(pressed)}. The data want more, or do "
            "not resolve these values; widen them in [model] if they matter."
        )
    predictor = problem._predictor
    misses = (np.concatenate(problem.predict(point)) - predictor.observed) / predictor.sigma
    for name in ("receiver_function", "dispersion"):
        block = problem._misfit.blocks.get(name)
        if block and (rms := np.sqrt(np.mean(misses[block] ** 2))) > _POOR_FIT:
            messages.append(
                f"the {name.replace('_', ' ')} data are missed by {rms:.1f} standard errors (RMS). "
                "Check their units, conventions and errors, or raise the budget."
            )
    return messages
