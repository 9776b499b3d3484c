"""Tidy and check the loops of a polygon. Each refusal says where the fault is."""

import re
import reprlib
from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike

from capnb import _checks
from capnb._checks import Floats

Loop = tuple[tuple[float, float], ...]

# Points this close, relative to their coordinates, differ only by rounding.
_ROUNDING = 8 * np.finfo(float).eps


def checked(
    vertices: ArrayLike, holes: Iterable[ArrayLike]
) -> tuple[Loop, tuple[Loop, ...]]:
    """Return a valid outline and holes, each running with the metal on its left."""
    if isinstance(holes, str) or not isinstance(holes, Iterable):
        raise TypeError(f"holes must be a list of outlines; got {reprlib.repr(holes)}")
    outer = _loop("vertices", vertices, 1)
    inner = [_loop(f"holes[{i}]", hole, -1) for i, hole in enumerate(holes)]
    placed = {"the outline": shapely.LinearRing(outer)}
    plate, touch = shapely.Polygon(outer), _ROUNDING * np.abs(outer).max()
    for index, loop in enumerate(inner):
        name, hole = f"holes[{index}]", shapely.Polygon(loop)
        for other_name, other in placed.items():
            if shapely.distance(hole.exterior, other) <= touch:
                point = point_text(
                    shapely.shortest_line(hole.exterior, other).coords[0]
                )
                raise ValueError(
                    f"{name} must not touch or overlap {other_name}; it does at {point}"
                )
        if not plate.contains(hole):
            raise ValueError(
                f"{name} must lie inside the outline; {point_text(loop[0])} is outside"
            )
        for other_name, other in placed.items():
            if hole.contains(other):
                raise ValueError(f"{name} must not enclose {other_name}")
        placed[name] = hole
    return _frozen(outer), tuple(map(_frozen, inner))


def signed_area(loop: Floats) -> float:
    """Return the area enclosed, which is positive for an anticlockwise loop."""
    x, y = (loop - loop[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def diameter(loop: Floats) -> float:
    """Return the largest distance between two vertices."""
    points = (loop - loop[0]) @ [1, 1j]
    return float(max(np.abs(points - point).max() for point in points))


def _loop(name: str, given: ArrayLike, winding: int) -> Floats:
    points = _checks.finite(name, given)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3:
        raise ValueError(
            f"{name} must be three or more (x, y) points; got shape {points.shape}"
        )
    points = _corners(points)
    if len(points) < 3:
        raise ValueError(f"{name} must enclose an area; the points lie on one line")
    ring = shapely.LinearRing(points)
    if not ring.is_simple:
        reason = shapely.is_valid_reason(shapely.Polygon(ring))
        place = re.search(r"\[(\S+) (\S+)\]", reason)
        point = point_text(map(float, place.groups()) if place else points[0])
        raise ValueError(f"{name} must not cross or touch itself; it does at {point}")
    return points if winding * signed_area(points) > 0 else points[::-1]


def _corners(points: Floats) -> Floats:
    """Leave out repeated points, and those that the edge runs straight through."""
    noise = _ROUNDING * np.abs(points).max()
    points = points[np.hypot(*(np.roll(points, -1, axis=0) - points).T) > noise]
    if len(points) < 3:
        return points
    z = (points - points[0]) @ [1, 1j]
    before, after = z - np.roll(z, 1), np.roll(z, -1) - z
    turn = after * before.conj()
    straight = (np.abs(turn.imag) <= noise * np.abs(before + after)) & (turn.real > 0)
    return points[~straight]


def point_text(point: Iterable[float]) -> str:
    """Write a point for an error message."""
    return "({:.10g}, {:.10g})".format(*point)


def _frozen(loop: Floats) -> Loop:
    return tuple((x, y) for x, y in loop.tolist())
