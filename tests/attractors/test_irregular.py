"""Chaos, tori, and the cycles beside them."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from analysed import analysed, at, built_in, load_checked, only, reached
from sweep._analysis.points import analyse_points
from sweep_kernels.codes import AttractorType

LORENZ = sweep.Model(
    {"x": "pace*10*(unit*y - x)", "y": "pace*(x/unit*(r - z) - y)", "z": "pace*(x/unit*y - 8/3*z)"},
    {"r": 28, "pace": 1, "unit": 1},
)
PAIR = sweep.Model(
    {
        "x": "x*(1 - x^2 - y^2) - y + c*(u - x)",
        "y": "y*(1 - x^2 - y^2) + x",
        "u": "u*(1 - u^2 - v^2) - w*v + c*(x - u)",
        "v": "v*(1 - u^2 - v^2) + w*u",
    },
    {"w": 2**0.5, "c": 0},
)
VAN_DER_POL = sweep.Model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"mu": 1})


def lorenz(random=2, unit=1, **parameters):
    return at(LORENZ, {"x": (-20 * unit, 20 * unit), "y": (-20, 20), "z": (0, 50)}, [], random, unit=unit, **parameters)


@pytest.mark.parametrize(("pace", "unit"), [(1, 1), (1e3, 1), (1e-3, 1), (1, 1e3), (1, 1e-3)])
def test_the_lorenz_spectrum_in_any_units(pace, unit):
    chaos = only(lorenz(pace=pace, unit=unit))
    assert (chaos["type"], chaos["starts"]) == ("chaotic", 2)
    exponents, errors = np.array(chaos["lyapunov"]), np.array(chaos["lyapunov_error"])
    assert np.all(np.abs(exponents / pace - [0.9056, 0, -14.5723]) <= 4 * errors / pace)
    assert np.all(errors <= np.maximum(0.05 * np.abs(exponents), 0.01) / 4)
    assert exponents.sum() == pytest.approx(-41 / 3 * pace, rel=1e-3)


def test_transient_chaos_ends_and_true_chaos_coexists():
    assert {found["type"] for found in reached(lorenz(8, r=23))} == {"equilibrium"}
    kinds = [found["type"] for found in lorenz(r=24.4)["attractors"]]
    assert sorted(kinds) == ["chaotic", "equilibrium", "equilibrium"]


def test_orbits_that_escape_while_they_oscillate_end_as_soon_as_they_are_far_out():
    """The frequency grows as the root of the distance, so the way out takes many steps."""
    rossler = sweep.Model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - 5.7)"})
    study = load_checked(rossler, ranges={v: [-60, 60] for v in "xyz"}, starts={"random": 0, "points": [[16, -36, 2]]})
    columns = analyse_points(study, study.parameters(np.arange(1)))
    assert columns["attractor_type"].tolist() == [AttractorType.DIVERGENT]
    assert columns["orbit_steps"][0] < 2**19


@pytest.mark.parametrize("radius", [1e5, 3e7])
def test_a_slow_spiral_out_to_a_giant_cycle_does_not_diverge(radius):
    model = sweep.Model(
        {"x": "g*x - y", "y": "x + g*y"}, {"R": radius}, definitions={"g": "0.002*(1 - (x^2 + y^2)/R^2)"}
    )
    cycle = only(at(model, (-1, 1), [(0.1, 0)]))
    assert (cycle["type"], cycle["max"][0]) == ("periodic", pytest.approx(radius, rel=1e-5))


@pytest.mark.slow
def test_an_oscillation_that_quickens_as_it_grows_and_levels_off_far_out_does_not_diverge():
    """With r at 4e8, Lorenz's z swings about r. Integration by heyoka gives its maximum."""
    rates = {"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z", "r": "0.1*r*(1 - r/4e8)"}
    cycle = only(at(sweep.Model(rates), {"x": (-25, 25), "y": (-30, 30), "z": (0, 50), "r": (0, 50)}, [(1, 1, 1, 28)]))
    assert (cycle["type"], cycle["max"][2]) == ("periodic", pytest.approx(4.790e8, rel=1e-3))
    duffing = sweep.Model({"x": "y", "y": "0.1*(1 - (x/1500)^2)*y - x - x^3 + 0.3*cos(t)"})
    assert only(at(duffing, (-1, 1), [(0.5, 0)]))["type"] != "divergent"


