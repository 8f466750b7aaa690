"""A receiver function in columns."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.text._cells import is_number, words_of
from invertcore.formats.text._columns import (
    ASIDE,
    COMPUTED_WORDS,
    ERROR_WORDS,
    PROSE,
    UNKNOWN,
    Column,
    Layout,
)
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._places import PLACES
from invertcore.formats.text._reading import Field, Reading, Settings
from invertcore.formats.text._settle import ambiguous, settle, table_of
from invertcore.formats.text._sheets import has_header, read_sheet
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import printable
from invertcore.formats.traces._stored_trace import StoredTrace
from invertcore.formats.traces._trace_labels import (
    COMPONENT_WORDS,
    component_named,
    name_words,
    read_titles,
    seconds_per_unit,
    time_unit,
)

_TIME = "times?|lag|delay|seconds|milliseconds"
_VALUE = "amplitude|amp|ampl|[ps]?rf|receiver|value|stack|trace|observed|obs|mean|data"


def _is_header(names: list[str]) -> bool:
    """Whether `names` are of columns, even if the first is not time, and not a title."""
    roles = [_LAYOUT.role(name) for name in names]
    if any(name.lower() in PROSE for name in names):
        return False
    other_axis = name_words(names[0]) & {"x", "sample", "index", "depth", "frequency", "ms"}
    return roles[0] == "axis" or ("value" in roles and ("axis" in roles or bool(other_axis)))


def _is_t(name: str) -> bool:
    return {word for word in words_of(name) if not time_unit(word)} == {"t"}


def _component(rank: int, part: str) -> Column:
    return Column("value", "amplitude", rank=rank, also=lambda name: component_named(name) == part)


_LAYOUT: Layout = Layout(
    (
        # Here "min" is the unit, and not a lower bound.
        Column("axis", "time", also=lambda name: words_of(name) in (["time", "min"], ["t", "min"])),
        Column(ASIDE, words=f"{COMPUTED_WORDS}|min|max|lower|upper|wavelength|snr|count"),
        Column("sigma", "error", ERROR_WORDS),
        Column("axis", "time", _TIME, also=_is_t),
        # Of several components, the radial is read, or else the next best.
        *(_component(rank, part) for rank, part in enumerate(COMPONENT_WORDS)),
        Column("value", "amplitude", _VALUE),
        *PLACES,
        Column(ASIDE, words="sample|index|n|no"),
    ),
    needs=("axis", "value"),
    several=("sigma",),
    usual=(Column("axis", "time"), Column("value", "amplitude"), Column("sigma", "error")),
    header=_is_header,
    words=lambda name: [word.rstrip("0123456789") or word for word in words_of(name)],
)


def _with_transverse(names: list[str]) -> list[str]:
    """ "T" is transverse if another of `names` is the time."""
    times = [index for index, name in enumerate(names) if _LAYOUT.role(name) == "axis"]
    clock = max(times, key=lambda index: words_of(names[index]) != ["t"], default=None)
    return [
        "transverse" if words_of(name) == ["t"] and index != clock else name
        for index, name in enumerate(names)
    ]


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


def from_workbook(path: Path, columns: list[str] | None) -> StoredTrace:
    """As `from_text`, from the one sheet that holds a trace."""
    text = read_sheet(path, has_header(_LAYOUT), Settings(), remarks := Remarks())
    trace = from_text(text, str(path), columns)
    trace.doubts += remarks.doubts()
    return trace


def from_text(text: str, source: str, columns: list[str] | None) -> StoredTrace:
    """Columns of time, amplitude and optionally its standard error."""
    table, remarks = table_of(text, source, _LAYOUT), Remarks()
    labels = _with_transverse(table.columns) or [""] * table.width
    constants = _constants(table, labels)
    names = ["" if index in constants else name for index, name in enumerate(labels)]
    if not _LAYOUT.is_named_by(names):  # as in "time ANMO" or "x SV"
        names[:2] = ["" if _LAYOUT.role(n) in (UNKNOWN, "group") else n for n in names[:2]]
    settings = Settings(columns and _with_transverse(columns))
    reading = settle(
        replace(table, columns=names * bool(table.columns)), _LAYOUT, settings, remarks
    )
    axis, field = reading["axis"], reading["value"]
    value, chosen = field.index, " ".join(axis.names[:1]) if columns else ""
    chosen = chosen if any(map(time_unit, name_words(chosen))) else labels[axis.index]
    unit = seconds_per_unit(chosen, table.heading, source)
    times = _one_block(reading.table, axis.index)
    order = np.argsort(times, kind="stable")
    scale = 0.01 if name_words(labels[value]) & {"%", "percent"} else 1.0
    samples = scale * reading.numbers(field)[order]
    trace = StoredTrace(source, reading.describe(), _unrounded(unit * times[order]), samples)
    trace.doubts += remarks.doubts()
    if error := _error_of(reading):
        trace.sigma = scale * reading.numbers(error, gaps=True)[order]
        trace.doubts += [] if columns else _doubt_errors(labels[error.index], trace.sigma)
    component = next(filter(None, map(component_named, field.names)), None)
    trace.channel = "".join(name_words(labels[value]) & {"z", "l", "rfz", "rfl", "bhz", "bhl"})
    trace.state(phase="S" if "srf" in name_words(labels[value]) else None)
    # Many call any component in the plane of the ray R, so that name alone settles nothing.
    trace.state(component=None if component == "radial" else component)
    read_titles(trace, [*table.heading, *constants.values()], component == "radial")
    _read_name(trace)
    return trace


def _error_of(reading: Reading) -> Field | None:
    """The errors, other than those of the components that are not read."""
    unread = {component_named(one.name) for one in reading.all(ASIDE) if one.column.rank} - {None}
    errors = [one for one in reading.all("sigma") if component_named(one.name) not in unread]
    if len(errors) > 1:
        raise ambiguous(reading, errors)
    return next(iter(errors), None)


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
    cure = 'In the key columns, name it "error" or skip it with "-".'
    if (sigma < 0).any():
        return [f"its third column may be another trace, and is not stacked. {cure}"]
    multiple = re.search(r"^\W*[23]\W*(?:s|σ)|9\d|conf", label.lower())
    if multiple:
        return [f'its column "{printable(label)}" is taken for one standard error. {cure}']
    return []


def _constants(table: TextTable, labels: list[str]) -> dict[int, str]:
    """Further columns of one value, such as the slowness or the component, as titles."""
    return {
        index: f"{name} {'=' if is_number(table.rows[0][index]) else ''} {table.rows[0][index]}"
        for index, name in enumerate(labels)
        if name and _LAYOUT.role(name) == UNKNOWN and len(set(table.texts(index))) == 1
        if _LAYOUT.is_named_by(labels) or table.width > 3
    }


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
