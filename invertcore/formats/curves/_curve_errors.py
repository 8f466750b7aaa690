"""The standard errors of a curve, from the many ways in which tables give them."""

import re

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.curves._curve_labels import BRANCH, label
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._columns import ASIDE, has_words
from invertcore.formats.text._reading import Field, Reading, is_mark
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import SPEED, UNITS, Unit, unit_of

CONFIDENCE = re.compile(r"(?<![\d.])(68|90|95|99)(?:\.\d)? ?%(?: ?(?i:ci|conf\w*))?")
MULTIPLE = re.compile(r"(?i)(?<![^\W_])(?<!\.)([123])[-_ *×]?(?=sigma|σ|sd|std)")
_DEVIATIONS = {"68": 1.0, "90": 1.645, "95": 1.96, "99": 2.576}
#: For each logarithm, the relative change of a value when that logarithm rises by 1.
LOGARITHMS = {"log10": np.log(10), "ln": 1.0, "db": np.log(10) / 20}
_LOGARITHMS = {"log10": r"log ?10\w*|lg", "ln": "ln|loge|natural log|log ?normal", "db": "db"}
_FACTOR = "factor|multiplicative|geometric|gsd"
_TITLED_FACTOR = r"(?:errors?|std|deviations?) (?:\w+ ){0,4}factors?|multiplicative"


def error_of(reading: Reading, value: Field) -> Field | None:
    """The errors of `value`: the only ones, those that name its curve, or the next column."""
    # Such as the error of a slowness, where the velocity beside it is read.
    others = [one.column.words for one in reading.all(ASIDE) if one.column.rank > value.column.rank]
    errors = [
        one
        for one in reading.all("sigma")
        if not any(has_words(words, words_of(one.name)) for words in others)
    ]

    def branch(field: Field) -> list[object]:
        return [label(what, " ".join(field.names[:1])) for what in BRANCH]

    if len(reading.all("value")) == 1 == len(errors):
        return errors[0]
    named = [one for one in errors if set(branch(one)) != {None} and branch(one) == branch(value)]
    beside = [
        one
        for one in errors
        if one.index == value.index + 1
        and all(a in (None, b) for a, b in zip(branch(one), branch(value), strict=True))
    ]
    return named[0] if len(named) == 1 else next(iter(beside), None)


def relative_error(factor: FloatArray) -> FloatArray:
    """The relative error e behind Geopsy's spread, the mean of 1 + e and 1 / (1 - e)."""
    return np.where(factor > 1, factor - np.hypot(factor - 1, 1), 0)


def standard_errors(
    reading: Reading, value: Field, unit: Unit | None = None, per_share: FloatArray | None = None
) -> FloatArray | None:
    """One standard error of the numbers in `value`, on their scale and in their `unit`.

    `per_share` is the change of those numbers for a relative change of 1, if they are not
    proportional to what they measure, as logarithms are not.
    """
    values, error = reading.numbers(value), error_of(reading, value)
    linear, per_share = per_share is None, abs(values) if per_share is None else per_share
    if bounds := _bounds(reading, error):
        return _from_bounds(reading, values, bounds, linear)
    if error is None:
        return None
    errors, name = _one_deviation(reading, error)
    words, known = words_of(name), errors[errors > 0]
    like_factors = bool(known.size) and known.min() >= 1 and "%" not in name
    # No slowness in s/m comes near 1, so such errors are Geopsy's factors.
    if like_factors and unit == UNITS["s/m"] and known.max() < 3:
        return relative_error(errors) * values
    if has_words(_FACTOR, words) or (like_factors and _titles_say(reading, _TITLED_FACTOR)):
        if known.size and not like_factors:
            raise InputError(
                f'{reading.source}: "{printable(error.name)}" has factors under 1. Give factors '
                'such as 1.2, or name the column "relative error" or "error".'
            )
        return _from_factors(errors, per_share)
    for scale, pattern in _LOGARITHMS.items():
        if has_words(pattern, words):
            return errors * LOGARITHMS[scale] * per_share
    if linear and has_words(r"log\w*", words):
        raise InputError(
            f'{reading.source}: "{printable(error.name)}" has no base. Name it log10 or ln.'
        )
    lognormal = linear and has_words("log ?normal", words_of(value.name)) and len(words) < 3
    own = _own_unit(reading, error, name, unit, lognormal)
    if own and own.quantity == "share":
        if own.name == "%" and known.size and known.max() < 0.2:
            reading.doubt(
                "its errors are all under 0.2 %. If they are fractions, as a spreadsheet keeps "
                'cells shown in %, name the column "relative error".'
            )
        return errors * (per_share / (1 / own.scale))
    if own and unit:
        same = own.quantity == unit.quantity  # else of slowness beside velocity, or the reverse
        return errors * (own.scale / unit.scale if same else own.scale * unit.scale * values**2)
    if not linear or has_words("abs|absolute", words):
        return errors
    return _unlabelled(reading, errors, per_share, like_factors)


