"""Sketches of the three coordinate frames in Chu and Cho's report on the strip line."""

from matplotlib.figure import Figure

from capnb.figures._draw import axis, canvas, dimension, ground, label, line, plate
from capnb.figures._style import GREY

__all__ = ["line_and_ground", "plot_frame", "scaled_frame"]


def line_and_ground() -> Figure:
    """Draw Figure 1-1: the plates, the ground and the images, in (x, y)."""
    figure, (axes,) = canvas((-4.3, 4.7, -1.75, 2.05), height=3)
    ground(axes, (0, 1.45), (0, -1.4))
    axis(axes, (0, 0), (4.3, 0), "$x$")
    axis(axes, (0, 1.4), (0, 1.8), "$y$")
    for y, real, image in ((0.85, "+", "-"), (-0.85, "-", "+")):
        plate(axes, (1, y), (3.4, y))
        plate(axes, (-3.4, y), (-1, y), color=GREY, linestyle="--", linewidth=2)
        label(axes, (2.2, 0.72 * y), f"${real}V_0$")
        label(axes, (-2.2, 0.72 * y), f"${image}V_0$", color=GREY)
        dimension(axes, (3.65, 0), (3.65, y), "$b$", (0.17, 0))
    dimension(axes, (0, 1.1), (1, 1.1), "$d$", (0, 0.18))
    dimension(axes, (1, 1.1), (3.4, 1.1), "$2a$", (0, 0.18))
    label(axes, (-2.2, 0), "images", color=GREY)
    label(axes, (0, -1.6), "ground")
    return figure


def scaled_frame() -> Figure:
    """Draw Figure 2-1: the frame (xi, eta), in which the upper plate is [-1, 1]."""
    figure, (axes,) = canvas((-3.4, 2.7, -1.65, 0.95), height=2.4)
    ground(axes, (-2, 0.7), (-2, -1.35), depth=0.12)
    for eta in (0, -1.1):
        plate(axes, (-1, eta), (1, eta))
    axis(axes, (0, 0), (1.8, 0), r"$\xi$")
    axis(axes, (0, 0), (0, 0.7), r"$\eta$")
    label(axes, (-1, 0.18), "$-1$")
    label(axes, (1, 0.18), "$1$")
    label(axes, (1.5, -1.1), r"$\eta=-B$")
    label(axes, (-2, -1.52), r"ground, $\xi=-D/2$")
    return figure


def plot_frame() -> Figure:
    """Draw Figure 3-0-c: the mirrored frame of the field plots."""
    figure, (axes,) = canvas((-3.6, 2.3, -0.4, 1.9), height=2.4)
    ground(axes, (1, 0), (1, 1.6), depth=0.1)
    plate(axes, (-2, 1), (0, 1))
    axis(axes, (-3.2, 0), (1.7, 0), "$x'/b$", gap=0.25)
    axis(axes, (0, 0), (0, 1.6), "$y/b$")
    line(axes, (-2, 0), (-2, 1), linestyle=":")
    for x, name in ((-2, "$-2a/b$"), (0, "$0$"), (1, "$d/b$")):
        label(axes, (x, -0.18), name)
    label(axes, (-1, 1.16), "outer face, $y/b=1^+$")
    label(axes, (-1, 0.82), "inner face, $y/b=1^-$")
    label(axes, (1.5, 1.2), "ground")
    return figure
