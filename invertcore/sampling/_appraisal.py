"""An approximate posterior from the models that a search has evaluated already.

The density is constant in the Voronoi cell of each evaluated model (`_gibbs_walk`). Residuals are
not stored, so a cell's value is the prior times a likelihood built from the stored terms.

A term is the mean square m of the residuals, in standard errors; those of "lawrence-wiens" are
squared and divided by the mean stated variance to make them so. It represents n independent
residuals: the number of points for dispersion and for independent errors, and otherwise
`_independent_samples`. It contributes ``s⁻ⁿ exp(-n m / 2s²)``, averaged over the noise factor s as
the job's likelihood says.
"""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from invertcore._base._errors import InputError, warn
from invertcore._base._interrupts import checkpoint, holding_interrupts, interruptible
from invertcore._base._types import FloatArray, IntArray, Progress
from invertcore._base._validation import Table, validate
from invertcore._parallel._threads import map_slices
from invertcore.contract._data_kind import NoiseGroup
from invertcore.contract._landscape import PENALTY
from invertcore.results._posterior import Posterior
from invertcore.results._result import Result
from invertcore.sampling._draws import models_of, sampling_of
from invertcore.sampling._gibbs_walk import walk
from invertcore.sampling._log_density import gaussian_priors
from invertcore.sampling._noise_levels import NoiseLevels

#: A longer history is thinned evenly, since a sweep takes time in proportion to it.
_MOST_MODELS = 30_000
_SWEEPS_AT_A_TIME = 25


class _Settings(Table):
    chains: int = Field(ge=1, le=64)
    draws: int = Field(ge=10, le=100_000)
    seed: int = Field(ge=0, lt=2**63)


def _independent_samples(groups: Sequence[NoiseGroup], weights: list[FloatArray]) -> float:
    """What the weighted samples are worth: ``(tr WC)² / tr (WC)²`` (Satterthwaite, 1946).

    For a receiver function with even weights, that is the window's length times a / √π.
    """
    square = 0.0
    for group in groups:
        for weight in (weights[index] for index in group.records):
            spread = weight if group.correlation is None else weight @ group.correlation**2
            square += float(spread @ weight)
    return sum(weight.sum() for weight in weights) ** 2 / square


def _log_likelihood(result: Result, rows: IntArray) -> FloatArray:
    """Each stored term, as a mean square in standard errors, stands for n independent residuals."""
    problem = result.problem
    observations, additive = problem.observations, problem.misfit.additive
    counts, squares = [], []
    for kind, records in observations.data.items():
        weights = [np.ones(one.sigma.size) if additive else kind.emphasis(one) for one in records]
        if not any(weight.any() for weight in weights):
            continue
        groups = kind.noise_groups(records, problem.likelihood.errors == "correlated")
        counts.append(_independent_samples(groups, weights))
        term = result.history.terms[kind.name][rows]
        if not additive:  # its terms are root mean squares that ignore the errors
            variance = observations.sigma[observations.blocks[kind.name]] ** 2
            term = term**2 / np.mean(np.concatenate(weights) * variance)
        squares.append(counts[-1] * term)
    if problem.likelihood.prior_only or not counts:
        return np.zeros(rows.size)
    return NoiseLevels(counts, problem.likelihood).average(np.transpose(squares))[0].sum(axis=1)


def stored_log_density(result: Result, rows: IntArray) -> FloatArray:
    """The log posterior density of these `rows` of the history, without a forward calculation."""
    problem, points = result.problem, result.history.points[rows].astype(np.float64)
    value = _log_likelihood(result, rows)
    for residuals, _ in gaussian_priors(problem, *problem.space.decode(points)):
        value -= (residuals**2).sum(axis=1) / 2
    if (own := problem.space.parameterisation.log_prior_at(points)) is not None:
        value += own
    return np.where((result.history.cost[rows] < PENALTY) & np.isfinite(value), value, -np.inf)


