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
from invertcore.formats.curves._curve_table import Series
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._claims import Claim, Claims
from invertcore.formats.text._columns import FOREIGN, Column, Layout
from invertcore.formats.text._facts import listed
from invertcore.formats.text._places import PLACES
from invertcore.formats.text._reading import Reading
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
    "db": rf"{_IN} (?:db|decibels?)\b|\b20 ?(?:x )?(?:log|lg)",
    "log10": r"(?<!\b10 )\b(?:log ?10|lg)",
    "ln": r"\b(?:ln|loge|natural log)\b",
    "radians": rf"{_IN} rad(?:ians?)?\b",
    "degrees": rf"{_IN} deg(?:rees?)?\b",
}
_OPEN_SCALES = {
    r"\b10 ?(?:log|lg)": "gives 10 log of a ratio. Name it 20 log10 or dB if that is of powers.",
    r"\blog ?2\b": "gives a logarithm to base 2. Convert it to the ratio.",
    r"\blog": 'does not give its logarithm\'s base. Set scale to "log10" or "ln", as it is.',
    rf"{_OF_RATIO} angles?\b|\ba(?:rc)?tan\b": "does not give the unit of its angle. Set scale to "
    '"radians" or "degrees", as it is.',
}
# These speak of the statistics or of the periods, and not of a logarithm of the ratio.
_NO_LOGARITHM = r"\blog ?normal\w*|\blog\w* (?:spac|sampl)\w+"
_NOT_AMPLITUDES = r"(?i)\^ ?2|²|\*\* ?2|squared|power|energy|%|\b(?:np|nepers?|bels?|grads?|gon)\b"
_HARMLESS = (
    r"ratio|linear|\w+less|none|(?:un)?signed|abs\w*|mean|median|average|\w*normal|obs\w*|measured"
    r"|smoothed|raw|amplitude|rayleigh|fundamental|raydec|hvtfa|geopsy|[ft]"
)
_POSITIVE = r"(\w+grade) (?:is |motion )*positive|positive (?:is |if |for )*(\w+grade)"


def _words(text: str) -> str:
    words = " ".join(words_of(text.replace("°", " deg ")))
    return re.sub(r"\b(log10|log|ln|abs)(?=[hzv])", r"\1 ", re.sub(_NO_LOGARITHM, "", words))


def _found(words: str) -> list[str]:
    return [name for name, pattern in _RATIOS.items() if re.search(pattern, words)]


def _ratios(text: str) -> list[str]:
    """The ratios that `text` names. In "ellipticity, Z/H" the second says more."""
    words = " ; ".join(map(_words, text.split(";")))
    return _found(re.sub(r"ellipticit\w+|\bell\b", "", words)) or _found(words)


def spelt_ratio(value: Any) -> Any:
    """The usual name for any spelling of H/V or Z/H."""
    return next(iter(_ratios(value)), value) if isinstance(value, str) else value


def _of_programs(table: TextTable) -> TextTable:
    """Plain names for Geopsy's ``.hv`` and hvsrpy's CSV, whose comments are only settings."""
    header = " ".join(word for name in table.columns for word in words_of(name))
    titles = " ".join(table.heading)
    named_so = table.source.lower().endswith(".hv") or "f0 from" in titles
    if named_so and table.width == 4 and header in ("frequency average min max", ""):
        # Min and Max are the average over and times one geometric deviation.
        columns = ["frequency", "H/V", "H/V -1 std", "H/V +1 std"]
        return replace(table, columns=columns, heading=[])
    if re.search(r"\b(?:mean|median) curve", header) and "frequency" in header:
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


def ratio_claims(series: Series, scale_given: bool) -> Claims:
    """The ratio, scale and sign that the name of a column gives, or else the titles."""
    reading, source = series.reading, series.reading.source
    if re.search(r"(?i)dispersion|veloc|slowness", series.title):
        raise InputError(f"{source}: the block under {series.title} is not H/V. Remove it.")
    above = reading.table.footer if series.title else []  # the titles of the blocks above
    claims = _claims(above, firm=False) | _claims(reading.table.heading, firm=False)
    for name in reversed(series.value.names):
        # In a column's name, any unit is that of the ratio.
        units = [f"ratio {word}" for word in _words(name).split() if "log" not in word]
        own = _claims([name, *units], firm=True)
        claims |= {key: one for key, one in own.items() if one.value or key not in claims}
    if not scale_given and "scale" not in claims:
        _check_label(reading, series.value.name)
    bounds = [printable(field.name) for field in reading.all("bound")]
    if bounds and not error_of(reading, series.value):
        reading.doubt(
            f"no use is made of {listed(bounds[:4])}. If they lie one standard deviation from the "
            'curve, name them "H/V -1 std" and "H/V +1 std".',
        )
    return claims


def scale_in(name: str) -> str | None:
    """The scale that a word in the name of a column of errors gives."""
    claims = _claims([f"ratio {word}" for word in _words(name).split()], firm=True)
    return claims["scale"].value if "scale" in claims else None


def _claims(texts: list[str], firm: bool) -> Claims:
    origin, words = "the file" if firm else "the title", " ; ".join(map(_words, texts))
    claims: Claims = {}
    if ratios := _ratios(words):
        claims["ratio"] = Claim(ratios[0] if len(ratios) == 1 else None, origin, firm)
    if scales := [scale for scale, pattern in _SCALES.items() if re.search(pattern, words)]:
        claims["scale"] = Claim(scales[0], origin, firm)
    elif unclear := [why for sign, why in _OPEN_SCALES.items() if re.search(sign, words)]:
        claims["scale"] = Claim(None, question=unclear[0])
    if said := re.search(_POSITIVE, words):
        claims["sign"] = Claim(said[1] or said[2], origin, firm=False)
    return claims


def _check_label(reading: Reading, name: str) -> None:
    """Raise if the name of a ratio gives it a unit or a power, and warn if it may."""
    pieces = [piece.strip().lower() for piece in re.findall(r"[(\[]([^()\[\]]*)[)\]]", name)]
    found = f'the unit of column "{printable(name)}" is not a known unit of H/V'
    cure = "Give the ratio of amplitudes, its logarithm, dB, or an angle in rad or deg."
    if re.search(_NOT_AMPLITUDES, name) or any(
        is_unit(p) or UNCONVERTED.fullmatch(p) for p in pieces
    ):
        raise InputError(f"{reading.source}: {found}. {cure}")
    if any(p.isalpha() and not (_ratios(p) or re.fullmatch(_HARMLESS, p)) for p in pieces):
        reading.doubt(f"{found}, so it is read as the plain ratio. {cure}")
