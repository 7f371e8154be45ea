"""Ordinary differential equations, forced or not."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sweep._analysis.bifurcations import Compute, Read
from sweep._analysis.bifurcations.coverage import moving_axes
from sweep._errors import InputError
from sweep._input import values
from sweep._input.messages import at
from sweep._input.study import CheckedStudy, Integration
from sweep._kinds.kind import Advance, Kind, Sample
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.methods import method_named
from sweep_kernels.symbolic.system import System

if TYPE_CHECKING:
    from sweep_kernels.attractors.groups import Points
    from sweep_kernels.attractors.table import Attractors
    from sweep_kernels.equilibria.find import Equilibria

_ONE_OPTION = "give either dt, for fixed-step RK4, or tolerance, for the adaptive method."
# Of trajectories: finer than a figure or a fit to data shows.
_USUAL_TOLERANCE = 1e-9
# Below this, rounding outweighs the tolerance.
_LEAST_TOLERANCE = 1e-15
# Beyond this many steps, their times no longer differ as floating-point numbers.
_MOST_STEPS = 2.0**52
# A drawn orbit has this many points in each step, within this many in all.
_SAMPLES_PER_STEP = 8
_MOST_SAMPLES = 400_000

# One orbit that ends on a cycle.
_ORBITS = """
equations = { x = "x - y - x^3", y = "x" }
ranges = { x = [-2, 2], y = [-2, 2] }
starts = { random = 1 }
"""
# No orbits, but a branch of equilibria with a Hopf point, and the cycles born there.
_BRANCHES = """
equations = { x = "a*x - y - x^3", y = "x" }
parameters = { a = 0 }
ranges = { x = [-2, 2], y = [-2, 2] }
scan = { a = [-0.1, 0.1] }
starts = { random = 0 }
"""


class Flows(Kind):
    has_totals = True

    def equilibria(self, system: System, parameters: Floats, boxes: Floats) -> Equilibria:
        from sweep_kernels.equilibria.find import find_equilibria

        return find_equilibria(system, parameters, boxes)

    def attractors(self, system: System, points: Points, how: Integration) -> Attractors:
        from sweep_kernels.attractors.find import Options, find_attractors

        options = Options(method_named(how.method), how.dt, how.tolerance, how.max_time, how.max_steps)
        return find_attractors(system, points, options)

    def with_probes(self, system: System, points: Points, most: int) -> Points:
        from sweep_kernels.attractors.probes import with_probes

        return with_probes(system, points, most)

    def bifurcations(self, study: CheckedStudy, read: Read, compute: Compute) -> Iterator[Columns]:
        from sweep._analysis.bifurcations.stages import run_stages

        return run_stages(study, read, compute)

    def endpoints(self, system: System, t_end: float, dt: float | None, tolerance: float | None) -> Advance:
        if dt is None and tolerance is None:
            raise InputError(_ONE_OPTION)
        sample = self.samples(system, np.array([checked_end(t_end)]), dt, tolerance)
        return lambda states, parameters: sample(states, parameters, states.reshape(len(states), 1, -1))

    def samples(self, system: System, times: Floats, dt: float | None, tolerance: float | None) -> Sample:
        from sweep_kernels.methods.adaptive_samples import adaptive_samples
        from sweep_kernels.methods.fixed_samples import rk4_samples

        if dt is not None and tolerance is not None:
            raise InputError(_ONE_OPTION)
        if dt is not None:
            with at("dt"):
                if (t_end := float(times[-1])) / (dt := values.positive(dt)) > _MOST_STEPS:
                    raise InputError(f"{dt:g} is too small to reach t_end = {t_end:g}. Give a longer step.")
            return partial(rk4_samples, system, times=times, dt=dt)
        return partial(adaptive_samples, system, times=times, tolerance=checked_tolerance(tolerance))

    def path(
        self, system: System, how: Integration, parameters: Floats, start: Floats, sizes: Floats, end: float
    ) -> tuple[Floats, Floats]:
        from sweep_kernels.dynamics.paths import trace_path

        path = trace_path(system, method_named(how.method), parameters, start, sizes, end)
        parts = int(np.clip(_MOST_SAMPLES // len(path.time), 1, _SAMPLES_PER_STEP))
        steps = np.arange(len(path.time))
        time = np.interp(np.arange(parts * steps[-1] + 1) / parts, steps, path.time)
        with np.errstate(all="ignore"):
            return time, path.states_at(time)

    def precompiling_studies(self, study: CheckedStudy) -> Iterator[str]:
        from sweep_kernels.compiler.jit import needs_compiling

        if study.starts.count:
            from sweep_kernels.attractors.classify.solving import review_by_solving

            if needs_compiling(review_by_solving):
                yield _ORBITS
        if moving_axes(study) and study.starts.count:
            from sweep_kernels.continuation.algebraic.branches import follow_all

            if needs_compiling(follow_all):
                yield _BRANCHES


def checked_end(t_end: float) -> float:
    with at("t_end"):
        if (t_end := values.number(t_end)) < 0:
            raise InputError(f"{t_end:g} is before the start at 0. To go back in time, negate the model's rates.")
    return t_end


def checked_tolerance(tolerance: float | None) -> float:
    with at("tolerance"):
        tolerance = _USUAL_TOLERANCE if tolerance is None else values.number(tolerance)
        if not _LEAST_TOLERANCE <= tolerance < 1:
            raise InputError(f"{tolerance:g} is out of range. Give at least {_LEAST_TOLERANCE:g} and less than 1.")
    return tolerance


KIND = Flows()
