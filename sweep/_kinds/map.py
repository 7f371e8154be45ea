"""Maps: time counts steps, and the formulas give the next state."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sweep._analysis.bifurcations import Compute, Read
from sweep._analysis.bifurcations.coverage import follows_cycles, moving_axes
from sweep._analysis.maps.effort import effort_for
from sweep._errors import InputError
from sweep._input import values
from sweep._input.messages import at
from sweep._input.study import CheckedStudy, Integration
from sweep._kinds.kind import Advance, Kind, Sample
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.map_orbits import orbits_of
from sweep_kernels.symbolic.maps import as_map
from sweep_kernels.symbolic.system import System

if TYPE_CHECKING:
    from sweep._input.survey.sample import Sample as Survey
    from sweep_kernels.attractors.groups import Points
    from sweep_kernels.attractors.table import Attractors
    from sweep_kernels.equilibria.find import Equilibria

_MOST_STEPS = 2**53
# Of an orbit in a figure: about a second's work.
_MOST_DRAWN_STEPS = 20_000
# Steps of a rough orbit, and operations times steps: large models get fewer steps.
_ROUGH_STEPS = 400
_ROUGH_WORK = 60_000

# No orbits, but a branch of fixed points with a flip, and the cycles born there.
_BRANCHES = """
map = { x = "a - x^2" }
parameters = { a = 0 }
ranges = { x = [-2, 2] }
scan = { a = [0.5, 1] }
starts = { random = 0 }
"""


class Maps(Kind):
    has_totals = False
    is_discrete = True
    left_side = "{}(t+1)"
    stability_name = "modulus of eigenvalue"
    stability_border = 1.0
    settings = ("max_time", "max_steps")

    def equilibria(self, system: System, parameters: Floats, boxes: Floats) -> Equilibria:
        from sweep_kernels.equilibria.fixed_points import find_fixed_points

        return find_fixed_points(as_map(system), parameters, boxes)

    def stability_measure(self, real: Floats, imag: Floats) -> Floats:
        return np.hypot(real, imag)

    def attractors(self, system: System, points: Points, how: Integration) -> Attractors:
        from sweep_kernels.attractors.maps.find import find_map_attractors

        return find_map_attractors(as_map(system), points, how.max_time, how.max_steps)

    def with_probes(self, system: System, points: Points, most: int) -> Points:
        from sweep_kernels.attractors.probes import with_probes

        return with_probes(system, points, most)

    def bifurcations(self, study: CheckedStudy, read: Read, compute: Compute) -> Iterator[Columns]:
        from sweep._analysis.maps.stages import run_stages

        return run_stages(study, read, compute)

    def omissions(self, study: CheckedStudy) -> list[str]:
        longest = effort_for(study).found
        return [f"Cycles of periods over {longest} were not followed."] * follows_cycles(study)

    def endpoints(self, system: System, t_end: float, dt: float | None, tolerance: float | None) -> Advance:
        with at("t_end"):
            steps = values.whole(t_end, 0, _MOST_STEPS)
        sample = self.samples(system, np.array([steps], float), dt, tolerance)
        return lambda states, parameters: sample(states, parameters, states.reshape(len(states), 1, -1))

    def samples(self, system: System, times: Floats, dt: float | None, tolerance: float | None) -> Sample:
        from sweep_kernels.dynamics.iteration import iterate

        if dt is not None or tolerance is not None:
            raise InputError("a map takes neither dt nor tolerance. Leave them out; its time counts steps.")
        for time in times[(times != np.floor(times)) | (times > _MOST_STEPS)][:1]:
            raise InputError(f"times: {time:g} is no number of steps. Give whole numbers, such as np.arange(101).")
        return partial(iterate, as_map(system), times=times.astype(np.int64))

    def path(
        self, system: System, how: Integration, parameters: Floats, start: Floats, sizes: Floats, end: float
    ) -> tuple[Floats, Floats]:
        steps = min(int(np.ceil(end)), _MOST_DRAWN_STEPS)
        blocks = orbits_of(as_map(system), parameters[None], start[None], steps + 1)
        return np.arange(steps + 1.0), np.concatenate(list(blocks))[:, 0]

    def rough_orbits(self, sample: Survey, starts: Floats, scale: Floats) -> tuple[Floats, Floats]:
        states = [starts]
        for _ in range(min(_ROUGH_STEPS, max(_ROUGH_WORK // sample.cost, 50))):
            states.append(states[-1] + sample.rates(states[-1]))
        times = np.arange(len(states), dtype=float)[:, None, None] + np.zeros(starts.shape[1:])
        return times, np.array(states)

    def precompiling_studies(self, study: CheckedStudy) -> Iterator[str]:
        from sweep_kernels.compiler.jit import needs_compiling

        if moving_axes(study) and study.starts.count:
            from sweep_kernels.continuation.maps.family import fill_orbits

            if needs_compiling(fill_orbits):
                yield _BRANCHES


KIND = Maps()
