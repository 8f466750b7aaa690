"""Running the ladders: warm-up, tuning that dies away, and the draws."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from invertcore_plugins._rjmcmc._earths import Earths
from invertcore_plugins._rjmcmc._replicas import Replicas

#: A round is one trajectory of so many steps, and so many sweeps of so many jumps.
LEAPFROG_STEPS, SWEEPS, JUMPS = 3, 6, 4
_ACCEPTANCE, _LONGEST_STEP = 0.7, 1.1
#: Neighbouring rungs should swap this often; the first ln(β / next β), and its limits.
_SWAP_RATE, _FIRST_GAP, _GAPS = 0.35, 0.35, (0.1, 0.7)
#: The first half of the warm-up cools all replicas from this inverse temperature.
_HOTTEST = 0.1
#: A ladder whose log likelihood stays this far below the best one's holds no probability.
_BEHIND = 15.0


def rounds(replicas: Replicas, warmup: int) -> Iterator[list[tuple[Earths, np.ndarray]]]:
    """After each round, the cold replicas and their log likelihood at the end of each sweep.

    The first `warmup` rounds give none. Tuning goes on after them, ever more weakly and rarely, so
    the chains keep their limit.
    """
    tables, measured, due = [np.zeros(1)] * 2, 0, 0.0
    gaps = np.full(replicas.shape[1] - 1, _FIRST_GAP)
    for number in count():
        cooling, gain = number < warmup / 2, (1 + number / 4) ** -0.7
        heat = _HOTTEST ** (1 - 2 * number / warmup if cooling else 0)
        replicas.beta = heat * np.exp(-np.cumsum([0, *gaps]))
        if number >= due:
            measured, due = 1 if cooling else measured + 1, 1.4 * number + 2
            latest = replicas.stiffness(replicas.cold[:4])
            tables = [old + (new - old) / measured for old, new in zip(tables, latest, strict=True)]
        replicas.set_tables(*tables)
        excess = replicas.fly(LEAPFROG_STEPS).mean(axis=0) - _ACCEPTANCE
        step_size = replicas.step_size * np.exp(1.5 * gain * excess)
        replicas.step_size = np.minimum(step_size, _LONGEST_STEP)
        draws = []
        for _ in range(SWEEPS):
            for _ in range(JUMPS):
                replicas.jump()
            replicas.rescale()
            gaps = np.clip(gaps * np.exp(gain * (replicas.swap() - _SWAP_RATE) / SWEEPS), *_GAPS)
            draws.append((replicas.earths.take(replicas.cold), replicas.value[replicas.cold]))
        if number in (warmup * 2 // 3, warmup - 1):  # replicas that cooled into a poor mode
            lost = np.flatnonzero(replicas.value < np.median(draws[-1][1]) - 2 * _BEHIND)
            replicas.copy(lost, lost - lost % replicas.shape[1])
        yield draws if number >= warmup else []


def rescue(replicas: Replicas, values: np.ndarray) -> bool:
    """Copy the best ladder onto any whose recent log likelihoods, (chains, draws), are far behind.

    This is no Markov move, so if it returns True the draws so far must be dropped.
    """
    typical, rungs = np.median(values, axis=1), np.arange(replicas.shape[1])
    behind = np.flatnonzero(typical < typical.max() - _BEHIND)
    for chain in behind:
        replicas.copy(replicas.cold[chain] + rungs, replicas.cold[np.argmax(typical)] + rungs)
    return bool(behind.size)
