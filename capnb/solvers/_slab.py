"""The range of patches and slabs, which the patch solver and its bounds share."""

import math

import numpy as np
from numpy.typing import ArrayLike

from capnb import _checks
from capnb._checks import Floats
from capnb.shapes import Polygon, Shape

_MOST_VERTICES = 256


def check_vertex_count(shape: Polygon) -> None:
    """Refuse a polygon with too many vertices, those of its holes included."""
    count = sum(map(len, (shape.vertices, *shape.holes)))
    rule = f"have at most {_MOST_VERTICES} vertices"
    _checks.require(count <= _MOST_VERTICES, "shape", rule, count)


def checked_slab(
    shape: Shape, height: ArrayLike, eps_r: ArrayLike, rtol: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return height, height over the shape's size, eps_r and rtol, all of one shape."""
    height, eps_r, rtol = _checks.broadcast(
        height=_checks.positive("height", height, infinite=True),
        eps_r=_checks.at_least("eps_r", eps_r, 1),
        rtol=_checks.tolerance(rtol),
    )
    _checks.require(eps_r <= 1000, "eps_r", "be at most 1000", eps_r)
    size = np.array(shape.size)
    depth = _checks.ratio("height/shape.size", height, size, 1e-3, math.inf)
    return height, depth, eps_r, rtol
