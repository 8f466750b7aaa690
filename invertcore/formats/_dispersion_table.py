"""Dispersion in columns: plain, named, several curves side by side, or labelled row by row."""

import re
from pathlib import Path

import numpy as np

from invertcore._errors import InputError
from invertcore._limits import MAX_MODE, MAX_PERIODS
from invertcore.formats._cells import words_of
from invertcore.formats._columns import ERROR_WORDS, OTHER_WORDS, describe_columns, read_columns
from invertcore.formats._facts import MissingFactError
from invertcore.formats._surf96 import KINDS, WAVES, StoredCurve
from invertcore.formats._table import TextTable, parse_table
from invertcore.formats._text import printable

_PERIOD = {"period", "periods", "periode", "période", "periodo", "período"}
_FREQUENCY = {"frequency", "frequencies", "freq", "hz", "frequenz", "fréquence", "frecuencia"}
_PHASE = {"phase", "vph", "cph", "phv", "phvel", "vphase", "phasevel", "phasevelocity"}
_GROUP = {"group", "vgr", "grv", "grvel", "vgroup", "groupvel", "groupvelocity"}
_VELOCITY = {"velocity", "vel", "v", "c", "u", "speed", "vr", "vl", "vg", "vitesse", "velocidad"}
_LABELS = {
    "wave": {"rayleigh": {"rayleigh"}, "love": {"love"}},
    "kind": {"phase": _PHASE, "group": _GROUP},
}


def _role_of(name: str) -> str | None:
    words = set(words_of(name))
    if words & (OTHER_WORDS | {"slowness", "angular", "omega"}):
        return None
    if words & ERROR_WORDS:
        return "sigma"
    if words & (_PERIOD | _FREQUENCY) or words - {"s", "sec"} in ({"t"}, {"f"}, {"per"}):
        return "axis"
    for label in ("wave", "kind", "mode"):
        if words - {"type", "number"} == {label}:
            return label
    if words == {"type"}:
        return "kind"
    return "value" if words & (_VELOCITY | _PHASE | _GROUP | {"rayleigh", "love"}) else None


def _label(what: str, text: str) -> str | None:
    """The one wave, or the one kind, that `text` names."""
    words = set(words_of(text))
    found = [label for label, spellings in _LABELS[what].items() if words & spellings]
    return found[0] if len(found) == 1 else None


def _speed_unit(text: str) -> str | None:
    found = set(re.findall(r"\b(k?m) ?(?:per )?s(?:ec)?1?\b", " ".join(words_of(text))))
    return f"{found.pop()}/s" if len(found) == 1 else None


def _hints(source: str, heading: list[str], column: str) -> dict[str, tuple[str, str]]:
    name = Path(source).name
    hints = {what: (label, "the file's name") for what in _LABELS if (label := _label(what, name))}
    if bayhunter := re.search(r"([rl])disp(ph|gr)\.", name.lower()):
        hints["wave"] = WAVES[bayhunter[1]], "the file's name"
        hints["kind"] = {"ph": "phase", "gr": "group"}[bayhunter[2]], "the file's name"
    title = " ".join(word for line in heading for word in words_of(line))
    # "group" alone could be a research group.
    phrases = " ".join(re.findall(r"rayleigh|\blove\b|(?:phase|group) (?=vel|speed|disp)", title))
    for what in _LABELS:
        if label := _label(what, phrases.replace("rayleigh", "rayleigh ")):
            hints[what] = label, "the title"
    if (letters := words_of(column)[:1]) and letters[0] in KINDS:
        hints["kind"] = KINDS[letters[0]], f"the column's name, {letters[0].upper()}"
    return hints


