"""The columns that tables of dispersion, of H/V and of paths share, and those of dispersion."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.curves._curve_labels import GROUP, PHASE, labels_in
from invertcore.formats.text._cells import is_number
from invertcore.formats.text._claims import Claim
from invertcore.formats.text._columns import (
    ASIDE,
    COMPUTED_WORDS,
    ERROR_WORDS,
    FOREIGN,
    UNKNOWN,
    Column,
    Layout,
)
from invertcore.formats.text._places import PLACES, Station
from invertcore.formats.text._reading import Field, Reading, Settings
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import SPEED, UNITS, Unit

PERIOD = "periods?|p[eé]riode|per[ií]odo"
FREQUENCY = "frequency|frequencies|freq|[mk]?hz|frequenz|fréquence|frecuencia|omega|ω"
WAVELENGTH = "wavelengths?|lambda|λ|wavelen"
_SLOWNESS = "slowness(?:es)?"
_VELOCITY = "velocity|velocities|vel|[vcu]|speed|v[rlg]|vitesse|velocidad|geschwindigkeit"
_VELOCITY = "|".join([_VELOCITY, "rayleigh|love", *sorted(PHASE | GROUP)])
_ERROR = rf"{ERROR_WORDS}|\d(?:sigma|σ|sd|std)"
_NUMBER = "(?:number|no|nr|num|index|id)"
_DEVIATION = r"(?:st?d(?:ev)?|sigma|σ)"
_SIDES = "min|max|minimum|maximum|lower|upper|low|up|high"
_DINVER = ["frequency (Hz)", "slowness (s/m)", "error", "-", "valid"]


def _matches(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern, re.IGNORECASE).search


def _bound(role: str, sign: str, words: str) -> Column:
    """A curve one standard deviation below or above the values, as in "H/V-1STD"."""
    pattern = rf"(?<![+/])(?:{sign}) ?1? ?{_DEVIATION}|{_DEVIATION}.*(?:{words})"
    pattern += rf"|(?:{words})[ _]?1?[ _]?{_DEVIATION}"
    return Column(role, also=_matches(pattern), unless="errors?|err|unc|uncertainty")


#: What stands beside the values of any curve.
ERRORS = (
    Column(FOREIGN, words="snr|weights?|count|variance|var"),
    Column(ASIDE, words=COMPUTED_WORDS),
    _bound("lower", "[-−](?= ?1)|(?<= )[-−]", "below|minus"),
    _bound("upper", r"\+", "above|plus"),
    Column("bound", words=_SIDES, unless=_ERROR),
    Column(UNKNOWN, words=_SIDES),  # errors that differ above and below
    Column(ASIDE, words=rf"(?=.*\b(?:{_ERROR})\b).*\b(?:{PERIOD}|{FREQUENCY}|{WAVELENGTH})"),
    Column(
        "sigma",
        "error",
        f"{_ERROR}|factor|gsd",
        (*SPEED, "share"),
        unless="quality|q",
        also=_matches(r"^(?:±|\+/?-)"),
    ),
)
_PERIOD = Column("axis", "period", f"{PERIOD}|^per$", ("time",), "s")
_FREQUENCY = Column("axis", "frequency", f"{FREQUENCY}|^f$", ("frequency",), "Hz", rank=1)
AXES = (
    Column("axis", "wavelength", WAVELENGTH, ("length",), rank=2),
    _PERIOD,
    replace(_FREQUENCY, words="omega|ω|angular", unit="rad/s", unless="hz"),
    _FREQUENCY,
    replace(_FREQUENCY, words="", unless=_VELOCITY, also=_matches(r"^f\s*[(\[]|(?<![a-z])hz\b")),
    replace(_PERIOD, words="^t$", unless=_VELOCITY, also=_matches(r"^t\s*[(\[]")),
)
LABELS = (
    Column("wave", words="^(?:wave ?(?:type)?|polari[sz]ation)$"),
    Column("kind", words="^(?:kind|vel(?:ocity)? ?type|type)$"),
    Column("mode", words=f"^(?:{_NUMBER} )?(?:[in]? ?modes?|overtone|branch)(?: ?{_NUMBER})?$"),
    Column("valid", words="^(?:valid|enabled)$"),
    Column("unit", words=r"^(?:\w+ )?units?$"),
)
SPEEDS = (
    Column("value", "slowness", _SLOWNESS, ("slowness",), rank=1),
    Column("value", "velocity", _VELOCITY, ("velocity",), also=lambda n: "mode" in labels_in(n)),
)
OTHERS = (
    Column(FOREIGN, words="wave ?number|depth|thickness|offset|distance|dist|q|quality|coherence"),
    Column(FOREIGN, words="power|flag"),
    Column(
        ASIDE, words=f"{_NUMBER}|n|notes?|remarks?|comments?|source|date|time|event|azimuth|baz"
    ),
    Column(ASIDE, words="elevation|version|paths|windows|samples|used|kept|reason"),
)
#: The first column of a table without names.
ANY_AXIS = Column("axis", "period", quantities=("time", "frequency"))
ANY_ERROR = replace(ERRORS[-1], words="", also=None)


def _of_programs(table: TextTable) -> TextTable:
    """`table` with names for its columns, if it has none and a known program wrote it."""
    if DISPERSION.is_named_by(table.columns):
        return table
    names: list[str] = []
    if table.width >= 7 and re.search(r"(?i)_DISP\.\d$", table.source):  # AFTAN
        phase = "phase velocity" if table.numbers(4).any() else "-"
        names = ["-", "-", "observed period", "group velocity", phase, *"-" * (table.width - 5)]
        return replace(table, columns=names, heading=[])
    if table.width == 2 and any("dispersion mode(s)" in line for line in table.heading):
        names = _DINVER[:2]  # Geopsy's gpdc
    elif 3 <= table.width <= 5 and all(is_number(cell) for row in table.rows for cell in row):
        _, second, third, *rest = map(table.numbers, range(table.width))
        # As km/s these would be under 10 m/s. Only Dinver adds weights, or errors that are factors.
        slowness = 1e-4 < second.min() < 0.01 and second.max() < 0.05
        if slowness and (rest or ((third >= 1) & (third < 3)).all()):
            names = _DINVER[: table.width]
    return replace(table, columns=names or table.columns)


DISPERSION: Layout = Layout(
    (
        Column(FOREIGN, words="^[hz] [vh]|hv|zh|hvsr|ellipticity|attenuation|amplitude"),
        *(*PLACES, *LABELS, *ERRORS, *AXES, *SPEEDS, *OTHERS),
    ),
    needs=("axis", "value"),
    several=("value", "sigma", "lower", "upper", "wave", "kind", "mode"),
    usual=(ANY_AXIS, Column("value", "velocity", quantities=SPEED), ANY_ERROR),
    known=_of_programs,
)


def speed_unit(reading: Reading, field: Field) -> Unit | None:
    """The unit of a velocity or slowness. Only one of s/m and s/km suits any slowness."""
    if field.unit or field.column.name != "slowness":
        return field.unit
    slowness = reading.numbers(field)
    for unit, low, high in (("s/m", 1e-4, 0.05), ("s/km", 0.1, 12)):
        if ((slowness > low) & (slowness < high)).all():
            return UNITS[unit]
    raise InputError(
        f'{reading.table.source}: column "{printable(field.name)}" has no unit. Give s/m or s/km '
        "in its name."
    )


def unit_claim(field: Field, unit: Unit | None) -> Claim | None:
    """That `field` is in `unit`."""
    origin = "the title" if field.titled else "the file"
    return Claim(unit.name, origin, firm=not field.titled) if unit else None


def axis_claim(field: Field, given: str | None = None) -> Claim | None:
    """The unit of a period, frequency or wavelength. "Frequency" alone allows a `given` mHz."""
    implied = UNITS.get(field.column.unit)
    if field.unit is None and implied and given and UNITS[given].quantity == implied.quantity:
        return None
    angular = implied == UNITS["rad/s"] and field.unit == UNITS["Hz"]  # as in "omega (1/s)"
    return unit_claim(field, implied if angular else field.unit or implied)


def settings_of(facts: Any, station: Any) -> Settings:
    """From the keys of a curve. In columns, "period" is whatever period_unit measures."""
    columns = facts.columns
    if columns and facts.period_unit:
        names = {"time": "periods", "frequency": "frequency", "length": "wavelength"}
        axis = names[UNITS[facts.period_unit].quantity]
        columns = [axis if name.strip().lower() == "period" else name for name in columns]
    return Settings(columns, facts.sheet, facts.override, Station.of(station))


def to_velocity(values: FloatArray, unit: Unit) -> FloatArray:
    """In km/s, from velocities or slownesses in `unit`."""
    return values * unit.scale if unit.quantity == "velocity" else 1 / (values * unit.scale)


def to_velocity_error(errors: Any, values: FloatArray, unit: Unit) -> Any:
    """In km/s, from `errors` of such `values`. A slowness has its velocity's relative error."""
    return errors * (
        unit.scale if unit.quantity == "velocity" else to_velocity(values, unit) / values
    )


def to_periods(values: FloatArray, unit: Unit, phase_velocity: FloatArray) -> FloatArray:
    """In s, from periods, frequencies or wavelengths in `unit`; `phase_velocity` is in km/s."""
    scaled = values * unit.scale
    if unit.quantity == "length":
        return scaled / phase_velocity
    return 1 / scaled if unit.quantity == "frequency" else scaled
