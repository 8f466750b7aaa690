"""How firmly the data hold each value of an Earth, from one table for all Earths.

The table is the Gauss–Newton Hessian by the rocks' values and by a step at each of many fixed
delays. In delays it changes little from model to model, so it is measured now and then and
interpolated. It only shapes proposals: an error in it costs time, and never biases the draws.
"""

import numpy as np

from invertcore.plugin import kernel
from invertcore_plugins._rjmcmc._earths import BASE, MOHO, MOHO_STEPS, SURFACE, Array, Earths

#: The delays of the table's steps, in s; the first is the surface.
NODES = np.concatenate(
    [
        [0.0],
        np.geomspace(0.015, 0.3, 10)[:-1],
        np.arange(0.3, 7, 0.08),
        np.geomspace(7, BASE, 36),
    ]
)


def with_nodes(earths: Earths) -> tuple[Earths, np.ndarray]:
    """The same Earths with a step of 0 at each node; and the slots of the table's rows in each."""
    added = NODES[1:]
    values, delays, kinds = (
        np.pad(part, [(0, 0), (0, added.size)])
        for part in (earths.values, earths.delays, earths.kinds)
    )
    places = earths.size[:, None] + np.arange(added.size)
    np.put_along_axis(values, places, 0, axis=1)
    np.put_along_axis(delays, places, added, axis=1)
    first = np.broadcast_to(np.arange(SURFACE + 1), (len(places), SURFACE + 1))
    wider = earths._replace(
        size=earths.size + added.size, values=values, delays=delays, kinds=kinds
    )
    return wider, np.hstack([first, places])


@kernel()
def add_stiffness(earths: Earths, tables: Array, rungs: np.ndarray, precision: Array) -> None:
    """Add to `precision` (earths, slots, slots) the data's part, from the table of each rung."""
    room = earths.values.shape[1] + MOHO_STEPS
    owners, nodes = np.empty(room, np.int64), np.empty(room, np.uint64)
    near, far = np.empty(room), np.empty(room)
    one = np.uint64(1)
    for row in range(len(earths.size)):
        count, table = 0, tables[rungs[row]]
        for slot in range(earths.size[row]):
            parts = MOHO_STEPS if slot == MOHO else 1
            for part in range(parts):
                node, share = slot, 0.0
                if slot > SURFACE:
                    delay = earths.delays[row, slot]
                    delay += earths.width[row] * ((part + 0.5) / parts - 0.5)
                    node = min(max(np.searchsorted(NODES, delay) - 1, 0), len(NODES) - 2)
                    share = (delay - NODES[node]) / (NODES[node + 1] - NODES[node])
                    node += SURFACE
                owners[count], nodes[count] = slot, node
                near[count], far[count] = (1 - share) / parts, share / parts
                count += 1
        for first in range(count):
            upper, lower = table[nodes[first]], table[nodes[first] + one]
            target = precision[row, owners[first]]
            for second in range(count):
                left, right = nodes[second], nodes[second] + one
                target[owners[second]] += near[second] * (
                    near[first] * upper[left] + far[first] * lower[left]
                ) + far[second] * (near[first] * upper[right] + far[first] * lower[right])
