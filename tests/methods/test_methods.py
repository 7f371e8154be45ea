"""The methods in lanes against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from sweep_kernels.methods import adaptive_samples, choice
from sweep_kernels.symbolic.graph import evaluate

BUILT_IN = "antipredator refuge fear_chain holling1 holling2 holling3 lotka_volterra leslie_gower".split()
# x = 1/(1 + (1/x0 - 1) exp(-sin(a t))), and a rotation.
SOLVED = sweep.Model({"x": "a*cos(a*t)*x*(1 - x)", "u": "-a*v", "v": "a*u"}, {"a": 1.0})
RATES = np.linspace(0.5, 2, 37)


def error_of_solved(**options):
    found = sweep.integrate(SOLVED, [0.2, 1, 0], {"a": RATES}, t_end=7, workers=1, **options)
    exact = [1 / (1 + 4 * np.exp(-np.sin(7 * RATES))), np.cos(7 * RATES), np.sin(7 * RATES)]
    return np.abs(found - np.transpose(exact)).max()


def by_scipy(model, start, t_end):
    values = list(model.parameters.values())

    def rates(t, x):
        return evaluate(model._system.rates, x, values, t)

    return solve_ivp(rates, (0, t_end), start, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]


@pytest.fixture(params=["dop853", "taylor"])
def only_method(request, monkeypatch):
    """One adaptive method, with no other to fall back on."""
    monkeypatch.setattr(adaptive_samples, "prefers_taylor", lambda *_: False)
    monkeypatch.setattr(adaptive_samples, "dop853_kernel", getattr(choice, f"{request.param}_kernel"))


def test_rk4_is_of_fourth_order():
    errors = np.array([error_of_solved(dt=dt) for dt in (0.04, 0.02, 0.01)])
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), 4, atol=0.05)


def test_rk4_is_the_classical_method_with_a_shorter_last_step():
    def rate(t, x):
        return math.cos(t) * x * (1 - x)

    x = 0.2
    for t, h in [(0, 0.8), (0.8, 0.8), (1.6, 0.4)]:
        a = rate(t, x)
        b = rate(t + h / 2, x + h / 2 * a)
        c = rate(t + h / 2, x + h / 2 * b)
        x += h / 6 * (a + 2 * b + 2 * c + rate(t + h, x + h * c))
    assert sweep.integrate(SOLVED, [0.2, 1, 0], t_end=2, dt=0.8)[0, 0] == pytest.approx(x, rel=1e-14)


def test_rk4_keeps_time_across_its_pauses():
    assert error_of_solved(dt=7 / 150_000.5) < 1e-12


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9, 1e-13])
def test_adaptive_error_follows_the_tolerance(only_method, tolerance):
    assert error_of_solved(tolerance=tolerance) < 20 * tolerance


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_the_unit_of_time_does_not_matter(only_method, unit):
    found = sweep.integrate(SOLVED, [0, 1, 0], {"a": 1 / unit}, t_end=7 * unit, tolerance=1e-10)
    np.testing.assert_allclose(found[0], [0, math.cos(7), math.sin(7)], atol=1e-8)


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_models_agree_with_scipy(name):
    model = sweep.load(name).model
    start = np.linspace(0.9, 0.4, len(model.variables))
    expected = by_scipy(model, start, 5)
    for options in ({"dt": 0.001}, {"tolerance": 1e-11}):
        np.testing.assert_allclose(sweep.integrate(model, start, t_end=5, **options)[0], expected, rtol=1e-8, atol=1e-9)


def test_every_smooth_function_agrees_with_scipy(only_method):
    model = sweep.Model(
        {
            "x": "sin(y) - tanh(x) + 0.1*tan(x/2) + erf(z - x) + asin(y/9)/acos(x/9) + 0.3*cos(2*t)",
            "y": "log(1 + z^2) - sinh(x)/cosh(y) + atan(x*y) - y^3 + (x - 0.5)/(exp(x - 0.5) - 1)",
            "z": "exp(-x*y) - z^n + sqrt(2 + x) - (exp(y) - 1)/5",
        },
        {"n": 1.7},
    )
    found = sweep.integrate(model, [0.1, 0.9, 0.3], t_end=4, tolerance=1e-11)
    np.testing.assert_allclose(found[0], by_scipy(model, [0.1, 0.9, 0.3], 4), atol=1e-9)


def test_a_step_that_overflows_is_never_accepted(only_method):
    with pytest.warns(RuntimeWarning):
        found = sweep.integrate(sweep.Model({"x": "a"}, {"a": 1e300}), [1e300], t_end=1e9, tolerance=1e-6)
    assert np.isnan(found[0, 0])


def test_a_switch_that_is_flat_from_afar_is_not_stepped_over(only_method):
    model = sweep.Model({"x": "1", "y": "tanh(1000*(x - c))"}, {"c": 1.0})
    places = np.linspace(1, 9, 50)
    found = sweep.integrate(model, [0, 0], {"c": places}, t_end=10, tolerance=1e-10)
    np.testing.assert_allclose(found[:, 1], 10 - 2 * places, atol=1e-6)


@pytest.mark.parametrize(
    ("equations", "start", "expected"),
    [
        ({"x": "1", "y": "x^0.3"}, [0, 0], 3**1.3 / 1.3),  # no series at the start
        ({"x": "1", "y": "sqrt((x - 1)^2)"}, [0, 0], 2.5),  # the series runs on through the corner
        ({"x": "1", "y": "x^30/3^30"}, [0, 0], 3 / 31),  # the first terms are all zero
        ({"x": "1", "y": "abs(x - 1) + max(x, 2) + min(1, x)"}, [0, 0], 2.5 + 6.5 + 2.5),
    ],
)
def test_orbits_that_a_series_cannot_follow(equations, start, expected, monkeypatch):
    monkeypatch.setattr(choice, "_TAYLOR_REACH", 1e9)
    found = sweep.integrate(sweep.Model(equations), start, t_end=3, tolerance=1e-11)
    assert found[0, 1] == pytest.approx(expected, abs=1e-7)


@pytest.mark.slow
def test_rates_too_large_to_inline():
    size = 16
    model = sweep.Model(
        {
            f"x{i}": f"sin(x{(i + 1) % size}) - tanh(x{i}*x{(i + 3) % size}) + 0.1*(2 + cos(x{i}))^0.3"
            for i in range(size)
        }
    )
    start = np.linspace(-1, 1, size)
    np.testing.assert_allclose(
        sweep.integrate(model, start, t_end=1, dt=0.005)[0], by_scipy(model, start, 1), atol=1e-9
    )


@pytest.mark.usefixtures("only_method")
def test_powers_whose_exponents_are_parameters():
    """With u = 3x + 1, u' = -3u^p has a closed form, and y gains the integral of u^(p + r)."""
    model = sweep.Model({"x": "-(3*x + 1)^p", "y": "(3*x + 1)^(p + r)"}, {"p": 2.0, "r": 0.7})
    p = np.linspace(1.2, 4.5, 37)
    found = sweep.integrate(model, [1, 0], {"p": p}, t_end=2, tolerance=1e-11, workers=1)
    u = (4 ** (1 - p) + 6 * (p - 1)) ** (1 / (1 - p))
    np.testing.assert_allclose(found, np.transpose([(u - 1) / 3, (4**1.7 - u**1.7) / 5.1]), rtol=0, atol=1e-9)
    alone = sweep.integrate(model, [1, 0], {"p": p[5]}, t_end=2, tolerance=1e-11, workers=1)
    assert alone[0].tolist() == found[5].tolist()
