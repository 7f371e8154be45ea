"""Dense output of DOP853: a polynomial of degree 7 over each step (Hairer, Nørsett and Wanner, 1993, section II.6).

It costs four more evaluations of the rates.
"""

from dataclasses import replace
from typing import Any

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.simd import Lanes, linear_combination, total
from sweep_kernels.methods import dop853
from sweep_kernels.methods.buffer import LaneBuffer

TERMS = 8

# fmt: off
_NODES = (0.1, 0.2, 0.7777777777777778)
_stage = linear_combination((
    (0.056167502283047954, 0.0, 0.0, 0.0, 0.0, 0.0, 0.25350021021662483, -0.2462390374708025, -0.12419142326381637,
     0.15329179827876568, 0.00820105229563469, 0.007567897660545699, -0.008298),
    (0.03183464816350214, 0.0, 0.0, 0.0, 0.0, 0.028300909672366776, 0.053541988307438566, -0.05492374857139099, 0.0,
     0.0, -0.00010834732869724932, 0.0003825710908356584, -0.00034046500868740456, 0.1413124436746325),
    (-0.42889630158379194, 0.0, 0.0, 0.0, 0.0, -4.697621415361164, 7.683421196062599, 4.06898981839711,
     0.3567271874552811, 0.0, 0.0, 0.0, -0.0013990241651590145, 2.9475147891527724, -9.15095847217987),
))
_term = linear_combination((
    (-8.428938276109013, 0.0, 0.0, 0.0, 0.0, 0.5667149535193777, -3.0689499459498917, 2.38466765651207,
     2.117034582445028, -0.871391583777973, 2.2404374302607883, 0.6315787787694688, -0.08899033645133331,
     18.148505520854727, -9.194632392478356, -4.436036387594894),
    (10.427508642579134, 0.0, 0.0, 0.0, 0.0, 242.28349177525817, 165.20045171727028, -374.5467547226902,
     -22.113666853125306, 7.733432668472264, -30.674084731089398, -9.332130526430229, 15.697238121770845,
     -31.139403219565178, -9.35292435884448, 35.81684148639408),
    (19.985053242002433, 0.0, 0.0, 0.0, 0.0, -387.0373087493518, -189.17813819516758, 527.8081592054236,
     -11.57390253995963, 6.8812326946963, -1.0006050966910838, 0.7777137798053443, -2.778205752353508,
     -60.19669523126412, 84.32040550667716, 11.99229113618279),
    (-25.69393346270375, 0.0, 0.0, 0.0, 0.0, -154.18974869023643, -231.5293791760455, 357.6391179106141,
     93.40532418362432, -37.45832313645163, 104.0996495089623, 29.8402934266605, -43.53345659001114,
     96.32455395918828, -39.17726167561544, -149.72683625798564),
))
# fmt: on


@inline
def attempt(
    rates: Any, t: Lanes, x: Lanes, h: Lanes, q: Lanes, absolute: Lanes, relative: Lanes
) -> tuple[Lanes, Lanes, Any]:
    """A step and its error, as `Method.attempt` gives them, and the terms of its polynomial."""
    stages = dop853.stages(rates, t, x, h, q)
    new, error = dop853.solution(stages, x, h, absolute, relative)
    last_rate = rates(t + h, new, q)
    k13 = (*stages, last_rate)
    k14 = (*k13, rates(t + _NODES[0] * h, x + h * _stage(0, k13), q))
    k15 = (*k14, rates(t + _NODES[1] * h, x + h * _stage(1, k14), q))
    k = (*k15, rates(t + _NODES[2] * h, x + h * _stage(2, k15), q))
    change = new - x
    cubic = (x, change, h * stages[0] - change, 2.0 * change - h * (stages[0] + last_rate))
    higher = (h * _term(0, k), h * _term(1, k), h * _term(2, k), h * _term(3, k))
    # The step fails if one of the further stages has left the domain of the rates.
    return new, error + 0.0 * total(higher[0]), (*cubic, *higher)


@inner
def interpolate(lanes: LaneBuffer, lane: int, t: float, state: Floats) -> None:
    """The state at a time `t` within a lane's last step, from what `loops.until_one_is_due` left of it."""
    began = lanes.time_after(0, lane)
    share = (t - began) / (lanes.time[lane] - began)
    for i in range(len(state)):
        change = 0.0
        for term in range(TERMS - 1, 0, -1):
            change = (change + lanes.state_after(term, i, lane)) * (share if term % 2 else 1.0 - share)
        state[i] = lanes.state_after(0, i, lane) + change


METHOD = replace(dop853.METHOD, attempt=attempt)
