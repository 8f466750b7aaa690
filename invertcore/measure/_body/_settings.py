"""The settings that turn records into receiver functions."""

import re
from dataclasses import dataclass
from typing import Any, Literal, get_args

from invertcore._base._checks import check_choice, check_count, check_number, check_range
from invertcore._base._errors import InputError
from invertcore._base._frame import Frame, Incident

Deconvolution = Literal["iterative", "water-level", "damped"]
Rotation = Literal["zrt", "lqt", "psv"]
DECONVOLUTIONS, ROTATIONS = get_args(Deconvolution), get_args(Rotation)
#: The settings that depend on the incident wave.
USUAL: dict[str, dict[str, Any]] = {
    "P": {
        "distance": (30, 90),
        "min_fit": 60,
        "gauss": 2.5,
        "band": (0.05, 5),
        "window": (-10, 60),
    },
    # P coda makes up most of the L of an S wave, so its fit says little.
    "S": {"distance": (55, 85), "min_fit": 0, "gauss": 1.0, "band": (0.03, 1), "window": (-40, 20)},
}


def reversed_channels(reverse: Any) -> str:
    """Some of Z, N and E, in that order, from letters or channel codes such as "z,1" or "BHE"."""
    text = reverse if isinstance(reverse, str) else " ".join(map(str, reverse or ()))
    words = re.findall(r"\w+", text.upper().translate(str.maketrans("12", "NE")))
    letters = "".join(re.sub(r"^[A-Z][HL](?=.$)", "", word) for word in words)
    if set(letters) - set("ZNE"):
        raise InputError(
            f"reverse {reverse!r} is not understood. Give some of Z, N and E; 1 and 2 stand for "
            "the last two."
        )
    return "".join(letter for letter in "ZNE" if letter in letters)


class Rejected(Exception):
    """One event is of no use at one station; the message says why."""


@dataclass(frozen=True)
class Settings:
    """The checked arguments of `compute_receiver_functions`, which describes them."""

    distance: tuple[float, float]
    magnitude: tuple[float, float]
    depth: tuple[float, float]
    deep_events: float | None
    min_snr: float
    min_fit: float
    gauss: float
    deconvolution: Deconvolution
    iterations: int
    water_level: float
    rotation: Rotation
    band: tuple[float, float]
    window: tuple[float, float]
    misorientation: float
    correct_response: bool
    phase: Incident = "P"
    surface_vp: float = 5.8
    surface_vs: float = 3.36
    damping: float = 0.05
    reverse: str = ""
    swap_horizontals: bool = False

    def __post_init__(self) -> None:
        check_range("distance", self.distance, 0, 180, "degrees")
        check_range("magnitude", self.magnitude, -5, 12)
        check_range("depth", self.depth, 0, 1000, "km")
        if self.deep_events is not None:
            check_number("deep_events", self.deep_events, 0, 800, "km")
        check_number("min_snr", self.min_snr, 0, 1000)
        check_number("min_fit", self.min_fit, 0, 100, "percent")
        check_number("gauss", self.gauss, 0.1, 50, "rad/s")
        check_choice("deconvolution", self.deconvolution, DECONVOLUTIONS)
        check_count("iterations", self.iterations, 1, 100_000)
        check_number("water_level", self.water_level, 1e-10, 1)
        check_choice("rotation", self.rotation, ROTATIONS)
        Frame(self.phase, "psv", None, self.surface_vp, self.surface_vs).checked(0, "rf")
        check_number("damping", self.damping, 0.001, 0.5, "per second")
        if self.deconvolution == "damped" and (self.phase, self.rotation) != ("P", "zrt"):
            raise InputError(
                "deconvolution damped serves radial P receiver functions on the sea floor. "
                "Use iterative or water-level."
            )
        check_range("band", self.band, 0.001, 1000, "Hz")
        check_range("window", self.window, -100, 300, "s")
        check_number("the start of the window", self.window[0], -100, -1, "s")
        check_number("the end of the window", self.window[1], 5, 300, "s")
        check_number("misorientation", self.misorientation, -360, 360, "degrees")
