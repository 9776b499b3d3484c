"""Fields that a row of parallel wires can have above a grounded plane.

Lengths are in wire radii. A point is given by how far it is `across` the row from one
wire's axis, and how far `above` the plane of the axes. Every field solves Laplace's
equation outside the wires, repeats with the pitch, and is zero on the ground.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import k0, k1

from capnb._checks import Floats

# A wave that has fallen by this many powers of e from its own wire is left out.
_DECAY = 25.0


class Row(NamedTuple):
    """Wires of unit radius, with their axes at `height` over the ground."""

    pitch: float
    height: float


def uniform_fields(row: Row, order: int, across: Floats, above: Floats) -> Floats:
    """Return the multipoles 0 to `order` that do not vary along the wires.

    They lie along a new last axis. The first has a charge of 2 pi eps on each unit
    of length, and the others have none.
    """
    scale = np.pi / row.pitch
    wire = scale * (above + 1j * across)
    image = scale * (-above - 2 * row.height + 1j * across)
    powers = np.arange(order + 1)
    fields = (scale / np.tanh(wire))[..., None] ** powers
    fields -= (scale / np.tanh(image))[..., None] ** powers
    fields[..., 0] = np.log(np.abs(np.sinh(image) / np.sinh(wire)))
    return np.asarray(fields.real)


def wave_fields(
    row: Row, order: int, wavenumbers: Floats, across: Floats, above: Floats
) -> Floats:
    """Return the multipoles K_m(k rho) cos(m psi) that go as cos(k s) along the wires.

    The shape is (order + 1, points, wavenumbers), and each is 1 at the top of a lone
    wire. Wavenumbers must increase, and those too high to reach any point are left
    off the end. `across` must be within half a pitch.
    """
    at_surface = np.array(_bessel_orders(order, wavenumbers))[:, None, :]
    neighbours = math.ceil(_DECAY / wavenumbers[0] / row.pitch)
    total = np.empty(0)
    # The nearest wire comes first, since it is the one that the most waves reach.
    for index in sorted(range(-neighbours, neighbours + 1), key=abs):
        for sign, rise in ((1, above), (-1, -above - 2 * row.height)):
            offset = rise + 1j * (across - index * row.pitch)
            distance, angle = np.abs(offset), np.angle(offset)
            reach = wavenumbers[wavenumbers * (distance.min() - 1) < _DECAY]
            if not total.size:
                total = np.zeros((order + 1, distance.size, reach.size))
            radial = _bessel_orders(order, np.outer(distance, reach))
            for m, bessel in enumerate(radial):
                total[m, :, : reach.size] += sign * np.cos(m * angle)[:, None] * bessel
    return np.asarray(total / at_surface[..., : total.shape[-1]])


def _bessel_orders(order: int, x: Floats) -> list[Floats]:
    """Return K_0 to K_order. The recurrence is stable upwards, and faster than kn."""
    values, step = [k0(x), k1(x)], 2 / x
    for m in range(1, order):
        values.append(values[m - 1] + m * step * values[m])
    return values[: order + 1]
