"""What orbits with delays settle on, against closed forms, published values and the method of steps."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import lambertw

import sweep
from analysed import at, complex_values, load_checked, only, reached
from delays.by_steps import solve_by_steps
from sweep._analysis.points import analyse_points
from sweep._schema import concatenate
from sweep_kernels.codes import AttractorType
from sweep_kernels.delays.irregular import classify

HUTCHINSON = sweep.Model({"x": "r*x*(1 - x(t - tau)/K)"}, {"r": 1, "K": 1, "tau": 2})
MACKEY_GLASS = sweep.Model({"x": "0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"}, {"tau": 17})
# z' = (1 + i - |z|^2) z + k z(t - tau), whose cycles are circles.
ROTOR = {"x": "(1 - x^2 - y^2)*x - y + k*x(t - tau)", "y": "(1 - x^2 - y^2)*y + x + k*y(t - tau)"}
slow = pytest.mark.slow


def test_roots_and_rest():
    point = at(HUTCHINSON, (0, 5), [[0.3], [0]], tau=1)
    empty, full = point["equilibria"]
    assert (empty["type"], empty["eigenvalues"], full["type"]) == ("saddle", [[1, 0]], "stable_focus")
    assert complex_values(full["eigenvalues"]) == pytest.approx(lambertw(-1, [0, -1, 1, -2]), 1e-12)
    assert [(a["type"], a["max"], a["invadable"]) for a in reached(point)] == [
        ("equilibrium", [1], False),
        ("equilibrium", [0], True),
    ]


@pytest.mark.parametrize(("time", "size"), [(1, 1), (1e-6, 1e9), (1e7, 1e-8)])
def test_a_cycle_in_any_units(time, size):
    true = solve_by_steps(lambda t, x, old: x * (1 - old), [0.3], [2], 100)
    times = np.linspace(80, 100, 200)
    rises = np.flatnonzero(np.diff(np.sign([true(t)[0] - 1 for t in times])) > 0)
    first, second = (brentq(lambda t: true(t)[0] - 1, times[k], times[k + 1]) for k in rises[:2])
    cycle = only(at(HUTCHINSON, (0, 5 * size), random=3, r=1 / time, tau=2 * time, K=size))
    assert (cycle["type"], cycle["starts"]) == ("periodic", 3)
    assert cycle["period"] == pytest.approx((second - first) * time, 1e-7)
    assert cycle["max"] == pytest.approx(true(first + 2) * size, 1e-7)  # a delay after x = K


def test_limits_leave_an_orbit_unresolved():
    assert only(at(HUTCHINSON, (0, 5), [[0.3]], integration={"max_time": 20}))["reason"] == "time_limit"
    assert only(at(HUTCHINSON, (0, 5), [[0.3]], integration={"max_steps": 30}))["reason"] == "work_limit"
    assert only(at(HUTCHINSON, (0, 5), [[1]]))["reason"] == "unstable_set"
    assert (
        only(at(HUTCHINSON, (0, 5), [[0.3]], integration={"max_steps": 20_000}, tau=math.pi / 2))["type"]
        == "unresolved"
    )


def test_results_do_not_depend_on_how_a_scan_is_split():
    study = load_checked(HUTCHINSON, scan={"tau": [0.01, 1, 2, 3]}, ranges={"x": [0, 5]}, starts={"random": 2})
    parameters = study.parameters(np.arange(4))
    apart = concatenate(analyse_points(study, row[None]) for row in parameters)
    for name, values in concatenate([analyse_points(study, parameters)]).items():
        assert np.array_equal(values, apart[name], equal_nan=True), name


@pytest.mark.parametrize(
    ("exponents", "noise", "turns", "kind"),
    [
        ([0.1, 0, -1], 0.3, 1e4, AttractorType.CHAOTIC),
        ([0.1, 0, -1], 0.3, 100, None),
        ([0.1, -0.5, -1], 0.3, 1e4, None),  # an unstable equilibrium
        ([0, 0, -1], 0, 2e4, AttractorType.QUASIPERIODIC),
        ([0, -1e-4, -1], 0, 2e4, None),
        ([0, 0, 0], 0, 2e4, None),
    ],
)
def test_what_exponents_show(exponents, noise, turns, kind):
    rng = np.random.default_rng(0)
    times = np.linspace(0, 1e5, 1025)
    growth = np.outer(times, exponents) + rng.uniform(-1, 1, (1025, 3)) + noise * rng.normal(size=(1025, 3)).cumsum(0)
    spectrum = classify(times, growth - growth[0], turns, False)
    assert (spectrum and spectrum.type) == kind


@slow
@pytest.mark.parametrize("tau", [1e-3, 0.8, 2 * math.pi, 20])
def test_circles_have_their_period_and_radius(tau):
    cycle = only(at(sweep.Model(ROTOR, {"k": 0.3, "tau": tau}), (-3, 3), [[1, 0]]))
    frequency = 2 * math.pi / cycle["period"]
    assert frequency == pytest.approx(1 - 0.3 * math.sin(frequency * tau), 1e-8)
    assert cycle["max"] == pytest.approx([math.sqrt(1 + 0.3 * math.cos(frequency * tau))] * 2, 1e-8)


@slow
def test_multipliers_of_a_circle_that_lasts_one_delay():
    """Its phase and its radius then obey u' = a u + k (u(t - tau) - u), with a = 0 and -2 r^2."""
    tau = 2 * math.pi
    cycle = only(at(sweep.Model(ROTOR, {"k": 0.3, "tau": tau}), (-3, 3), [[1, 0]]))
    roots = [a * tau + lambertw(0.3 * tau * np.exp(-a * tau), np.arange(-4, 5)) for a in (-0.3, -2.9)]
    largest = np.sort(np.abs(np.exp(np.concatenate(roots))))[::-1]
    assert np.abs(complex_values(cycle["multipliers"]))[:4] == pytest.approx(largest[:4], abs=1e-6)


