"""Models with any number of interfaces, and their layers.

An interface is placed by its *delay*, the vertical S travel time less that of P from the surface,
in s. A receiver function fixes these delays, so velocities can change without moving its peaks.
Each interface adds its *step* to ln Vs of all that lies below. The Moho is one more interface,
whose step is spread over its width in `MOHO_STEPS` equal parts. Below the free interfaces,
steps at the fixed `DEEP_DELAYS` make up a gradient that only surface waves see.
"""

from typing import NamedTuple

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import FloatArray, IntArray

# The slots of `Interfaces.values`. The first seven describe the rocks; their prior is N(0, 1).
(
    CRUST_VP_VS,
    VP_VS_TREND,
    SOFT_VP_VS,
    FIRM_VP_VS,
    MANTLE_VP_VS,
    SEDIMENT_DENSITY,
    CRUST_DENSITY,
    SURFACE,  # ln Vs of the top layer, as a step at delay 0
    MOHO,
    DEEP,  # the first of the deep steps
) = range(10)
#: From about 105 to 200 km, where the half-space begins.
DEEP_DELAYS = np.array([11.5, 13.5, 15.5, 18.0, 21.0])
#: The slot of the first free interface, and the delay that none reaches.
FREE, BASE = DEEP + len(DEEP_DELAYS), float(DEEP_DELAYS[0])
MOST_INTERFACES, MOHO_STEPS = 36, 5
SLOTS = FREE + MOST_INTERFACES
#: Rock slower than this, in km/s, is sediment.
_SEDIMENT_VS = 2.9
#: The limit of the values that describe the rocks, in standard deviations.
ODDEST_ROCK = 7.0
#: Keeps a model physical while a trajectory passes beyond the prior's limits.
_LOG_VS_RANGE = (np.log(0.05), np.log(5.1))


class Interfaces(NamedTuple):
    """A batch. Slots from `size` on are not in use; the free interfaces are in no order."""

    size: IntArray
    values: FloatArray  #: (models, slots)
    delays: FloatArray  #: (models, slots)
    kinds: IntArray  #: (models, slots): which Gaussian of the prior a step is drawn from
    width: FloatArray  #: of the Moho, in s of delay
    roughness: IntArray  #: which of the prior's scales the steps have

    def packed(self) -> FloatArray:
        """One row for each model, which starts with its values: a sampler's position."""
        return np.column_stack([*self[1:], self.size])

    @classmethod
    def unpacked(cls, position: FloatArray) -> "Interfaces":
        """The reverse of `packed`, as a copy."""
        values, delays, kinds = (position[:, SLOTS * k : SLOTS * (k + 1)] for k in range(3))
        width, roughness, size = position[:, 3 * SLOTS :].T
        whole = [part.astype(np.int64) for part in (size, kinds, roughness)]
        return cls(whole[0], values.copy(), delays.copy(), whole[1], width.copy(), whole[2])


class Rocks(NamedTuple):
    """How Vp and density follow from Vs."""

    #: The crust's Vp/Vs is ``lowest + span × logistic(centre + slope × value)``.
    lowest: float
    span: float
    centre: float
    slope: float
    #: The density law at every `spacing` of Vp from 0.
    spacing: float
    densities: FloatArray


@kernel()
def _layer(
    values: FloatArray, log_vs: float, delay: float, mantle: float, rocks: Rocks, slopes: FloatArray
) -> tuple[float, float, float]:
    """Vs, Vp/Vs and density, for a share `mantle` of the way through the Moho.

    `slopes` (2, slots to `SURFACE`) gets the derivatives of Vp/Vs and of ln density; those by
    `SURFACE` are by ln Vs.
    """
    vs = np.exp(min(max(log_vs, _LOG_VS_RANGE[0]), _LOG_VS_RANGE[1]))
    trend = min(delay / 5, 1.0) - 0.5
    score = values[CRUST_VP_VS] + trend * (0.4 + values[VP_VS_TREND])
    share = 1 / (1 + np.exp(-rocks.centre - rocks.slope * score))
    ratio = (1 - mantle) * (rocks.lowest + rocks.span * share)
    ratio += mantle * (1.79 + 0.04 * values[MANTLE_VP_VS])
    slopes[:] = 0
    slopes[0, CRUST_VP_VS] = (1 - mantle) * rocks.span * rocks.slope * share * (1 - share)
    slopes[0, VP_VS_TREND] = trend * slopes[0, CRUST_VP_VS]
    slopes[0, MANTLE_VP_VS] = 0.04 * mantle
    slopes[1, CRUST_DENSITY] = 0.025 * (1 - mantle)
    if vs < _SEDIMENT_VS:
        # Water in the pores keeps Vp up as Vs falls, about as on the mudrock line 1.36 + 1.16 Vs.
        loose = 1 - vs / _SEDIMENT_VS
        wet = 1.36 / vs * loose * np.sqrt(loose) * np.exp(0.35 * values[SOFT_VP_VS])
        onset = min(4 * loose, 1.0)
        firm, firm_slope = onset * onset * (3 - 2 * onset), 24 * onset * (1 - onset) * (loose - 1)
        factor = 0.2 * np.exp(0.5 * values[FIRM_VP_VS])
        ratio += wet + firm * (factor - 0.2)
        slopes[0, SOFT_VP_VS], slopes[0, FIRM_VP_VS] = 0.35 * wet, 0.5 * firm * factor
        slopes[0, SURFACE] = firm_slope * (factor - 0.2) - wet * (1 + 1.5 * (1 - loose) / loose)
        slopes[1, SEDIMENT_DENSITY] = 0.05 * firm
        slopes[1, SURFACE] = 0.05 * firm_slope * values[SEDIMENT_DENSITY]
    place = min(vs * ratio / rocks.spacing, len(rocks.densities) - 1.5)
    node = int(place) if place > 0 else 0
    rise = rocks.densities[node + 1] - rocks.densities[node]
    density = rocks.densities[node] + rise * (place - node)
    by_log_vp = rise * place / density
    scatter = 0.0
    for slot in (SEDIMENT_DENSITY, CRUST_DENSITY):
        scatter += slopes[1, slot] * values[slot]
    for slot in range(SURFACE + 1):
        slopes[1, slot] += by_log_vp * (slopes[0, slot] / ratio + (slot == SURFACE))
    return vs, ratio, density * np.exp(scatter)


