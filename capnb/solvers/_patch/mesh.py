"""The first mesh: elements on each face, graded to the features that can be foreseen.

Refinement can only chase what the current solution shows. So every corner and every
edge layer must be within reach of the nodes from the start.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from capnb._checks import Complexes, Floats
from capnb.solvers._patch.element import ACROSS, ALONG, Arc, Axis, Element
from capnb.solvers._patch.faces import Face, faces, within_wedge
from capnb.solvers._patch.potentials import segment_distance
from capnb.solvers._patch.symmetry import Symmetry, find_symmetry

# Ratios of an element's length to a feature's: from the first, nodes are crowded
# towards the feature, and from the second the element is split.
_CROWD, _SPLIT = 4.1, 610.0
_NEGLIGIBLE_AREA = 1e-10
_FEW_ELEMENTS = 8


class Mesh(NamedTuple):
    """Elements on one wedge of the patch."""

    elements: list[Element]
    symmetry: Symmetry


class _Corners(NamedTuple):
    """Where the outline turns, and the length on which the charge there changes."""

    points: Complexes
    scales: Floats


def polygon_mesh(loops: list[Complexes], height: float, digits: float) -> Mesh:
    """Mesh a polygon for a slab of the given height, aiming at so many digits."""
    symmetry = find_symmetry(loops)
    clipped = (within_wedge(face, symmetry) for face in faces(loops))
    found = [face for face in clipped if face.points.size > 2]
    least = _NEGLIGIBLE_AREA * sum(_area(face.points) for face in found)
    elements = [element for face in found for element in _fill(face, least)]
    return Mesh(
        _graded(elements, _corners(loops, height, digits), height, digits), symmetry
    )


def semicircle_mesh(height: float, digits: float) -> Mesh:
    """Mesh the upper half of the disk of diameter 1."""
    # The spine follows the parabola midway between the arc and the diameter.
    x = np.array([0.5, 0.3, 0])
    spine = x + 1j * (0.25 - x**2)
    angles = np.angle(spine)
    rim = 0.5 * np.exp(1j * angles)
    elements = []
    for k in range(2):
        arc = Arc(0.5, (angles[k], angles[k + 1]))
        elements.append(replace(_on_edge(*rim[k : k + 2], *spine[k : k + 2]), arc=arc))
        elements.append(_on_edge(x[k + 1], x[k], spine[k + 1], spine[k]))
    scale = 0.1 * min(2 * height, 0.5)
    corners = _Corners(rim[:1], np.full(1, scale))
    return Mesh(_graded(elements, corners, height, digits), Symmetry(1, 0j, -1j))


def _area(points: Complexes) -> float:
    offsets = points - points[0]
    return float((offsets[:-1].conj() * offsets[1:]).imag.sum() / 2)


def _on_edge(a: complex, b: complex, c: complex, d: complex) -> Element:
    """Return the element with its base from a to b, and spokes to c and d."""
    narrow = int(a == c) - int(b == d)
    across = Axis(bend=1, pinch=int(a == b) - int(c == d))
    corners = complex(a), complex(b), complex(c), complex(d)
    return Element(corners, (Axis(bend=narrow, pinch=narrow), across))


def _fill(face: Face, least: float) -> Iterator[Element]:
    """Cover a face with elements whose spokes run inwards from its base."""
    if not face.on_edge:
        yield from _inland(face.points, least)
        return
    start, end = face.points[:2]
    chain = face.points[:1:-1]
    local = (chain - start) / (end - start)
    flanks = np.array([local[0], 1 - local[-1].conjugate()])
    if np.all(flanks.imag > 1.23) and np.all(flanks.real > -1.2 * flanks.imag):
        # A tall face, as on a curve made of short sides, needs only one.
        yield _on_edge(start, end, chain[0], chain[-1])
        yield from _inland(chain[::-1], least)
        return
    # Spokes meet the base squarely, unless that would just miss one of its ends.
    feet = np.clip(local.real, 0, 1)
    missed = np.minimum(feet, 1 - feet) < 0.31 * local.imag
    feet = np.maximum.accumulate(np.where(missed, np.round(feet), feet))
    bases = np.where(feet == 1, end, start + feet * (end - start))
    spokes = [(start, start), *zip(bases, chain, strict=True), (end, end)]
    for (a, c), (b, d) in pairwise(spokes):
        if _area(np.array([a, b, d, c])) > least:
            yield _on_edge(a, b, c, d)


def _inland(points: Complexes, least: float) -> Iterator[Element]:
    """Cover a convex polygon that has no side on the edge."""
    for k in range(1, points.size - 1, 2):
        a, b, d = points[0], points[k], points[k + 1]
        c = points[k + 2] if k + 2 < points.size else d
        if _area(np.array([a, b, d, c])) > least:
            yield Element((a, b, c, d), (Axis(), Axis(pinch=-int(c == d))))


def _corners(loops: list[Complexes], height: float, digits: float) -> _Corners:
    points = np.concatenate(loops)
    after = np.concatenate([np.roll(loop, -1) for loop in loops])
    before = np.concatenate([np.roll(loop, 1) for loop in loops])
    distance = segment_distance(points[:, None], points, after)[0]
    distance[(points[:, None] == points) | (points[:, None] == after)] = np.inf
    turn = np.abs(np.angle((after - points) / (points - before)))
    # A sharp corner is singular on every scale. A mild one shifts the capacitance in
    # proportion to its turn, which needs grading only if the tolerance can see it.
    turn = np.maximum(np.degrees(turn), 1e-9)
    unseen = 3 * 10 ** min(5 - digits, 0.5)
    mildness = np.maximum(np.clip((12 / turn) ** 2, 0.1, 1), unseen / turn)
    return _Corners(points, np.minimum(distance.min(axis=1), 2 * height) * mildness)


def _graded(
    elements: list[Element], corners: _Corners, height: float, digits: float
) -> list[Element]:
    graded = []
    for element in elements:
        if element.axes[ACROSS].bend == 0:
            graded.append(element)
            continue
        for part, ratio in _towards_corners(element, corners):
            a, b, _, _ = part.corners
            distance = segment_distance(corners.points, a, b)[0]
            finest = min(np.maximum(distance, corners.scales).min(), 2 * height)
            parts = _resolve(part, ALONG, ratio, digits)
            for piece in parts:
                depth = piece.lengths[ACROSS] / finest
                graded += _resolve(piece, ACROSS, depth, digits)
    if len(graded) > _FEW_ELEMENTS:
        return graded
    return [_with_head_start(element, height, digits) for element in graded]


def _with_head_start(element: Element, height: float, digits: float) -> Element:
    """Start where refinement usually ends: on a small mesh, rounds cost the most."""
    along, across = element.axes
    layered = height < element.lengths[ACROSS]
    wanted = (1.35 if along.bend else 1) * digits, (1.35 if layered else 1) * digits
    for direction, axis in enumerate((along, across)):
        order = max(axis.order, round(wanted[direction]))
        element = element.with_axis(direction, order=order)
    return element


def _towards_corners(
    element: Element, corners: _Corners
) -> Iterator[tuple[Element, float]]:
    """Split along the edge until each part has a sharp feature at one end at most.

    Each part comes with the ratio of its length to that feature's.
    """
    a, b, _, _ = element.corners
    length, pinch = abs(b - a), element.axes[ALONG].pinch
    distance, place = segment_distance(corners.points, a, b)
    ratios = length / np.maximum(distance, corners.scales)
    sharp = ratios > _CROWD
    amid = sharp & (np.minimum(place, 1 - place) * ratios > 1.9)
    first = pinch > 0 or bool(np.any(sharp & (place < 0.5)))
    last = pinch < 0 or bool(np.any(sharp & (place >= 0.5)))
    if amid.any() or (first and last):
        cut = place[np.where(amid, ratios, 0).argmax()] if amid.any() else 0.5
        for part in element.with_axis(ALONG, bend=0).split(ALONG, cut):
            yield from _towards_corners(part, corners)
    else:
        yield element.with_axis(ALONG, bend=first - last), float(ratios.max())


def _resolve(
    element: Element, direction: int, ratio: float, digits: float
) -> list[Element]:
    """Choose an order that sees a feature 1/ratio as long as the element."""
    bend = element.axes[direction].bend
    if ratio > _SPLIT and abs(bend) == 1:
        parts = element.split(direction, 0.5 - 0.2 * bend)[:: int(bend)]
        return [
            *_resolve(parts[0], direction, 0.09 * ratio, digits),
            *_resolve(parts[1], direction, 10, digits),
        ]
    order = digits * (0.41 + 0.25 * max(ratio, 1) ** 0.25) if bend else 0.61 * digits
    return [element.with_axis(direction, order=max(3, min(round(order), 12)))]
