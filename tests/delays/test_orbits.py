"""Orbits with delays, against closed forms and the method of steps."""

import math
from fractions import Fraction

import numpy as np
import pytest

import sweep
from delays.by_steps import solve_by_steps
from sweep_kernels.delays import orbit

LINEAR = sweep.Model({"x": "-a*x(t - tau)"}, {"a": 1, "tau": 1})


def linear(t, delay):
    t, delay = Fraction(t), Fraction(delay)
    terms = min(int(t / delay) + 2, 80) if delay else 80
    return float(sum((-1) ** k * (t - (k - 1) * delay) ** k / math.factorial(k) for k in range(terms)))


@pytest.mark.parametrize("tolerance", [1e-5, 1e-9, 1e-13])
def test_the_error_follows_the_tolerance_for_long_short_and_no_delays(tolerance):
    delays = [3, 1, 0.3, 0.004, 1e-9, 0]
    times = np.linspace(0, 12, 14)
    orbits = sweep.trajectories(LINEAR, [1], {"tau": delays}, times, tolerance=tolerance)[..., 0]
    true = np.array([[linear(t, delay) for t in times] for delay in delays])
    assert np.all(np.abs(orbits - true) < 5 * tolerance * (1 + np.abs(true)))


def test_an_orbit_does_not_depend_on_the_others():
    delays = np.linspace(0, 1.6, 70)
    together = sweep.integrate(LINEAR, [1], {"tau": delays}, t_end=300, tolerance=1e-8, workers=2)
    alone = [sweep.integrate(LINEAR, [1], {"tau": delay}, t_end=300, tolerance=1e-8)[0] for delay in delays]
    assert np.array_equal(together, alone)


def test_old_steps_are_forgotten_without_harm():
    t = 30_000
    ends = sweep.trajectories(LINEAR, [1], {"a": math.pi / 2}, [100, 101, t, t + 1], tolerance=1e-11)[0, :, 0]
    assert ends[2:] == pytest.approx(ends[:2], abs=1e-6)  # the period is 4


@pytest.mark.slow
def test_memory_grows_with_the_delay_up_to_its_bound(monkeypatch):
    model = sweep.Model({"x": "cos(t)", "y": "x(t - tau)"}, {"tau": 1})
    ends = sweep.integrate(model, [0, 0], {"tau": [2e4, 1]}, t_end=3e4, tolerance=1e-10)
    assert ends[:, 1] == pytest.approx(1 - np.cos([1e4, 3e4 - 1]), abs=1e-5)
    monkeypatch.setattr(orbit, "MAX_ROOM", 1)
    with pytest.warns(RuntimeWarning, match="1 of 2 orbits"):
        bounded = sweep.integrate(model, [0, 0], {"tau": [2e4, 1]}, t_end=3e4, tolerance=1e-10)
    assert np.isnan(bounded[0]).all()
    assert np.array_equal(bounded[1], ends[1])


@pytest.mark.slow
def test_two_delays_a_population_and_forcing():
    model = sweep.Model({"x": "x*(1 + 0.3*sin(t) - x(t - 0.7) - y)", "y": "x(t - 1.9)*y(t - 1.9) - 0.5*y"})

    def rates(t, u, near, far):
        return [u[0] * (1 + 0.3 * np.sin(t) - near[0] - u[1]), far[0] * far[1] - 0.5 * u[1]]

    times = np.linspace(0, 40, 9)
    for start in ([0.5, 0.2], [0, 0.2], [0.5, 0]):
        true = solve_by_steps(rates, start, [0.7, 1.9], 40)
        assert sweep.trajectories(model, start, times=times)[0] == pytest.approx(
            np.array([*map(true, times)]), abs=1e-7
        )


@pytest.mark.slow
def test_an_amount_keeps_its_digits_through_a_deep_trough():
    model = sweep.Model({"N": "200*N(t - 80)*exp(-N(t - 80)) - N"})
    times = np.linspace(0, 300, 31)
    true = solve_by_steps(lambda t, n, old: 200 * old * np.exp(-old) - n, [1], [80], 300, 1e-12, 1e-100)
    found = sweep.trajectories(model, [1], times=times, tolerance=1e-11)[0]
    assert 0 < found.min() < 1e-20
    assert found == pytest.approx(np.array([*map(true, times)]), rel=1e-5, abs=0)
