"""Points on the attractors of a map. A result stores one state of each, so they are iterated again from there."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep._input.study import CheckedStudy
from sweep._report.regimes import INVADABLE_NEEDS, invadable, owners
from sweep._report.selection import Cut
from sweep._schema import Columns
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import AttractorType
from sweep_kernels.symbolic.angles import turns_into_range
from sweep_kernels.symbolic.graph import ordered
from sweep_kernels.symbolic.map_orbits import orbits_of
from sweep_kernels.symbolic.maps import as_map

NAMES = {
    AttractorType.CHAOTIC: "chaotic attractor",
    AttractorType.QUASIPERIODIC: "invariant circle",
    AttractorType.NEUTRAL: "neutral orbit",
    AttractorType.PERIODIC: "stable cycle",
}
_NEEDS = ["attractor_state", "attractor_period", "attractor_min", "attractor_max", *INVADABLE_NEEDS]
# Operations times states in a figure: a second or two. An operation costs as much as this many more orbits would.
_WORK = 3e8
_OVERHEAD = 500
_FEWEST_STEPS = 256


@dataclass(frozen=True)
class Attractors:
    """Each array has a row for each attractor."""

    study: CheckedStudy
    place: Ints  # of its point among those that are shown
    parameters: Floats
    columns: Columns

    @classmethod
    def of(cls, study: CheckedStudy, parameters: Floats, columns: Columns) -> "Attractors":
        """Those in the `columns` of some points that cannot be invaded."""
        place = owners(columns, "attractor")
        return cls(study, place, parameters[place], {name: columns[name] for name in _NEEDS})[~invadable(columns)]

    @classmethod
    def along(cls, reader: Reader, line: Cut) -> "Attractors":
        return cls.of(reader.study, reader.study.parameters(line.indices), reader.take(line.indices, _NEEDS))

    def __len__(self) -> int:
        return len(self.place)

    def __getitem__(self, kept: NDArray[np.bool_]) -> "Attractors":
        columns = {name: values[kept] for name, values in self.columns.items()}
        return Attractors(self.study, self.place[kept], self.parameters[kept], columns)

    def of_type(self, kind: AttractorType) -> "Attractors":
        return self[self.columns["attractor_type"] == kind]

    def extent(self, variable: int) -> tuple[float, float]:
        """The least and the greatest value on any of them. An angle that rotates has its whole turn."""
        centres = self.study.boxes(self.parameters)[:, variable].mean(axis=1)
        low, high = (self.columns[name][:, variable] for name in ("attractor_min", "attractor_max"))
        if self.study.angles[variable]:
            return float(centres.min() - np.pi), float(centres.max() + np.pi)
        return float(low.min()), float(high.max())

    def orbits(self, wanted: int) -> Iterator[Floats]:
        """Blocks of states, (steps, attractors, n): `wanted` in all, or fewer if the model is large."""
        system = as_map(self.study.system)
        affordable = _WORK / (len(ordered(system.images)) * (len(self) + _OVERHEAD))
        periods = self.columns["attractor_period"]
        count = int(periods.max() if np.isfinite(periods).all() else min(wanted, max(affordable, _FEWEST_STEPS)))
        boxes = self.study.boxes(self.parameters)
        for block in orbits_of(system, self.parameters, self.columns["attractor_state"], count):
            yield block + np.where(self.study.angles, turns_into_range(block, boxes), 0.0)

    def points(self, wanted: int) -> tuple[Ints, Floats]:
        """The place and the state of each phase of a cycle, and of up to `wanted` points on anything else."""
        states = np.concatenate(list(self.orbits(wanted)))
        step, row = np.nonzero(~(np.arange(len(states))[:, None] >= self.columns["attractor_period"]))
        return self.place[row], states[step, row]
