"""Ellipticity curves from tables of H/V, Z/H or their logarithms."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore._base._validation import Table, validate
from invertcore.data._ellipticity import EllipticityCurve
from invertcore.formats.curves import _curve_columns
from invertcore.formats.curves._curve_labels import labels_in
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._columns import OTHER_WORDS, read_columns
from invertcore.formats.text._facts import (
    AxisUnit,
    Folded,
    MissingFactError,
    Mode,
    Positive,
    Remarks,
    Span,
    band_of,
    choose_sigma,
    span_of,
)
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import PathLike, counted, printable, read_text
from invertcore.formats.text._units import UNITS

_USUAL = ("period", "h/v")
_RATIOS = {
    "h/v": r"\b(?:h (?:over |to )?[vz]|hv(?:sr|r)?|ellipticit\w+|ell)\b",
    "z/h": r"\b(?:[vz] (?:over |to )?h|[vz]h)\b",
}
_SCALES = {"log10": r"\b(?:log ?10|lg)", "ln": r"\b(?:ln|loge|natural log)\b", "log": r"\blog"}
_POSITIVE = r"(\w+grade) (?:is |motion )*positive|positive (?:is |if |for )*(\w+grade)"
#: No ordinary ground has a median H/V outside this range, but a logarithm mostly lies below it.
_USUAL_RATIO = (0.3, 30.0)
_PERIOD_RANGE = (1e-4, 3600.0)


def _found(patterns: dict[str, str], text: str) -> list[str]:
    words = re.sub(r"\b(log10|log|ln|abs)(?=[hzv])", r"\1 ", " ".join(words_of(text)))
    return [name for name, pattern in patterns.items() if re.search(pattern, words)]


def _spelt(value: Any) -> Any:
    return next(iter(_found(_RATIOS, value)), value) if isinstance(value, str) else value


class EllipticityFacts(Table):
    """The keys of an ``[[ellipticity]]`` table, other than its files."""

    periods: Span | None = None
    ratio: Annotated[Literal["h/v", "z/h"] | None, BeforeValidator(_spelt)] = None
    scale: Annotated[Literal["linear", "log10", "ln"] | None, Folded] = None
    sign: Annotated[Literal["none", "retrograde", "prograde"] | None, Folded] = None
    mode: Mode | None = None
    sigma: Positive | None = None
    period_unit: AxisUnit | None = None
    columns: list[str] | None = None
    override: bool = False


def read_ellipticity(
    path: PathLike,
    *,
    ratio: str | None = None,
    scale: str | None = None,
    sign: str | None = None,
    mode: int | None = None,
    sigma: float | None = None,
    periods: tuple[float, float] | None = None,
    period_unit: str | None = None,
    columns: list[str] | None = None,
    override: bool = False,
) -> EllipticityCurve:
    """Read a table of period or frequency, ellipticity and perhaps its standard error.

    Parameters
    ----------
    ratio, scale
        "h/v" or "z/h"; "linear", "log10" or "ln". They serve a file that does not say.
    sign
        The motion that is positive, "retrograde" or "prograde"; "none" for absolute values.
    sigma
        Standard error on the file's own scale, for a file without errors.
    mode, periods, period_unit, columns, override
        As in `read_dispersion`.
    """
    given = dict(locals())
    del given["path"]
    return load_ellipticity(Path(path), validate(EllipticityFacts, given, str(path)), Remarks())


def _role_of(name: str) -> str | None:
    words = set(words_of(name))
    if words & (OTHER_WORDS | {"low", "up", "high", "variance", "var"}):
        return None
    role = _curve_columns.role_of(
        re.sub(r"(?i)h[/_ ]?v|h[/_ ]z|[vz][/_ ]?h|ellipticity", " ", name)
    )
    if role in ("sigma", "mode"):
        return role
    if _found(_RATIOS, name) or words & {"ratio", "value"}:
        return "value"
    return "axis" if role == "axis" else None


def names_ellipticity(path: Path, start: str) -> bool:
    """Whether the name of a file, or the `start` of its text, speaks of H/V and of no velocity."""
    heading = " ".join(line for line in start.split("\n")[:30] if re.search(r"[^\W\d_eE]", line))
    if re.search(r"(?i)veloc|slowness|surf96|\b(?:vp|vs|time)\b|m/s|m_s", heading):
        return False
    return bool(_found(_RATIOS, heading) or _found(_RATIOS, path.name))


def load_ellipticity(path: Path, facts: EllipticityFacts, remarks: Remarks) -> EllipticityCurve:
    """The curve of one file, checked, with what was understood noted in `remarks`."""
    source = str(path)
    table, roles = read_columns(read_text(path), source, _role_of, _USUAL, facts.columns)
    if max(map(roles.count, ("axis", "value", "sigma"))) > 1:
        raise MissingFactError(
            f"{source}: several columns could be the period, the ratio or its error. Choose, as in "
            'columns = ["period", "h/v", "-", "error"].',
            ["columns"],
        )
    names = {
        role: table.columns[index] if index < len(table.columns) else ""
        for index, role in enumerate(roles)
        if role
    }
    periods = _periods(table, roles.index("axis"), names["axis"], facts)
    values = table.numbers(roles.index("value"))
    texts = [names["value"], " ".join(table.heading)]
    mode, rows = _mode(table, roles, [*texts, path.stem], facts)
    periods, values = periods[rows], values[rows]
    ratio = _settled("ratio", _RATIOS, texts, facts, source)
    if ratio is None:
        raise MissingFactError(
            f'{source}: does not say whether it holds H/V or Z/H. Set ratio = "h/v" or "z/h".',
            ["ratio"],
        )
    scale = _scale(values, texts, facts, source)
    sigma: Any = None
    if "sigma" in names:
        sigma = table.numbers(roles.index("sigma"), gaps=True)[rows]
        sigma = _standard_errors(names["sigma"], sigma, values, scale, source)
    sigma = choose_sigma(sigma, facts, source, remarks)
    if scale != "linear":
        factor = np.log(10) if scale == "log10" else 1.0
        values = np.exp(factor * values)
        sigma = None if sigma is None else factor * sigma * values
    said = re.search(_POSITIVE, " ".join(words_of(" ".join(texts))))
    sign = facts.sign or (said and (said[1] or said[2]))
    sign = sign or _sign(periods, values, mode, source, remarks)
    angle = np.arctan(-values if sign == "prograde" else values)
    if ratio == "z/h":
        angle = np.copysign(np.pi / 2, angle) - angle
    low, high = facts.periods or _PERIOD_RANGE
    order = np.lexsort((angle, periods))
    kept = order[(periods[order] >= low * (1 - 1e-9)) & (periods[order] <= high * (1 + 1e-9))]
    if not kept.size:
        raise InputError(
            f"{source}: periods = [{low:g}, {high:g}] keeps none of its points, which lie at "
            f"{span_of(periods)} s. Widen the range."
        )
    curve = EllipticityCurve(
        periods[kept],
        (abs(angle) if sign == "none" else angle)[kept],
        None if sigma is None else (sigma / (1 + values**2))[kept],
        signed=sign != "none",
        mode=mode,
        source=source,
    )
    stored = ratio.upper() if scale == "linear" else f"{scale} of {ratio.upper()}"
    remarks.notes[:0] = [
        f"table of {stored}",
        f"{curve.label}, {counted(kept.size, 'point')}, {band_of(curve.periods)}, H/V "
        f"{span_of(curve.h_over_v, 3)}, {'no errors given' if sigma is None else 'with errors'}",
    ]
    remarks.flush()
    return curve


def _periods(table: TextTable, column: int, name: str, facts: EllipticityFacts) -> FloatArray:
    """In s. Bare numbers are not taken for periods, since H/V is as often given against Hz."""
    source, values = table.source, table.numbers(column)
    unit = _curve_columns.axis_unit(name, source) if name else None
    unit = unit or _curve_columns.title_units(table.heading, {"axis": name}, source).get("axis")
    quantity = _curve_columns.axis_quantity(name) if _role_of(name) == "axis" else None
    if facts.period_unit:
        given = UNITS[facts.period_unit]
        agrees = unit in (None, given) and quantity in (None, given.quantity)
        if not (agrees or facts.override):
            raise InputError(
                f'{source}: period_unit = "{given.name}" contradicts the file. Remove it, or set '
                "override = true."
            )
        unit = given
    unit = unit or UNITS.get({"time": "s", "frequency": "Hz"}.get(quantity or "", ""))
    if unit is None or unit.quantity == "length":
        raise MissingFactError(
            f'{source}: does not give periods or frequencies by name. Set period_unit = "s" or '
            '"Hz".',
            ["period_unit"],
        )
    periods = _curve_columns.to_periods(values.clip(1e-30), unit, values)
    if not _PERIOD_RANGE[0] <= periods.min() <= periods.max() <= _PERIOD_RANGE[1]:
        raise InputError(
            f"{source}: its first column, {span_of(values)} {unit.name}, is impossible. Check its "
            "unit, and remove rows at 0."
        )
    return periods


def _mode(
    table: TextTable, roles: list[str | None], texts: list[str], facts: EllipticityFacts
) -> tuple[int, Any]:
    """The mode, and the rows that belong to it."""
    if "mode" in roles:
        modes = table.numbers(roles.index("mode"))
        mode = modes[0] if facts.mode is None and np.ptp(modes) == 0 else facts.mode
        if mode is None or mode not in modes or mode != int(mode):
            raise MissingFactError(
                f"{table.source}: holds the modes {span_of(modes)}. Set mode to one of them.",
                ["mode"],
            )
        return int(mode), modes == mode
    own = next(filter(None, (labels_in(text, prose=True).get("mode") for text in texts)), set())
    if facts.mode is None and (len(own) > 1 or None in own):
        raise MissingFactError(f"{table.source}: leaves its mode open. Set mode.", ["mode"])
    own = own - {None}
    if own and facts.mode not in (None, *own) and not facts.override:
        raise InputError(
            f"{table.source}: says mode {min(own)}, which contradicts mode = {facts.mode}. Remove "
            "that, or set override = true."
        )
    return min(own, default=0) if facts.mode is None else facts.mode, slice(None)


def _settled(
    key: str, patterns: dict[str, str], texts: list[str], facts: EllipticityFacts, source: str
) -> str | None:
    """The job's word for `key`, or else that of the column's name or the titles."""
    given = getattr(facts, key)
    own = next(filter(None, (_found(patterns, text) for text in texts)), [])
    if key == "ratio" and len(own) > 1:  # as in "ellipticity, Z/H"
        spelt = [text for text in texts if _found(patterns, text)][:1]
        own = _found(patterns, re.sub(r"(?i)ellipticit\w+|\bell\b", "", spelt[0]))
        own = own if len(own) == 1 else []
    if given and own and own[0] not in (given, "log") and not facts.override:
        raise InputError(
            f'{source}: {key} = "{given}" contradicts the file, which says {own[0]}. Remove {key}, '
            "or set override = true."
        )
    return given or next(iter(own), None)


def _scale(values: FloatArray, texts: list[str], facts: EllipticityFacts, source: str) -> str:
    # A title may say that the periods are spaced evenly in their logarithm.
    titles = re.sub(r"(?i)log\w*[- ](?:spac|sampl)\w+", "", texts[1])
    scale = _settled("scale", _SCALES, [texts[0], titles], facts, source)
    cure = 'Set scale = "log10" or "ln"'
    if scale == "log":
        raise MissingFactError(f"{source}: does not give its logarithm's base. {cure}.", ["scale"])
    typical = np.median(abs(values))
    if scale is None and not _USUAL_RATIO[0] <= typical <= _USUAL_RATIO[1]:
        raise MissingFactError(
            f"{source}: its values, {span_of(values, 3)}, are unlike a ratio of amplitudes, which "
            f'is near 1. {cure} for a logarithm, or "linear" if they are the ratio.',
            ["scale"],
        )
    if abs(values).max() > (1e12 if scale in (None, "linear") else 12):
        raise InputError(f"{source}: a value of {abs(values).max():g} is impossible. Check scale.")
    return scale or "linear"


def _standard_errors(
    name: str, errors: FloatArray, values: FloatArray, scale: str, source: str
) -> FloatArray:
    """On the scale of `values`."""
    if re.search(r"(?i)\b(?:68|9\d) ?%|(?<![\w.])[23][-_ *×]?(?:sigma|σ|s[dt])", name):
        raise InputError(
            f'{source}: column "{printable(name)}" is not one standard error. Give that, or skip '
            'the column with "-" in columns = [...].'
        )
    words = set(words_of(name))
    share = 0.01 if words & {"%", "percent"} else 1.0 if words & {"relative", "rel"} else None
    own = next(iter(_found(_SCALES, name)), None)
    if own == "log" and scale == "linear":
        raise InputError(f'{source}: "{printable(name)}" has no base. Name it log10 or ln.')
    share = share or {"log10": np.log(10), "ln": 1.0}.get(own or "")
    if share is None:
        return errors
    return errors * share * {"linear": abs(values), "log10": 1 / np.log(10), "ln": 1.0}[scale]


def _sign(
    periods: FloatArray,
    values: FloatArray,
    mode: int,
    source: str,
    remarks: Remarks,
) -> str:
    """The fundamental is retrograde at both ends of a wide band, which shows the convention."""
    if values.min() >= 0:
        return "none"
    ordered = values[np.argsort(periods)]
    # A signed curve passes through a peak, and a logarithm only through 0.
    peaked = (abs(np.diff(np.sign(ordered)) * np.diff(ordered)) > 4).any()
    if mode == 0 and ordered[0] > 0 and ordered[-1] > 0.3 and peaked:
        remarks.note("signed, with retrograde motion positive as at both ends of the curve")
        return "retrograde"
    raise MissingFactError(
        f'{source}: has negative values. Set sign = "retrograde" or "prograde", whichever motion '
        'is positive; or set scale = "log10" or "ln" for a logarithm.',
        ["sign"],
    )
