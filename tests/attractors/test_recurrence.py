"""Which cycle a history suggests, for histories from closed forms."""

import numpy as np
import pytest

import sweep
from analysed import load_checked
from sweep_kernels.attractors.recurrence import INTERPOLATION_ERROR, Recurrence, find_finer_recurrence, find_recurrence
from sweep_kernels.compiler.structs import read_back
from sweep_kernels.dynamics.autonomous import Autonomous
from sweep_kernels.dynamics.build import new_flow
from sweep_kernels.dynamics.history import History

# Two rotations, at the speeds 1 and w. The first shrinks at the rate d.
ROTATIONS = sweep.Model({"x": "-d*x - y", "y": "x - d*y", "u": "-w*v", "v": "w*u"}, {"w": 1, "d": 0})
SYSTEM = load_checked(ROTATIONS, ranges=dict.fromkeys("xyuv", (-1, 1))).system


def proposal(w, d=0.0, second_radius=0.3, turns=40, is_finer=False):
    flow = new_flow(Autonomous, SYSTEM, 1e-11)
    flow.inputs[:] = [w, d, 1, 1, 1, 1]
    times = np.arange(-2 * np.pi * turns, 0, 0.2)
    first, second = np.exp((1j - d) * times), second_radius * np.exp(1j * w * times)
    history = History(len(times), times, np.column_stack([first.real, first.imag, second.real, second.imag]))
    guess = Recurrence(len(times) - 1, 0, 0.0, 0.0, 0.0)
    find_recurrence(flow, history, np.full(4, 2.0), 0b1111, guess)
    if is_finer:
        find_finer_recurrence(flow, history, np.full(4, 2.0), 0b1111, guess)
    read_back(guess)
    return guess


@pytest.mark.parametrize(("w", "returns"), [(1, 1), (1 / 2, 2), (2 / 7, 7)])
def test_a_closed_orbit_is_proposed_with_its_least_period(w, returns):
    guess = proposal(w)
    assert (guess.returns, guess.period) == (returns, pytest.approx(2 * np.pi * returns, rel=1e-5))
    assert guess.miss < INTERPOLATION_ERROR


def test_loops_that_lie_very_close_are_told_apart_on_a_second_look():
    assert proposal(1 / 4, second_radius=2e-4).returns == 1
    assert proposal(1 / 4, second_radius=2e-4, is_finer=True).returns == 4
    assert proposal(1, d=1e-5, second_radius=0, is_finer=True).returns == 1


def test_a_slow_spiral_is_proposed_with_its_drift():
    guess = proposal(1, d=1e-3, second_radius=0)
    assert guess.returns == 1
    assert guess.miss == pytest.approx(np.pi * 1e-3, rel=0.05)


def test_an_orbit_that_is_leaving_fast_or_has_not_come_round_twice_suggests_nothing():
    assert proposal(1, d=-0.05, second_radius=0).returns == 0
    assert proposal(1, turns=1.5).returns == 0
