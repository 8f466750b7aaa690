"""Iterated damped least squares, after Herrmann & Ammon's joint96.

With residuals r and their Jacobian A, each step δ minimises

    ‖Aδ + r‖² + λ s² ‖D⁻¹Wδ‖²,   s = ‖AW⁻¹D‖ / 10  (Frobenius norm),

where W takes the differences of the Vs step from layer to layer and D holds the layers' weights.
It is solved for z in δ = Bz, with B = W⁻¹D, by the singular values of AB.

In the last layer and above a break, W takes the step itself. A step is shortened to `max_step`,
then halved until it lowers the misfit. Without a start model, thicknesses and Vp/Vs move too, each
damped as a share of its range.

The balance "sensitivity" makes receiver functions 1 - p of s², and dispersion p, for the influence
p. The balance "joint96" scales the largest absolute row sum of each Jacobian to 1, before the
factors ``sqrt((1 - p) / N)`` and ``sqrt(p / N)``.
"""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from invertcore.plugin import (
    Evaluation,
    FloatArray,
    InputError,
    Objective,
    Optimizer,
    Options,
    hookimpl,
)

Damping = Annotated[float, Field(ge=1e-9, le=1e9)]
_HALVINGS = 10


class DampedOptions(Options):
    iterations: int = Field(30, ge=1, le=10_000, description="Linearised steps to take.")
    damping: Damping = Field(
        1.0, description="λ, scaled as in joint96. A larger value gives smaller steps."
    )
    balance: Literal["auto", "sensitivity", "joint96", "errors"] = Field(
        "auto",
        description="What balances the kinds of data; auto is sensitivity with a start model, "
        "otherwise errors.",
    )
    smoothing: bool = Field(
        True, description="Damp the step's differences from layer to layer, not the step itself."
    )
    weights: list[Annotated[float, Field(ge=0, le=1e6)]] = Field(
        [],
        description="One weight per layer, from the top; 1 for the rest. "
        "A larger one allows more change.",
    )
    breaks: list[Annotated[int, Field(ge=1)]] = Field(
        [], description="Layers, counted from 1, across whose base nothing is smoothed."
    )
    max_step: float = Field(
        0.1, gt=0, le=1, description="Largest change in a step, as a share of a parameter's range."
    )
    sweep: list[Damping] = Field(
        [], max_length=100, description="More dampings to run from the same start, for an L-curve."
    )
    appraisal: Literal["all-steps", "one-step"] = Field(
        "all-steps",
        description="Resolution and errors of the whole run, or of one step as in joint96.",
    )
    start_samples: int = Field(
        1000, ge=1, le=100_000, description="Random models to try if there is no start model."
    )


@dataclass
class _Descent:
    """Where a run stands: its point, what is known there, and the share of each step it took."""

    point: FloatArray
    found: Evaluation
    shares: list[float] = field(default_factory=list)


def _base_of_ice(objective: Objective) -> list[int]:
    """The number of the last layer that is as light as ice and too fast for soil, if any is."""
    if objective.parameterisation is None:
        return []
    start = objective.parameterisation.start
    point = np.full(objective.dimension, 0.5) if start is None else start
    model = objective.parameterisation.decode(point[None])[0]
    return (1 + np.flatnonzero((model.density < 1.1) & (model.vp > 1.8))[-1:]).tolist()


def roughening(objective: Objective, options: DampedOptions) -> tuple[FloatArray, FloatArray]:
    """The matrix W, which turns a step in the cube into what is damped, and D's diagonal."""
    parameters = objective.parameters
    layers = {
        one.layer: axis
        for axis, one in enumerate(parameters)
        if one.quantity == "vs" and one.layer is not None
    }
    count = max(layers, default=-1) + 1
    named = {"weights": len(options.weights), "breaks": max(options.breaks, default=0)}
    for name, last in named.items():
        if last > count:
            raise InputError(
                f"[optimizer] dls: {name} reaches layer {last}, but no layer below {count} has a "
                "free Vs. Shorten the list."
            )
    spans = {axis: parameters[axis].upper - parameters[axis].lower for axis in layers.values()}
    widest = max(spans.values(), default=1.0)
    matrix, weights = np.eye(len(parameters)), np.ones(len(parameters))
    ordered, breaks = sorted(layers), [*options.breaks, *_base_of_ice(objective)]
    for layer, below in zip(ordered, [*ordered[1:], count], strict=False):
        axis = layers[layer]
        matrix[axis, axis] = spans[axis] / widest
        broken = any(layer < number <= below for number in breaks)
        if options.smoothing and below < count and not broken:
            matrix[axis, layers[below]] = -spans[layers[below]] / widest
        if layer < len(options.weights):
            weights[axis] = options.weights[layer]
    return matrix, weights


