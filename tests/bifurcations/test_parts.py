"""The correctors, the mesh and the test functions, each by itself against a closed form."""

import numpy as np
import pytest

import sweep
from analysed import load_checked
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import entry
from sweep_kernels.compiler.structs import read_back
from sweep_kernels.continuation.algebraic.branches import BranchFinder
from sweep_kernels.continuation.algebraic.curves import FoldCurve, HopfCurve
from sweep_kernels.continuation.algebraic.equilibria import Equilibria
from sweep_kernels.continuation.algebraic.samples import Seeds
from sweep_kernels.continuation.cycles import detection
from sweep_kernels.continuation.cycles.branches import Follower, Line
from sweep_kernels.continuation.cycles.cycle import empty_cycle, node_times
from sweep_kernels.continuation.cycles.mesh import remesh
from sweep_kernels.continuation.cycles.starts import Direction, StoredCycle
from sweep_kernels.continuation.family import compile_family
from sweep_kernels.continuation.limits import Limits

# Folds lie on a = b²/4, and Hopf points on a = 0 for b < 0 (Kuznetsov's normal form of Bogdanov and Takens).
TAKENS = sweep.Model({"x": "y", "y": "a + b*x + x^2 - x*y"}, {"a": 0, "b": 0})
# The circle of radius sqrt(a), run through at the speed 1 - b x.
RING = sweep.Model({"x": "x*(a - x^2 - y^2) - (1 - b*x)*y", "y": "y*(a - x^2 - y^2) + (1 - b*x)*x"}, {"a": 1, "b": 0})
LIMITS = Limits(*(np.full(4, value) for value in (-9.0, 9.0, 1.0, 1.0, 1.0)))  # every arclength weight is 1


def family_of(model):
    return compile_family(load_checked(model, ranges=dict.fromkeys("xy", (-2, 2))).system, (0, 1), np.zeros(2))


def corrected(problem, position, direction, frequency=0.0):
    finder = BranchFinder(problem, family_of(TAKENS), (2, 2 if problem is Equilibria else 3))
    seed = Seeds(np.array([position], float), np.array([direction], float), np.array([frequency]), np.array([0b11]))
    return finder.correct(LIMITS, seed), finder.problem.start


def test_the_corrector_moves_at_right_angles_and_finds_the_tangent():
    samples, point = corrected(Equilibria, [-0.9, 0.2, -1, 0], [0, 0, 1, 0])
    np.testing.assert_allclose(samples.position[0], [-1, 0, -1, 0], atol=1e-14)
    np.testing.assert_allclose(samples.tangent[0], np.array([1, 0, 2, 0]) / 5**0.5, atol=1e-9)
    # The eigenvalues are (1 ± sqrt(-7))/2, and the last test function is the parameter's speed.
    np.testing.assert_allclose(point.tests[[0, 1, 4]], [0.5, 0.5, 2 / 5**0.5], atol=1e-9)
    assert samples.unstable[0] == 2


def test_the_corrector_fails_beyond_a_fold():
    assert len(corrected(Equilibria, [0.1, 0, 1, 0], [0, 0, 1, 0])[0].position) == 0


@pytest.mark.parametrize("b", [-1, 1])
def test_the_double_zero_test_of_a_fold_is_its_other_eigenvalue(b):
    samples, point = corrected(FoldCurve, [-0.4 * b, 0, 0.2, b], [0, 0, 0, 1])
    np.testing.assert_allclose(samples.position[0], [-b / 2, 0, 0.25, b], atol=1e-12)
    assert point.tests[1] == pytest.approx(b / 2)


def test_a_hopf_point_has_its_frequency():
    samples, _ = corrected(HopfCurve, [0.1, 0, 0.1, -4], [0, 0, 0, 1], frequency=1.8)
    np.testing.assert_allclose(samples.position[0], [0, 0, 0, -4], atol=1e-12)
    assert samples.frequency[0] == pytest.approx(2)


