"""How firmly the data hold each value of a model, from one table for all models.

The table is the Gauss–Newton Hessian by the rocks' values and by a step at each of many fixed
delays. In delays it changes little from model to model, so it is measured now and then and
interpolated. It only shapes proposals: an error in it costs time, and never biases the draws.
"""

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import FloatArray
from invertcore.model.interfaces._layers import (
    BASE,
    DEEP,
    DEEP_DELAYS,
    FREE,
    MOHO,
    MOHO_STEPS,
    SURFACE,
    Interfaces,
)

#: The delays of the table's steps, in s; the first is the surface.
NODES = np.concatenate(
    [
        [0.0],
        np.geomspace(0.015, 0.3, 10)[:-1],
        np.arange(0.3, 7, 0.08),
        np.linspace(7, BASE, 33)[:-1],
        DEEP_DELAYS,
    ]
)


def with_nodes(interfaces: Interfaces) -> tuple[Interfaces, np.ndarray]:
    """The same models with a step of 0 at each node; and the slots of the table's rows in each."""
    added = NODES[1 : -DEEP_DELAYS.size]
    room = (0, 0), (0, added.size)
    values, delays = np.pad(interfaces.values, room), np.pad(interfaces.delays, room)
    kinds = np.pad(interfaces.kinds, room)
    places = interfaces.size[:, None] + np.arange(added.size)
    np.put_along_axis(values, places, 0, axis=1)
    np.put_along_axis(delays, places, added, axis=1)
    first, deep = (
        np.tile(np.arange(*span), (len(places), 1)) for span in ((0, MOHO), (DEEP, FREE))
    )
    wider = interfaces._replace(
        size=interfaces.size + added.size, values=values, delays=delays, kinds=kinds
    )
    return wider, np.hstack([first, places, deep])


@kernel()
def add_stiffness(
    interfaces: Interfaces, tables: FloatArray, rungs: np.ndarray, precision: FloatArray
) -> None:
    """Add to `precision` (models, slots, slots) the data's part, from the table of each rung.

    A model whose rung is -1 is left out.
    """
    room = interfaces.values.shape[1] + MOHO_STEPS
    owners, nodes = np.empty(room, np.uint64), np.empty(room, np.uint64)
    near, far = np.empty(room), np.empty(room)
    one = np.uint64(1)
    for row in range(len(interfaces.size)):
        if rungs[row] < 0:
            continue
        count, table = 0, tables[rungs[row]]
        for slot in range(interfaces.size[row]):
            parts = MOHO_STEPS if slot == MOHO else 1
            for part in range(parts):
                node, share = slot, 0.0
                if slot > SURFACE:
                    delay = interfaces.delays[row, slot]
                    delay += interfaces.width[row] * ((part + 0.5) / parts - 0.5)
                    node = min(max(np.searchsorted(NODES, delay) - 1, 0), len(NODES) - 2)
                    share = (delay - NODES[node]) / (NODES[node + 1] - NODES[node])
                    node += SURFACE
                owners[count], nodes[count] = slot, node
                near[count], far[count] = (1 - share) / parts, share / parts
                count += 1
        target = precision[row]
        for first in range(count):
            upper, lower, mine = table[nodes[first]], table[nodes[first] + one], owners[first]
            for second in range(first + 1):
                left, right = nodes[second], nodes[second] + one
                entry = near[first] * (near[second] * upper[left] + far[second] * upper[right])
                entry += far[first] * (near[second] * lower[left] + far[second] * lower[right])
                target[mine, owners[second]] += entry
                if second < first:
                    target[owners[second], mine] += entry
