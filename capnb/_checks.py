"""Argument checks. Each message names the argument, the rule and the value."""

import numbers
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.inexact[Any]]

# A ratio typed at the very end of a range must not be refused for its rounding.
_ROUNDING = 1e-12


def real(name: str, value: ArrayLike) -> Floats:
    """Return the value as an array of floats, none of them NaN."""
    refusal = f"{name} must be a real number or an array of them"
    # Converting these would silently drop their unit or their mask.
    if np.ma.is_masked(value) or any(
        hasattr(type(value), attribute) for attribute in ("unit", "units")
    ):
        raise TypeError(f"{refusal}, with no unit or mask; got {reprlib.repr(value)}")
    try:
        array = np.asarray(value)
    except ValueError:
        raise TypeError(f"{refusal}; got {reprlib.repr(value)}") from None
    boxed = array.dtype.kind == "O" and all(
        isinstance(item, numbers.Real) for item in array.flat
    )
    if array.dtype.kind not in "iuf" and not boxed:
        raise TypeError(f"{refusal}; got {reprlib.repr(value)}")
    array = array.astype(float)
    require(~np.isnan(array), name, "be a number", array)
    return array


def require(holds: ArrayLike, name: str, rule: str, value: ArrayLike) -> None:
    """Raise ValueError for the first element at which a rule does not hold."""
    passed, values = np.broadcast_arrays(holds, value)
    if passed.all():
        return
    index = tuple(int(i) for i in np.argwhere(~passed)[0])
    place = f" at index {index[0] if len(index) == 1 else index}" if index else ""
    raise ValueError(f"{name} must {rule}; got {values[index]:.12g}{place}")


def finite(name: str, value: ArrayLike) -> Floats:
    """Return a finite real argument as an array."""
    array = real(name, value)
    require(np.isfinite(array), name, "be finite", array)
    return array


def positive(name: str, value: ArrayLike, *, infinite: bool = False) -> Floats:
    """Return a positive argument as an array; ``inf`` passes only if allowed."""
    array = real(name, value) if infinite else finite(name, value)
    require(array > 0, name, "be positive", array)
    return array


def at_least(name: str, value: ArrayLike, lowest: float) -> Floats:
    """Return a finite argument that is not below `lowest` as an array."""
    array = finite(name, value)
    require(array >= lowest, name, f"be at least {lowest:g}", array)
    return array


def tolerance(rtol: ArrayLike) -> Floats:
    """Return a relative tolerance as an array."""
    array = positive("rtol", rtol)
    require(array < 1, "rtol", "be below 1", array)
    return array


def single(name: str, array: Floats) -> float:
    """Return the one number in an argument that does not broadcast."""
    if array.ndim:
        raise TypeError(f"{name} must be one number; got shape {array.shape}")
    return float(array)


def count(name: str, value: Any, lowest: int) -> int:
    """Return a whole number that is not below `lowest`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer; got {reprlib.repr(value)}")
    require(int(value) >= lowest, name, f"be at least {lowest}", int(value))
    return int(value)


def choice(name: str, value: Any, options: tuple[str, ...]) -> None:
    """Check that an argument is one of a few words."""
    if not (isinstance(value, str) and value in options):
        error = ValueError if isinstance(value, str) else TypeError
        listed = " or ".join(map(repr, options))
        raise error(f"{name} must be {listed}; got {reprlib.repr(value)}")


def ratio(
    name: str,
    top: Floats,
    bottom: Floats,
    low: float,
    high: float,
    *,
    where: ArrayLike = True,
    note: str = "",
) -> Floats:
    """Return top/bottom, which must lie in a solver's range wherever `where` holds."""
    with np.errstate(over="ignore"):
        value = np.asarray(top / bottom)
    inside = (value >= low * (1 - _ROUNDING)) & (value <= high * (1 + _ROUNDING))
    rule = f"be between {low:g} and {high:g}{note}"
    require(inside | np.logical_not(where), name, rule, value)
    return value


def broadcast(**arguments: Floats) -> tuple[Floats, ...]:
    """Broadcast the arguments against one another, in the order given."""
    try:
        return tuple(np.broadcast_arrays(*arguments.values()))
    except ValueError:
        shapes = ", ".join(f"{k} {v.shape}" for k, v in arguments.items() if v.ndim)
        raise ValueError(f"arguments must broadcast together; got {shapes}") from None
