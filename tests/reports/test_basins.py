"""Starts that are formulas of the parameters, and the pictures of basins that scanning them gives."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import sweep
from analysed import load_checked
from reports.made_up import attractor, write
from sweep._analysis import sharing
from sweep._analysis.points import analyse_points
from sweep._input.checks import notices
from sweep._input.study import contents
from sweep._report.basins import MANY
from sweep._report.regimes import Regimes
from sweep._storage.identity import identity_of

# For r > 0 the wells are at x = ±√r, and the sign of the start decides between them.
WELLS = sweep.Model({"x": "r*x - x^3", "y": "1 - y"}, {"r": 1, "x0": 1, "y0": 0})
RANGES = {"x": [-3, 3], "y": [-2, 2]}
ACROSS = {"from": -1.5, "to": 2.5, "points": 5}


def wells(scan, points=(("x0", "2*y0"),), random=0):
    return sweep.load(WELLS, scan=scan, ranges=RANGES, starts={"points": points, "random": random})


def drawn(result, **options):
    """The colour of each cell, and the legend."""
    ax = sweep.plot.regime_map(result, ax=Figure().add_subplot(), **options)
    mesh = ax.collections[0]
    return mesh.to_rgba(mesh.get_array()), [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.filterwarnings("ignore:The scan only moves")
@pytest.mark.parametrize("random", [0, 4])
def test_two_wells_have_a_colour_each_whatever_the_random_starts_find(random, tmp_path):
    result = sweep.run(wells({"x0": ACROSS, "y0": [-1, 0.5]}, random=random), tmp_path / "wells.h5", workers=1)
    colours, legend = drawn(result)
    assert (colours[:, :2] == colours[0, 0]).all()
    assert (colours[:, 2:] == colours[0, 2]).all()
    assert (colours[0, 0] != colours[0, 2]).any()
    assert [text.split(" no. ")[1] for text in legend] == ["1 ($x$ = -1)", "2 ($x$ = 1)"]
    assert len(drawn(result, by="type")[1]) == 1
    text = " ".join(str(result).split())
    assert "4 points 40.0% equilibrium no. 1 (x = -1)" in text
    assert "starts: (x0, 2*y0)" in text
    assert "No bifurcations were sought along x0, which only moves a start." in text
    assert "none found" not in text
    assert result.to_pandas("branches").empty
    orbit = sweep.plot.time_series(result, at={"x0": 2.5, "y0": -1}, ax=Figure().add_subplot()).lines
    assert [line.get_ydata()[0] for line in orbit] == pytest.approx([2.5, -2])


def test_wells_keep_their_colours_while_a_parameter_moves_them(tmp_path):
    result = sweep.run(wells({"x0": ACROSS, "r": {"from": -0.5, "to": 4, "points": 7}}), tmp_path / "r.h5", workers=1)
    colours = drawn(result)[0][1:]
    assert (colours[:, :2] == colours[0, 0]).all()
    assert (colours[:, 2:] == colours[0, 2]).all()
    assert (colours[0, 0] != colours[0, 2]).any()
    pitchforks = result.to_pandas("bifurcations")
    assert set(pitchforks["along"]) == {"r"}
    assert pitchforks["r"].to_numpy() == pytest.approx(0, abs=1e-6)


def test_equilibria_are_sought_once_for_all_starts(monkeypatch):
    searched, search = [], sharing._search
    monkeypatch.setattr(sharing, "_search", lambda *given: searched.append(len(given[1])) or search(*given))
    study = contents(wells({"x0": ACROSS, "r": [4, -1]}))
    found = analyse_points(study, study.parameters(np.arange(10)))
    assert searched == [2]
    assert found["equilibrium_count"].tolist() == [3, 1] * 5
    assert np.sort(found["equilibrium_state"][-4:-1, 0]) == pytest.approx([-2, 0, 2])


@pytest.mark.parametrize(
    ("formula", "words"),
    [("x", "depends on a variable"), ("z0", "z0"), ("sqrt(x0)", "not finite at x0 = -1.5"), ("1,5", "decimal")],
)
def test_a_bad_formula_is_refused_with_its_place(formula, words):
    with pytest.raises(sweep.InputError, match=rf"(?s)\[starts\] points.*{words}"):
        wells({"x0": ACROSS}, [[formula, 0]])


def test_arithmetic_in_a_start_is_the_same_study_as_its_number():
    assert identity_of(contents(wells({}, [["1/4", 0]]))) == identity_of(contents(wells({}, [[0.25, 0]])))


def test_a_start_that_could_be_a_constant_or_a_parameter_gets_a_notice():
    study = load_checked(sweep.Model({"x": "pi - x"}, {"pi": 1}), starts={"points": [["pi"]]})
    assert study.starts.points == ((np.pi,),)
    assert any("is the number 3.14159" in note for note in notices(study))


def test_formulas_reach_a_worker_and_set_inferred_ranges():
    study = load_checked(WELLS, scan={"x0": [1, 70]}, starts={"points": [["x0 - 1", 0]], "random": 0})
    assert study.ranges[0][1] >= 69
    assert not any("appears in no equation" in note for note in notices(study))
    assert pickle.loads(pickle.dumps(study)).given_starts(np.array([[1, 5.0, 0]])).tolist() == [[[4, 0]]]


def landmarks(folder, found):
    result = write(folder, "d = { from = 0, to = 19, points = 20 }", lambda d: [found(int(d))], start='"d"')
    with result._read() as reader:
        regimes = Regimes(reader)
        return [regimes.found[number][0].landmark for number in regimes.of(np.arange(20))]


def test_chaos_is_one_attractor_although_its_sampled_extremes_vary(tmp_path):
    def found(d):
        low = 5 * (d % 2) + 0.01 * d
        return attractor("chaotic", attractor_min=[low, 1], attractor_max=[low + 2, 2 + 0.2 * d])

    assert [landmark.number for landmark in landmarks(tmp_path, found)] == [1, 2] * 10


def test_cycles_with_equal_extremes_are_told_apart_by_period(tmp_path):
    found = landmarks(tmp_path, lambda d: attractor("periodic", attractor_max=[2, np.nan], attractor_period=1 + d % 2))
    assert [landmark.number for landmark in found] == [1, 2] * 10


def test_a_continuum_is_not_split_into_basins(tmp_path):
    assert set(landmarks(tmp_path, lambda d: attractor(attractor_min=[d, 1], attractor_max=[d, 1]))) == {MANY}
