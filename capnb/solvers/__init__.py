"""Converged solvers in SI units, one module for each geometry."""
