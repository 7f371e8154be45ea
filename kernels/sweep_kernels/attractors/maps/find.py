"""The attractors of a map at many parameter points."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from sweep_kernels.attractors.catalogue import NONE, empty_catalogue
from sweep_kernels.attractors.find import DEFAULT_STEPS
from sweep_kernels.attractors.groups import Points, absent_variables
from sweep_kernels.attractors.maps.cycles import empty_cycle
from sweep_kernels.attractors.maps.orbits import ORBIT, POINT, Group
from sweep_kernels.attractors.maps.rounds import Round, run_round
from sweep_kernels.attractors.orbits import Role
from sweep_kernels.attractors.rotations import with_angles_in_range
from sweep_kernels.attractors.table import Attractors, collected
from sweep_kernels.codes import Reason
from sweep_kernels.compiler.generate import scalar_function
from sweep_kernels.dynamics.map_lanes import BATCHES, BLOCK, WIDTH, map_lanes
from sweep_kernels.equilibria.fixed_points import compile_jacobian
from sweep_kernels.numerics.sets import as_set, as_sets
from sweep_kernels.symbolic.graph import evaluate
from sweep_kernels.symbolic.maps import MapSystem, solver_step

FIRST_ROUND = 128
# Most cycles are found before this many steps. From then on orbits carry tangent vectors, which cost far more.
_PLAIN_STEPS = 2**14
# Steps of all orbits in one compiled call, so that a run can be interrupted.
_WORK = 2**24


def find_map_attractors(system: MapSystem, points: Points, max_time: float | None, max_steps: int | None) -> Attractors:
    """What each start settles on, and the stable ones among each point's fixed points. Both limits count steps."""
    n = system.size
    group = _new_group(system, points)
    catalogue = empty_catalogue(len(points.roots) + len(group.orbits) + 1, n)
    lanes, cycle = map_lanes(system), empty_cycle(n)
    is_used = points.roles != Role.UNUSED
    for plan in _rounds(max_time, max_steps):
        left = np.flatnonzero((group.orbits["outcome"] == NONE) & is_used.ravel())
        if not len(left):
            break
        together = max(_WORK // (plan.duration * WIDTH), 1) * WIDTH
        for first in range(0, len(left), together):
            run_round(group, catalogue, lanes, cycle, plan, left[first : first + together])
    orbits = group.orbits.reshape(len(group.points), -1)
    orbits["outcome"] = np.where(is_used, orbits["outcome"], orbits["outcome"][:, :1])
    found = collected(catalogue, orbits)
    return with_angles_in_range(found, np.array(system.angles), points.boxes)


def _rounds(max_time: float | None, max_steps: int | None) -> Iterator[Round]:
    """Each doubles the time, as long as that stays within the limits."""
    limit, reason = max_steps or DEFAULT_STEPS, Reason.WORK_LIMIT
    if max_time is not None and max_time < limit:
        limit, reason = int(max_time), Reason.TIME_LIMIT
    start, end = 0, FIRST_ROUND
    while True:
        is_last = 2 * end > limit
        has_tangents = start >= max(min(_PLAIN_STEPS, limit // 8), BATCHES * BLOCK)
        yield Round(start, end - start, has_tangents, reason if is_last else 0)
        if is_last:
            return
        start, end = end, 2 * end


@lru_cache(maxsize=256)
def _step_address(system: MapSystem) -> int:
    step = solver_step(system)
    return scalar_function(
        [*step.next_z, *step.next_signs, *step.x, *step.growth, *step.parity, *step.jacobian]
    ).address


def _new_group(system: MapSystem, points: Points) -> Group:
    count, starts, n = points.starts.shape
    populations = np.array(system.populations)
    records = np.zeros(count, POINT)
    records["number"] = np.arange(count)
    records["newest"] = NONE
    records["first_root"] = np.cumsum(points.root_counts) - points.root_counts
    records["root_count"] = points.root_counts
    records["unsettled"] = np.count_nonzero(points.roles != Role.UNUSED, axis=1)
    species = populations | (np.array(system.vanishing) & (points.boxes[:, :, 0] >= 0))
    orbits = np.zeros(count * starts, ORBIT)
    orbits["point"] = np.repeat(np.arange(count), starts)
    orbits["outcome"] = NONE
    orbits["members"] = orbits["present"] = as_sets(~absent_variables(system, points, species)).ravel()
    x = points.starts.reshape(-1, n)
    z = np.where(populations, np.log(np.abs(x) + (x == 0)), x)
    turns = [np.broadcast_to(turn, count) for turn in evaluate(system.turns, (), points.parameters.T)]
    return Group(
        points=records,
        parameters=np.array(points.parameters, float, order="C"),
        widths=np.ascontiguousarray(points.widths),
        bounds=np.ascontiguousarray(
            np.maximum(np.abs(points.starts).max(axis=1), np.abs(points.boxes).max(axis=2) + points.widths)
        ),
        turns=np.ascontiguousarray(np.column_stack(turns), float),
        roots=np.ascontiguousarray(points.roots),
        orbits=orbits,
        states=np.ascontiguousarray(np.hstack([z, np.where(populations, np.sign(x), 1.0)])),
        low=np.ascontiguousarray(np.hstack([z, x])),
        high=np.ascontiguousarray(np.hstack([z, x])),
        populations=as_set(system.populations),
        angles=as_set(system.angles),
        step_address=_step_address(system),
        jacobian_address=compile_jacobian(system),
    )