@slow
def test_mackey_glass_is_chaotic_with_its_published_exponent():
    """Farmer (1982) has 0.0052 at a delay of 17."""
    chaos = only(at(MACKEY_GLASS, (0, 2), [[0.5], [1.2]]))
    assert (chaos["type"], chaos["starts"]) == ("chaotic", 2)
    assert chaos["lyapunov"] == pytest.approx([0.0052, 0], abs=3e-4)
    assert 0 < chaos["lyapunov_error"][0] < 2e-4


@slow
def test_two_oscillators_make_a_torus():
    model = sweep.Model({"x": "x*(1 - x(t - 2))", "y": "y*(1 - y(t - 2.71))"})
    assert only(at(model, (0, 9), [[0.5, 0.5]]))["type"] == "quasiperiodic"


@slow
@pytest.mark.parametrize("growth", ["y*x(t - 1)", "y(t - 1)*x(t - 1)"])
def test_a_predator_dies_out_on_a_cycle_or_can_invade_it(growth):
    model = sweep.Model({"x": "x*(1 - x(t - 2) - y)", "y": f"{growth} - d*y"}, {"d": 1})
    alone = only(at(HUTCHINSON, (0, 5), [[0.3]]))
    dying = only(at(model, (0, 5), [[0.3, 0.1], [0.3, 0]], d=2))
    open_to_invasion = only(at(model, (0, 5), [[0.3, 0]], d=0.3))
    for cycle in (dying, open_to_invasion):
        assert (cycle["survivors"], cycle["max"][1]) == (["x"], 0)
        assert cycle["period"] == pytest.approx(alone["period"], 1e-8)
    assert (dying["invadable"], open_to_invasion["invadable"]) == (False, True)


@slow
def test_phases_lock_and_rotate():
    model = sweep.Model({"u": "1 + 0.3*sin(v(t - 1) - u)", "v": "1 + 0.3*sin(u(t - 1) - v)"})
    cycle = only(at(model, (-math.pi, math.pi), [[0, 1]]))
    frequency = brentq(lambda w: w - 1 + 0.3 * math.sin(w), 0, 2)
    assert (cycle["type"], cycle["min"]) == ("periodic", [None, None])
    assert cycle["winding"] == pytest.approx([frequency / (2 * math.pi)] * 2, 1e-8)


@slow
def test_an_angle_that_swings_has_one_cycle_for_all_its_turns():
    cycle = only(at(sweep.Model({"x": "sin(x(t - 2))"}), (0, 2 * math.pi), [[1], [1 + 4 * math.pi]]))
    true = solve_by_steps(lambda t, x, old: np.sin(old), [1], [2], 200)
    assert (cycle["type"], cycle["starts"], cycle["winding"]) == ("periodic", 2, [0])
    assert cycle["max"] == pytest.approx([max(true(t)[0] for t in np.linspace(190, 200, 5000))], 1e-6)


@slow
def test_growth_is_divergent_and_never_chaotic():
    model = sweep.Model({"x": "b*x^2 - a*x(t - 1)"}, {"a": 2, "b": 0})
    assert only(at(model, (-1, 1), [[0.1]]))["type"] == "divergent"
    assert only(at(model, (-1, 1), [[5]], b=1))["type"] == "divergent"
    assert only(at(model, (-1, 1), [[0.1]], a=math.pi / 2 + 1e-4))["type"] in ("divergent", "unresolved")


@slow
def test_an_epidemic_ends_on_a_continuum():
    model = sweep.Model({"S": "-2*S*I(t - 1)", "I": "2*S*I(t - 1) - I"})
    end = only(at(model, (0, 1), [[0.9, 0.01]]))
    true = solve_by_steps(lambda t, u, old: [-2 * u[0] * old[1], 2 * u[0] * old[1] - u[1]], [0.9, 0.01], [1], 120)
    assert (end["type"], end["survivors"]) == ("equilibrium", ["S"])
    assert end["max"] == pytest.approx([true(120)[0], 0], 1e-7)


@slow
def test_without_a_delay_the_labels_are_those_of_the_ode():
    model = sweep.Model({"x": "x*(1 - y)", "y": "y*(x(t - tau) - 1)"}, {"tau": 0})
    assert only(at(model, (0, 4), [[2, 1]]))["type"] == "neutral"
