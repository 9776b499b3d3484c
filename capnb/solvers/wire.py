"""Capacitance and natural frequencies of a straight wire, free or near planes.

The wire is a perfectly conducting tube with open ends. Its charge and current are the
same all round it, and act on the tube through the exact kernel between two rings. An
image acts as a line on its axis, and is felt on the axis of the wire.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import epsilon_0, speed_of_light

from capnb import _checks
from capnb._checks import Floats
from capnb._tilt import checked_tilt
from capnb.result import Result
from capnb.solvers._refine import Estimate, describe, finish, first_within, sweep
from capnb.solvers._wire import charge, modes

__all__ = ["wire_capacitance", "wire_natural_frequency"]

_LEAST_CLEARANCE = 10
_HIGHEST_MODE = 10


def wire_capacitance(
    *,
    length: ArrayLike,
    radius: ArrayLike,
    height: ArrayLike = np.inf,
    tilt: ArrayLike = 0,
    plate_gap: ArrayLike = np.inf,
    eps_r: ArrayLike = 1,
    rtol: ArrayLike = 1e-5,
) -> Result:
    """Return the capacitance of a straight wire: free, over a plane or between two.

    The charge is found by Galerkin's method. The error is the last step of a
    refinement of basis and quadrature together, plus a margin for chance agreement.
    All arguments broadcast.

    Parameters
    ----------
    length, radius : array_like
        In metres. The length is from 20 to 1e5 radii.
    height : array_like
        Height of the wire's centre above a grounded plane, in metres; ``inf`` for free
        space. The whole axis must be at least 10 radii from each plane.
    tilt : array_like
        Angle from the horizontal, in radians, from -pi/2 to pi/2.
    plate_gap : array_like
        Height of a second grounded plane above the first, in metres; ``inf`` for none.
    eps_r : array_like
        Relative permittivity, at least 1, of a medium that fills all space.
    rtol : array_like
        Relative error wanted. 1e-10 is reached throughout the range.

    Returns
    -------
    Result
        The wire's charge divided by its potential, in farads.

    Notes
    -----
    The error is that of the model: an open tube, with each image on its axis. Flat ends
    would add up to about 0.2 radius/length, relatively. Images of the whole surface
    would add 8e-4 for a level wire 10 radii above a plane, and less as the square of
    that distance.

    Examples
    --------
    >>> wire_capacitance(length=30, radius=0.001, height=1)
    221.70 pF  (wire over a plane: length 30 m, radius 1 mm, height 1 m)
    """
    length, radius, height, tilt, plate_gap, eps_r, rtol = _checks.broadcast(
        length=_checks.positive("length", length),
        radius=_checks.positive("radius", radius),
        height=_checks.positive("height", height, infinite=True),
        tilt=checked_tilt("tilt", tilt),
        plate_gap=_checks.positive("plate_gap", plate_gap, infinite=True),
        eps_r=_checks.at_least("eps_r", eps_r, 1),
        rtol=_checks.tolerance(rtol),
    )
    _checks.ratio("length/radius", length, radius, 20, 1e5)
    covered = np.isfinite(plate_gap)
    rule = "be finite when plate_gap is"
    _checks.require(np.isfinite(height) | ~covered, "height", rule, height)
    headroom = plate_gap - np.where(covered, height, 0)
    _require_clearance("height", height, height, length, radius, tilt)
    _require_clearance("plate_gap", plate_gap, headroom, length, radius, tilt)

    with np.errstate(over="ignore"):
        shape = radius / length, height / length, headroom / length
    value, error = sweep(_capacitance, *shape, np.abs(tilt), rtol)
    geometry = _describe(length, radius, height, tilt, plate_gap, eps_r)
    scale = epsilon_0 * eps_r * length
    return finish(scale * value, scale * error, "F", geometry, rtol)


def wire_natural_frequency(
    *,
    length: ArrayLike,
    radius: ArrayLike,
    height: ArrayLike = np.inf,
    tilt: ArrayLike = 0,
    mode: ArrayLike = 1,
    rtol: ArrayLike = 1e-5,
) -> Result:
    """Return a complex natural frequency of a straight wire, free or over a plane.

    Left to itself, the wire can carry a current that varies as exp(st). Such an s makes
    Galerkin's matrix singular. The error is the last step of a refinement of basis and
    quadrature together, plus a margin for chance agreement. All arguments broadcast.

    Parameters
    ----------
    length, radius : array_like
        In metres. The length is from 20 to 1e5 radii.
    height : array_like
        Height of the wire's centre above a perfectly conducting plane, in metres, up
        to 1e6 lengths; ``inf`` for free space. The whole axis must be at least 10 radii
        from the plane.
    tilt : array_like
        Angle from the horizontal, in radians, from -pi/2 to pi/2.
    mode : array_like
        The number of half waves of current along the wire, from 1 to 10. Each must be
        at least 4 radii long, which allows modes 1 to 5 on every wire.
    rtol : array_like
        Error wanted, relative to ``abs(s)``. 1e-9 is reached throughout the range.

    Returns
    -------
    Result
        s, in 1/s. The wire rings at ``s.imag / (2 pi)`` hertz, and the amplitude falls
        by a factor e in ``-1 / s.real`` seconds.

    Notes
    -----
    Over a plane, the mode is the root that the free wire's mode turns into as the
    image grows from nothing to its full strength. Echoes between wire and plane add
    other roots. A length or two up, these come as close as the mode itself, and the
    result can jump from one to the next as the height changes. It does not tend to the
    free wire's value: a high wire rings at that value only until the first echo
    returns, and ``height=inf`` gives it.

    The error is that of the model: an open tube without resistance, with its image on
    its axis. Flat ends would lower s by about 0.2 radius/length, relatively. At 10
    radii from the plane, an image of the whole surface would move the first mode by up
    to 4e-4 and its damping by 0.5%, and the fifth mode of the thickest wire by 7e-3.

    Examples
    --------
    >>> s = wire_natural_frequency(length=30, radius=0.001, height=1).value
    >>> print(f"{s.imag / (2e6 * np.pi):.3f} MHz")
    4.949 MHz
    """
    length, radius, height, tilt, mode, rtol = _checks.broadcast(
        length=_checks.positive("length", length),
        radius=_checks.positive("radius", radius),
        height=_checks.positive("height", height, infinite=True),
        tilt=checked_tilt("tilt", tilt),
        mode=_checks.finite("mode", mode),
        rtol=_checks.tolerance(rtol),
    )
    slenderness = _checks.ratio("length/radius", length, radius, 20, 1e5)
    rule = f"be a whole number from 1 to {_HIGHEST_MODE}"
    _checks.require(np.isin(mode, range(1, _HIGHEST_MODE + 1)), "mode", rule, mode)
    rule = "be at most length/(4 radius)"
    _checks.require(4 * mode <= slenderness * (1 + 1e-9), "mode", rule, mode)
    _require_clearance("height", height, height, length, radius, tilt)
    grounded, note = np.isfinite(height), ", or inf for free space"
    lift = _checks.ratio(
        "height/length", height, length, 0, 1e6, where=grounded, note=note
    )

    value, error = sweep(
        _frequency, radius / length, lift, np.abs(tilt), mode, rtol, dtype=complex
    )
    geometry = _describe(length, radius, height, tilt) + _span(", mode {}", mode)
    scale = speed_of_light / length
    return finish(scale * value, scale * error, "1/s", geometry, rtol)


def _capacitance(
    radius: float, below: float, above: float, tilt: float, rtol: float
) -> Estimate:
    return first_within(charge.estimates(radius, below, above, tilt, rtol), rtol)


def _frequency(
    radius: float, height: float, tilt: float, mode: float, rtol: float
) -> Estimate:
    estimates = modes.estimates(radius, height, tilt, int(mode), rtol)
    return first_within(estimates, rtol)


def _require_clearance(
    name: str,
    value: Floats,
    distance: Floats,
    length: Floats,
    radius: Floats,
    tilt: Floats,
) -> None:
    """Check a plane that lies at `distance` from the centre of the wire."""
    clearance = distance - length / 2 * np.abs(np.sin(tilt))
    rule = "keep the wire from touching or crossing the plane"
    _checks.require(clearance > radius * np.cos(tilt), name, rule, value)
    # The subtraction above must not cost a wire at the very limit its place.
    enough = clearance >= _LEAST_CLEARANCE * radius * (1 - 1e-8)
    rule = (
        f"leave {_LEAST_CLEARANCE} radii or more between the wire's axis and the plane"
    )
    _checks.require(enough, name, rule, value)


def _describe(
    length: Floats,
    radius: Floats,
    height: Floats,
    tilt: Floats,
    plate_gap: ArrayLike = np.inf,
    eps_r: ArrayLike = 1,
) -> str:
    subject, planes = "wire in free space", dict[str, ArrayLike]()
    if np.isfinite(height).any():
        subject, planes["height"] = "wire over a plane", height
    if np.isfinite(plate_gap).any():
        subject, planes["plate_gap"] = "wire between two planes", plate_gap
    text = describe(subject, eps_r, length=length, radius=radius, **planes)
    return text + _span(", tilt {} rad", tilt) if planes and tilt.any() else text


def _span(template: str, values: Floats) -> str:
    ends = [values.min(), values.max()] if values.size else []
    words = " to ".join(dict.fromkeys(f"{end:.4g}" for end in ends))
    return template.format(words or "empty")