@kernel()
def _in_order(interfaces: Interfaces, row: int, delays: FloatArray, slots: IntArray) -> int:
    """Fill `delays` and `slots` with the top of each layer, from the surface; return how many."""
    count = 0
    for slot in range(SURFACE, interfaces.size[row]):
        for part in range(MOHO_STEPS if slot == MOHO else 1):
            delay = interfaces.delays[row, slot]
            if slot == MOHO:
                delay += interfaces.width[row] * ((part + 0.5) / MOHO_STEPS - 0.5)
            delay, place = max(delay, 0.0), count
            while place > 0 and delays[place - 1] > delay:
                delays[place], slots[place] = delays[place - 1], slots[place - 1]
                place -= 1
            delays[place], slots[place] = delay, slot
            count += 1
    delays[count] = delays[count - 1]
    return count


@kernel()
def _fill(
    interfaces: Interfaces, rocks: Rocks, layers: FloatArray, moho: FloatArray, tangent: FloatArray
) -> None:
    room = layers.shape[2]
    delays, slots = np.empty(room + 1), np.empty(room, np.int64)
    rock, slopes, by_vs = np.empty(SURFACE), np.empty((2, SURFACE + 1)), np.empty((4, room))
    for row in range(len(layers)):
        count, values = _in_order(interfaces, row, delays, slots), interfaces.values[row]
        log_vs = mantle = 0.0
        for slot in range(SURFACE):  # a wild proposal must not get a Vp below its Vs
            rock[slot] = min(max(values[slot], -ODDEST_ROCK), ODDEST_ROCK)
        # Spare room goes to copies without thickness of the last layer above the deep steps.
        spare, last = room - count, count - len(DEEP_DELAYS) - 1
        for layer in range(room):
            own = max(min(layer, last), layer - spare)
            if not last < layer <= last + spare:
                part = 1 / MOHO_STEPS if slots[own] == MOHO else 1.0
                log_vs += part * values[slots[own]]
                mantle += part * (slots[own] == MOHO)
                middle = (delays[own] + delays[own + 1]) / 2
                vs, ratio, density = _layer(rock, log_vs, middle, mantle, rocks, slopes)
            lasts = 0.0 if last <= layer < last + spare else delays[own + 1] - delays[own]
            pace = vs * ratio / (ratio - 1)
            thickness = lasts * pace
            layers[row, 0, layer], layers[row, 1, layer] = thickness, vs * ratio
            layers[row, 2, layer], layers[row, 3, layer] = vs, density
            for edge in range(3):
                delay = interfaces.delays[row, MOHO] + interfaces.width[row] * (edge - 1) / 2
                moho[row, edge] += pace * min(max(delay - delays[own], 0.0), lasts)
            if not tangent.size:
                continue
            for slot in range(SURFACE + 1):
                speed, stretch = 1.0 * (slot == SURFACE), slopes[0, slot] / ratio
                tangent[row, slot, 0, layer] = thickness * (speed - stretch / (ratio - 1))
                tangent[row, slot, 1, layer] = vs * ratio * (speed + stretch)
                tangent[row, slot, 2, layer] = vs * speed
                tangent[row, slot, 3, layer] = density * slopes[1, slot]
            for quantity in range(4):
                by_vs[quantity, layer] = tangent[row, SURFACE, quantity, layer]
        for own in range(1, count if tangent.size else 0):
            part = 1 / MOHO_STEPS if slots[own] == MOHO else 1.0
            top = own + spare * (own > last)
            for quantity in range(4):
                target, source = tangent[row, slots[own], quantity, top:], by_vs[quantity, top:]
                for layer in range(len(target)):
                    target[layer] += part * source[layer]


def layers_of(
    interfaces: Interfaces, rocks: Rocks, differentiate: bool = False, slots: int | None = None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The layers (models, 4, layers), the Moho's top, middle and base in km, and the tangent.

    There is room for so many `slots`, by default the most that are in use. The tangent, if asked
    for, is by their values: (models, slots, 4, layers).
    """
    count, slots = len(interfaces.size), slots or int(interfaces.size.max())
    room = slots - SURFACE + MOHO_STEPS - 1
    layers, moho = np.empty((count, 4, room)), np.zeros((count, 3))
    tangent = np.zeros((count, slots * differentiate, 4, room))
    _fill(interfaces, rocks, layers, moho, tangent)
    return layers, moho, tangent
