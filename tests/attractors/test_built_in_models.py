"""The values are from Taylor-series integration at machine precision, with cycles polished by shooting."""

import numpy as np
import pytest

from analysed import analysed, built_in, complex_values, load_checked, only, reached
from sweep._analysis.points import analyse_points
from sweep._schema import take_points

methods = pytest.mark.parametrize("how", [None, {"method": "rk4"}], ids=["default", "rk4"])
INVASION, HOPF, HOMOCLINIC = 0.929775876, 24.929775876, 44.32707


def check_carrying_capacity_scan(values, how=None):
    points = analysed(load_checked("antipredator", scan={"k": values}, starts={"random": 0}, integration=how))
    for point in points:
        k, found = point["parameters"]["k"], only(point)
        assert found["type"] == ("periodic" if HOPF < k < HOMOCLINIC else "equilibrium"), k
        assert found["survivors"] == (["x", "y"] if INVASION < k < HOMOCLINIC else ["x"]), k


@methods
def test_labels_along_the_carrying_capacity_scan(how):
    beside = np.add.outer([INVASION, HOPF, HOMOCLINIC], [-1e-2, -2e-4, 2e-4, 1e-2]).ravel()
    check_carrying_capacity_scan(sorted([*beside, *np.linspace(0.5, 50, 40)]), how)


@pytest.mark.slow
def test_labels_at_twenty_thousand_carrying_capacities():
    check_carrying_capacity_scan({"from": 0.5, "to": 50, "points": 20_000})


@methods
def test_the_cycle_and_its_multiplier(how):
    cycle = only(built_in("antipredator", None, how, k=38))
    assert cycle["period"] == pytest.approx(110.9934, abs=1e-4)
    assert complex_values(cycle["multipliers"]) == pytest.approx([1, 0.949], abs=1e-3)
    weak = only(built_in("antipredator", None, how, k=24.95))
    assert complex_values(weak["multipliers"]) == pytest.approx([1, 0.9999], abs=2e-5)


def test_a_weak_cycle_is_one_attractor_from_every_start():
    (point,) = analysed(load_checked("antipredator", parameters={"k": 24.95}, starts={"random": 64}))
    assert sorted(found["type"] for found in point["attractors"]) == ["equilibrium", "periodic"]


@methods
def test_the_cases_of_the_food_chain(how):
    chaos = only(built_in("fear_chain", None, how))
    assert chaos["type"] == "chaotic"
    assert chaos["lyapunov"][0] == pytest.approx(0.0067, abs=1e-3)
    rest, cycle = sorted(
        reached(built_in("fear_chain", [(0.6, 0.4, 1.5), (0.73, 0.125, 9.3)], how, k1=3)), key=lambda a: a["type"]
    )
    assert rest["max"] == pytest.approx([0.7308080005903945, 0.125, 9.30746668097925], rel=1e-10)
    assert cycle["survivors"] == ["x", "y"]
    assert cycle["period"] == pytest.approx(20.208589037, rel=1e-6)
    assert cycle["min"] == pytest.approx([0.000479130545, 0.00947176974, 0], rel=1e-5)
    assert cycle["multipliers"][1][0] == pytest.approx(0.9902251, abs=1e-6)
    assert only(built_in("fear_chain", None, how, k2=5))["max"] == pytest.approx([0.8192, 0.125, 0.3532], abs=1e-4)


@methods
@pytest.mark.parametrize(
    ("name", "parameters", "label"),
    [
        ("holling1", {"K": 5}, "equilibrium"),
        ("holling2", {"K": 11.2}, "equilibrium"),
        ("holling2", {"K": 11.3}, "periodic"),  # the Hopf point is at K = 1/m + 2b/(beta - b m) = 11.239
        ("holling3", {}, "equilibrium"),
        ("leslie_gower", {}, "equilibrium"),
        ("lotka_volterra", {}, "neutral"),
    ],
)
def test_the_other_models(name, parameters, label, how):
    assert only(built_in(name, None, how, **parameters))["type"] == label


@methods
def test_a_species_that_is_absent_stays_absent_and_could_invade(how):
    full, face = reached(built_in("refuge", None, how))
    assert (full["starts"], full["survivors"], face["starts"], face["survivors"]) == (3, list("xyz"), 2, list("xy"))
    assert face["lyapunov"][0] == pytest.approx(36.733 - 3, abs=1e-3)


def test_closed_orbits_of_any_size_are_neutral():
    points = analysed(load_checked("lotka_volterra", scan={"a": [0.01, 0.14, 1.1, 30]}))
    assert [[found["type"] for found in point["attractors"]] for point in points] == [["neutral"]] * 4


def test_an_answer_does_not_depend_on_the_other_points():
    study = load_checked("fear_chain", scan={"k1": [0, 0.4, 3], "k2": [0, 0.02, 0.1, 0.29]})
    parameters = study.parameters(np.arange(12))
    together = analyse_points(study, parameters)
    for chosen in (np.array([0]), np.array([9, 2, 5])):
        apart = analyse_points(study, parameters[chosen])
        for name, values in take_points(together, chosen).items():
            np.testing.assert_array_equal(values, apart[name], err_msg=name)


def test_a_small_cycle_reached_from_far_away_has_its_least_period():
    point = built_in("fear_chain", k1=65 * 3 / 127, k2=7 * 0.3 / 127)
    focus = max(point["equilibria"], key=lambda found: found["state"][2])
    assert only(point)["period"] == pytest.approx(2 * np.pi / abs(focus["eigenvalues"][0][1]), rel=0.01)


@pytest.mark.slow
def test_a_slow_passage_by_a_fold_of_cycles_is_no_torus():
    point = built_in("fear_chain", k1=1.725, k2=0.029766677808787362)
    assert "quasiperiodic" not in {found["type"] for found in point["attractors"]}
