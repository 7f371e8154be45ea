"""That a bifurcation has its critical eigenvalue or multiplier, and that stability differs on its two sides."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import root

from crosschecks.cycles import CLOSED, TOO_UNSTABLE, Cycle
from crosschecks.equilibria import eigenvalues, is_at_rest
from crosschecks.system import System
from crosschecks.verdicts import HOLDS, Array, Record, Undecided, Verdict, contradicted, numbers, shown

# The sides lie this share of the parameter away: some tens of times the accuracy that results claim.
_EQUILIBRIUM_SIDE = 1e-5
_CYCLE_SIDE = 1e-3
# At a fold they lie this share of the state away. The parameter moves by about its square.
_STATE_SIDE = 1e-3
_SAME_FREQUENCY = 1e-3
# A multiplier is critical within this distance. It moves fast with the parameter in a cascade or a canard.
_CRITICAL = 0.05
# In a cascade a side may lie past further bifurcations. This far from critical, its multiplier tells nothing.
_RECOGNISABLE = 0.5
_NEWTON_STEPS = 6
# The return map is sampled this share of the state to either side of a sharp fold.
_FOLD_STEP = 1e-5


def check(system: System, record: Record) -> Verdict:
    name, bracket = record["along"], record["bracket"]
    if name and bracket and not min(bracket) <= record["parameters"][name] <= max(bracket):
        return contradicted(f"it lies outside its bracket {shown(bracket)}")
    if record["state"] is None or name is None or record["type"] not in _CHECKS:
        raise Undecided("there is no check for this type")
    if record["status"] != "refined":
        raise Undecided("it is only bracketed")
    return _CHECKS[record["type"]](system, np.nan_to_num(numbers(record["state"])), record)


def _sides(record: Record, share: float) -> tuple[float, float]:
    value = record["parameters"][record["along"]]
    distance = max(share * (abs(value) or share), 10 * (record["error"] or 0))
    return value - distance, value + distance


def _of_equilibrium(system: System, state: Array, record: Record) -> Verdict:
    if not is_at_rest(system, state):
        return contradicted(f"the rates are {shown(system.rates(state))}")
    values, errors = eigenvalues(system, state)
    critical = 1j * record["frequency"] if record["type"] == "hopf" else 0
    nearest = np.argmin(abs(values - critical))
    if critical and abs(values[nearest] - critical) > _SAME_FREQUENCY * abs(critical) + errors[nearest]:
        return contradicted(f"the eigenvalues are {shown(values)}, without {shown(critical)}")
    solved = False
    for sides in (_across_the_parameter, _along_the_null_vector)[: 1 if critical else 2]:
        with suppress(Undecided):
            below, above = (eigenvalues(*side)[0] for side in sides(system, state, record))
            # The solver may have left for another branch, and a crossing there is no evidence.
            reach = max(abs(side[np.argmin(abs(side - critical))].real) for side in (below, above))
            is_between = abs(values[nearest].real) <= reach + errors[nearest]
            if is_between and (below.real > 0).sum() != (above.real > 0).sum():
                return HOLDS
            solved = True
    if not solved or abs(values[nearest].real) <= errors[nearest]:
        raise Undecided("no change of stability was found, but the point may be degenerate")
    return contradicted(f"stability is the same on both sides, and the eigenvalues are {shown(values)}")


def _across_the_parameter(system: System, state: Array, record: Record) -> list[tuple[System, Array]]:
    free, directions = system.directions(state)
    basis = directions * system.size[free]

    def solve(side: System) -> tuple[System, Array]:
        def equations(u: Array) -> tuple[Array, Array]:
            return side.rates(state + basis @ u)[free], (side.jacobian(state + basis @ u) @ basis)[free]

        if not side.rates(state)[free].any():
            return side, state
        return _verified(side, state + basis @ root(equations, np.zeros(len(free)), jac=True).x)

    return [solve(system.moved(record["along"], value)) for value in _sides(record, _EQUILIBRIUM_SIDE)]


def _along_the_null_vector(system: System, state: Array, record: Record) -> list[tuple[System, Array]]:
    """Both sides of a fold lie at the same values of the parameter, so that is solved for as well."""
    name = record["along"]
    value = record["parameters"][name]
    free, directions = system.directions(state)
    basis = directions * system.size[free]
    values, vectors = np.linalg.eig((system.jacobian(state) @ basis)[free] / system.size[free, None])
    null = vectors[:, np.argmin(abs(values))].real

    def place(unknowns: Array) -> tuple[System, Array]:
        # Counted from 1, since the solver's finite differences are relative to the unknowns.
        return system.moved(name, value + (unknowns[-1] - 1) * (abs(value) or 1)), state + basis @ (unknowns[:-1] - 1)

    def equations(unknowns: Array, distance: float) -> Array:
        side, at = place(unknowns)
        return np.append(side.rates(at)[free] / system.size[free], null @ (unknowns[:-1] - 1) - distance)

    distances = (-_STATE_SIDE, _STATE_SIDE)
    return [_verified(*place(root(equations, np.append(1 + d * null, 1), (d,), tol=1e-13).x)) for d in distances]


def _verified(system: System, state: Array) -> tuple[System, Array]:
    if not is_at_rest(system, state):
        raise Undecided("no equilibrium was found on one side")
    return system, state


def _of_homoclinic(system: System, state: Array, record: Record) -> Verdict:
    if not is_at_rest(system, state):
        return contradicted(f"at its saddle the rates are {shown(system.rates(state))}")
    raise Undecided("its saddle is at rest, but the loop is not checked")


def _distances(kind: str, multipliers: Array) -> Array:
    """Of each multiplier from where this kind of bifurcation has one."""
    if kind == "torus":
        return np.where(multipliers.imag != 0, abs(abs(multipliers) - 1), np.inf)
    return abs(multipliers - (-1 if kind == "period_doubling" else 1))


def _of_cycle(system: System, state: Array, record: Record) -> Verdict:
    kind, period = record["type"], record["period"]
    if period is None or period <= 0 or not system.repeats_after(period):
        return contradicted(f"no cycle can have the period {period}")
    stored = Cycle(system, state, period)
    cycle = stored.rebased(*stored.one_period())
    error = cycle.error(cycle.end(cycle.state))
    if not error < TOO_UNSTABLE * CLOSED:
        stored.require_good_condition()
        return contradicted(f"its cycle does not close: a period later it is off by {error:.2g}")
    # With a multiplier of 1 the cycle need not exist on both sides, so that multiplier is all the evidence.
    if kind in ("period_doubling", "torus"):
        with suppress(Undecided):
            below, above = (_critical_modulus(cycle, record, value) for value in _sides(record, _CYCLE_SIDE))
            if (below - 1) * (above - 1) < 0:
                return HOLDS
            margin = min(abs(below - 1), abs(above - 1))
            # Finite differences on a curved map shift both sides alike, so the point itself must agree.
            if margin > max(abs(above - below), 10 * CLOSED) and _distances(kind, cycle.multipliers()).min() > margin:
                return contradicted(f"the nearest multiplier has the moduli {shown([below, above])} on its two sides")
    multipliers = cycle.multipliers()
    distance = _distances(kind, multipliers).min()
    if distance > _CRITICAL:
        cycle.require_good_condition()
        if kind == "cycle_fold" and record["bracket"] and _two_cycles_meet_in_bracket(cycle, record):
            return HOLDS
        if _multiplier_spread(cycle, error) > distance - _CRITICAL:
            raise Undecided("its multipliers change by more than that within the error of its state")
        return contradicted(f"the multipliers are {shown(multipliers)}")
    return HOLDS


def _two_cycles_meet_in_bracket(cycle: Cycle, record: Record) -> bool:
    """At a sharp fold, a state that closes well can have a multiplier far from 1. This shows the fold itself.

    Along the critical direction the miss is a parabola. Its vertex must be at the state, and cross zero in the bracket.
    """
    free, directions = cycle.system.directions(cycle.state)
    values, vectors = np.linalg.eig(cycle.derivative(_FOLD_STEP / 10))
    critical = np.argmin(abs(values - 1))
    along = np.linalg.inv(vectors)[critical].real
    shift = _FOLD_STEP * directions @ (vectors[:, critical].real * cycle.system.scale(cycle.state)[free])
    vertices = []
    for value in record["bracket"]:
        moved = replace(cycle, system=cycle.system.moved(record["along"], value))
        starts = [replace(moved, state=cycle.state + side * shift) for side in (-1, 0, 1)]
        misses = [along @ start.miss(start.end(start.state))[0][free] for start in starts]
        parabola = np.polynomial.Polynomial.fit([-_FOLD_STEP, 0, _FOLD_STEP], misses, 2)
        (place,) = parabola.deriv().roots()
        if not abs(place) < CLOSED:
            return False
        vertices.append(parabola(place))
    return bool(vertices[0] * vertices[1] < 0)


def _multiplier_spread(cycle: Cycle, error: float) -> float:
    """How far the largest multiplier moves when the state does by `error`. In a narrow periodic window that is far."""
    free, directions = cycle.system.directions(cycle.state)
    shifts = error * directions * cycle.system.scale(cycle.state)[free]
    largest = cycle.multipliers()[0]
    return max(abs(replace(cycle, state=cycle.state + shift).multipliers()[0] - largest) for shift in shifts.T)


def _critical_modulus(cycle: Cycle, record: Record, value: float) -> float:
    """Of the nearest multiplier to the critical one, once the cycle is solved for at this value of the parameter."""
    system = cycle.system.moved(record["along"], value)
    if not system.repeats_after(cycle.period):
        raise Undecided("the forcing's period moves with the parameter")
    cycle = replace(cycle, system=system)
    for _ in range(_NEWTON_STEPS):
        derivative = cycle.derivative()
        end = cycle.end(cycle.state)
        if cycle.error(end) < CLOSED / 100:
            multipliers = np.linalg.eigvals(derivative)
            distances = _distances(record["type"], multipliers)
            if distances.min() > _RECOGNISABLE:
                break
            return abs(multipliers[np.argmin(distances)])
        gap, lead = cycle.miss(end)
        free, directions = system.directions(cycle.state)
        step = np.linalg.lstsq(np.eye(len(free)) - derivative, gap[free], rcond=None)[0]
        if abs(step).max() > _CRITICAL or abs(lead) > _CRITICAL * cycle.period:
            break
        cycle = replace(cycle, state=cycle.state + directions @ (step * system.scale(cycle.state)[free]))
        cycle = replace(cycle, period=cycle.period - cycle.miss(cycle.end(cycle.state))[1])
    raise Undecided("no nearly critical cycle was found on one side")


_CHECKS = {
    **dict.fromkeys(("fold", "branch_point", "hopf"), _of_equilibrium),
    **dict.fromkeys(("cycle_fold", "cycle_branch_point", "period_doubling", "torus"), _of_cycle),
    "homoclinic": _of_homoclinic,
}
