"""Short cuts to the curves of cycles that are born at points of codimension two, however coarse the grid is.

A fold of cycles leaves a Bautin point, a homoclinic curve a Bogdanov-Takens point, and torus curves leave fold-Hopf and
double Hopf points. Each runs beside the Hopf curve at first, so the cycles of a Hopf point nearby meet it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sweep._analysis.bifurcations.cycles import ON_A_GRID, Effort
from sweep._analysis.bifurcations.plane import Plane
from sweep._analysis.bifurcations.polylines import is_inside
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.seeds import Lines
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.continuation.algebraic.samples import Samples

KEYS = "birth_position", "birth_axis"
# The Hopf points are these shares of the sides from the named point. At the nearer one the cycles may be too small to
# tell a change, and at the farther one a short curve has ended.
_BESIDE = 0.01, 0.04
# A Hopf curve passes through a named point if a sample is within this length, which is a longest step.
_THROUGH = 0.02
# The curve is met by the first branch, and soon.
_EFFORT = replace(ON_A_GRID, generations=0, work_per_branch=2e4)


def hopf_points_beside(plane: Plane, hopf: Samples, named: Floats) -> Columns:
    """On each side of each of the `named` positions some Hopf points, and the axes most nearly across their curve."""
    coordinates = list(plane.coordinates)
    places = hopf.position[:, coordinates]
    is_usable = is_inside(plane.region.margins(hopf.position, hopf.weight)) & (hopf.frequency > 0) & (hopf.event == 0)
    chosen = set()
    for position in named:
        lengths = np.linalg.norm((hopf.position - position) / hopf.weight, axis=1)
        gaps = np.linalg.norm((places - position[coordinates]) / plane.sides(places), axis=1)
        for branch in np.unique(hopf.branch[lengths < _THROUGH]):
            own = np.flatnonzero(hopf.branch == branch)
            nearest = lengths[own].argmin()
            for side in (own[:nearest][::-1], own[nearest + 1 :]):
                usable = side[is_usable[side]]
                for gap in _BESIDE:
                    beyond = usable[gaps[usable] > gap]
                    chosen |= set((beyond[:1] if len(beyond) else usable[-1:]).tolist())
    picked = np.array(sorted(chosen), np.int64)
    across = np.abs(hopf.tangent[picked][:, coordinates] / plane.sides(places[picked])).argmin(axis=1)
    return dict(zip(KEYS, (hopf.position[picked], np.array(plane.axes)[across]), strict=True))


def birth_tasks(region: Region, piece: Columns) -> Iterator[tuple[Region, int, Lines, Effort]]:
    """The arguments of `follow_lines` for the lines through the Hopf points that `piece` holds."""
    n = region.size
    no_cycles: Columns = {name: np.empty((0, n)) for name in ("state", "min", "max", "winding")}
    no_cycles |= {"line": np.empty(0, np.int64), "value": np.empty(0), "period": np.empty(0)}
    for position, axis in zip(*(piece.get(key, ()) for key in KEYS), strict=True):
        equilibrium = {"line": np.zeros(1, np.int64), "value": position[[n + axis]], "state": position[None, :n]}
        yield region, int(axis), Lines(position[None, n:], np.ones(1, np.int64), equilibrium, no_cycles), _EFFORT
