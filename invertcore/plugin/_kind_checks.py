"""The conformance suite for kinds of data. Each check takes a kind and some of its records."""

import copy
import io
import json
import warnings
from collections.abc import Sequence
from typing import Any

import cloudpickle
import numpy as np

from invertcore.contract._data_kind import DataKind
from invertcore.contract._registry import check_kind, find
from invertcore.inversion._problem import Problem
from invertcore.model._parameterisation import central_differences

_LAYERS = [
    {"thickness": [0.6, 2.4], "vs": [1.5, 2.5], "vp_vs": [1.8, 2.2]},
    {"thickness": [25, 40], "vs": [3.3, 3.8], "vp_vs": [1.7, 1.8]},
    {"vs": [4.3, 4.7]},
]


def require(condition: Any, rule: str) -> None:
    """Raise ``AssertionError`` with the `rule` unless it holds."""
    if not condition:  # not `assert`, which python -O removes
        raise AssertionError(rule)


def _problem(kind: DataKind, records: Sequence[Any]) -> tuple[Problem, np.ndarray]:
    """Sediment over an ordinary crust, and a few points of that box."""
    problem = Problem(data={kind: records}, model={"layers": _LAYERS}, source=kind.name)
    return problem, np.random.default_rng(0).uniform(0.1, 0.9, (5, len(problem.parameters)))


def is_described(kind: DataKind, records: Sequence[Any]) -> None:
    """It has its attributes and a docstring."""
    check_kind(kind)
    require(type(kind).__doc__, "the class has no docstring to describe it to users")


def predicts_each_model_alone(kind: DataKind, records: Sequence[Any]) -> None:
    """There is a value for each sample, and it does not depend on the rest of the batch."""
    problem, points = _problem(kind, records)
    together = problem.predictor.at(points)
    shape = len(points), problem.observations.observed.size
    require(together.shape == shape, f"the predictions are shaped {together.shape}, not {shape}")
    require(np.isfinite(together).all(), "an ordinary crust has no solution")
    alone = np.vstack([problem.predictor.at(point[None]) for point in points])
    require(np.array_equal(together, alone), "a model's values change with the rest of its batch")


def sees_the_earth_and_not_its_layers(kind: DataKind, records: Sequence[Any]) -> None:
    """Splitting a layer, or adding one of zero thickness, changes no value."""
    problem, points = _problem(kind, records)
    simulation, models = problem.predictor.simulations[0], problem.space.decode(points)[0]
    layers = np.repeat(models.array, [3, 1, 1], axis=-1)
    layers[:, 0, :3] *= [0.4, 0.0, 0.6]
    layers[:, 1:, 1] *= 1.2
    before, after = simulation.predict(models), simulation.predict(models.like(layers))
    require(
        np.allclose(after, before, 1e-4, 1e-4 * abs(before).max()),
        "the values change when a layer is split, or one of zero thickness is added",
    )


def has_true_derivatives(kind: DataKind, records: Sequence[Any]) -> None:
    """The Jacobian and the adjoint agree with differences, and bring the same values."""
    problem, points = _problem(kind, records)
    predictor = problem.predictor
    values, expected = predictor.at(points), central_differences(predictor.at, points, 1e-4)
    weights = np.random.default_rng(0).normal(size=values.shape)
    full, adjoint = (predictor.forward(points, detail) for detail in ("jacobian", "gradient"))
    assert adjoint.pullback is not None
    for name, forward, found, wanted in (
        ("jacobian", full, full.slopes[0], expected),
        ("linearize", adjoint, adjoint.pullback(weights), (expected @ weights[:, :, None])[..., 0]),
    ):
        require(np.allclose(forward.predicted, values, 1e-5, 1e-5), f"{name} gives other values")
        require(
            np.allclose(found, wanted, 0, 5e-3 * abs(wanted).max()),
            f"the derivatives of {name} disagree with differences of predict",
        )


