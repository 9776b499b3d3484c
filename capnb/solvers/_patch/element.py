"""One element: a quadrilateral that carries a polynomial charge.

The parameter s runs along the patch's edge and t away from it, both from 0 to 1. One
side may have shrunk to a point. Each parameter is a quadratic in the variable u of the
polynomials. With t = u², a polynomial charge for each unit of u is a density that grows
as one over the root of the distance to the edge, as the true one does.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import eval_jacobi, roots_jacobi

from capnb._checks import Complexes, Floats

ALONG, ACROSS = 0, 1


class Basis(NamedTuple):
    """Polynomials on 0 <= u <= 1, each holding unit charge at one Gauss node."""

    nodes: Floats
    #: Column j holds function j's coefficients, in powers of 2u - 1.
    powers: Floats
    #: Column k holds the charges of the k-th orthogonal polynomial.
    modes: Floats
    #: The rule on the nodes for the plain integral of a basis function's multiple.
    weights: Floats


@cache
def _basis(order: int, pinch: int) -> Basis:
    alpha, beta = int(pinch < 0), int(pinch > 0)
    z, weights = roots_jacobi(order, alpha, beta)
    lagrange = np.linalg.inv(polynomial.polyvander(z, order - 1))
    powers = 2 * lagrange / weights
    if pinch:
        powers = np.array([np.convolve(column, [1, pinch]) for column in powers.T]).T
    modes = weights[:, None] * eval_jacobi(np.arange(order), alpha, beta, z[:, None])
    return Basis((1 + z) / 2, powers, modes, weights / (2 + 2 * pinch * z))


@dataclass(frozen=True)
class Axis:
    """One direction of an element.

    `bend` is 1 to crowd the nodes quadratically at the start, -1 to crowd them at the
    end, and 0 for neither. `pinch` names, with the same signs, an end at which the
    element narrows to a point; the basis vanishes there.
    """

    order: int = 3
    bend: float = 0.0
    pinch: int = 0

    @property
    def basis(self) -> Basis:
        return _basis(self.order, self.pinch)

    def stretch(self, u: Any) -> Any:
        """Return the parameter at u."""
        return u * (1 - self.bend + self.bend * u) if self.bend else u

    def unstretch(self, parameter: Complexes) -> Complexes:
        """Return the u nearest to [0, 1] at which a complex parameter is reached."""
        if self.bend < 0:
            return 1 - Axis(bend=-self.bend).unstretch(1 - parameter)
        linear = 1 - self.bend
        root = np.sqrt(linear**2 + 4 * self.bend * parameter + 0j)
        return root / 2 if linear == 0 else 2 * parameter / (linear + root)

    def functions(self, u: Floats) -> Floats:
        """Return every basis function (columns) at each u (rows)."""
        powers = self.basis.powers
        return np.vander(2 * u - 1, len(powers), increasing=True) @ powers

    def split(self, u: float) -> tuple["Axis", "Axis"]:
        """Return the two parts, which keep this axis's spacing of points."""
        middle = self.stretch(u)
        bends = self.bend * u**2 / middle, self.bend * (1 - u) ** 2 / (1 - middle)
        return (
            Axis(self.order, round(bends[0], 12), max(self.pinch, 0)),
            Axis(self.order, round(bends[1], 12), min(self.pinch, 0)),
        )


class Arc(NamedTuple):
    """A circular arc about the origin, and the share of its bulge at t = 0 and 1."""

    radius: float
    angles: tuple[float, float]
    shares: tuple[float, float] = (1.0, 0.0)

    def bulge(self, s: Any) -> Any:
        """Return the step from the chord to the arc."""
        start, end = self.angles
        chord = (1 - s) * np.exp(1j * start) + s * np.exp(1j * end)
        return self.radius * (np.exp(1j * (start + s * (end - start))) - chord)


