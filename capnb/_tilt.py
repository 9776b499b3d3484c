"""The check of a wire's tilt, which the solvers and Yang and Lewis's formulas share."""

import numpy as np
from numpy.typing import ArrayLike

from capnb import _checks


def checked_tilt(name: str, value: ArrayLike) -> _checks.Floats:
    """Return an angle from the horizontal as an array."""
    angle = _checks.real(name, value)
    rule = "be in radians, between -pi/2 and pi/2"
    _checks.require(np.abs(angle) <= np.pi / 2 + 1e-12, name, rule, angle)
    return angle