def test_a_start_that_spirals_slowly_out_to_chaos_waits_in_full():
    """Lorenz's orbits make a turn in about 1.6, and take about 24 steps in a unit of time."""
    ranges = {"x": [-20, 20], "y": [-20, 20], "z": [0, 50]}
    study = load_checked(LORENZ, ranges=ranges, starts={"random": 0, "points": [[72**0.5 + 1e-6, 72**0.5, 27]]})
    columns = analyse_points(study, study.parameters(np.arange(1)))
    assert columns["attractor_type"].tolist() == [AttractorType.CHAOTIC]
    assert columns["orbit_steps"][0] > 0.8 * 3000 * 1.6 * 24


@pytest.mark.parametrize("random", [3, 40])
def test_a_point_with_chaos_does_not_depend_on_its_neighbours(random):
    def points(values):
        ranges = {"x": [-20, 20], "y": [-20, 20], "z": [0, 120]}
        return analysed(load_checked(LORENZ, ranges=ranges, scan={"r": values}, starts={"random": random}))

    values = [28, 100.5, 22.5, 99.96, 24.4, 99]
    assert points(values) == [point for value in values for point in points([value])]


def test_mirrored_and_doubled_cycles_against_scipy():
    single, doubled = reached(lorenz(12, r=100.5)), reached(lorenz(12, r=99.96))
    assert (len(single), len(doubled)) == (2, 2)
    assert doubled[0]["period"] == pytest.approx(2 * single[0]["period"], rel=0.01)
    assert doubled[0]["max"][0] == pytest.approx(-doubled[1]["min"][0], rel=1e-6)
    study = load_checked(LORENZ, parameters={"r": 99.96}, ranges={v: [0, 99] for v in "xyz"}, starts={"random": 1})
    columns = analyse_points(study, study.parameters(np.arange(1)))
    start, period = columns["attractor_state"][0], columns["attractor_period"][0]

    def rates(_, s):
        return [10 * (s[1] - s[0]), s[0] * (99.96 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]]

    def peak(t, s):
        return rates(t, s)[2]

    peak.direction = -1
    orbit = solve_ivp(rates, (0, period), start, "DOP853", rtol=1e-12, atol=1e-12, events=peak)
    assert orbit.y[:, -1] == pytest.approx(start, rel=1e-5)
    maxima = columns["maximum_value"][(columns["maximum_variable"] == 2) & (columns["maximum_attractor"] == 0)]
    assert np.sort(maxima) == pytest.approx(np.sort(orbit.y_events[0][:, 2]), rel=1e-6)


def test_a_torus_has_two_zero_exponents():
    torus = only(at(PAIR, (-2, 2), random=2))
    assert (torus["type"], torus["starts"]) == ("quasiperiodic", 2)
    assert torus["lyapunov"] == pytest.approx([0, 0, -2, -2], abs=1e-4)


def test_a_torus_is_found_whatever_the_beat_between_its_frequencies_and_the_samples():
    """A seasonal predator and prey. By heyoka, neighbours part by under 1e-9 in 2,000 years at e = 0.03315."""
    rates = {"x": "2*pi*(1 + e*sin(2*pi*t))*x*(1 - x) - 4*pi*x*y/(0.3 + x)", "y": "4*pi*x*y/(0.3 + x) - 2*pi*y"}
    scan = {"e": 0.033154362416107384 + 1e-9 * np.arange(40)}
    starts = {"points": [[0.4, 0.3]], "random": 0}
    study = load_checked(sweep.Model(rates, {"e": 0}), ranges={"x": [0, 1], "y": [0, 1]}, scan=scan, starts=starts)
    assert {only(point)["type"] for point in analysed(study)} == {"quasiperiodic"}


def test_oscillators_that_lock_weakly_are_periodic_and_uncoupled_ones_neutral():
    assert only(at(PAIR, (-2, 2), random=2, w=1, c=1e-4))["type"] == "periodic"
    assert only(at(PAIR, (-2, 2), random=2, w=1.5))["type"] == "neutral"


def test_an_unstable_cycle_held_by_symmetry_is_not_chaos():
    found = only(at(PAIR, (-2, 2), [(1, 0, 1, 0)], w=1, c=-0.1))
    assert (found["type"], found["reason"]) in [("unresolved", "unstable_set"), ("periodic", None)]
    if found["type"] == "periodic":  # rounding has let it go to the cycle in antiphase
        assert found["max"][0] > 1.05


