"""Each report's own formulas and methods, in its symbols and with its equation numbers.

These modules never use :mod:`capnb.solvers`, since each is the other's check.
"""
