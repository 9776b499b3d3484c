"""The conformal maps against their textbook forms and boundary conditions."""

import numpy as np
import pytest
from scipy import special

from capnb import exact


@pytest.mark.parametrize("m", [0.01, 0.5, 0.999])
def test_theta_form_equals_the_form_in_elliptic_integrals(m):
    # The Schwarz-Christoffel map of two strips, with parameter m.
    k, e = special.ellipk(m), special.ellipe(m)
    phi = np.arcsin(np.sqrt((k - e) / (m * k)))
    ratio = 2 / np.pi * (k * special.ellipeinc(phi, m) - e * special.ellipkinc(phi, m))
    expected = special.ellipk(1 - m) / k
    assert exact.two_strip_impedance_factor(ratio) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("d", [1e-3, 0.5, 1e3])
def test_semi_infinite_field_meets_its_boundary_conditions(d):
    along = np.geomspace(1e-5, 1e3, 40)
    assert abs(exact.semi_infinite_line_field(d, 0, along).imag).max() < 1e-8
    assert abs(exact.semi_infinite_line_field(d, along, 0).real).max() < 1e-8
    for face, sign in (("inner", -1), ("outer", 1)):
        field = exact.semi_infinite_line_field(d, d + along, 1, face=face)
        assert np.all(abs(field.real) < 1e-6 * sign * field.imag)
    nodes, weights = special.roots_legendre(100)
    across = exact.semi_infinite_line_field(d, d + 0.3, nodes).imag
    assert weights @ across == pytest.approx(-2, rel=1e-9)
