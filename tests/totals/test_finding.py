"""Which totals a study has. Nothing is compiled."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.stats import kstest

import sweep
from analysed import load_checked
from sweep._input.checks import notices
from sweep._input.totals.drawing import values_at
from sweep._input.totals.reduced import reduced_study
from sweep._input.totals.words import totals_told
from sweep_kernels.symbolic.graph import evaluate

SIRS = {"S": "-2*S*I + R", "I": "2*S*I - I", "R": "I - R"}
REPLICATOR = {"x": "x*(y - 2*x*y)", "y": "y*(x - 2*x*y)"}


def study(equations, parameters=None, start=None, **changes):
    changes.setdefault("starts", {"points": [start] if start else []})
    changes.setdefault("ranges", {name: [0, 1] for name in equations})
    return load_checked(sweep.Model(equations, parameters), **changes)


def weights(found, index=0):
    parameters = found.parameters(np.array([index]))
    return np.array([values_at(pin.total.weights, parameters)[0] for pin in found.totals.pins])


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_the_totals_of_a_reaction_network_span_the_null_space_of_its_stoichiometry(seed):
    rng = np.random.default_rng(seed)
    species, reactions = rng.integers(3, 8), rng.integers(2, 7)
    stoichiometry = rng.choice([-2, -1, 0, 0, 1], (species, reactions))
    # Every flux depends on every species, so that none is a running total, and the fluxes are independent.
    crowding = " + ".join(f"x{i}" for i in range(species))
    fluxes = [f"{10 ** rng.uniform(-8, 8)}*x{j % species}^{1 + j}/(1 + {crowding})" for j in range(reactions)]
    rates = {
        f"x{i}": " + ".join(f"({n})*{v}" for n, v in zip(row, fluxes, strict=True))
        for i, row in enumerate(stoichiometry)
    }
    found = weights(study(rates)).reshape(-1, species)
    assert len(found) == np.linalg.matrix_rank(np.r_[found, [[0] * species]]) == null_space(stoichiometry.T).shape[1]
    np.testing.assert_allclose(found @ stoichiometry, 0, atol=1e-12)


def test_the_totals_of_an_enzyme_cycle_are_its_moieties():
    rates = {"C": "S*E - 3*C", "D": "P*F - 5*D", "S": "-S*E + C + 4*D", "P": "2*C - P*F + D"}
    rates |= {"E": "3*C - S*E", "F": "5*D - P*F"}
    told = totals_told(study(rates, start=[0, 0, 7, 0, 0.5, 0.25]))
    assert told[0].startswith("Totals: C + D + S + P = 7; C + E = 0.5; D + F = 0.25, as in the first start.")


@pytest.mark.parametrize(
    "leak",
    [
        "1e-20*I",
        "1e-30",
        "max(0, I - 1e30)",
        "heav(1e-6 - mod(t, 24))",
        "exp(-1e9*(I - 0.5)^2)",
        "if(I > 1e20, I, 0)",
    ],
)
def test_a_leak_is_not_overlooked(leak):
    assert not study(SIRS | {"I": f"2*S*I - I - {leak}"}, starts={"random": 0}).totals


@pytest.mark.parametrize(
    ("gain", "loss"),
    [
        ("x*(1 - exp(-y))", "x - x*exp(-y)"),
        ("tanh(x - y)", "-tanh(y - x)"),
        ("x/(x + y)", "1 - y/(y + x)"),
        ("(x*y)^0.7", "(y*x)^0.7"),
        ("x^60*y/(1 + x^60)", "y*x^60/(x^60 + 1)"),
        ("(1 + sin(t))*min(x, y)", "min(x, y) + min(x, y)*sin(t)"),
    ],
)
def test_a_flux_may_be_written_in_two_ways(gain, loss):
    assert weights(study({"x": f"-({loss})", "y": gain})).tolist() == [[1, 1]]


def test_a_total_may_rest_on_fixed_values_but_not_on_scanned_ones():
    rates, equal = SIRS | {"S": "b*(S + I + R) - 2*S*I + R - d*(S + I + R)"}, {"b": 0.1, "d": 0.1}
    assert study(rates, equal).totals
    assert not study(rates, equal, scan={"d": [0.1, 0.2]}).totals


def test_weights_may_be_scanned():
    rates = {"x": "(y - x^2)/V", "y": "(x^2 - y)/(e*(1 - V))"}
    found = study(rates, {"V": 0.5, "e": 3}, scan={"V": [0.2, 0.9], "e": [3, 4]})
    ((first, second),) = weights(found)
    assert second / first == pytest.approx(3 * 0.8 / 0.2, rel=1e-13)


def test_a_sum_is_invariant_at_the_value_of_a_start_alone():
    assert study(REPLICATOR, start=(np.array([np.e, np.pi]) / (np.e + np.pi)).tolist()).totals
    assert study(REPLICATOR, {"a": 0.1}, ["a", "1 - a"], scan={"a": [0.1, 0.9]}).totals
    assert weights(study(REPLICATOR, start=[0.1 + 0.2, 0.7])).tolist() == [[1, 1]]
    assert not study(REPLICATOR, start=[0.3, 0.7001]).totals
    assert not study(REPLICATOR).totals


def test_faces_symmetries_and_states_of_rest_are_no_totals():
    rivals = {"x": "x*(1 - x - y/2)", "y": "y*(1 - y - x/2)"}
    for start in ([0.3, 0.3], [1, 0], [0, 0], [2 / 3, 2 / 3]):
        assert not study(rivals, start=start).totals


def test_a_sum_that_returns_by_itself_is_left_alone():
    assert not study({"S": "0.1 - 2*S*I + I - 0.1*S", "I": "2*S*I - 1.1*I"}, start=[0.9, 0.1]).totals


def test_the_shares_of_two_large_populations():
    def shares(own, other):
        mean = " + ".join(f"{own}{i}*{other}{i}" for i in range(8))
        return {f"{own}{i}": f"{own}{i}*({other}{i} - ({mean}))" for i in range(8)}

    found = study(shares("x", "y") | shares("y", "x"), start=[0.125] * 16)
    assert sorted(weights(found).tolist()) == [[0] * 8 + [1] * 8, [1] * 8 + [0] * 8]


@pytest.mark.parametrize(
    ("rates", "running"),
    [
        (SIRS | {"C": "2*S*I"}, (3,)),
        (SIRS | {"C": "2*S*I", "D": "I", "F": "C"}, (3, 4, 5)),  # though C - D - I is conserved
        ({"S": "-S*I", "I": "S*I - I", "R": "I"}, ()),  # bounded by the total
        ({"x": "1 - x", "stock": "-x", "used": "x"}, (1, 2)),
        ({"x": "1 - x", "y": "x - 0.5"}, ()),  # it rises and falls
        ({"x": "1"}, ()),
    ],
)
def test_running_totals(rates, running):
    assert study(rates).totals.running == running


def test_starts_are_grouped_by_their_totals():
    starts = [[0.1, 0.2, 0.7], [1, 1, 0], [0.7, 0.2, 0.1], ["1 - a", "a", 0]]
    found = study(SIRS, {"a": 0.1}, starts={"points": starts}, scan={"a": [0.1, 0.5]})
    assert [(level.starts, level.values) for level in found.totals.levels] == [((0, 2, 3), (1,)), ((1,), (2,))]
    assert found.start_axes == ("a",)


def test_an_axis_that_moves_a_total_moves_the_dynamics():
    found = study(SIRS, {"N": 1}, ["N - 0.1", 0.1, 0], scan={"N": [1, 3]})
    assert found.start_axes == ()
    assert "S + I + R = 1 to 3 along the scan" in " ".join(notices(found))


def test_random_starts_are_uniform_on_the_total_and_within_the_ranges():
    def drawn(**changes):
        found = study(SIRS, starts={"points": [[1, 0, 0]], "random": 2000}, **changes)
        return reduced_study(found, found.totals.levels[0]).random_starts(found.parameters(np.zeros(1, int)))[0]

    anywhere, few_cases = drawn(), drawn(ranges={"S": [0, 1], "I": [0, 0.01], "R": [0, 1]})
    np.testing.assert_allclose(np.r_[anywhere, few_cases].sum(axis=1), 1, rtol=1e-14)
    assert all(kstest(shares, "beta", (1, 2)).pvalue > 0.01 for shares in anywhere.T)
    assert few_cases.min() >= 0 and few_cases[:, 1].max() <= 0.01 and np.ptp(few_cases[:, 0]) > 0.9


@pytest.mark.parametrize(("rates", "start"), [(SIRS, [0.2, 0.3, 0.5]), (REPLICATOR, [0.25, 0.75])])
def test_pinning_keeps_the_rates_on_the_total_and_every_population(rates, start):
    whole = study(rates, start=start)
    reduced = pickle.loads(pickle.dumps(reduced_study(whole, whole.totals.levels[0])))
    parameters = list(reduced.model.parameters.values())
    assert evaluate(reduced.system.rates, start, parameters) == pytest.approx(evaluate(whole.system.rates, start))
    assert reduced.system.populations == whole.system.populations
    assert sum(evaluate(reduced.system.rates, np.multiply(start, 1.001), parameters)) < 0


def test_one_compiled_model_serves_every_value_of_a_total():
    small, large = (study(SIRS, start=[size, 1, 0]) for size in (9, 999))
    assert reduced_study(small, small.totals.levels[0]).system == reduced_study(large, large.totals.levels[0]).system
