"""Capacitance per area between an endless grid of round wires and a grounded plane."""

from collections.abc import Callable, Iterator
from functools import partial

from numpy.typing import ArrayLike
from scipy.constants import epsilon_0

from capnb import _checks
from capnb._checks import Floats
from capnb.result import Result
from capnb.solvers._grid import crossed, parallel
from capnb.solvers._grid.row import Row
from capnb.solvers._refine import Estimate, describe, finish, first_within, sweep

__all__ = ["grating_capacitance", "mesh_capacitance"]

# The ripple that returns from a ground this many pitches away is exp(-12 pi), 4e-17.
_FAR = 3
_ROUNDING = 1e-15

_Method = Callable[[Row, float], Iterator[Estimate]]


def grating_capacitance(
    *,
    pitch: ArrayLike,
    radius: ArrayLike,
    height: ArrayLike,
    eps_r: ArrayLike = 1,
    rtol: ArrayLike = 1e-5,
) -> Result:
    """Return the capacitance per area of a row of parallel wires over a ground plane.

    The row and the plane are endless, and there is no field far above them. The
    method is an expansion in periodic multipoles, and the error is a bound from the
    maximum principle. All arguments broadcast.

    Parameters
    ----------
    pitch : array_like
        Distance between neighbouring axes, in metres: from 5 to 2000 radii.
    radius : array_like
        Radius of each wire, in metres.
    height : array_like
        Height of the axes above the plane, in metres: at least 1.5 radii, and finite.
    eps_r : array_like
        Relative permittivity, at least 1, of a medium that fills all space.
    rtol : array_like
        Relative error wanted. 1e-12 is reached throughout the range.

    Returns
    -------
    Result
        In farads per square metre of the plane.

    Examples
    --------
    >>> grating_capacitance(pitch=0.01, radius=0.0005, height=0.02)
    406.08498 pF/m²  (wire grating: pitch 10 mm, radius 500 µm, height 20 mm)
    """
    value, error, geometry, rtol = _solve(
        parallel.estimates, "wire grating", pitch, radius, height, eps_r, rtol
    )
    return finish(value, error, "F/m²", geometry, rtol)


def mesh_capacitance(
    *,
    pitch: ArrayLike,
    radius: ArrayLike,
    height: ArrayLike,
    eps_r: ArrayLike = 1,
    rtol: ArrayLike = 1e-5,
) -> Result:
    """Return the capacitance per area of a square wire mesh over a ground plane.

    The mesh is two endless rows of straight, round wires at right angles. Their axes
    lie in one plane, so they pass through each other: the mesh is not woven, and has
    no beads at its joints. The three-dimensional field is expanded in multipoles that
    vary along the wires. The error is the last step of a refinement of orders and
    quadrature together, plus a margin for chance agreement. All arguments broadcast.

    Parameters
    ----------
    pitch : array_like
        Distance between neighbouring axes, in metres: from 5 to 2000 radii.
    radius : array_like
        Radius of each wire, in metres.
    height : array_like
        Height of the axes above the plane, in metres: at least 1.5 radii, and finite.
    eps_r : array_like
        Relative permittivity, at least 1, of a medium that fills all space.
    rtol : array_like
        Relative error wanted. 1e-5 is reached throughout the range, and 1e-6 at
        heights of 5 radii or more.

    Returns
    -------
    Result
        In farads per square metre of the plane.

    Examples
    --------
    >>> mesh_capacitance(pitch=0.01, radius=0.0005, height=0.02)
    429.80 pF/m²  (wire mesh: pitch 10 mm, radius 500 µm, height 20 mm)
    """
    value, error, geometry, rtol = _solve(
        crossed.estimates, "wire mesh", pitch, radius, height, eps_r, rtol
    )
    return finish(value, error, "F/m²", geometry, rtol)


def _solve(
    method: _Method,
    subject: str,
    pitch: ArrayLike,
    radius: ArrayLike,
    height: ArrayLike,
    eps_r: ArrayLike,
    rtol: ArrayLike,
) -> tuple[Floats, Floats, str, Floats]:
    """Check the arguments, and return values, errors, their description and rtol."""
    pitch, radius, height, eps_r, rtol = _checks.broadcast(
        pitch=_checks.positive("pitch", pitch),
        radius=_checks.positive("radius", radius),
        height=_checks.positive("height", height),
        eps_r=_checks.at_least("eps_r", eps_r, 1),
        rtol=_checks.tolerance(rtol),
    )
    rule = "exceed twice the radius, or the wires overlap"
    _checks.require(pitch / 2 > radius, "pitch", rule, pitch)
    rule = "exceed the radius, or the wires touch the plane"
    _checks.require(height > radius, "height", rule, height)
    spacing = _checks.ratio("pitch/radius", pitch, radius, 5, 2000)
    clearance = _checks.ratio("height/radius", height, radius, 1, 1e300)
    # A height typed as exactly 1.5 radii must not be refused for its rounding.
    _checks.require(
        clearance > 1.5 - 1e-12, "height/radius", "be at least 1.5", clearance
    )

    value, error = sweep(partial(_normalized, method), spacing, clearance, rtol)
    geometry = describe(subject, eps_r, pitch=pitch, radius=radius, height=height)
    scale = epsilon_0 * eps_r / radius
    return scale * value, scale * error, geometry, rtol


def _normalized(method: _Method, pitch: float, height: float, rtol: float) -> Estimate:
    """Return the capacitance per area over eps, and its error, for unit radius.

    Far below the grid the field is uniform, so any height beyond `_FAR` pitches is a
    plain capacitor in series.
    """
    row = Row(pitch, min(height, _FAR * pitch))
    rest = height - row.height

    def in_series(value: float, error: float) -> Estimate:
        share = 1 / (1 + rest * value)
        return value * share, share * (error * share + _ROUNDING * value)

    found = method(row, rtol * height / row.height)
    return first_within((in_series(*estimate) for estimate in found), rtol)
