"""The attractors found so far at a group of parameter points."""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Ints, Record, Records
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.vectors import fill

NONE = -1  # in place of the number of an attractor or an orbit
MAX_MAXIMA = 64  # stored for each variable
# Points by which an irregular attractor is recognised. An odd number does not keep step with a cascade of doublings.
CLOUD_SIZE = 31
# Neutral orbits share a period if theirs agree to this fraction, which is about the accuracy of each.
_SAME_PERIOD = 1e-8

ATTRACTOR = np.dtype(
    [
        ("point", "i8"),
        ("older", "i8"),  # the next in the point's list
        ("alias", "i8"),  # the entry that stands for it in the result; an equilibrium has one for each face of starts
        ("type", "i8"),
        ("reason", "i8"),
        ("members", "i8"),  # the face within which it was judged
        ("survivors", "i8"),
        ("period", "f8"),
        # An equilibrium.
        ("is_stable", "?"),  # from every side, and not only within its face
        ("has_metric", "?"),
        ("proven_level", "f8"),  # the largest level of its Lyapunov function below which all is drawn in
        ("refuted_level", "f8"),  # the smallest for which the proof failed
        # A closed orbit.
        ("return_time", "f8"),  # its period, also if it turned out to be at rest; else NaN
        ("anchor_time", "f8"),
        # A trapping annulus in the plane.
        ("plane", "i8"),  # its two variables; 0 if there is no annulus
        ("annulus_low", "f8"),  # its ends, as places on the transversal
        ("annulus_high", "f8"),
    ],
    align=True,
)


@struct
class Catalogue:
    """Entry k of each array belongs to attractor k. The entry after the last is a draft until it is kept."""

    count: Ints  # (1,)
    facts: Records
    # What is reported, in the user's variables, each (entries, n).
    state: Floats
    low: Floats
    high: Floats
    multiplier_real: Floats
    multiplier_imag: Floats
    exponent: Floats
    exponent_error: Floats
    winding: Floats  # the mean turns of each variable in unit time, which mean something only for an angle
    maxima_count: Ints
    maxima: Floats  # (entries, n, MAX_MAXIMA)
    # How it is recognised.
    unit: Floats  # (entries, n): of distances from it
    metric: Floats  # (entries, n, n): an equilibrium's Lyapunov function
    anchor: Floats  # (entries, n): z of a point on a closed orbit
    signs: Floats  # (entries, n): of a closed orbit
    transversal_origin: Floats  # (entries, n): z of the attractor's point on the line that crosses its annulus
    transversal_normal: Floats  # (entries, n)
    transversal_direction: Floats  # (entries, n)
    cloud: Floats  # (entries, CLOUD_SIZE, n): z of points on an irregular attractor
    cloud_time: Floats  # (entries, CLOUD_SIZE)

    @inline
    def draft_number(self) -> int:
        return self.count[0]  # type: ignore[no-any-return]

    @inner
    def draft(self, kind: int, members: int) -> int:
        """Clear the next entry to describe an attractor in, and return its number."""
        k = self.draft_number()
        facts = self.facts[k]
        facts.alias = k
        facts.type = kind
        facts.members = members
        facts.reason = facts.survivors = facts.plane = 0
        facts.period = facts.return_time = math.nan
        facts.is_stable = facts.has_metric = False
        facts.proven_level = facts.annulus_low = facts.annulus_high = 0.0
        facts.refuted_level = math.inf
        for values in (self.state, self.low, self.high, self.exponent, self.exponent_error, self.winding):
            fill(values[k], math.nan)
        self.forget_oscillation(k)
        return k

    @inner
    def forget_oscillation(self, k: int) -> None:
        for i in range(self.state.shape[1]):
            self.multiplier_real[k, i] = self.multiplier_imag[k, i] = math.nan
            self.maxima_count[k, i] = 0

    @inner
    def keep(self, point: Record) -> int:
        """Add the draft to the point's list."""
        k = self.draft_number()
        self.facts[k].point = point.number
        self.facts[k].older = point.newest
        point.newest = k
        self.count[0] += 1
        return k

    @inner
    def keep_or_merge(self, point: Record) -> int:
        """Keep the draft, unless the point has an entry of its type, reason and survivors. Then widen that one.

        Neutral orbits come in families, and divergent and unresolved ones have no attractor to tell them apart.
        """
        new = self.draft_number()
        draft = self.facts[new]
        k = point.newest
        while k != NONE:
            old = self.facts[k]
            if old.type == draft.type and old.reason == draft.reason and old.survivors == draft.survivors:
                if not abs(old.period - draft.period) <= _SAME_PERIOD * old.period:
                    old.period = math.nan
                for i in range(self.state.shape[1]):
                    self.low[k, i] = min(self.low[k, i], self.low[new, i])
                    self.high[k, i] = max(self.high[k, i], self.high[new, i])
                return k
            k = old.older
        return self.keep(point)

    @inner
    def divergent(self, point: Record) -> int:
        self.draft(AttractorType.DIVERGENT.value, 0)
        return self.keep_or_merge(point)

    @inner
    def unresolved(self, point: Record, reason: int) -> int:
        self.facts[self.draft(AttractorType.UNRESOLVED.value, 0)].reason = reason
        return self.keep_or_merge(point)


def empty_catalogue(entries: int, n: int) -> Catalogue:
    def rows(*shape: int) -> Floats:
        return np.empty((entries, *shape))

    return Catalogue(
        count=np.zeros(1, np.int64),
        facts=np.empty(entries, ATTRACTOR),
        state=rows(n),
        low=rows(n),
        high=rows(n),
        multiplier_real=rows(n),
        multiplier_imag=rows(n),
        exponent=rows(n),
        exponent_error=rows(n),
        winding=rows(n),
        maxima_count=np.empty((entries, n), np.int64),
        maxima=rows(n, MAX_MAXIMA),
        unit=rows(n),
        metric=rows(n, n),
        anchor=rows(n),
        signs=rows(n),
        transversal_origin=rows(n),
        transversal_normal=rows(n),
        transversal_direction=rows(n),
        cloud=rows(CLOUD_SIZE, n),
        cloud_time=rows(CLOUD_SIZE),
    )
