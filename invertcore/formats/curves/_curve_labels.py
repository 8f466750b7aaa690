"""The wave, kind of velocity and mode that a title, a column's name or a file's name gives."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from invertcore.formats.text._cells import words_of
from invertcore.formats.text._claims import Claim, Claims
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import without_unit

BRANCH = ("wave", "kind", "mode")
WAVES = {"r": "rayleigh", "l": "love"}
KINDS = {"c": "phase", "u": "group"}
PHASE = {"phase", "vph", "cph", "phv", "phvel", "vphase", "phasevel", "phasevelocity"}
GROUP = {"group", "vgr", "grv", "grvel", "vgroup", "groupvel", "groupvelocity"}
_NAMES = {
    "wave": {"rayleigh": {"rayleigh", "rayl"}, "love": {"love"}},
    "kind": {"phase": PHASE, "group": GROUP},
}
_ORDINALS = ("zeroth", "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_NUMBERS = ("zero", "one", "two", "three", "four", "five")
_ORDINAL = rf"\b({'|'.join(_ORDINALS)}|\d{{1,3}}) ?(?:st|nd|rd|th)?"
_HIGHER = r"(?:overtones?|harmonic|(?:higher|high|upper) (?:order )?modes?|higher\b)"
# In a line of only these words, a letter or a bare number is a label, and not part of a name.
_JARGON = re.compile(
    r"rayleigh|love|phase|group|waves?|vel|velocity|velocities|speed|slowness|dispersion|curves?"
    r"|modes?|fundamental|overtone|branch|data|picks?|observed|obs|of|the|for|and|error|err|sigma"
    r"|std|mean|[rlm]\d{0,2}|[cuvn]\d?|\d{1,2}"
)
_ABSENT = (
    r"\b(?:no|not|without|free of|excluding) (?:\w+ )?(?:higher|overtone)|remov|exclu|contamin"
)
_KIND_IN_PROSE = (
    r"(?:rayleigh|love)(?: waves?)? (phase|group)\b"
    r"|(phase|group) (?=(?:and \w+ )?(?:vel|speed|disp|slow))"
)
_PLACES = r"(?:station|sta|line|site|profile|receiver|array|point|record|shot|orbit|norm)"


def _modes(words: list[str], terse: bool) -> set[int | None]:
    """The modes that `words` name; None stands for a higher one without a number."""
    text = re.sub(r"\b(mode|overtone|hm)(?=\d)", r"\1 ", " ".join(words))
    for number, word in enumerate(_NUMBERS):
        text = re.sub(rf"\b(mode|overtone) {word}\b", rf"\1 {number}", text)
    modes: set[int | None] = set()

    def take(pattern: str) -> list[str]:
        nonlocal text
        found = re.findall(pattern, text)
        text = re.sub(pattern, " ", text)
        return found

    fundamental = take(r"\b(?:fundamental|fund|grundmode|fondamental|zeroth mode|0 ?th mode)\b")
    if re.search(_ABSENT, text):
        return {0} if fundamental else set()
    for word in take(rf"{_ORDINAL} (?:order )?(?:rayleigh |love )?(?:wave )?{_HIGHER}"):
        modes.add(int(word) if word.isdigit() else _ORDINALS.index(word))
    numbered = r"\b(?:modes?|overtone|hm) (?:(?:number|no|nr|num|index|n|[rlm](?=\d)) ?)?"
    for numbers in take(rf"{numbered}(\d{{1,3}}(?: (?:and|to) \d{{1,3}})*)\b"):
        modes |= set(map(int, re.findall(r"\d+", numbers)))
    if fundamental and modes == {1} and not {"and", "overtone", "higher"} & set(words):
        return {0}  # some programs count from 1
    if terse:
        short = r"\b(?:[rlm]|n |(?:rayleigh|love) ?)(\d{1,2})\b"
        modes |= set(map(int, take(short)))
    # "Second mode" is mode 1 to some and mode 2 to others.
    vague = (
        r"\bovertones?\b|\bhigher (?:order )?modes?\b|\b(?:first|second|third|1st|2nd|3rd) mode\b"
    )
    if not modes and re.search(vague, text) and not (fundamental and "first" in words):
        modes.add(None)
    if re.search(r"\bmodes \d+ \d+", " ".join(words)):
        modes.add(None)
    return modes | ({0} if fundamental else set())


def labels_in(text: str, *, prose: bool = False) -> dict[str, set[Any]]:
    """Every wave, kind and mode that `text` names. In `prose`, "group" could be of people."""
    words = words_of(text)
    terse = all(map(_JARGON.fullmatch, without_unit(text)))
    found: dict[str, set[Any]] = {}
    bare = {re.sub(r"\d+$", "", word) for word in words}
    for what, names in _NAMES.items():
        found[what] = {label for label, spellings in names.items() if bare & spellings}
    if prose and not terse:
        found["kind"] = {a or b for a, b in re.findall(_KIND_IN_PROSE, " ".join(words))}
    found["mode"] = _modes(words, terse)
    if terse:
        found["wave"] |= {WAVES[word[0]] for word in words if re.fullmatch(r"[rl]\d{1,2}", word)}
    return {what: labels for what, labels in found.items() if labels}


def label(what: str, text: str) -> Any:
    """The one wave, kind or mode that a name or a cell gives, or None."""
    found = labels_in(text).get(what, set())
    return next(iter(found)) if len(found) == 1 else None


def title_claims(lines: Iterable[str]) -> Claims:
    """What titles say. A line that names several curves gives way to one that names one."""
    said = [(labels_in(line, prose=True), line) for line in lines]
    claims: Claims = {}
    for what in BRANCH:
        found = [(labels[what], line) for labels, line in said if what in labels]
        single = [pair for pair in found if len(pair[0]) == 1 and None not in pair[0]]
        values = {value for labels, _ in single for value in labels}
        if len(values) == 1:
            claims[what] = Claim(values.pop(), "the title", firm=False)
        elif found:
            claims[what] = Claim(None, f'the title "{printable(found[-1][1].strip(",; "))}"', False)
    return claims


def possible_mode(lines: Iterable[str]) -> str | None:
    """A word such as R1 among other words, where it could be a mode or a name."""
    for line in lines:
        for found in re.finditer(r"\b(?:[RL]|(?i:rayleigh|love) )[1-9]\b(?![-.,]\d)", line):
            if not re.search(rf"(?i){_PLACES}\W*$", line[: found.start()]):
                return found[0]
    return None


def name_claims(path: Path) -> Claims:
    """What the name of a file says. A bare number in it is as likely to count sites as modes."""
    name = path.name.lower()
    found = {what: one for what in _NAMES if (one := label(what, path.name))}
    if modes := _modes(words_of(path.stem), terse=False):
        found["mode"] = modes.pop() if len(modes) == 1 else None
    if bayhunter := re.search(r"([rl])disp(ph|gr)\.", name):
        found |= {"wave": WAVES[bayhunter[1]], "kind": {"ph": "phase", "gr": "group"}[bayhunter[2]]}
    if name.startswith(("cdisp.", "gdisp.")):
        found["kind"] = "phase" if name[0] == "c" else "group"
    return {what: Claim(one, "the file's name", firm=False) for what, one in found.items()}


def column_claims(name: str, alone: bool) -> Claims:
    """What the name of a column says. C and U only suggest a kind, if the column is `alone`."""
    claims: Claims = {}
    if (letters := words_of(name)[:1]) and letters[0] in KINDS:
        origin = f"the column's name, {letters[0].upper()}"
        claims["kind"] = Claim(KINDS[letters[0]], origin, firm=not alone)
    if "mode" in labels_in(name):
        claims["mode"] = Claim(None, f'the column "{printable(name)}"')
    named = {what: one for what in BRANCH if (one := label(what, name)) is not None}
    return claims | {what: Claim(one, "the header") for what, one in named.items()}
