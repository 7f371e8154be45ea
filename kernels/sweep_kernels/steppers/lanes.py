"""Time loops over a buffer of lanes. A generated module binds each to one model.

`constants(inputs)` gives the terms that do not change along an orbit, and `rates(t, x, constants)` the rates.
`state` and `inputs` are blank Packs that carry the shapes.
"""

from typing import Any

from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.simd import (
    FLUSH_DENORMALS,
    Lanes,
    any_lane,
    lane_count,
    larger,
    load,
    row,
    row_count,
    select,
    smaller,
    store,
    swap_denormal_mode,
    total,
)
from sweep_kernels.steppers.layout import END, ERROR, RK4_STRIDE, STATE, STEP, TIME
from sweep_kernels.steppers.methods import dop853_factor, dop853_step, rk4_step

# An orbit that needs more attempts than this to reach its end is stiff or singular, and is given up.
MOST_ATTEMPTS = 100_000_000
# A loop that runs to an end returns after this many attempts, so that its caller can be interrupted.
ATTEMPTS_PER_CALL = 512


@inline
def unpack(constants: Any, state: Lanes, inputs: Lanes, buffer: Any) -> tuple[Lanes, ...]:
    n, one = row_count(state), row(state, 0)
    t, h, x = load(buffer, TIME, one), load(buffer, STEP, one), load(buffer, STATE, state)
    absolute, relative = load(buffer, STATE + n, state), load(buffer, STATE + 2 * n, state)
    return t, h, x, absolute, relative, constants(load(buffer, STATE + 3 * n, inputs))


@inline
def pack(buffer: Any, t: Lanes, h: Lanes, x: Lanes) -> None:
    store(buffer, TIME, t)
    store(buffer, STEP, h)
    store(buffer, STATE, x)


@inline
def rk4_fixed(constants: Any, rates: Any, state: Lanes, inputs: Lanes, buffer: Any, history: Any, steps: int) -> None:
    """Take `steps` steps of the first lane's STEP in all lanes; one step for all leaves more registers free."""
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    start, _, x, _, _, q = unpack(constants, state, inputs, buffer)
    h = buffer[STEP * lane_count(state)]
    for i in range(steps):
        t = start + h * i
        x, _ = rk4_step(rates, t, x, rates(t, x, q), h, q)
    store(buffer, STATE, x)
    swap_denormal_mode(mode)


@inline
def after_attempt(t: Lanes, h: Lanes, end: Lanes, attempts: Lanes) -> tuple[Lanes, bool]:
    """The next step, which is 0 in a lane that has arrived or cannot go on, and whether any lane is such."""
    h = select(t + h > t, select(t < end, select(attempts < MOST_ATTEMPTS, h, 0.0), 0.0), 0.0)
    return h, any_lane(h == 0.0)


@inline
def dop853_until(
    constants: Any, rates: Any, state: Lanes, inputs: Lanes, buffer: Any, history: Any, steps: int
) -> None:
    """Step towards END, and return early once a lane's STEP is 0. ERROR counts each lane's attempts."""
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    t, h, x, absolute, relative, q = unpack(constants, state, inputs, buffer)
    end, attempts = load(buffer, END, t), load(buffer, ERROR, t)
    for _ in range(ATTEMPTS_PER_CALL):
        left = end - t
        step = smaller(h, left)
        new, error = dop853_step(rates, t, x, step, q, absolute, relative)
        good, attempts = error <= 1.0, attempts + 1.0
        x, t = select(good, new, x), select(good, select(h < left, t + step, end), t)
        h, is_over = after_attempt(t, step * dop853_factor(error), end, attempts)
        if is_over:
            break
    pack(buffer, t, h, x)
    store(buffer, ERROR, attempts)
    swap_denormal_mode(mode)


@inline
def dop853_recorded(
    constants: Any, rates: Any, state: Lanes, inputs: Lanes, buffer: Any, history: Any, steps: int
) -> None:
    """Attempt `steps` steps of at most END, writing time and state after each to `history` (steps, 1 + n, width)."""
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    t, h, x, absolute, relative, q = unpack(constants, state, inputs, buffer)
    longest, rows = load(buffer, END, t), 1 + row_count(state)
    for i in range(steps):
        new, error = dop853_step(rates, t, x, h, q, absolute, relative)
        good = error <= 1.0
        x, t = select(good, new, x), select(good, t + h, t)
        h = smaller(h * dop853_factor(error), longest)
        store(history, i * rows, t)
        store(history, i * rows + 1, x)
    pack(buffer, t, h, x)
    swap_denormal_mode(mode)


@inline
def rk4_recorded(
    constants: Any, rates: Any, state: Lanes, inputs: Lanes, buffer: Any, history: Any, steps: int
) -> None:
    """As `dop853_recorded`, for runs of RK4_STRIDE fixed steps.

    The last stage and the next step's first differ by an estimate of the error, which costs no extra rates. A run
    that fails the tolerance is dropped and the step halved. ERROR gets the largest squared error that passed.
    """
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    t, h, x, absolute, relative, q = unpack(constants, state, inputs, buffer)
    worst, rows = row(state, 0), 1 + row_count(state)
    for i in range(steps):
        new, rate, gaps = x, rates(t, x, q), state
        for j in range(RK4_STRIDE):
            new, last = rk4_step(rates, t + h * j, new, rate, h, q)
            rate = rates(t + h * (j + 1), new, q)
            gaps = larger(gaps, abs(last - rate))
        scaled = gaps * h / (6.0 * (absolute + relative * larger(abs(x), abs(new))))
        error = total(scaled * scaled + 0.0 * new)
        good = error <= 1.0
        x, t = select(good, new, x), select(good, t + h * RK4_STRIDE, t)
        h, worst = select(good, h, 0.5 * h), select(good, larger(worst, error), worst)
        store(history, i * rows, t)
        store(history, i * rows + 1, x)
    pack(buffer, t, h, x)
    store(buffer, ERROR, worst)
    swap_denormal_mode(mode)
