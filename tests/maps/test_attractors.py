"""Fixed points and attractors of maps, against closed forms, published values and plain iteration."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysed import at, complex_values, load_checked, only, reached
from maps.mapping import CIRCLE, HENON, LOGISTIC, PREDATION, model
from sweep._analysis.points import analyse_points
from sweep._schema import concatenate


def logistic(r, start=0.3):
    return only(at(LOGISTIC, (0, 1), [[start]], r=r))


@given(st.floats(1.05, 2.95))
def test_a_fixed_point_has_the_log_modulus_as_its_exponent(r):
    found = logistic(r)
    assert found["type"] == "equilibrium"
    assert found["min"] == pytest.approx([1 - 1 / r])
    assert math.exp(found["lyapunov"][0] or -math.inf) == pytest.approx(abs(2 - r), abs=1e-12)


@given(st.floats(3.001, 3.449))
def test_the_two_cycle(r):
    found = logistic(r)
    root = math.sqrt((r + 1) * (r - 3))
    assert (found["type"], found["period"]) == ("periodic", 2)
    assert found["min"] + found["max"] == pytest.approx([(r + 1 - root) / (2 * r), (r + 1 + root) / (2 * r)])
    assert complex_values(found["multipliers"]) == pytest.approx([4 + 2 * r - r * r], abs=1e-9)


@pytest.mark.parametrize(
    ("r", "period"),
    [
        (3 - 1e-6, None),
        (3 + 1e-6, 2),
        (1 + 5**0.5, 2),  # superstable
        (1 + 6**0.5 - 1e-6, 2),
        (1 + 6**0.5 + 1e-6, 4),
        (3.5699, 128),  # between the doublings at 3.569891 and 3.569934
        (3.56994, 256),
        (1 + 8**0.5 + 1e-6, 3),
    ],
)
def test_the_period_is_the_least(r, period):
    found = logistic(r)
    assert (found["type"], found["period"]) == ("periodic" if period else "equilibrium", period)


@given(st.floats(0.01, 0.49))
def test_rounding_does_not_end_full_chaos(start):
    found = logistic(4, start)
    assert found["type"] == "chaotic"
    assert found["lyapunov"] == pytest.approx([math.log(2)], abs=2e-3)


def test_an_orbit_that_leaves_the_interval_diverges():
    assert logistic(4.1)["type"] == "divergent"


def test_extinction_at_the_threshold_itself():
    found = logistic(1)
    assert (found["type"], found["survivors"]) == ("equilibrium", [])


def test_henon():
    """Sprott (2003) gives the exponents 0.41922 and -1.62319. Their sum is log b."""
    point = at(HENON, (-4, 4), [[0.1, 0.1], [3, 0]])
    chaos, escape = sorted(reached(point), key=lambda found: found["type"])
    assert (chaos["type"], escape["type"]) == ("chaotic", "divergent")
    assert chaos["lyapunov"][0] == pytest.approx(0.41922, abs=4 * chaos["lyapunov_error"][0])
    assert sum(chaos["lyapunov"]) == pytest.approx(math.log(0.3), abs=1e-9)
    assert [e["state"][0] for e in point["equilibria"]] == pytest.approx(sorted(np.roots([1.4, 0.7, -1])))
    assert [e["type"] for e in point["equilibria"]] == ["saddle", "saddle"]


def test_an_attractor_is_found_from_beside_a_saddle():
    found = at(HENON, (-1000, 1000), random=4)["attractors"]
    assert [(a["type"], a["starts"]) for a in found] == [("divergent", 4), ("chaotic", 0)]


def test_a_cycle_is_listed_once_for_all_its_phases():
    found = [a for a in reached(at(HENON, (-0.2, 0.2), random=20, a=1.24)) if a["type"] != "divergent"]
    assert [(a["type"], a["period"]) for a in found] == [("periodic", 7)]


def test_a_predator_dies_out_on_a_cycle_of_the_prey():
    found = only(at(PREDATION, (0, 3), [[0.5, 0.3]], b=1.2))
    assert (found["period"], found["survivors"]) == (2, ["x"])
    # The product of the two phases is (a + 1)/a².
    assert complex_values(found["multipliers"]) == pytest.approx([1.2**2 * 4.3 / 3.3**2, 4 + 6.6 - 3.3**2])


def test_an_invariant_circle():
    found = only(at(PREDATION, (0, 3), [[0.5, 0.3]], b=3))
    assert found["type"] == "quasiperiodic"
    assert found["lyapunov"][0] == 0 > found["lyapunov"][1]


@pytest.mark.slow
def test_a_circle_near_a_resonance_is_listed_once():
    hosts = model({"r": 1.775}, H="H*exp(r*(1 - H/17) - 0.2*P)", P="H*(1 - exp(-0.2*P))")
    assert [(a["type"], a["starts"]) for a in reached(at(hosts, (0, 20), random=16))] == [("quasiperiodic", 16)]


def test_inferred_ranges_allow_for_steps_over_zero():
    """Hénon's attractor reaches x = -1.28, though x is positive after any step from zero."""
    (low, high), _ = load_checked(HENON).ranges
    assert -5 < low < -1.28 and 1.27 < high < 5
    assert [low for low, _ in load_checked(PREDATION).ranges] == [0, 0]


