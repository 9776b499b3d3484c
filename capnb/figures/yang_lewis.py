"""Sketches of the wire in Yang and Lewis's report: over one plane and between two."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc

from capnb.figures._draw import axis, canvas, dimension, ground, label, line, plate
from capnb.figures._style import GREY

__all__ = ["between_plates", "over_ground"]

_TILT = np.pi / 7
_COS, _SIN = float(np.cos(_TILT)), float(np.sin(_TILT))


def over_ground() -> Figure:
    """Draw Figure 1: the tilted wire, the ground and the image."""
    figure, (axes,) = canvas((-3, 3, -1.65, 1.95), height=3.2)
    ground(axes, (-2.6, 0), (2.6, 0), depth=0.1)
    _wire(axes, 1.05)
    _image(axes, -1.05, -1)
    label(axes, (1.4, -1.05), "image", color=GREY)
    label(axes, (2.2, 0.17), "ground")
    axis(axes, (_COS, 1.05 + _SIN), (1.45 * _COS, 1.05 + 1.45 * _SIN), r"$\xi$")
    x, y = -0.22 * _SIN, 1.05 + 0.22 * _COS
    dimension(axes, (x - _COS, y - _SIN), (x + _COS, y + _SIN), "$L$", (-0.07, 0.15))
    label(axes, (-1.55, 0.55), "radius $a$")
    return figure


def between_plates() -> Figure:
    """Draw Figure 10: the wire between two plates, and the first of its images."""
    figure, (axes,) = canvas((-3.6, 3.6, -1.45, 3.95), height=3.8)
    ground(axes, (-2.6, 0), (2.6, 0), depth=0.1)
    ground(axes, (2.6, 2.1), (-2.6, 2.1), depth=0.1)
    _wire(axes, 0.85)
    label(axes, (-0.45, 1.0), "$V_0$")
    dimension(axes, (-2, 0), (-2, 2.1), "$d$", (-0.17, 0))
    for height, more in ((-0.85, "below"), (3.35, "above")):
        _image(axes, height, -1)
        label(axes, (1.2, height), f"image, and more {more}", color=GREY, ha="left")
    return figure


def _wire(axes: Axes, height: float) -> None:
    plate(axes, (-_COS, height - _SIN), (_COS, height + _SIN), linewidth=4)
    line(axes, (0, height), (1.6, height), linestyle=":")
    dimension(axes, (1.5, 0), (1.5, height), "$h$", (0.17, 0))
    axes.add_patch(Arc((0, height), 1.3, 1.3, theta2=np.degrees(_TILT), color=GREY))
    label(axes, (0.82, height + 0.16), r"$\beta$")


def _image(axes: Axes, height: float, slope: int) -> None:
    start, end = (-_COS, height - slope * _SIN), (_COS, height + slope * _SIN)
    plate(axes, start, end, color=GREY, linestyle="--", linewidth=2)
