import numpy as np
import pytest

import sweep
from sweep._analysis.bifurcations.clocks import _clock
from sweep_kernels.symbolic.forcing import acting_periods, forcing_periods, pulse_widths, term_periods
from sweep_kernels.symbolic.graph import evaluate

TURN = 2 * np.pi


def periods(rate, amplitudes):
    system, parameters = sweep.Model({"x": rate}, parameters={"q": 0})._system, np.array(amplitudes, float)[:, None]
    return system, parameters, forcing_periods(system, parameters, np.tile([0.0, 1.0], (len(parameters), 1, 1)))


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("cos(t) + q*cos(2^0.5*t) - x", [TURN, np.nan]),
        ("cos(t) - q*x*sin(2^0.5*t)^2/(1 + x) - x", [TURN, np.nan]),
        ("cos(t) + q*cos(t/2) - x", [TURN, 2 * TURN]),
        ("(1 - q)*cos(t) + q*cos(2^0.5*t) - x", [TURN, TURN / 2**0.5]),
        ("if(q > 0.5, cos(3^0.5*t), cos(t)) - x", [TURN, TURN / 3**0.5]),
        ("q*cos(t/2) + cos(t) + x*cos(t/2)", [2 * TURN, 2 * TURN]),
        ("cos(2*pi*t) + q*(mod(t, 50) < 1e-6) - x", [1, 50]),
        ("q*cos(t) - x", [0, TURN]),
    ],
)
def test_a_term_that_is_switched_off_does_not_set_the_period(rate, expected):
    assert periods(rate, [0, 1])[2] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("rate", "amplitudes", "expected"),
    [
        ("cos(t) + q*cos(t/2) - x", [0, 1, 2], [2 * TURN] * 3),
        ("(q < 0)*cos(2^0.5*t) + cos(q*t) - x", [1, 2, 4], [TURN, TURN / 2, TURN / 4]),
        ("(q + cos(t))^2 - x", [0, 1, 2], [TURN] * 3),
        ("cos(q*t)^2 - x", [1, 2], [TURN / 2, TURN / 4]),
        ("cos(-q*t) - x", [1, 2], [TURN, TURN / 2]),
        ("cos(t) + q*cos(2^0.5*t) - x", [0, 1], [np.nan] * 2),
    ],
)
def test_cycles_are_followed_with_the_period_that_holds_along_the_line(rate, amplitudes, expected):
    system, parameters, found = periods(rate, amplitudes)
    clock = _clock(term_periods(system), acting_periods(system, parameters), found)
    values = np.broadcast_to(evaluate([clock], (), parameters.T)[0], len(amplitudes))
    assert values == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("rate", "turns"),
    [
        ("cos(t)^2 - x", [0.5, 0.5]),
        ("abs(sin(t + q))*x - x^2", [0.5, 0.5]),
        ("x*sin(t)*cos(3*t) + cos(2*t) - x", [0.5, 0.5]),
        ("exp(sin(t)^2) + q*cos(t) - x", [0.5, 1]),
        ("(q + cos(t))^2 - x", [0.5, 1]),
        ("cos(t)^(q + 2) - x", [0.5, 1]),
        ("(x + cos(t))^2", [1, 1]),
        ("max(0, sin(t)) - x", [1, 1]),
        ("cos(sin(t)) - x", [0.5, 0.5]),
        ("cos(t + x)*cos(t) - x", [0.5, 0.5]),
        ("cos(t)^2 + (cos(t - 1) > 0.9999999) - x", [1, 1]),
    ],
)
def test_the_period_is_halved_where_signs_cancel(rate, turns):
    assert periods(rate, [0, 1])[2] == pytest.approx(TURN * np.array(turns))


@pytest.mark.parametrize("delay", [0, 0.005, 5.3, 23.99])
def test_a_brief_pulse_is_forcing_at_any_phase(delay):
    system, parameters, found = periods(f"(mod(t - {delay}, 24) < q) - x", [0, 0.02, 0.15, 12])
    assert found == pytest.approx([0, 24, 24, 24])
    assert pulse_widths(system, parameters, found) == pytest.approx([np.inf, 0.02, 0.15, np.inf], abs=1e-3)


@pytest.mark.parametrize(
    ("rate", "width"),
    [
        ("cos(t) + (cos(t - 1) > cos(0.01)) - x", 0.02),
        ("1 - x*(mod(t, 7) > 0.01)", 0.01),
        ("exp(-1e5*(1 - cos(t - 2))) - x", 2 * np.arccos(1 + np.log(1e-9) / 1e5)),
        ("cos(t) + q*(mod(t, 2*pi) < 0.01) - x", np.inf),
        ("cos(t)*cos(50*t) + abs(sin(t)) + mod(t - 0.01, 2*pi) - x", np.inf),
    ],
)
def test_the_width_of_a_pulse(rate, width):
    assert pulse_widths(*periods(rate, [0])) == pytest.approx([width], rel=0.02)


@pytest.mark.parametrize(
    "stimulus",
    ["(t > 20)*(t < 20.5)", "heav(t - 1e7)", "exp(-(t - 5000)^2)", "(abs(t/3 - 40) < 0.01)", "max(0, 1 - (t - 70)^2)"],
)
def test_a_single_stimulus_is_not_overlooked(stimulus):
    assert periods(f"q*{stimulus} - x", [0, 1])[2] == pytest.approx([0, np.nan], nan_ok=True)


def test_a_switch_before_the_start_is_no_forcing():
    assert periods("heav(t + q) - x", [0, 5])[2].tolist() == [0, 0]
