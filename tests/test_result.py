"""How a Result converts and displays."""

import numpy as np
import pytest

from capnb import Result


@pytest.mark.parametrize(
    ("value", "error", "unit", "text"),
    [
        (6.93147e-14, 2e-18, "F", "69.31 fF"),
        (6.93147e-14, 6e-18, "F", "69.3 fF"),
        (6.93147e-13, 3e-14, "F", "0.7 pF"),
        (1.62153e-9, 4e-14, "F/m²", "1.6215 nF/m²"),
        (1.5e-30, 1e-33, "F", "1.50e-30 F"),
        (-7.6836e7 + 8.58382e8j, 4e3, "1/s", "(-76.84+858.38j)e6 1/s"),
        (-1e-9 - 200j, 1e-3, "V/m", "(0.00-200.00j) V/m"),
        (0.0, 0.0, "V/m", "0 V/m"),
    ],
)
def test_only_earned_digits_are_shown(value, error, unit, text):
    assert str(Result(value, error, unit)) == text


def test_conversions():
    result = Result(2.5e-12, 1e-15, "F", "two things")
    assert float(result) == complex(result) == np.asarray(result) == 2.5e-12
    assert f"{result:.1e}" == "2.5e-12"
    assert repr(result) == "2.50 pF  (two things)"
    with pytest.raises(TypeError, match="complex"):
        float(Result(1j, 0.1, "1/s"))


def test_an_array_shows_each_element_to_its_own_digits():
    result = Result(np.array([1.234e-12, 5.678e-9]), np.array([1e-15, 1e-11]), "F")
    assert str(result) == "[1.23 pF, 5.7 nF]"
    with pytest.raises(TypeError, match=r"shape \(2,\)"):
        float(result)
