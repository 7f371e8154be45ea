"""What is kept about points, orbits and attractors while a group of points is worked on."""

import math
from typing import Any, NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.equilibria.enclosure import Point
from sweep_kernels.linalg import fill
from sweep_kernels.steppers.flow import Stepper

Record = Any  # one element of a structured array, or the array

PLACE = np.dtype(
    [
        ("newest", "i8"),  # the head of the point's list of attractors; NOTHING at first
        ("species", "i8"),  # variables that can be absent: populations, and non-negative ones that vanish together
        ("amounts", "i8"),  # variables, other than populations, whose ranges are not negative
        ("period", "f8"),  # of the forcing; 0 if there is none
        ("longest", "f8"),  # the longest step that cannot skip over the forcing
        ("left", "i8"),  # 1 once an orbit has been seen to leave an irregular set while its spectrum was taken
        ("failures", "i8"),  # spectra that decided nothing in the round that ended after `failed_at` steps
        ("failed_at", "i8"),
        ("transient", "f8"),  # the most laps that an orbit here wandered before it settled
    ]
)

ORBIT = np.dtype(
    [
        ("point", "i8"),
        ("members", "i8"),  # the variables that were not absent at the start
        ("outcome", "i8"),  # its attractor; NOTHING while it runs
        ("steps", "i8"),
        ("growth", "i8"),  # rounds in a row in which it went farther out
        ("closed", "i8"),  # rounds in a row in which it closed and could not be labelled
        ("halved", "i8"),  # 1 once a given dt has failed the error test
        ("time", "f8"),
        ("step", "f8"),
        ("reach", "f8"),  # how far out it has been, in units of the study's scale
        ("laps", "f8"),  # the distance travelled, in round trips across its own extent
        ("wandered", "f8"),  # `laps` when it was last seen not to recur
    ]
)
# An orbit's rows, (ORBIT_ROWS, n), in the coordinates of `steppers.flow`.
Z, SIGNS, SIZE, EXTENT, BOUND, ORBIT_ROWS = range(6)  # BOUND is the study's scale, as a plain value

ATTRACTOR = np.dtype(
    [
        ("point", "i8"),
        ("older", "i8"),  # the next in the point's list
        ("alias", "i8"),  # the record that stands for it in the result; an equilibrium has one per face of starts
        ("type", "i8"),
        ("reason", "i8"),
        ("members", "i8"),
        ("survivors", "i8"),
        ("stable", "i8"),  # 1 for an equilibrium that attracts from every side
        ("plane", "i8"),  # the two variables of its corridor (see `corridors`); 0 if it has none
        ("left", "f8"),  # the corridor's ends on its line
        ("right", "f8"),
        ("period", "f8"),
        ("proven", "f8"),  # the largest level of an equilibrium's Lyapunov function that is proved to be drawn in
        ("refuted", "f8"),  # the smallest for which the proof failed
    ]
)
# An attractor's rows, (attractor_rows(n), n). SHAPE starts an equilibrium's Lyapunov function, or a sample of points.
STATE, LOW, HIGH, REAL, IMAG, EXPONENT, ERROR, WEIGHT, PIVOT, NORMAL, ALONG, MAXIMA = range(12)
MOST_MAXIMA, CLOUD = 64, 31
SHAPE = MAXIMA + MOST_MAXIMA
NOTHING = -1


def attractor_rows(n: int) -> int:
    return SHAPE + max(n, 2 * CLOUD)


class Settings(NamedTuple):
    stepper: Stepper
    dt: float  # 0 lets RK4 choose
    tolerance: float
    max_time: float
    max_steps: int


class Pool(NamedTuple):
    facts: Record
    rows: Floats
    used: Ints  # (1,); the record after the used ones is the draft


class Case(NamedTuple):
    """One orbit with all that surrounds it."""

    point: Point
    place: Record
    orbit: Record
    own: Floats  # the orbit's rows
    pool: Pool
    settings: Settings


@inner
def draft(pool: Pool, kind: int, members: int) -> int:
    """Clear the next record to describe an attractor in. It joins a point's list only through `keep`."""
    k = pool.used[0]
    facts = pool.facts[k]
    facts.alias, facts.type, facts.reason, facts.members, facts.survivors, facts.stable = k, kind, 0, members, 0, 0
    facts.period, facts.proven, facts.refuted = math.nan, 0.0, math.inf
    facts.plane, facts.left, facts.right = 0, 0.0, 0.0
    for row in range(SHAPE):
        fill(pool.rows[k, row], math.nan)
    return k


@inner
def keep(pool: Pool, place: Record, point: int) -> int:
    k = pool.used[0]
    pool.facts[k].point, pool.facts[k].older = point, place.newest
    place.newest = k
    pool.used[0] += 1
    return k


@inner
def shared(pool: Pool, place: Record, point: int) -> int:
    """Keep the draft, unless the point has a record of its type, reason and face: then that one, widened to hold it.

    Neutral orbits come in families, and divergent and unresolved ones have no attractor to tell them apart.
    """
    new, k = pool.used[0], place.newest
    while k != NOTHING:
        old, facts = pool.facts[k], pool.facts[new]
        if old.type == facts.type and old.reason == facts.reason and old.survivors == facts.survivors:
            if old.type == AttractorType.NEUTRAL and not abs(old.period - facts.period) <= 1e-8 * old.period:
                old.period = math.nan
            for i in range(pool.rows.shape[2]):
                pool.rows[k, LOW, i] = min(pool.rows[k, LOW, i], pool.rows[new, LOW, i])
                pool.rows[k, HIGH, i] = max(pool.rows[k, HIGH, i], pool.rows[new, HIGH, i])
            return k
        k = old.older
    return keep(pool, place, point)
