"""`sweep.integrate` and traced paths on stiff models."""

import numpy as np
import pytest

import sweep
from sweep_kernels.dynamics.paths import trace_path
from sweep_kernels.methods import adaptive_samples, method_named

ROBERTSON = sweep.Model(
    {"a": "-k*a + 1e4*b*c", "b": "k*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"},
    {"k": 0.04},
)
# Prothero and Robinson's equation, with x = cos t from x = 1. Its stiffness fades at the given pace.
TRACKING = sweep.Model({"x": "-k*exp(-pace*t)*(x - cos(t)) - sin(t)"}, {"k": 1e8, "pace": 0})


def test_robertson_ends_at_the_published_values():
    (end,) = sweep.integrate(ROBERTSON, [1, 0, 0], t_end=1e11, tolerance=1e-12)
    np.testing.assert_allclose(end, [2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050], rtol=1e-7)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4, 1e-6, 1e-9])
def test_concentrations_stay_non_negative_and_keep_their_total(tolerance):
    ends = sweep.integrate(ROBERTSON, [1, 0, 0], {"k": np.geomspace(0.01, 1, 40)}, t_end=1e13, tolerance=tolerance)
    assert ends.min() >= 0
    np.testing.assert_allclose(ends.sum(axis=1), 1, rtol=1e-12)
    np.testing.assert_allclose(ends[:, 2], 1, rtol=1e-4)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 3e-4, 1e-4, 3e-5])
def test_a_variable_under_the_tolerance_does_not_hold_explicit_steps_at_a_false_rest(tolerance):
    ends = sweep.integrate(ROBERTSON, [1, 0, 0], {"k": np.linspace(0.036, 0.044, 9)}, t_end=40, tolerance=tolerance)
    assert ends[:, 1].max() < 1e-5
    np.testing.assert_allclose(ends[4], [0.7158271, 9.185535e-6, 0.2841637], rtol=1e-3)


def test_stiff_and_other_orbits_share_lanes_without_touching():
    rates = np.random.default_rng(1).permutation(np.geomspace(0.1, 1e12, 50))
    together = sweep.integrate(TRACKING, [1], {"k": rates}, t_end=30, tolerance=1e-9, workers=1)
    alone = [sweep.integrate(TRACKING, [1], {"k": k}, t_end=30, tolerance=1e-9)[0] for k in rates]
    np.testing.assert_array_equal(together, alone)
    np.testing.assert_allclose(together, np.cos(30), atol=1e-7)


def test_an_orbit_goes_back_when_stiffness_has_faded(monkeypatch):
    passes = []
    run_pass = adaptive_samples._adaptive

    def noting(*arguments):
        passes.append(arguments[-1])
        return run_pass(*arguments)

    monkeypatch.setattr(adaptive_samples, "_adaptive", noting)
    end = sweep.integrate(TRACKING, [1], {"pace": 1}, t_end=2000, tolerance=1e-10)
    assert passes[-2:] == [True, False]
    assert end[0, 0] == pytest.approx(np.cos(2000), abs=1e-6)


def test_a_model_that_is_not_stiff_compiles_no_implicit_method(monkeypatch):
    monkeypatch.setattr(adaptive_samples, "stiff_kernel", lambda _: pytest.fail("compiled"))
    end = sweep.integrate(TRACKING, [1], {"k": 0.5}, t_end=5000, tolerance=1e-9)
    assert end[0, 0] == pytest.approx(np.cos(5000), abs=1e-7)


def test_a_stiff_path_is_right_between_its_steps():
    path = trace_path(TRACKING._system, method_named("dop853"), np.array([1e10, 0]), np.ones(1), np.ones(1), 20)
    assert path.time[-1] == 20
    times = np.linspace(0, 20, 999)
    np.testing.assert_allclose(path.states_at(times)[:, 0], np.cos(times), atol=1e-4)
