"""What is wrong with a station's sensor, which events that spoils, and how to put it right.

Reversing the vertical, reversing both horizontals and turning the sensor by 180° give the same
receiver functions. So they cannot be told apart, and one cure serves for all three.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from invertcore._base._great_circle import wrapped
from invertcore._base._types import IntArray
from invertcore.formats.text._text import counted
from invertcore.measure._body._direct_wave import CLEAR_SNR, DirectWave
from invertcore.measure._body._epochs import LEAST_EVENTS, Run, find_runs
from invertcore.measure._body._ground_motion import Horizontals
from invertcore.measure._body._orientation import Epoch
from invertcore.measure._body._settings import Settings

#: Turns in degrees from which the radial is upside down, and from which it is simply reversed.
_UPSIDE_DOWN, _REVERSED = 100.0, 150.0
#: The turn in degrees from which one event is rejected although the sensor seems sound.
_LONE = 120.0
#: So many events in a row, all upside down, are no chance; nor is this part of all events.
_ROW, _NEARLY_ALL = 7, 0.85
#: A smaller turn in degrees is not added to the cure of a left-handed sensor.
_SLIGHT = 5.0
_ALIKE = "A sensor that is turned by 180°, or has both horizontals reversed, looks the same"
_METADATA = "in the station metadata, or in the SAC headers"


class Sighting(NamedTuple):
    """The direct `wave` of one event, at the time `onset` in ISO 8601, on one sensor."""

    onset: str
    back_azimuth: float
    snr: float
    wave: DirectWave
    horizontals: Horizontals

    @property
    def is_clear(self) -> bool:
        """Whether this one event is reason enough for a warning."""
        return self.wave.plain and self.snr >= CLEAR_SNR


@dataclass
class Diagnosis:
    """The `epochs` of a sensor and its `faults` in words, with what to do about single sightings.

    Those `to_reverse` need their vertical turned over. Those `upside_down` are of no use, and
    the `strays` differ from the rest of their epoch. All are indices of the sightings.
    """

    epochs: list[Epoch] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    to_reverse: set[int] = field(default_factory=set)
    upside_down: set[int] = field(default_factory=set)
    strays: set[int] = field(default_factory=set)
    #: Whether the sensor stood one way, and right-handed, once the verticals are turned over.
    steady: bool = True


def diagnose(sightings: list[Sighting], settings: Settings) -> Diagnosis:
    """Judge one station by its `sightings`, which are in the order of time."""
    trusted = _evidence([each.wave for each in sightings])
    found = Diagnosis()
    if not trusted.size:
        return found
    turns = np.array([each.wave.turn for each in sightings])
    azimuths = np.array([each.back_azimuth for each in sightings])
    runs = find_runs(azimuths[trusted], turns[trusted], mirrors=settings.phase == "P")
    for run in runs:
        own = trusted[run.start : run.stop]
        epoch = _epoch(run, [sightings[index] for index in own])
        found.epochs.append(epoch)
        # The events that lie between two epochs may belong to either.
        first = trusted[run.start - 1] + 1 if run.start else 0
        span = range(first, trusted[run.stop] if run.stop < trusted.size else len(sightings))
        when = f"from {epoch.start:.10} to {epoch.end:.10}, " if len(runs) > 1 else ""
        clear = [int(index) for index in own if sightings[index].is_clear]
        if run.left_handed:
            found.faults.append(when + _left_handed(run, epoch, sightings[own[-1]], settings, when))
        elif _is_reversed(run):
            flipped = {index for index in span if abs(turns[index]) > 90}
            found.to_reverse |= flipped
            found.strays |= set(span) - flipped
            found.faults.append(when + _reversed(len(flipped), settings, when))
        elif abs(run.turn) > _UPSIDE_DOWN and (clear or own.size >= LEAST_EVENTS):
            found.faults.append(when + _facing_back(run, settings, when))
        elif strays := [i for i in clear if abs(wrapped(turns[i] - run.turn)) > _REVERSED]:
            found.strays |= set(strays)
            found.faults.append(_strays([sightings[index] for index in strays], settings))
    for (before, earlier), (after, later) in pairwise(zip(runs, found.epochs, strict=True)):
        found.faults += _turned(before, after, earlier, later)
    found.steady = not any(
        run.left_handed or _change(before, run) for before, run in pairwise([runs[0], *runs])
    )
    # At a sound station, a radial that is only slightly negative is noise and no fault.
    found.upside_down = {
        index
        for index, (turn, _, plain) in enumerate(each.wave for each in sightings)
        if abs(turn) > (90 if found.faults else _LONE) and (plain or found.faults)
    } - found.to_reverse
    return found


def _evidence(waves: list[DirectWave]) -> IntArray:
    """The indices of the `waves` to judge by.

    A basin can mimic a reversal for a source of narrow band, but not for one event after another.
    So a wave that is upside down and not plain counts only within a row of such; and if
    nearly all are upside down, even the faint ones count.
    """
    down = np.array([abs(wave.turn) > 90 for wave in waves])
    if down.size > _ROW and down.mean() >= _NEARLY_ALL:
        return np.flatnonzero(down | [wave.plain for wave in waves])
    length = int(np.clip(len(waves), LEAST_EVENTS, _ROW))
    in_row = np.zeros(len(waves), dtype=bool)
    for start in range(len(waves) - length + 1):
        in_row[start : start + length] |= down[start : start + length].all()
    return np.flatnonzero(
        [
            wave.plain or (wave.trusted and (abs(wave.turn) < _LONE or in_row[index]))
            for index, wave in enumerate(waves)
        ]
    )


def _is_reversed(run: Run) -> bool:
    enough = run.stop - run.start >= LEAST_EVENTS
    return not run.left_handed and abs(run.turn) > _REVERSED and enough


def _epoch(run: Run, sightings: list[Sighting]) -> Epoch:
    names, stated = sightings[-1].horizontals
    true = [run.turn - each if run.left_handed else each - run.turn for each in stated]
    return Epoch(
        sightings[0].onset,
        sightings[-1].onset,
        len(sightings),
        run.turn,
        run.error,
        run.left_handed,
        _is_reversed(run),
        {name: azimuth % 360 for name, azimuth in zip(names, true, strict=True)},
    )


def _azimuths(epoch: Epoch) -> str:
    return " and ".join(f"{name} {round(to) % 360}°" for name, to in epoch.azimuths.items())


def _reversed(count: int, settings: Settings, partly: str) -> str:
    cure = f"To put it right yourself, reverse the vertical's dip {_METADATA}"
    if "Z" in settings.reverse and not partly:
        cure = "Leave Z out of `reverse`"
    elif not partly:
        cure += ', or pass `reverse="Z"`'
    return (
        f"the vertical looks reversed, as direct {settings.phase} is upside down. It is turned "
        f"over in {counted(count, 'event')}. {_ALIKE}, and is corrected by this too. {cure}."
    )


def _facing_back(run: Run, settings: Settings, partly: str) -> str:
    start = f"direct {settings.phase} is upside down, so those events are rejected."
    if abs(run.turn) > _REVERSED:
        cure = "leave Z out of `reverse`" if "Z" in settings.reverse else 'pass `reverse="Z"`'
        return (
            f"{start} The vertical looks reversed, but the events are too few to be sure. "
            f"{_ALIKE}. In all these cases, {cure}."
        )
    turn = round(wrapped(settings.misorientation - run.turn))
    cure = f"Correct the azimuths {_METADATA}" if partly else f"Pass `misorientation={turn}`"
    return (
        f"{start} The sensor seems to point {_sense(-run.turn)} of its stated azimuth, or "
        f"{_sense(wrapped(180 - run.turn))} with a reversed vertical. {cure}."
    )


def _strays(strays: list[Sighting], settings: Settings) -> str:
    dates = ", ".join(each.onset[:10] for each in strays[:5]) + ", ..." * (len(strays) > 5)
    return (
        f"direct {settings.phase} is upside down in {counted(len(strays), 'event')} ({dates}), as "
        f"if the vertical were reversed then; such events are rejected. To use them, reverse the "
        f"vertical's dip for those times {_METADATA}."
    )


def _left_handed(run: Run, epoch: Epoch, seen: Sighting, settings: Settings, partly: str) -> str:
    """Each fault mirrors the compass about its own axis; the nearest needs the least turn."""
    (first, second), (one, other) = seen.horizontals
    faults = {
        f"{first} and {second} are swapped": (one + other, "`swap_horizontals=True`"),
        f"{second} is reversed": (2 * one, '`reverse="E"`'),
        f"{first} is reversed": (2 * other, '`reverse="N"`'),
        f"{first} and {second} are swapped and the vertical is reversed": (
            one + other + 180,
            '`swap_horizontals=True` `reverse="Z"`',
        ),
    }
    fault = min(faults, key=lambda name: abs(wrapped(run.turn - faults[name][0])))
    mirror, cure = faults[fault]
    if abs(turn := wrapped(run.turn - mirror)) > max(_SLIGHT, 2 * run.error):
        fault += f", and the sensor points {_sense(turn)}"
        cure += f" `misorientation={wrapped(settings.misorientation + turn):.0f}`"
    cure = f"Pass {cure.replace('` `', '` and `')}, or set"
    if partly:
        cure = "For that time, set"
    if settings.swap_horizontals or set(settings.reverse) - {"Z"}:
        fault, cure = (
            "`swap_horizontals` or `reverse` does not suit these records",
            "Leave it out, or set",
        )
    return (
        "the horizontals look swapped, or one is reversed: the turn of P changes by twice the "
        f"back-azimuth, which no misorientation can mend, and the receiver functions are wrong. "
        f"Most likely {fault}; a swap looks the same as one reversed channel with a turn of 90°. "
        f"{cure} the azimuths to {_azimuths(epoch)} {_METADATA}."
    )


def _change(before: Run, after: Run) -> float:
    """Degrees clockwise that the sensor was turned, apart from a vertical that is turned over."""
    if before is after or before.left_handed != after.left_handed:
        return 0.0
    if _is_reversed(before) == _is_reversed(after):
        return after.step if after.left_handed else -after.step
    left = wrapped(180 - after.step)
    return left if abs(left) > max(2 * _SLIGHT, 3.5 * after.step_error) else 0.0


def _turned(before: Run, after: Run, earlier: Epoch, later: Epoch) -> list[str]:
    if not (change := _change(before, after)):
        return []
    besides = " besides that reversal" if earlier.reversed != later.reversed else ""
    return [
        f"the sensor was turned by {abs(change):.0f}° ± {max(after.step_error, 1):.0f}° "
        f"{'clockwise' if change > 0 else 'anticlockwise'}{besides} between "
        f"{earlier.end:.10} and {later.start:.10}, so no one misorientation suits all events. "
        "Set the azimuths to "
        f"{_azimuths(earlier)} before that, and to {_azimuths(later)} after it, {_METADATA}."
    ]


def _sense(degrees: float) -> str:
    return f"{abs(degrees):.0f}° {'clockwise' if degrees > 0 else 'anticlockwise'}"
