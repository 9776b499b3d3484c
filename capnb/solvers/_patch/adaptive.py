"""Solve on a mesh, estimate the error, and refine where it lies.

The potential is set to 1 at each element's Gauss nodes, which is Galerkin's method with
that rule for the outer integral. The capacitance is an energy, so its error is the
energy of the charge that the mesh leaves out. Two things are measured:

- Discretisation. In each element and direction, the energy lost by giving up the
  highest polynomials stands for that of all the higher ones.
- Quadrature, inner and outer. The potential is found again between the nodes, with a
  finer rule. Its misfit, weighted by the charge, is the first-order error. That is
  taken off the answer, and is counted as error all the same.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from capnb._checks import Complexes, Floats
from capnb.solvers._patch.element import ACROSS, ALONG, Element
from capnb.solvers._patch.kernel import TABLE_ERROR, Kernel
from capnb.solvers._patch.mesh import Mesh
from capnb.solvers._patch.potentials import finer_charges, potentials
from capnb.solvers._patch.symmetry import Symmetry

# Two matrices of this order are held at once, in 1.3 GB.
_MOST_UNKNOWNS = 9000
_HIGHEST_ORDER = 12
_MOST_ROUNDS = 12
# Set so that the estimate stays above the error on outlines of every kind.
_SAFETY = 4.0
_RESIDUAL_SHARE = 1.2


@dataclass(frozen=True)
class Solution:
    """Charges at the nodes for unit potential, with the relative error of their sum."""

    elements: list[Element]
    symmetry: Symmetry
    charges: Floats
    error: float

    @property
    def charge(self) -> float:
        return self.symmetry.copies * float(self.charges.sum())

    def density(self, points: Complexes) -> Floats:
        """Return the charge for each unit of area, or NaN off the patch."""
        # A round-numbered point tends to lie on a seam, where rounding could lose it.
        points = self.symmetry.fold(points + 1e-9 * np.exp(1j))
        result = np.full(points.shape, np.nan)
        for element, span in zip(self.elements, _spans(self.elements), strict=True):
            reach = 1.2 * sum(element.lengths)
            left = np.isnan(result) & (np.abs(points - element.corners[0]) <= reach)
            result[left] = element.density(self.charges[span], points[left])
        return result


class _System(NamedTuple):
    elements: list[Element]
    matrix: Floats


class _Influence(NamedTuple):
    """Gives the potentials of an element's basis functions, with all their images."""

    kernel: Kernel
    symmetry: Symmetry
    digits: float

    def __call__(self, element: Element, points: Complexes) -> Floats:
        images = self.symmetry.images(points)
        values = potentials(element, images.ravel(), self.kernel, self.digits)
        return values.reshape(*images.shape, element.unknowns).sum(axis=0)


def solve(mesh: Mesh, kernel: Kernel, rtol: float) -> Solution:
    """Refine until the estimated error meets `rtol`, or the size limit is reached."""
    # The first mesh leaves out features too small for rtol, so no estimate sees them.
    floor = TABLE_ERROR + rtol / 10
    goal = max(rtol - floor, floor)
    digits = max(0.5 - math.log10(goal), 4.0)
    elements, symmetry = _within_limit(mesh.elements), mesh.symmetry
    system, checks = _System([], np.empty((0, 0))), 0
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        system = _assemble(elements, _Influence(kernel, symmetry, digits), system)
        factors = lu_factor(system.matrix.T, check_finite=False)
        charges = lu_solve(factors, np.ones(len(system.matrix)), trans=1)
        del factors
        shares = _discretisation_errors(system, charges)
        if shares.sum() > 0.7 * goal and rounds_left:
            elements = _refined(elements, shares, 0.7 * goal)
            if elements != system.elements:
                continue
        residuals = _residuals(
            elements, charges, _Influence(kernel, symmetry, digits + 1.5)
        )
        shares += _RESIDUAL_SHARE * np.abs(residuals)[:, None] / 2
        if shares.sum() <= goal or not rounds_left:
            break
        elements, checks = _refined(elements, shares, 0.7 * goal), checks + 1
        if elements == system.elements:
            break
        if checks % 2 == 0:
            # A residual that refinement does not cure comes from the quadrature.
            system, digits = _System([], np.empty((0, 0))), digits + 1
    corrected = charges * (1 + residuals.sum())
    return Solution(elements, symmetry, corrected, float(shares.sum()) + floor)


def leaves_room(mesh: Mesh) -> bool:
    """Tell whether a first mesh leaves half of the size limit for refinement."""
    return _count(mesh.elements) <= _MOST_UNKNOWNS / 2


def _spans(elements: list[Element]) -> list[slice]:
    ends = np.cumsum([element.unknowns for element in elements]).tolist()
    return [slice(end - e.unknowns, end) for e, end in zip(elements, ends, strict=True)]


def _count(elements: list[Element]) -> int:
    return sum(element.unknowns for element in elements)


