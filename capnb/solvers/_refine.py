"""Refine until converged, sweep over arrays, and report the outcome."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from capnb._checks import Floats
from capnb.result import AccuracyWarning, Result, _length

#: A value and its absolute error.
Estimate = tuple[Any, Any]


def refinements(
    solve: Callable[[int], Any], floors: Mapping[int, float], rtol: float
) -> Iterator[Estimate]:
    """Solve at successive levels, and take each step as the finer value's error.

    A step is an overestimate provided each level at least halves the error. But two
    levels can agree by chance, or share their rounding. So `floors` gives, for each
    level from coarse to fine, a relative error that is added to the step: the worst
    that this level makes over the solver's range. Levels too coarse for `rtol` are
    skipped.
    """
    levels = list(floors)
    start = min(sum(floor > rtol for floor in floors.values()), len(levels) - 2)
    solved = ((solve(level), floors[level]) for level in levels[start:])
    for (coarse, _), (fine, floor) in pairwise(solved):
        yield fine, abs(fine - coarse) + floor * abs(fine)


def first_within(estimates: Iterable[Estimate], rtol: float) -> Estimate:
    """Return the first estimate that meets `rtol`, or failing that the best."""
    tried = []
    for value, error in estimates:
        if error <= rtol * abs(value):
            return value, error
        tried.append((value, error))
    return min(tried, key=lambda estimate: estimate[1])


def sweep(
    solve: Callable[..., Estimate], *arguments: Floats, dtype: type = float
) -> tuple[NDArray[Any], Floats]:
    """Solve for each element of arrays of one shape, once for each distinct case."""
    shape = arguments[0].shape
    values: NDArray[Any] = np.empty(shape, dtype)
    errors = np.empty(shape)
    solved: dict[tuple[float, ...], Estimate] = {}
    for index in np.ndindex(shape):
        case = tuple(float(argument[index]) for argument in arguments)
        if case not in solved:
            solved[case] = solve(*case)
        values[index], errors[index] = solved[case]
    return values, errors


def describe(subject: str, eps_r: ArrayLike = 1, **lengths: ArrayLike) -> str:
    """Put a geometry into words, with the range of each argument that is swept."""

    def span(values: ArrayLike, write: Callable[[float], str]) -> str:
        array = np.asarray(values, dtype=float)
        ends = [array.min(), array.max()] if array.size else []
        return " to ".join(dict.fromkeys(map(write, ends))) or "empty"

    parts = [f"{name} {span(value, _length)}" for name, value in lengths.items()]
    if np.any(np.asarray(eps_r) != 1):
        parts.append(f"eps_r {span(eps_r, '{:g}'.format)}")
    return f"{subject}: {', '.join(parts)}"


def finish(
    value: ArrayLike,
    error: ArrayLike,
    unit: str,
    geometry: str,
    rtol: Floats,
    reference: ArrayLike | None = None,
) -> Result:
    """Wrap up a public solver's answer, and warn its caller if `rtol` was missed.

    The error is judged against `reference`, by default the size of the value.
    """
    values, errors = np.asarray(value), np.asarray(error)
    scale = np.abs(values) if reference is None else np.asarray(reference)
    missed = ~(errors <= rtol * scale)
    if missed.any():
        worst = np.max(errors[missed] / scale[missed])
        warnings.warn(
            f"rtol={np.min(rtol[missed]):g} is out of reach; the estimated relative "
            f"error is {worst:.1e} ({geometry})",
            AccuracyWarning,
            stacklevel=3,
        )
    if values.ndim == 0:
        return Result(values.item(), errors.item(), unit, geometry)
    return Result(values, errors, unit, geometry)
