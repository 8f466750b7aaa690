"""Checks of the arguments that the body-wave methods share."""

import os
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeAlias

from invertcore._errors import InputError, warn
from invertcore.data._records import Trace

#: Receiver functions: records, files, wildcard patterns, or several of these.
Traces: TypeAlias = Trace | str | os.PathLike[str] | Iterable[Trace | str | os.PathLike[str]]


def check_number(name: str, value: Any, low: float, high: float, unit: str = "") -> None:
    """Raise unless `value` is a number from `low` to `high`."""
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(
            f"{name} = {value} is out of range. Give {low:g} to {high:g} {unit}".strip() + "."
        )


def check_count(name: str, value: Any, low: int, high: int) -> None:
    """Raise unless `value` is a whole number from `low` to `high`."""
    check_number(name, value, low, high)
    if not hasattr(value, "__index__"):
        raise InputError(f"{name} = {value} is no whole number. Give {low} to {high}.")


def check_range(name: str, pair: Any, low: float, high: float, unit: str = "") -> None:
    """Raise unless `pair` is two rising numbers from `low` to `high`."""
    try:
        first, last = pair
    except (TypeError, ValueError):
        raise InputError(f"{name} = {pair} is no range. Give two numbers.") from None
    check_number(name, first, low, high, unit)
    check_number(name, last, low, high, unit)
    if first >= last:
        raise InputError(f"{name} runs from {first:g} to {last:g}. Give the lower limit first.")


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    """Raise unless `value` is one of `choices`."""
    if value not in choices:
        raise InputError(f"{name} {value!r} is unknown. Use one of {', '.join(choices)}.")


def gather(sources: Traces, **reading: Any) -> list[Trace]:
    """The records among `sources`, and those read from its files with the options `reading`."""
    from invertcore.formats._receiver_functions import read_traces

    single = isinstance(sources, str) or not isinstance(sources, Iterable)
    items: list[Any] = [sources] if single else list(sources)  # type: ignore[arg-type]
    traces = [item for item in items if isinstance(item, Trace)]
    others = [item for item in items if not isinstance(item, Trace)]
    if others:
        traces += read_traces(others, **reading)
    elif reading and traces:
        raise InputError(f"{min(reading)}: is no option for records. Check its name, or drop it.")
    if not traces:
        raise InputError("There are no receiver functions. Give files or records.")
    return traces


def without_transverse(traces: list[Trace]) -> list[Trace]:
    """The traces on which flat interfaces show: radial, Q or SV."""
    kept = [trace for trace in traces if trace.component != "transverse"]
    if not kept:
        raise InputError(f"{traces[0].source}: is transverse. Give radial receiver functions.")
    if len(kept) < len(traces):
        warn(f"{len(traces) - len(kept)} transverse receiver functions are left out.")
    return kept
