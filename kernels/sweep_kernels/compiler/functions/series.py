"""Polynomials close to the best of their degree, by Chebyshev economisation of power series."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

# The slowest series here, that of atan, has converged far below rounding after this many terms.
_TERMS = 28


@cache
def economised(term: Callable[[int], Fraction], low: float, high: float, count: int) -> tuple[float, ...]:
    """`count` coefficients, lowest power first, that stand for the sum of term(k) x^k on [low, high]."""
    ends = [Fraction(end).limit_denominator(1000) for end in (low, high)]
    centre, radius = (ends[1] + ends[0]) / 2, (ends[1] - ends[0]) / 2
    zero = Fraction(0)
    chebyshev = [[Fraction(1)], [-centre, Fraction(1)]]  # scaled so that each leads with 1
    for k in range(2, _TERMS):
        weight = radius**2 / (2 if k == 2 else 4)
        rows = zip([zero, *chebyshev[-1]], [*chebyshev[-1], zero], [*chebyshev[-2], zero, zero], strict=True)
        chebyshev.append([raised - centre * last - weight * before for raised, last, before in rows])
    series = [term(k) for k in range(_TERMS)]
    while len(series) > count:
        series = [a - series[-1] * b for a, b in zip(series, chebyshev[len(series) - 1], strict=True)][:-1]
    return tuple(map(float, series))
