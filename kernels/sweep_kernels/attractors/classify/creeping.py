"""The test for an equilibrium with a zero eigenvalue."""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.centre import NEAR, creeps_to, has_crept_to, offset_from
from sweep_kernels.attractors.evidence.equilibrium import enter_equilibrium, nearest_root
from sweep_kernels.attractors.orbits import END_OF_TIME, Batch, Group, Orbit
from sweep_kernels.codes import EquilibriumType
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.equilibria.enclosure import prepare
from sweep_kernels.equilibria.newton import NO_ROOT
from sweep_kernels.equilibria.stability import classify
from sweep_kernels.numerics.vectors import copy


def review_creeping(group: Group, batch: Batch) -> None:
    orbits = group.orbits.take(batch.orbits)
    settings = group.cursor.settings
    wait = group.points["steps_before_creeping"][orbits["point"]]
    is_due = orbits["steps"] >= np.minimum(wait, settings.max_steps)
    is_due |= orbits["time"] >= min(settings.max_time, END_OF_TIME)
    is_due &= (wait > 0) & (orbits["outcome"] == NONE) & ~orbits["is_wandering"] & ~orbits["step_has_failed"]
    if is_due.any():
        _review(group, Batch(batch.orbits[is_due], batch.time, batch.z))


@entry
def _review(group: Group, batch: Batch) -> None:
    n = group.cursor.space.size
    x = vector(n)
    root = vector(n)
    real = vector(n)
    imag = vector(n)
    for k in batch.orbits:
        orbit = batch.select(group, k)
        prepare(orbit.model)
        orbit.space.to_user(orbit.z, x)
        if not _find_root(group, orbit, x, root):
            continue
        if classify(orbit.model, root, real, imag) != EquilibriumType.NON_HYPERBOLIC:
            continue
        if creeps_to(orbit, x, root) or (orbit.is_at_limit() and has_crept_to(orbit, root)):
            orbit.settle(enter_equilibrium(orbit, root))


@inner
def _find_root(group: Group, orbit: Orbit, x: Floats, root: Floats) -> bool:
    """The nearest of the listed equilibria if it is near enough, or else the one that Newton's method finds."""
    offset = vector(len(x))
    least = NEAR
    for row in range(orbit.point.first_root, orbit.point.first_root + orbit.point.root_count):
        distance = offset_from(orbit, x, group.roots[row], offset)
        if distance < least:
            least = distance
            copy(group.roots[row], root, len(x))
    return least < NEAR or nearest_root(orbit.model, x, orbit.facts.present, root) != NO_ROOT
