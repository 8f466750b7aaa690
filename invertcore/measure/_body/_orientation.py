"""Sensor misorientation and dip direction, from how far direct P is turned out of the radial.

A sensor whose north points ε clockwise of true north turns P by ``-ε`` from every direction. An
interface that deepens toward azimuth φ, with slower rock above, refracts P toward φ and so turns
it by ``A sin(back-azimuth - φ)`` (Langston, 1977; Cassidy, 1992). Angles count clockwise, from
radial toward transverse.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from invertcore._base._great_circle import wrapped
from invertcore._base._reprs import brief
from invertcore._base._types import FloatArray

LEAST_EVENTS = 6
#: Coverage may make a term's variance this many times what even coverage would give.
MAX_INFLATION = 10.0
#: Chance that scatter alone is called a dip.
FALSE_ALARM = 0.01
#: Turns below this many degrees are too slight to interpret.
LEAST_TURN = 1.0
#: A misorientation with a larger error, in degrees, is not stated.
MAX_ERROR = 15.0


@dataclass(frozen=True, eq=False)
class Turning:
    """The turn of direct P at each event, and the fit ``mean + amplitude · sin(baz - direction)``.

    All are in degrees. What the back-azimuths cannot resolve is None; so is all of it if the
    angles are too `scattered`.
    """

    back_azimuths: FloatArray
    angles: FloatArray
    mean: float | None = None
    mean_error: float | None = None
    amplitude: float | None = None
    direction: float | None = None
    direction_error: float | None = None
    significant: bool = False
    scattered: bool = False

    __repr__ = brief


@dataclass(frozen=True)
class Epoch:
    """A span of time in which a sensor stood one way. Angles are in degrees.

    Attributes
    ----------
    start, end, events
        The times, in ISO 8601, and the number of the events that show it.
    turn, error
        The mean turn of direct P; for a left-handed sensor, that of events from the north.
        Dipping layers add to it, unless the events come from all round.
    left_handed
        Whether the horizontals are swapped, or one of them is reversed.
    reversed
        Whether the misorientation is near 180°, so that the vertical was turned over.
    azimuths
        Where each horizontal channel points, if the vertical is as stated.
    """

    start: str
    end: str
    events: int
    turn: float
    error: float
    left_handed: bool
    reversed: bool
    azimuths: Mapping[str, float]

    @property
    def misorientation(self) -> float | None:
        """How far clockwise of its stated azimuth the sensor points; None if it is left-handed."""
        return None if self.left_handed else -self.turn


@dataclass(frozen=True, eq=False)
class Orientation:
    """What direct P says about one station. Angles are in degrees, errors one sigma.

    Attributes
    ----------
    misorientation
        How far clockwise of its stated azimuth the sensor points; None if coverage cannot tell,
        or if no one angle suits all events.
    dip_direction
        The azimuth toward which interfaces deepen; None if no dip shows or coverage cannot tell.
    statement
        The same in words.
    polarisation, transverse
        The measurements on the records and on the receiver functions.
    epochs, faults
        How the sensor stood over time, and what is wrong with it, in the words of the warnings.
    """

    misorientation: float | None
    misorientation_error: float | None
    dip_direction: float | None
    dip_direction_error: float | None
    statement: str
    polarisation: Turning
    transverse: Turning
    epochs: tuple[Epoch, ...] = ()
    faults: tuple[str, ...] = ()

    __repr__ = brief


def _circular_median(angles: FloatArray) -> float:
    return float(min(angles, key=lambda angle: abs(wrapped(angles - angle)).sum()))


def fit_turning(back_azimuths: FloatArray, angles: FloatArray) -> Turning:
    """Fit a constant and the first harmonic by least squares, leaving out wild events."""
    if angles.size < LEAST_EVENTS:
        return Turning(back_azimuths, angles)
    centre = _circular_median(angles)
    turns, azimuths = wrapped(angles - centre), np.radians(back_azimuths)
    design = np.column_stack([np.ones(turns.size), np.sin(azimuths), np.cos(azimuths)])
    residuals = turns
    for _ in range(5):
        kept = abs(residuals) <= max(4 * 1.4826 * np.median(abs(residuals)), 10.0)
        terms = np.linalg.lstsq(design[kept], turns[kept])[0]
        residuals = turns - design @ terms
    count = int(kept.sum())
    if count < LEAST_EVENTS:
        return Turning(back_azimuths, angles)
    variance = max(float(residuals[kept] @ residuals[kept]) / (count - 3), 1e-12)
    covariance = variance * _inverse_normal(design[kept])

    # Many events from one place cover no more than one does, so judge by the occupied 10° bins.
    sectors = np.unique(back_azimuths[kept] % 360 // 10, return_index=True)[1]
    inflation = sectors.size * _inverse_normal(design[kept][sectors])
    if inflation[0, 0] > MAX_INFLATION or covariance[0, 0] > MAX_ERROR**2:
        return Turning(back_azimuths, angles, scattered=bool(inflation[0, 0] <= MAX_INFLATION))
    mean, mean_error = float(wrapped(centre + terms[0])), float(np.sqrt(covariance[0, 0]))
    if np.linalg.eigvalsh(inflation[1:, 1:]).max() / 2 > MAX_INFLATION:
        return Turning(back_azimuths, angles, mean, mean_error)

    harmonic, spread = terms[1:], covariance[1:, 1:]
    amplitude = max(float(np.hypot(*harmonic)), 1e-12)
    ratio = harmonic @ np.linalg.solve(spread, harmonic) / 2
    across = np.array([harmonic[1], -harmonic[0]]) / amplitude**2
    return Turning(
        back_azimuths,
        angles,
        mean,
        mean_error,
        amplitude,
        float(np.degrees(np.arctan2(-harmonic[1], harmonic[0])) % 360),
        float(np.degrees(np.sqrt(across @ spread @ across))),
        bool(amplitude >= LEAST_TURN and stats.f.sf(ratio, 2, count - 3) < FALSE_ALARM),
    )


def _inverse_normal(design: FloatArray) -> FloatArray:
    """``(XᵀX)⁻¹``, huge rather than undefined for a term that is not resolved."""
    return np.asarray(np.linalg.inv(design.T @ design + 1e-9 * np.eye(3)))


def orient(polarisation: Turning, transverse: Turning) -> Orientation:
    """Take the sensor's azimuth from P `polarisation` and the dip from `transverse` traces.

    Where P is poorly polarised, as on sediments, those traces give the sensor's azimuth too.
    """
    sensor = transverse if polarisation.mean is None else polarisation
    count = polarisation.angles.size
    if sensor.mean is not None:
        words = (
            f"The sensor points {abs(sensor.mean):.1f}° ± {sensor.mean_error:.1f}° "
            f"{'anticlockwise' if sensor.mean > 0 else 'clockwise'} of its stated azimuth."
        )
    elif polarisation.scattered or transverse.scattered:
        words = "Direct P scatters too much to tell the sensor's misorientation."
    else:
        words = "The azimuth coverage cannot tell the sensor's misorientation"
        turn = _circular_median(polarisation.angles) if count >= 3 else 0.0
        words += f"; direct P is turned by a median {turn:.0f}°." if abs(turn) >= 10 else "."
    if transverse.significant:
        words += (
            f" Interfaces deepen toward {transverse.direction:.0f}° ± "
            f"{transverse.direction_error:.0f}°, unless anisotropy is the cause."
        )
    elif transverse.amplitude is not None or transverse.scattered:
        words += " No dip shows above the scatter."
    else:
        words += " The azimuth coverage cannot tell a dip direction."
    return Orientation(
        None if sensor.mean is None else -sensor.mean,
        sensor.mean_error,
        transverse.direction if transverse.significant else None,
        transverse.direction_error if transverse.significant else None,
        words,
        polarisation,
        transverse,
    )
