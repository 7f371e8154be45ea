"""`sweep.integrate`: shapes, independence of orbits, failures and bad arguments."""

import math
import signal
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep

LOGISTIC = sweep.Model({"x": "r*x*(1 - x/k)"}, {"r": 1.0, "k": 1.0})
FOOD_CHAIN = sweep.load("fear_chain").model
METHODS = [{"dt": 0.01}, {"tolerance": 1e-7}, {"tolerance": 1e-14}]


def logistic(start, r, k, t):
    return k / (1 + (k / start - 1) * np.exp(-r * t))


@pytest.mark.parametrize("method", METHODS)
def test_many_starts_and_parameters_broadcast(method):
    starts, ks = np.linspace(0.1, 3, 5), np.linspace(1, 2, 1000)
    found = sweep.integrate(LOGISTIC, starts[:, None, None], {"k": ks, "r": 2}, t_end=1.5, **method)
    assert found.shape == (5, 1000, 1)
    np.testing.assert_allclose(found[..., 0], logistic(starts[:, None], 2, ks, 1.5), atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_one_orbit_no_orbit_and_no_time(method):
    assert sweep.integrate(LOGISTIC, 0.1, t_end=1, **method) == pytest.approx(np.array([[logistic(0.1, 1, 1, 1)]]))
    assert sweep.integrate(LOGISTIC, [0.1], {"k": []}, t_end=1, **method).shape == (0, 1)
    assert sweep.integrate(LOGISTIC, [[1], [2]], t_end=0, **method).tolist() == [[1], [2]]


def test_arguments_are_left_as_they_were():
    start = np.array([[0.1], [0.2]])
    sweep.integrate(LOGISTIC, start, t_end=1, dt=0.1)
    assert start.tolist() == [[0.1], [0.2]]


@pytest.mark.parametrize("method", METHODS)
@given(picks=st.lists(st.integers(0, 99), min_size=1, max_size=70), workers=st.integers(1, 3))
def test_an_orbit_has_the_same_bits_in_any_company(method, picks, workers):
    def ends(values, workers):
        return sweep.integrate(FOOD_CHAIN, [0.6, 0.4, 8], {"k1": values}, t_end=20, workers=workers, **method)

    values = np.linspace(0, 3, 100)
    assert np.array_equal(ends(values[picks], workers), ends(values, 1)[picks])


@pytest.mark.parametrize("method", METHODS)
def test_an_orbit_that_blows_up_is_reported_and_harms_no_other(method):
    starts = np.array([[0.5], [-1.0], [2.0]])
    with pytest.warns(RuntimeWarning, match="1 of 3 orbits"):
        found = sweep.integrate(LOGISTIC, starts, t_end=3, **method)
    assert not np.isfinite(found[1, 0])
    assert np.array_equal(found[::2], sweep.integrate(LOGISTIC, starts[::2], t_end=3, **method))


def test_denormal_numbers_still_work_afterwards():
    assert sweep.integrate(LOGISTIC, [0.5], {"r": -1}, t_end=800, dt=0.1, workers=1)[0, 0] < 1e-300
    assert np.float64(sys.float_info.min) / 2 > 0


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("method", METHODS[:2])
def test_ctrl_c_stops_a_run_that_would_take_days(method, workers):
    sweep.integrate(FOOD_CHAIN, [0.6, 0.4, 8], t_end=1e5, **method)
    timer = threading.Timer(0.2, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            sweep.integrate(FOOD_CHAIN, [[0.6, 0.4, 8]] * 9000, t_end=1e9, workers=workers, **method)
    finally:
        timer.join()
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "antipredator"}, "not a model"),
        ({"dt": None}, "either dt"),
        ({"tolerance": 1e-9}, "either dt"),
        ({"dt": 0}, "dt: .*not positive"),
        ({"dt": 1e-300}, "dt: .*too small"),
        ({"dt": None, "tolerance": 1e-20}, "tolerance: .*out of range"),
        ({"dt": None, "tolerance": 1}, "tolerance: .*out of range"),
        ({"t_end": -1}, "t_end: .*before the start"),
        ({"t_end": math.inf}, "t_end: .*finite"),
        ({"t_end": [1, 2]}, "t_end: .*not a number"),
        ({"start": [1, 2]}, r"start: its shape is \(2,\).*\(orbits, 1\)"),
        ({"start": [[1], [2, 3]]}, "start: .*differ in length"),
        ({"start": [[1], [math.nan]]}, r"start: the value at \[1, 0\] is nan"),
        ({"start": {"x": 1}}, "start: names are not taken"),
        ({"start": [1j]}, "start: .*not a number"),
        ({"start": None}, "start: .*not a number"),
        ({"parameters": [1, 2]}, "parameters: .*names with values"),
        ({"parameters": {"kk": 1}}, "parameters: .*'kk'"),
        ({"parameters": {"x": 1}}, "parameters: 'x' is a variable"),
        ({"parameters": {"k": "many"}}, "parameters: k: 'many'"),
        ({"parameters": {"k": math.inf}}, "parameters: k: the value is inf"),
        ({"parameters": {"k": np.ma.masked_less([1, 2], 2)}}, "parameters: k: .*masked"),
        ({"parameters": {"k": [1, 2], "r": [1, 2, 3]}}, "3 for r and 2 for k"),
        ({"workers": 0}, "workers: .*1 or more"),
        ({"workers": 1.5}, "workers: .*whole number"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(sweep.InputError, match=f"^integrate: .*{message}"):
        sweep.integrate(**{"model": LOGISTIC, "start": [0.1], "t_end": 1, "dt": 0.1} | changes)
