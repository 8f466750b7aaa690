"""Units as people type them, alone or in a column's name."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from invertcore._base._errors import InputError
from invertcore.data._records import KM_PER_DEGREE
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._text import printable


@dataclass(frozen=True)
class Unit:
    """A unit of `quantity`; `scale` brings its numbers to km, s, Hz, km/s, s/km or g/cm³."""

    name: str
    quantity: str
    scale: float


_LENGTHS = {"km": 1.0, "m": 1e-3, "cm": 1e-5, "mm": 1e-6, "ft": 3.048e-4, "kft": 0.3048}
_LENGTHS |= {"inch": 2.54e-5, "yd": 9.144e-4, "mi": 1.609344}
_TIMES = {"s": 1.0, "ms": 1e-3, "μs": 1e-6, "min": 60.0, "h": 3600.0}
_RATIOS = [(a, b, _LENGTHS[a] / _TIMES[b]) for a in _LENGTHS for b in _TIMES]
_SCALES = {
    "length": _LENGTHS,
    "time": _TIMES,
    "frequency": {"Hz": 1.0, "mHz": 1e-3, "kHz": 1e3, "MHz": 1e6, "rad/s": 0.5 / math.pi},
    "velocity": {f"{length}/{time}": scale for length, time, scale in _RATIOS},
    "slowness": {f"{time}/{length}": 1 / scale for length, time, scale in _RATIOS}
    | {"s/deg": 1 / KM_PER_DEGREE},
    "density": {"g/cm3": 1.0, "kg/m3": 1e-3, "g/m3": 1e-6, "lb/ft3": 0.016018463},
    "share": {"%": 0.01, "fraction": 1.0},
    "angle": {"deg": 1.0, "rad": 180 / math.pi},
    "level": {"dB": 1.0},
}
UNITS = {
    name: Unit(name, quantity, scale)
    for quantity, scales in _SCALES.items()
    for name, scale in scales.items()
}
#: What the two columns of a dispersion curve may measure; a length is a wavelength.
AXIS, SPEED = ("time", "frequency", "length"), ("velocity", "slowness")
_KEYS = {name.casefold(): name for name in UNITS if name != "MHz"} | {"megahertz": "MHz"}
_KEYS |= dict.fromkeys(("kg/dm3", "kg/l", "g/ml", "mg/m3", "t/m3", "tonne/m3"), "g/cm3")
_KEYS |= {"1/s": "Hz", "cycles/s": "Hz"}
_METRE = r"(?:met(?:er|re|ro)s?|mètres?)"
_SECOND = r"(?:secs?|second[se]?|secondes|sek|sekunden?|seg|segundos?)"
_SPELLINGS = {
    "km": rf"(?:kilo|kiló){_METRE}",
    "m": _METRE,
    "cm": f"centi{_METRE}",
    "mm": f"milli{_METRE}",
    "ft": "feet|foot",
    "kft": "kilofeet",
    "inch": "inches",
    "yd": "yards?|yds",
    "mi": "miles?",
    "s": _SECOND,
    "ms": f"(?:m|milli){_SECOND}|millis",
    "μs": f"us|(?:u|μ|micro){_SECOND}",
    "min": "mins|minutes?",
    "h": "hrs?|hours?",
    "hz": "hertz|cps",
    "mhz": "millihertz|millihz",
    "khz": "kilohertz",
    "g": "gm|gr|grams?|grammes?",
    "kg": "kilograms?|kilogrammes?",
    "lb": "lbs|lbm|pounds?",
    "cm3": "cc|ccm",
    "rad": "radians?",
    "deg": "degrees?",
    "%": "percent|percentage|pct|perc",
    "km/s": "kmps|kps|kmsec|kmpers",
    "m/s": "mps|mpers",
    "ft/s": "fps|ftps|fts",
    "km/h": "kmh|kph|kmph",
    "mi/h": "mph",
    "s/km": "skm|spkm",
    "g/cm3": "gcc|gcm3|gmcc|gpcc",
    "kg/m3": "kgm3",
    "lb/ft3": "pcf",
}
_SPELLING = re.compile("|".join(f"({pattern})" for pattern in _SPELLINGS.values()))
#: Without a slash, "ms" and "kms" are speeds only where a speed is expected.
_RUN_TOGETHER = {"velocity": {"ms": "m/s", "kms": "km/s", "cms": "cm/s"}, "length": {"kms": "km"}}
#: Units that are not converted, listed so that they do not pass for part of a name.
UNCONVERTED = re.compile(
    r"days?|years?|ns|nanoseconds?|ghz|uhz|μhz|cpm|cpd|rpm|knots?|kn|kts?|mach|fathoms?|furlongs?"
    r"|nm|um|μm|dm|dam|hm|microns?|[kmg]?pa|psi|slugs?|samples|(?:deci|micro|nano|hecto)\w+"
)
#: What else may stand in brackets after a name.
_REMARK = re.compile(
    r"rayleigh|love|phase|group|waves?|modes?|fundamental|overtone|higher|first|second|third"
    r"|\d+(?:st|nd|rd|th)|[rlm]\d+|\d|[cufprlvtzω]|zz|tt|rr|obs|observed|measured|data|picked|mean"
    r"|average|avg|median|smoothed|raw|final|best|true|model|initial|start|top|bottom|base|layer"
    r"|\d?(?:sigma|σ|sd|std)|se|sem|err|error|standard|deviation|abs|absolute|rel|relative|log"
    r"|vertical|radial|transverse|apparent|centre|center|instantaneous|of|the|v[ps][vh]?|s[vh]"
    r"|rho|ρ|alpha|α|beta|β|lambda|λ|bulk|wet|dry|ci|confidence|velocity|period|frequency|freq"
)
_OTHER_USUAL = {"length": ["m"], "velocity": ["m/s"], "slowness": ["s/m"], "density": ["kg/m3"]}
_BRACKETS = re.compile(r"[(\[{]([^\[\]{}]*?)[)\]}](?![^(\[{]*[)\]}])")


def plain(text: str) -> str:
    """`text` without superscripts and TeX, and with MHz safe from a change of case."""
    text = unicodedata.normalize("NFKC", text[:400]).replace("−", "-").replace("°", " deg ")
    text = re.sub(r"(?i)per ?cent\b", "%", re.sub(r"(?<![a-zA-Z])MHz", "megahertz", text))
    return re.sub(r"\^\{(-?\d)\}", r"^\1", text).replace("$", "")


@lru_cache(maxsize=4096)
def _short(word: str) -> str:
    found = _SPELLING.fullmatch(word)
    return list(_SPELLINGS)[found.lastindex - 1] if found and found.lastindex else word


def parse_unit(text: str, quantities: Collection[str] = ()) -> Unit | None:
    """The unit that all of `text` spells, as "km/s", "km s-1" or "kilometres per second" do."""
    text = re.sub(r"^\W*(?:in\s+|units?\W+)", "", plain(text).casefold()).strip(" ()[]{}\"'")
    text = re.sub(r"(?:cubic|cu)[ ._]+([a-z]+)", r"\g<1>3", text)
    powers = re.findall(r"([^\W\d_]+|%)(?:(?:\^|\*\*|[ _])?(-?\d+))?|(\d+)", text)
    parts = [(_short(word) or number, power) for word, power, number in powers if word != "per"]
    if len(parts) == 1 and parts[0][1] == "-1" and parts[0][0] in ("s", "ms", "kms"):
        return UNITS[{"s": "Hz", "ms": "m/s", "kms": "km/s"}[parts[0][0]]]
    key = "/".join(word + power.lstrip("-").removeprefix("1") for word, power in parts)
    for quantity in quantities:
        key = _RUN_TOGETHER.get(quantity, {}).get(key, key)
    name = _KEYS.get(key) or _KEYS.get(_short(key))
    return UNITS[name] if name else None


def is_unit(cell: str) -> bool:
    """Whether a cell of a heading is a unit. A lone h is a thickness, and "second" a rank."""
    return words_of(cell)[:1] not in (["h"], ["second"]) and bool(parse_unit(cell, ["velocity"]))


def unit_runs(
    words: Sequence[str], quantities: Collection[str], *, prose: bool = False
) -> Iterator[tuple[int, int, Unit]]:
    """The start and end of each longest run of `words` that spells a unit.

    In `prose`, "s km" is two units; only "per" or a negative power joins them.
    """
    start = 0
    while start < len(words):
        for end in range(min(start + 4, len(words)), start, -1):
            run = words[start:end]
            bare = run[0] in ("per", "in", "unit", "units") or run in (["h"], ["min"], ["us"])
            bare |= prose and len(run) > 1 and "per" not in run and "-" not in run[-1]
            if not bare and run[-1] != "per" and (unit := parse_unit(" ".join(run), quantities)):
                yield start, end, unit
                start = end - 1
                break
        start += 1


def _outside(name: str) -> list[str]:
    """The words of a name outside its brackets, with "V_s" as one."""
    text = re.sub(r"(?i)\bv[_ ]([ps][vh]?)(?![a-z])", r"v\1", _BRACKETS.sub(" ", plain(name)))
    return words_of(re.sub(r"(?i)(?<![a-z/])s[-_ ](?=wave|vel|speed)", "shear ", text))


def without_unit(name: str) -> list[str]:
    """The words of a column's name, less those of its unit."""
    words = _outside(name)
    for start, end, _ in reversed(list(unit_runs(words[1:], ["velocity"]))):
        del words[start + 1 : end + 1]
    remarks = [piece for piece in _pieces(name) if not is_unit(piece)]
    return [word for word in words if word != "in"] + words_of(" ".join(remarks))