def resample(
    points: FloatArray,
    log_density: FloatArray,
    chains: int,
    draws: int,
    seed: int,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> tuple[FloatArray, IntArray]:
    """Draws (chains, draws, parameters) from the neighbourhood approximation, and their cells.

    After an interrupt there are fewer.
    """
    sites = np.ascontiguousarray(points.T)
    orders = np.argsort(sites, axis=1, kind="stable")
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    rngs = np.random.default_rng(seed).spawn(chains)
    walkers = [points[rng.choice(len(points), p=weights)].copy() for rng in rngs]
    # The walks start in the small cells around an optimum, and need a while to leave them.
    sweeps = draws + max(draws // 4, 20)
    found = np.empty((chains, sweeps, len(sites)))
    cells = np.empty((chains, sweeps), dtype=np.int64)
    done = 0

    def advance(part: slice) -> None:
        span = slice(done, min(done + _SWEEPS_AT_A_TIME, sweeps))
        for chain in range(chains)[part]:
            rng, count = rngs[chain], span.stop - span.start
            pairs = rng.choice(len(points), (count, 2), p=weights)
            uniform = rng.random((count, len(sites) + 1, 2))
            found[chain, span], cells[chain, span] = walk(
                sites, orders, log_density, walkers[chain], pairs, uniform
            )

    try:
        with interruptible():
            while done < sweeps:
                map_slices(advance, chains, workers, least=1)
                done = min(done + _SWEEPS_AT_A_TIME, sweeps)
                if progress:
                    progress(done, sweeps)
                checkpoint()
    except KeyboardInterrupt:
        if done < 2 * _SWEEPS_AT_A_TIME:
            raise
    first = min(sweeps - draws, max(done // 5, 20))
    return found[:, first:done], cells[:, first:done]


def appraise(
    result: Result,
    *,
    chains: int = 4,
    draws: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Posterior:
    """Resample the ensemble of any optimizer's `result`, without new forward calculations.

    Every point of the box takes the posterior density of the nearest evaluated model, so the answer
    is only as good as the ensemble's cover of the box. Prefer `sample` for a paper. Ctrl-C keeps
    the draws so far.

    Parameters
    ----------
    chains, draws, seed
        Independent walks, the draws kept of each, and the seed of their random numbers.
    workers
        Threads to use, all cores by default. The answer does not depend on it.
    """
    if not isinstance(result, Result):
        raise InputError(f"appraise: {result!r:.60} is no result. Pass load_result(folder).")
    validate(_Settings, {"chains": chains, "draws": draws, "seed": seed}, "appraise")
    result.problem.require_current()
    if result.problem.space.parameterisation.only_for:
        raise InputError(
            f"{result.problem.source}: {result.optimizer} leaves no ensemble to appraise. Its "
            "result already holds the posterior; see its report."
        )
    history = result.history
    rows = np.arange(0, history.cost.size, -(-history.cost.size // _MOST_MODELS))
    rows = np.append(rows, np.argmin(history.cost))
    rows = rows[np.unique(history.points[rows], axis=0, return_index=True)[1]]
    log_density = stored_log_density(result, rows)
    if not np.isfinite(log_density).any():
        raise InputError(
            f"{result.problem.source}: no evaluated model predicts all the data, so there is "
            "nothing to appraise. Mend the job and invert it again."
        )
    points = history.points[rows].astype(np.float64)
    with holding_interrupts():
        found, cells = resample(points, log_density, chains, draws, seed, workers, progress)
    if found.shape[1] < draws:
        warn(f"the appraisal was interrupted, and has {found.shape[1]} of {draws} draws per chain.")
    blur = float(
        np.max(np.mean((found - points[cells]) ** 2, axis=(0, 1)) / found.var(axis=(0, 1)))
    )
    problem = result.problem
    posterior = Posterior.of(
        problem,
        found,
        *models_of(problem, found),
        sampling_of(problem, "plain", found[0, 0], seed=seed),
        log_density=log_density[cells],
        cells=rows[cells],
        blur=blur,
        result=result,
    )
    for doubt in posterior.doubts():
        warn(doubt)
    return posterior
