"""The standard errors of a curve, from the many ways in which tables give them."""

import re
from dataclasses import replace

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.curves._curve_labels import BRANCH, label
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._columns import ASIDE, has_words
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._reading import Field, Reading
from invertcore.formats.text._rows import is_mark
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
    reading: Reading,
    value: Field,
    remarks: Remarks,
    unit: Unit | None = None,
    per_share: FloatArray | None = None,
) -> FloatArray | None:
    """One standard error of the numbers in `value`, on their scale and in their `unit`.

    `per_share` is the change of those numbers for a relative change of 1, if they are not
    proportional to what they measure, as logarithms are not.
    """
    source, values = reading.table.source, reading.numbers(value)
    linear, per_share = per_share is None, abs(values) if per_share is None else per_share
    if (error := error_of(reading, value)) is None:
        return _from_bounds(reading, value, linear, remarks)
    if (upper := reading.get("upper")) and error.name == upper.name.replace("+", "-"):
        lower = replace(error, column=replace(upper.column, role="lower"))
        return _from_bounds(replace(reading, fields=[lower, upper, value]), value, linear, remarks)
    errors = reading.numbers(error, gaps=True)
    errors[is_mark(errors, positive=True) & (errors < 0)] = np.nan
    name = " ".join(error.names)
    if level := CONFIDENCE.search(name):
        errors, name = errors / _DEVIATIONS[level[1]], name.replace(level[0], "")
    elif multiple := MULTIPLE.search(name):
        errors = errors / int(multiple[1])
    words, known = words_of(name), errors > 0
    like_factors = known.any() and errors[known].min() >= 1 and "%" not in name
    # No slowness in s/m comes near 1, so such errors are Geopsy's factors.
    if like_factors and unit == UNITS["s/m"] and errors[known].max() < 3:
        return relative_error(errors) * values
    titles = words_of(" ".join(reading.table.heading))
    if has_words(_FACTOR, words) or (like_factors and has_words(_TITLED_FACTOR, titles)):
        if known.any() and not like_factors:
            raise InputError(
                f'{source}: "{printable(error.name)}" has factors under 1. Give factors such as '
                '1.2, or name the column "relative error" or "error".'
            )
        return np.log(np.where(known, errors, 1)) * per_share
    lognormal = linear and has_words("log ?normal", words_of(value.name)) and len(words) < 3
    for scale, pattern in _LOGARITHMS.items():
        if has_words(pattern, words):
            return errors * LOGARITHMS[scale] * per_share
    if linear and has_words(r"log\w*", words):
        raise InputError(f'{source}: "{printable(error.name)}" has no base. Name it log10 or ln.')
    own = UNITS["%"] if has_words("percent", words) or "%" in words else None
    if unit:
        quantities = [unit.quantity, "share", *SPEED]
        name = name if re.match(r"\w", name) else f"error {name}"
        own = unit_of(name, quantities, source, ", or in the key columns")
    if own is None and (lognormal or has_words("relative|rel|fractional|frac", words)):
        own = error.unit if error.unit and error.unit.quantity == "share" else UNITS["fraction"]
    own = own or error.unit
    if own and own.quantity == "share":
        if own.name == "%" and known.any() and errors[known].max() < 0.2:
            remarks.doubt(
                source,
                "its errors are all under 0.2 %. If they are fractions, as a spreadsheet keeps "
                'cells shown in %, name the column "relative error".',
            )
        return errors * (per_share / 100 if own.name == "%" else per_share * own.scale)
    if own and unit:
        same = own.quantity == unit.quantity  # else of slowness beside velocity, or the reverse
        return errors * (own.scale / unit.scale if same else own.scale * unit.scale * values**2)
    if not linear or has_words("abs|absolute", words):
        return errors
    if has_words("log ?normal", titles):
        remarks.doubt(
            source,
            "its title says lognormal, but its errors are read as absolute. Name the column "
            '"std (ln)" or "absolute error".',
        )
    if like_factors:
        shares = errors[known] / per_share[known]
        if 1 < np.median(errors[known]) < 2.5 and np.median(shares) > 0.15:
            # An error that is larger than its value cannot be one that is added.
            taken = shares.max() > 1
            remarks.doubt(
                source,
                "its errors all lie a little above 1, as factors do (the value times or over the "
                f"factor is one deviation). They are read as {'factors' if taken else 'absolute'}. "
                'Name the column "error factor" or "absolute error".',
            )
            return np.log(np.where(known, errors, 1)) * per_share if taken else errors
    return errors


def _from_bounds(
    reading: Reading, value: Field, linear: bool, remarks: Remarks
) -> FloatArray | None:
    """From curves one deviation below and above, which may be even in the logarithm instead."""
    source, fields = reading.table.source, reading.all("lower", "upper")
    if not fields or len(fields) > 2 or len(reading.all("value")) > 1:
        if spare := fields + reading.all("sigma") * (len(reading.all("value")) == 1):
            remarks.doubt(
                source,
                f'"{printable(spare[0].name)}" is not used, as it is unclear whose error it is. '
                "Put one column of errors after each column of values.",
            )
        return None
    values = reading.numbers(value)
    bounds = np.array([reading.numbers(field, gaps=True) for field in fields])
    if len(fields) == 1:
        return abs(bounds[0] - values)
    low, high = np.sort(bounds, axis=0)
    if ((low > values) | (high < values)).any():
        raise InputError(
            f'{source}: its values do not all lie between "{printable(fields[0].name)}" and '
            f'"{printable(fields[1].name)}". Mend those columns, or skip them in the key columns.'
        )
    uneven = np.nansum(abs(low + high - 2 * values))
    if linear and not (low <= 0).any() and np.nansum(abs(low * high / values - values)) < uneven:
        return values * np.log(high / low) / 2
    return (high - low) / 2
