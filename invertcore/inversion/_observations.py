"""A problem's records: sorted by their kinds, prepared for a fit, and joined into one vector."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np

from invertcore._base._errors import InputError
from invertcore.contract._data_kind import DataKind
from invertcore.contract._registry import find, installed

#: The records of each kind that a problem has, in the kinds' order.
Data: TypeAlias = Mapping[DataKind, Sequence[Any]]


def spans_of(sizes: Iterable[int]) -> list[slice]:
    """The places of parts of these `sizes`, end to end."""
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


class Observations:
    """The data vector, which holds the records kind after kind.

    Attributes
    ----------
    records, spans
        Each record with its kind, and its place in the vector.
    blocks
        The place of each kind, by name.
    reach
        The depth in km below which the data say next to nothing.
    usual_preset
        For a job with these data that names none.
    """

    def __init__(self, data: Data) -> None:
        self.data = data
        self.records = [(kind, record) for kind, records in data.items() for record in records]
        self.observed = np.concatenate([getattr(one, kind.values) for kind, one in self.records])
        self.sigma = np.concatenate([record.sigma for _, record in self.records])
        self.spans = spans_of(len(record.sigma) for _, record in self.records)
        sizes = (sum(len(record.sigma) for record in records) for records in data.values())
        self.blocks = dict(zip((kind.name for kind in data), spans_of(sizes), strict=True))
        depths = (kind.reach(record) for kind, record in self.records)
        self.reach = float(max((one for one in depths if one is not None), default=np.inf))
        suggested = (kind.suggested_preset(records) for kind, records in data.items())
        self.usual_preset = next(filter(None, suggested), "continental")


def by_kind(given: Iterable[tuple[DataKind | str | None, Any]], source: str) -> Data:
    """The records, one or several, that are `given` with a kind, its name, or None to find it."""
    kinds: dict[str, DataKind] = {}
    data: dict[str, list[Any]] = {}
    for named, records in given:
        for record in records if isinstance(records, Iterable) else [records]:
            kind = find(DataKind, named, source) if isinstance(named, str) else named
            known = [kind] if kind else installed(DataKind).values()
            kind = next((one for one in known if isinstance(record, one.record)), None)
            if kind is None:
                raise InputError(
                    f"Problem: expected {' or '.join(one.record.__name__ for one in known)} "
                    "records. Build them from arrays, or with a reader such as read_dispersion."
                )
            kinds.setdefault(kind.name, kind)
            data.setdefault(kind.name, []).append(record)
    ordered = sorted(kinds.values(), key=lambda kind: (kind.rank, kind.name))
    return {kind: data[kind.name] for kind in ordered}


def prepared(data: Data, misfit: Mapping[str, Any], notes: list[str]) -> Data:
    """The records to fit. What was done to them is added to `notes`."""
    ready = {kind: tuple(kind.prepare(records, misfit, notes)) for kind, records in data.items()}
    for kind, records in ready.items():
        for record in records:
            _check(kind, record)
    return {kind: records for kind, records in ready.items() if records}


def _check(kind: DataKind, record: Any) -> None:
    names = kind.axis, kind.values, "sigma"
    arrays = [getattr(record, name) for name in names]
    vectors = all(isinstance(one, np.ndarray) and one.ndim == 1 and one.size for one in arrays)
    if not vectors or len({one.size for one in arrays}) > 1:
        raise InputError(
            f"{record.source}: {', '.join(names)} must be NumPy vectors of one length. Mend them."
        )
    if not (np.isfinite(arrays).all() and record.sigma.min() > 0):
        raise InputError(
            f"{record.source}: holds NaN, infinity or an error that is not above 0. "
            "Mend or leave out these data."
        )
