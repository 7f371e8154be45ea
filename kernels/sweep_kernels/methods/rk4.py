"""The classical Runge-Kutta method of order 4 (Kutta, 1901)."""

from typing import Any

from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.simd import FLUSH_DENORMALS, Lanes, larger, swap_denormal_mode, total
from sweep_kernels.methods import buffer
from sweep_kernels.methods.buffer import Window
from sweep_kernels.methods.method import Method

# This many steps cover about as much of an orbit as one of DOP853, so the analyses see about as many points.
_SUBSTEPS = 8


@inline
def _step(rates: Any, t: Lanes, x: Lanes, k1: Lanes, h: Lanes, q: Lanes) -> Lanes:
    """The state after a step from `x`, whose rate is `k1`."""
    half = 0.5 * h
    k2 = rates(t + half, x + half * k1, q)
    k3 = rates(t + half, x + half * k2, q)
    k4 = rates(t + h, x + h * k3, q)
    return x + (h * (1 / 6)) * (k1 + 2.0 * (k2 + k3) + k4)


@inline
def attempt(
    rates: Any, t: Lanes, x: Lanes, h: Lanes, q: Lanes, absolute: Lanes, relative: Lanes
) -> tuple[Lanes, Lanes]:
    """A run of equal steps, with the error of the worst pair.

    Simpson's rule over two steps needs only the rates at their ends, and has the same order. So its difference from the
    two steps estimates their error at no further cost.
    """
    step = h * (1 / _SUBSTEPS)
    new = x
    rate = rates(t, x, q)
    defect = 0.0 * absolute
    for pair in range(0, _SUBSTEPS, 2):
        predicted = new + (step * (1 / 3)) * rate
        weight = 4 / 3
        for j in range(pair, pair + 2):
            new = _step(rates, t + step * j, new, rate, step, q)
            rate = rates(t + step * (j + 1), new, q)
            predicted = predicted + (step * weight) * rate
            weight = 1 / 3
        defect = larger(abs(new - predicted), defect)
    error = defect / (absolute + relative * larger(abs(x), abs(new)))
    return new, total(error * error + 0.0 * (new + rate))


@inline
def fixed_steps(constants: Any, rates: Any, shapes: Any, window: Window, count: int) -> None:
    """Take `count` steps with no test. All lanes take the first one's step, which leaves more registers free."""
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    start, steps, x = buffer.read_orbits(window, shapes[0])
    q = constants(buffer.read_inputs(window, x, shapes[1]))
    h = buffer.read_first_step(window)
    for i in range(count):
        t = start + h * i
        x = _step(rates, t, x, rates(t, x, q), h, q)
    buffer.write_orbits(window, start, steps, x)
    swap_denormal_mode(mode)


METHOD = Method(
    attempt,
    error_order=5,
    stability_limit=1.0 * _SUBSTEPS,
    work_per_stage=1.25,
    substeps=_SUBSTEPS,
    error_slack=10.0,
    relative_steps=3.0,
)
