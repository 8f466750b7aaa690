"""Equal CPU time, as a budget for each optimizer and problem.

A run that a clock stopped could not be repeated, and a method could not plan for its end. So trial
runs find the budget that takes the time, and the real runs spend that budget.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from invertcore._base._errors import InputError
from invertcore._base._limits import MAX_BUDGET
from invertcore.studies._plan import Plan

_FIRST_BUDGET = 400
#: A trial is at most so many times as long as the last, and stands if it is this near in time.
_GROWTH, _NEAR, _MOST_TRIALS = 12.0, 1.25, 10
_MAX_SECONDS = 86_400


def check_seconds(seconds: float | None, budget: int | None) -> None:
    """Refuse a time that cannot be meant."""
    if seconds is None:
        return
    if budget is not None:
        raise InputError("compare: budget and seconds both limit a run. Give one of them.")
    if not isinstance(seconds, int | float) or not 0.01 <= seconds <= _MAX_SECONDS:
        raise InputError(
            f"seconds = {seconds!r} is refused. Give the CPU time of one run, from 0.01 to "
            f"{_MAX_SECONDS}."
        )


def budget_for(seconds: float, trial: Callable[[int], tuple[float, int]]) -> int:
    """The budget that takes `seconds`; ``trial(budget)`` gives a run's time and evaluations."""
    budget, last = _FIRST_BUDGET, None
    for _ in range(_MOST_TRIALS):
        taken, spent = trial(budget)
        taken = max(taken, 1e-4)
        if 2 * spent < budget and taken < seconds and (last and last[2] == spent):
            return budget  # it ends by itself, whatever it may spend
        # Time is a power of the budget: below 1 with a fixed cost, above 1 if the history grows.
        power = 1.0
        if last and not 0.5 < budget / last[0] < 2:
            power = min(max(math.log(taken / last[1]) / math.log(budget / last[0]), 1.0), 2.0)
        factor = min((seconds / taken) ** (1 / power), _GROWTH)
        last, budget = (budget, taken, spent), min(max(round(budget * factor), 1), MAX_BUDGET)
        if 1 / _NEAR < seconds / taken < _NEAR or budget == last[0]:
            break
    return budget


def timed_budget(task: tuple[Plan, float]) -> int:
    """`budget_for` a plan, on this machine."""
    plan, seconds = task

    def trial(budget: int) -> tuple[float, int]:
        try:
            result, taken = replace(plan, budget=budget).search()
        except InputError:  # too small a budget to give a model; the real run says so if it stays
            return 0.0, budget
        return taken, result.evaluations

    trial(_FIRST_BUDGET)  # importing libraries and loading kernels is not the method's time
    return budget_for(seconds, trial)
