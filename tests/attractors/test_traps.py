"""Normal forms whose answers are known, each of which misleads the recipe of integrating and looking."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from analysed import at, complex_values, only, reached

# In polar coordinates r' = r (a + b r² + c r⁴), and the angle turns at w - s x. Time runs at `pace`, in `unit`s of x.
RING = sweep.Model(
    {"x": "pace*(x*g - (w - s*x/unit)*y*unit)", "y": "pace*(y*g + (w - s*x/unit)*x/unit)"},
    {"a": 0, "b": 0, "c": 0, "w": 1, "s": 0, "pace": 1, "unit": 1},
    {"g": "a + b*R + c*R^2", "R": "(x/unit)^2 + y^2"},
)
FORCED = sweep.Model({"x": "y", "y": "-c*y - k*x - b*x^3 + g*cos(w*t)"}, {"c": 0.1, "k": 1, "b": 0, "g": 1, "w": 2})
LINE = sweep.Model({"x": "a + b*x + c*x^2 + d*x^3"}, dict.fromkeys("abcd", 0))
methods = pytest.mark.parametrize("method", ["dop853", "rk4"])


def ring(radius, method="dop853", **parameters):
    return only(at(RING, (-2, 2), [(radius, 0)], integration={"method": method}, **parameters))


@methods
@pytest.mark.parametrize("a", [1, 1e-2, 1e-4, 1e-6])
def test_either_side_of_a_hopf_point(a, method):
    assert ring(1, method, a=-a, b=-1)["type"] == "equilibrium"
    for radius in (1e-4, 1.5):
        cycle = ring(radius, method, a=a, b=-1)
        assert cycle["type"] == "periodic"
        assert cycle["max"] == pytest.approx([a**0.5] * 2, rel=1e-4)
        assert cycle["period"] == pytest.approx(2 * np.pi, rel=1e-7)
        assert cycle["lyapunov"] == pytest.approx([0, -2 * a], rel=1e-2)


def test_a_hopf_point_itself_is_not_given_a_label():
    assert ring(1, a=0, b=-1)["reason"] == "non_hyperbolic"


@settings(max_examples=25)
@given(st.floats(0.1, 0.9), st.floats(1.02, 1.5), st.floats(-5, 0), st.sampled_from([0.5, 0.99, 1.01, 3]))
def test_an_unstable_cycle_is_never_jumped_over(inner, ratio, strength, start):
    outer, c = inner * ratio, -(10**strength) / inner**4
    found = ring(start * inner, a=c * inner**2 * outer**2, b=-c * (inner**2 + outer**2), c=c)
    assert found["type"] == ("equilibrium" if start < 1 else "periodic")
    assert found["max"][0] == pytest.approx(0 if start < 1 else outer, rel=1e-4)


def test_coexisting_attractors_share_the_starts_by_their_basins():
    point = at(RING, (-1, 1), [(0.1, 0)], 200, a=-0.25, b=1.25, c=-1)
    cycle, rest = point["attractors"]
    assert (cycle["type"], rest["type"]) == ("periodic", "equilibrium")
    assert cycle["starts"] + rest["starts"] == 201
    assert rest["basin_fraction"] == pytest.approx((rest["starts"] - 1) / 200)
    assert rest["basin_fraction"] == pytest.approx(np.pi / 16, abs=0.08)


@pytest.mark.parametrize("gap", [1e-3, 1e-8])
def test_the_slow_passage_by_a_vanished_fold(gap):
    assert only(at(LINE, (-2, 4), [(-1,)], a=3 * gap, b=-gap, c=3, d=-1))["max"] == pytest.approx([3])
    assert only(at(LINE, (-2, 4), [(-1,)], a=-3 * gap, b=gap, c=3, d=-1))["max"] == pytest.approx([-(gap**0.5)])
    assert ring(1.5, a=-1 - gap, b=2, c=-1)["type"] == "equilibrium"
    assert ring(1.5, a=-1 + gap, b=2, c=-1)["max"][0] == pytest.approx((1 + gap**0.5) ** 0.5, rel=1e-6)


@pytest.mark.parametrize("gap", [1e-2, 1e-6])
def test_a_cycle_that_crawls_past_a_vanished_fold(gap):
    cycle = ring(0.5, a=1, b=-1, s=1, w=1 + gap)
    assert cycle["period"] == pytest.approx(2 * np.pi / np.sqrt((1 + gap) ** 2 - 1), rel=1e-5)
    assert cycle["lyapunov"][1] == pytest.approx(-2, rel=1e-4)
    assert ring(0.5, a=1, b=-1, s=1, w=1 - gap)["type"] == "equilibrium"


@pytest.mark.parametrize("period", [0.1, 1, 100])
def test_a_period_that_is_a_whole_number_of_steps(period):
    how = {"method": "rk4", "dt": min(period / 64, 0.125)}
    cycle = only(at(RING, (-2, 2), [(0.5, 0)], integration=how, a=1, b=-1, w=2 * np.pi / period))
    assert cycle["period"] == pytest.approx(period, rel=1e-6)


@pytest.mark.parametrize(("pace", "unit"), [(1e3, 1), (1e-3, 1), (1, 1e3), (1, 1e-3)])
@pytest.mark.parametrize(("a", "b", "label"), [(-1e-5, -1, "equilibrium"), (1e-5, -1, "periodic"), (0, 0, "neutral")])
def test_units_change_no_label(pace, unit, a, b, label):
    point = at(RING, {"x": (-unit, unit), "y": (-1, 1)}, random=3, a=a, b=b, pace=pace, unit=unit)
    assert only(point)["type"] == label


@methods
@pytest.mark.parametrize(("c", "w"), [(0.1, 2), (1e-4, 0.618), (3, 0.05)])
def test_a_forced_oscillator_has_no_zero_exponent(c, w, method):
    point = at(FORCED, (-3, 3), random=2, integration={"method": method}, c=c, w=w)
    cycle, rates = only(point), np.roots([1, c, 1])
    assert (cycle["type"], point["equilibria"]) == ("periodic", [])
    assert cycle["period"] == pytest.approx(2 * np.pi / w)
    assert cycle["max"][0] == pytest.approx(1 / abs(1 - w * w + 1j * c * w), rel=1e-6)
    assert cycle["lyapunov"] == pytest.approx(sorted(rates.real, reverse=True), rel=1e-4)
    assert abs(complex_values(cycle["multipliers"])[0]) == pytest.approx(np.exp(rates.real.max() * cycle["period"]))


@pytest.mark.parametrize(("g", "periods", "count"), [(0.2, 1, 2), (0.28, 2, 2), (0.29, 4, 2), (0.37, 5, 1)])
def test_the_subharmonics_of_duffings_oscillator(g, periods, count):
    cycles = reached(at(FORCED, (-2, 2), random=12, c=0.3, k=-1, b=1, w=1.2, g=g))
    assert [cycle["period"] for cycle in cycles] == pytest.approx([periods * 2 * np.pi / 1.2] * count)


@pytest.mark.parametrize(("delay", "width"), [(0, 0.02), (5.3, 0.002)])
def test_a_brief_dose_is_not_stepped_over(delay, width):
    model = sweep.Model({"x": "(mod(t - s, 24) < w)/w - 0.1*x"}, parameters={"s": delay, "w": width})
    cycle = only(at(model, (0, 2), random=2))
    assert cycle["type"] == "periodic"
    assert cycle["max"] == pytest.approx([np.expm1(-0.1 * width) / (0.1 * width * np.expm1(-2.4))], rel=1e-5)


def test_without_its_forcing_a_forced_model_has_equilibria():
    point = at(FORCED, (-2, 2), [(1, 0)], g=0)
    assert [point["equilibria"][0]["type"], only(point)["type"]] == ["stable_focus", "equilibrium"]


def test_an_attractor_outside_the_ranges_is_found():
    assert only(at(LINE, (0, 1), [(0.5,)], a=1e4, b=-1))["max"] == pytest.approx([1e4])


@methods
@pytest.mark.parametrize("term", "abcd")
def test_growth_of_any_speed_diverges(term, method):
    assert only(at(LINE, (0, 1), [(0.5,)], integration={"method": method}, **{term: 1}))["type"] == "divergent"


def test_too_long_a_step_is_reported_and_is_not_divergence():
    how = {"method": "rk4", "dt": 0.5}
    assert only(at(LINE, (0, 1), [(0.5,)], integration=how, a=1, b=-100))["reason"] == "step_too_long"
    assert only(at(LINE, (0, 1), [(0.5,)], integration=how, c=1))["type"] == "divergent"


def test_limits_end_an_orbit_and_are_named():
    slow = {"a": 1e-2, "b": -1}
    assert only(at(RING, (-2, 2), [(1e-3, 0)], integration={"max_time": 3}, **slow))["reason"] == "time_limit"
    assert only(at(RING, (-2, 2), [(1e-3, 0)], integration={"max_steps": 8}, **slow))["reason"] == "work_limit"


def test_a_start_on_an_unstable_equilibrium_has_not_arrived():
    assert ring(0, a=1, b=-1)["reason"] == "unstable_set"


@pytest.mark.parametrize("strength", [1e-2, 1e-4])
def test_starts_that_share_evidence_end_on_their_own_side_of_an_unstable_cycle(strength):
    radii = np.random.default_rng(0).permutation(np.linspace(0.02, 1.2, 60))
    point = at(RING, (-2, 2), [(0, r) for r in radii], a=-0.2601 * strength, b=1.2601 * strength, c=-strength)
    assert {found["type"]: found["starts"] for found in reached(point)} == {"equilibrium": 25, "periodic": 35}


@pytest.mark.slow
def test_a_weak_focus_in_a_model_with_a_jump_is_no_cycle():
    """Liénard's equation with cubic damping has no closed orbit, but small orbits close to within a step's error."""
    rates = {"x": "(0.18*(1.5*(4*x)^2 - 0.5*(4*x)^3) + 0.3 - y)/8", "y": "(x - g*sign(y)*sqrt(abs(y)))/32"}
    point = at(sweep.Model(rates, {"g": 0}), (-0.3, 0.7), [(0.05, 0.3), (0.001, 0.3), (0.5, 0.66)])
    assert {found["type"] for found in point["attractors"]} <= {"equilibrium", "unresolved"}


@pytest.mark.slow
def test_a_governor_that_runs_away_backwards_diverges():
    """Its arms rise to the horizontal, and w' tends to -0.6. Their speed falls below the rounding of their angle."""
    rates = {"p": "v", "v": "w^2*sin(p)*cos(p) - 9.81*sin(p) - 0.6*v", "w": "cos(p) - 0.6"}
    assert only(at(sweep.Model(rates), (-7, 7), [(1.2, 0, -5)]))["type"] == "divergent"
