"""The data of result.nc, as records of their kinds."""

import json
from collections.abc import Mapping
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from invertcore._base._errors import InputError
from invertcore.contract._data_kind import DataKind
from invertcore.contract._registry import find
from invertcore.inversion._observations import Data


class _UnknownKind(DataKind):
    """Lists and draws the records of a plugin that is missing, from its stored `description`."""

    def __init__(self, description: Mapping[str, Any], source: str) -> None:
        self._plural, self._source = description["plural"], source
        self.name, self.axis, self.values = map(description.__getitem__, ("name", "axis", "values"))
        self.labels, self.record = tuple(description["labels"]), SimpleNamespace

    @property
    def plural(self) -> str:
        return str(self._plural)

    def read(self, *_: Any) -> Any:
        raise InputError(
            f"{self._source}: the plugins of its {self.name} data have changed or are missing, so "
            "only its stored models can be used. Install the same versions."
        )

    def check_model(self, *_: Any) -> None:
        self.read()


class StoredRecords:
    """The plain fields of each record in an open file. Calling it gives them as `Data`."""

    def __init__(self, tree: Any, kinds: list[dict[str, Any]], source: str) -> None:
        self._source, self._fields, self.predicted = source, [], []
        for description in kinds:
            children, records = tree[description["plural"]].children, []
            for group in (children[key] for key in sorted(children, key=int)):
                arrays = {name: group[name].values for name in group.data_vars}
                self.predicted.append(arrays.pop("predicted"))
                records.append(arrays | json.loads(group.attrs["facts"]))
            self._fields.append((description, records))

    def _of_kind(self, description: Any, records: list[dict[str, Any]]) -> tuple[DataKind, Any]:
        with suppress(Exception):  # the plugin is missing, or has changed its records
            kind = find(DataKind, description["name"], self._source)
            if kind.values == description.get("values", kind.values):
                return kind, [kind.record(**fields) for fields in records]
        return _UnknownKind(description, self._source), [SimpleNamespace(**one) for one in records]

    def __call__(self) -> Data:
        return dict(self._of_kind(*one) for one in self._fields)