def damped_inverse(
    jacobian: FloatArray, basis: FloatArray, damping: float, shares: tuple[float, ...] = (1.0,)
) -> FloatArray:
    """The matrix that maps minus the residuals to the change of model.

    A step removes the share ``f = σ² / (σ² + λs²)`` of what is left along each singular vector, so
    steps shortened to `shares` α remove ``1 - Π(1 - αf)`` in all.
    """
    left, values, right = np.linalg.svd(jacobian @ basis, full_matrices=False)
    seen = values > 1e-12 * values[0]
    squares = values[seen] ** 2
    factors = squares / (squares + damping * squares.sum() / 100)
    with np.errstate(divide="ignore"):
        removed = -np.expm1(np.log1p(-np.outer(shares, factors)).sum(axis=0))
    return basis @ (right[seen].T * (removed / values[seen])) @ left[:, seen].T


def balance(objective: Objective, found: Evaluation, basis: FloatArray, rule: str) -> FloatArray:
    """A factor on each residual that sets the kinds of data against each other by `rule`.

    Errors alone let the kind with the smaller ones rule every damped step. The other rules give
    each kind its weight in the misfit, whatever the scale of its errors. They keep the total
    sensitivity to the data, and so the weight of any further terms.
    """
    jacobian, residuals = found.jacobian[0], found.residuals[0]
    factors = np.ones(len(residuals))
    # A product of terms has no scale to undo.
    if rule == "errors" or len(objective.data_kinds) < 2 or not objective.additive:
        return factors
    blocks = [objective.blocks[name] for name in objective.data_kinds]
    sizes = np.array([np.sum((jacobian[block] @ basis) ** 2) for block in blocks])
    terms = np.array([found.terms[name][0] for name in objective.data_kinds])
    if not (sizes.all() and terms.all()):
        return factors
    influence = np.array([np.sum(residuals[block] ** 2) for block in blocks]) / terms
    norms = sizes
    if rule == "joint96":
        rows = [np.abs(jacobian[block]).sum(axis=1) for block in blocks]
        norms = np.array([len(sums) * sums.max() ** 2 for sums in rows])
    squares = influence / norms
    for block, square in zip(blocks, squares * sizes.sum() / (squares @ sizes), strict=True):
        factors[block] = np.sqrt(square)
    return factors


def _bounded_step(
    point: FloatArray,
    jacobian: FloatArray,
    residuals: FloatArray,
    basis: FloatArray,
    damping: float,
) -> FloatArray:
    """The damped step, with those parameters held that it would push through their bounds."""
    free = np.ones(len(point), dtype=bool)
    while True:
        step = -damped_inverse(jacobian, basis * free[:, None], damping) @ residuals
        blocked = free & (((point <= 0) & (step < 0)) | ((point >= 1) & (step > 0)))
        if not blocked.any():
            return step
        free &= ~blocked


def _descend(
    objective: Objective,
    descent: _Descent,
    basis: FloatArray,
    damping: float,
    options: DampedOptions,
) -> str:
    """Iterate, halving each step until it lowers the balanced misfit; return why it ended."""

    def misfit(found: Evaluation, factors: FloatArray) -> float:
        return float(found.cost[0] + (factors**2 - 1) @ found.residuals[0] ** 2)

    for _ in range(options.iterations):
        point, found = descent.point, descent.found
        factors = balance(objective, found, basis, options.balance)
        jacobian, residuals = found.jacobian[0] * factors[:, None], found.residuals[0] * factors
        step = _bounded_step(point, jacobian, residuals, basis, damping)
        longest = np.abs(step).max()
        if longest < 1e-12:
            return "converged"
        for share in min(1.0, options.max_step / longest) * 0.5 ** np.arange(_HALVINGS + 1):
            trial = np.clip(point + share * step, 0, 1)[None]
            if misfit(objective.evaluate(trial, "residuals"), factors) < misfit(found, factors):
                break
        else:
            return "no step lowers the misfit"
        descent.found, descent.point = objective.evaluate(trial, "jacobian"), trial[0]
        descent.shares.append(share)
    return "last iteration reached"