def parse_dispersion_table(text: str, source: str, columns: list[str] | None) -> list[StoredCurve]:
    """Columns of period or frequency, velocity, and optionally its standard error."""
    if text.count("\n") > 2 * MAX_PERIODS:
        raise InputError(f"{source}: has over {MAX_PERIODS} points, the limit. Thin them.")
    if columns is None and re.search(r"_DISP\.\d$", source, re.IGNORECASE):
        table = parse_table(text, source)
        if table.width >= 7:
            return _aftan(table)
    table, roles = read_columns(text, source, _role_of, ("period", "velocity"), columns)
    names = table.columns or [""] * table.width
    axes = [index for index, role in enumerate(roles) if role == "axis"]
    in_hertz = [i for i in axes if set(words_of(names[i])) & (_FREQUENCY | {"f"})]
    if len(axes) - len(in_hertz) > 1 or len(in_hertz) > 1:
        raise _ambiguous(source, "period")
    axis = min(axes, key=lambda index: index in in_hertz)
    period_unit = "hz" if axis in in_hertz else "s" if names[axis] else None
    layout = describe_columns(
        table, roles, ("frequency" if axis in in_hertz else "period", "velocity")
    )
    values = [index for index, role in enumerate(roles) if role == "value"]
    labelled = _row_labels(table, roles)
    periods = table.numbers(axis)
    curves = []
    for value in values:
        velocity = table.numbers(value, gaps=len(values) > 1)
        unit = _speed_unit(names[value])
        if [word for name in names for word in words_of(name)] == [
            "frequency",
            "velocity",
            "velstd",
        ]:
            unit = "m/s" if np.nanmin(velocity) > 10 else None  # the header of swprepost
        error = _error_column(value, names, roles)
        sigma = None if error is None else table.numbers(error, gaps=True)
        if error is not None and sigma is not None:
            sigma *= _error_scale(names[error], unit, velocity)
        mode = re.search(r"\bmode ?(\d{1,3})\b", " ".join(words_of(names[value])))
        for (wave, kind, number), rows in labelled.items():
            rows = [row for row in rows if not np.isnan(velocity[row])]
            curve = StoredCurve(
                layout,
                periods[rows],
                velocity[rows],
                None if sigma is None else sigma[rows],
                wave or _label("wave", names[value]),
                kind or _label("kind", names[value]),
                int(mode[1]) if mode else number,
                period_unit,
                unit,
                _hints(source, table.heading, names[value]),
            )
            title = {word for line in table.heading for word in words_of(line)}
            if period_unit is None and title & _FREQUENCY and not title & _PERIOD:
                curve.hints["period_unit"] = "hz", "the title"
            curves += [curve] if rows else []
    branches = [(one.wave, one.kind or one.hints.get("kind"), one.mode) for one in curves]
    if len(set(branches)) < len(branches):
        raise _ambiguous(source, "velocity")
    if not curves:
        raise InputError(
            f"{source}: its velocity columns are empty. Check that it is the right file."
        )
    return curves


def _ambiguous(source: str, what: str) -> MissingFactError:
    return MissingFactError(
        f"{source}: several columns could be the {what}. Choose one, as in "
        'columns = ["period", "velocity", "-"].',
        ["columns"],
    )


def _error_column(value: int, names: list[str], roles: list[str | None]) -> int | None:
    """The errors of column `value`: those that name its wave and kind, or else the next column."""
    errors = [index for index, role in enumerate(roles) if role == "sigma"]

    def branch(index: int) -> tuple[str | None, ...]:
        return tuple(_label(what, names[index]) for what in _LABELS)

    if roles.count("value") == 1 == len(errors):
        return errors[0]
    named = [index for index in errors if any(branch(index)) and branch(index) == branch(value)]
    if len(named) == 1:
        return named[0]
    fits = value + 1 in errors and all(
        label in (None, own) for label, own in zip(branch(value + 1), branch(value), strict=True)
    )
    return value + 1 if fits else None


def _error_scale(name: str, unit: str | None, velocity: np.ndarray) -> np.ndarray | float:
    """The factor that brings errors to the unit of the velocities."""
    if {"%", "percent", "pct"} & set(words_of(name)):
        return velocity / 100
    unit = unit or ("m/s" if (velocity > 10).any() else "km/s")
    return {("m/s", "km/s"): 1e-3, ("km/s", "m/s"): 1e3}.get((_speed_unit(name) or unit, unit), 1.0)


def _row_labels(
    table: TextTable, roles: list[str | None]
) -> dict[tuple[str | None, str | None, int | None], list[int]]:
    """The rows of each wave, kind and mode, as far as columns give those."""
    labels: list[list[str | None]] = []
    for what, letters in (("wave", WAVES), ("kind", KINDS)):
        labels.append([None] * len(table.rows))
        for row, cell in enumerate(table.texts(roles.index(what)) if what in roles else []):
            labels[-1][row] = letters.get(cell.lower()) or _label(what, cell)
            if labels[-1][row] is None:
                raise InputError(
                    f'{table.source}, line {table.lines[row]}: {what} "{printable(cell)}" is '
                    f"unknown. Give {' or '.join(letters.values())}."
                )
    modes: list[int | None] = [None] * len(table.rows)
    for row, mode in enumerate(table.numbers(roles.index("mode")) if "mode" in roles else []):
        if mode != int(mode) or not 0 <= mode <= MAX_MODE:
            raise InputError(
                f"{table.source}, line {table.lines[row]}: mode {mode:g} is impossible. "
                "Give 0 for the fundamental."
            )
        modes[row] = int(mode)
    groups: dict[tuple[str | None, str | None, int | None], list[int]] = {}
    for row, branch in enumerate(zip(labels[0], labels[1], modes, strict=True)):
        groups.setdefault(branch, []).append(row)
    return groups


def _aftan(table: TextTable) -> list[StoredCurve]:
    """Index, centre period, observed period, group velocity, phase velocity, amplitude, SNR."""
    layout = "AFTAN picks, at their observed periods"
    return [
        StoredCurve(layout, table.numbers(2), table.numbers(column), kind=kind, period_unit="s")
        for column, kind in ((3, "group"), (4, "phase"))
        if table.numbers(column).any() or kind == "group"
    ]
