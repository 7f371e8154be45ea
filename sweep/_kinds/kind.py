"""What the rest of the package asks of a kind of dynamics.

Reading a result compiles nothing, so a kind imports its kernels inside the methods that need them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import TYPE_CHECKING

from sweep._input.study import CheckedStudy, Integration
from sweep_kernels.arrays import Floats

if TYPE_CHECKING:
    from sweep._analysis.bifurcations import Compute, Read
    from sweep._input.survey.sample import Sample as Survey
    from sweep._schema import Columns
    from sweep_kernels.attractors.groups import Points
    from sweep_kernels.attractors.table import Attractors
    from sweep_kernels.equilibria.find import Equilibria
    from sweep_kernels.symbolic.system import System

# advance(states, parameters) replaces each row of `states` by its end state. It yields wherever it can be stopped.
Advance = Callable[[Floats, Floats], Iterator[None]]
# sample(states, parameters, samples) fills `samples`, (orbits, times, variables), and may overwrite `states`.
Sample = Callable[[Floats, Floats, Floats], Iterator[None]]


class Kind(ABC):
    has_totals: bool  # whether conserved and running totals are sought, and analysed apart
    has_memory = False  # whether an orbit depends on its past, so that a stored state does not determine it
    is_discrete = False  # whether time counts steps, so that an orbit is drawn as points
    left_side = "{}'"  # of a variable's equation
    # What `stability_measure` gives, and its value at the border of stability.
    stability_name = "real part of eigenvalue"
    stability_border = 0.0
    # The entries of [integration] that mean something.
    settings: tuple[str, ...] = tuple(field.name for field in fields(Integration))

    @abstractmethod
    def equilibria(self, system: System, parameters: Floats, boxes: Floats) -> Equilibria:
        """All states of rest at each row of `parameters` within its box, with their stability."""

    def stability_measure(self, real: Floats, imag: Floats) -> Floats:
        """For each eigenvalue, the number that decides whether it is stable."""
        return real

    @abstractmethod
    def attractors(self, system: System, points: Points, how: Integration) -> Attractors:
        """What each start settles on, and the stable ones among each point's listed equilibria."""

    def with_probes(self, system: System, points: Points, most: int) -> Points:
        """With up to `most` further starts at each point, beside its unstable equilibria."""
        return points

    @abstractmethod
    def bifurcations(self, study: CheckedStudy, read: Read, compute: Compute) -> Iterator[Columns]:
        """Rows of the bifurcation, branch and curve tables of a study without totals."""

    def omissions(self, study: CheckedStudy) -> list[str]:
        """Sentences on what `bifurcations` leaves out because of the kind of dynamics."""
        return []

    @abstractmethod
    def endpoints(self, system: System, t_end: float, dt: float | None, tolerance: float | None) -> Advance:
        """What `sweep.integrate` runs. Raises `InputError` for arguments that do not suit the kind."""

    @abstractmethod
    def samples(self, system: System, times: Floats, dt: float | None, tolerance: float | None) -> Sample:
        """What `sweep.trajectories` runs. There is at least one time; none is negative, and they do not fall."""

    @abstractmethod
    def path(
        self, system: System, how: Integration, parameters: Floats, start: Floats, sizes: Floats, end: float
    ) -> tuple[Floats, Floats]:
        """Times, and the states at them, that are close enough together to draw one orbit.

        It stops before `end` if the orbit breaks down or takes too long. `sizes` are changes that count as large.
        """

    def lag(self, system: System, parameters: Floats) -> float:
        """The time between the two axes of a portrait of one variable; 0 where there is no such portrait."""
        return 0.0

    def attractor_paths(self, study: CheckedStudy, parameters: Floats) -> list[tuple[int, Floats, Floats]] | None:
        """The type, times and states of each moving attractor at a point; None if its stored state retraces it."""
        return None

    def rough_orbits(self, sample: Survey, starts: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The times and states of short orbits, without the compiler, from which to infer ranges."""
        from sweep._input.survey.orbits import rough_orbits

        return rough_orbits(sample, starts, scale)

    def precompiling_studies(self, study: CheckedStudy) -> Iterator[str]:
        """Tiny study files that would compile kernels which `study` needs and the cache lacks."""
        return iter(())
