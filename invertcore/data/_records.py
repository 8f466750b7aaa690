"""Receiver functions and dispersion curves, in km, s and unit-peak amplitude."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, get_args

import numpy as np

from invertcore._base._checks import as_spelt
from invertcore._base._errors import InputError
from invertcore._base._frame import Frame, Incident, Rotation, rotation_named
from invertcore._base._limits import MAX_MODE, MAX_PERIODS, MAX_SAMPLES
from invertcore._base._reprs import brief
from invertcore._base._types import FloatArray, VelocityKind, Wave

KM_PER_DEGREE = 111.19492664455873
#: No teleseismic or regional P wave is slower than 5 km/s along the surface.
MAX_RAY_PARAMETER = 0.2
#: No surface wave is faster, in km/s.
MAX_VELOCITY = 10.0

Component = Literal["radial", "transverse", "q", "sv"]
Phase = Literal["Ps", "PpPs", "PpSs"]
#: The component of a P receiver function in each rotation.
COMPONENTS: dict[Rotation, Component] = {"zr": "radial", "lq": "q", "psv": "sv"}


def freeze(record: Any, name: str, like: FloatArray | None = None) -> FloatArray:
    """Replace the field `name` of `record` by a read-only, finite vector and return it."""
    try:
        values = np.array(getattr(record, name), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{record.source}: {name} is not numeric. Give numbers.") from error
    if like is not None and name == "sigma" and values.ndim == 0:
        values = np.full(like.shape, values)
    if values.ndim != 1 or values.size == 0 or (like is not None and values.shape != like.shape):
        wanted = "one or more values" if like is None else f"{like.size} values"
        raise InputError(f"{record.source}: {name} has shape {values.shape}. Give {wanted}.")
    if not np.isfinite(values).all():
        raise InputError(
            f"{record.source}: {name} holds NaN or infinity, first at sample "
            f"{np.argmin(np.isfinite(values)) + 1}. Mend or leave out these data."
        )
    if name in ("sigma", "periods", "velocity") and values.min() <= 0:
        raise InputError(f"{record.source}: {name} holds {values.min():g}. Give positive values.")
    values.flags.writeable = False
    object.__setattr__(record, name, values)
    return values


def check_even_times(times: FloatArray, source: str) -> None:
    """Raise unless `times` rise in equal steps, to within the rounding of a text file."""
    if times.size > MAX_SAMPLES:
        raise InputError(f"{source}: {times.size} samples exceed {MAX_SAMPLES}. Cut the trace.")
    even = np.linspace(times[0], times[-1], times.size)
    if times.size < 2 or even[1] <= even[0] or abs(times - even).max() > 0.05 * (even[1] - even[0]):
        raise InputError(f"{source}: times must be two or more, rising in equal steps. Resample.")


@dataclass(frozen=True, eq=False)
class Trace:
    """A deconvolved trace whose filter and scale may be unknown: enough for H-κ and CCP stacks.

    Attributes
    ----------
    times
        Evenly spaced times in s, the direct wave at 0.
    amplitude
        One value a time.
    ray_parameter
        Horizontal slowness in s/km.
    source
        Where the trace came from, for messages.
    component
        "transverse"; "non-radial" if it was given as radial but has no direct P; or else the name
        of its `rotation`: "radial", "q" or "sv".
    phase, rotation, incidence, surface_vp, surface_vs
        As in `receiver_function`, whose time axis and signs it has.
    back_azimuth, latitude, longitude
        In degrees; the coordinates are the station's.
    moveout
        The phase that a stretch to `ray_parameter` has aligned, if that misplaced the others.
    program, deconvolution
        What made the trace, such as "invertcore", "CPS", "rf" or "seispy", and by which method,
        such as "iterative", "water-level" or "damped". Each is empty if it is not known.
    stack_count, stack_bin
        The number of traces that are known to be averaged in this one; and, if a job stacked
        them, the width of its bins of ray parameter, in s/km.
    """

    times: FloatArray
    amplitude: FloatArray
    ray_parameter: float
    _: KW_ONLY
    source: str = "receiver function"
    component: Component | Literal["non-radial"] = "radial"
    station: str = ""
    back_azimuth: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    moveout: Phase | None = None
    phase: Incident = "P"
    rotation: Rotation = "zr"
    incidence: float | None = None
    surface_vp: float | None = None
    surface_vs: float | None = None
    program: str = ""
    deconvolution: str = ""
    stack_count: int = 1
    stack_bin: float | None = None

    def __post_init__(self) -> None:
        times = freeze(self, "times")
        freeze(self, "amplitude", times)
        check_even_times(times, self.source)
        if not 0 < self.ray_parameter <= MAX_RAY_PARAMETER:
            raise InputError(
                f"{self.source}: ray parameter {self.ray_parameter:g} s/km is impossible. "
                f"Give 0 to {MAX_RAY_PARAMETER} s/km; divide s/deg by {KM_PER_DEGREE:.2f}."
            )
        rotation = rotation_named(self.rotation)
        own: Any = next(
            (key for key in ("lq", "psv") if COMPONENTS[key] == self.component), rotation
        )
        if rotation not in ("zr", own):
            raise InputError(
                f"{self.source}: component {self.component!r} contradicts rotation {rotation!r}. "
                "Give one."
            )
        frame = self.frame._replace(rotation=own).checked(self.ray_parameter, self.source)
        vars(self).update(frame._asdict())
        if self.component == "radial":
            vars(self).update(component=COMPONENTS[frame.rotation])

    @property
    def frame(self) -> Frame:
        """The incident wave and the rotation."""
        return Frame(self.phase, self.rotation, self.incidence, self.surface_vp, self.surface_vs)

    @property
    def step(self) -> float:
        """The sample interval in s."""
        return float(self.times[-1] - self.times[0]) / (self.times.size - 1)

    __repr__ = brief


@dataclass(frozen=True, eq=False)
class ReceiverFunction(Trace):
    """An observed receiver function, of unit peak: the source deconvolved from itself is 1.

    Attributes
    ----------
    gauss
        The width ``a`` of the filter ``exp(-ω² / 4a²)``, in rad/s.
    sigma
        Standard error: one value, one per sample, or None if unknown.
    """

    gauss: float
    sigma: FloatArray | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma is not None:
            freeze(self, "sigma", self.times)
        if not 0.05 <= self.gauss <= 100:
            raise InputError(
                f"{self.source}: Gaussian width {self.gauss:g} is implausible. "
                "Give a of exp(-ω²/4a²), usually 0.5 to 10."
            )

    __repr__ = brief


def facts_of_stack(traces: Sequence[Trace]) -> dict[str, Any]:
    """The fields that say what a mean of `traces` holds. It has a maker only if all share it."""
    count = sum(one.stack_count for one in traces)
    facts: dict[str, Any] = {"source": f"stack of {count}", "stack_count": count, "stack_bin": None}
    for name in ("program", "deconvolution"):
        first, *others = {getattr(one, name) for one in traces}
        facts[name] = "" if others else first
    return facts


@dataclass(frozen=True, eq=False)
class DispersionCurve:
    """Observed velocities of one surface-wave mode. Periods may repeat and come in any order.

    Attributes
    ----------
    periods
        In s.
    velocity
        In km/s.
    sigma
        Standard error in km/s: one value, one per period, or None if unknown.
    mode
        0 is the fundamental.
    source
        Where the curve came from, for messages.
    """

    periods: FloatArray
    velocity: FloatArray
    sigma: FloatArray | None = None
    _: KW_ONLY
    wave: Wave = "rayleigh"
    kind: VelocityKind = "phase"
    mode: int = 0
    source: str = "dispersion curve"

    def __post_init__(self) -> None:
        periods = freeze(self, "periods")
        velocity = freeze(self, "velocity", periods)
        if self.sigma is not None:
            freeze(self, "sigma", periods)
        settle_branch(self, self.mode, self.source)
        if periods.size > MAX_PERIODS:
            raise InputError(
                f"{self.source}: {periods.size} points exceed {MAX_PERIODS}. Thin them."
            )
        if velocity.max() > MAX_VELOCITY:
            raise InputError(
                f"{self.source}: velocity {velocity.max():g} km/s is impossible. "
                "Give km/s; divide m/s by 1000."
            )

    @property
    def label(self) -> str:
        """Such as "Rayleigh phase" or "Love group, mode 1"."""
        return f"{self.wave.title()} {self.kind}" + (f", mode {self.mode}" if self.mode else "")

    __repr__ = brief


def settle_branch(record: Any, mode: int, source: str) -> None:
    """Check the `wave` and the `kind`, if it has one, of a frozen `record`, and respell them."""
    named = check_branch(record.wave, getattr(record, "kind", "group"), mode, source)
    for name, value in zip(("wave", "kind"), named, strict=True):
        if hasattr(record, name):
            object.__setattr__(record, name, value)


def check_branch(wave: str, kind: str, mode: int, source: str) -> tuple[Any, Any]:
    """`wave` and `kind` in lower case, if with `mode` they name a dispersion curve."""
    wave, kind = as_spelt(wave, get_args(Wave)), as_spelt(kind, get_args(VelocityKind))
    for name, value, choices in (("wave", wave, Wave), ("kind", kind, VelocityKind)):
        if value not in get_args(choices):
            raise InputError(
                f"{source}: {name} {value!r} is unknown. Use one of {get_args(choices)}."
            )
    if not isinstance(mode, int | np.integer) or not 0 <= mode <= MAX_MODE:
        raise InputError(
            f"{source}: mode {mode!r} is impossible. Give 0 (the fundamental) to {MAX_MODE}."
        )
    return wave, kind
