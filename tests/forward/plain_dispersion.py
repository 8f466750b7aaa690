"""A slow mode counter that shares no formula with the kernels, and hard models to try it on.

It carries the impedance up through thin slices, each by the exponential of the equations of
motion, and adds up the negative pivots of the stiffness matrix (Wittrick & Williams).
"""

import numpy as np


def _inverse(matrix):
    (a, b), (c, d) = np.moveaxis(matrix, 0, -1)
    return np.moveaxis(np.array([[d, -b], [-c, a]]) / (a * d - b * c), -1, 0)


def _negatives(matrix):
    if matrix.shape[1] == 1:
        return 1 * (matrix[:, 0, 0] < 0)
    (a, b), (c, d) = np.moveaxis(matrix, 0, -1)
    return np.where(a * d < b * c, 1, 2 * (a + d < 0))


def _matrices(*rows):
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(-1, len(rows), len(rows))


def _system(p, vp, vs, density, love):
    """d/d(ωz) of displacement and traction."""
    rigidity, modulus = density * vs**2, density * vp**2
    if love:
        return _matrices([0, 1 / rigidity], [rigidity * p**2 - density, 0])
    coupling = p * (1 - 2 * rigidity / modulus)
    return _matrices(
        [0, -p, 1 / rigidity, 0],
        [coupling, 0, 0, 1 / modulus],
        [modulus * (p**2 - coupling**2) - density, 0, 0, -coupling],
        [0, -density, p, 0],
    )


def _half_space(p, vp, vs, density, love):
    rigidity = density * vs**2
    s_decay, p_decay = np.sqrt(np.maximum(p**2 - vs**-2, 0)), np.sqrt(p**2 - vp**-2)
    if love:
        return (rigidity * s_decay)[:, None, None]
    shear, normal = 2 * rigidity * p, 2 * rigidity * p**2 - density
    traction = _matrices([shear * p_decay, -normal], [-normal, shear * s_decay])
    return traction @ _inverse(_matrices([p, -s_decay], [-p_decay, p]))


def modes_below(layers, periods, velocity, wave):
    """How many modes of the flat models `layers` are slower than `velocity` (models, periods)."""
    love, invert = wave == "love", np.reciprocal if wave == "love" else _inverse
    columns = np.repeat(layers, len(periods), axis=0).T
    omega, p = np.tile(2 * np.pi / periods, len(layers)), 1 / velocity.ravel()
    impedance, count = _half_space(p, *columns[-1, 1:], love), np.zeros(p.size, int)
    size = impedance.shape[1]
    for thickness, vp, vs, density in columns[-2::-1]:
        if not vs.any():
            if not love:
                slowness = np.sqrt(vp**-2 - p**2 + 0j)
                phase = omega * thickness * slowness
                impedance[:, 1, 1] -= density * (np.tan(phase) / slowness).real
                count += (phase.real / np.pi + 0.5).astype(int)
            continue
        decay = np.sqrt(np.maximum(p**2 - vs**-2, 1e-300))
        depth = np.minimum(omega * thickness, 25 / decay)  # nothing comes through more
        slices = np.ceil(depth * np.maximum(p, 1 / vs) / 1.5)
        system = _system(p, vp, vs, density, love) * -(depth / np.maximum(slices, 1))[:, None, None]
        step = identity = np.eye(2 * size)
        for order in range(24, 0, -1):
            step = identity + system @ step / order
        live = np.flatnonzero(slices)
        clamped = np.zeros_like(impedance)
        clamped[live] = -invert(step[live, :size, size:]) @ step[live, :size, :size]
        for done in range(int(slices.max())):
            live = live[slices[live] > done]
            count[live] += _negatives(clamped[live] + impedance[live])
            above = step[live, :, :size] - step[live, :, size:] @ impedance[live]
            above = -above[:, size:] @ invert(above[:, :size])
            impedance[live] = (above + above.swapaxes(1, 2)) / 2
    return (count + _negatives(impedance)).reshape(velocity.shape)


def counts_around(layers, periods, velocity, wave, tolerance):
    """`modes_below` just under and just over `velocity`; both at cut-off where that is NaN."""
    cutoff = layers[:, 2, -1:] * (1 - 1e-14)
    sides = (np.fmin(velocity * (1 + sign * tolerance), cutoff) for sign in (-1, 1))
    return [modes_below(layers, periods, side, wave) for side in sides]


def jumbles(rng, models, count, vs, thickness, *, fast_base=True, water=False):
    """Layers in any order, log-uniform in the ranges `vs` and `thickness`; a tenth have none."""

    def draw(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), (models, count)))

    def sometimes(share):
        return rng.random((models, count)) < share

    shear = draw(*vs)
    if fast_base:
        shear[:, -1] = vs[1]
    vp = shear * np.where(sometimes(0.3), draw(1.156, 12), draw(1.5, 2))
    layers = np.stack([draw(*thickness) * sometimes(0.9), vp, shear, draw(1.2, 3.5)], axis=1)
    layers[:, 0, -1] = 0
    if water:
        layers[:, 1:, 0] = 1.5, 0, 1.03
    return layers


#: Name: (arguments of `jumbles`, its options, the range of periods in s).
FAMILIES = {
    "crusts with slow zones": ((9, (1.7, 4.8), (0.25, 20)), {}, (0.5, 100)),
    "soft and hard beds": ((6, (0.2, 4.5), (0.01, 5)), {}, (0.5, 100)),
    "under water": ((6, (0.3, 4.5), (0.05, 6)), {"water": True}, (0.5, 100)),
    "metre scale": ((6, (0.1, 2.0), (1e-4, 0.02)), {}, (0.005, 2)),
    "any half-space": ((5, (1.0, 4.5), (0.1, 30)), {"fast_base": False}, (1, 200)),
    "mantle scale": ((12, (3.0, 7.0), (5, 500)), {}, (10, 1000)),
}


def family(name, rng, models):
    """Models and periods of one of the FAMILIES."""
    arguments, options, span = FAMILIES[name]
    return jumbles(rng, models, *arguments, **options), np.geomspace(*span, 11)
