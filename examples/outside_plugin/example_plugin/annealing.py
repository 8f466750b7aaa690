import numpy as np

from invertcore.plugin import Optimizer, hookimpl


def search(objective, rng, options):
    """Simulated annealing of 50 walkers, cooled over the budget."""
    points = rng.random((50, objective.dimension))
    cost = objective.cost(points)
    while True:
        heat = 0.01 + 0.2 * (objective.remaining / objective.budget) ** 2
        trials = np.clip(points + heat * rng.standard_normal(points.shape), 0, 1)
        trial_cost = objective.cost(trials)
        taken = trial_cost <= cost * (1 + heat * rng.exponential(size=len(cost)))
        points[taken], cost[taken] = trials[taken], trial_cost[taken]


@hookimpl
def invertcore_optimizers():
    return [Optimizer("annealing", search)]
