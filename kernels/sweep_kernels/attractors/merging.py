"""Put the outcomes of orbits that were followed further in place of their earlier ones."""

from dataclasses import dataclass, fields, replace

import numpy as np

from sweep_kernels.arrays import Ints
from sweep_kernels.attractors.table import OF_POINTS, Attractors
from sweep_kernels.codes import AttractorType

# Two solutions of one equilibrium or cycle agree to this fraction of its size, and to _SAME_EXTENT of its extent.
_SAME = 1e-6
_SAME_EXTENT = 1e-4
# The extremes of an irregular attractor are only those seen. Two samples of one share this much of the wider.
_OVERLAP = 0.5


@dataclass(frozen=True)
class Sequel:
    """`found` has a point for each row of `orbits`, which number the earlier starts; one of -1 does not count."""

    points: Ints  # (points of `found`,): their places among the earlier points
    orbits: Ints  # as `found.reached`
    found: Attractors


def with_sequels(earlier: Attractors, sequels: list[Sequel]) -> Attractors:
    if not sequels:
        return earlier
    tables = [earlier, *(replace(sequel.found, point=sequel.points[sequel.found.point]) for sequel in sequels)]
    names = [field.name for field in fields(earlier) if field.name not in OF_POINTS]
    whole = replace(earlier, **{name: np.concatenate([getattr(table, name) for table in tables]) for name in names})
    source = np.repeat(np.arange(len(tables)), [len(table.point) for table in tables])
    steps = earlier.steps.copy()
    reached = earlier.reached.copy()
    for number, sequel in enumerate(sequels, 1):
        steps[sequel.points] += sequel.found.steps
        counts = sequel.orbits >= 0
        reached.flat[sequel.orbits[counts]] = sequel.found.reached[counts] + np.searchsorted(source, number)
    is_listed = (source == 0) & (whole.type != AttractorType.UNRESOLVED)
    rows = np.flatnonzero(is_listed | (np.bincount(reached.ravel(), minlength=len(source)) > 0))
    alias = _aliases(whole, rows[np.argsort(whole.point[rows], kind="stable")], source)
    starts = np.bincount(alias[reached].ravel(), minlength=len(source))
    rows = rows[alias[rows] == rows]
    rows = rows[np.lexsort([-starts[rows], whole.point[rows]])]
    places = np.empty_like(alias)
    places[rows] = np.arange(len(rows))
    kept = {name: getattr(whole, name)[rows] for name in names}
    return replace(earlier, steps=steps, reached=places[alias[reached]], **kept)


def _aliases(table: Attractors, rows: Ints, source: Ints) -> Ints:
    """For each row, the first of `rows` that is the same attractor. Those of one `source` are known to differ."""
    alias = np.arange(len(source))
    for gap in range(np.bincount(table.point[rows]).max() - 1, 0, -1):
        first = rows[:-gap]
        second = rows[gap:]
        is_open = (table.point[first] == table.point[second]) & (source[first] != source[second])
        is_open &= alias[second] == second
        is_open[is_open] = _are_same(table, first[is_open], second[is_open])
        alias[second[is_open]] = first[is_open]
    while (alias[alias] != alias).any():
        alias = alias[alias]
    families = np.flatnonzero(table.type == AttractorType.NEUTRAL)
    np.fmin.at(table.low, alias[families], table.low[families])
    np.fmax.at(table.high, alias[families], table.high[families])
    periods_differ = ~np.isclose(table.period[families], table.period[alias[families]], rtol=_SAME, atol=0)
    table.period[alias[families[periods_differ]]] = np.nan
    return alias


def _are_same(table: Attractors, first: Ints, second: Ints) -> np.ndarray:
    kind = table.type[first]
    is_alike = (kind == table.type[second]) & (table.reason[first] == table.reason[second])
    is_alike &= (table.survives[first] == table.survives[second]).all(axis=1)
    low = table.low[[first, second]]
    high = table.high[[first, second]]
    extent = (high - low).max(axis=0)
    is_irregular = np.isin(kind, (AttractorType.CHAOTIC, AttractorType.QUASIPERIODIC))
    size = np.maximum(-low, high).max(axis=0)
    slack = _SAME * size + np.where(is_irregular, _OVERLAP, _SAME_EXTENT)[:, None] * extent
    are_apart = (np.abs(low[0] - low[1]) + np.abs(high[0] - high[1]) > slack).any(axis=1)
    are_apart |= np.abs(table.period[first] - table.period[second]) > _SAME_EXTENT * table.period[first]
    return np.asarray(is_alike & (~are_apart | (kind == AttractorType.NEUTRAL)))
