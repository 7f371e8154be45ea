"""Orbits and branches on circles, cylinders and tori."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from analysed import analysed, at, load_checked, only, reached

pytestmark = pytest.mark.filterwarnings("ignore:Inferred ranges", "ignore:Angles")
TURN = 2 * np.pi
ADLER = sweep.Model({"phi": "d - sin(phi)"}, {"d": 0.5})
PENDULUM = sweep.Model({"a": "w", "w": "torque - b*w - sin(a)"}, {"torque": 0, "b": 0.5})
PHASES = sweep.Model({"a": "1 + K*sin(b - a)", "b": "w + K*sin(a - b)"}, {"K": 0.1, "w": 2**0.5})


@pytest.mark.parametrize("d", [1.0001, -1.25, 30])
def test_a_phase_slips_at_adlers_rate(d):
    cycle = only(at(ADLER, (-np.pi, np.pi), random=3, d=d))
    rate = np.sqrt(d * d - 1) / TURN
    assert (cycle["type"], cycle["min"], cycle["max"]) == ("periodic", [None], [None])
    assert (cycle["period"], cycle["winding"]) == (pytest.approx(1 / rate), pytest.approx([np.sign(d) * rate]))


@pytest.mark.parametrize(
    ("ends", "states"), [((-20, 20), [0, np.pi]), ((0, 6.28), [0, np.pi]), ((3, 10), [TURN, 3 * np.pi])]
)
def test_a_pendulum_hangs_in_one_way(ends, states):
    point = at(PENDULUM, {"a": ends, "w": (-9, 9)}, [(100, 50)], 8, b=0.1)
    assert [found["state"][0] for found in point["equilibria"]] == pytest.approx(states, abs=1e-12)
    assert only(point)["min"] == pytest.approx([states[0], 0], abs=1e-12)
    assert only(point)["winding"] == [0, None]


def test_a_rotation_beside_a_state_of_rest_against_scipy():
    point = at(PENDULUM, (-4, 4), random=12, torque=0.8)
    rest, rotation = sorted(reached(point), key=lambda found: found["type"])
    assert rest["max"] == pytest.approx([np.arcsin(0.8), 0])
    turned = solve_ivp(
        lambda _, s: [s[1], 0.8 - 0.5 * s[1] - np.sin(s[0])],
        (0, 150),
        [0, 3],
        "DOP853",
        rtol=1e-11,
        atol=1e-11,
        events=lambda _, s: np.sin(s[0] / 2),
    )
    assert rotation["period"] == pytest.approx(np.diff(turned.t_events[0])[-1], rel=1e-7)
    assert rotation["lyapunov"] == pytest.approx([0, -0.5], abs=1e-7)


def test_two_phases_drift_on_a_torus_or_lock():
    torus = only(at(PHASES, (0, TURN), random=2))
    beat = np.sqrt((2**0.5 - 1) ** 2 - 0.2**2)
    assert torus["type"] == "quasiperiodic"
    assert torus["winding"] == pytest.approx((1 + 2**0.5 + np.array([-beat, beat])) / 2 / TURN, rel=1e-5)
    locked = only(at(PHASES, (0, TURN), random=2, K=1))
    assert locked["period"] == pytest.approx(2 * TURN / (1 + 2**0.5))


def test_a_declared_phase_that_nothing_feels_is_no_running_total():
    model = sweep.Model({"r": "r*(1 - r^2)", "phase": "3 + r^2"})
    (point,) = analysed(load_checked(model, ranges={"r": [0, 2]}, angles={"phase": True}, starts={"random": 2}))
    assert (only(point)["type"], only(point)["period"]) == ("periodic", pytest.approx(TURN / 4))


def test_the_driven_pendulum_swings_rotates_and_tumbles():
    """The drives and what they give are those of Baker and Gollub, Chaotic Dynamics (1990)."""
    model = sweep.Model({"a": "w", "w": "g*cos(2*t/3) - w/2 - sin(a)"}, {"g": 1})
    swing = only(at(model, (-3.2, 3.2), random=3, g=0.9))
    assert (swing["period"], swing["winding"]) == (pytest.approx(3 * np.pi), [0, None])
    assert swing["min"] == pytest.approx(np.negative(swing["max"]))
    rotations = reached(at(model, (-3.2, 3.2), random=10, g=1.35))
    assert sorted(found["winding"][0] * 3 * np.pi for found in rotations) == pytest.approx([-1, 1])
    chaos = only(at(model, (-3.2, 3.2), random=2, g=1.5))
    assert (chaos["type"], chaos["min"][0]) == ("chaotic", None)
    assert sum(chaos["lyapunov"]) == pytest.approx(-0.5, rel=1e-3)


def bifurcations(model, path, **sections):
    result = sweep.run(sweep.load(model, **sections), path / "angles.h5", workers=1)
    return result, [(found["type"], *found["parameters"].values()) for found in result.bifurcations()]


def test_a_rotation_ends_in_a_homoclinic_loop(tmp_path):
    result, found = bifurcations(PENDULUM, tmp_path, scan={"torque": [0.3, 1.5]}, starts={"random": 2})
    # The loop's value is from bisection on the saddle's unstable manifold.
    assert found == [("homoclinic", pytest.approx(0.5973832, rel=1e-5)), ("fold", pytest.approx(1))]
    branches = result.to_pandas("branches").query("type == 'cycle'")
    assert branches["min_a"].isna().all() and (branches["max_w"] > 0).all()


def test_rotations_both_ways_end_on_the_folds(tmp_path):
    found = bifurcations(ADLER, tmp_path, scan={"d": [-2, 0, 2]}, ranges={"phi": [0, TURN]}, starts={"random": 1})[1]
    assert sorted(found) == [(kind, pytest.approx(d)) for kind in ("fold", "homoclinic") for d in (-1, 1)]


def test_a_bifurcation_on_the_end_of_the_turn_is_listed_once(tmp_path):
    hoop = sweep.Model({"a": "sin(a)*(g*cos(a) - 1)"}, {"g": 0})
    found = bifurcations(hoop, tmp_path, scan={"g": [-2, 0, 2]}, starts={"random": 0})[1]
    assert found == [("branch_point", pytest.approx(-1)), ("branch_point", pytest.approx(1))]
