"""Who takes part in a comparison: an optimizer, with one set of its options."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from invertcore._base._errors import InputError
from invertcore.contract._hooks import Optimizer
from invertcore.contract._registry import find, installed

Entry: TypeAlias = str | Optimizer | tuple[str | Optimizer, Mapping[str, Any]]
_EXAMPLE = "de:population=60:polish=true"


@dataclass(frozen=True)
class Entrant:
    method: Optimizer
    options: Mapping[str, Any]

    @property
    def name(self) -> str:
        """As it would be typed, such as ``de:population=60``."""
        return ":".join([self.method.name, *_pairs(self.options)])


def _pairs(options: Mapping[str, Any], prefix: str = "") -> Iterable[str]:
    for key, value in options.items():
        if isinstance(value, Mapping):
            yield from _pairs(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, default=str)
            yield f"{prefix}{key}={text}"


def _value(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _parsed(text: str) -> Entrant:
    name, *pairs = text.split(":")
    options: dict[str, Any] = {}
    for pair in pairs:
        key, _, value = pair.partition("=")
        outer, _, inner = key.partition(".")
        table = options.setdefault(outer, {}) if inner else options
        if not (outer and value and isinstance(table, dict)) or (inner or outer) in table:
            raise InputError(
                f"optimizers: {pair!r} in {text!r} is not a new option with its value. "
                f"Write it as in {_EXAMPLE}, without spaces."
            )
        table[inner or outer] = _value(value)
    return Entrant(find(Optimizer, name, "optimizers"), options)


def _is_pair(given: Any) -> bool:
    return isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[1], Mapping)


def _entrant(given: Any) -> Entrant:
    if isinstance(given, Optimizer):
        return Entrant(given, {})
    if _is_pair(given):
        first = _entrant(given[0])
        return Entrant(first.method, {**first.options, **given[1]})
    if not isinstance(given, str):
        raise InputError(f"optimizers: {given!r:.60} is no optimizer. Give it as in {_EXAMPLE}.")
    return _parsed(given.strip())


def entrants(given: Entry | Iterable[Entry] | None) -> list[Entrant]:
    """Those that `given` names, each once."""
    if given is None or (isinstance(given, str) and given.strip().lower() == "all"):
        # One that changes the model or the likelihood would not solve the same problem.
        return [Entrant(one, {}) for one in installed(Optimizer).values() if not one.adapt]
    entries: Any = [given] if isinstance(given, Optimizer) or _is_pair(given) else given
    found: dict[str, Entrant] = {}
    for entry in given.replace(",", " ").split() if isinstance(given, str) else entries:
        one = _entrant(entry)
        if found.setdefault(one.name, one).method is not one.method:
            raise InputError(f"optimizers: two are named {one.name!r}. Rename one.")
    if not found:
        raise InputError("optimizers: none is named. Give some, as in hybrid,de.")
    return list(found.values())
