"""Dormand and Prince's method of order 8, DOP853 (Hairer, Nørsett and Wanner, 1993)."""

from typing import Any

from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.simd import Lanes, larger, linear_combination, row_count, total
from sweep_kernels.compiler.vector_math import rough_reciprocal
from sweep_kernels.methods.method import Method

STAGES = 12
SOLUTION, ERROR_5, ERROR_3 = 12, 13, 14  # the rows of WEIGHTS after those of the stages

# fmt: off
NODES = (
    0.0, 0.05260015195876773, 0.0789002279381516, 0.1183503419072274, 0.2816496580927726, 0.3333333333333333, 0.25,
    0.3076923076923077, 0.6512820512820513, 0.6, 0.8571428571428571, 1.0,
)
WEIGHTS = (
    (),
    (0.05260015195876773,),
    (0.0197250569845379, 0.0591751709536137),
    (0.02958758547680685, 0.0, 0.08876275643042054),
    (0.2413651341592667, 0.0, -0.8845494793282861, 0.924834003261792),
    (0.037037037037037035, 0.0, 0.0, 0.17082860872947386, 0.12546768756682242),
    (0.037109375, 0.0, 0.0, 0.17025221101954405, 0.06021653898045596, -0.017578125),
    (0.03709200011850479, 0.0, 0.0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402,
     0.008273789163814023),
    (0.6241109587160757, 0.0, 0.0, -3.3608926294469414, -0.868219346841726, 27.59209969944671, 20.154067550477894,
     -43.48988418106996),
    (0.47766253643826434, 0.0, 0.0, -2.4881146199716677, -0.590290826836843, 21.230051448181193, 15.279233632882423,
     -33.28821096898486, -0.020331201708508627),
    (-0.9371424300859873, 0.0, 0.0, 5.186372428844064, 1.0914373489967295, -8.149787010746927, -18.52006565999696,
     22.739487099350505, 2.4936055526796523, -3.0467644718982196),
    (2.273310147516538, 0.0, 0.0, -10.53449546673725, -2.0008720582248625, -17.9589318631188, 27.94888452941996,
     -2.8589982771350235, -8.87285693353063, 12.360567175794303, 0.6433927460157636),
    (0.054293734116568765, 0.0, 0.0, 0.0, 0.0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
     0.3111643669578199, -0.1521609496625161, 0.20136540080403034, 0.04471061572777259),
    (0.01312004499419488, 0.0, 0.0, 0.0, 0.0, -1.2251564463762044, -0.4957589496572502, 1.6643771824549864,
     -0.35032884874997366, 0.3341791187130175, 0.08192320648511571, -0.022355307863886294),
    (-0.18980075407240762, 0.0, 0.0, 0.0, 0.0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
     -0.4226823213237919, -0.1521609496625161, 0.20136540080403034, 0.02265179219836082),
)
# fmt: on

_mix = linear_combination((*WEIGHTS, [a - b for a, b in zip(WEIGHTS[ERROR_3], WEIGHTS[SOLUTION], strict=True)]))
_ERROR_3_LESS_SOLUTION = len(WEIGHTS)  # only three of these weights are not zero


@inline
def stages(rates: Any, t: Lanes, x: Lanes, h: Lanes, q: Lanes) -> Any:
    k0 = rates(t, x, q)
    k1 = rates(t + NODES[1] * h, x + h * _mix(1, (k0,)), q)
    k2 = rates(t + NODES[2] * h, x + h * _mix(2, (k0, k1)), q)
    k3 = rates(t + NODES[3] * h, x + h * _mix(3, (k0, k1, k2)), q)
    k4 = rates(t + NODES[4] * h, x + h * _mix(4, (k0, k1, k2, k3)), q)
    k5 = rates(t + NODES[5] * h, x + h * _mix(5, (k0, k1, k2, k3, k4)), q)
    k6 = rates(t + NODES[6] * h, x + h * _mix(6, (k0, k1, k2, k3, k4, k5)), q)
    k7 = rates(t + NODES[7] * h, x + h * _mix(7, (k0, k1, k2, k3, k4, k5, k6)), q)
    k8 = rates(t + NODES[8] * h, x + h * _mix(8, (k0, k1, k2, k3, k4, k5, k6, k7)), q)
    k9 = rates(t + NODES[9] * h, x + h * _mix(9, (k0, k1, k2, k3, k4, k5, k6, k7, k8)), q)
    k10 = rates(t + NODES[10] * h, x + h * _mix(10, (k0, k1, k2, k3, k4, k5, k6, k7, k8, k9)), q)
    k11 = rates(t + h, x + h * _mix(11, (k0, k1, k2, k3, k4, k5, k6, k7, k8, k9, k10)), q)
    return k0, k1, k2, k3, k4, k5, k6, k7, k8, k9, k10, k11


@inline
def solution(k: Any, x: Lanes, h: Lanes, absolute: Lanes, relative: Lanes) -> tuple[Lanes, Lanes]:
    """The state after the step whose stages are `k`. Its error is estimated from embedded methods of orders 5 and 3."""
    slope = _mix(SOLUTION, k)
    new = x + h * slope
    weight = rough_reciprocal(absolute + relative * larger(abs(x), abs(new)))
    fifth = weight * _mix(ERROR_5, k)
    third = weight * (slope + _mix(_ERROR_3_LESS_SOLUTION, k))
    e5 = h * h * total(fifth * fifth)
    e3 = h * h * total(third * third)
    # Overflow in `new` or `e3` would give an error of 0; the last term makes it NaN.
    return new, e5 * e5 / ((e5 + 0.01 * e3 + 1e-300) * row_count(x)) + 0.0 * (total(new) + e3)


@inline
def attempt(
    rates: Any, t: Lanes, x: Lanes, h: Lanes, q: Lanes, absolute: Lanes, relative: Lanes
) -> tuple[Lanes, Lanes]:
    return solution(stages(rates, t, x, h, q), x, h, absolute, relative)


METHOD = Method(attempt, error_order=8, stability_limit=3.0, work_per_stage=8.0, when_stiff="rodas5p")
