"""Curves of cycles in a plane, their ends, and the points of codimension two."""

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import mathieu_a, mathieu_b

import sweep
from bifurcations.scanning import ANTIPREDATOR, axis, disguised, planar, scan, study_of
from sweep._analysis.bifurcations import cycle_curves, stages
from sweep._analysis.bifurcations.plane import distances_to_steps
from sweep_kernels.codes import BifurcationType, Bounds

seeds = st.integers(0, 2**32 - 1)
FOLD, DOUBLING, TORUS = BifurcationType.CYCLE_FOLD, BifurcationType.PERIOD_DOUBLING, BifurcationType.TORUS
BRANCH_POINT, HOMOCLINIC = BifurcationType.CYCLE_BRANCH_POINT, BifurcationType.HOMOCLINIC
BAUTIN = {"g1": 1, "l2": 1, "l3": -1, "om": 1, "k0": 1}
PROMISED = 1e-3  # of the plane's sides


def distance(found, curves, place):
    """From the nearest of the `curves`, in sides of the plane."""
    sides = np.array([abs(along.last - along.first) for along in found.study.scan.axes])
    return min(distances_to_steps((curve["parameters"] - place) / sides).min() for curve in curves)


@settings(max_examples=4)
@given(seeds)
def test_a_fold_of_cycles_runs_from_its_bautin_point_to_the_edge(seed):
    plane = {"mu": axis(-0.5, 0.1, 3), "nu": axis(-0.5, 1.2, 3)}
    found = scan(**planar(seed, **BAUTIN)[0], scan=plane, starts={"random": 1})
    (curve,) = found.whole_curves(FOLD)
    mu, nu = curve["parameters"].T
    assert mu == pytest.approx(-(nu**2) / 4, abs=1e-5)
    assert (curve["ends"], nu[0]) == (["edge", "point"], 1.2) and abs(nu[-1]) < 1e-6
    assert max(distance(found, [curve], (-(b**2) / 4, b)) for b in np.linspace(0, 1.2, 50)) < PROMISED
    assert curve["period"] == pytest.approx(2 * np.pi, 1e-5) and np.all(curve["bounds"] == Bounds.ATTRACTOR)


def test_a_curve_that_leaves_a_bautin_point_needs_no_grid_line(monkeypatch):
    monkeypatch.setattr(stages, "_on_seed_lines", lambda *_: [])
    plane = {"mu": axis(-0.5, 0.1, 2), "nu": axis(-0.5, 1.2, 2)}
    (curve,) = scan(**planar(**BAUTIN)[0], scan=plane, starts={"random": 1}).whole_curves(FOLD)
    assert curve["parameters"][0] == pytest.approx([-0.36, 1.2], abs=1e-5)


def test_a_curve_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(cycle_curves, "_WORK_PER_CURVE", 1)
    monkeypatch.setattr(cycle_curves, "_WORK_PER_TYPE", 1)
    plane = {"mu": axis(-0.5, 0.1, 2), "nu": axis(0.2, 1.2, 2)}
    (curve,) = scan(**planar(**BAUTIN)[0], scan=plane, starts={"random": 1}).whole_curves(FOLD)
    assert sorted(curve["ends"]) == ["edge", "work_limit"]


@settings(max_examples=3)
@given(seeds)
def test_a_homoclinic_curve_ends_at_its_bogdanov_takens_point(seed):
    sections, _ = planar(seed, om=-1, f0=1, k1=1, f1=1, f2=-1)
    found = scan(**sections, scan={"mu": axis(-0.11, 0.1, 3), "nu": axis(-0.5, 0.3, 3)}, starts={"random": 1})
    (curve,) = found.whole_curves(HOMOCLINIC)
    assert curve["ends"] == ["edge", "point"] and curve["parameters"][-1] == pytest.approx([0, 0], abs=1e-6)
    for nu in (-0.45, -0.2):
        # Melnikov's method gives mu = -6/25 nu² to leading order.
        mu = brentq(gap_between_separatrices, -0.3 * nu**2, -0.2 * nu**2, (nu,), xtol=1e-8)
        assert distance(found, [curve], (mu, nu)) < PROMISED


def gap_between_separatrices(mu, nu):
    saddle = (-nu + np.sqrt(nu**2 - 4 * mu)) / 2
    stable, unstable = np.sort(np.roots([1, saddle, -(nu + 2 * saddle)]))

    def turns(t, state):
        return state[1]

    def rates(t, state):
        return state[1], mu + nu * state[0] + state[0] ** 2 - state[0] * state[1]

    turns.terminal = True
    forth, back = (
        solve_ivp(rates, (0, end), [saddle - 1e-7, -1e-7 * rate], "DOP853", events=turns, rtol=1e-9, atol=1e-14)
        for end, rate in ((500, unstable), (-500, stable))
    )
    return forth.y[0, -1] - back.y[0, -1]


