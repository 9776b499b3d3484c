"""The parts of the patch solver. Lengths are in units of the patch's size.

A point of the plane is a complex number. Polygons and the semicircle go through
``faces`` (who owns which part), ``mesh`` (elements), ``potentials`` (the matrix) and
``adaptive`` (solve, estimate, refine). Disks and ellipses go through ``ellipse``.
"""
