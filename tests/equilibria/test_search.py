import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from analysed import at, built_in, complex_values

QUARTIC = sweep.Model({"x": "x^4 + a*x^3 + b*x^2 + c*x + d"}, dict.fromkeys("abcd", 0))
COMPETITION = sweep.Model(
    {f"x{i}": f"x{i}*(1 - " + " - ".join(f"a{i}{j}*x{j}" for j in range(3)) + ")" for i in range(3)},
    {f"a{i}{j}": 1 for i in range(3) for j in range(3)},
)
LORENZ = sweep.Model({"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}, {"r": 28})


def states(point):
    return np.array([equilibrium["state"] for equilibrium in point["equilibria"]])


def types(point):
    return [equilibrium["type"] for equilibrium in point["equilibria"]]


def with_roots(roots, ends=(-3, 3)):
    return at(QUARTIC, ends, **dict(zip("abcd", np.poly(roots)[1:].real.tolist(), strict=True)))


@given(st.lists(st.integers(-250, 250), min_size=4, max_size=4, unique=True))
def test_every_root_of_a_polynomial_is_found_once(hundredths):
    roots = np.sort(hundredths) / 100
    point = with_roots(roots)
    np.testing.assert_allclose(states(point)[:, 0], roots, atol=1e-7)
    assert types(point) == ["stable_node", "unstable_node"] * 2
    assert point["search"] == "exhaustive"


@given(st.integers(0, 2**32))
def test_competing_species_rest_on_every_face_that_linear_algebra_gives(seed):
    matrix = np.random.default_rng(seed).uniform(0.1, 2, (3, 3))
    expected = []
    for present in np.array(list(np.ndindex(2, 2, 2)), bool):
        state = np.zeros(3)
        state[present] = np.linalg.solve(matrix[np.ix_(present, present)], np.ones(present.sum()))
        expected += [tuple(state)] * bool(np.all((state >= 0) & (state <= 20)))
    found = at(COMPETITION, (0, 20), **dict(zip(COMPETITION.parameters, matrix.ravel(), strict=True)))
    np.testing.assert_allclose(states(found), sorted(expected), rtol=1e-9)


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6])
def test_a_pair_about_to_merge_is_two_and_afterwards_none(gap):
    assert states(with_roots([1 - gap, 1 + gap, 5, 6]))[:, 0] == pytest.approx([1 - gap, 1 + gap], abs=gap / 100)
    assert with_roots([1 - gap * 1j, 1 + gap * 1j, 5, 6])["equilibria"] == []


@pytest.mark.parametrize("roots", [[1, 1, 5, 6], [1, 1, 1, 6], [0, 0, 5, 6], [0, 0, 0, 0]])
def test_a_multiple_root_is_listed_once_as_non_hyperbolic(roots):
    point = with_roots(roots)
    assert types(point) == ["non_hyperbolic"]
    assert states(point)[0, 0] == pytest.approx(roots[0], abs=1e-4)
    assert not point["equilibria"][0]["continuum"]


def test_the_ranges_are_closed():
    assert states(with_roots([1, 2, 0.99, 2.01], (1, 2)))[:, 0] == pytest.approx([1, 2])


@pytest.mark.parametrize(("r", "count"), [(0.5, 1), (1, 1), (1 + 1e-8, 3), (28, 3)])
def test_a_pitchfork_has_one_or_three(r, count):
    point, wing = at(LORENZ, (-50, 50), r=r), np.sqrt(8 / 3 * max(r - 1, 0))
    assert states(point)[:, 0] == pytest.approx([-wing, 0, wing] if count == 3 else [0], rel=1e-6)
    assert point["search"] == "exhaustive"


def test_poles_jumps_and_zero_over_zero_are_not_equilibria():
    model = sweep.Model({"x": "a*tan(x) + b*(sign(x - 1) - 0.3) + c*(x - 2)/(x - 1)"}, dict.fromkeys("abc", 0))
    assert states(at(model, (1.2, 7), a=1))[:, 0] == pytest.approx([np.pi, 2 * np.pi])
    assert at(model, (0, 1.5), b=1)["equilibria"] == []
    assert states(at(model, (0, 3), c=1))[:, 0] == pytest.approx([2])
    assert np.abs(states(built_in("leslie_gower", []))).sum(axis=1).min() > 1


def test_a_continuum_is_one_entry():
    model = sweep.Model({"S": "-2*S*I + w*R", "I": "2*S*I - I", "R": "I - w*R"}, {"w": 0})
    epidemic, endemic = at(model, (0, 1)), at(model, (0, 1), w=0.1)
    assert [e["continuum"] for e in epidemic["equilibria"]] == [True]
    assert [e["continuum"] for e in endemic["equilibria"]] == [False, False]  # within its total
    assert sorted(states(endemic)[:, 1] > 0) == [False, True]
    assert epidemic["search"] == "continuum"


def test_variables_of_very_different_sizes():
    model = sweep.Model({"x": "x*(1 - x/1e9) - 1e9*y*x/1e3", "y": "y*(x/2e8 - 1)"})
    point = at(model, {"x": (0, 2e9), "y": (0, 1)})
    np.testing.assert_allclose(states(point), [[0, 0], [2e8, 8e-7], [1e9, 0]], rtol=1e-12)
    assert types(point) == ["saddle", "stable_focus", "saddle"]


def test_many_roots():
    point = at(sweep.Model({"x": "sin(pi*x) - 0.3", "y": "cos(pi*y)"}), (0, 20))
    assert len(point["equilibria"]) == 400
    assert len(np.unique(states(point).round(6), axis=0)) == 400


def test_a_centre_is_non_hyperbolic():
    assert types(built_in("lotka_volterra", [])) == ["saddle", "non_hyperbolic"]


@pytest.mark.parametrize(
    ("name", "parameters", "state", "digits"),
    [
        ("refuge", {}, (36.7330, 53.2212, 0), 4),
        ("refuge", {}, (3, 31.9273, 8.5818), 4),
        ("fear_chain", {"k1": 1, "k2": 1}, (0.7917, 0.125, 1.3198), 4),
        ("fear_chain", {"k1": 0, "k2": 5}, (0.8192, 0.125, 0.3532), 4),
        ("leslie_gower", {}, (11.7409, 8.3206, 6.1010), 4),
        ("leslie_gower", {"gamma1": 0.03}, (11.4860, 18.6718, 9.1715), 4),
    ],
)
def test_the_equilibria_of_the_papers(name, parameters, state, digits):
    assert np.abs(states(built_in(name, [], **parameters)) - state).max(axis=1).min() < 0.6 * 10**-digits


def test_the_eigenvalues_printed_for_holling_type_three():
    found = [complex_values(e["eigenvalues"]) for e in built_in("holling3", [])["equilibria"]]
    np.testing.assert_allclose(found, [[1.1, -0.7], [-0.5363 + 0.1454j, -0.5363 - 0.1454j], [0.3909, -1.1]], atol=1e-4)


@pytest.mark.parametrize(
    ("k", "expected"),
    [
        (0.92, ["saddle", "stable_node"]),
        (0.93, ["saddle", "stable_node", "saddle"]),
        (23.94, ["saddle", "stable_focus", "saddle", "stable_node"]),
        (38, ["saddle", "unstable_focus", "saddle", "stable_node"]),
    ],
)
def test_the_table_of_the_carrying_capacity_scan(k, expected):
    point = built_in("antipredator", [], k=k)
    assert types(point) == expected
    assert states(point)[1, 0] == pytest.approx(min(k, 0.929775876), abs=1e-9)