def test_points_do_not_depend_on_their_neighbours():
    scan = {"a": {"from": -0.3, "to": 1.45, "points": 37}}
    study = load_checked(HENON, scan=scan, ranges={"x": [-2, 2], "y": [-1, 1]}, starts={"random": 3})
    parameters = study.parameters(np.arange(37))
    parts = concatenate(analyse_points(study, part) for part in np.split(parameters, [1, 20]))
    for name, values in analyse_points(study, parameters).items():
        np.testing.assert_array_equal(parts[name], values, name)


@pytest.mark.slow
@pytest.mark.parametrize("r", [4.45, 8])
def test_a_population_recovers_from_any_trough(r):
    found = only(at(model({"r": r}, x="x*exp(r*(1 - x))"), (0, 5), [[0.3]]))
    peak = math.exp(r - 1) / r
    assert (found["type"], found["survivors"]) == ("chaotic", ["x"])
    assert found["min"] + found["max"] == pytest.approx([peak * math.exp(r * (1 - peak)), peak], rel=0.01, abs=0)


@pytest.mark.slow
def test_an_exponent_beyond_the_digits_is_right_or_absent():
    """The determinant at x is r times the next x."""
    delayed = model({"r": 2.4}, x="x*exp(r*(1 - y))", y="x")
    cycle = only(at(delayed, (0, 100), [[0.3, 0.3]]))
    x, y = 0.3, 0.3
    for _ in range(5000):
        x, y = x * math.exp(2.4 * (1 - y)), x
    volume = 0.0
    for _ in range(int(cycle["period"])):
        x, y = x * math.exp(2.4 * (1 - y)), x
        volume += math.log(2.4 * x) / cycle["period"]
    assert sum(cycle["lyapunov"]) == pytest.approx(volume)
    assert only(at(delayed, (0, 100), [[0.3, 0.3]], r=3.5))["lyapunov"][1] is None


@pytest.mark.slow
def test_rotation_numbers():
    locked = only(at(CIRCLE, (-math.pi, math.pi), [[0.1]], w=math.pi))
    assert (locked["period"], locked["winding"]) == (2, [0.5])
    free = only(at(CIRCLE, (-math.pi, math.pi), [[0.1]], w=1, k=0))
    assert free["type"] == "quasiperiodic"
    assert free["winding"] == pytest.approx([1 / (2 * math.pi)])


@pytest.mark.slow
def test_the_cat_map():
    point = at(model({}, x="mod(2*x + y, 1)", y="mod(x + y, 1)"), (0, 1), [[0.3, 0.123]])
    assert point["search"] == "exhaustive"
    assert [(e["state"], e["type"]) for e in point["equilibria"]] == [([0, 0], "saddle")]
    assert only(point)["lyapunov"] == pytest.approx(np.array([1, -1]) * math.log((3 + 5**0.5) / 2))
