"""Figures from a result. docs/figures.md shows each.

Every function takes a `result` or the path of its file, draws on the Matplotlib axes `ax` or on a new pyplot figure,
and returns the axes. None changes a global setting.

`at` maps scanned parameters to values, and picks the nearest point, line or plane of the scan; a parameter
that the figure must fix and `at` leaves out is taken nearest to its value under [parameters].
"""

from sweep._plots import along as _along
from sweep._plots import diagram as _diagram
from sweep._plots import heat_map as _heat_map
from sweep._plots import portrait as _portrait
from sweep._plots import regime_map as _regime_map
from sweep._plots import series as _series
from sweep._plots import shares as _shares
from sweep._plots.public import public as _public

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

basin_fractions = _public(_along.basin_fractions)
bifurcation_diagram = _public(_diagram.bifurcation_diagram)
eigenvalues = _public(_along.eigenvalues)
heat_map = _public(_heat_map.heat_map)
lyapunov_exponents = _public(_along.lyapunov_exponents)
periods = _public(_along.periods)
phase_portrait = _public(_portrait.phase_portrait)
regime_map = _public(_regime_map.regime_map)
regime_shares = _public(_shares.regime_shares)
time_series = _public(_series.time_series)
