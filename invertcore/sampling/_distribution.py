"""What the steps need to know of a posterior. These docstrings are the specification."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from invertcore._base._types import BoolArray, FloatArray, IntArray
from invertcore.sampling._steps import Generators, Info, State


class Step(NamedTuple):
    """A function ``(state, rngs) -> (state, info)``, and the names of the moves that it tries."""

    moves: tuple[str, ...]
    take: Callable[[State, Generators], tuple[State, Info]]


class Distribution(ABC):
    """A prior and a likelihood over positions, with the steps that suit them.

    Methods take a batch of positions, (replicas, coordinates). Derivatives are by the coordinates
    that trajectories move, which come first.
    """

    #: For each of those coordinates, the value that it cannot go below, or -inf.
    walls: FloatArray
    #: The leapfrog steps of a trajectory, and the sweeps of the other `steps` that follow each.
    leapfrog_steps, sweeps = 8, 1
    #: Of ln(β / next β) along a ladder: the least, the first and the greatest value.
    gaps = (0.05, 0.5, 2.0)
    #: The first half of the warm-up cools all replicas from this inverse temperature.
    hottest = 1.0
    #: A mode whose log likelihood is this far below the best is taken to hold no probability.
    negligible = 15.0
    #: Whether tuning goes on after warm-up, ever more weakly so that the chains keep their limit.
    keeps_adapting = False

    @abstractmethod
    def log_likelihood(self, position: FloatArray) -> FloatArray:
        """The part of the log density that is tempered; -inf where the prior `allows` nothing."""

    @abstractmethod
    def gradient(self, position: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log likelihood and its gradient, also where the prior `allows` nothing."""

    @abstractmethod
    def log_prior(self, position: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log prior and its gradient, apart from the limits."""

    def allows(self, position: FloatArray) -> BoolArray:
        """Whether each position keeps the prior's limits."""
        return np.ones(len(position), dtype=bool)

    def mass(self, state: State) -> tuple[FloatArray, IntArray]:
        """A new array of each replica's mass matrix, and how many of its coordinates are in use.

        It must not depend on the coordinates that move. The default is the identity.
        """
        count, moving = state.gradient.shape
        return np.tile(np.eye(moving), (count, 1, 1)), np.full(count, moving)

    def steps(self) -> Sequence[Step]:
        """The steps of one sweep. Swaps between temperatures follow them."""
        return []

    def adapt(self, state: State, step_sizes: FloatArray, number: int, cooling: bool) -> None:
        """Learn from the `state` before round `number`, counted from 0, of those that tune."""
        return

    @abstractmethod
    def in_cube(self, position: FloatArray) -> FloatArray:
        """The points of the objective's cube that stand for these positions."""
