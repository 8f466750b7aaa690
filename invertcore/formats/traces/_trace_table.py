"""A receiver function in columns."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.text._cells import is_number, words_of
from invertcore.formats.text._columns import (
    ERROR_WORDS,
    OTHER_WORDS,
    PROSE,
    describe_columns,
    read_columns,
)
from invertcore.formats.text._facts import MissingFactError
from invertcore.formats.text._table import TextTable, parse_table
from invertcore.formats.text._text import printable
from invertcore.formats.traces._stored_trace import StoredTrace
from invertcore.formats.traces._trace_labels import (
    COMPONENT_WORDS,
    TIME_UNITS,
    component_named,
    name_words,
    read_titles,
    seconds_per_unit,
)

_USUAL = ("time", "amplitude")
_TIME_WORDS = {"time", "times", "lag", "delay", "seconds", "milliseconds"}
_VALUE_WORDS = {
    *("amplitude", "amp", "ampl", "rf", "prf", "srf", "receiver", "value", "stack", "trace"),
    *("observed", "obs", "mean", "data"),
}


def _role_of(name: str) -> str | None:
    words = name_words(name)
    if words & OTHER_WORDS:
        return None
    if words & ERROR_WORDS:
        return "sigma"
    if words & _TIME_WORDS or set(words_of(name)) - TIME_UNITS.keys() == {"t"}:
        return "axis"
    return "value" if words & _VALUE_WORDS or component_named(name) else None


def _roles_among(names: list[str]) -> Callable[[str], str | None]:
    """The role of each name. "T" is transverse if another of `names` is the time."""
    times = [name for name in names if _role_of(name) == "axis"]
    clock = max(times, key=lambda name: words_of(name) != ["t"], default=None)
    transverse = {name for name in times if words_of(name) == ["t"]} - {clock}
    return lambda name: "value" if name in transverse else _role_of(name)


def _is_header(names: list[str]) -> bool:
    """Whether `names` are of columns, even if the first is not time, and not a title."""
    roles = [_role_of(name) for name in names]
    if any(name.lower() in PROSE for name in names):
        return False
    other_axis = name_words(names[0]) & {"x", "sample", "index", "depth", "frequency", "ms"}
    return roles[0] == "axis" or ("value" in roles and ("axis" in roles or bool(other_axis)))


def _unrounded(times: FloatArray) -> FloatArray:
    """Even times, if `times` are such with too few decimals, as 0.03, 0.05, 0.08 are at 40 Hz."""
    if times.size < 3 or abs(times).max() > 1e10:
        return times
    index = np.arange(times.size)
    step, start = np.polyfit(index, times, 1)
    even = start + step * index
    for last_digit in (0.1, 0.01, 0.001):
        if np.allclose(times / last_digit, np.round(times / last_digit), rtol=0, atol=1e-3):
            # With a last digit under half a step, a missing row cannot pass for rounding.
            rounded = 1e-9 < abs(times - even).max() <= 0.75 * last_digit < 0.375 * step
            # Ties may all round one way, so a sample that near to 0 s is put there.
            nearest = even[np.argmin(abs(even))]
            return even - nearest * (abs(nearest) < last_digit / 2) if rounded else times
    return times


def from_text(text: str, source: str, columns: list[str] | None) -> StoredTrace:
    """Columns of time, amplitude and optionally its standard error."""
    # The file's own names still give the unit and the component where `columns` choose.
    own = parse_table(text, source, is_header=_is_header)
    role_of = _roles_among(columns or own.columns)
    table, roles = read_columns(text, source, role_of, _USUAL, columns)
    labels = own.columns if len(own.columns) >= len(roles) else [""] * len(roles)
    names = columns or labels
    roles = _one_trace(roles, names, source)
    axis, value = roles.index("axis"), roles.index("value")
    chosen = columns[axis] if columns and name_words(columns[axis]) & TIME_UNITS.keys() else ""
    unit = seconds_per_unit(chosen or labels[axis], own.heading, source)
    times = _one_block(table, axis)
    order = np.argsort(times, kind="stable")
    scale = 0.01 if name_words(labels[value]) & {"%", "percent"} else 1.0
    samples = scale * table.numbers(value)[order]
    trace = StoredTrace(
        source, describe_columns(table, roles, _USUAL), _unrounded(unit * times[order]), samples
    )
    if "sigma" in roles:
        error = roles.index("sigma")
        trace.sigma = scale * table.numbers(error, gaps=True)[order]
        trace.doubts += [] if columns else _doubt_errors(labels[error], trace.sigma)
    component = component_named(names[value]) or component_named(labels[value])
    trace.channel = "".join(name_words(labels[value]) & {"z", "l", "rfz", "rfl", "bhz", "bhl"})
    trace.state(phase="S" if "srf" in name_words(labels[value]) else None)
    # Many call any component in the plane of the ray R, so that name alone settles nothing.
    trace.state(component=None if component == "radial" else component)
    read_titles(trace, [*own.heading, *_constants(own, labels, roles)], component == "radial")
    _read_name(trace)
    return trace


def _one_trace(roles: list[str | None], names: list[str], source: str) -> list[str | None]:
    """`roles` for one trace: of several components, the radial or else the next best."""
    parts = [component_named(name) for name in names]
    ranks = [list(COMPONENT_WORDS).index(part or "radial") for part in parts]
    best = min(rank for rank, role in zip(ranks, roles, strict=False) if role == "value")
    if roles.count("value") > 1:
        roles = [
            None if role != "axis" and ranks[index] > best and parts[index] else role
            for index, role in enumerate(roles)
        ]
    if max(roles.count(role) for role in ("axis", "value", "sigma")) > 1:
        raise MissingFactError(
            f"{source}: several columns could be the time, amplitude or error. Choose one trace, "
            'as in columns = ["time", "amplitude", "-"], or give each trace a file.',
            ["columns"],
        )
    return roles


def _one_block(table: TextTable, axis: int) -> FloatArray:
    """The times, in any order, unless they run over the same span again and again."""
    times = table.numbers(axis)
    signs = np.sign(np.diff(times))
    turns = np.flatnonzero(signs * signs.sum() < 0) + 1
    if 0 < len(turns) < times.size / 8:
        first, second = np.split(times, turns)[:2]
        shared = min(first.max(), second.max()) - max(first.min(), second.min())
        if min(first.size, second.size) > 2 and shared > 0.5 * min(np.ptp(first), np.ptp(second)):
            raise InputError(
                f"{table.source}, line {table.lines[turns[0]]}: the times start again, so this "
                f"file holds {len(turns) + 1} traces. Give each trace a file."
            )
    return times


def _doubt_errors(label: str, sigma: FloatArray) -> list[str]:
    """Doubt a third column that may be something other than a standard error."""
    cure = 'Set columns = ["time", "amplitude", "-"], or "error" for the last.'
    if (sigma < 0).any():
        return [f"its third column may be another trace, and is not stacked. {cure}"]
    multiple = re.search(r"^\W*[23]\W*(?:s|σ)|9\d|conf", label.lower())
    if label and (multiple or _role_of(label) != "sigma"):
        return [f'its column "{printable(label)}" is taken for one standard error. {cure}']
    return []


def _constants(table: TextTable, labels: list[str], roles: list[str | None]) -> list[str]:
    """Unused columns of one value, such as the slowness or the component, as titles."""
    unused = [
        index for index, role in enumerate(roles[: table.width]) if labels[index] and not role
    ]
    return [
        f"{labels[index]} {'=' if is_number(table.rows[0][index]) else ''} {table.rows[0][index]}"
        for index in unused
        if len(set(table.texts(index))) == 1
    ]


def _read_name(trace: StoredTrace) -> None:
    """A file's name is believed only if direct P is weak: a station may be called SV."""
    name = Path(trace.source).name.lower()
    if name.endswith("_srf.dat"):
        trace.state(phase="S")
        trace.likely["convention"] = "natural", "its name, which is BayHunter's"
        trace.likely.setdefault("component", ("sv", "its name, which is BayHunter's"))
    weak = np.interp(0, trace.times, trace.samples) < 0.7 * abs(trace.samples).max()
    if not weak or "component" in trace.stated | trace.likely:
        return
    # BayHunter names its files so, and rotates them to P-SV, which takes direct P away.
    if name.endswith("_prf.dat"):
        trace.likely["component"] = "sv", "its name, which is BayHunter's, and its weak direct P"
    ending = "".join(words_of(Path(name).stem)[-1:])
    for part in ("q", "sv", "transverse"):
        if ending in COMPONENT_WORDS[part]:
            trace.likely["component"] = part, "its name and its weak direct P"
