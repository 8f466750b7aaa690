"""What a job, or a caller, may say about data whose files do not say it themselves."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Protocol, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from invertcore._base._errors import InputError, warn
from invertcore._base._limits import MAX_MODE
from invertcore._base._types import BoolArray, FloatArray, VelocityKind, Wave
from invertcore._base._validation import Table
from invertcore.data._records import DispersionCurve, Trace
from invertcore.formats.text._units import AXIS, SPEED, parse_unit

Record = TypeVar("Record", Trace, DispersionCurve)


def _folded(value: Any) -> Any:
    return re.sub(r"[ _]", "-", value.strip().lower()) if isinstance(value, str) else value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


def _rising(span: tuple[float, float]) -> tuple[float, float]:
    if not span[0] < span[1]:
        raise ValueError("give the smaller number first")
    return span


def _unit_of(quantities: Sequence[str], usual: str) -> AfterValidator:
    def short_name(text: str) -> str:
        unit = parse_unit(text, quantities)
        if unit is None or unit.quantity not in quantities:
            raise ValueError(f"give a unit such as {usual}")
        return unit.name

    return AfterValidator(short_name)


Folded = BeforeValidator(_folded)
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0, lt=1e9), BeforeValidator(_not_boolean)]
Span = Annotated[tuple[Number, Number], AfterValidator(_rising)]
Mode = Annotated[int, Field(ge=0, le=MAX_MODE), BeforeValidator(_not_boolean)]
AxisUnit = Annotated[str, _unit_of(AXIS, "s, ms, Hz or mHz")]


class CurveFacts(Table):
    """The keys of a ``[[dispersion]]`` table, other than its files."""

    periods: Span | None = None
    wave: Annotated[Wave | None, Folded] = None
    kind: Annotated[VelocityKind | None, Folded] = None
    mode: Mode | None = None
    sigma: Positive | None = None
    period_unit: AxisUnit | None = None
    velocity_unit: Annotated[str, _unit_of(SPEED, "km/s, m/s, ft/s or s/m")] | None = None
    columns: list[str] | None = None
    sheet: str | None = None
    override: bool = False


class MissingFactError(InputError):
    """Neither the file nor the job says something; `keys` are the job keys that would.

    `examples` are values for some of them that suit this file, as TOML.
    """

    def __init__(
        self, message: str, keys: Sequence[str] = (), examples: dict[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.keys, self.examples = list(keys), examples or {}


def listed(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def span_of(values: Sequence[float] | FloatArray, digits: int = 4) -> str:
    """Such as "8 to 100", or "8" if that is all."""
    low, high = (f"{value + 0.0:.{digits}g}" for value in (np.min(values), np.max(values)))
    return low if low == high else f"{low} to {high}"


def band_of(periods: FloatArray, digits: int = 4) -> str:
    """Such as "8 to 100 s"; in Hz if no period is above 1 s."""
    return f"{span_of(periods, digits)} s" if periods.max() > 1 else f"{span_of(1 / periods, 3)} Hz"


def subset(record: Record, keep: BoolArray) -> Record:
    """`record` with only the samples or points that `keep` marks."""
    arrays = {name: value for name, value in vars(record).items() if isinstance(value, np.ndarray)}
    cut: dict[str, Any] = {name: value[keep] for name, value in arrays.items()}
    return replace(record, **cut)


class Remarks:
    """Gathers remarks on many files, so that each is made once and not once a file."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.left_out: list[str] = []
        self._warnings: dict[str, dict[str, None]] = {}

    def note(self, text: str) -> None:
        """Say how something was understood."""
        if text not in self.notes:
            self.notes.append(text)

    def doubt(self, source: str, text: str) -> None:
        """Warn about `source`, when `flush` is called."""
        self._warnings.setdefault(text, {})[source] = None

    def leave_out(self, source: str, text: str) -> None:
        """As `doubt`, about data that go unused."""
        self.left_out.append(f"{source}: {text}")
        self.doubt(source, text)

    def doubts(self) -> list[str]:
        """The warnings that are waiting, without their files."""
        return list(self._warnings)

    def take(self, other: "Remarks") -> None:
        """Add the remarks of `other` to these."""
        self.notes += [note for note in other.notes if note not in self.notes]
        self.left_out += other.left_out
        for text, sources in other._warnings.items():
            self._warnings.setdefault(text, {}).update(sources)

    def flush(self) -> None:
        """Issue the warnings."""
        for text, sources in self._warnings.items():
            more = f" and {len(sources) - 1} more" if len(sources) > 1 else ""
            warn(f"{next(iter(sources))}{more}: {text}")
        self._warnings.clear()


class _SigmaKeys(Protocol):
    @property
    def sigma(self) -> float | None: ...
    @property
    def override(self) -> bool: ...


def choose_sigma(
    stored: FloatArray | None, facts: _SigmaKeys, source: str, remarks: Remarks
) -> FloatArray | float | None:
    """The file's errors, or else the job's. A zero or a gap among them means "unknown"."""
    if stored is None or (facts.override and facts.sigma is not None):
        return facts.sigma
    if (stored < 0).any():
        raise InputError(
            f"{source}: an error of {np.nanmin(stored):g} is impossible. Give standard errors; if "
            'that column is something else, skip it with "-" in the key columns.'
        )
    if (stored > 0).all() and facts.sigma is not None:
        remarks.doubt(
            source,
            f"has errors of its own, so sigma = {facts.sigma:g} is not used. "
            "Set override = true to use it.",
        )
    return with_gaps_filled(stored, source, remarks, facts.sigma)


def with_gaps_filled(
    errors: FloatArray, source: str, remarks: Remarks, sigma: float | None = None
) -> Any:
    """`errors` with `sigma`, or else their median, for the unknown. If all are, `sigma` alone."""
    known = errors > 0
    if not known.any():
        return sigma
    if sigma is None and not known.all():
        remarks.doubt(
            source, "some errors are zero or missing, and get the median of the others. Set sigma."
        )
    return np.where(known, errors, sigma or np.median(errors[known]))
