"""The attractors of many parameter points."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sweep_kernels.attractors.groups import Points, new_group
from sweep_kernels.attractors.legs import follow_in_legs
from sweep_kernels.attractors.orbits import Group, Settings
from sweep_kernels.attractors.rotations import with_angles_in_range
from sweep_kernels.attractors.rounds import run_rounds
from sweep_kernels.attractors.table import Attractors, collected, joined, one_outcome
from sweep_kernels.codes import AttractorType, Reason
from sweep_kernels.dynamics.autonomous import Autonomous
from sweep_kernels.dynamics.build import new_flow
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.forced import Forced
from sweep_kernels.dynamics.solvers import Solvers
from sweep_kernels.methods.method import Method
from sweep_kernels.symbolic.system import System

DEFAULT_TOLERANCE = 1e-9
# Attempts. About a second for one orbit alone, and a tenth of that when the lanes are full.
DEFAULT_STEPS = 2**22
# Solves are held to this tolerance, or to this fraction of the study's if that is tighter, down to near rounding.
_SOLVE_TOLERANCE = 1e-11
_SOLVE_FRACTION = 0.01
_TIGHTEST = 1e-13


@dataclass(frozen=True)
class Options:
    """None leaves a setting at its default. `dt` and `max_steps` count the method's substeps."""

    method: Method
    dt: float | None = None
    tolerance: float | None = None
    max_time: float | None = None
    max_steps: int | None = None


def find_attractors(system: System, points: Points, options: Options) -> Attractors:
    """What each start settles on, and the stable ones among each point's listed equilibria."""
    kinds: list[tuple[np.ndarray, Callable[[System, Points, Options], Attractors]]] = [
        (points.periods == 0, partial(_by_integration, Autonomous)),
        (points.periods > 0, partial(_by_integration, Forced)),
        (np.isnan(points.periods), _aperiodic),
    ]
    parts = [
        (np.flatnonzero(chosen), find(system, points.take(chosen), options)) for chosen, find in kinds if any(chosen)
    ]
    return joined(parts)


def _by_integration(kind: type[Flow], system: System, points: Points, options: Options) -> Attractors:
    return follow_in_legs(partial(_integrate, kind, options), system, points)


def _integrate(
    kind: type[Flow], options: Options, system: System, points: Points, prepare: Callable[[Group], None]
) -> tuple[Attractors, Group]:
    method = options.method
    tolerance = options.tolerance or DEFAULT_TOLERANCE
    settings = Settings(
        tolerance=tolerance,
        fixed_step=(options.dt or 0.0) * method.substeps,
        max_time=options.max_time or math.inf,
        max_steps=min(math.ceil(options.max_steps / method.substeps), 2**60) if options.max_steps else DEFAULT_STEPS,
    )
    dynamics = new_flow(kind, system, min(_SOLVE_TOLERANCE, max(_SOLVE_FRACTION * tolerance, _TIGHTEST)))
    group = new_group(system, dynamics, points, settings)
    prepare(group)
    run_rounds(group, Solvers(dynamics, system, method))
    found = collected(group.cursor.catalogue, group.orbits.reshape(len(group.points), -1), method.substeps)
    return with_angles_in_range(found, np.array(system.angles), points.boxes), group


def _aperiodic(system: System, points: Points, options: Options) -> Attractors:
    """Where the forcing does not repeat there is no return map, and so no evidence."""
    return one_outcome(points, AttractorType.UNRESOLVED, Reason.APERIODIC_FORCING)
