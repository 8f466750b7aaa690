"""Finding the installed plugins, so that a broken one harms no other."""

import re
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

import pluggy

from invertcore._base._errors import InputError, warn
from invertcore._base._validation import Table, suggest
from invertcore.contract import _hooks
from invertcore.contract._data_kind import DataKind
from invertcore.contract._hooks import MisfitTerm, Optimizer, Preset
from invertcore.model._properties import ELASTIC

Entry = TypeVar("Entry", Optimizer, MisfitTerm, Preset, DataKind)

_HOOKS: dict[Any, str] = {
    Optimizer: "invertcore_optimizers",
    MisfitTerm: "invertcore_misfit_terms",
    Preset: "invertcore_presets",
    DataKind: "invertcore_data_kinds",
}
_NOUNS = {
    Optimizer: "optimizer",
    MisfitTerm: "misfit term",
    Preset: "preset",
    DataKind: "kind of data",
}
#: Tables of a job, terms of the misfit, figures, and parts of result.nc.
_NO_KINDS = {"station", "model", "misfit", "likelihood", "optimizer", "roughness", "prior"}
_NO_KINDS |= {"profile", "convergence", "resolution", "pareto_front", "l_curve", "model_errors"}
_NO_KINDS |= {"optima", "draws", "extras", "point", "cost", "evaluations", "layer", *ELASTIC}


def check_kind(kind: DataKind) -> None:
    """Raise TypeError unless `kind` has the attributes that it needs."""
    missing = [one for one in DataKind.__annotations__ if not hasattr(kind, one)]
    if missing:
        raise TypeError(f"{type(kind).__name__} lacks {', '.join(missing)}")
    for name in (kind.name, kind.plural):
        if name in _NO_KINDS or not re.fullmatch("[a-z][a-z0-9_]*", name):
            raise TypeError(f"the name {name!r} is taken, or is no word in lower case")
    held = {field.name for field in fields(kind.record)} if is_dataclass(kind.record) else set()
    if not {kind.axis, kind.values, "sigma", "source"} <= held or "predicted" in held:
        raise TypeError(
            f"its record must be a dataclass with {kind.axis}, {kind.values}, sigma and source, "
            'and without "predicted"'
        )
    if not issubclass(kind.table, Table):
        raise TypeError("its table must be a subclass of Options")


def _entries_of(point: EntryPoint) -> list[Any]:
    # A manager a plugin: pluggy would abandon a whole hook call at the first plugin that raises.
    manager = pluggy.PluginManager("invertcore")
    manager.add_hookspecs(_hooks)
    manager.register(point.load())
    manager.check_pending()
    entries = []
    for kind, hook in _HOOKS.items():
        for answer in getattr(manager.hook, hook)():
            for entry in answer:
                if isinstance(entry, DataKind) and kind is DataKind:
                    check_kind(entry)
                elif not (
                    isinstance(entry, kind)
                    and re.fullmatch(r"\w[\w.+-]*", entry.name)
                    and issubclass(entry.options, Table)
                ):
                    raise TypeError(
                        f"{hook} must return a list of {kind.__name__}, named in a word"
                    )
                entries.append(entry)
    return entries


def load(points: Iterable[EntryPoint]) -> dict[type, dict[str, Any]]:
    """What the plugins at `points` offer, by kind and name. The first to take a name keeps it."""
    registry: dict[type, dict[str, Any]] = {kind: {} for kind in _HOOKS}
    for point in points:
        try:
            entries = _entries_of(point)
        except (Exception, SystemExit) as error:
            warn(
                f"plugin {point.name!r} ({point.value}) is left out: "
                f"{type(error).__name__}: {error}. Mend or uninstall it."
            )
            continue
        for entry in entries:
            kind = next(kind for kind in _HOOKS if isinstance(entry, kind))
            if registry[kind].setdefault(entry.name.lower(), entry) is not entry:
                warn(f"plugin {point.name!r}: the name {entry.name!r} is taken. Choose another.")
    return registry


@cache
def _installed() -> dict[type, dict[str, Any]]:
    def order(point: EntryPoint) -> tuple[bool, str]:
        # Our own go first, so that no outside plugin can change what a published name means.
        return point.dist is None or point.dist.name != "invertcore", point.name

    return load(sorted(entry_points(group="invertcore"), key=order))


def installed(kind: type[Entry]) -> dict[str, Entry]:
    """The installed optimizers, misfit terms, presets or kinds of data, by name."""
    return dict(_installed()[kind])


def find(kind: type[Entry], name: str, place: str) -> Entry:
    """The entry called `name`; the error for an unknown one starts with `place`."""
    entries = installed(kind)
    if str(name).lower() not in entries:
        noun = _NOUNS[kind]
        raise InputError(f"{place}: no {noun} {name!r} is installed. {suggest(str(name), entries)}")
    return entries[name.lower()]