def _within_limit(elements: list[Element]) -> list[Element]:
    """Lower the highest orders until the first mesh leaves room to refine."""
    for cap in range(_HIGHEST_ORDER - 1, 1, -1):
        if _count(elements) <= (0.7 if cap > 2 else 1) * _MOST_UNKNOWNS:
            break
        for direction in (ALONG, ACROSS):
            elements = [
                e.with_axis(direction, order=min(e.axes[direction].order, cap))
                for e in elements
            ]
    if _count(elements) > _MOST_UNKNOWNS:
        raise ValueError(
            f"shape must fit into {_MOST_UNKNOWNS} unknowns; its narrow parts and "
            f"corners need at least {_count(elements)}"
        )
    return elements


def _assemble(elements: list[Element], influence: _Influence, old: _System) -> _System:
    """Build the matrix, copying what the unchanged elements already have."""
    known = dict(zip(old.elements, _spans(old.elements), strict=True))
    nodes = np.concatenate([element.nodes for element in elements])
    origin = np.full(nodes.size, -1)
    for element, span in zip(elements, _spans(elements), strict=True):
        if element in known:
            origin[span] = np.arange(known[element].start, known[element].stop)
    fresh, kept = np.flatnonzero(origin < 0), np.flatnonzero(origin >= 0)
    matrix = np.empty((nodes.size, nodes.size))
    for element, span in zip(elements, _spans(elements), strict=True):
        if element in known:
            matrix[kept, span] = old.matrix[origin[kept], known[element]]
            matrix[fresh, span] = influence(element, nodes[fresh])
        else:
            matrix[:, span] = influence(element, nodes)
    return _System(elements, matrix)


def _discretisation_errors(system: _System, charges: Floats) -> Floats:
    """Return the relative error charged to each element (rows) and direction."""
    errors = np.zeros((len(system.elements), 2))
    for row, element, span in zip(
        errors, system.elements, _spans(system.elements), strict=True
    ):
        modes = np.kron(*(axis.basis.modes for axis in element.axes))
        energy = modes.T @ system.matrix[span, span] @ modes
        compliance = np.linalg.inv((energy + energy.T) / 2)
        amounts = np.linalg.solve(modes, charges[span])
        degrees = np.indices([axis.order for axis in element.axes]).reshape(2, -1)
        at_corner = abs(element.axes[ALONG].bend) == 1 and not element.axes[ALONG].pinch
        for direction, axis in enumerate(element.axes):
            losses = []
            for dropped in (1, 2):
                top = degrees[direction] >= max(axis.order - dropped, 1)
                stiff = np.linalg.solve(compliance[np.ix_(top, top)], amounts[top])
                losses.append(abs(amounts[top] @ stiff))
            # Symmetry or chance can empty the highest polynomial, but not two.
            row[direction] = max(losses[0], 0.05 * losses[1])
            # Towards a corner the terms fall slowly, and many of them count.
            row[direction] *= 5 if at_corner else 3 if axis.pinch else 1
    return _SAFETY * errors / charges.sum()


def _residuals(
    elements: list[Element], charges: Floats, influence: _Influence
) -> Floats:
    """Integrate the charge times the misfit of its potential, over each element."""
    parts = [charges[span] for span in _spans(elements)]
    finer = partial(finer_charges, height=influence.kernel.height)
    points, tests = zip(*map(finer, elements, parts), strict=True)
    targets = np.concatenate(points)
    misfit = np.ones(targets.size)
    for element, part in zip(elements, parts, strict=True):
        misfit -= influence(element, targets) @ part
    starts = np.cumsum([0, *map(len, points[:-1])])
    return np.add.reduceat(np.concatenate(tests) * misfit, starts) / charges.sum()


def _refined(elements: list[Element], shares: Floats, goal: float) -> list[Element]:
    """Raise the order, or split, where the error is largest, as far as room allows."""
    ranked = np.sort(shares, axis=None)
    # The smallest shares, up to a part of the goal, are left as they are.
    spared = int(np.searchsorted(np.cumsum(ranked), 0.4 * goal))
    fair = 0.3 * goal / (ranked.size - spared)
    room = _MOST_UNKNOWNS - _count(elements)
    if room < 0.03 * _MOST_UNKNOWNS:
        return elements
    parts = [[element] for element in elements]
    for flat in np.argsort(-shares, axis=None)[: ranked.size - spared]:
        index, direction = divmod(int(flat), 2)
        steps = int(np.clip(math.ceil(math.log(shares.flat[flat] / fair, 7)), 1, 3))
        finer = [new for e in parts[index] for new in _finer(e, direction, steps)]
        room -= _count(finer) - _count(parts[index])
        if room < 0:
            break
        parts[index] = finer
    return [element for part in parts for element in part]


def _finer(element: Element, direction: int, steps: int) -> tuple[Element, ...]:
    order = element.axes[direction].order
    if order + steps <= _HIGHEST_ORDER:
        return (element.with_axis(direction, order=order + steps),)
    return element.with_axis(direction, order=8).split(direction, 0.5)