def twisted(seed, twist, plane):
    """The unit circle, with exponents mu ± s across it in a frame that turns at the rate tw."""
    rho = "(u^2 + v^2 - 1)/2"
    growth = f"(mu - 9*({rho})^2 - 9*w^2)"
    outward = f"(({growth} + s*u)*{rho} + (s*v - tw)*w)"
    rates = [f"-v + u*{outward}", f"u + v*{outward}", f"(s*v + tw)*{rho} + ({growth} - s*u)*w"]
    sections, place = disguised(rates, {"mu": 0, "s": 0, "tw": twist}, seed)
    return scan(**sections, starts={"points": [place([1.02, 0, 0.01])], "random": 0}, scan=plane)


def test_a_curve_of_period_doublings():
    found = twisted(1, 0.5, {"mu": axis(-0.4, -0.05, 2), "s": axis(0.1, 0.3, 2)})
    (curve,) = found.whole_curves(DOUBLING)
    assert curve["parameters"].sum(axis=1) == pytest.approx(0, abs=1e-5)
    assert curve["parameters"][[0, -1], 1].tolist() == [0.3, 0.1]


@pytest.mark.slow
def test_a_torus_curve_has_its_resonances():
    found = twisted(2, 0.3, {"mu": axis(-0.2, 0.05, 2), "tw": axis(0.2, 0.4, 2)})
    (curve,) = found.whole_curves(TORUS)
    assert curve["parameters"][:, 0] == pytest.approx(0, abs=1e-5) and curve["ends"] == ["edge", "edge"]
    found.expect([("resonance_1_3", 0, 1 / 3), ("resonance_1_4", 0, 1 / 4)], ["resonance_1_3", "resonance_1_4"])


@pytest.mark.slow
def test_a_torus_curve_leaves_a_fold_hopf_point():
    # Cycles at z = 0 have a zero trace. The Hopf curve bounds an attractor where z < 0, and so where b < 0.
    growth = "(b - z - z^2/2)"
    equations = {"x": f"{growth}*x - 3*y", "y": f"{growth}*y + 3*x", "z": "a + z^2 + x^2 + y^2"}
    plane = {"a": axis(-0.4, 0.15, 3), "b": axis(-0.4, 0.5, 3)}
    ranges = dict.fromkeys("xyz", (-1.5, 1.5))
    found = scan(equations=equations, parameters={"a": 0, "b": 0}, ranges=ranges, scan=plane, starts={"random": 1})
    found.expect([("fold_hopf", 0, 0), ("resonance_1_4", -9 / 32, 0)], ["fold_hopf", "resonance_1_4", "bautin"])
    (torus,) = found.whole_curves(TORUS)
    assert torus["parameters"][:, 1] == pytest.approx(0, abs=1e-6) and torus["ends"] == ["edge", "point"]
    (hopf,) = found.whole_curves(BifurcationType.HOPF)
    b = hopf["parameters"][:, 1]
    assert np.array_equal((hopf["bounds"] == Bounds.ATTRACTOR)[abs(b) > 0.01], b[abs(b) > 0.01] < 0)


@pytest.mark.slow
def test_double_hopf_point():
    first, second = "(a - 0.1 - x^2 - y^2)", "(b + a - 0.3 - u^2 - v^2)"
    equations = {"x": f"{first}*x - y", "y": f"{first}*y + x", "u": f"{second}*u - 2.3*v", "v": f"{second}*v + 2.3*u"}
    plane = {"a": axis(-1, 1, 3), "b": axis(-1, 1, 3)}
    found = scan(equations=equations, parameters={"a": 0, "b": 0}, ranges=dict.fromkeys("xyuv", (-2, 2)), scan=plane)
    found.expect([("double_hopf", 0.1, 0.2)], ["double_hopf", "fold_hopf", "bautin"])


@pytest.mark.slow
def test_a_cusp_of_cycles():
    # In q = x² + y² - 1 this is the normal form of a cusp.
    growth = "(a + b*(x^2 + y^2 - 1) - (x^2 + y^2 - 1)^3)"
    equations = {"x": f"{growth}*x - y", "y": f"{growth}*y + x"}
    plane = {"a": axis(-0.1, 0.12, 3), "b": axis(-0.2, 0.3, 3)}
    ranges = dict.fromkeys("xy", (-2, 2))
    found = scan(equations=equations, parameters={"a": 0, "b": 0}, ranges=ranges, scan=plane, starts={"random": 2})
    found.expect([("cycle_cusp", 0, 0)], ["cycle_cusp"])
    (curve,) = found.whole_curves(FOLD)
    a, b = curve["parameters"].T
    assert 27 * a**2 == pytest.approx(4 * b**3, abs=1e-5)


