"""The Rosenbrock method: its coefficients, its compiled step, and the elimination that is generated for it."""

import math

import numpy as np
import pytest

import sweep
from sweep_kernels.compiler.jit import entry
from sweep_kernels.compiler.target import register_width
from sweep_kernels.methods import loops, rodas5p
from sweep_kernels.methods.buffer import lane_buffer
from sweep_kernels.methods.kernels import adaptive_kernel
from sweep_kernels.symbolic.elimination import factorise
from sweep_kernels.symbolic.graph import constant

# x = 1/(1 + (1/x0 - 1) exp(-sin t)), and u + iv = exp((a + ib) t).
SOLVED = sweep.Model({"x": "cos(t)*x*(1 - x)", "u": "a*u - b*v", "v": "b*u + a*v"}, {"a": 0, "b": 1})
DECAY = sweep.Model({"x": "a*x"}, {"a": 0})


def square(rows):
    return np.array([[*row, *[0] * (8 - len(row))] for row in rows])


def classical_form():
    """The matrices alpha and gamma, the weights, and the embedded weights (Hairer and Wanner, 1996, IV.7)."""
    last = rodas5p.POINTS[-1]
    points = square([*rodas5p.POINTS, (*last, 1), (*last, 1, 1)])
    gamma = np.linalg.inv(np.eye(8) / rodas5p.GAMMA - square(rodas5p.COUPLINGS))
    return points @ gamma, gamma, np.array([*last, 1, 1, 1]) @ gamma, np.array([*last, 1, 1, 0]) @ gamma


def trees(order):
    """Rooted trees, each as the sorted tuple of its branches."""
    if order == 1:
        return {()}
    return {tuple(sorted((*rest, branch))) for k in range(1, order) for branch in trees(k) for rest in trees(order - k)}


def size_of(tree):
    return 1 + sum(map(size_of, tree))


def density(tree):
    return size_of(tree) * math.prod(map(density, tree))


def defects(weights, order):
    alpha, gamma, _, _ = classical_form()

    def stage_weights(tree):
        factor = alpha + gamma if len(tree) == 1 else alpha
        return math.prod((factor @ stage_weights(branch) for branch in tree), start=np.ones(8))

    return np.abs([weights @ stage_weights(tree) - 1 / density(tree) for tree in trees(order)])


def fixed_steps(model, start, parameters, step, count):
    """The state and the time after `count` attempts that no tolerance hinders."""
    width = register_width()
    kernel = adaptive_kernel(rodas5p.METHOD, loops.recorded, model._system.rates, len(parameters), width)
    lanes = lane_buffer(len(start), len(parameters), width, width, (count, 1 + len(start)))
    lanes.state.T[:] = start
    lanes.inputs.T[:] = parameters
    lanes.step[:] = lanes.shortest[:] = lanes.longest[:] = step
    lanes.end[:] = math.inf
    lanes.absolute[:] = 1e30
    run_lanes(lanes, kernel.address, count)
    return lanes.state[:, 0].copy(), lanes.time[0]


@entry
def run_lanes(lanes, address, count):
    lanes.run(address, 0, count)


def test_the_coefficients_meet_the_conditions_of_orders_five_and_four():
    alpha, gamma, weights, embedded = classical_form()
    assert [len(trees(order)) for order in range(1, 6)] == [1, 1, 2, 4, 9]
    assert max(defects(weights, order).max() for order in range(1, 6)) < 1e-13
    assert max(defects(embedded, order).max() for order in range(1, 5)) < 1e-13
    assert defects(embedded, 5).max() > 1e-5
    np.testing.assert_allclose(alpha.sum(axis=1), rodas5p.NODES, atol=1e-13)
    np.testing.assert_allclose(gamma.sum(axis=1), rodas5p.DRIFTS, atol=1e-13)


def test_the_step_is_of_fifth_order():
    exact = [1 / (1 + 4 * math.exp(-math.sin(4))), math.cos(4), math.sin(4)]
    errors = np.array([abs(fixed_steps(SOLVED, [0.2, 1, 0], [0, 1], 4 / n, n)[0] - exact) for n in (32, 64)])
    assert np.log2(errors[0].max() / errors[1].max()) == pytest.approx(5, abs=0.4)
    # The linear variables may converge faster, since the method's leading error term is small for them.
    assert (np.log2(errors[0] / errors[1]) > 4.6).all()


def test_the_step_is_l_stable():
    def amplification(z):
        state, time = fixed_steps(SOLVED, [0, 1, 0], [z.real, z.imag], 1.0, 1)
        assert time == 1
        return math.hypot(*state[1:])

    assert max(amplification(1j * y) for y in np.geomspace(1e-2, 1e6, 60)) <= 1 + 1e-13
    assert all(amplification(complex(-x)) < 20 / x for x in (1e3, 1e6, 1e9))


@pytest.mark.parametrize("growth", [1 / rodas5p.GAMMA, 1e6])
def test_a_step_that_would_damp_a_growing_mode_is_refused(growth):
    state, time = fixed_steps(DECAY, [1.0], [growth], 1.0, 1)
    assert (state[0], time) == (1, 0)


@pytest.mark.parametrize("seed", range(20))
def test_elimination_solves_sparse_systems(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 12)
    matrix = random.normal(size=(size, size)) * (random.random((size, size)) < random.random()) + 8 * np.eye(size)
    right_side = random.normal(size=size)
    factors = factorise({(i, j): constant(matrix[i, j]) for i, j in np.argwhere(matrix).tolist()}, size)
    solution = factors.solve([*map(constant, right_side)], lambda entry: entry)
    np.testing.assert_allclose([x.value for x in solution], np.linalg.solve(matrix, right_side), rtol=1e-9)


def test_an_arrow_matrix_is_eliminated_without_fill():
    places = {place for i in range(9) for place in ((i, i), (0, i), (i, 0))}
    assert set(factorise({(i, j): constant(10 if i == j else 1) for i, j in places}, 9).entries) == places
