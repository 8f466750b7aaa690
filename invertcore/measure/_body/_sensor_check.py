"""Acting on the diagnosis of a station's sensor, once all its events are processed.

An event whose direct wave is upside down is rejected. Where that is so for a whole epoch, the
vertical is turned over instead.
"""

from dataclasses import replace

import numpy as np

from invertcore.formats.text._text import counted
from invertcore.measure._body._direct_wave import angle_of
from invertcore.measure._body._events import Attempt, Event, attempt_event
from invertcore.measure._body._orientation import Orientation, Turning, fit_turning, orient
from invertcore.measure._body._sensor_faults import Diagnosis, diagnose
from invertcore.measure._body._settings import (
    Settings,
)


def check_sensor(attempts: list[Attempt], settings: Settings) -> Orientation:
    """Diagnose one station, and correct or reject its events that are upside down."""
    seen = [(each.sighting, each) for each in attempts if each.sighting]
    seen.sort(key=lambda pair: pair[0].onset)
    diagnosis = diagnose([sighting for sighting, _ in seen], settings)
    recorded = [each.event for i, (_, each) in enumerate(seen) if i not in diagnosis.strays]
    other_way = replace(settings, reverse="".join(set(settings.reverse) ^ {"Z"}))
    for index in diagnosis.to_reverse:
        attempt = seen[index][1]
        attempt.event = attempt_event(attempt.station, attempt.quake, [], other_way).event
        attempt.event.reversed = True
    for sighting, attempt in (seen[index] for index in diagnosis.upside_down):
        if attempt.event.radial:
            reason = f"polarity: direct {settings.phase} is upside down"
            reason += f", turned by {sighting.wave.turn:.0f}°" * (settings.phase == "P")
            attempt.event = replace(attempt.event, reason=reason, radial=None, transverse=None)
    if len(diagnosis.epochs) > 1:  # they can be taken together only once they are corrected
        recorded = [
            each.event
            for i, (_, each) in enumerate(seen)
            if i not in diagnosis.upside_down or not diagnosis.steady
        ]
    orientation = _orientation(recorded, diagnosis, settings)
    return replace(orientation, epochs=tuple(diagnosis.epochs), faults=tuple(diagnosis.faults))


def _orientation(events: list[Event], diagnosis: Diagnosis, settings: Settings) -> Orientation:
    """Polarisation counts before the fit is screened, as a turned sensor spoils the fit."""
    polarised = [(e.back_azimuth, e.polarisation) for e in events if e.polarisation is not None]
    deconvolved = []
    for event in events:
        if event.radial and event.transverse:
            pulse = np.exp(-((settings.gauss * event.radial.times) ** 2))
            turn = angle_of(
                *(float(each.amplitude @ pulse) for each in (event.radial, event.transverse))
            )
            deconvolved.append((event.back_azimuth, turn))
    if (
        settings.rotation != "zrt" or settings.phase == "S"
    ):  # Q holds no direct P to measure a turn against
        deconvolved = list(polarised)
    tables = (np.array(rows, dtype=np.float64).reshape(-1, 2) for rows in (polarised, deconvolved))
    if not diagnosis.steady:
        fault = "was turned during its deployment, so no one misorientation suits it"
        if any(epoch.left_handed for epoch in diagnosis.epochs):
            fault = "has its horizontals swapped or one reversed, which no misorientation mends"
        words = f"The sensor {fault}. Put that right to see any dip."
        of_records, of_traces = (Turning(*table.T) for table in tables)
        return Orientation(None, None, None, None, words, of_records, of_traces)
    orientation = orient(*(fit_turning(*table.T) for table in tables))
    if not diagnosis.to_reverse:
        return orientation
    words = f"The vertical was turned over in {counted(len(diagnosis.to_reverse), 'event')}."
    if len(diagnosis.epochs) == 1:
        words = "Either the vertical is reversed or the sensor faces backward; this was corrected."
    return replace(orientation, statement=f"{words} {orientation.statement}")