@pytest.mark.slow
def test_a_fold_that_joins_the_curve_of_an_invasion_has_no_cusp_there():
    # z invades the unit circle at a = 0. Its own rate a + b z - z² has a fold at a = -b²/4 if b > 0.
    equations = {"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x", "z": "z*(a + b*z - z^2 + x^2 + y^2 - 1)"}
    sections = {"parameters": {"a": 0, "b": 0}, "ranges": {"x": [-2, 2], "y": [-2, 2], "z": [0, 2]}}
    plane = {"a": axis(-0.4, 0.3, 3), "b": axis(-0.6, 1, 3)}
    found = scan(equations=equations, **sections, scan=plane, starts={"points": [[1, 0, 1]], "random": 0})
    (fold,) = found.whole_curves(FOLD)
    (invasion,) = found.whole_curves(BRANCH_POINT)
    assert fold["ends"] == ["edge", "joined"] and fold["parameters"][-1] == pytest.approx([0, 0], abs=PROMISED)
    assert invasion["parameters"][:, 0] == pytest.approx(0, abs=1e-6) and not found.of("cycle_cusp")


@pytest.mark.slow
def test_the_tongues_of_mathieus_equation():
    sections = {"equations": {"x": "v", "v": "-(a - 2*q*cos(2*t))*x"}, "parameters": {"a": 1, "q": 1}}
    plane = {"a": axis(-1, 6, 6), "q": axis(0.5, 3, 6)}
    found = scan(**sections, ranges=dict.fromkeys("xv", (-3, 3)), scan=plane, starts={"random": 1})
    for kind, order in ((DOUBLING, 1), (BRANCH_POINT, 2)):
        curves = list(found.whole_curves(kind))
        places = [(edge(order, q), q) for edge in (mathieu_a, mathieu_b) for q in (0.7, 1.2, 1.7)]
        assert max(distance(found, curves, place) for place in places) < PROMISED
    assert not [record for record in found.records if record["along"] is None]


@pytest.mark.slow
def test_mirror_solutions_share_one_curve():
    # The symmetric Bogdanov-Takens point, with the slopes of Guckenheimer and Holmes, section 7.3.
    sections = {"equations": {"x": "y", "y": "a*x + b*y - x^3 - x^2*y"}, "parameters": {"a": 0, "b": 0}}
    plane = {"a": axis(-0.03, 0.1, 4), "b": axis(-0.02, 0.11, 4)}
    found = scan(**sections, ranges=dict.fromkeys("xy", (-1, 1)), scan=plane, starts={"random": 2})
    for kind, slope in ((HOMOCLINIC, 0.8), (FOLD, 0.752)):
        (curve,) = found.whole_curves(kind)
        assert curve["parameters"][-1] == pytest.approx([0.1, 0.1 * slope], rel=0.01)
    assert sum(np.ptp(curve["parameters"][:, 1]) > 0.01 for curve in found.whole_curves(BifurcationType.HOPF)) == 1
    assert all(np.all(np.diff(curve["parameters"][:, 0]) > -1e-6) for curve in found.whole_curves(BifurcationType.HOPF))


@pytest.mark.slow
def test_a_coarse_grid_gives_the_curves_of_a_fine_one():
    sections = {"equations": {"x": "-y - z", "y": "x + a*y", "z": "0.2 + z*(x - c)"}, "parameters": {"a": 0.2, "c": 3}}
    sections |= {"ranges": {"x": [-30, 30], "y": [-60, 30], "z": [0, 60]}}
    sections |= {"starts": {"points": [[1, 1, 0]], "random": 0}}
    coarse, fine = (scan(**sections, scan={"a": axis(0.1, 0.2, n), "c": axis(2, 4.15, n)}) for n in (6, 17))
    first, second = (list(found.whole_curves(DOUBLING))[:3] for found in (coarse, fine))
    assert [round(curve["period"].mean() / first[0]["period"].mean()) for curve in first] == [1, 2, 4]
    for one, other in zip(first, second, strict=True):
        assert max(distance(fine, [other], place) for place in one["parameters"]) < PROMISED
        assert max(distance(coarse, [one], place) for place in other["parameters"]) < PROMISED


def test_a_run_that_was_stopped_among_the_curves_resumes_there(tmp_path, monkeypatch):
    plane = {"k": axis(5, 70, 3), "eta": axis(0.007, 0.03, 3)}
    study = sweep.Study(study_of(**ANTIPREDATOR, scan=plane, starts={"points": [[1, 0.2]], "random": 0}))
    sweep.run(study, tmp_path / "whole.h5", workers=2)

    def fail(*_):
        raise RuntimeError("stopped")

    with monkeypatch.context() as patch, pytest.raises(Exception, match="stopped"):
        patch.setattr(stages, "without_repeated_points", lambda region, pieces: map(fail, pieces))
        sweep.run(study, tmp_path / "parts.h5", workers=1)
    for task in ("follow_lines", "follow_curves", "follow_cycle_curves"):
        monkeypatch.setattr(stages, task, fail)
    sweep.run(study, tmp_path / "parts.h5", workers=1)
    with h5py.File(tmp_path / "whole.h5") as whole, h5py.File(tmp_path / "parts.h5") as parts:
        assert HOMOCLINIC in whole["curve_type"][:]
        assert np.array_equal(whole["curve_parameters"][:], parts["curve_parameters"][:])
