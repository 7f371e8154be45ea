"""The Taylor series method in lanes. It evaluates exp, sin and the like once in a step, where DOP853 does 12 times.

`series_kernel` binds the loop to one model with these generated functions (see `compiler.recurrences`):

- `values(t, x, q)`: the rates, followed by whatever else of order 0 the recurrences use.
- `middle_products(a, k/2, q)`: the share in the sums for order k of the kept terms `a` of order k/2.
- `add_products(sums, a, b, (j, k - j), q)`: the sums, with the share of the kept terms of those two orders added.
- `next_terms(x, (t, k, 1/k), sums, values, q)`: from the terms of order k of state and time, the terms of that order
  to keep, and those of the rates.

The series is in powers of (time from now)/h, so its terms stay in range whatever the unit of time.
"""

from collections.abc import Sequence
from typing import Any

from sweep_kernels.compiler.generate import lane_function
from sweep_kernels.compiler.jit import Callback, inline
from sweep_kernels.compiler.recurrences import Recurrences, recurrences
from sweep_kernels.compiler.simd import (
    FLUSH_DENORMALS,
    Lanes,
    any_lane,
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
from sweep_kernels.compiler.source import Definition, blank_source, variables
from sweep_kernels.compiler.vector_math import rough_exp2, rough_log2, rough_reciprocal
from sweep_kernels.methods import buffer
from sweep_kernels.methods.buffer import Window
from sweep_kernels.methods.loops import ATTEMPTS_PER_CALL, step_unless_stopped
from sweep_kernels.symbolic.graph import Node

# A step is at most this many times the last one, if that passed and if it failed.
_GROWTH = 4.0
_RETREAT = 0.3
# A series sees only its own neighbourhood, so each step is checked by the gap between the series' slope and the
# rates at its far end. On smooth stretches that gap, times the step, is a few times the tolerance.
_MAX_DEFECT = 20.0
_BINDING = """
def function(buffer, lanes, terms, order):
    loop(constants, values, middle_products, add_products, next_terms, {shapes}, (buffer, lanes), terms, order)
"""


@inline
def _expand(
    middle_products: Any,
    add_products: Any,
    next_terms: Any,
    shapes: Any,
    h: Lanes,
    z: Lanes,
    q: Lanes,
    terms: Any,
    order: int,
) -> Lanes:
    """Write the kept terms of each order from 1 to `order` - 1 to `terms`, and return the state's next term."""
    state, _, kept, no_sums = shapes
    rows = row_count(kept)
    x = h * head(z, state)
    time = h
    inverse = 1.0
    for k in range(1, order):
        sums = no_sums
        if k & 1 == 0:
            sums = middle_products(load(terms, (k >> 1) * rows, kept), stack(h, (k >> 1,)), q)
        # The newest terms come last, so that the rest need not wait for them.
        for j in range((k >> 1) + 1, k):
            a = load(terms, j * rows, kept)
            b = load(terms, (k - j) * rows, kept)
            sums = add_products(sums, a, b, stack(h, (j, k - j)), q)
        new, rates = next_terms(x, stack(h, (time, k, inverse)), sums, z, q)
        store(terms, k * rows, new)
        inverse = 1 / (k + 1)
        x = (h * inverse) * rates
        time = 0.0 * h
    return x


@inline
def _log_size(term: Lanes) -> Lanes:
    return 0.5 * rough_log2(total(term * term))


@inline
def until_one_stops(
    constants: Any,
    values: Any,
    middle_products: Any,
    add_products: Any,
    next_terms: Any,
    shapes: Any,
    window: Window,
    terms: Any,
    order: int,
) -> None:
    """As `loops.until_one_stops`, but the step is an upper limit. `terms` has room for `order` Packs of kept terms."""
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    t, h, x = buffer.read_orbits(window, shapes[0])
    absolute, relative = buffer.read_tolerances(window, x)
    q = constants(buffer.read_inputs(window, x, shapes[1]))
    end = buffer.read_end(window, x)
    attempts = buffer.read_attempts(window, x)
    rows = row_count(shapes[2])
    z = values(t, x, q)
    for _ in range(ATTEMPTS_PER_CALL):
        left = end - t
        h = smaller(h, left)
        last = _expand(middle_products, add_products, next_terms, shapes, h, z, q, terms, order)
        # The step is the fraction of h at which the last two terms are within the tolerance.
        weight = rough_reciprocal(absolute + relative * abs(x))
        before = _log_size(weight * load(terms, (order - 1) * rows, x)) * (1 / (order - 1))
        fraction = rough_exp2(-larger(larger(before, _log_size(weight * last) * (1 / order)), 0.0))
        change = slope = last
        for k in range(order - 1, 0, -1):
            change = change * fraction + load(terms, k * rows, x)
            slope = slope * fraction + change
        step = fraction * h
        new = x + fraction * change
        later = select(step < left, t + step, end)
        fresh = values(later, new, q)
        defect = (fraction * slope - step * head(fresh, x)) * weight
        error = total(defect * defect) + 0.0 * total(new)  # NaN after overflow
        passed = error <= _MAX_DEFECT**2
        attempts = attempts + 1.0
        h = step * _GROWTH
        # Failures are rare, and with a branch the next step need not wait for the check.
        if any_lane(select(passed, 0.0, 1.0) > 0.0):
            new = select(passed, new, x)
            later = select(passed, later, t)
            fresh = select(passed, fresh, z)
            # Where the series does not exist, as for a power of 0, no shorter step will help.
            h = select(passed, h, step * select(abs(total(last)) < 1e300, _RETREAT, 0.0))
        x = new
        t = later
        z = fresh
        h = step_unless_stopped(t, h, end, attempts)
        if any_lane(h <= 0.0):
            break
    buffer.write_orbits(window, t, h, x)
    buffer.write_attempts(window, attempts)
    swap_denormal_mode(mode)


def _sum_definitions(series: Recurrences) -> list[Definition]:
    kept = len(series.kept)
    a_order, b_order = orders = variables(0, 2)
    a = variables(2, kept)
    b = variables(2 + kept, kept)
    sums = variables(2 + 2 * kept, len(series.pairs))
    middle, added = [], []
    for before, pair in zip(sums, series.pairs, strict=True):
        middle.append(pair.product(a, a_order, a, a_order) * (0.5 if pair.is_square else 1))
        after = before + pair.product(a, a_order, b, b_order)
        added.append(after if pair.is_square else after + pair.product(b, b_order, a, a_order))
    of_one = {"a": a, "j": [a_order]}
    of_two = {"s": sums, "a": a, "b": b, "j": orders}
    return [
        Definition("middle_products", (*of_one, "q"), of_one, [middle], always_inline=True),
        Definition("add_products", (*of_two, "q"), of_two, [added], always_inline=True),
    ]


def series_kernel(rates: Sequence[Node], input_count: int, width: int) -> Callback:
    """The loop bound to these rates, for a `LaneBuffer` that is as wide as it."""
    series = recurrences(rates)
    n = len(rates)
    sums = len(series.pairs)
    terms = {"x": variables(n, n), "k": variables(2 * n, 3), "s": variables(2 * n + 3, sums), "z": series.lowest}
    definitions = [
        Definition("values", ("t", "x", "q"), {"x": variables(0, n)}, [series.lowest], always_inline=True),
        *_sum_definitions(series),
        Definition("next_terms", (*terms, "q"), terms, [series.kept, series.rates], always_inline=True),
    ]
    binding = _BINDING.format(shapes=blank_source((n, input_count, len(series.kept), sums), width))
    return lane_function(definitions, input_count, binding, {"loop": until_one_stops})