def groups_every_record_once(kind: DataKind, records: Sequence[Any]) -> None:
    """The noise groups share out the records, and each correlation is one."""
    fitted = _problem(kind, records)[0].data[kind.name]
    for correlated in (True, False):
        groups = kind.noise_groups(fitted, correlated)
        members = sorted(index for group in groups for index in group.records)
        require(members == list(range(len(fitted))), "each record must be in one noise group")
        for group in groups:
            sizes = {fitted[index].sigma.size for index in group.records}
            require(len(sizes) == 1, f"the records of {group.name!r} differ in length")
            if (matrix := group.correlation) is not None:
                require(
                    matrix.shape == (*sizes, *sizes)
                    and np.allclose(matrix, matrix.T)
                    and np.allclose(matrix.diagonal(), 1)
                    and np.linalg.eigvalsh(matrix)[0] > -1e-8,
                    f"the correlation of {group.name!r} must be symmetric, with a diagonal of 1 "
                    "and no negative eigenvalue",
                )


def is_stored_and_sent_whole(kind: DataKind, records: Sequence[Any]) -> None:
    """Its records come back from a result's file, and it travels to a worker."""
    import h5netcdf
    import xarray

    from invertcore.formats.binary._netcdf_groups import write_groups
    from invertcore.store._result_file import facts_of, record_group

    problem, points = _problem(kind, records)
    for record in problem.data[kind.name]:
        with h5netcdf.File(stream := io.BytesIO(), "w") as file:
            write_groups(file, {"/": record_group(record, record.sigma)})
        stream.seek(0)
        stored = xarray.load_dataset(stream, engine="h5netcdf").drop_vars("predicted")
        arrays = {str(name): stored[name].values for name in stored.data_vars}
        again = facts_of(kind.record(**arrays, **json.loads(stored.attrs["facts"])))
        for name, value in facts_of(record).items():
            require(np.array_equal(again[name], value), f"{name} is no array, number or text")
    sent = cloudpickle.loads(cloudpickle.dumps(problem))
    require(
        np.array_equal(sent.predictor.at(points), problem.predictor.at(points)),
        "a copy in a worker predicts other values",
    )


def is_drawn(kind: DataKind, records: Sequence[Any]) -> None:
    """Its figures show something, with a prediction and without."""
    from invertcore.report._observations import overview_panel

    problem, points = _problem(kind, records)
    figure = overview_panel(problem, {kind: records}).drawn().figure
    kind.draw(figure.add_subplot(), problem.data[kind.name][0], problem.predict(points[0])[0])
    require(all(axes.has_data() for axes in figure.axes), "a pane stays empty")


_CHECKS = (
    is_described,
    predicts_each_model_alone,
    sees_the_earth_and_not_its_layers,
    has_true_derivatives,
    groups_every_record_once,
    is_stored_and_sent_whole,
    is_drawn,
)


def check_data_kind(kind: DataKind | str, records: Sequence[Any] | None = None) -> None:
    """Hold a kind of data to its contract, and raise one ``AssertionError`` for all failures.

    Parameters
    ----------
    kind
        An instance, or the name of an installed one.
    records
        Some that an ordinary crust can predict; by default its `examples`.
    """
    kind = kind if isinstance(kind, DataKind) else find(DataKind, kind, "check")
    name, failures = getattr(kind, "name", type(kind).__name__), []
    records = kind.examples() if records is None else records
    require(len(records), f"{name} has no examples. Write that method, or pass some records.")
    for check in _CHECKS:
        try:
            with warnings.catch_warnings(action="ignore"):
                check(kind, copy.deepcopy(records))
        except AssertionError as error:
            failures.append(f"{check.__name__}: {error}")
        except Exception as error:
            failures.append(f"{check.__name__}: {type(error).__name__}: {error}")
    require(not failures, "\n  ".join([f"{name} does not conform:", *failures]))
