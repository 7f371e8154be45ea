"""Attractors that no start reaches: from probes beside unstable equilibria, and from the branches of cycles."""

import numpy as np
import pytest

import sweep
from analysed import analysed, at, load_checked, only
from sweep._analysis.points import analyse_points
from sweep_kernels.codes import AttractorType

# In polar coordinates r' = r (a + b r^2 + c r^4), and the angle turns at the rate 1.
RINGS = sweep.Model(
    {"x": "growth*x - y", "y": "growth*y + x"},
    {"a": 1, "b": -1, "c": 0},
    {"s": "x^2 + y^2", "growth": "a + b*s + c*s^2"},
)
WELL = sweep.Model({"x": "v", "v": "x^3 - x - d*v"}, {"d": 1})


def summary(point):
    return [(end["type"], end["starts"], end["basin_fraction"]) for end in point["attractors"]]


def cycles(point):
    return [end for end in point["attractors"] if end["type"] == "periodic"]


def test_a_cycle_with_a_small_basin_is_found_from_its_focus():
    point = at(RINGS, (-50, 50), random=4, a=4, b=-5, c=1)
    assert summary(point) == [("divergent", 4, 1), ("periodic", 0, 0)]
    assert cycles(point)[0]["max"] == pytest.approx([1, 1], rel=1e-6)


def test_without_random_starts_there_are_no_probes():
    assert [end["type"] for end in at(RINGS, (-50, 50), [(9, 9)], a=4, b=-5, c=1)["attractors"]] == ["divergent"]


def test_a_probe_that_diverges_or_stays_neutral_leaves_no_trace():
    """Both saddles are in the ranges, but the one random start is between them."""
    ranges = {"x": (-1.1, 1.1), "v": (-0.1, 0.1)}
    assert summary(at(WELL, ranges, random=1)) == [("equilibrium", 1, 1)]
    (family,) = at(WELL, ranges, random=1, d=0)["attractors"]
    assert (family["type"], family["max"][0] < 0.5) == ("neutral", True)


@pytest.mark.parametrize("gap", [1e-2, 1e-3, 1e-4])
def test_an_orbit_close_to_a_separatrix_is_no_limit_cycle(gap):
    assert only(at(WELL, (-1.1, 1.1), [(1 - gap, 0)], d=0))["type"] in ("neutral", "unresolved")


def test_a_probe_does_not_stay_on_a_face():
    """Prey alone rest at 1, but that attracts no orbit with predators."""
    model = sweep.Model({"x": "x*(1 - x) - x*y", "y": "y*(2*x - 1)"})
    assert summary(at(model, (0, 2), random=8)) == [("equilibrium", 8, 1)]


def test_a_point_does_not_depend_on_the_probes_of_its_neighbours():
    def points(values):
        ranges = {"x": [-50, 50], "y": [-50, 50]}
        settings = {"parameters": {"b": -5, "c": 1}, "starts": {"random": 3}}
        return analysed(load_checked(RINGS, ranges=ranges, scan={"a": values}, **settings))

    assert points([-1, 4, 7]) == [*points([-1]), *points([4]), *points([7])]


@pytest.mark.parametrize("random", [0, 2])
def test_a_stable_cycle_is_listed_wherever_its_branch_goes(tmp_path, random):
    """Between the fold at a = -1/4 and the Hopf point at 0, all starts go to the stable focus."""
    values = [0.1, -0.2499, -0.1, -0.3, -0.2, -0.2501, -0.24]
    ranges = {"x": [-0.05, 0.05], "y": [-0.05, 0.05]}
    starts = {"points": [[0.01, 0]], "random": random}
    study = sweep.load(RINGS, parameters={"b": 1, "c": -1}, ranges=ranges, scan={"a": values}, starts=starts)
    result = sweep.run(study, tmp_path / "rings.h5", workers=1)
    assert {"hopf", "cycle_fold"} == {found["type"] for found in result.bifurcations()}
    for a in values:
        point = result.point({"a": a})
        assert only(point)["type"] == ("periodic" if a > 0 else "equilibrium")
        assert len(cycles(point)) == (a > -0.25)
        if -0.25 < a < 0:
            assert summary(point)[1] == ("periodic", 0, 0 if random else None)
            squared = 0.5 + np.sqrt(0.25 + a)
            assert cycles(point)[0]["max"] == pytest.approx([np.sqrt(squared)] * 2, rel=1e-6)
            assert cycles(point)[0]["lyapunov"][1] == pytest.approx(2 * squared * (1 - 2 * squared), rel=1e-4)


@pytest.mark.slow
def test_a_map_gains_the_cycle_that_its_start_misses(tmp_path):
    """The start stays at the unstable fixed point 0."""
    model = sweep.Model({"x": "r*x*(1 - x)"}, {"r": 3}, kind="map")
    starts = {"points": [[0]], "random": 0}
    study = sweep.load(model, ranges={"x": [0, 1]}, scan={"r": [2.8, 3.2, 3.4]}, starts=starts)
    result = sweep.run(study, tmp_path / "map.h5", workers=1)
    for r in (3.2, 3.4):
        (cycle,) = cycles(result.point({"r": r}))
        assert cycle["max"] == pytest.approx([(r + 1 + np.sqrt((r - 3) * (r + 1))) / (2 * r)])


@pytest.mark.parametrize("invasion", [-1e-4, 1e-4])
def test_a_probe_does_not_wait_for_a_rare_population(invasion):
    """Without z there is a cycle, on which a rare z grows at the rate `invasion`. A common z brings all to rest."""
    model = sweep.Model(
        {"x": "g*x - y", "y": "g*y + x", "z": "z*(e + z*(1 - z))"}, {"e": invasion}, {"g": "1 - 2*z - x^2 - y^2"}
    )
    study = load_checked(model, ranges={"x": [-2, 2], "y": [-2, 2], "z": [0, 2]}, starts={"random": 1})
    columns = analyse_points(study, study.parameters(np.arange(1)))
    found = columns["attractor_type"] == AttractorType.PERIODIC
    assert columns["attractor_survives"][found].tolist() == ([[True, True, False]] if invasion < 0 else [])
    assert columns["lyapunov"][found, 1] == pytest.approx(invasion, rel=1e-4)
    steps_in_one_lifetime = 1 / abs(invasion) / 0.3  # DOP853 takes about twenty steps to a turn
    assert columns["orbit_steps"][0] < steps_in_one_lifetime / 4
