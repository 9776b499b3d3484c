"""Shapes: their measures, the outlines they accept, and what they say of the rest."""

import pickle

import numpy as np
import pytest

from capnb import Disk, Ellipse, Polygon, Rectangle, RegularPolygon, Semicircle

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
HOLE = [(1, 1), (2, 1), (2, 2), (1, 2)]


@pytest.mark.parametrize(
    "shape",
    [
        Disk(radius=2),
        Ellipse(semi_major=3, semi_minor=1),
        Semicircle(radius=2),
        Rectangle(width=1, length=3),
        RegularPolygon(sides=7, side_length=2),
        Polygon(SQUARE, holes=[HOLE]),
    ],
)
def test_area_and_perimeter_are_those_of_the_drawn_outline(shape):
    outer, *holes = shape.loops()
    drawn = Polygon(outer, holes)
    assert shape.area == pytest.approx(drawn.area, rel=1e-4)
    assert shape.perimeter == pytest.approx(drawn.perimeter, rel=1e-4)
    assert pickle.loads(pickle.dumps(shape)) == shape


def test_measures_of_polygons():
    frame = Polygon(np.add(SQUARE, 1e8), holes=[np.add(HOLE, 1e8)])
    assert (frame.area, frame.perimeter, frame.size) == (15, 20, np.sqrt(32))
    hexagon = RegularPolygon(sides=6, side_length=1)
    assert (hexagon.area, hexagon.size) == pytest.approx((1.5 * np.sqrt(3), 2))


def test_winding_and_redundant_points_change_nothing():
    untidy = [(0, 0), (0, 4), (0, 4), (4, 4), (4, 1), (4, 0), (1 / 3, 0), (0, 0)]
    polygon = Polygon(untidy, holes=[HOLE])
    assert set(polygon.vertices) == set(SQUARE)
    assert polygon.area == 15


@pytest.mark.parametrize(
    ("vertices", "holes", "message"),
    [
        ([], [], "vertices must be three or more"),
        ([(0, 0), (1, 1), (2, 2)], [], "vertices must enclose an area"),
        ([(0, 0), (2, 2), (2, 0), (0, 2)], [], r"cross or touch itself.*\(1, 1\)"),
        ([*SQUARE, (0, 6), (0, 5)], [], r"cross or touch itself.*\(0, "),
        ([(0, 0), (1, np.nan), (0, 1)], [], r"a number; got nan at index \(1, 1\)"),
        (SQUARE, [[(0, 1), (1, 1), (1, 2)]], r"holes\[0\] must not touch.*\(0, 1\)"),
        (SQUARE, [HOLE, np.add(HOLE, 1)], r"holes\[1\] .* holes\[0\].*\(2, 2\)"),
        (SQUARE, [np.add(HOLE, 9)], r"holes\[0\] must lie inside.*\(1\d, 1\d\)"),
        (SQUARE, [HOLE, np.multiply(SQUARE, 0.5) + 0.5], r"enclose holes\[0\]"),
        (SQUARE, HOLE, r"holes\[0\] must be three or more"),
    ],
)
def test_a_faulty_outline_is_refused_with_its_place(vertices, holes, message):
    with pytest.raises(ValueError, match=message):
        Polygon(vertices, holes)


def test_bad_dimensions_are_refused():
    with pytest.raises(ValueError, match="radius must be positive; got -1"):
        Disk(radius=-1)
    with pytest.raises(ValueError, match="semi_minor must not exceed"):
        Ellipse(semi_major=1, semi_minor=2)
    with pytest.raises(ValueError, match="sides must be at least 3"):
        RegularPolygon(sides=2, side_length=1)
    with pytest.raises(TypeError, match="width must be a real number"):
        Rectangle(width="1", length=1)
    with pytest.raises(TypeError, match="positional"):
        Disk(1)
