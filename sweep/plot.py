"""Figures from a result. docs/figures.md shows each.

Every function draws on the Matplotlib axes `ax`, or on a new pyplot figure, and returns the axes. None changes a global
setting. `at` maps scanned parameters to values, and picks the nearest point, line or plane of the scan; a parameter
that the figure must fix and `at` leaves out is taken nearest to its value under [parameters].
"""

from sweep._plots.along import basin_fractions, eigenvalues, lyapunov_exponents, periods
from sweep._plots.diagram import bifurcation_diagram
from sweep._plots.heat_map import heat_map
from sweep._plots.portrait import phase_portrait
from sweep._plots.regime_map import regime_map
from sweep._plots.series import time_series
from sweep._plots.shares import regime_shares

__all__ = [
    "basin_fractions",
    "bifurcation_diagram",
    "eigenvalues",
    "heat_map",
    "lyapunov_exponents",
    "periods",
    "phase_portrait",
    "regime_map",
    "regime_shares",
    "time_series",
]
