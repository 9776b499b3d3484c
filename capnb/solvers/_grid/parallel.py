"""One row of round wires over a grounded plane, by periodic multipoles.

The amplitudes are fitted to a potential of 1 on a wire. By the maximum principle the
largest misfit bounds the relative error of the charge. Lengths are in wire radii.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lstsq

from capnb.solvers._grid.row import Row, uniform_fields
from capnb.solvers._refine import Estimate

_ORDERS = (4, 8, 16, 24, 36)
_ROUNDING = 1e-14


def estimates(row: Row, _rtol: float) -> Iterator[Estimate]:
    """Yield ever better values of the capacitance per area over eps, with errors.

    Every order is cheap, so none is skipped whatever the tolerance.
    """
    for order in _ORDERS:
        # Every fourth point is fitted. The misfit is read at all, and then doubled.
        angles = np.linspace(0, np.pi, 8 * order + 1)
        fields = uniform_fields(row, order, np.sin(angles), np.cos(angles))
        amplitudes = lstsq(fields[::4], np.ones(2 * order + 1))[0]
        misfit = np.abs(fields @ amplitudes - 1).max()
        value = 2 * np.pi * amplitudes[0] / row.pitch
        yield value, (2 * misfit + _ROUNDING) * value
