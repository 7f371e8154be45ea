"""Folds, branch points and Hopf points along one parameter."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bifurcations.scanning import ANTIPREDATOR, LOCAL, antipredator_thresholds, axis, planar, scan

seeds = st.integers(0, 2**32 - 1)
ACROSS = {"mu": axis(-1, 1, 4)}
ROTATION = {"om": 2.0, "k0": 2.0}


def scan_planar(seed=None, along=ACROSS, **chosen):
    return scan(**planar(seed, **chosen)[0], scan=along)


@settings(max_examples=12)
@given(seeds)
@pytest.mark.parametrize(
    ("kind", "form"),
    [
        ("fold", {"a0": -0.3, "a1": 1, "c": -1}),
        ("branch_point", {"b0": -0.3, "b1": 1, "c": -1}),
        ("branch_point", {"b0": -0.3, "b1": 1, "d": -1}),
        ("branch_point", {"b0": -0.3, "b1": 1, "d": 1}),
    ],
)
def test_normal_forms_of_a_zero_eigenvalue(kind, form, seed):
    found = scan_planar(seed, e0=-5.0, **form)
    found.expect([(kind, 0.3)])
    assert abs(found.records[0]["parameters"]["mu"] - 0.3) < max(10 * found.records[0]["error"], 1e-10)


@settings(max_examples=8)
@given(seeds)
@pytest.mark.parametrize(("cubic", "criticality"), [(-1, "supercritical"), (1, "subcritical"), (0, "degenerate")])
def test_hopf_normal_form(cubic, criticality, seed):
    found = scan_planar(seed, g0=-0.3, g1=1, l1=cubic, **ROTATION)
    found.expect([("hopf", 0.3)])
    assert found.records[0]["criticality"] == criticality
    assert found.records[0]["frequency"] == pytest.approx(2, 1e-9)


def test_first_lyapunov_coefficient_with_quadratic_terms():
    # Guckenheimer and Holmes's a = l1 - f1 f2 / (8 om) here; with |q| = 1 the coefficient is 2 a / om.
    (hopf,) = scan_planar(g1=1, l1=-0.1, f1=3, f2=-1, **ROTATION, along={"mu": axis(-0.01, 0.01, 2)}).of("hopf")
    assert hopf["lyapunov_coefficient"] == pytest.approx(2 * (-0.1 + 3 / 16) / 2, 1e-9)
    assert hopf["criticality"] == "subcritical"


@pytest.mark.parametrize(
    "along",
    [
        axis(0.5, 50, 2),
        axis(0.5, 50, 20),
        axis(50, 0.5, 100),
        axis(0.5, 50, 5000),
        axis(0.5, 50, 9, spacing="log"),
        [50, 0.5, *(value for _, value in antipredator_thresholds())],
    ],
    ids=["ends", "coarse", "reversed", "fine", "log", "listed on the bifurcations"],
)
def test_the_grid_does_not_matter(along):
    found = scan(**ANTIPREDATOR, scan={"k": along})
    found.expect([*antipredator_thresholds(), ("homoclinic", 44.3270696)])
    assert found.of("hopf")[0]["criticality"] == "supercritical"


@pytest.mark.parametrize("along", [axis(-1, 1, 3), axis(0, 1, 2), axis(0, -1, 5)])
def test_a_grid_point_or_an_end_on_the_bifurcation(along):
    scan_planar(along={"mu": along}, b1=1, d=-1, e0=-1).expect([("branch_point", 0)])
    scan_planar(along={"mu": along}, g1=1, l1=-1, **ROTATION).expect([("hopf", 0)])


@pytest.mark.parametrize("gap", [0.1, 1e-4])
def test_two_hopf_points_in_one_cell(gap):
    found = scan_planar(along={"mu": axis(0, 3, 2)}, g0=gap**2 - 1, g1=2, g2=-1, l1=-1, **ROTATION)
    found.expect([("hopf", 1 - gap), ("hopf", 1 + gap)])


def test_an_isola_that_meets_one_grid_point_is_closed():
    found = scan_planar(along={"mu": axis(-1, 1, 201)}, a0=0.002**2 - 0.31**2, a1=0.62, a2=-1, c=-1, e0=-1)
    found.expect([("fold", 0.308), ("fold", 0.312)])
    (loop,) = found.branches()
    assert loop["parameters"][0] == loop["parameters"][-1]


def test_a_slightly_broken_pitchfork_is_a_fold():
    scan_planar(a0=1e-7, b1=1, d=-1, e0=-1).expect([("fold", 3 * (0.5e-7) ** (2 / 3))])


@settings(max_examples=5)
@given(seeds)
@pytest.mark.parametrize(
    "form",
    [
        {"om": -1, "k0": 1, "e1": 1},
        {"om": -1, "k0": -1, "e0": -2, "e1": 1},
        {"a1": 50, "b0": -1, "e0": -1},
        {"om": -1, "k0": -2, "k1": 0, "f0": 1},
    ],
    ids=["neutral saddle", "node to focus", "leaves the ranges", "centres"],
)
def test_false_alarms_stay_silent(form, seed):
    found = scan_planar(seed, {"mu": axis(-1, 1, 3)}, **form)
    assert found.records == [] and len(list(found.branches())) == 1


def test_branches_are_smooth_and_change_stability_exactly_at_their_bifurcations():
    found = scan_planar(along={"mu": axis(-1, 1, 2)}, a1=1, b0=1, d=-1, e0=-1)
    (branch,) = found.branches()
    mu, u = branch["parameters"][:, 0], branch["min"][:, 0]
    assert sorted(mu[[0, -1]]) == [-1, 1]
    assert mu[1:-1] == pytest.approx((u**3 - u)[1:-1], abs=1e-10)  # the ends are cut from chords
    middle = (u[1:] + u[:-1]) / 2
    assert np.abs((mu[1:] + mu[:-1]) / 2 - (middle**3 - middle)).max() < 5e-3
    assert np.array_equal(branch["unstable"][:-1], 3 * middle**2 < 1)
    changes = np.flatnonzero(np.diff(branch["unstable"])) + 1
    assert sorted(mu[changes]) == [record["parameters"]["mu"] for record in found.records]


def assert_branches_agree_with_the_grid(found):
    """The search at each grid point is independent of continuation: both must see the same equilibria."""
    values = found.study.scan.take(np.arange(found.study.scan.size))[:, 0]
    point = np.repeat(np.arange(len(values)), found.points["equilibrium_count"])
    unstable, branches = (found.points["eigenvalue_real"] > 0).sum(axis=1), list(found.branches())
    for k, value in list(enumerate(values))[1:-1]:
        crossed = [b["unstable"][:-1][np.diff(b["parameters"][:, 0] > value)] for b in branches]
        assert Counter(np.concatenate([[], *crossed]).tolist()) == Counter(unstable[point == k].tolist())


@settings(max_examples=25)
@given(seeds)
def test_random_planar_systems_agree_with_the_grid(seed):
    names = "a0 a1 a2 b0 b1 c d om k0 e0 e1 f0 f1 f2 g1 l1".split()
    chosen = dict(zip(names, np.random.default_rng(seed).normal(size=len(names)), strict=True))
    assert_branches_agree_with_the_grid(scan_planar(seed, {"mu": axis(-2, 2, 24)}, **chosen))


def test_a_corner_is_kept_but_not_named():
    found = scan(equations={"x": "mu - 0.3 - abs(x)"}, parameters={"mu": 0}, ranges={"x": [-2, 2]}, scan=ACROSS)
    found.expect([("unidentified", 0.3)])
    low, high = found.records[0]["bracket"]
    assert low <= 0.3 <= high


def test_a_log_axis_over_many_decades():
    # The spruce budworm's folds: r = 2 x³/(1 + x²)², q = 2 x³/(x² - 1).
    model = {"equations": {"x": "r*x*(1 - x/q) - x^2/(1 + x^2)"}, "parameters": {"r": 0.5, "q": 1e4}}
    found = scan(**model, ranges={"x": [0, 1e5]}, scan={"r": axis(1e-6, 10, 8, spacing="log")})
    x = np.sort(np.roots([2, -1e4, 0, 1e4]))[1:]
    assert [r["parameters"]["r"] for r in found.records] == pytest.approx(sorted(2 * x**3 / (1 + x**2) ** 2), 1e-9)


@pytest.mark.slow
def test_a_continuum_has_no_branches():
    equations = {"S": "-b*S*Y", "Y": "b*S*Y - Y", "R": "Y"}
    found = scan(equations=equations, parameters={"b": 1}, ranges=dict.fromkeys("SYR", (0, 1)), scan={"b": [0.5, 3]})
    assert found.records == [] and list(found.branches()) == []


@pytest.mark.slow
def test_ten_variables():
    # A ring of repressors loses stability at gain 1/cos(2 pi k / 10); the gain is 3 x³/(1 + x³), and a = x (1 + x³).
    equations = {f"x{i}": f"-x{i} + a/(1 + x{(i - 1) % 10}^3)" for i in range(10)}
    found = scan(
        equations=equations, parameters={"a": 1}, ranges=dict.fromkeys(equations, (0, 12)), scan={"a": [0.5, 10]}
    )
    cubes = [1 / (3 * np.cos(2 * np.pi * k / 10) - 1) for k in (0, 1)]
    found.expect(list(zip(["branch_point", "hopf"], (c ** (1 / 3) * (1 + c) for c in cubes), strict=True)), LOCAL)


@pytest.mark.slow
def test_a_segment_of_equilibria_has_one_branch_point():
    # Two units that inhibit each other share their input freely at w = 1, until one is silent.
    equations = {"x": "1.3 - x - w*max(y, 0)", "y": "1.3 - y - w*max(x, 0)"}
    found = scan(equations=equations, parameters={"w": 0}, ranges=dict.fromkeys("xy", (-3, 3)), scan={"w": [0.3, 2]})
    found.expect([("branch_point", 1)], ["branch_point", "fold"])
