"""Tempering and warm-up around the steps of any `Distribution`."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from invertcore._base._types import BoolArray, FloatArray, IntArray
from invertcore.sampling._distribution import Distribution, Step
from invertcore.sampling._steps import Info, State, swap, trajectory

#: The log likelihood of a model that cannot predict the data, where a distribution needs it finite.
#: A replica that starts there then wanders until it finds one that can.
UNSOLVED = -1e12
#: Leapfrog is unstable from 2 at the mean curvature, and sooner where it is above the mean.
_FIRST_STEP, _LONGEST_STEP = 0.25, 1.1
#: Neighbouring temperatures should swap this often.
_SWAP_RATE = 0.35
#: Replicas that have settled in a poor mode are replaced after these shares of the warm-up.
_RESCUES = (0.52, 0.7, 1.0)


class Draw(NamedTuple):
    """Each chain's cold replica: its point of the cube, and if its last trajectory diverged."""

    points: FloatArray
    log_likelihood: FloatArray
    diverged: BoolArray


class Chains:
    """Independent ladders of tempered replicas, from `starts` (chains, temperatures, coordinates).

    A round is one trajectory, and then the distribution's sweeps. Each sweep ends with swaps along
    the ladders, and gives one draw. The step sizes are tuned to this `acceptance`, and the
    temperatures to swaps that succeed 35 % of the time. Only that tuning and the rescue of lost
    replicas pass between chains, so that R-hat can compare them.

    Attributes
    ----------
    state
        The `State` of all replicas.
    step_sizes
        For each temperature.
    """

    def __init__(
        self,
        distribution: Distribution,
        starts: FloatArray,
        rng: np.random.Generator,
        acceptance: float = 0.7,
    ) -> None:
        self.distribution, self._acceptance = distribution, acceptance
        chains, self.temperatures, coordinates = starts.shape
        self._rngs = tuple(rng.spawn(chains))
        position = np.ascontiguousarray(starts.reshape(-1, coordinates), dtype=np.float64)
        unknown = np.full((len(position), distribution.walls.size), np.nan)
        rung = np.tile(np.arange(self.temperatures), chains)
        value = distribution.log_likelihood(position)
        self.state = State(position, value, unknown, np.ones(rung.size), rung)
        self._cold = np.flatnonzero(rung == 0)
        self.step_sizes = np.full(self.temperatures, _FIRST_STEP)
        self._gaps = np.full(self.temperatures - 1, distribution.gaps[1])
        self._chances: dict[str, list[float]] = {}

    @property
    def acceptance(self) -> dict[str, float]:
        """For each move, the mean chance of its proposals to the cold replicas, after warm-up."""
        return {name: total / tries for name, (total, tries) in self._chances.items() if tries}

    def _take(self, step: Step) -> Info:
        with np.errstate(invalid="ignore", over="ignore"):  # proposals may be infinitely bad
            self.state, info = step.take(self.state, self._rngs)
        tallies = [self._chances.setdefault(name, [0.0, 0]) for name in step.moves]
        cold = info.move[self._cold].tolist(), info.acceptance[self._cold].tolist()
        for move, chance in zip(*cold, strict=True):
            if chance >= 0:  # and not NaN
                tallies[move][0] += chance
                tallies[move][1] += 1
        return info

    def _by_rung(self, info: Info) -> FloatArray:
        return info.acceptance.reshape(-1, self.temperatures).mean(axis=0)

    def _round(self, gain: float) -> list[Draw]:
        """One round; its tuning is a step of stochastic approximation with this `gain`."""
        own, draws = self.distribution, []
        leapfrog = partial(trajectory, own, self.step_sizes, own.leapfrog_steps)
        info = self._take(Step(("trajectory",), leapfrog))
        longer = np.exp(1.5 * gain * (self._by_rung(info) - self._acceptance))
        self.step_sizes = np.minimum(self.step_sizes * longer, _LONGEST_STEP)
        for _ in range(own.sweeps):
            for step in own.steps():
                self._take(step)
            excess = self._by_rung(self._take(Step(("swap",), swap)))[:-1] - _SWAP_RATE
            self._gaps = np.clip(self._gaps * np.exp(gain * excess / own.sweeps), *own.gaps[::2])
            position, value = self.state.position[self._cold], self.state.log_likelihood[self._cold]
            draws.append(Draw(own.in_cube(position), value, info.diverged[self._cold]))
        return draws

    def _copy(self, rows: IntArray, sources: IntArray) -> None:
        order = np.arange(len(self.state.rung))
        order[rows] = sources
        position, value, gradient, beta, rung = self.state
        self.state = State(position[order], value[order], gradient[order], beta, rung)

    def _rescue(self, levels: list[FloatArray], replicas: bool) -> bool:
        """Copy the best ladder onto any whose latest log likelihoods are far behind; say if so.

        With `replicas`, one that is far behind for its temperature becomes a copy of its cold one.
        This is no Markov move, so the draws so far must be dropped.
        """
        typical = np.median(levels[-(len(levels) // 4 + 1) :], axis=0)
        margin, rungs = self.distribution.negligible, np.arange(self.temperatures)
        behind = self._cold[typical < typical.max() - margin]
        self._copy(behind[:, None] + rungs, self._cold[np.argmax(typical)] + rungs)
        if replicas and np.isfinite(typical.max()):
            deficit = self.state.beta * (typical.max() - self.state.log_likelihood)
            lost = np.flatnonzero(deficit > 1.5 * margin)
            self._copy(lost, lost - self.state.rung[lost])
        return bool(behind.size)

    def draws(self, warmed: Callable[[int], float]) -> Iterator[Draw | None]:
        """The draws after the warm-up, for ever. None means that those before it must be dropped.

        ``warmed(rounds)`` is the share of the warm-up that is done after so many rounds.
        """
        own, rescues, review = self.distribution, list(_RESCUES), np.inf
        levels: list[FloatArray] = []
        for number in count():
            share, spoilt = warmed(number), False
            if number and rescues and share >= rescues[0]:
                self._rescue(levels, replicas=True)
                rescues = [one for one in rescues if one > share]
                review = 1.3 * number + 1 if own.keeps_adapting and not rescues else np.inf
                self._chances.clear()
            elif number >= review:
                review, spoilt = 1.5 * number + 1, self._rescue(levels, replicas=False)
            warming = bool(rescues)
            if tuning := warming or own.keeps_adapting:
                beta = own.hottest ** max(1 - 2 * share, 0) * np.exp(-np.cumsum([0, *self._gaps]))
                self.state = self.state._replace(beta=beta[self.state.rung])
                own.adapt(self.state, self.step_sizes, number, share < 0.5)
            draws = self._round(tuning * (1 + number / 4) ** -0.7)
            levels.append(draws[-1].log_likelihood)
            if spoilt:  # only now, so that a run that ends in this round still has draws
                yield None
            for draw in () if warming else draws:
                yield draw if draw.log_likelihood.min() > UNSOLVED else None
