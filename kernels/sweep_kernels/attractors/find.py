"""The attractors of many parameter points."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.attractors.catalogue import MAX_MAXIMA
from sweep_kernels.attractors.groups import Points, new_group
from sweep_kernels.attractors.integration import ATTEMPTS_PER_CALL
from sweep_kernels.attractors.orbits import Group, Settings
from sweep_kernels.attractors.rotations import with_angles_in_range
from sweep_kernels.attractors.rounds import run_rounds
from sweep_kernels.codes import AttractorType, Reason
from sweep_kernels.dynamics.autonomous import Autonomous
from sweep_kernels.dynamics.build import enable_motions, enable_orbits, enable_stiffness, new_flow
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.forced import Forced
from sweep_kernels.methods import method_named
from sweep_kernels.methods.method import Method
from sweep_kernels.numerics.sets import as_flags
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


@dataclass(frozen=True)
class Attractors:
    """Rows are in the order of their points; within a point, those with more starts come first."""

    steps: Ints  # (points,): the work done
    reached: Ints  # (points, starts): the row at which each start ended
    point: Ints  # (rows,)
    type: Ints  # (rows,): an `AttractorType` code
    reason: Ints  # (rows,): a `Reason` code, or 0
    period: Floats  # (rows,)
    survives: np.ndarray  # (rows, n), and likewise the rest
    state: Floats
    low: Floats
    high: Floats
    multiplier_real: Floats
    multiplier_imag: Floats
    exponent: Floats
    exponent_error: Floats
    winding: Floats  # the mean turns of each angle in unit time; NaN for other variables
    maxima: Floats  # (rows, n, MAX_MAXIMA), padded with NaN


_OF_POINTS = ("steps", "reached")
_OF_VARIABLES = ("state", "low", "high", "multiplier_real", "multiplier_imag", "exponent", "exponent_error", "winding")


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
    return parts[0][1] if len(parts) == 1 else _joined(parts)


def _by_integration(kind: type[Flow], system: System, points: Points, options: Options) -> Attractors:
    method = options.method
    tolerance = options.tolerance or DEFAULT_TOLERANCE
    settings = Settings(
        tolerance=tolerance,
        fixed_step=(options.dt or 0.0) * method.substeps,
        max_time=options.max_time or math.inf,
        max_steps=min(math.ceil(options.max_steps / method.substeps), 2**60) if options.max_steps else DEFAULT_STEPS,
    )
    dynamics = new_flow(kind, system, method, min(_SOLVE_TOLERANCE, max(_SOLVE_FRACTION * tolerance, _TIGHTEST)))
    lanes = enable_orbits(dynamics, system, method, ATTEMPTS_PER_CALL)
    group = new_group(system, dynamics, points, settings)
    when_stiff = (
        partial(enable_stiffness, dynamics, system, method_named(method.when_stiff)) if method.when_stiff else None
    )
    run_rounds(group, lanes, partial(enable_motions, dynamics, system, method), when_stiff)
    return with_angles_in_range(_collected(group, method), np.array(system.angles), points.boxes)


def _collected(group: Group, method: Method) -> Attractors:
    catalogue = group.cursor.catalogue
    facts = catalogue.facts[: catalogue.count[0]]
    orbits = group.orbits.reshape(len(group.points), -1)
    entries = np.arange(len(facts))
    starts = np.bincount(orbits["outcome"].ravel(), minlength=len(facts))
    kept = entries[(starts > 0) | (facts["is_stable"] & (facts["alias"] == entries))]
    kept = kept[np.lexsort([-starts[kept], facts["point"][kept]])]
    rows = np.empty_like(entries)
    rows[kept] = np.arange(len(kept))
    maxima_count = catalogue.maxima_count[kept, :, None]
    longest = int(maxima_count.max(initial=0))
    maxima = np.full((len(kept), group.z.shape[1], MAX_MAXIMA), np.nan)
    np.copyto(maxima[:, :, :longest], catalogue.maxima[kept, :, :longest], where=np.arange(longest) < maxima_count)
    return Attractors(
        steps=orbits["steps"].sum(axis=1) * method.substeps,
        reached=rows[orbits["outcome"]],
        **{name: facts[name][kept] for name in ("point", "type", "reason", "period")},
        survives=as_flags(facts["survivors"][kept], group.z.shape[1]),
        **{name: getattr(catalogue, name)[kept] for name in _OF_VARIABLES},
        maxima=maxima,
    )


def _aperiodic(system: System, points: Points, options: Options) -> Attractors:
    """Where the forcing does not repeat there is no return map, and so no evidence."""
    count, starts, n = points.starts.shape
    return Attractors(
        steps=np.zeros(count, np.int64),
        reached=np.repeat(np.arange(count)[:, None], starts, axis=1),
        point=np.arange(count),
        type=np.full(count, AttractorType.UNRESOLVED),
        reason=np.full(count, Reason.APERIODIC_FORCING),
        period=np.full(count, np.nan),
        survives=np.zeros((count, n), bool),
        **{name: np.full((count, n), np.nan) for name in _OF_VARIABLES},
        maxima=np.full((count, n, MAX_MAXIMA), np.nan),
    )


def _joined(parts: list[tuple[Ints, Attractors]]) -> Attractors:
    """One result from several, each with the numbers of its points in the whole."""
    pieces = []
    first_row = 0
    for numbers, part in parts:
        pieces.append(replace(part, point=numbers[part.point], reached=part.reached + first_row))
        first_row += len(part.point)
    whole = {
        field.name: np.concatenate([getattr(piece, field.name) for piece in pieces]) for field in fields(Attractors)
    }
    point_order = np.argsort(np.concatenate([numbers for numbers, _ in parts]))
    row_order = np.argsort(whole["point"], kind="stable")
    whole["reached"] = np.argsort(row_order)[whole["reached"]]
    return Attractors(
        **{name: values[point_order if name in _OF_POINTS else row_order] for name, values in whole.items()}
    )