@dataclass(frozen=True, eq=False)
class Element:
    """The corners are those at (s, t) = (0, 0), (1, 0), (0, 1) and (1, 1)."""

    corners: tuple[complex, complex, complex, complex]
    axes: tuple[Axis, Axis]
    arc: Arc | None = None

    @property
    def unknowns(self) -> int:
        return self.axes[ALONG].order * self.axes[ACROSS].order

    @property
    def lengths(self) -> tuple[float, float]:
        """The longer side in each direction."""
        a, b, c, d = self.corners
        return max(abs(b - a), abs(d - c)), max(abs(c - a), abs(d - b))

    def spoke(self, s: Any) -> tuple[Any, Any]:
        """Return the straight line at s, as its start and the step to its end.

        The start is measured from the first corner, so tiny elements keep their digits.
        """
        a, b, c, d = self.corners
        start, step = s * (b - a), (1 - s) * (c - a) + s * (d - b)
        if self.arc is None:
            return start, step
        bulge, (low, high) = self.arc.bulge(s), self.arc.shares
        return start + low * bulge, step + (high - low) * bulge

    def grid(self, along: Floats, across: Floats) -> Complexes:
        """Return the points at all pairs of values of the two variables, flattened."""
        start, step = self.spoke(self.axes[ALONG].stretch(along))
        points = start[:, None] + step[:, None] * self.axes[ACROSS].stretch(across)
        return self.corners[0] + points.ravel()

    @cached_property
    def nodes(self) -> Complexes:
        return self.grid(*(axis.basis.nodes for axis in self.axes))

    def locate(self, points: Complexes) -> tuple[Floats, Floats]:
        """Return s and t of the spoke through each point; s is inf if there is none."""
        a, b, c, d = self.corners
        base, side, twist, offset = b - a, c - a, d - b - c + a, points - a
        square = -_cross(twist, base)
        linear = _cross(twist, offset) - _cross(side, base)
        constant = _cross(side, offset)
        with np.errstate(all="ignore"):
            root = np.sqrt(linear**2 - 4 * square * constant)
            half = -(linear + np.copysign(root, linear)) / 2
            s = np.array([constant / half, half / square])
            for _ in range(5 if self.arc else 0):
                here, ahead = (self._off_spoke(offset, s + h).imag for h in (0, 1e-7))
                s = np.clip(s - 1e-7 * here / (ahead - here), -1, 2)
            fraction = self._off_spoke(offset, s)
            t = fraction.real
            reached = (t >= 0) & (t <= 1) & (np.abs(fraction.imag) < 1e-3)
        s = np.where(reached & np.isfinite(s), s, np.inf)
        second = np.abs(s[1] - 0.5) < np.abs(s[0] - 0.5)
        return np.where(second, s[1], s[0]), np.where(second, t[1], t[0])

    def _off_spoke(self, offset: Complexes, s: Floats) -> Complexes:
        start, step = self.spoke(s)
        return (offset - start) / step

    def density(self, charges: Floats, points: Complexes) -> Floats:
        """Return the charge for each unit of area at the points, or NaN outside."""
        s, t = self.locate(points)
        inside = (s >= -1e-9) & (s <= 1 + 1e-9)
        # The density is infinite on an edge, and 0/0 at a pinched end.
        s, t = (np.clip(value[inside], 1e-12, 1 - 1e-12) for value in (s, t))
        along = self.axes[ALONG]
        if abs(along.bend) == 1 and not along.pinch:
            # The basis is infinite along the whole of this side, and the charge only at
            # the corner. So do not extrapolate beyond the outermost nodes.
            first, last = along.stretch(along.basis.nodes[[0, -1]])
            s = np.maximum(s, first) if along.bend > 0 else np.minimum(s, last)
        (start, step), (start2, step2) = self.spoke(s - 1e-6), self.spoke(s + 1e-6)
        tangent = (start2 - start + t * (step2 - step)) / 2e-6
        area = np.abs(_cross(tangent, self.spoke(s)[1]))
        values = []
        for axis, parameter in zip(self.axes, (s, t), strict=True):
            u = axis.unstretch(parameter).real
            area *= 1 - axis.bend + 2 * axis.bend * u
            values.append(axis.functions(u))
        table = charges.reshape(self.axes[ALONG].order, -1)
        result = np.full(points.shape, np.nan)
        result[inside] = np.einsum("pi,ij,pj->p", values[0], table, values[1]) / area
        return result

    def with_axis(self, direction: int, **changes: Any) -> "Element":
        """Return a copy with one axis changed."""
        axes = list(self.axes)
        axes[direction] = replace(axes[direction], **changes)
        return replace(self, axes=(axes[0], axes[1]))

    def split(self, direction: int, u: float) -> tuple["Element", "Element"]:
        """Cut the element in two at a value of one variable."""
        a, b, c, d = self.corners
        cut = self.axes[direction].stretch(u)
        first, second = self.axes[direction].split(u)
        arcs = self.arc, self.arc
        if self.arc:
            name = ("angles", "shares")[direction]
            low, high = getattr(self.arc, name)
            middle = low + cut * (high - low)
            parts: list[dict[str, Any]] = [
                {name: (low, middle)},
                {name: (middle, high)},
            ]
            arcs = self.arc._replace(**parts[0]), self.arc._replace(**parts[1])
        if direction == ALONG:
            start, step = self.spoke(cut)
            p = a if a == b else a + start
            q = c if c == d else a + start + step
            other = self.axes[ACROSS]
            return (
                Element((a, p, c, q), (first, other), arcs[0]),
                Element((p, b, q, d), (second, other), arcs[1]),
            )
        p, q, other = a + cut * (c - a), b + cut * (d - b), self.axes[ALONG]
        return (
            Element((a, b, p, q), (other, first), arcs[0]),
            Element((p, q, c, d), (other, second), arcs[1]),
        )


def _cross(first: Any, second: Any) -> Any:
    return first.real * second.imag - first.imag * second.real
