"""Kuester, "Explicit Approximations for the Static Capacitance of a Microstrip
Patch of Arbitrary Shape" (1986).

A thin patch of area S and perimeter P lies on a grounded slab of thickness ``d`` and
relative permittivity ``eps_r``. In the formulas of section I, named after their
authors, ``d`` is instead the gap between two equal plates in vacuum. Lengths are in
metres and capacitances in farads. Numbers in brackets are the report's equations.

No approximation is stopped from failing outside the range that it was made for. For
the true value use :func:`capnb.patch_capacitance`.
"""

from capnb.reports.kuester._history import (
    boulgakov_capacitance,
    clausius_alpha,
    clausius_capacitance,
    cooke_capacitance,
    distant_plates_capacitance,
    ignatowsky_capacitance,
    kirchhoff_capacitance,
    shaw_capacitance,
    soibelman_capacitance,
)
from capnb.reports.kuester._neumann import rectangle_shape_constant, shape_constant
from capnb.reports.kuester._patch import (
    depth_factor,
    edge_series,
    large_patch_capacitance,
    normalized_capacitance,
    small_patch_capacitance,
)
from capnb.reports.kuester._radii import (
    area_radius,
    equivalent_radius,
    estimated_radius,
    iossel_radius,
    outer_radius,
)
from capnb.reports.kuester._wolff import line_capacitance, wolff_capacitance

__all__ = [
    "area_radius",
    "boulgakov_capacitance",
    "clausius_alpha",
    "clausius_capacitance",
    "cooke_capacitance",
    "depth_factor",
    "distant_plates_capacitance",
    "edge_series",
    "equivalent_radius",
    "estimated_radius",
    "ignatowsky_capacitance",
    "iossel_radius",
    "kirchhoff_capacitance",
    "large_patch_capacitance",
    "line_capacitance",
    "normalized_capacitance",
    "outer_radius",
    "rectangle_shape_constant",
    "shape_constant",
    "shaw_capacitance",
    "small_patch_capacitance",
    "soibelman_capacitance",
    "wolff_capacitance",
]
