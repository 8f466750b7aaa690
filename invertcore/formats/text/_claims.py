"""The rule of `settle` for a single key: what the user sets, against what the file says."""

import json
from typing import Any, NamedTuple

from invertcore._base._errors import InputError
from invertcore.formats.text._facts import MissingFactError, Remarks

#: For each key: what messages call it, and how to set it.
CURES = {
    "wave": ("the wave", 'wave = "rayleigh" or "love"'),
    "kind": ("the kind of velocity", 'kind = "phase" or "group"'),
    "mode": ("the mode", "mode (0 is the fundamental)"),
    "ratio": ("the ratio", 'ratio = "h/v" or "z/h"'),
}


class Claim(NamedTuple):
    """What a file says of one key, and where.

    A header's claim is `firm`. One in free text, such as a title or the file's name, is not.
    A `value` of None could be several things, so the user is asked: with a `question` of its own,
    or else by `CURES`.
    """

    value: Any
    origin: str = "the file"
    firm: bool = True
    question: str = ""


#: What a file says of "wave", "kind", "mode" and other keys.
Claims = dict[str, Claim]


def decide(key: str, facts: Any, claims: Claims, source: str, remarks: Remarks) -> Any:
    """The value of `key` among the user's `facts`, or else the file's; None if neither has one."""
    given, claim = getattr(facts, key), claims.get(key)
    if claim is None:
        return given
    if given is None:
        if claim.value is None:
            question = claim.question or "{} leaves {} open. Set {}.".format(
                claim.origin, *CURES[key]
            )
            raise MissingFactError(f"{source}: {question}", [key])
        return claim.value
    if claim.value not in (None, given) and not facts.override:
        setting = f"{key} = {json.dumps(given)}"
        if claim.firm:
            raise InputError(
                f"{source}: {setting} contradicts {claim.origin}, which says {claim.value}. "
                f"Remove {key}, or correct the file."
            )
        remarks.doubt(
            source,
            f"{setting} is used, though {claim.origin} says {claim.value}. Check it; "
            "override = true silences this.",
        )
    return given
