"""Attractors of stiff models, with default settings."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from analysed import analysed, at, load_checked, only

VAN_DER_POL = sweep.Model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"mu": 1})
FIRST_AIRY_ZERO = 2.338107410459767


def van_der_pol_scan(values):
    ranges = {"x": [-3, 3], "y": [-3, 3]}
    return analysed(load_checked(VAN_DER_POL, ranges=ranges, scan={"mu": list(values)}, starts={"random": 2}))


def test_relaxation_cycles_follow_their_asymptotic_series():
    """Dorodnitsyn's series gives the period, and Liouville's formula on the slow branches the exponent."""
    values = np.geomspace(100, 1e7, 11)
    for mu, point in zip(values, van_der_pol_scan(values), strict=True):
        cycle = only(point)
        period = (3 - 2 * math.log(2)) * mu + 3 * FIRST_AIRY_ZERO * mu ** (-1 / 3) - 2 / 3 * math.log(mu) / mu
        assert cycle["period"] == pytest.approx(period, rel=1e-9, abs=2 / mu)
        decay = mu * (0.75 + math.log(2)) / (1.5 - math.log(2))
        assert cycle["lyapunov"] == pytest.approx([0, -decay], rel=1 / mu)


def test_a_stiff_point_does_not_depend_on_its_neighbours():
    values = [1e4, 1.0, 300.0, 20.0]
    for mu, point in zip(values, van_der_pol_scan(values), strict=True):
        assert point["attractors"] == van_der_pol_scan([mu])[0]["attractors"]


@pytest.mark.slow
def test_the_implicit_method_can_be_named():
    cycle = only(at(VAN_DER_POL, (-3, 3), [(2, 0)], integration={"method": "rodas5p"}))
    assert cycle["period"] == pytest.approx(6.6632868593, rel=1e-8)


@pytest.mark.slow
def test_every_exponent_of_a_cycle_with_several_fast_variables():
    rates = {"x": "x - v - x*(x^2 + y^2)", "y": "u + y - y*(x^2 + y^2)", "u": "k*(x - u)", "v": "3*k*(y - v)"}
    model = sweep.Model(rates | {"w": "x - 9*w"}, {"k": 1e7})
    cycle = only(at(model, (-2, 2), [(1, 0, 0, 0, 0)]))
    assert cycle["period"] == pytest.approx(2 * math.pi, rel=1e-6)
    assert cycle["lyapunov"] == pytest.approx([0, -2, -9, -1e7, -3e7], rel=1e-5)


@pytest.mark.slow
def test_lorenz_keeps_its_exponents_behind_two_fast_variables():
    rates = {"x": "10*(y - x)", "y": "28*x - y - x*u", "z": "v - 8/3*z", "u": "k*(z - u)", "v": "3*k*(x*y - v)"}
    chaos = only(at(sweep.Model(rates, {"k": 1e6}), (-50, 50), [(1, 1, 1, 1, 1)]))
    assert chaos["type"] == "chaotic"
    assert chaos["lyapunov"] == pytest.approx([0.9056, 0, -14.5723, -1e6, -3e6], rel=0.03)


@pytest.mark.slow
def test_the_oregonator_in_moles_and_seconds():
    model = sweep.Model(
        {"X": "r1 - r2 + r3 - 8e7*X^2", "Y": "-r1 - r2 + 0.06*Z", "Z": "r3 - 0.06*Z"},
        {},
        {"r1": "0.0804*Y", "r2": "1.6e9*X*Y", "r3": "480*X"},
    )

    def rates(t, state):
        x, y, z = state
        r1, r2, r3 = 0.0804 * y, 1.6e9 * x * y, 480 * x
        return r1 - r2 + r3 - 8e7 * x * x, -r1 - r2 + 0.06 * z, r3 - 0.06 * z

    start = (5e-11, 3e-7, 4.8e-8)
    cycle = only(at(model, {"X": (0, 1e-5), "Y": (0, 1e-6), "Z": (0, 1e-3)}, [start]))
    orbit = solve_ivp(rates, (0, 600), start, "LSODA", rtol=1e-10, atol=1e-22, events=lambda t, state: state[1] - 1e-4)
    crossings = orbit.t_events[0]
    assert cycle["period"] == pytest.approx(crossings[-1] - crossings[-3], rel=1e-6)
    assert cycle["max"] == pytest.approx(orbit.y[:, orbit.t > 200].max(axis=1), rel=1e-4)


@pytest.mark.slow
def test_robertson_comes_to_rest_on_its_total():
    model = sweep.Model({"a": "-k*a + 1e4*b*c", "b": "k*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}, {"k": 0.04})
    rest = only(at(model, (0, 1), [(1, 0, 0)]))
    assert rest["type"] == "equilibrium"
    assert rest["max"] == pytest.approx([0, 0, 1], abs=1e-9)


FOOD_CHAIN = sweep.Model(
    {
        "x": "1e4*x*(1 - x - y/(0.3 + x))",
        "y": "y*(x/(0.3 + x) - 0.2 - z/(0.3 + y))",
        "z": "e*z*(y/(0.3 + y) - 0.3)",
    },
    {"e": 0.05},
)


@pytest.mark.slow
def test_a_burst_of_many_relaxation_spikes_closes():
    """LSODA, in logarithms, gives this period."""
    assert only(at(FOOD_CHAIN, (0, 1), [(0.5, 0.2, 0.1)]))["period"] == pytest.approx(284.02, abs=0.01)


@pytest.mark.slow
def test_chaos_with_fast_transitions():
    """Two neighbouring orbits by LSODA part at the rate 0.020 over 9,000 units of time."""
    chaos = only(at(FOOD_CHAIN, (0, 1), [(0.5, 0.2, 0.1)], e=0.7))
    assert chaos["type"] == "chaotic"
    assert chaos["lyapunov"][0] == pytest.approx(0.020, rel=0.25)
