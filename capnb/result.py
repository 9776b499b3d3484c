"""What a solver returns: a value, its error and its unit, shown to earned digits."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

__all__ = ["AccuracyWarning", "Result"]

_PREFIXES = dict(zip(range(-24, 15, 3), [*"yzafpnµm", "", *"kMGT"], strict=True))
_MOST_DIGITS = 15


class AccuracyWarning(UserWarning):
    """The solver could not reach ``rtol``. The result's ``error`` says what it did."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A computed quantity with its estimated error.

    ``float(result)``, ``complex(result)`` and ``numpy.asarray(result)`` give the value.

    Attributes
    ----------
    value : float, complex or ndarray
        In SI units, with the broadcast shape of the solver's arguments.
    error : float or ndarray
        Estimated absolute error of `value` for the stated model, in the same unit.
    unit : str
        The SI unit, without a prefix.
    geometry : str
        What was solved, in words.

    Examples
    --------
    >>> print(Result(6.93147e-14, 2e-18, "F"))
    69.31 fF
    """

    value: Any
    error: Any
    unit: str
    geometry: str = ""

    def __float__(self) -> float:
        if np.iscomplexobj(self.value):
            raise TypeError("this result is complex: use complex(result)")
        return float(self._single())

    def __complex__(self) -> complex:
        return complex(self._single())

    def __array__(
        self, dtype: DTypeLike | None = None, copy: bool | None = None
    ) -> NDArray[Any]:
        return np.array(self.value, dtype=dtype, copy=copy)

    def __format__(self, spec: str) -> str:
        return format(self._single(), spec) if spec else str(self)

    def __str__(self) -> str:
        if np.ndim(self.value) == 0:
            return _quantity(self.value, self.error, self.unit)
        values, errors = np.ravel(self.value), np.ravel(self.error)
        return np.array2string(
            np.arange(values.size).reshape(np.shape(self.value)),
            formatter={"int": lambda i: _quantity(values[i], errors[i], self.unit)},
            separator=", ",
            threshold=50,
        )

    def __repr__(self) -> str:
        if not self.geometry:
            return str(self)
        space = "  " if np.ndim(self.value) == 0 else "\n"
        return f"{self}{space}({self.geometry})"

    def _single(self) -> Any:
        if np.ndim(self.value):
            shape = np.shape(self.value)
            raise TypeError(f"this result is an array of shape {shape}: use .value")
        return self.value


def _quantity(value: complex, error: float, unit: str) -> str:
    """Write a value down to the last decimal place that its error cannot move by 1."""
    size = max(abs(value), error)
    if size == 0 or not math.isfinite(size):
        return f"{value:g} {unit}"
    leading = math.floor(math.log10(size))
    last = leading - _MOST_DIGITS + 1
    if error > 0:
        last = max(last, math.ceil(math.log10(2 * error)))
    power = 3 * (leading // 3)
    if last > power:
        # Zeros before the decimal point would pass for earned digits.
        power += 3
    if power in _PREFIXES and unit[:1].isalpha():
        suffix = f" {_PREFIXES[power]}{unit}"
    else:
        suffix = f"e{power} {unit}" if power else f" {unit}"
    scaled, places = value / 10.0**power, max(power - last, 0)
    if np.iscomplexobj(value):
        return f"({scaled.real:z.{places}f}{scaled.imag:+z.{places}f}j){suffix}"
    return f"{scaled:z.{places}f}{suffix}"


def _length(metres: float) -> str:
    """Write a length that the user gave, with a prefix and no trailing zeros."""
    if metres == 0 or not math.isfinite(metres):
        return f"{metres:g} m"
    power = 3 * (math.floor(math.log10(abs(metres)) + 1e-9) // 3)
    if power not in _PREFIXES:
        return f"{metres:g} m"
    return f"{metres / 10.0**power:g} {_PREFIXES[power]}m"