def _appraise(
    objective: Objective, descent: _Descent, basis: FloatArray, options: DampedOptions
) -> None:
    """Keep the resolution and the errors, linearised about the model that was reached."""
    jacobian, residuals = descent.found.jacobian[0], descent.found.residuals[0]
    shares = tuple(descent.shares) if options.appraisal == "all-steps" else ()
    factors = balance(objective, descent.found, basis, options.balance)
    balanced = jacobian * factors[:, None]
    inverse = damped_inverse(balanced, basis, options.damping, shares or (1.0,)) * factors
    resolution, covariance = np.zeros((2, *basis.shape))
    for block in (block for name, block in objective.blocks.items() if name != "roughness"):
        resolution += inverse[:, block] @ jacobian[block]
        # The noise of each kind of data is judged by how far it is missed.
        covariance += np.mean(residuals[block] ** 2) * inverse[:, block] @ inverse[:, block].T
    objective.keep("resolution", resolution, ("estimated", "true"))
    objective.keep("covariance", covariance, ("estimated", "true"))
    if objective.parameterisation is not None:
        tangent = objective.parameterisation.tangent(descent.point[None])[0]
        thickness, _, vs, *_ = tangent.swapaxes(0, 1)
        for name, slopes in (("vs_error", vs), ("top_error", thickness.cumsum(axis=1) - thickness)):
            variance = (slopes * (covariance @ slopes)).sum(axis=0)
            objective.keep(name, np.sqrt(np.maximum(variance, 0)), ("free_layer",))


def search(objective: Objective, rng: np.random.Generator, options: DampedOptions) -> str:
    """Iterated damped least squares, as in joint96 (Herrmann, 2013)."""
    matrix, weights = roughening(objective, options)
    basis = np.linalg.inv(matrix) * weights
    given = objective.parameterisation.start if objective.parameterisation else None
    if options.balance == "auto":
        rule = "errors" if given is None else "sensitivity"
        options = options.model_copy(update={"balance": rule})
    count = min(options.start_samples, max(objective.remaining // 2, 1))
    candidates = rng.random((count, objective.dimension)) if given is None else given[None]
    start = candidates[objective.cost(candidates).argmin()]
    first = objective.evaluate(start[None], "jacobian")
    if not first.solved[0]:
        objective.warn(
            "dls cannot linearise about its start, which does not predict all the data. Love waves "
            "and higher modes need a start model with slow layers over fast ones."
        )
        return "the start has no solution"
    main = _Descent(start, first)
    try:
        reason = _descend(objective, main, basis, options.damping, options)
    finally:  # also when the budget ends the run
        objective.choose(main.point)
        _appraise(objective, main, basis, options)

    curve = []
    for damping in sorted({options.damping, *options.sweep}, reverse=True) if options.sweep else ():
        run = main if damping == options.damping else _Descent(start, first)
        if run is not main:
            _descend(objective, run, basis, damping, options)
        norm = np.linalg.norm(matrix @ (run.point - start))
        curve.append((damping, run.found.cost[0], norm, run.point))
        dampings, costs, norms, points = zip(*curve, strict=True)
        objective.keep("sweep_damping", dampings, ("sweep",))
        objective.keep("sweep_cost", costs, ("sweep",))
        objective.keep("sweep_norm", norms, ("sweep",))
        objective.keep("sweep_points", points, ("sweep", "parameter"))
    return reason


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "iterated damped least squares, as in joint96 (Herrmann, 2013)"
    return [Optimizer("dls", search, DampedOptions, kind="local", in_words=words)]
