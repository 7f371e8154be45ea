"""Differential equations with constant delays. A start is a constant history."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sweep._analysis.bifurcations import Compute, Read
from sweep._analysis.bifurcations.coverage import has_curves
from sweep._errors import InputError
from sweep._input.study import CheckedStudy, Integration
from sweep._kinds.flow import checked_end, checked_tolerance
from sweep._kinds.kind import Advance, Kind, Sample
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.delays import DelaySystem
from sweep_kernels.symbolic.system import System

if TYPE_CHECKING:
    from sweep_kernels.attractors.groups import Points
    from sweep_kernels.attractors.table import Attractors
    from sweep_kernels.delays.outcome import Outcome
    from sweep_kernels.equilibria.find import Equilibria

# Of an orbit in a figure: the tolerance, and the attempts in all and between two looks at its steps.
_DRAWN_TOLERANCE = 1e-9
_MAX_DRAWN_ATTEMPTS = 50_000
_ATTEMPTS_PER_LOOK = 2000


class Delays(Kind):
    has_totals = False
    has_memory = True
    settings = ("tolerance", "max_time", "max_steps")

    def equilibria(self, system: System, parameters: Floats, boxes: Floats) -> Equilibria:
        from sweep_kernels.delays.equilibria import find_delay_equilibria

        return find_delay_equilibria(as_delayed(system), parameters, boxes)

    def attractors(self, system: System, points: Points, how: Integration) -> Attractors:
        from sweep_kernels.delays.find import find_delay_attractors
        from sweep_kernels.delays.settling import Settings

        return find_delay_attractors(as_delayed(system), points, Settings(how.tolerance, how.max_time, how.max_steps))

    def bifurcations(self, study: CheckedStudy, read: Read, compute: Compute) -> Iterator[Columns]:
        from sweep._analysis.bifurcations.delays.stages import run_stages

        return run_stages(study, read, compute)

    def omissions(self, study: CheckedStudy) -> list[str]:
        sentences = [
            "With delays, only stable cycles that a start reaches are followed, and of their bifurcations only period "
            "doublings and torus points are sought."
        ]
        if has_curves(study):
            sentences.append("With delays, cycles get no curves, and of the points on curves only cusps are sought.")
        return sentences

    def endpoints(self, system: System, t_end: float, dt: float | None, tolerance: float | None) -> Advance:
        sample = self.samples(system, np.array([checked_end(t_end)]), dt, tolerance)
        return lambda states, parameters: sample(states, parameters, states.reshape(len(states), 1, -1))

    def samples(self, system: System, times: Floats, dt: float | None, tolerance: float | None) -> Sample:
        from sweep_kernels.delays.orbit import sample_orbits

        if dt is not None:
            raise InputError("a model with delays chooses its own steps. Give a tolerance in place of dt.")
        return partial(sample_orbits, as_delayed(system), times=times, tolerance=checked_tolerance(tolerance))

    def path(
        self, system: System, how: Integration, parameters: Floats, start: Floats, sizes: Floats, end: float
    ) -> tuple[Floats, Floats]:
        from sweep_kernels.delays.orbit import Orbit, Point
        from sweep_kernels.delays.steps import Stop

        orbit = Orbit(Point(as_delayed(system), parameters, sizes), start, _DRAWN_TOLERANCE)
        times = [np.zeros(1)]
        states = [start[None]]
        stop = Stop.PAUSED
        while stop == Stop.PAUSED and orbit.attempts < _MAX_DRAWN_ATTEMPTS:
            began = orbit.time
            stop = orbit.advance(end, _ATTEMPTS_PER_LOOK)
            steps = orbit.recent(_ATTEMPTS_PER_LOOK)
            times.append(steps.sample_times[steps.sample_times > began])
            states.append(orbit.to_user(steps.samples[steps.sample_times > began]))
        return np.concatenate(times), np.concatenate(states)

    def lag(self, system: System, parameters: Floats) -> float:
        return float(as_delayed(system).delays_at(parameters).max())

    def attractor_paths(self, study: CheckedStudy, parameters: Floats) -> list[tuple[int, Floats, Floats]] | None:
        from sweep_kernels.delays.rates import to_user

        if not self.lag(study.system, parameters):
            return None
        paths: list[tuple[int, Floats, Floats]] = []
        for outcome in outcomes_of(study, parameters):
            if outcome.motion and outcome.signs is not None:
                path = outcome.motion.path
                states = to_user(as_delayed(study.system), path.samples, outcome.signs) * outcome.motion.present
                paths.append((outcome.type, path.sample_times, states))
        return paths


def outcomes_of(study: CheckedStudy, parameters: Floats) -> list[Outcome]:
    """What the study's starts settle on at one point, with the histories that a result does not hold."""
    from sweep_kernels.delays.find import outcomes_at
    from sweep_kernels.delays.orbit import Point
    from sweep_kernels.delays.settling import Settings

    how = study.integration
    boxes = study.boxes(parameters[None])
    starts = np.concatenate([study.given_starts(parameters[None])[0], study.random_starts(parameters[None])[0]])
    widths = np.ptp(boxes[0], axis=1)
    point = Point(as_delayed(study.system), parameters, np.where(widths > 0, widths, 1.0))
    equilibria = KIND.equilibria(study.system, parameters[None], boxes).state
    return outcomes_at(point, starts, equilibria, Settings(how.tolerance, how.max_time, how.max_steps))


def as_delayed(system: System) -> DelaySystem:
    assert isinstance(system, DelaySystem)
    return system


KIND = Delays()
