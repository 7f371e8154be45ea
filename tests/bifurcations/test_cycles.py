"""Branches of cycles and their bifurcations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from bifurcations.scanning import axis, disguised, planar, scan
from sweep_kernels.codes import BranchType

seeds = st.integers(0, 2**32 - 1)
BAUTIN = {"g1": 1, "l1": 1, "l3": -1, "om": 2, "k0": 2}


@settings(max_examples=8)
@given(seeds)
def test_fold_of_cycles(seed):
    found = scan(**planar(seed, **BAUTIN)[0], scan={"mu": axis(-1, 1, 3)})
    found.expect([("cycle_fold", -0.25), ("hopf", 0)])
    assert found.records[0]["period"] == pytest.approx(np.pi, 1e-6)


def test_a_branch_of_cycles_has_their_extremes_and_stability():
    (branch,) = scan(**planar(**BAUTIN)[0], scan={"mu": axis(-1, 1, 3)}).branches(BranchType.CYCLE)
    mu, radius = branch["parameters"][:, 0], branch["max"][:, 0]
    assert (radius[0], mu[-1]) == (0, 1)
    assert mu == pytest.approx(radius**4 - radius**2, abs=1e-3)
    assert branch["min"] == pytest.approx(-branch["max"], abs=1e-3)
    assert np.array_equal(branch["unstable"], np.arange(len(mu)) < mu.argmin())


def test_cycles_are_followed_from_a_very_weak_hopf_point():
    found = scan(**planar(g1=1, l3=-1, om=1, k0=1)[0], scan={"mu": [-1, 1]})
    found.expect([("hopf", 0)])
    (branch,) = found.branches(BranchType.CYCLE)
    assert branch["max"][-1] == pytest.approx([1, 1], 1e-3)


@settings(max_examples=6)
@given(seeds)
def test_homoclinic_orbit(seed):
    # The cycle is the level set H = mu, from the centre at -1/6 to the saddle's loop at 0.
    sections, place = disguised(["v", "u - u^2 + v*(mu - (v^2/2 - u^2/2 + u^3/3))"], {"mu": 0}, seed)
    found = scan(**sections, scan={"mu": axis(-0.3, 0.2, 3)})
    found.expect([("hopf", -1 / 6), ("homoclinic", 0)])
    assert found.records[1]["state"] == pytest.approx(place([0, 0]), 1e-8)
    assert abs(found.records[1]["parameters"]["mu"]) < 3 * found.records[1]["error"]


def twisted(seed, twist, squeeze, **more):
    """The unit circle, with exponents mu ± squeeze across it in a frame that turns at the rate `twist`."""
    rho = "(u^2 + v^2 - 1)/2"
    growth = f"(mu - 9*({rho})^2 - 9*w^2)"
    outward = f"(({growth} + s*u)*{rho} + (s*v - tw)*w)"
    rates = [f"-v + u*{outward}", f"u + v*{outward}", f"(s*v + tw)*{rho} + ({growth} - s*u)*w"]
    sections, place = disguised(rates, {"mu": 0, "s": squeeze, "tw": twist}, seed)
    starts = {"points": [place([1.02, 0, 0.01])], "random": 0}
    return scan(**sections, starts=starts, scan={"mu": [-0.4, -0.3, 0.05]}, **more)


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_period_doubling_of_a_cycle_that_no_hopf_point_leads_to(seed):
    found = twisted(seed, 0.5, 0.2)
    first = found.of("period_doubling")[0]
    assert (first["parameters"]["mu"], first["period"]) == pytest.approx((-0.2, 2 * np.pi), 1e-6)
    doubled = [b for b in found.branches(BranchType.CYCLE) if b["period"][0] == pytest.approx(4 * np.pi, 1e-4)]
    assert len(found.of("period_doubling", "cycle_fold", "cycle_branch_point", "unidentified")) == 1
    assert len(doubled) == 1 and doubled[0]["unstable"][0] == 0


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_torus(seed):
    twisted(seed, 0.3, 0.0).expect([("torus", 0)], ["torus", "period_doubling", "cycle_fold", "unidentified"])


@pytest.mark.slow
def test_rk4_gives_the_same():
    twisted(1, 0.3, 0.0, integration={"method": "rk4"}).expect([("torus", 0)], ["torus", "unidentified"])


@pytest.mark.parametrize("turns", [1, 4])
def test_an_isola_of_cycles(turns):
    sections, _ = planar(g0=0.04 - 1, g2=-1, l1=2, l3=-1, om=1, k0=1)
    found = scan(turns, **sections, scan={"mu": axis(-1, 1, 3)}, starts={"points": [[1.3, 0]], "random": 0})
    found.expect([("cycle_fold", -0.2), ("cycle_fold", 0.2)])
    (loop,) = found.branches(BranchType.CYCLE)
    assert loop["period"] == pytest.approx(2 * np.pi, 1e-6)
    assert loop["parameters"][0] == loop["parameters"][-1]


@pytest.mark.slow
def test_a_cycle_that_ends_on_a_saddle_node():
    equations = {"x": "x*(1 - x^2 - y^2) - y*(mu - x)", "y": "y*(1 - x^2 - y^2) + x*(mu - x)"}
    ranges, starts = dict.fromkeys("xy", (-2, 2)), {"random": 2}
    found = scan(equations=equations, parameters={"mu": 1}, ranges=ranges, scan={"mu": [0.5, 2]}, starts=starts)
    found.expect([("fold", 1), ("homoclinic", 1)])


@pytest.mark.slow
def test_a_species_invades_a_cycle():
    # On the circle of radius² mu the mean of x² is mu/2, so z can invade from mu = 0.6.
    equations = {"x": "x*(mu - x^2 - y^2) - y", "y": "y*(mu - x^2 - y^2) + x", "z": "z*(x^2 - 0.3 - z)"}
    ranges = {"x": [-2, 2], "y": [-2, 2], "z": [0, 2]}
    found = scan(equations=equations, parameters={"mu": 1}, ranges=ranges, scan={"mu": [-1, 1]})
    found.expect([("hopf", 0), ("cycle_branch_point", 0.6)])
    without, invaded = found.branches(BranchType.CYCLE)
    assert (without["unstable"][-1], invaded["unstable"][-1], invaded["min"][-1, 2] > 0) == (1, 0, True)


@pytest.mark.slow
def test_canards_raise_no_alarm():
    model = {"equations": {"x": "(y - x^3/3 + x)/0.01", "y": "a - x"}, "parameters": {"a": 1}}
    found = scan(**model, ranges=dict.fromkeys("xy", (-3, 3)), scan={"a": [-1.5, 1.5]})
    found.expect([("hopf", -1), ("hopf", 1)])
    (branch,) = found.branches(BranchType.CYCLE)
    assert branch["max"][:, 0].max() > 2 and not branch["unstable"].any()


@pytest.mark.slow
def test_folds_of_a_forced_oscillator_whose_frequency_is_scanned():
    model = {"equations": {"x": "y", "y": "-0.1*y - x - x^3 + 0.5*cos(w*t)"}, "parameters": {"w": 1}}
    found = scan(**model, ranges=dict.fromkeys("xy", (-3, 3)), scan={"w": axis(0.8, 2.5, 4)}, starts={"random": 2})
    assert [record["type"] for record in found.records] == ["cycle_fold"] * 2
    for fold in found.records:
        w = fold["parameters"]["w"]

        def rates(t, s, w=w):
            slopes = np.array([[0, 1], [-1 - 3 * s[0] ** 2, -0.1]]) @ s[2:].reshape(2, 2)
            return [s[1], -0.1 * s[1] - s[0] - s[0] ** 3 + 0.5 * np.cos(w * t), *slopes.ravel()]

        end = solve_ivp(rates, (0, 2 * np.pi / w), [*fold["state"], 1, 0, 0, 1], "DOP853", rtol=1e-11, atol=1e-12).y[
            :, -1
        ]
        assert end[:2] == pytest.approx(fold["state"], abs=1e-5)
        assert np.abs(np.linalg.eigvals(end[2:].reshape(2, 2)) - 1).min() < 1e-4
