"""Which wave a receiver function is made of, and in which frame its two components are taken."""

import math
from typing import Any, Literal, NamedTuple, get_args

from invertcore._base._errors import InputError

Incident = Literal["P", "S"]
Rotation = Literal["zr", "lq", "psv"]

#: For each rotation: the component along P, and that along SV.
_COMPONENTS = {"zr": ("Z", "R"), "lq": ("L", "Q"), "psv": ("P", "SV")}
_SPELLINGS = {"zrt": "zr", "rtz": "zr", "rz": "zr", "lqt": "lq", "pvh": "psv"}


def rotation_named(name: Any) -> Any:
    """The `Rotation` for a usual spelling such as "LQT" or "P-SV"; anything else as it is."""
    if not isinstance(name, str):
        return name
    letters = "".join(filter(str.isalpha, name.lower()))
    return _SPELLINGS.get(letters, letters if letters in _COMPONENTS else name)


class Frame(NamedTuple):
    """The arguments of `receiver_function` of these names.

    A rotation to P-SV without velocities takes those of each model's top layer.
    """

    phase: Incident = "P"
    rotation: Rotation = "zr"
    incidence: float | None = None
    surface_vp: float | None = None
    surface_vs: float | None = None

    @property
    def ratio(self) -> str:
        """Such as "R/Z" or "P/SV"."""
        return "/".join(_COMPONENTS[self.rotation][:: 1 if self.phase == "S" else -1])

    @property
    def title(self) -> str:
        """Such as "Receiver function" or "S receiver function L/Q"."""
        if self[:2] == ("P", "zr"):
            return "Receiver function"
        return f"{self.phase} receiver function {self.ratio}"

    @property
    def plural(self) -> str:
        """The `title` of several."""
        return self.title.replace("function", "functions")

    def weights(self, p: float) -> list[list[float]]:
        """Those of Z and R in the denominator and in the numerator, for a ray parameter in s/km."""
        angle = math.radians(self.incidence or 0)
        rows = [[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]
        if (alpha := self.surface_vp) and (beta := self.surface_vs):
            half = 0.5 - (beta * p) ** 2
            rows = [
                [half / math.sqrt(1 - (alpha * p) ** 2), p * beta**2 / alpha],
                [-p * beta, half / math.sqrt(1 - (beta * p) ** 2)],
            ]
        return rows[:: -1 if self.phase == "S" else 1]

    def checked(self, ray_parameter: float, place: str) -> "Frame":
        """This frame in its usual spelling, once it is found sound."""
        phase, rotation = str(self.phase).strip().upper(), rotation_named(self.rotation)
        if phase not in get_args(Incident):
            raise InputError(f'{place}: phase {self.phase!r} is unknown. Use "P" or "S".')
        if rotation not in get_args(Rotation):
            raise InputError(f'{place}: rotation {rotation!r} is unknown. Use "zr", "lq" or "psv".')
        try:
            angle, vp, vs = (None if one is None else float(one) for one in self[2:])
        except (TypeError, ValueError):
            raise InputError(
                f"{place}: incidence, surface_vp and surface_vs must be single numbers. Mend them."
            ) from None
        if angle is not None and rotation != "lq":
            raise InputError(f'{place}: incidence belongs to rotation "lq". Set that, or drop it.')
        if (vp, vs) != (None, None) and rotation != "psv":
            raise InputError(
                f'{place}: surface_vp and surface_vs belong to rotation "psv". Set that, or drop '
                "them."
            )
        if angle is not None and not 0 <= angle < 80:
            raise InputError(
                f"{place}: incidence {angle:g} is impossible. Give degrees from the vertical, "
                "0 to 80."
            )
        if (vp is None) != (vs is None):
            raise InputError(f"{place}: surface_vp and surface_vs go together. Give both, in km/s.")
        if vp is not None and vs is not None:
            if not 0 < vs < vp / math.sqrt(4 / 3) < 30:
                raise InputError(
                    f"{place}: surface_vp = {vp:g} with surface_vs = {vs:g} is impossible. Give "
                    "km/s, with Vp/Vs above 1.155."
                )
            if ray_parameter * vp >= 1:
                raise InputError(
                    f"{place}: no P wave of {ray_parameter:g} s/km travels at surface_vp = {vp:g} "
                    "km/s. Give the velocity just below the station."
                )
        return Frame(phase, rotation, angle, vp, vs)  # type: ignore[arg-type]


RADIAL = Frame()
