"""Figures. `sweep.plot` is the public face of this package."""
