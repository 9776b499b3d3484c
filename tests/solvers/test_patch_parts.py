"""The patch solver's kernel, mesh and quadrature, each against its definition."""

import numpy as np
import pytest
import shapely
from scipy import integrate, special

from capnb import Polygon
from capnb.solvers._patch.element import Axis, Element
from capnb.solvers._patch.kernel import TABLE_ERROR, Kernel
from capnb.solvers._patch.mesh import polygon_mesh
from capnb.solvers._patch.potentials import potentials


@pytest.mark.parametrize("eps_r", [1, 4.4, 1000])
@pytest.mark.parametrize("distance", [0.01, 0.7, 3])
def test_the_kernel_equals_its_hankel_integral(eps_r, distance):
    def taken(k):
        return special.j0(k * distance) * (1 - (1 + eps_r) / (1 + eps_r / np.tanh(k)))

    expected = 1 / distance - integrate.quad(taken, 0, 20, epsabs=1e-13, limit=300)[0]
    value = Kernel(1, eps_r)(np.array([distance**2], float))[0]
    assert value == pytest.approx(expected, rel=TABLE_ERROR, abs=1e-9)


@pytest.mark.parametrize(
    "corners",
    [(0, 1, 1j, 1 + 1j), (0, 1, 1e-4j, 1 + 1e-4j), (0, 1, 3 + 0.01j, 4 + 0.01j)],
)
def test_a_uniform_charge_has_its_exact_potential_even_on_a_sliver(corners):
    element = Element(tuple(map(complex, corners)), (Axis(5, 1), Axis(5, 1)))
    a, b, c, d = element.corners
    u, weights = element.axes[0].basis.nodes, element.axes[0].basis.weights
    charges = c.imag * np.outer(2 * u * weights, 2 * u * weights).ravel()
    points = np.append(element.nodes, [-1e-6j + 0.5, d + 1e-3 * c + 1e-7, 3 + 2j])
    # The integral of 1/R over a polygon, side by side.
    expected = 0
    for start, end in [(a, b), (b, d), (d, c), (c, a)]:
        turn = abs(end - start) / (end - start)
        first, last = (start - points) * turn, (end - points) * turn
        rise = np.arcsinh(np.array([first.real, last.real]) / abs(first.imag))
        expected -= first.imag * (rise[1] - rise[0])
    found = potentials(element, points, Kernel(np.inf, 1), 9) @ charges
    assert found == pytest.approx(expected, rel=2e-8)


@pytest.mark.parametrize("seed", range(30))
def test_the_mesh_tiles_the_outline(seed):
    rng = np.random.default_rng(seed)
    path = shapely.LineString(rng.integers(0, 6, (6, 2)) / 8)
    ribbon = path.buffer(10 ** rng.uniform(-3, -1), join_style="mitre", quad_segs=2)
    shape = Polygon(ribbon.exterior.coords, [h.coords for h in ribbon.interiors])
    mesh = polygon_mesh([loop @ [1, 1j] for loop in shape.loops()], 0.01, 5)
    corners = np.array([element.corners for element in mesh.elements])[:, [0, 1, 3, 2]]
    area = (corners.conj() * np.roll(corners, -1, axis=1)).imag.sum(axis=1) / 2
    assert abs(area).sum() * mesh.symmetry.copies == pytest.approx(shape.area, rel=1e-7)
    nodes = np.concatenate([element.nodes for element in mesh.elements])
    assert shapely.contains_xy(ribbon, nodes.real, nodes.imag).all()
