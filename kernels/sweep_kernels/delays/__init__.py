"""Equations with constant delays. The steps of orbits are compiled; the solves are NumPy, on LAPACK and SuperLU."""
