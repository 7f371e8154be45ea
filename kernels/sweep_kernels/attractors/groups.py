"""Lay out the orbits of some parameter points for the kernels."""

from dataclasses import dataclass, fields

import numpy as np

from sweep_kernels.arrays import Floats, Ints, Records
from sweep_kernels.attractors.catalogue import NONE, empty_catalogue
from sweep_kernels.attractors.orbits import ORBIT, POINT, Group, Orbit, Settings
from sweep_kernels.attractors.runs import empty_runs
from sweep_kernels.dynamics.build import longest_steps
from sweep_kernels.dynamics.field import compile_field
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.space import solver_states
from sweep_kernels.equilibria.enclosure import Point
from sweep_kernels.equilibria.tape import record_tape
from sweep_kernels.numerics.sets import as_flags, as_sets
from sweep_kernels.symbolic.graph import evaluate
from sweep_kernels.symbolic.system import System

# Until it has moved, a variable's size is that of its start, but at least this fraction of its range.
_FIRST_SIZE = 1e-2
# A time, and fractions of the ranges, at which no rate is likely to vanish by chance.
_ANY_TIME = 0.7319
_ANY_FRACTIONS = (0.137, 0.291)


@dataclass(frozen=True)
class Points:
    """The parameter points at which attractors are sought."""

    parameters: Floats  # (points, parameters)
    boxes: Floats  # (points, n, 2): the ranges
    periods: Floats  # (points,): of the forcing; 0 where there is none, and NaN where it does not repeat
    starts: Floats  # (points, starts, n)
    roles: Ints  # (points, starts): their `Role` codes
    root_counts: Ints  # (points,): how many equilibria are listed at each
    roots: Floats  # (rows, n): those, point by point
    root_types: Ints  # (rows,): their `EquilibriumType` codes

    def take(self, chosen: np.ndarray) -> "Points":
        """Those where `chosen` is true."""
        of_roots = dict.fromkeys(["roots", "root_types"], np.repeat(chosen, self.root_counts))
        return Points(*(getattr(self, field.name)[of_roots.get(field.name, chosen)] for field in fields(self)))

    @property
    def widths(self) -> Floats:
        """Of the ranges. A range that is one value has the size of that value, or 1."""
        low = self.boxes[:, :, 0]
        high = self.boxes[:, :, 1]
        return np.where(high > low, high - low, np.where(low != 0, np.abs(low), 1.0))


def new_group(system: System, dynamics: Flow, points: Points, settings: Settings) -> Group:
    n = system.size
    widths = np.ascontiguousarray(points.widths)
    parameters = np.ascontiguousarray(points.parameters)
    bounds = np.maximum(np.abs(points.starts).max(axis=1), np.abs(points.boxes).max(axis=2) + widths)
    logarithmic = as_flags(dynamics.space.logarithmic, n)
    angles = np.array(system.angles)
    is_non_negative = (points.boxes[:, :, 0] >= 0) & ~angles
    species = np.array(system.populations) | (np.array(system.vanishing) & is_non_negative)
    point_records = _point_records(system, points)
    point_records["species"] = as_sets(species)
    point_records["amounts"] = as_sets(is_non_negative & ~logarithmic)
    orbits = _orbit_records(as_sets(~absent_variables(system, points, species)))
    orbits["role"] = points.roles.ravel()
    z, signs = solver_states(logarithmic, np.ascontiguousarray(points.starts).reshape(-1, n))
    sizes = np.where(logarithmic | angles, 1.0, np.maximum(np.abs(z), _FIRST_SIZE * widths[orbits["point"]]))
    tape = record_tape(system)
    runs, first_run = empty_runs(len(orbits), n)
    faces = len(np.unique(orbits["members"]))
    cursor = Orbit(
        dynamics=dynamics,
        space=dynamics.space,
        model=Point(compile_field(system), tape, np.empty((len(tape.code), 2)), parameters[0], widths[0]),
        settings=settings,
        catalogue=empty_catalogue(faces * len(points.roots) + len(orbits) + 1, n),
        point=point_records[0],
        facts=orbits[0],
        **dict.fromkeys(["z", "signs", "size", "extent", "centre", "bound"], z[0]),
        history=History(0, np.empty(0), np.empty((0, n))),
        run=first_run,
    )
    return Group(
        points=point_records,
        parameters=parameters,
        widths=widths,
        bounds=np.ascontiguousarray(bounds),
        roots=np.ascontiguousarray(points.roots),
        orbits=orbits,
        z=z,
        signs=signs,
        sizes=sizes,
        extents=sizes.copy(),
        centres=z.copy(),
        checkpoints=z.copy(),
        runs=runs,
        cursor=cursor,
    )


def _point_records(system: System, points: Points) -> Records:
    count, starts, _ = points.starts.shape
    records = np.zeros(count, POINT)
    records["number"] = np.arange(count)
    records["newest"] = records["newest_listed"] = NONE
    records["first_orbit"] = starts * np.arange(count)
    records["orbit_count"] = starts
    records["first_root"] = np.cumsum(points.root_counts) - points.root_counts
    records["root_count"] = points.root_counts
    records["forcing_period"] = points.periods
    records["longest_step"] = longest_steps(system, points.parameters, points.periods)
    return records


def _orbit_records(members: Ints) -> Records:
    """`members` is (points, starts)."""
    records = np.zeros(members.size, ORBIT)
    records["number"] = np.arange(members.size)
    records["point"] = np.repeat(np.arange(len(members)), members.shape[1])
    records["members"] = records["present"] = members.ravel()
    records["outcome"] = records["leader"] = NONE
    return records


def absent_variables(system: System, points: Points, species: np.ndarray) -> np.ndarray:
    """Which variables are zero at each start and stay so, (points, starts, n)."""
    absent = (points.starts == 0) & species[:, None]
    elsewhere = np.abs(points.starts) + points.widths[:, None] * np.linspace(*_ANY_FRACTIONS, system.size)
    while (absent & ~np.array(system.populations)).any():
        state = np.moveaxis(np.where(absent, 0.0, elsewhere), 2, 0)
        rates = evaluate(system.rates, state, points.parameters.T[:, :, None], _ANY_TIME)
        staying = np.stack([np.broadcast_to(rate == 0, absent.shape[:2]) for rate in rates], axis=2)
        kept = absent & (staying | system.populations)
        if (kept == absent).all():
            break
        absent = kept
    return np.asarray(absent)
