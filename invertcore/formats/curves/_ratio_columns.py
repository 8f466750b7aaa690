"""The columns of a table of H/V, and what their names and titles say of the ratio."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from invertcore._base._errors import InputError
from invertcore.formats.curves._curve_columns import (
    ANY_AXIS,
    ANY_ERROR,
    AXES,
    ERRORS,
    LABELS,
    OTHERS,
)
from invertcore.formats.curves._curve_errors import error_of
from invertcore.formats.curves._curve_labels import Claims
from invertcore.formats.curves._curve_table import Series
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._columns import FOREIGN, Column, Layout
from invertcore.formats.text._facts import Remarks, listed
from invertcore.formats.text._places import PLACES
from invertcore.formats.text._settle import Claim
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import UNCONVERTED, is_unit

_RATIOS = {
    "h/v": r"\b(?:h (?:over |to )?[vz]|hv(?:sr|r)?|ellipticit\w+|ell)\b",
    "z/h": r"\b(?:[vz] (?:over |to )?h|[vz]h)\b",
}
# A title may give other things in dB or degrees, so the unit must follow the ratio's name.
_OF_RATIO = rf"(?:{'|'.join(_RATIOS.values())}|\b(?:ratio|values|units?)\b)"
_IN = _OF_RATIO + "(?: (?:angles?|ratios?|amplitude|values|is|are|given|in))*"
_SCALES = {
    "log10": r"\b(?:log ?10|lg)",
    "ln": r"\b(?:ln|loge|natural log)\b",
    "db": rf"{_IN} (?:db|decibels?)\b",
    "radians": rf"{_IN} rad(?:ians?)?\b",
    "degrees": rf"{_IN} deg(?:rees?)?\b",
}
_OPEN_SCALES = {
    r"\blog": 'does not give its logarithm\'s base. Set scale to "log10" or "ln", as it is.',
    rf"{_OF_RATIO} angles?\b|\ba(?:rc)?tan\b": "does not give the unit of its angle. Set scale to "
    '"radians" or "degrees", as it is.',
}
# These speak of the statistics or of the periods, and not of a logarithm of the ratio.
_NO_LOGARITHM = r"\blog ?normal\w*|\blog\w* (?:spac|sampl)\w+"
_POSITIVE = r"(\w+grade) (?:is |motion )*positive|positive (?:is |if |for )*(\w+grade)"


def _words(text: str) -> str:
    words = " ".join(words_of(text.replace("°", " deg ")))
    return re.sub(r"\b(log10|log|ln|abs)(?=[hzv])", r"\1 ", re.sub(_NO_LOGARITHM, "", words))


def _found(patterns: dict[str, str], text: str) -> list[str]:
    return [name for name, pattern in patterns.items() if re.search(pattern, _words(text))]


def _ratios(text: str) -> list[str]:
    """The ratios that `text` names. In "ellipticity, Z/H" the second says more."""
    return _found(_RATIOS, re.sub(r"(?i)ellipticit\w+|\bell\b", "", text)) or _found(_RATIOS, text)


def spelt_ratio(value: Any) -> Any:
    """ "h/v" or "z/h" for any spelling of them."""
    return next(iter(_found(_RATIOS, value)), value) if isinstance(value, str) else value


def _of_programs(table: TextTable) -> TextTable:
    """Plain names for Geopsy's ``.hv`` and hvsrpy's CSV, whose comments are only settings."""
    header = " ".join(word for name in table.columns for word in words_of(name))
    titles = " ".join(table.heading)
    named_so = table.source.lower().endswith(".hv") or "f0 from" in titles
    if named_so and table.width == 4 and header in ("frequency average min max", ""):
        # Min and Max are the average over and times one geometric deviation.
        columns = ["frequency", "H/V", "H/V -1 std", "H/V +1 std"]
        return replace(table, columns=columns, heading=[])
    if re.search(r"^frequency hz .*\b(?:mean|median) curve", header):
        columns = [re.sub(r"(?i)^(?=(?:mean|median) curve)", "H/V ", n) for n in table.columns]
        if len(columns) == 2 or "std" in header:
            return replace(table, columns=columns, heading=[])
    return table


ELLIPTICITY: Layout = Layout(
    (
        Column(FOREIGN, words="velocity|vel|slowness"),
        *(*PLACES, *LABELS[2:], *ERRORS),
        Column("value", "h/v", r"hvsr curve \d+", rank=1),  # hvsrpy's single windows
        Column("value", "z/h", also=lambda name: _ratios(name) == ["z/h"]),
        Column("value", "h/v", also=_ratios),
        Column("value", words="ratio|value"),
        *AXES[1:],
        Column("value", words="amplitude|amp|average|mean|median|angle", rank=2),
        *OTHERS,
    ),
    needs=("axis", "value"),
    several=("value", "sigma", "lower", "upper"),
    usual=(ANY_AXIS, Column("value", "h/v"), ANY_ERROR),
    known=_of_programs,
)


def names_ellipticity(path: Path, start: str) -> bool:
    """Whether the name of a file, or the `start` of its text, speaks of H/V and of no velocity."""
    if re.search(
        r"(?i)hvsr ?(?:py|curve)|processing_method|f0 from average|me(?:di)?an curve", start
    ):
        return True
    heading = [line for line in start.split("\n")[:30] if re.search(r"[^\W\d_eE]", line)]
    if re.search(r"(?i)veloc|slowness|surf96|\b(?:vp|vs)\b|m/s|m_s", " ".join(heading)):
        return False
    timed = any(re.search(r"(?i)\btime\b(?!\s*[:=])", line) for line in heading[-2:])
    return not timed and any(_ratios(text) for text in (*heading, path.name))


def ratio_claims(series: Series, scale_given: bool, remarks: Remarks) -> Claims:
    """The ratio, scale and sign that the name of a column gives, or else the titles."""
    reading, source = series.reading, series.reading.table.source
    titles = [reading.table.heading, reading.table.footer if series.title else []]
    if series.title and re.search(r"(?i)dispersion|veloc|slowness", series.title):
        raise InputError(f"{source}: the block under {series.title} is not H/V. Remove it.")
    texts = [(name, "the file", True) for name in series.value.names]
    texts += [(" ; ".join(lines), "the title", False) for lines in titles]
    claims: Claims = {}
    for text, origin, firm in reversed(texts):
        # In a column's name, any unit is that of the ratio.
        parts = [f"ratio {word}" for word in words_of(text.replace("°", " deg"))] * firm
        parts += text.split(" ; ")
        if ratios := {ratio for part in text.split(" ; ") for ratio in _ratios(part)}:
            ratios = ratios if len(ratios) == 1 else set(_ratios(text))
            claims["ratio"] = Claim(ratios.pop() if len(ratios) == 1 else None, origin, firm)
        unclear = [
            why
            for sign, why in _OPEN_SCALES.items()
            if any(re.search(sign, _words(p)) for p in (parts[-1:] if firm else parts))
        ]
        if scales := [scale for part in parts for scale in _found(_SCALES, part)]:
            claims["scale"] = Claim(scales[0], origin, firm)
        elif (unclear or (firm and "angle" in words_of(text))) and "scale" not in claims:
            claims["scale"] = Claim(None, (unclear or list(_OPEN_SCALES.values()))[-1])
        if said := re.search(_POSITIVE, _words(text)):
            claims["sign"] = Claim(said[1] or said[2], origin, firm=False)
    error = error_of(reading, series.value)
    for unit in ("radians", "degrees") if error else ():
        if error and re.search(rf"\b{unit[:3]}(?:{unit[3:]}?)?\b", _words(error.name)):
            claims["error scale"] = Claim(unit)
    if not scale_given and "scale" not in claims:
        _check_label(series.value.name, source)
    if bounds := [printable(field.name) for field in reading.all("bound") if error is None]:
        remarks.doubt(
            source,
            f"no use is made of {listed(bounds[:4])}. If they lie one standard deviation from the "
            'curve, name them "H/V -1 std" and "H/V +1 std".',
        )
    return claims


def _check_label(name: str, source: str) -> None:
    """Raise if the name of a ratio gives it a unit or a power."""
    pieces = re.findall(r"[(\[]([^()\[\]]*)[)\]]", name)
    units = [p for p in pieces if is_unit(p) or UNCONVERTED.fullmatch(p.strip().lower())]
    if units or re.search(
        r"(?i)\^ ?2|²|\*\* ?2|squared|power|energy|\b(?:np|nepers?|bels?|grads?|gon)\b|%", name
    ):
        raise InputError(
            f'{source}: the unit of column "{printable(name)}" is not a known unit of H/V. Give '
            "the ratio of amplitudes, its logarithm, dB, or an angle in rad or deg."
        )