def _titles_say(reading: Reading, pattern: str) -> bool:
    return has_words(pattern, words_of(" ".join(reading.table.heading)))


def _one_deviation(reading: Reading, error: Field) -> tuple[FloatArray, str]:
    """The errors scaled from "95 %" or "2 sigma", NaN where missing; and the rest of their name."""
    errors, name = reading.numbers(error, gaps=True), " ".join(error.names)
    errors[is_mark(errors, positive=True) & (errors < 0)] = np.nan
    if level := CONFIDENCE.search(name):
        return errors / _DEVIATIONS[level[1]], name.replace(level[0], "")
    if multiple := MULTIPLE.search(name):
        return errors / int(multiple[1]), name
    return errors, name


def _own_unit(
    reading: Reading, error: Field, name: str, unit: Unit | None, lognormal: bool
) -> Unit | None:
    """The unit that their `name` or a title gives to the errors of values in `unit`."""
    words = words_of(name)
    if unit:
        name = name if re.match(r"\w", name) else f"error {name}"
        quantities = [unit.quantity, "share", *SPEED]
        own = unit_of(name, quantities, reading.source, ", or in the key columns")
    else:
        own = UNITS["%"] if {"percent", "%"} & set(words) else None
    if own is None and (lognormal or has_words("relative|rel|fractional|frac", words)):
        return error.unit if error.unit and error.unit.quantity == "share" else UNITS["fraction"]
    return own or error.unit


def _from_factors(factors: FloatArray, sizes: FloatArray) -> FloatArray:
    return np.log(np.where(factors > 0, factors, 1)) * sizes


def _unlabelled(
    reading: Reading, errors: FloatArray, sizes: FloatArray, like_factors: bool
) -> FloatArray:
    """Errors that do not say what they are count as absolute, unless their numbers rule it out."""
    if _titles_say(reading, "log ?normal"):
        reading.doubt(
            "its title says lognormal, but its errors are read as absolute. Name the column "
            '"std (ln)" or "absolute error".'
        )
    known = errors > 0
    shares = errors[known] / sizes[known]
    if not (like_factors and 1 < np.median(errors[known]) < 2.5 and np.median(shares) > 0.15):
        return errors
    taken = shares.max() > 1  # an error that is larger than its value cannot be one that is added
    reading.doubt(
        "its errors all lie a little above 1, as factors do (the value times or over the "
        f"factor is one deviation). They are read as {'factors' if taken else 'absolute'}. "
        'Name the column "error factor" or "absolute error".'
    )
    return _from_factors(errors, sizes) if taken else errors


def _bounds(reading: Reading, error: Field | None) -> list[Field]:
    """The curves one deviation below and above the values, where those give the errors."""
    if error:  # "std-" passes for an error, until "std+" is seen beside it
        upper = reading.get("upper")
        return [error, upper] if upper and error.name == upper.name.replace("+", "-") else []
    fields, alone = reading.all("lower", "upper"), len(reading.all("value")) == 1
    if alone and len(fields) in (1, 2):
        return fields
    if spare := fields + reading.all("sigma") * alone:
        reading.doubt(
            f'"{printable(spare[0].name)}" is not used, as it is unclear whose error it is. '
            "Put one column of errors after each column of values."
        )
    return []


def _from_bounds(
    reading: Reading, values: FloatArray, fields: list[Field], linear: bool
) -> FloatArray:
    """From curves one deviation below and above, which may be even in the logarithm instead."""
    bounds = np.array([reading.numbers(field, gaps=True) for field in fields])
    if len(fields) == 1:
        return abs(bounds[0] - values)
    low, high = np.sort(bounds, axis=0)
    if ((low > values) | (high < values)).any():
        names = " and ".join(f'"{printable(field.name)}"' for field in fields)
        raise InputError(
            f"{reading.source}: its values do not all lie between {names}. Mend those columns, or "
            "skip them in the key columns."
        )
    uneven = np.nansum(abs(low + high - 2 * values))
    if linear and not (low <= 0).any() and np.nansum(abs(low * high / values - values)) < uneven:
        return values * np.log(high / low) / 2
    return (high - low) / 2