@pytest.mark.parametrize("max_steps", [80_000, 110_000, 150_000, 200_000, 330_000, 400_000])
def test_more_steps_never_lose_a_label(max_steps):
    point = built_in("fear_chain", [(0.6, 0.4, 1.5)], {"max_steps": max_steps}, k1=1 / 7, k2=0.08 / 7)
    assert only(point)["type"] == "chaotic"


def test_more_steps_never_lose_the_label_of_an_orbit_that_coasts():
    for max_steps in range(20_000, 140_000, 1500):
        assert only(at(LORENZ, (-20, 50), [(1, 1, 1)], integration={"max_steps": max_steps}))["type"] == "chaotic"


def test_max_time_does_not_cut_a_spectrum_short():
    point = at(LORENZ, (-20, 50), [(1, 1, 1)], integration={"max_time": 1000})
    assert only(point)["lyapunov"][0] == pytest.approx(0.9056, rel=0.05)


def test_the_spectrum_of_a_forced_flow_sums_to_its_divergence():
    ueda = sweep.Model({"x": "y", "y": "-0.05*y - x^3 + 7.5*cos(t)"})
    chaos = only(at(ueda, (-5, 5), [(3, 4)]))
    assert chaos["lyapunov"][0] == pytest.approx(0.1034, rel=0.05)  # Sprott, Chaos and Time-Series Analysis, A.4.4
    assert sum(chaos["lyapunov"]) == pytest.approx(-0.05, rel=1e-4)


def test_a_spectrum_that_takes_several_lanes():
    model = sweep.Model({"x": "-y - z", "y": "x + 0.25*y + w", "z": "3 + x*z", "w": "-0.5*z + 0.05*w"})
    chaos = only(at(model, (-100, 100), [(-10, -6, 0, 10)]))
    assert chaos["lyapunov"][:3] == pytest.approx([0.112, 0.021, 0], abs=0.005)  # Rössler's hyperchaos


def test_chaos_across_jumps_in_the_rates():
    jerk = sweep.Model({"x": "y", "y": "z", "z": "-0.6*z - y - 1.2*x + 2*sign(x)"})
    chaos = only(at(jerk, (-5, 5), [(0.1, 0, 0)]))
    assert chaos["type"] == "chaotic"
    assert sum(chaos["lyapunov"]) == pytest.approx(-0.6, abs=0.005)  # the jump is along its plane, and keeps volume


@pytest.mark.parametrize(("mu", "period"), [(1, 6.6632868593), (10, 19.0783695669), (100, 162.837071)])
def test_relaxation_oscillations(mu, period):
    assert only(at(VAN_DER_POL, (-3, 3), [(0.5, 0)], mu=mu))["period"] == pytest.approx(period, rel=1e-6)


def test_rk4_stays_rk4_and_names_stiffness():
    integration = {"method": "rk4", "max_steps": 2**19}
    assert only(at(VAN_DER_POL, (-3, 3), [(0.5, 0)], integration=integration, mu=1e4))["reason"] == "stiff"


def test_a_cycle_across_jumps_in_the_rates():
    cycle = only(at(sweep.Model({"x": "y", "y": "-x - 0.2*y + 0.5*sign(y)"}), (-2, 2), random=2))
    frequency = np.sqrt(0.99)
    kept = np.exp(-0.1 * np.pi / frequency)
    assert cycle["period"] == pytest.approx(2 * np.pi / frequency, rel=1e-6)
    assert cycle["max"][0] == pytest.approx(0.5 * (1 + kept) / (1 - kept), rel=1e-6)
    assert cycle["multipliers"][1][0] == pytest.approx(kept**2, rel=1e-3)


@pytest.mark.slow
def test_the_regular_and_chaotic_orbits_of_henon_and_heiles():
    model = sweep.Model({"x": "u", "y": "v", "u": "-x - 2*x*y", "v": "-y - x^2 + y^2"})
    assert only(at(model, (-1, 1), [(0, 0.1, 0.2, 0)]))["type"] == "neutral"
    assert only(at(model, (-1, 1), [(0, -0.1, 0.565, 0)]))["type"] == "chaotic"
