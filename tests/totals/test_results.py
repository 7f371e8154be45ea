"""What is reported of models with totals, against closed forms and SciPy."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import sweep
from analysed import analysed, at, complex_values, load_checked, only, reached
from sweep import plot
from sweep._report.summary import summary

pytestmark = pytest.mark.filterwarnings("ignore:Inferred ranges", "ignore:Totals")

SIRS = sweep.Model({"S": "-b*S*I + R", "I": "b*S*I - I", "R": "I - R", "C": "b*S*I"}, {"b": 2, "N": 1})
# Rock, paper, scissors: a win brings 1 and a loss costs a. All payoffs are lowered by 2, so the simplex repels.
GAME = sweep.Model(
    {"x": "x*(z - a*y - mean)", "y": "y*(x - a*z - mean)", "z": "z*(y - a*x - mean)"},
    {"a": 1},
    {"mean": "(1 - a)*(x*y + y*z + z*x) + 2 - 2*(x + y + z)"},
)
# Franks, Wroblewski and Flierl's closed plankton model, with a total of T.
PLANKTON = sweep.Model(
    {"N": "0.3*grazed + 0.1*P + 0.2*Z - taken", "P": "taken - grazed - 0.1*P", "Z": "0.7*grazed - 0.2*Z"},
    {"T": 3},
    {"taken": "2*N*P/(1 + N)", "grazed": "1.5*Z*(1 - exp(-P))"},
)


def plankton_rates(t, state):
    n, p, z = state
    taken, grazed = 2 * n * p / (1 + n), -1.5 * z * np.expm1(-p)
    return np.array([0.3 * grazed + 0.1 * p + 0.2 * z - taken, taken - grazed - 0.1 * p, 0.7 * grazed - 0.2 * z])


def test_equilibria_are_isolated_and_typed_within_the_total():
    point = at(SIRS, (0, 1), [(0.9, 0.1, 0, 0)], random=4)
    endemic, free = point["equilibria"]
    assert (endemic["type"], free["type"], point["search"]) == ("stable_focus", "saddle", "exhaustive")
    assert endemic["state"] == [pytest.approx(value, rel=1e-12) for value in (0.5, 0.25, 0.25)] + [None]
    np.testing.assert_allclose(complex_values(endemic["eigenvalues"]), [0, 0, *np.roots([1, 1.5, 1])], rtol=1e-12)
    np.testing.assert_allclose(complex_values(free["eigenvalues"]), [1, 0, 0, -1], rtol=1e-12)
    end = only(point)
    assert (end["starts"], end["basin_fraction"], end["max"][3]) == (5, 1, None)


def test_the_search_in_an_enzyme_cycle_is_exhaustive():
    rates = {"W": "-bound1 + C2", "Wp": "-bound2 + 2*C1", "C1": "bound1 - 2*C1", "C2": "bound2 - C2"}
    rates |= {"E1": "2*C1 - bound1", "E2": "C2 - bound2"}
    cycle = sweep.Model(rates, {}, {"bound1": "10*W*E1 - 9*C1", "bound2": "10*Wp*E2 - 9*C2"})
    point = at(cycle, (0, 100), [(100, 0, 0, 0, 1, 1)])
    # At rest C2 = 2 C1, and each substrate is its Michaelis constant times C/E.
    bound = brentq(lambda c: 1.1 * c / (1 - c) + 2 * c / (1 - 2 * c) + 3 * c - 100, 0, 0.4999, xtol=1e-15)
    (rest,) = point["equilibria"]
    assert (point["search"], rest["type"]) == ("exhaustive", "stable_node")
    assert rest["state"][2:] == pytest.approx([bound, 2 * bound, 1 - bound, 1 - 2 * bound], rel=1e-11)


def test_a_closed_epidemic_ends_on_its_continuum_at_the_final_size():
    rates = {"S": "-S*I/N/2", "E": "S*I/N/2 - E/5", "I": "E/5 - I/4", "R": "I/4"}
    point = at(sweep.Model(rates, {}, {"N": "S + E + I + R"}), (0, 1000), [(990, 0, 10, 0)])
    assert [e["continuum"] for e in point["equilibria"]] == [True]
    spared = brentq(lambda s: s - 990 * np.exp(2 * (s / 1000 - 1)), 0, 500)
    assert only(point)["max"] == pytest.approx([spared, 0, 0, 1000 - spared], rel=1e-6)


def test_a_slow_approach_is_not_made_stiff():
    model = sweep.Model({"S": "-b*S*I + R/1e4", "I": "b*S*I - I", "R": "I - R/1e4"}, {"b": 2})
    starts, limit = {"points": [[0.99, 0.01, 0]], "random": 0}, {"max_steps": 200_000}
    points = analysed(load_checked(model, scan={"b": [1.001, 20, 1e4]}, starts=starts, integration=limit))
    assert [only(point)["max"][0] for point in points] == pytest.approx([1 / 1.001, 1 / 20, 1e-4], rel=1e-10)


def test_each_start_keeps_its_own_total():
    point = at(SIRS, (0, 1), [(0.9, 0.1, 0, 0), (2, 0.5, 0, 0), (0.1, 0.2, 0.7, 5), (0, 2.5, 0, 0)], random=2)
    assert [(a["starts"], a["basin_fraction"]) for a in point["attractors"]] == [(4, 1), (2, 0)]
    np.testing.assert_allclose([a["min"][:3] for a in point["attractors"]], [[0.5, 0.25, 0.25], [0.5, 1, 1]])
    assert [sum(e["state"][:3]) for e in point["equilibria"]] == pytest.approx([1, 1])


def test_starts_whose_totals_meet_at_a_point_share_their_attractor_there():
    starts = {"points": [[0.5, 0.5, 0, 0], ["N - 0.5", 0.5, 0, 0]], "random": 0}
    points = analysed(load_checked(SIRS, scan={"N": [1, 2]}, starts=starts))
    assert [[a["starts"] for a in point["attractors"]] for point in points] == [[2], [1, 1]]


def test_a_running_total_that_stops_has_its_final_value():
    def rates(t, y):
        return [y[2] - y[0] * y[1] / 2, y[0] * y[1] / 2 - y[1], y[1] - y[2], y[0] * y[1] / 2]

    starts = [(0.99, 0.01, 0, 0), (0.5, 0.5, 0, 0)]
    finals = [solve_ivp(rates, (0, 100), start, "DOP853", rtol=1e-12, atol=1e-15).y[3, -1] for start in starts]
    end = only(at(SIRS, (0, 1), starts, b=0.5))
    assert [end["min"][3], end["max"][3]] == pytest.approx(finals, rel=1e-5)
    assert end["survivors"] == ["S", "C"]


def test_a_cycle_within_a_total():
    def turning(i):
        return lambda t, y: plankton_rates(t, y)[i]

    start = [2.5, 0.3, 0.2]
    orbit = solve_ivp(
        plankton_rates, (0, 400), start, "DOP853", rtol=1e-11, atol=1e-14, events=list(map(turning, range(3)))
    )
    cycle = only(at(PLANKTON, (0, 3), [start], random=3))
    assert cycle["period"] == pytest.approx(orbit.t_events[1][-1] - orbit.t_events[1][-3], rel=1e-6)
    extremes = np.sort([states[-2:, i] for i, states in enumerate(orbit.y_events)])
    np.testing.assert_allclose(np.transpose([cycle["min"], cycle["max"]]), extremes, rtol=1e-6)
    peaks = orbit.y_events[1][::2, 2]
    along, across, other = complex_values(cycle["multipliers"])
    assert [along, across] == pytest.approx([1, 1])
    assert other == pytest.approx((peaks[7] - peaks[6]) / (peaks[6] - peaks[5]), rel=1e-2)


def test_a_game_is_judged_on_its_simplex():
    point = at(GAME, (0, 1), [(0.2, 0.1, 0.7)], random=3, a=0.5)
    assert [e["type"] for e in point["equilibria"]] == ["saddle", "saddle", "stable_focus", "saddle"]
    assert only(point)["lyapunov"] == pytest.approx([0, -1 / 12, -1 / 12])
    repelling = at(GAME, (0, 1), [(0.2, 0.1, 0.7)], a=1.5, integration={"max_steps": 50_000})
    assert repelling["equilibria"][2]["type"] == "unstable_focus"
    assert only(repelling)["reason"] == "heteroclinic"


@pytest.mark.parametrize("absent", range(3))
def test_every_face_of_a_simplex_stays_a_face(absent):
    end = only(at(GAME, (0, 1), [np.roll([0, 0.5, 0.5], absent)], a=0.5))
    assert end["max"] == np.roll([0, 0, 1], absent).tolist()
    assert end["invadable"]


def test_a_zero_sum_game_is_neutral():
    family = only(at(GAME, (0, 1), [(0.2, 0.1, 0.7), (0.3, 0.3, 0.4)]))
    assert family["type"] == "neutral"
    assert complex_values(family["multipliers"]) == pytest.approx([1, 1, 1], abs=1e-3)
    # The product of the shares is constant, and one share is least where the others are equal.
    assert family["min"] == pytest.approx([brentq(lambda x: x * (1 - x) ** 2 / 4 - 0.014, 0, 1 / 3)] * 3, rel=1e-5)


@pytest.mark.slow
def test_a_conservative_torus_within_a_total_is_neutral():
    ring = sweep.Model({f"x{i}": f"x{i}*(x{(i - 1) % 5} - x{(i + 1) % 5})" for i in range(5)})
    point = at(ring, (0, 1), [(0.18, 0.2, 0.23, 0.17, 0.22)], integration={"max_steps": 300_000})
    assert [a["type"] for a in reached(point)] == ["neutral"]


@pytest.fixture(scope="module")
def enriched(tmp_path_factory):
    starts = {"points": [["0.8*T", "0.1*T", "0.1*T"]], "random": 0}
    study = sweep.load(PLANKTON, scan={"T": {"from": 0, "to": 3, "points": 4}}, starts=starts)
    return sweep.run(study, tmp_path_factory.mktemp("totals") / "plankton.h5", workers=1)


def test_bifurcations_along_a_total(enriched):
    nutrient, prey = 1 / 19, -np.log(1 - 0.2 / 1.05)

    def state(n):
        return np.array([n, prey, (2 * n / (1 + n) - 0.1) * prey * 0.7 / 0.2])

    def trace(n):
        return sum(plankton_rates(0, state(n) + 1e-20j * unit).imag @ unit for unit in np.eye(3))

    found = enriched.to_pandas("bifurcations")
    assert list(found["type"]) == ["branch_point", "branch_point", "hopf"]
    assert list(found["T"]) == pytest.approx([nutrient, nutrient + prey, state(brentq(trace, 0.5, 2)).sum()], rel=1e-8)


def test_info_names_the_total(enriched):
    with enriched._read() as reader:
        assert "Totals: N + P + Z = 0 to 3 along the scan, as in the first start." in summary(reader)


def test_a_drawn_orbit_stays_on_a_simplex_that_repels(tmp_path):
    study = sweep.load(GAME, parameters={"a": 0.5}, starts={"points": [[0.2, 0.1, 0.7]], "random": 0})
    ax = plot.time_series(sweep.run(study, tmp_path / "game.h5", workers=1), t_end=200, ax=Figure().add_subplot())
    assert ax.get_title().endswith("x + y + z = 1")
    assert ax.lines[0].get_xdata()[-1] == 200
    assert [line.get_ydata()[-1] for line in ax.lines] == pytest.approx([1 / 3] * 3, rel=1e-5)
