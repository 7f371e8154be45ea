"""Bifurcations of cycles with kinks, switching times and sharp corners, and of a forced model's state of rest."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq, fsolve
from scipy.special import mathieu_a, mathieu_b

from bifurcations.scanning import axis, scan
from sweep_kernels.codes import BifurcationType, BranchType
from sweep_kernels.continuation.cycles.noise import without_noise
from sweep_kernels.continuation.cycles.samples import sample_type

DOUBLING, CROSSING = "period_doubling", "cycle_branch_point"


def oscillator(values, starts=(), reach=1.0, **chosen):
    """One model with smooth and switched stiffness, a stop at x = gap, and a push."""
    stiffness = "(a + h*cos(w*t) + s*sign(cos(w*t) - level))"
    return scan(
        equations={"x": "v", "v": f"-c*v - {stiffness}*x - k*max(x - gap, 0) + F*w^2*sin(w*t)"},
        parameters={"a": 1, "c": 0, "h": 0, "s": 0, "level": 0, "k": 0, "gap": 1e9, "F": 0, "w": 1} | chosen,
        ranges=dict.fromkeys("xv", (-reach, reach)),
        scan=values,
        starts={"random": 0, "points": list(starts)} if starts else {"random": 0},
    )


def assert_in_brackets(found, expected):
    found.expect(expected)
    for record, (_, value) in zip(found.records, sorted(expected, key=lambda pair: pair[1]), strict=True):
        assert record["bracket"][0] <= value <= record["bracket"][1]


def thresholds(monodromy, low, high):
    """Where the 2 × 2 matrix `monodromy(value)` has a multiplier of -1 or 1."""
    values = np.linspace(low, high, 400)
    found = []
    for kind, multiplier in ((DOUBLING, -1), (CROSSING, 1)):

        def test(value, multiplier=multiplier):
            return np.linalg.det(monodromy(value) - multiplier * np.eye(2))

        for k in np.flatnonzero(np.diff(np.sign([test(value) for value in values]))):
            found.append((kind, brentq(test, values[k], values[k + 1], xtol=1e-14)))
    return found


def switched(a, s, c, level):
    """The monodromy matrix of Meissner's equation."""
    stiff_time = 2 * np.arccos(level)
    stiff, soft = (np.array([[0, 1], [-a - side * s, -c]]) for side in (1, -1))
    return expm(soft * (2 * np.pi - stiff_time)) @ expm(stiff * stiff_time)


@settings(max_examples=3)
@given(st.floats(0.5, 3))
def test_mathieus_characteristic_values(q):
    found = oscillator({"a": [-4, 7]}, h=-2 * q, w=2)
    expected = [(CROSSING, mathieu_a(0, q)), (CROSSING, mathieu_a(2, q)), (CROSSING, mathieu_b(2, q))]
    assert_in_brackets(found, [*expected, (DOUBLING, mathieu_a(1, q)), (DOUBLING, mathieu_b(1, q))])
    assert all(record["state"] == pytest.approx([0, 0]) for record in found.records)
    assert len(list(found.branches(BranchType.CYCLE))) == 1


@settings(max_examples=4)
@given(st.floats(0.2, 0.5), st.floats(0.03, 0.1), st.floats(-0.6, 0.6))
def test_thresholds_under_a_square_wave(s, c, level):
    found = oscillator({"a": [-0.5, 0.7]}, s=s, c=c, level=level)
    assert_in_brackets(found, thresholds(lambda a: switched(a, s, c, level), -0.5, 0.7))


def test_the_scanned_parameter_moves_the_switching_times():
    expected = thresholds(lambda level: switched(0.25, 0.2, 0.1, level), -0.999, 0.999)
    assert len(expected) == 2
    assert_in_brackets(oscillator({"level": [-0.999, 0.999]}, a=0.25, s=0.2, c=0.1), expected)


@pytest.mark.parametrize("first", [0, -2])
def test_a_frequency_that_passes_zero_makes_no_bifurcation(first):
    found = oscillator({"w": axis(first, 2, 5)}, [[0, 0]], reach=8, c=0.2, F=1)
    assert found.records == []
    for branch in found.branches(BranchType.CYCLE):
        w = branch["parameters"][1:-1, 0]
        assert branch["period"][1:-1] == pytest.approx(2 * np.pi / np.abs(w))
        assert branch["max"][1:-1, 0] == pytest.approx(w**2 / np.hypot(1 - w**2, 0.2 * w), rel=2e-3, abs=1e-5)
    assert len(list(found.branches(BranchType.CYCLE))) == (2 if first else 1)


