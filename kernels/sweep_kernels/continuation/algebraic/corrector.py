"""Newton's method on a problem's equations, bordered by the condition of moving at right angles to the tangent."""

import math
from typing import TYPE_CHECKING

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix
from sweep_kernels.continuation.algebraic.solution import Solution
from sweep_kernels.numerics.lu import solve
from sweep_kernels.numerics.vectors import fill

if TYPE_CHECKING:
    from sweep_kernels.continuation.algebraic.problem import AlgebraicProblem

_MAX_ITERATIONS = 10
# Newton's method ends at a step this short, or at one under _STAGNANT that rounding keeps from shrinking.
_CONVERGED = 1e-10
_STAGNANT = 1e-7
# Balances rounding against truncation in a central difference.
_DIFFERENCE = 2e-6


@inner
def correct(problem: "AlgebraicProblem", point: Solution, sideways: bool) -> bool:
    """Move the point's position onto the branch, and fill in the rest. False if Newton's method does not converge.

    With `sideways`, next to a branch point, the tangent becomes the direction in which the other branch lies. The
    Jacobian is nearly singular in that direction, so it dominates the solution for almost any right-hand side.
    """
    unknowns = problem.unknowns
    count = problem.face_size + 1 + problem.conditions
    step_column = count
    tangent_column = count + 1
    system = matrix(count, count + 2)
    for i in range(len(point.position)):
        point.weight[i] = problem.limits.weight(i, point.position[i])
    last_step = math.inf
    for _ in range(_MAX_ITERATIONS):
        _linearise(problem, point, system)
        for a in range(count):
            if sideways:
                system[a, tangent_column] = math.sqrt(2.0 + a * a) if a < problem.face_size else 0.0
            else:
                system[a, tangent_column] = 1.0 if a == count - 1 else 0.0
        if not solve(system, count, count + 2):
            return False
        step = 0.0
        for b in range(count):
            point.position[unknowns[b]] -= system[b, step_column] * point.weight[unknowns[b]]
            step = max(step, abs(system[b, step_column]))
        if step < _CONVERGED or 0.5 * last_step < step < _STAGNANT:
            _set_tangent(problem, point, system)
            return problem.measure(point)
        if step > 2 * last_step:
            return False
        last_step = step
    return False


@inner
def _linearise(problem: "AlgebraicProblem", point: Solution, system: Floats) -> None:
    """The Jacobian in units of the weights, and the residual in the column after it."""
    family = problem.family
    unknowns = problem.unknowns
    m = problem.face_size
    count = len(system)
    gradients = matrix(family.size, family.width + 1)
    family.evaluate(0.0, point.position, gradients)
    for b in range(count):
        j = unknowns[b]
        for a in range(m):
            system[a, b] = gradients[unknowns[a], j] * point.weight[j]
        if problem.conditions:
            system[m, b] = _slope_of_condition(problem, point, j)
        system[count - 1, b] = point.tangent[j] / point.weight[j]
        system[b, count] = gradients[j, family.width] if b < m else 0.0
    if problem.conditions:
        system[m, count] = problem.condition(point)


@inner
def _slope_of_condition(problem: "AlgebraicProblem", point: Solution, j: int) -> float:
    centre = point.position[j]
    point.position[j] = centre + _DIFFERENCE * point.weight[j]
    above = problem.condition(point)
    point.position[j] = centre - _DIFFERENCE * point.weight[j]
    below = problem.condition(point)
    point.position[j] = centre
    return (above - below) / (2 * _DIFFERENCE)


@inner
def _set_tangent(problem: "AlgebraicProblem", point: Solution, solved: Floats) -> None:
    count = len(solved)
    length = 0.0
    for b in range(count):
        length += solved[b, count + 1] ** 2
    fill(point.tangent, 0.0)
    for b in range(count):
        j = problem.unknowns[b]
        point.tangent[j] = solved[b, count + 1] / math.sqrt(length) * point.weight[j]
