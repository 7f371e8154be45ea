"""The Taylor series method in lanes. It evaluates exp, sin and the like once in a step, where DOP853 does 12 times.

A generated module binds the loop to one model with these functions (see `compiler.recurrences`):

- `values(t, x, q)`: the rates, followed by whatever else of order 0 the recurrences use.
- `add_products(sums, a, b)`: the sums, with the share of the kept terms `a` and `b` of two orders added.
- `next_terms(x, (t, k, 1/k), sums, values, q)`: from the terms of order k of state and time, the terms of that order
  to keep, and those of the rates.

The series is in powers of (time from now)/h, so its terms stay in range whatever the unit of time.
"""

from typing import Any

from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.simd import (
    FLUSH_DENORMALS,
    Lanes,
    head,
    larger,
    load,
    row_count,
    select,
    smaller,
    stack,
    store,
    swap_denormal_mode,
    total,
)
from sweep_kernels.compiler.vector_math import rough_exp2, rough_log2, rough_reciprocal
from sweep_kernels.steppers.lanes import ATTEMPTS_PER_CALL, after_attempt, pack, unpack
from sweep_kernels.steppers.layout import END, ERROR

# A step is at most this many times the last one, if that passed and if it failed.
_GROWTH, _RETREAT = 4.0, 0.3
# A series sees only its own neighbourhood, so each step is checked by the gap between the series' slope and the
# rates at its far end. On smooth stretches that gap, times the step, is a few times the tolerance.
_MOST_DEFECT = 20.0


@inline
def _expand(
    add_products: Any, next_terms: Any, shapes: Any, h: Lanes, z: Lanes, q: Lanes, terms: Any, order: int
) -> Lanes:
    """Write the kept terms of each order from 1 to `order` - 1 to `terms`, and return the state's next term."""
    state, _, kept, no_sums = shapes
    rows, x, time = row_count(kept), h * head(z, state), h
    for k in range(1, order):
        sums = no_sums
        if k & 1 == 0:
            middle = load(terms, (k >> 1) * rows, kept)
            sums = 0.5 * add_products(sums, middle, middle)
        # The newest terms come last, so that the rest need not wait for them.
        for j in range((k >> 1) + 1, k):
            sums = add_products(sums, load(terms, j * rows, kept), load(terms, (k - j) * rows, kept))
        new, rates = next_terms(x, stack(h, (time, k, 1 / k)), sums, z, q)
        store(terms, k * rows, new)
        x, time = (h * (1 / (k + 1))) * rates, 0.0 * h
    return x


@inline
def _log_size(term: Lanes) -> Lanes:
    return 0.5 * rough_log2(total(term * term))


@inline
def taylor_until(
    constants: Any, values: Any, add_products: Any, next_terms: Any, shapes: Any, buffer: Any, terms: Any, order: int
) -> None:
    """As `lanes.dop853_until`, but STEP is an upper limit. `terms` has room for `order` Packs of kept terms."""
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    state, inputs, kept, _ = shapes
    t, h, x, absolute, relative, q = unpack(constants, state, inputs, buffer)
    end, attempts, rows = load(buffer, END, t), load(buffer, ERROR, t), row_count(kept)
    z = values(t, x, q)
    for _ in range(ATTEMPTS_PER_CALL):
        left = end - t
        h = smaller(h, left)
        last = _expand(add_products, next_terms, shapes, h, z, q, terms, order)
        # The step is the share of h at which the last two terms are within the tolerance.
        weight = rough_reciprocal(absolute + relative * abs(x))
        before = _log_size(weight * load(terms, (order - 1) * rows, x)) * (1 / (order - 1))
        share = rough_exp2(-larger(larger(before, _log_size(weight * last) * (1 / order)), 0.0))
        change, slope = last, last
        for k in range(order - 1, 0, -1):
            change = change * share + load(terms, k * rows, x)
            slope = slope * share + change
        step, new = share * h, x + share * change
        later = select(step < left, t + step, end)
        fresh = values(later, new, q)
        defect = (share * slope - step * head(fresh, x)) * weight
        error = total(defect * defect) + 0.0 * total(new)  # NaN after overflow
        good, attempts = error <= _MOST_DEFECT**2, attempts + 1.0
        x, t, z = select(good, new, x), select(good, later, t), select(good, fresh, z)
        # Where the series does not exist, as for a power of 0, no shorter step will help.
        factor = select(good, _GROWTH, select(abs(total(last)) < 1e300, _RETREAT, 0.0))
        h, is_over = after_attempt(t, step * factor, end, attempts)
        if is_over:
            break
    pack(buffer, t, h, x)
    store(buffer, ERROR, attempts)
    swap_denormal_mode(mode)
