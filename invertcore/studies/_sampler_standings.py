"""Ranking samplers: do their intervals hold the truth, and how fast do their chains mix?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata

from invertcore.model._crust import crust_above
from invertcore.results._posterior import Posterior
from invertcore.studies._suite import SyntheticStation

#: The probability of the intervals, and the depths in km at which Vs is scored.
_LEVEL = 0.9
_DEPTHS = np.array([2.0, 5, 10, 15, 20, 30, 40, 50, 60])
_MOST_R_HAT, _LEAST_SIZE = 1.05, 200


@dataclass(frozen=True)
class Draws:
    """What a comparison keeps of one posterior. `held` is NaN where the truth is unknown."""

    held: float
    moho_width_km: float
    effective_size: float
    r_hat: float


@dataclass(frozen=True, kw_only=True)
class SamplerStanding:
    """How one sampler did.

    Attributes
    ----------
    coverage, calibration_rank
        The share of 90 % intervals that hold the truth, for the Moho, the crust's Vp/Vs and Vs at
        nine depths; and the rank by its distance from 0.9. NaN without truths.
    samples_per_second, speed_rank
        The median over runs of the least effective sample size per CPU second, and its rank.
    converged
        The share of runs with R-hat of at most 1.05 and an effective size of 200 or more.
    """

    optimizer: str
    coverage: float
    calibration_rank: float
    samples_per_second: float
    speed_rank: float
    moho_width_km: float
    converged: float


def _depths(site: bool) -> Any:
    return _DEPTHS / 2000 if site else _DEPTHS  # an engineering site is scored down to 30 m


def record_of(posterior: Posterior) -> dict[str, Any]:
    """The intervals and diagnostics of `posterior`, as plain numbers."""
    site, crust = not posterior.problem.outline.ground.has_moho, posterior.crust
    quantities = crust.moho_km, crust.crust_vp_vs, *posterior.models.vs_at(_depths(site)).T
    tails = [(1 - _LEVEL) / 2, (1 + _LEVEL) / 2]
    known = [np.asarray(one)[np.isfinite(one)] for one in quantities]
    return {
        "site": site,
        "intervals": [np.quantile(one, tails).tolist() if one.size else None for one in known],
        "effective_size": posterior.effective_sample_size,
        "r_hat": posterior.r_hat,
    }


def scored(record: Mapping[str, Any], station: SyntheticStation | None) -> Draws:
    """A record beside the truth. An interval that is missing does not hold it."""
    lower, upper = np.transpose([one or [np.nan] * 2 for one in record["intervals"]])
    held = np.nan
    if station:
        crust = crust_above(station.truth, np.asarray(station.moho_km))
        vs = station.truth.vs_at(_depths(record["site"]))
        truth = np.array([crust.moho_km, crust.crust_vp_vs, *vs], dtype=np.float64)
        held = float(np.mean(((lower <= truth) & (truth <= upper))[np.isfinite(truth)]))
    size, r_hat = record["effective_size"] or 0.0, record["r_hat"] or np.inf
    return Draws(held, float(upper[0] - lower[0]), float(size), float(r_hat))


def rank_samplers(
    runs: Mapping[str, Sequence[tuple[Draws | None, float, bool]]],
) -> tuple[SamplerStanding, ...]:
    """From each sampler's draws, CPU seconds and whether the truth is known; best calibrated first.

    A run without draws holds no truth and gives no sample.
    """
    rows: list[list[Any]] = []
    for own in runs.values():
        held = [draws.held if draws else 0.0 for draws, _, known in own if known]
        speeds = [draws.effective_size / max(cpu, 1e-4) if draws else 0.0 for draws, cpu, _ in own]
        done = [draws for draws, *_ in own if draws]
        widths = [one.moho_width_km for one in done if np.isfinite(one.moho_width_km)]
        good = sum(one.r_hat <= _MOST_R_HAT and one.effective_size >= _LEAST_SIZE for one in done)
        medians = np.median(speeds), np.median(widths or np.nan)
        rows.append([np.mean(held or np.nan), *medians, good / len(own)])
    coverage, speed, width, converged = np.array(rows, dtype=np.float64).reshape(-1, 4).T
    by_calibration, by_speed = rankdata(np.abs(coverage - _LEVEL).round(9)), rankdata(-speed)
    return tuple(
        SamplerStanding(
            optimizer=list(runs)[one],
            coverage=float(coverage[one]),
            calibration_rank=float(by_calibration[one]),
            samples_per_second=float(speed[one]),
            speed_rank=float(by_speed[one]),
            moho_width_km=float(width[one]),
            converged=float(converged[one]),
        )
        for one in np.lexsort([by_speed, np.nan_to_num(by_calibration)])
    )