def follower_of(b, radius, intervals):
    """From the true cycle at a = 1, scaled to `radius`, on an even mesh."""
    mesh, period = np.linspace(0, 1, intervals + 1), 2 * np.pi / np.sqrt(1 - b * b)
    half = np.pi * node_times(mesh)
    angle = 2 * np.arctan2(np.sqrt(1 - b) * np.sin(half), np.sqrt(1 + b) * np.cos(half))
    nodes = radius * np.column_stack([np.cos(angle), np.sin(angle)])
    guess = StoredCycle(np.arange(2), np.ones(2), mesh, nodes, period, 1.0, Direction(0.0, 1.0, 0 * nodes))
    return Follower(Line(family_of(RING), LIMITS, np.array([0, 0, 1, b], float), 2, False, 0.1), guess, 0.0), period


@pytest.mark.parametrize("b", [0, 0.9])
def test_collocation_corrects_a_cycle_to_its_closed_form(b):
    follower, period = follower_of(b, 1.05, 24)
    cycle = follower.begin().first
    assert cycle.period == pytest.approx(period, rel=1e-7)
    np.testing.assert_allclose(np.hypot(*cycle.nodes.T), 1, atol=1e-5)
    assert follower._problem.here.multiplier_real[0] == pytest.approx(np.exp(-2 * period), rel=1e-5)


def test_a_new_mesh_crowds_where_the_cycle_is_fast_and_keeps_its_shape():
    problem = follower_of(0.99, 1.0, 200)[0]._problem
    counts = []
    for fineness in (1.0, 2.0):
        assert remesh(problem.setting, problem.here, fineness, problem.spare)
        read_back(problem.spare)
        counts.append(problem.spare.intervals)
    mesh, nodes = problem.spare.mesh[: counts[1] + 1], problem.spare.value.nodes[: 4 * counts[1] + 1]
    assert counts[0] < 50 and counts[1] == pytest.approx(2 * counts[0], abs=2)
    assert mesh[np.diff(mesh).argmin()] == pytest.approx(0.5, abs=0.02)
    assert np.diff(mesh).max() > 10 * np.diff(mesh).min()
    np.testing.assert_allclose(np.hypot(*nodes.T), 1, atol=1e-4)


def with_multipliers(*multipliers, speed=1.0):
    cycle, values = empty_cycle(1, 2, len(multipliers)), np.array(multipliers, complex)
    cycle.multiplier_real[:], cycle.multiplier_imag[:] = values.real, values.imag
    cycle.tests[:], cycle.tangent.parameter = np.tanh(np.log(abs(values)) / 2), speed
    return cycle


@entry
def look(setting, before, root, after):
    test = detection.first_crossing(before, after)
    return test, detection.is_tangled(before, after), detection.bifurcation_type(setting, before, root, after, test)


@pytest.mark.parametrize(
    ("critical", "speed_after", "kind"),
    [
        ((-1, 0.1), 1, BifurcationType.PERIOD_DOUBLING),
        ((1, 0.1), -1, BifurcationType.CYCLE_FOLD),
        ((1, 0.1), 1, BifurcationType.CYCLE_BRANCH_POINT),
        ((0.6 + 0.8j, 0.6 - 0.8j), 1, BifurcationType.TORUS),
    ],
)
def test_a_crossing_is_named_by_its_multiplier_and_the_parameters_speed(critical, speed_after, kind):
    before, root = (with_multipliers(*(factor * np.array(critical))) for factor in (0.9, 1))
    after = with_multipliers(*(1.1 * np.array(critical)), speed=speed_after)
    assert look(follower_of(0, 1, 12)[0]._problem.setting, before, root, after) == (0, False, kind)


def test_a_multiplier_that_changes_sides_unseen_tangles_a_step():
    before, after = with_multipliers(3, 0.1), with_multipliers(-3, -0.1)
    assert look(follower_of(0, 1, 12)[0]._problem.setting, before, after, after)[:2] == (-1, True)
