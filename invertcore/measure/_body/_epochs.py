"""The spans of time in which a sensor stood one way, from the turn of direct P at each event.

A sensor that points ε clockwise turns P by ``-ε`` from every direction; a reversed vertical adds
180°. If its horizontals are swapped, or one is reversed, it is left-handed: it mirrors the compass,
and turns P by ``c - 2 · back-azimuth``.

The likeliest sequence of such states is found by the Viterbi algorithm. Each change of angle is
then tested against what the ground can do, as dipping layers turn P too, and events come in swarms.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from invertcore._base._great_circle import wrapped
from invertcore._base._types import BoolArray, FloatArray, IntArray

#: In degrees: the angles that are tried, and the least scatter of single events.
_ANGLES, _LEAST_SCATTER = np.arange(-180.0, 180.0, 2.5), 4.0
#: Costs as minus the log likelihood: of a wild event, of a change, and of a left-handed sensor.
_WILD, _CHANGE, _MIRROR = 4.5, 8.5, 7.0
#: Fewer events make no epoch. Within a deployment, the two changes ask for four.
LEAST_EVENTS = 3
#: The RMS turn in degrees that the ground may add, at each harmonic of the back-azimuth.
_GROUND = np.array([10.0, 6.0, 3.0, 2.0, 2.0, 2.0, 2.0, 2.0])
#: A sensor is said to have been turned from so many degrees, and so many standard errors.
_LEAST_TURN, _LEAST_SIGMAS = 10.0, 3.5
#: The log of the odds by which a left-handed sensor must beat the ground as the cause.
_MIRROR_ODDS = 6.0
#: The scatter over the median step between events: 1.05, and more as the lesser hand's is taken.
_PER_STEP = 1.25


class Run(NamedTuple):
    """The events from `start` to before `stop`, in which P is turned by `turn` ± `error` degrees.

    For a `left_handed` sensor that is the turn of events from the north. `step` and `step_error`
    tell how much the turn changed since the run before, with the ground's part taken out.
    """

    start: int
    stop: int
    left_handed: bool
    turn: float
    error: float
    step: float = 0.0
    step_error: float = 0.0


def find_runs(back_azimuths: FloatArray, turns: FloatArray, mirrors: bool = True) -> list[Run]:
    """The states of a sensor, from one or more events in the order of time. All in degrees."""
    hands = np.array([turns, turns + 2 * back_azimuths])[: 1 + mirrors]
    scatter = _scatter(hands)
    path = _likeliest_hands(hands, scatter)
    cuts = [0, *(1 + np.flatnonzero(np.diff(path))), turns.size]
    runs = []
    for start, stop in pairwise(cuts):
        left = path[start] >= _ANGLES.size and _is_mirrored(
            back_azimuths[start:stop], hands[:, start:stop], scatter
        )
        runs.append(_run(hands, int(start), int(stop), bool(left), scatter))
    while True:
        runs[1:] = [
            _with_step(before, after, back_azimuths, hands, scatter)
            for before, after in pairwise(runs)
        ]
        sureness = [_sureness(*pair, hands, scatter) for pair in pairwise(runs)]
        if min(sureness, default=1) >= 1:
            return runs
        index = int(np.argmin(sureness))
        before, after = runs[index : index + 2]
        hands_seen = [
            run.left_handed for run in (before, after) if run.stop - run.start >= LEAST_EVENTS
        ]
        left = any(hands_seen)
        runs[index : index + 2] = [_run(hands, before.start, after.stop, left, scatter)]


def _sureness(before: Run, after: Run, hands: FloatArray, scatter: float) -> float:
    """Under 1 if one state of the sensor may explain both runs."""
    if min(run.stop - run.start for run in (before, after)) < LEAST_EVENTS:
        # It is the weakest change of all, and joins the neighbour that it resembles more.
        return -1 / (1 + abs(after.step))
    if before.left_handed == after.left_handed:
        return abs(after.step) / max(_LEAST_TURN, _LEAST_SIGMAS * after.step_error)
    # Events from one direction do not show the hand, so they may belong to the left-handed run.
    right, left = sorted((before, after), key=lambda run: run.left_handed)
    misses = abs(wrapped(hands[1, right.start : right.stop] - left.turn))
    return float(np.median(misses)) / max(2 * scatter, 30)


def _scatter(hands: FloatArray) -> float:
    """From one event to the next, which neither a change nor a reversed event disturbs."""
    steps = abs(wrapped(2 * np.diff(hands))) / 2
    if not steps.size:
        return _LEAST_SCATTER
    # Few events may agree by chance.
    least = _LEAST_SCATTER * (1 + 4 / steps.shape[1])
    return float(max(_PER_STEP * np.median(steps.min(axis=0)), least))


def _costs(angles: FloatArray, scatter: float) -> FloatArray:
    """Of each of `angles` for each angle that is tried."""
    return np.minimum(0.5 * (wrapped(angles[..., None] - _ANGLES) / scatter) ** 2, _WILD)


def _likeliest_hands(hands: FloatArray, scatter: float) -> IntArray:
    """The state at each event: the number of its angle, after all right-handed ones if left."""
    costs = np.hstack(list(_costs(hands, scatter)))
    states = np.arange(costs.shape[1])
    entry = _MIRROR * (states >= _ANGLES.size)
    total, origins = entry + costs[0], []
    for row in costs[1:]:
        changed = total.min() + _CHANGE + entry
        origins.append(np.where(changed < total, total.argmin(), states))
        total = np.minimum(total, changed) + row
    path = [int(total.argmin())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return np.array(path[::-1])


def _centred(angles: FloatArray, scatter: float) -> tuple[float, FloatArray, BoolArray]:
    """The angle that most of `angles` share, the differences from it, and which are not wild."""
    centre = float(_ANGLES[_costs(angles, max(scatter, 10)).sum(axis=0).argmin()])
    left = wrapped(angles - centre)
    return centre, left, abs(left) <= max(3 * scatter, 30, abs(left).min())


def _run(hands: FloatArray, start: int, stop: int, left_handed: bool, scatter: float) -> Run:
    centre, left, kept = _centred(hands[int(left_handed), start:stop], scatter)
    spread = float(left[kept].std(ddof=1)) if kept.sum() > 2 else scatter
    turn = float(wrapped(centre + left[kept].mean()))
    return Run(start, stop, left_handed, turn, spread / float(np.sqrt(kept.sum())))


def _ground(back_azimuths: FloatArray) -> FloatArray:
    """The harmonics by which the ground may turn P, each scaled to a prior of unit variance."""
    phases = np.outer(np.radians(back_azimuths), 1 + np.arange(_GROUND.size))
    return np.hstack([_GROUND * np.cos(phases), _GROUND * np.sin(phases)])


def _fit(
    back_azimuths: FloatArray, angles: FloatArray, terms: FloatArray, scatter: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The weights of `terms` beside those of the ground, their errors, and the residuals."""
    design = np.hstack([terms, _ground(back_azimuths)])
    free = np.arange(design.shape[1]) < terms.shape[1]
    covariance = np.linalg.inv(design.T @ design / scatter**2 + np.diag(np.where(free, 1e-8, 1)))
    weights = covariance @ design.T @ angles / scatter**2
    return weights, np.sqrt(covariance.diagonal()), angles - design @ weights


