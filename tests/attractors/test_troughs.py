"""Blocks of amounts that fall together far below the smallest number, and come back or do not."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from analysed import analysed, at, load_checked, only, reached

SEIR = sweep.Model(
    {"S": "mu - force*S - mu*S", "E": "force*S - (mu + sigma)*E", "I": "sigma*E - (mu + gamma)*I"},
    {"mu": 0.0125, "beta": 250, "sigma": 182.5, "gamma": 121.7, "imported": 0},
    {"force": "beta*(I + imported)"},
)
PATCHES = sweep.Model(
    {
        "x": "x*(1 - x/K) - x*y/(1 + x) + D*(u - x)",
        "u": "u*(1 - u/K) - u*v/(1 + u) + D*(x - u)",
        "y": "y*(x/(1 + x) - d) + D*(v - y)",
        "v": "v*(u/(1 + u) - d) + D*(y - v)",
    },
    {"K": 40, "d": 0.1, "D": 0.1},
)


def endemic_state(beta, mu=0.0125, sigma=182.5, gamma=121.7):
    susceptible = (mu + sigma) * (mu + gamma) / (beta * sigma)
    infected = mu * (1 / susceptible - 1) / beta
    return [susceptible, (mu + gamma) * infected / sigma, infected]


@pytest.mark.parametrize("lowest", [0, -0.1])
@pytest.mark.parametrize("start", [(0.999, 0, 0.001), (0.999, 1e-250, 0), (1e-3, 0.5, 0.4)])
def test_an_epidemic_comes_back_from_any_trough(start, lowest):
    end = only(at(SEIR, (lowest, 1), [start]))
    assert (end["type"], end["max"]) == ("equilibrium", pytest.approx(endemic_state(250), rel=1e-9))


def test_starts_with_and_without_a_trough_share_their_attractor():
    near = np.multiply(endemic_state(250), 1.01)
    endemic, free = reached(at(SEIR, (0, 1), [near, (0.5, 0, 0)], random=6))
    assert (endemic["starts"], endemic["basin_fraction"]) == (7, 1)
    assert (free["starts"], free["survivors"]) == (1, ["S"])


def test_a_point_does_not_depend_on_the_legs_of_its_neighbours():
    def points(scan):
        ranges = {name: [0, 1] for name in SEIR.variables}
        return analysed(load_checked(SEIR, ranges=ranges, scan=scan, starts={"random": 3}))

    together = points({"beta": [100, 250, 3000], "imported": [0, 1e-6]})
    assert [len(reached(point)) for point in together] == [1] * 6
    assert together[2] == points({"beta": [250], "imported": [0]})[0]


@pytest.mark.slow
def test_a_cycle_of_two_patches_is_that_of_one():
    def rates(_, z):
        x, y = np.exp(z)
        return [1 - x / 40 - y / (1 + x), x / (1 + x) - 0.1]

    def rises(_, z):
        return z[0]

    rises.direction = 1
    orbit = solve_ivp(rates, (0, 2500), [0.5, 0], "LSODA", events=rises, rtol=1e-11, atol=1e-11)
    cycle = only(at(PATCHES, (0, 50), [(1, 2, 1, 0.5), (3, 0, 0, 1)]))
    assert (cycle["type"], cycle["starts"]) == ("periodic", 2)
    assert cycle["period"] == pytest.approx(np.diff(orbit.t_events[0])[-1], rel=1e-6)
    assert np.log(cycle["min"][0]) == pytest.approx(orbit.y[0].min(), rel=1e-3)


@pytest.mark.slow
def test_a_block_that_dies_beside_a_slow_cycle_keeps_its_multipliers():
    rates = {"x": "x*(1 - x^2 - y^2)/100 - y/100", "y": "y*(1 - x^2 - y^2)/100 + x/100"}
    model = sweep.Model(rates | {"E": "I - 2*E", "I": "E - 2*I"})
    cycle = only(at(model, {"x": (-2, 2), "y": (-2, 2), "E": (0, 1), "I": (0, 1)}, [(0.1, 0, 1, 1)]))
    assert (cycle["type"], cycle["survivors"]) == ("periodic", ["x", "y"])
    assert cycle["lyapunov"] == pytest.approx([0, -0.02, -1, -3], rel=1e-4)


@pytest.mark.slow
def test_a_slowly_deepening_cycle_is_one_cycle():
    """Rabies in foxes (Anderson, Jackson, May and Smith, 1981), whose troughs sink to 1e-70."""
    rates = {"X": "X*(0.5 - N/8 - 300*Y)", "I": "300*X*Y - (13.5 + N/8)*I", "Y": "13*I - (73.5 + N/8)*Y"}
    model = sweep.Model(rates, {}, {"N": "X + I + Y"})
    cycle = only(at(model, {"X": (0, 6), "I": (0, 0.8), "Y": (0, 0.2)}, random=16))
    assert (cycle["type"], min(cycle["min"]) > 0) == ("periodic", True)


@pytest.mark.slow
def test_a_stiff_chain_that_drains_very_slowly_does_not_diverge():
    rates = {"a": "-a*(k + a)", "b": "50*a*(k + a) - b/10", "c": "b/500 - 2*c"}
    end = only(at(sweep.Model(rates, {"k": 2e-8}), (0, 300), random=16))
    assert (end["type"], end["survivors"]) == ("equilibrium", [])
