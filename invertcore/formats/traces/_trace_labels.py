"""What the titles and column names of a receiver-function table say."""

import re

from invertcore._base._errors import InputError
from invertcore._base._great_circle import EARTH_RADIUS
from invertcore.data._records import KM_PER_DEGREE
from invertcore.formats.text._cells import to_number, words_of
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import parse_unit
from invertcore.formats.traces._moveout import phase_named
from invertcore.formats.traces._stored_trace import Moveout, StoredTrace

#: In the order in which a table's components are preferred.
COMPONENT_WORDS = {
    "radial": {"r", "radial", "rad", "rfr", "rrf", "bhr", "hhr", "eqr", "itr"},
    "q": {"q", "rfq", "qrf", "bhq", "hhq", "lqt"},
    "sv": {"sv", "rfv", "psv"},
    "transverse": {"t", "transverse", "tangential", "trans", "sh", "rft", "trf", "bht", "hht"},
    "vertical": {"z", "l", "vertical", "rfz", "rfl", "bhz", "hhz", "bhl"},
}
_NUMBER = r"(\d+(?:[.,]\d+)?|\.\d+)"
_IS = r"\s*(?:[(\[][^)\]]*[)\]])?\s*(?:[=:]|is|of)?\s*"
_TITLED_COMPONENTS = {
    "radial": r"\bradial|\bzrt\b|\brtz\b|comp(?:onent)?\W+r\b",
    "sv": r"\bp\W?sv\b|\bsv\b|\bpvh\b",
    "q": r"\blqt\b|\bq\W(?:comp|rf|receiver|over l|l\b)|comp(?:onent)?\W+q\b",
    "transverse": r"\btransverse|\btangential|\b(?:t|sh)\Wcomp|comp(?:onent)?\W+t\b",
}
_S_WAVE = (
    r"(?<![\w'’/.(\[])(?<!\d )(?<!time )(?<!in )(?<!\bt )"  # none of these is the unit, s
    r"(?:s|sp|sks|s\Wto\Wp)\W(?:wave\W)?(?:receiver|rfs?\b)|\bsrfs?\b"
)
# "Time hr min" is a clock, and "time min" a bound.
_TITLED_TIME = r"\b(?:times?|lag|delay|t) (?:axis |units? |is |are |in )*(?!h|mins?\b)(\w+)"
_MOVED = r"\bmoved?\W?out|\bnmo\b"
_NOT_MOVED = (
    rf"\b(?:no|not|without|before)\b[^,;.]{{0,20}}(?:{_MOVED})"
    rf"|(?:{_MOVED})(?: correct\w+)?\W+(?:no|none|not|false|off)\b"
)
_TITLED_NUMBERS = {
    "ray_parameter": rf"(?:\bray\W?p(?:aram\w*)?|\bslowness|\bp(?=\s*[=(\[])){_IS}{_NUMBER}",
    "gauss": rf"(?:\bgauss(?:ian)?(?: width| factor| parameter)?|\ba(?=\s*=)){_IS}{_NUMBER}",
    "incidence": rf"\b(?:incidence(?: angle)?|inclination){_IS}{_NUMBER}",
    "surface_vp": rf"\bsurface vp{_IS}{_NUMBER}",
    "surface_vs": rf"\bsurface vs{_IS}{_NUMBER}",
    "onset": rf"(?:\bonset(?: at)?|\bp(?: arrival| arrives)? at){_IS}(?:t\s*=\s*)?{_NUMBER}",
}


def name_words(name: str) -> set[str]:
    """The words of a column's name, without the numbers that tell RF1 from RF2."""
    return {word.rstrip("0123456789") or word for word in words_of(name)}


def component_named(name: str) -> str | None:
    """The component in a column's name, such as "Q_33deg" or "RF (transverse)"."""
    words = name_words(re.sub(r"\(\s*t\s*\)", "", name))  # R(t) is a function of time
    named = [part for part, known in COMPONENT_WORDS.items() if words & known]
    return named[0] if named else None


def time_unit(word: str) -> float | None:
    """The seconds in the unit of time that `word` spells, if it does."""
    unit = parse_unit(word)
    return unit.scale if unit and unit.quantity == "time" else None


def seconds_per_unit(name: str, titles: list[str], source: str) -> float:
    """The unit of the time column `name`, which may stand in a title instead."""
    words = set(words_of(name))
    if other := words & {"sample", "samples", "index", "km", "depth", "hz", "frequency"}:
        raise InputError(
            f'{source}: its first column, "{printable(name)}", is not time but {min(other)}. '
            "Give amplitudes against time in s."
        )
    for title in titles:
        text = " ".join(words_of(title))
        said = re.findall(_TITLED_TIME, text)
        if not any(map(time_unit, words)) and not re.search(r"\d ?ms|ms \d", text):
            words |= {*said, *re.findall(r"^(?:units? )?(ms|msec)\b", text)}
    return next(filter(None, map(time_unit, sorted(words))), 1.0)


def read_titles(trace: StoredTrace, titles: list[str], radial_column: bool) -> None:
    """Note in `trace` what `titles` say of it. A job may overrule them, as they are free text."""
    text = "; ".join(title[:400] for title in titles).lower().replace("_", " ")
    if re.search(_S_WAVE, text) and not re.search(r"\bp\W(?:wave\W)?(?:rec|rf|and)|\bprf", text):
        trace.state(phase="S")
    named = [part for part, pattern in _TITLED_COMPONENTS.items() if re.search(pattern, text)]
    if named and named[0] != "radial" and not (radial_column and named[0] == "transverse"):
        trace.likely["component"] = named[0], "its title"
        trace.titled.add("component")
    if re.search(_MOVED, text) and not re.search(_NOT_MOVED, text):
        trace.moveout = Moveout(next(filter(None, map(phase_named, words_of(text))), "Ps"))
    for name, pattern in _TITLED_NUMBERS.items():
        # Neither a range nor a value in Hz or ms is the fact sought.
        found = re.findall(pattern + r"(?![\d:]|[.,]\d|e-|\s*(?:[-–]\s*\d|to\b|hz|ms\b))", text)
        values = {to_number(cell) or 0.0 for cell in found}
        if len(values) == 1 and (value := _possible(name, values.pop(), trace)) is not None:
            trace.likely[name] = value, "its title"
            trace.titled.add(name)


def _possible(name: str, value: float, trace: StoredTrace) -> float | None:
    if name == "ray_parameter":  # its units differ a hundredfold, so the size tells which
        most = 0.14 if "phase" in trace.stated else 0.1
        choices = (value, value / KM_PER_DEGREE, value / EARTH_RADIUS)
        return next((choice for choice in choices if 0.03 <= choice <= most), None)
    if name == "incidence":
        return value if 3 <= value < 80 else None
    if name == "onset":  # on an axis with negative times, it is that of the original record
        return value if 0 <= trace.times[0] <= value < trace.times[-1] else None
    return value if 0.3 <= value <= 20 else None
