"""The attractors of many parameter points, as a table."""

from dataclasses import dataclass, fields, replace

import numpy as np

from sweep_kernels.arrays import Floats, Ints, Records
from sweep_kernels.attractors.catalogue import MAX_MAXIMA, Catalogue
from sweep_kernels.attractors.groups import Points
from sweep_kernels.codes import AttractorType
from sweep_kernels.numerics.sets import as_flags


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


OF_POINTS = ("steps", "reached")
_OF_VARIABLES = ("state", "low", "high", "multiplier_real", "multiplier_imag", "exponent", "exponent_error", "winding")


def collected(catalogue: Catalogue, orbits: Records, substeps: int = 1) -> Attractors:
    """`orbits`, (points, starts), hold the `outcome` of each start, and its `steps`, each of which has `substeps`."""
    n = catalogue.state.shape[1]
    facts = catalogue.facts[: catalogue.count[0]]
    entries = np.arange(len(facts))
    starts = np.bincount(orbits["outcome"].ravel(), minlength=len(facts))
    kept = entries[(starts > 0) | (facts["is_stable"] & (facts["alias"] == entries))]
    kept = kept[np.lexsort([-starts[kept], facts["point"][kept]])]
    rows = np.empty_like(entries)
    rows[kept] = np.arange(len(kept))
    maxima_count = catalogue.maxima_count[kept, :, None]
    longest = int(maxima_count.max(initial=0))
    maxima = np.full((len(kept), n, MAX_MAXIMA), np.nan)
    np.copyto(maxima[:, :, :longest], catalogue.maxima[kept, :, :longest], where=np.arange(longest) < maxima_count)
    return Attractors(
        steps=orbits["steps"].sum(axis=1) * substeps,
        reached=rows[orbits["outcome"]],
        **{name: facts[name][kept] for name in ("point", "type", "reason", "period")},
        survives=as_flags(facts["survivors"][kept], n),
        **{name: getattr(catalogue, name)[kept] for name in _OF_VARIABLES},
        maxima=maxima,
    )


def one_outcome(points: Points, kind: AttractorType, reason: int = 0) -> Attractors:
    """All starts of each point end alike, and nothing more is known."""
    count, starts, n = points.starts.shape
    return Attractors(
        steps=np.zeros(count, np.int64),
        reached=np.repeat(np.arange(count)[:, None], starts, axis=1),
        point=np.arange(count),
        type=np.full(count, kind),
        reason=np.full(count, reason),
        period=np.full(count, np.nan),
        survives=np.zeros((count, n), bool),
        **{name: np.full((count, n), np.nan) for name in _OF_VARIABLES},
        maxima=np.full((count, n, MAX_MAXIMA), np.nan),
    )


def at_origin(points: Points) -> Attractors:
    """All starts end where every variable is zero, and the rates have no slopes."""
    found = one_outcome(points, AttractorType.EQUILIBRIUM)
    found.state[:] = found.low[:] = found.high[:] = 0.0
    return found


def widened(found: Attractors, kept: np.ndarray) -> Attractors:
    """From the variables `kept` to all. The others have died out where the rates are singular.

    Their multipliers and exponents are unknown, and an equilibrium there has no eigenvalues at all.
    """
    is_settled = ~np.isin(found.type, (AttractorType.DIVERGENT, AttractorType.UNRESOLVED))
    columns = {}
    for name in (*_OF_VARIABLES, "survives", "maxima"):
        values = getattr(found, name)
        wide = np.full((len(values), len(kept), *values.shape[2:]), False if name == "survives" else np.nan)
        is_spectrum = name.startswith(("multiplier", "exponent"))
        wide[:, np.arange(kept.sum()) if is_spectrum else kept] = values
        if name in ("state", "low", "high"):
            wide[np.ix_(is_settled, ~kept)] = 0.0
        columns[name] = wide
    columns["exponent"][found.type == AttractorType.EQUILIBRIUM] = np.nan
    return replace(found, **columns)


def joined(parts: list[tuple[Ints, Attractors]]) -> Attractors:
    """One result from several, each with the numbers of its points in the whole."""
    if len(parts) == 1:
        return parts[0][1]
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
        **{name: values[point_order if name in OF_POINTS else row_order] for name, values in whole.items()}
    )