def _is_mirrored(back_azimuths: FloatArray, hands: FloatArray, scatter: float) -> bool:
    """Whether a left-handed sensor explains the turns much better than the ground can."""
    costs = []
    for angles in hands:
        _, left, kept = _centred(angles, max(scatter, 20))
        ones = np.ones((int(kept.sum()), 1))
        weights, _, residuals = _fit(back_azimuths[kept], left[kept], ones, scatter)
        misfit = np.minimum(0.5 * (residuals / scatter) ** 2, _WILD).sum()
        costs.append(misfit + 0.5 * weights[1:] @ weights[1:] + _WILD * (~kept).sum())
    return bool(costs[0] - costs[1] > _MIRROR_ODDS)


def _with_step(
    before: Run, after: Run, back_azimuths: FloatArray, hands: FloatArray, scatter: float
) -> Run:
    """`after` with the change of turn since `before`, fitted together with the ground."""
    if before.left_handed != after.left_handed:
        return after._replace(step=0.0, step_error=0.0)
    both = slice(before.start, after.stop)
    later = np.arange(before.start, after.stop) >= after.start
    left = wrapped(hands[int(after.left_handed), both] - np.where(later, after.turn, before.turn))
    kept = abs(left) <= max(3 * scatter, 30)
    terms = np.column_stack([np.ones(later.size), later])[kept]
    weights, errors, _ = _fit(back_azimuths[both][kept], left[kept], terms, scatter)
    step = float(wrapped(after.turn - before.turn + weights[1]))
    return after._replace(step=step, step_error=float(errors[1]))
