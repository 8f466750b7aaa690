"""Test functions with known answers, and a way to search them."""

import numpy as np

from invertcore.contract._landscape import Evaluation, Landscape
from invertcore.contract._objective import Objective
from invertcore.contract._registry import find
from invertcore.plugin import LayeredModel, Optimizer, Parameter
from invertcore.runs._run import run_search

NOTHING = np.empty(0)


def search(name, landscape, budget, seed=0, **options):
    """The spent objective and the reason why the search stopped."""
    method = find(Optimizer, name, "test")
    objective = Objective(landscape, budget)
    return objective, run_search(method, method.options(**options), objective, seed)


class Function(Landscape):
    def __init__(self, cost, dimension):
        self.cost = cost
        self.parameters = tuple(Parameter(f"x {axis}") for axis in range(dimension))
        self.blocks, self.prices = {}, {"cost": 1}

    def evaluate(self, points, detail):
        solved = np.ones(len(points), dtype=bool)
        return Evaluation(self.cost(points), {}, solved, NOTHING, NOTHING, NOTHING)


class Linear(Landscape):
    """Data ``matrix @ point``, of layers whose Vs is free, started from the cube's centre."""

    def __init__(self, matrix, observed):
        self.matrix, self.observed = matrix, observed
        self.parameters = tuple(
            Parameter(f"vs {layer + 1}", 2, 5, "vs", layer) for layer in range(matrix.shape[1])
        )
        self.blocks = {"dispersion": slice(0, len(matrix))}
        self.prices = dict.fromkeys(("cost", "residuals", "gradient", "jacobian"), 1)
        self.parameterisation = _Centred(matrix.shape[1])

    def evaluate(self, points, detail):
        residuals = points @ self.matrix.T - self.observed
        cost, solved = (residuals**2).sum(axis=1), np.ones(len(points), dtype=bool)
        jacobian = np.repeat(self.matrix[None], len(points), axis=0)
        gradient = 2 * residuals @ self.matrix
        return Evaluation(cost, {"dispersion": cost}, solved, residuals, jacobian, gradient)


class _Centred:
    def __init__(self, layers):
        self.start = np.full(layers, 0.5)

    def decode(self, points):
        vs = 2 + 3 * points
        return LayeredModel(np.ones_like(vs), 2 * vs, vs, np.full_like(vs, 2.7))

    def tangent(self, points):
        tangent = np.zeros((1, self.start.size, 4, self.start.size))
        tangent[0, :, 2] = 3 * np.eye(self.start.size)
        return tangent