def _pieces(name: str) -> list[str]:
    inside = _BRACKETS.findall(plain(name))
    return [piece for text in inside for piece in re.split("[,;]", text) if words_of(piece)]


def _is_provenance(piece: str, name: str) -> bool:
    """Whether text in brackets is like "this study", "AK135" or "SNU", and so no unit."""
    if "/" in piece or "per" in words_of(piece):
        return False
    code = len(piece) > 2 and piece.isupper() and not name.isupper()
    return code or len(piece.split()) > 1 or bool(re.search(r"\d\d", piece))


def unit_of(name: str, quantities: Sequence[str], source: str, cure: str = "") -> Unit | None:
    """The unit in a column's name, or None if there is none. It must be of one of `quantities`."""
    words = _outside(name)
    whole = None if words[:1] == ["h"] else parse_unit(" ".join(words), quantities)
    found = [whole] if whole else [unit for *_, unit in unit_runs(words[1:], quantities)]
    odd = [word for word in words[1:] if UNCONVERTED.fullmatch(word)]
    if re.search(r"(?i)(?<![a-z])(?:[x×*] ?10|10 ?\^|1e-?\d|log(?:10)?[ _(]|ln[ _(])", name):
        odd.append(name)
    if words[-1:] == ["min"] and "time" in quantities:
        found.append(UNITS["min"])
    remarks = []
    for piece in _pieces(name):
        if unit := parse_unit(piece, quantities):
            found.append(unit)
        elif not all(map(_REMARK.fullmatch, words_of(piece))) or "/" in piece:
            # Such as "phase km/s". Other text is a remark if it stands beside a unit.
            inner = words_of(piece)
            runs = list(unit_runs(inner, quantities))
            rest = inner[: runs[0][0]] + inner[runs[0][1] :] if runs else inner
            if runs and all(_REMARK.fullmatch(word) and not word.isdigit() for word in rest):
                found.append(runs[0][2])
            elif runs or any(map(UNCONVERTED.fullmatch, inner)):
                odd.append(piece)
            elif not _is_provenance(piece, name):
                remarks.append(piece)
    if re.search(r"[)\]]\s*(?:\^|\*\*)?-?\d", plain(name)):  # as in (km/s)^2
        odd.append(name)
    wrong = any(unit.quantity not in quantities for unit in found) or len(set(found)) > 1
    if odd or wrong or (remarks and not found):
        usual = " or ".join(list(_SCALES[quantities[0]])[:1] + _OTHER_USUAL.get(quantities[0], []))
        raise InputError(
            f'{source}: the unit of column "{printable(name)}" is not a known unit of '
            f"{quantities[0]}. Give {usual} in its name{cure}."
        )
    return found[0] if found else None
