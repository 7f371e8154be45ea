"""Steinebach's Rosenbrock method Rodas5P (2023): of order 5, L-stable and stiffly accurate.

It is written in the form of Hairer and Wanner (1996, section IV.7), which needs no product with the Jacobian J:

    (I/(GAMMA h) - J) k_i = f(t + NODES_i h, x + Σ POINTS_ij k_j) + Σ COUPLINGS_ij k_j/h + DRIFTS_i h ∂f/∂t

Each of the last three stages is added whole. The last is the difference from an embedded method of order 4.
"""

import math
from typing import Any

from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.simd import Lanes, larger, linear_combination, row_count, select, stack, total
from sweep_kernels.compiler.vector_math import rough_reciprocal
from sweep_kernels.methods import linear_systems
from sweep_kernels.methods.method import Method

GAMMA = 0.21193756319429014
# fmt: off
NODES = (0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1.0, 1.0, 1.0)
DRIFTS = (GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0.0, 0.0, 0.0)
POINTS = (
    (),
    (3.0,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946),
)
COUPLINGS = (
    (),
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627),
)
# fmt: on

_point = linear_combination(POINTS)
_coupling = linear_combination(COUPLINGS)


@inline
def attempt(
    rates: Any, factorise: Any, solve: Any, t: Lanes, x: Lanes, h: Lanes, q: Lanes, absolute: Lanes, relative: Lanes
) -> tuple[Lanes, Lanes]:
    per_step = 1.0 / h
    rate, factors, margin = factorise(t, x, stack(h, (per_step * (1 / GAMMA), GAMMA * h)), q)
    k0 = solve(factors, rate, DRIFTS[0] * h, q)
    rate = rates(t + NODES[1] * h, x + _point(1, (k0,)), q)
    k1 = solve(factors, rate + per_step * _coupling(1, (k0,)), DRIFTS[1] * h, q)
    rate = rates(t + NODES[2] * h, x + _point(2, (k0, k1)), q)
    k2 = solve(factors, rate + per_step * _coupling(2, (k0, k1)), DRIFTS[2] * h, q)
    rate = rates(t + NODES[3] * h, x + _point(3, (k0, k1, k2)), q)
    k3 = solve(factors, rate + per_step * _coupling(3, (k0, k1, k2)), DRIFTS[3] * h, q)
    rate = rates(t + NODES[4] * h, x + _point(4, (k0, k1, k2, k3)), q)
    k4 = solve(factors, rate + per_step * _coupling(4, (k0, k1, k2, k3)), DRIFTS[4] * h, q)
    new = x + _point(5, (k0, k1, k2, k3, k4))
    k5 = solve(factors, rates(t + h, new, q) + per_step * _coupling(5, (k0, k1, k2, k3, k4)), 0.0 * h, q)
    new = new + k5
    k6 = solve(factors, rates(t + h, new, q) + per_step * _coupling(6, (k0, k1, k2, k3, k4, k5)), 0.0 * h, q)
    new = new + k6
    k7 = solve(factors, rates(t + h, new, q) + per_step * _coupling(7, (k0, k1, k2, k3, k4, k5, k6)), 0.0 * h, q)
    new = new + k7
    error = k7 * rough_reciprocal(absolute + relative * larger(abs(x), abs(new)))
    # Overflow in `new` would give an error of 0; the last term makes it NaN.
    squared_error = total(error * error) * (1 / row_count(x)) + 0.0 * total(new)
    return new, select(margin > 0.0, squared_error, math.nan)


METHOD = Method(
    attempt,
    error_order=5,
    stability_limit=math.inf,
    work_per_stage=12.0,
    relative_steps=8.0,
    definitions=linear_systems.definitions,
)
