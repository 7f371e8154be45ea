"""Who survives."""

import pytest

import sweep
from analysed import at, built_in, only, reached

SEIR = sweep.Model(
    {"S": "mu - rate*S*I - mu*S", "E": "rate*S*I - (35.84 + mu)*E", "I": "35.84*E - (100 + mu)*I"},
    {"mu": 0.02, "beta": 1800, "season": 0},
    {"rate": "beta*(1 + season*cos(2*pi*t))"},
)
SMALL = {"S": (0, 1), "E": (0, 1e-2), "I": (0, 1e-2)}


def test_a_population_that_falls_very_low_and_recovers_is_alive():
    cycle = only(built_in("holling2", [(1, 1)], a=0.8, alpha=2.5, beta=1.25, b=0.4, m=1, K=15))
    assert cycle["period"] == pytest.approx(83.58265995, rel=1e-6)
    assert cycle["min"] == pytest.approx([2.8864588e-16, 5.2895957e-09], rel=1e-4, abs=0)
    deeper = only(built_in("holling2", [(1, 1)], a=0.8, alpha=2.5, beta=1.25, b=0.4, m=1, K=40))
    assert deeper["survivors"] == ["x", "y"]
    assert 0 < deeper["min"][0] < 1e-30


def test_smallness_is_not_extinction():
    allee = sweep.Model({"x": "x*(x/a - 1)*(1 - x/(10*a))"}, {"a": 1e-14})
    assert only(at(allee, (0, 1), [(2e-14,)]))["max"] == pytest.approx([1e-13], rel=1e-9, abs=0)
    assert only(at(allee, (0, 1), [(0.5e-14,)]))["survivors"] == []


def test_a_lingering_orbit_has_not_arrived():
    assert only(built_in("antipredator", [(10, 1e-200)], k=10))["survivors"] == ["x", "y"]


def test_infected_classes_vanish_or_stay_absent_together():
    assert only(at(SEIR, SMALL, [(0.5, 1e-3, 1e-3)], beta=50))["survivors"] == ["S"]
    assert only(at(SEIR, SMALL, [(0.5, 1e-3, 1e-3)], beta=50, season=0.2))["type"] == "equilibrium"
    free, endemic = sorted(reached(at(SEIR, SMALL, [(1, 0, 0), (0.06, 0, 1e-4)])), key=lambda a: len(a["survivors"]))
    assert (free["survivors"], endemic["survivors"]) == (["S"], ["S", "E", "I"])
    assert free["lyapunov"][0] > 0


@pytest.mark.parametrize(("season", "years"), [(0.05, 1), (0.2, 2)])
def test_measles_is_annual_and_then_biennial(season, years):
    assert only(at(SEIR, SMALL, [(0.06, 1e-3, 1e-3)], season=season))["period"] == pytest.approx(years)


def test_an_epidemic_ends_on_its_continuum_at_the_final_size():
    end = only(at(sweep.Model({"S": "-2*S*I", "I": "2*S*I - I"}), (0, 1), [(1 - 1e-12, 1e-12)]))
    assert (end["type"], end["survivors"]) == ("equilibrium", ["S"])
    assert end["max"][0] == pytest.approx(0.20318787, rel=1e-6)  # the root of S = exp(2 (S - 1))


def test_an_orbit_into_a_zero_over_zero_point_is_extinct():
    model = sweep.Model({"x": "x*(1 - x) - 3*x*y/(x + y)", "y": "-y/2 + x*y/(x + y)"})
    end = only(at(model, (0, 1), random=4))
    assert (end["type"], end["survivors"], end["max"], end["lyapunov"]) == ("equilibrium", [], [0, 0], None)
    assert end["starts"] == 4


@pytest.mark.slow
def test_a_heteroclinic_cycle_is_neither_a_cycle_nor_an_extinction():
    rates = {"x": "x*(1 - x - a*y - b*z)", "y": "y*(1 - b*x - y - a*z)", "z": "z*(1 - a*x - b*y - z)"}
    assert only(at(sweep.Model(rates, {"a": 0.8, "b": 1.3}), (0, 1), random=1))["reason"] == "heteroclinic"


def test_a_step_across_a_pole_is_not_divergence_and_most_starts_arrive():
    model = sweep.Model({"s": "1 - 2*s/(K + s)"}, {"K": 1e-10})
    rest, *others = reached(at(model, (0, 1), random=16))
    assert (rest["type"], rest["max"]) == ("equilibrium", pytest.approx([1e-10], rel=1e-9, abs=0))
    assert [found["reason"] for found in others] in ([], ["not_finite"])