def test_a_doubling_just_after_a_cycle_grazes_a_stop():
    def test(w):
        # The state is (x, v, sin wt, cos wt, 1), which is linear on each side of the stop.
        free = np.array([[0, 1, 0, 0, 0], [-1, -0.02, 0.7 * w * w, 0, 0], [0, 0, 0, w, 0], [0, 0, -w, 0, 0], [0] * 5])
        touching = free + 29 * np.outer([0, 1, 0, 0, 0], [-1, 0, 0, 0, 1.26])

        def gaps(unknowns):
            speed, phase, contact = unknowns
            leaving = expm(touching * contact) @ [1.26, speed, np.sin(phase), np.cos(phase), 1]
            back = expm(free * (2 * np.pi / w - contact)) @ leaving
            return [(leaving[0] - 1.26) / contact, back[0] - 1.26, back[1] - speed]

        contact = fsolve(gaps, [0.03, 1.59, 0.07], xtol=1e-12)[2]
        return np.linalg.det((expm(free * (2 * np.pi / w - contact)) @ expm(touching * contact))[:2, :2] + np.eye(2))

    found = oscillator({"w": [0.79, 0.80205]}, [[0, 0.9]], reach=10, c=0.02, k=29, gap=1.26, F=0.7)
    (first,) = (record for record in found.of(DOUBLING) if record["period"] < 10)
    assert first["bracket"][0] <= brentq(test, 0.80203, 0.80204, xtol=1e-14) <= first["bracket"][1]
    assert first["status"] == "refined"


def crossings_kept(tests, noise):
    """`tests` along a branch, with None for each doubling found between them."""
    samples = np.zeros(len(tests), sample_type(1))
    samples["parameter"] = np.arange(len(tests))
    samples["tests"][:, 0] = [test or 0 for test in tests]
    samples["event"] = [BifurcationType.PERIOD_DOUBLING if test is None else 0 for test in tests]
    samples["noise"] = noise
    sifted = without_noise(samples)
    return sifted[sifted["event"] != 0]


