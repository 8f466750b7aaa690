"""NSGA-II: the trade-off between fitting one kind of data and fitting the others."""

import numpy as np

from invertcore.plugin import FloatArray, IntArray, Objective, Optimizer, hookimpl
from invertcore.plugin.population import LAST_GENERATION, BreedingOptions, breed, later_generations


def rank(misfits: FloatArray, places: int) -> tuple[IntArray, IntArray]:
    """The best `places` rows of `misfits`, by front and then by crowding; and the first front."""
    from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

    fronts = [np.sort(one) for one in NonDominatedSorting().do(misfits, n_stop_if_ranked=places)]
    ordered = [
        front[np.argsort(-calc_crowding_distance(misfits[front]), kind="stable")]
        if len(front) > 2
        else front
        for front in fronts
    ]
    return np.concatenate(ordered)[:places], ordered[0][:places]


def search(objective: Objective, rng: np.random.Generator, options: BreedingOptions) -> str:
    """NSGA-II (Deb et al., 2002): the Pareto front of the misfits of the kinds of data."""
    joint = len(objective.data_kinds) > 1
    if not joint:
        objective.warn(
            "nsga2 has no Pareto front to find with one kind of data, and minimises the cost "
            "alone. Add another kind, or use ga."
        )

    def misfits_of(points: FloatArray) -> FloatArray:
        found = objective.evaluate(points)
        terms = [found.terms[name] for name in objective.data_kinds] if joint else [found.cost] * 2
        # A model that fails on one kind of data must not reach the front through the other.
        return np.where(found.solved, terms, found.cost).T

    def survive(points: FloatArray, misfits: FloatArray) -> tuple[FloatArray, FloatArray]:
        survivors, front = rank(misfits, options.population)
        if joint:
            front = front[np.unique(misfits[front], axis=0, return_index=True)[1]]
            objective.keep("pareto_front", points[front], ("member", "parameter"))
            objective.keep("pareto_misfits", misfits[front], ("member", "data_kind"))
        return points[survivors], misfits[survivors]

    points = rng.random((options.population, objective.dimension))
    points, misfits = survive(points, misfits_of(points))
    for _ in later_generations(options.generations):
        children = breed(objective, points, rng, options)
        points, misfits = survive(
            np.concatenate([children, points]), np.concatenate([misfits_of(children), misfits])
        )
    return LAST_GENERATION


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "the genetic algorithm NSGA-II (Deb et al., 2002)"
    return [Optimizer("nsga2", search, BreedingOptions, in_words=words)]
