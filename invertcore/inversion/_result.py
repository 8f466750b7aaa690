"""What a run found."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.contract._meter import History
from invertcore.contract._objective import Extra
from invertcore.inversion._problem import Problem
from invertcore.inversion.bayes._handing_back import CHAINS, LEADS, NO_ANSWER
from invertcore.inversion.bayes._posterior import Posterior, median_of
from invertcore.model._crust import Crust
from invertcore.model._layered import LayeredModel
from invertcore.model._responses import as_batch

if TYPE_CHECKING:
    import pandas
    import xarray


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of `invert` or `sample`.

    Attributes
    ----------
    optimizer, options, seed, budget
        With `problem`, all that is needed to repeat the run.
    evaluations
        How much of the budget was spent.
    stop_reason
        Such as "budget spent" or "interrupted".
    best_point, cost, terms
        The answer in the unit cube, its cost, and the terms of its misfit before weighting.
    history
        Every evaluated model.
    extras
        What else the optimizer handed back, by name.
    warnings
        Reasons to look twice.
    seconds
        Wall time of the search.
    """

    problem: Problem
    optimizer: str
    options: Mapping[str, Any]
    seed: int
    budget: int
    evaluations: int
    stop_reason: str
    best_point: FloatArray
    cost: float
    terms: Mapping[str, float]
    history: History
    extras: Mapping[str, Extra]
    warnings: tuple[str, ...]
    seconds: float

    @property
    def _answered(self) -> bool:
        """False if a sampler has no draws. Its best model is then little more than its start."""
        return NO_ANSWER not in self.extras

    def _if_answered(self, crust: Crust) -> Crust:
        return crust if self._answered else Crust(*(np.nan * one for one in astuple(crust)))

    @cached_property
    def _best_layers(self) -> LayeredModel:
        """The model at `best_point`, with as many layers as every other."""
        return self.problem.models(self.best_point)

    @cached_property
    def best_model(self) -> LayeredModel:
        """The answer, with the mantle below it. After `sample`, the draw nearest to the median."""
        return self._best_layers._without_empty() if LEADS in self.extras else self._best_layers

    @cached_property
    def crust(self) -> Crust:
        """Moho and sediment depth, and mean crustal values, of the best model.

        After `sample` they are the medians of the posterior. A value from deeper than the data see
        is NaN, and so are all values of a sampler that stopped before its first draw.
        """
        if self.posterior and self.posterior._leads:
            return self.posterior._medians()
        return self._if_answered(self.problem._predictor.crust(self.best_model, self.best_point))

    @cached_property
    def landmarks(self) -> dict[str, float]:
        """What else this station reports, by the names of summary.json; medians after `sample`.

        These can be "vs30_m_s", "water_km", "ice_km", "lab_km" (the base of the lithosphere),
        "crust_vsh_vs" and "mantle_vsh_vs".
        """
        if self.posterior and self.posterior._leads:
            return {name: median_of(draws) for name, draws in self.posterior._landmarks.items()}
        moho = np.array([self.crust.moho_km])
        found = self.problem._predictor.landmarks(as_batch(self._best_layers), moho)
        return {name: float(one[0]) if self._answered else np.nan for name, one in found.items()}

    @cached_property
    def _predicted(self) -> list[FloatArray]:
        """The best model's values for each record."""
        return self.problem.predict(self.best_point)

    @cached_property
    def optima(self) -> LayeredModel:
        """The distinct optima or niches that the optimizer found, or else the best: a batch."""
        return self.problem.models(self._optima_points)

    @cached_property
    def _optima_points(self) -> FloatArray:
        found = self.extras.get("optima")
        return np.array(found.values if found else self.best_point, dtype=np.float64, ndmin=2)

    @cached_property
    def _optima_crust(self) -> Crust:
        return self._if_answered(self.problem._predictor.crust(self.optima, self._optima_points))

    @cached_property
    def _optima_predicted(self) -> FloatArray:
        return self.problem._predictor.at(self._optima_points)

    @cached_property
    def posterior(self) -> Posterior | None:
        """What a sampler's chains say; None for an optimizer."""
        chains = self.extras.get(CHAINS)
        if not (chains and chains.dims == ("chain", "draw", "parameter") and chains.values.size):
            return None
        return Posterior._from_extras(self.problem._misfit, self.extras, self)

    def to_xarray(self) -> "xarray.Dataset":
        """The best model, its Moho and other values, the fit, and the cost of each trial.

        Each kind of data has its own variables, such as ``dispersion_observed``, ``_sigma`` and
        ``_predicted``, with the coordinates ``dispersion_periods``, ``_record`` and ``_label``.
        """
        from invertcore.inversion._tables import result_dataset

        return result_dataset(self)

    def to_pandas(self, table: str = "predictions") -> "pandas.DataFrame":
        """One `table`: "predictions", the "layers" of the best model, or the "history" of trials.

        The predictions have a row for each datum; their column `axis` holds its time or period in
        s. Ellipticity is given as it is fitted, as atan(H/V) in radians.
        """
        from invertcore.inversion._tables import result_frame

        return result_frame(self, table)

    def __repr__(self) -> str:
        answer = f"Moho at {self.crust.moho_km:.1f} km"
        if self.problem._space.is_site:
            answer = f"Vs30 {self.landmarks['vs30_m_s']:.0f} m/s"
        answer = answer if self._answered else "no answer"
        return (
            f"<Result of {self.optimizer}: cost {self.cost:.4g} after {self.evaluations} "
            f"evaluations, {answer}>"
        )