def test_crossings_within_the_noise_count_once_or_not_at_all():
    there_and_back = [-0.1, None, 1e-5, None, -0.1]
    assert len(crossings_kept(there_and_back, 1e-7)) == 2
    assert len(crossings_kept(there_and_back, 1e-4)) == 0
    (kept,) = crossings_kept([-0.1, None, 1e-5, None, -1e-5, None, 0.1], 1e-4)
    assert kept["error"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("saturation", [0.005, 0.001])
def test_a_strongly_stable_cycle_with_sharp_corners_is_one_branch(saturation):
    # Goldbeter's (1991) mitotic oscillator.
    equations = {
        "C": "vi - 0.25*X*C/(0.02 + C) - 0.01*C",
        "M": "3*C/(0.5 + C)*(1 - M)/(K + 1 - M) - 1.5*M/(K + M)",
        "X": "M*(1 - X)/(K + 1 - X) - 0.5*X/(K + X)",
    }
    ranges = {"C": [0, 3], "M": [0, 1], "X": [0, 1]}
    found = scan(equations=equations, parameters={"vi": 0, "K": saturation}, ranges=ranges, scan={"vi": [0.001, 0.3]})
    assert [record["type"] for record in found.records] == ["cycle_fold", "hopf", "hopf", "cycle_fold"]
    (branch,) = found.branches(BranchType.CYCLE)
    row = np.abs(branch["parameters"][:, 0] - 0.12).argmin()
    constants = {"vi": branch["parameters"][row, 0], "K": saturation}
    formulas = compile(f"[{', '.join(equations.values())}]", "rates", "eval")

    def rates(_, state):
        return eval(formulas, constants | dict(zip("CMX", state, strict=True)))

    orbit = solve_ivp(rates, (0, 150), [0.5] * 3, "LSODA", rtol=1e-10, atol=1e-12, events=lambda _, s: s[2] - 0.4)
    assert branch["period"][row] == pytest.approx(orbit.t_events[0][-1] - orbit.t_events[0][-3], rel=1e-5)


@pytest.mark.slow
def test_chuas_mirror_cycles_double_at_one_value():
    # The value is from shooting with SciPy's LSODA and the variational equations.
    equations = {"x": "alpha*(y - 2/7*x + 3/14*(abs(x + 1) - abs(x - 1)))", "y": "x - y + z", "z": "-100/7*y"}
    ranges = {"x": [-3, 3], "y": [-1, 1], "z": [-3, 3]}
    found = scan(equations=equations, parameters={"alpha": 8}, ranges=ranges, scan={"alpha": [7.4, 8.25]}, starts={})
    found.expect([(DOUBLING, 8.17520835)] * 2)


@pytest.mark.slow
def test_a_seasonal_invasion_is_listed_once():
    # The mean of 1/(1 + b (1 + cos/5)) over a year is 1/2 where (1 + b)² - (b/5)² = 4.
    eaten = "4*pi*x*y/(b*(1 + cos(2*pi*t)/5) + x)"
    equations = {"x": f"2*pi*x*(1 - x) - {eaten}", "y": f"{eaten} - 2*pi*y"}
    starts = {"points": [[0.1, 0.1]], "random": 2}
    found = scan(equations=equations, parameters={"b": 1}, scan={"b": [0.5, 0.8, 1.3]}, starts=starts)
    found.expect([(CROSSING, max(np.roots([0.96, 2, -3])))], [CROSSING])


@pytest.mark.slow
@pytest.mark.parametrize("season", ["cos(2*pi*t)", "sign(cos(2*pi*t))"])
def test_a_seasonal_epidemic_doubles_once_with_or_without_its_recovered(season):
    infection = f"1800*(1 + b*{season})*S*I"
    equations = {"S": f"0.02*(1 - S) - {infection}", "E": f"{infection} - 35.86*E", "I": "35.84*E - 100.02*I"}
    values = []
    for recovered in ({}, {"R": "100*I - 0.02*R"}):
        starts = {"points": [[0.06, 0.001, 0.001, 0.938][: 3 + len(recovered)]], "random": 0}
        found = scan(equations=equations | recovered, parameters={"b": 0}, scan={"b": axis(0, 0.06, 4)}, starts=starts)
        (doubling,) = found.records
        assert (doubling["type"], doubling["period"]) == (DOUBLING, pytest.approx(1))
        values.append(doubling["parameters"]["b"])
    assert values[0] == pytest.approx(values[1], rel=1e-6)


def test_a_linear_range_that_ends_at_a_stop_has_no_fold_at_its_threshold():
    found = oscillator({"h": [0, 0.21]}, reach=2, c=0.1, w=2, k=3, gap=0.5)
    (doubling,) = found.of(DOUBLING)
    assert all(fold["bracket"][1] < doubling["bracket"][0] for fold in found.of("cycle_fold"))


def shaken_pendulum(damping, values, **starts):
    equations = {"theta": "v", "v": "-c*v - (0.05 + a*cos(t))*sin(theta)"}
    parameters = {"a": 0, "c": damping}
    return scan(equations=equations, parameters=parameters, scan={"a": values}, starts={"random": 0} | starts)


@pytest.mark.slow
def test_an_upright_pendulum_is_found_without_ranges():
    # The values are from the multipliers of the linear equation, by SciPy's DOP853.
    found = shaken_pendulum(0.2, [0.1, 0.6])
    found.records = [record for record in found.records if abs(record["state"][0]) == pytest.approx(np.pi)]
    assert_in_brackets(found, [(CROSSING, 0.3289330077), (DOUBLING, 0.5699667073)])


@pytest.mark.slow
def test_a_rotation_that_is_reached_from_its_doubled_cycle_doubles_once():
    found = shaken_pendulum(0.02, [0.4, 0.5], points=[[0, 1.14]])
    turning = [record for record in found.of(DOUBLING) if record["period"] < 7 and record["state"][1] > 0.5]
    assert [record["status"] for record in turning] == ["refined"]


@pytest.mark.slow
def test_a_cascade_is_followed_from_a_doubling_that_hardly_moves_the_parameter():
    # Hindmarsh and Rose (1984). Successive gaps in a cascade shrink by nearly Feigenbaum's ratio.
    equations = {"x": "y + 3*x^2 - x^3 - z + I", "y": "1 - 5*x^2 - y", "z": "0.001*(4*(x + 1.6) - z)"}
    ranges = {"x": [-4, 4], "y": [-40, 20], "z": [-7, 7]}
    starts = {"points": [[0, 0, 3.5]], "random": 0}
    found = scan(equations=equations, parameters={"I": 3}, ranges=ranges, scan={"I": [3.25, 4]}, starts=starts)
    gaps = np.diff([record["parameters"]["I"] for record in found.of(DOUBLING)][-4:])
    assert gaps[1:] / gaps[:-1] == pytest.approx([4.669] * 2, rel=0.3)
