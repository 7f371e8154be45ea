"""Limits at which the rates are singular, or an eigenvalue is zero."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from analysed import at, only, reached

RATIO = sweep.Model({"x": "x*(1 - x) - a*x*y/(x + y)", "y": "-y/2 + x*y/(x + y)"}, {"a": 1})
SEIR = sweep.Model({"S": "1 - 4.5*S*I - S", "E": "4.5*S*I - 3*E", "I": "2*E - 3*I"})
SIR = sweep.Model({"S": "-beta*S*I", "I": "beta*S*I - I"}, {"beta": 2})
LINE = sweep.Model({"x": "c*(x - s)^2 + d*(x - s)^3 + e*(x - s)^4"}, {"c": 0, "d": 0, "e": 0, "s": 0.3})


def outcome(found):
    return found["type"], found["survivors"]


def test_the_basins_of_extinction_and_coexistence():
    def rates(_, z):
        share = 1 / (1 + np.exp(np.clip(z[0] - z[1], -700, 700)))
        return [1 - np.exp(z[0]) - 1.55 * share, 0.5 - share]

    starts = [(0.25, 0.22), (0.5, 0.05), (0.1, 0.9), (1e-3, 0.5), (1e-200, 1e-201), (1e-200, 1e-198)]
    ends = [solve_ivp(rates, (0, 3e4), np.log(start), "LSODA", rtol=1e-9).y[0, -1] for start in starts]
    survivors = [only(at(RATIO, (0, 1), [start], a=1.55))["survivors"] for start in starts]
    assert survivors == [["x", "y"] if end > -100 else [] for end in ends]
    assert {len(names) for names in survivors} == {0, 2}


@pytest.mark.parametrize(("beta", "survivors"), [(1.8, ["S", "I"]), (1.9, [])])
def test_a_disease_can_kill_off_its_host(beta, survivors):
    """The threshold is beta = 11/6."""
    rates = {"S": "N/2*(1 - N/100) - beta*S*I/N - S/10", "I": "beta*S*I/N - 1.1*I"}
    model = sweep.Model(rates, {"beta": beta}, {"N": "S + I"})
    assert outcome(only(at(model, (0, 100), [(80, 1), (1e-200, 1e-200)]))) == ("equilibrium", survivors)


def test_a_variable_that_does_cross_zero_is_followed_across():
    model = sweep.Model({"x": "y*(1 - y) - x", "y": "x/100 + y*(2 - y)/10"})
    end = only(at(model, (0, 0.5), [(1e-200, 1e-200)]))
    assert end["max"] == pytest.approx([-210 / 121, 21 / 11])


def test_prey_in_herds_die_out_in_finite_time_and_a_generalist_lives_on():
    model = sweep.Model({"x": "x*(1 - x) - 2*sqrt(x)*y", "y": "y*(r - y) + sqrt(x)*y"}, {"r": 1})
    end = only(at(model, (0, 2), [(0, 1)], random=3))
    assert (*outcome(end), end["max"], end["starts"]) == ("equilibrium", ["y"], pytest.approx([0, 1]), 4)


@pytest.mark.slow
@pytest.mark.parametrize("power", [0.3, 0.5, 0.9])
def test_tanks_in_series_run_dry_one_after_the_other(power):
    model = sweep.Model({"a": "q - a^p", "b": "a^p - b^p/10"}, {"p": power, "q": 0})
    assert outcome(only(at(model, (0, 5), random=2))) == ("equilibrium", [])


@pytest.mark.slow
def test_survivors_may_cycle_after_a_singular_extinction():
    ring = {"u": "u*(1 - u^2 - v^2) - v + x", "v": "v*(1 - u^2 - v^2) + u"}
    model = sweep.Model(ring | {"x": "x*(1 - x) - (3 + u)*x*y/(x + y)", "y": "-y/2 + x*y/(x + y)/4"})
    cycle = only(at(model, {"u": (-2, 2), "v": (-2, 2), "x": (0, 1), "y": (0, 1)}, [(1, 1, 0.01, 1)]))
    assert outcome(cycle) == ("periodic", ["u", "v"])
    assert cycle["period"] == pytest.approx(2 * np.pi)


def test_a_hill_constant_of_zero_leaves_plain_decay():
    model = sweep.Model({"x": "K^n/(K^n + y^n) - x", "y": "K^n/(K^n + x^n) - 2*y"}, {"K": 0, "n": 2.5})
    end = only(at(model, (0, 2), random=2))
    assert (*outcome(end), end["lyapunov"]) == ("equilibrium", [], [-1, -2])


def test_a_pole_is_still_no_limit():
    assert only(at(sweep.Model({"x": "-1/x"}), (0, 1), [(1,)]))["reason"] == "not_finite"


@pytest.mark.parametrize("place", [0, 0.3])
def test_a_zero_eigenvalue_attracts_from_the_sides_that_it_should(place):
    def ends(**parameters):
        sides = [only(at(LINE, (-1, 1), [(place + side,)], s=place, **parameters)) for side in (-0.01, 0.01)]
        return [end["type"] == "equilibrium" and end["max"] == pytest.approx([place], abs=1e-4) for end in sides]

    assert ends(d=-1) == [True, True]
    assert ends(c=-1) == [False, True]
    assert ends(e=1) == [True, False]
    assert ends(d=1) == [False, False]


def test_an_equilibrium_just_before_one_with_a_zero_eigenvalue_is_not_passed():
    assert only(at(LINE, (-1, 1), [(0.5,)], c=1e-6, d=-1, s=0))["max"] == pytest.approx([1e-6], rel=1e-6)


def test_a_disease_at_its_threshold_dies_out():
    end = only(at(SEIR, (0, 1), random=4))
    assert (*outcome(end), end["max"]) == ("equilibrium", ["S"], pytest.approx([1, 0, 0]))
    assert end["lyapunov"] == pytest.approx([0, -1, -6], abs=1e-9)


def test_two_zero_eigenvalues():
    model = sweep.Model({"x": "-x^2", "y": "k*y^2"}, {"k": -1})
    assert outcome(only(at(model, (0, 1), random=2))) == ("equilibrium", [])
    assert [end["type"] for end in reached(at(model, (0, 1), [(1, 1e-12)], k=1))] == ["divergent"]


@pytest.mark.parametrize("beta", [20, 30, 100, 1000])
def test_a_severe_epidemic_leaves_its_few_susceptibles(beta):
    """Their number is exp(-beta) of the first, which at last underflows."""
    end = only(at(SIR, (0, 1), [(0.999, 0.001)], beta=beta))
    assert outcome(end) == ("equilibrium", ["S"])
    assert end["max"] == pytest.approx([0.999 * np.exp(-beta), 0], rel=1e-5, abs=0)


@pytest.mark.slow
def test_a_fatal_disease_without_lasting_immunity_slowly_kills_all():
    rates = {"S": "R/10 - 2*S*I/N", "I": "2*S*I/N - 0.6*I", "R": "I/2 - R/10", "D": "I/10"}
    end = only(at(sweep.Model(rates, {}, {"N": "S + I + R"}), (0, 1000), [(999, 1, 0, 0)]))
    assert (*outcome(end), end["max"]) == ("equilibrium", ["D"], pytest.approx([0, 0, 0, 1000]))


@pytest.mark.slow
def test_two_sexes_without_births_die_out():
    rates = {"F": "b*F*M/(F + M) - F", "M": "b*F*M/(F + M) - 2*M"}
    assert outcome(only(at(sweep.Model(rates, {"b": 0}), (0, 1), random=2))) == ("equilibrium", [])


@pytest.mark.slow
def test_uptake_without_half_saturation_is_not_divergence():
    model = sweep.Model({"s": "(1 - s)/2 - x*s/(K + s)", "x": "x*s/(K + s) - x/2"}, {"K": 0})
    assert only(at(model, (0, 2), random=2))["reason"] == "not_finite"
