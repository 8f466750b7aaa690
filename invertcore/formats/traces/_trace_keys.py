"""What a job, or a caller, may say about receiver functions whose files do not say it."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from invertcore._base._frame import Incident, Rotation, rotation_named
from invertcore._base._validation import Table
from invertcore.data._records import COMPONENTS, Component
from invertcore.formats.text._facts import Folded, Number, Positive, Span

Amplitude = Literal["unit-peak", "unit-area"]
RayParameterUnit = Literal["s/km", "s/deg", "s/rad"]
Convention = Literal["natural", "negated", "mirrored", "mirrored-negated"]
#: The programs that write S receiver functions in each convention.
_WRITERS = {"cps": "natural", "bayhunter": "natural", "pyglimer": "natural", "rf": "mirrored"}
_WRITERS |= dict.fromkeys(("seispy", "seis-filo"), "mirrored-negated")


def _capital(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _of_writer(value: Any) -> Any:
    return _WRITERS.get(value, value) if isinstance(value, str) else value


class TraceFacts(Table):
    """The keys of a ``[[receiver_function]]`` table, other than its files."""

    window: Span | None = None
    ray_parameter: Positive | None = None
    ray_parameter_unit: Annotated[RayParameterUnit | None, Folded] = None
    ray_parameter_header: Annotated[str | None, Folded] = None
    gauss: Positive | None = None
    amplitude: Annotated[Amplitude | None, Folded] = None
    sigma: Positive | None = None
    onset: Number | None = None
    component: Annotated[Component | None, Folded] = None
    columns: list[str] | None = None
    override: bool = False
    phase: Annotated[Incident | None, BeforeValidator(_capital)] = None
    convention: Annotated[Convention | None, BeforeValidator(_of_writer), Folded] = None
    rotation: Annotated[Rotation | None, BeforeValidator(rotation_named)] = None
    incidence: Number | None = None
    incidence_header: Annotated[str | None, Folded] = None
    surface_vp: Positive | None = None
    surface_vs: Positive | None = None
    sea_floor: bool | None = None

    @model_validator(mode="after")
    def _name_the_component(self) -> Self:
        if self.rotation and self.component not in (None, COMPONENTS[self.rotation]):
            raise ValueError("rotation contradicts component. Keep one")
        if self.rotation:
            vars(self)["component"] = COMPONENTS[self.rotation]
        return self
