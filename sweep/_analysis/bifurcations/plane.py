"""What the curves of one plane share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep._analysis.bifurcations.region import Region
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.continuation.algebraic.branches import BranchFinder
from sweep_kernels.continuation.algebraic.problem import AlgebraicProblem
from sweep_kernels.continuation.algebraic.samples import Seeds
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.continuation.normal_form import HopfForms, hopf_forms

# A curve that cannot be followed to within this share of the sides from an edge has only run into that edge.
AT_THE_EDGE = 1e-3
# The weights vary along a step, so a cut can miss the edge by this share of the sides.
_CUT = 1e-4


@dataclass(frozen=True)
class Plane:
    """A place is the two parameters' values, (..., 2)."""

    region: Region
    axes: tuple[int, int]  # places among the scanned parameters
    limits: Limits

    @classmethod
    def around(cls, region: Region, axes: tuple[int, int], parameters: Floats, states: Floats) -> "Plane":
        """With arclength weights that suit some `states` in it, which are at the scanned `parameters`."""
        return cls(region, axes, region.limits(parameters[:1], axes, np.abs(states).max(axis=0, keepdims=True))[0])

    @property
    def coordinates(self) -> tuple[int, int]:
        """The parameters' places in a position."""
        return self.region.size + self.axes[0], self.region.size + self.axes[1]

    @property
    def spans(self) -> Floats:
        return self.region.spans[list(self.axes)]

    def sides(self, places: Floats) -> Floats:
        """Those of the plane, or less near 0 and on a logarithmic axis."""
        return np.asarray(np.minimum(self.limits[list(self.coordinates)].weights(places), np.ptp(self.spans, axis=1)))

    def scanned(self, places: Floats) -> Floats:
        """The values of all scanned parameters, (rows, scanned)."""
        values = np.tile(self.region.spans[:, 0], (len(places), 1))
        values[:, self.axes] = places
        return values

    def onto_edges(self, places: Floats, is_cut: NDArray[np.bool_]) -> Floats:
        """`places`, with those that were cut at an edge exactly on it."""
        for edge in self.spans.T:
            places = np.where(is_cut[:, None] & (np.abs(places - edge) < _CUT * self.sides(places)), edge, places)
        return places.clip(*self.spans.T)

    def finder(self, problem: type[AlgebraicProblem], **constants: Any) -> BranchFinder:
        return BranchFinder(problem, self.region.family(), self.coordinates, **constants)

    def seeds(self, positions: Floats, directions: Floats, frequencies: Floats) -> Seeds:
        return Seeds(positions, directions, frequencies, self.region.faces(positions[:, : self.region.size]))

    def crossings(self, points: Columns) -> Seeds:
        """Rows of the bifurcation table. A curve crosses the line on which it was found, along the other axis."""
        positions = np.concatenate([points["bifurcation_state"], points["bifurcation_parameters"]], axis=1)
        other_axis = self.region.size + sum(self.axes) - points["bifurcation_axis"]
        directions = self.limits.weights(positions) * (np.arange(positions.shape[1]) == other_axis[:, None])
        return self.seeds(positions, directions, np.nan_to_num(points["bifurcation_frequency"]))

    def forms(self, positions: Floats, frequency: Floats) -> HopfForms:
        n = self.region.size
        return hopf_forms(self.region.system, self.region.parameters(positions[:, n:]), positions[:, :n], frequency)


def distances_to_steps(vertices: Floats) -> Floats:
    """From the origin to each step of a polyline, (rows - 1,)."""
    steps = np.diff(vertices, axis=0)
    fraction = -np.sum(vertices[:-1] * steps, axis=1) / (np.sum(steps**2, axis=1) + 1e-300)
    return np.asarray(np.linalg.norm(vertices[:-1] + fraction.clip(0, 1)[:, None] * steps, axis=1))
