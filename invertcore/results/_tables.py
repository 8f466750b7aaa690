"""A result or a posterior as xarray and pandas objects."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas
import xarray

from invertcore._base._checks import check_choice
from invertcore._base._types import FloatArray
from invertcore.inversion._observations import Observations
from invertcore.model._layered import LayeredModel
from invertcore.results._quantities import QUANTILES, predicted_draws

if TYPE_CHECKING:
    from invertcore.results._posterior import Posterior
    from invertcore.results._result import Result

_NAMES = {"top": "top_km", "thickness": "thickness_km"}
_UNITS = {"top": "km", "thickness": "km", "density": "g/cm3"} | dict.fromkeys(
    ("vp", "vs", "vsh"), "km/s"
)


def _layers(model: LayeredModel) -> xarray.Dataset:
    variables = {
        _NAMES.get(name, name): (
            "layer",
            np.array(getattr(model, name)),
            {"units": _UNITS[name]} if name in _UNITS else {},
        )
        for name in ("top", *model.properties)
    }
    return xarray.Dataset(variables, {"layer": np.arange(1, model.vs.size + 1)})


def _samples(observations: Observations) -> dict[str, Any]:
    """What each datum is."""
    records, sizes = observations.records, [span.stop - span.start for span in observations.spans]
    return {
        "kind": np.repeat([kind.name for kind, _ in records], sizes),
        "record": np.repeat(np.arange(len(records)), sizes),
        "label": np.repeat([kind.label(record) for kind, record in records], sizes),
        "axis": np.concatenate([getattr(record, kind.axis) for kind, record in records]),
        "observed": observations.observed.copy(),
        "sigma": observations.sigma.copy(),
    }


def _fit(observations: Observations, predicted: FloatArray, *rows: str) -> xarray.Dataset:
    """Each kind of data along a dimension of its own; `predicted` is (*rows, data)."""
    samples, variables, labels = _samples(observations), {}, {}
    for kind in observations.data:
        name, block = kind.name, observations.blocks[kind.name]
        along, (axis, values) = f"{name}_sample", ({"long_name": one} for one in kind.labels)
        labels[f"{name}_{kind.axis}"] = along, samples["axis"][block], axis
        labels |= {f"{name}_{key}": (along, samples[key][block], {}) for key in ("record", "label")}
        for key in ("observed", "sigma"):
            variables[f"{name}_{key}"] = (along,), samples[key][block], values
        variables[f"{name}_predicted"] = (*rows, along), predicted[..., block].copy(), values  # type: ignore[assignment]
    return xarray.Dataset(variables, labels)


def _history(result: "Result") -> dict[str, Any]:
    history = result.history
    return {"evaluations": history.evaluations, "cost": history.cost, **history.terms}


def result_dataset(result: "Result") -> xarray.Dataset:
    """See `Result.to_xarray`."""
    numbers = {"cost": result.cost, **result.values}
    trials = {f"trial_{name}": ("trial", np.array(one)) for name, one in _history(result).items()}
    fit = _fit(result.problem.observations, np.concatenate(result.predicted))
    facts = {name: getattr(result, name) for name in ("optimizer", "seed", "evaluations")}
    dataset = xarray.merge([_layers(result.best_model), fit, xarray.Dataset(numbers | trials)])
    dataset.attrs = {"station": result.problem.station.name, **facts}
    return dataset


def result_frame(result: "Result", table: str) -> pandas.DataFrame:
    """See `Result.to_pandas`."""
    table = check_choice("`table`", table, ("predictions", "layers", "history"))
    if table == "layers":
        return _layers(result.best_model).to_dataframe()
    if table == "history":
        return pandas.DataFrame(_history(result))
    predicted = np.concatenate(result.predicted)
    return pandas.DataFrame(_samples(result.problem.observations) | {"predicted": predicted})


def _as_observed(posterior: "Posterior") -> FloatArray:
    if posterior.fit:
        return posterior.fit.as_observed
    # An appraisal has made no forward calculation, so these are made now.
    draws = posterior.points.reshape(len(posterior.models.vs), -1)
    predicted = posterior.problem.predictor.at(draws[predicted_draws(len(draws))])
    return predicted[np.isfinite(predicted).all(axis=1)]


def posterior_dataset(posterior: "Posterior") -> xarray.Dataset:
    """See `Posterior.to_xarray`."""
    fit = _fit(posterior.problem.observations, _as_observed(posterior), "prediction")
    return (
        xarray.merge([*posterior.datasets().values(), fit], combine_attrs="drop_conflicts")
        .copy(deep=True)
        .drop_attrs(deep=False)
    )


def posterior_frame(posterior: "Posterior", table: str) -> pandas.DataFrame:
    """See `Posterior.to_pandas`."""
    table = check_choice("`table`", table, ("summary", "draws", "predictions"))
    if table == "draws":
        index = pandas.MultiIndex.from_product(
            [range(size) for size in posterior.points.shape[:2]], names=["chain", "draw"]
        )
        draws = {name: one.ravel() for name, one in posterior.quantities.items()}
        return pandas.DataFrame(draws, index)
    bounds = "median", "lower", "upper"
    if table == "predictions":
        predicted = _as_observed(posterior)
        band = np.quantile(predicted, QUANTILES, axis=0) if len(predicted) else [np.nan] * 3
        columns = _samples(posterior.problem.observations) | dict(zip(bounds, band, strict=True))
        return pandas.DataFrame(columns)
    checks = "r_hat", "effective_sample_size"
    rows = [
        [row["median"], *(row["interval"] or [None, None]), *map(row.get, checks)]
        for row in posterior.statistics.values()
    ]
    names = pandas.Index(list(posterior.statistics), name="quantity")
    return pandas.DataFrame(rows, names, [*bounds, *checks], dtype=float)
