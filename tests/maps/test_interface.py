"""Maps as a user meets them: study files, orbits, results and figures."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import sweep
from maps.mapping import HENON, LOGISTIC
from reports.browser import Page, chromium


def loaded(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return sweep.load(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[map]\nx = "x/2"\n[equations]\ny = "-y"', r"both \[equations\] and \[map\]"),
        ('[map]\nx = "x/2"\n[integration]\ndt = 0.1', "dt does not apply to a map"),
        ('[map]\nx = "x(t - 1)/2"', "a map takes no delay"),
        ('[map]\nx = "x*sin(t)"', r"\[map\] x: a map cannot depend on the time"),
        ("[map]", r"\[map\] is missing or empty"),
    ],
)
def test_what_a_map_cannot_have(tmp_path, text, words):
    with pytest.raises(sweep.InputError, match=words):
        loaded(tmp_path, "study.toml", text)


@pytest.mark.parametrize(
    "text", ["x(t+1)=r*x*(1-x)", "x'=r*x*(1-x)\n@ meth=discrete", "dx/dt=r*x*(1-x)\n@ METHOD=Disc"]
)
def test_xppaut_maps(tmp_path, text):
    model = loaded(tmp_path, "map.ode", f"{text}\npar r=2\ninit x=0.25\ndone").model
    assert sweep.integrate(model, [0.25], t_end=1).item() == 0.375


@pytest.mark.parametrize("line", ["y'=-y", "@ meth=rk4"])
def test_xppaut_steps_and_rates_do_not_mix(tmp_path, line):
    with pytest.raises(sweep.InputError, match=r"line 2: .*step of a map"):
        loaded(tmp_path, "map.ode", f"x(t+1)=x/2\n{line}\ndone")


def test_time_counts_steps():
    """At r = 4, x = sin²(θ) doubles θ."""
    times = np.array([0, 1, 1, 4, 9])
    orbits = sweep.trajectories(LOGISTIC, [math.sin(0.3) ** 2], {"r": [4, 0]}, times)
    assert orbits[0, :, 0] == pytest.approx(np.sin(0.3 * 2.0**times) ** 2)
    assert not orbits[1, 1:].any()
    assert sweep.integrate(LOGISTIC, [math.sin(0.3) ** 2], {"r": 4}, t_end=9).item() == orbits[0, -1, 0]


def test_orbits_that_outlast_a_pause():
    starts = np.linspace(0.1, 0.9, 5000)[:, None]
    orbits = sweep.trajectories(LOGISTIC, starts, {"r": 3.2}, np.arange(800, 1000), workers=1)[..., 0]
    np.testing.assert_allclose(orbits[:, 1:], 3.2 * orbits[:, :-1] * (1 - orbits[:, :-1]))


@pytest.mark.parametrize(("options", "words"), [({"times": [0.5]}, "whole numbers"), ({"times": [1], "dt": 1}, "dt")])
def test_orbits_take_no_fractions_of_steps(options, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.trajectories(LOGISTIC, [0.3], **options)


STUDY = {"scan": {"r": {"from": 2.8, "to": 4, "points": 301}}}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return sweep.run(sweep.load("logistic", **STUDY), tmp_path_factory.mktemp("maps") / "r.h5", workers=1)


def axes():
    return Figure().add_subplot()


def test_info_tells_the_first_steps_of_the_cascade(result):
    text = str(result)
    assert all(part in text for part in ("x(t+1) = r*x*(1 - x)", "r = 3.4494897", "r = 3.8284271"))
    assert "dop853" not in text


def test_a_stable_cycle_on_a_branch_is_listed_though_no_start_reaches_it(tmp_path):
    scan = {"r": [2.9, 3.2, 3.5]}
    found = sweep.run(sweep.load("logistic", scan=scan, starts={"points": [[2]]}), tmp_path / "r.h5", workers=1)
    listed = [(a["type"], a["period"], a["starts"]) for a in found.point({"r": 3.5})["attractors"]]
    assert listed == [("divergent", None, 1), ("periodic", 4, 0)]


def test_shards_give_the_same_result(result, tmp_path):
    output = str(tmp_path / "r.h5")
    for shard in range(2):
        sweep.run(sweep.load("logistic", **STUDY), output, workers=1, shard=(shard, 2))
    merged = sweep.run(sweep.load("logistic", **STUDY), output, workers=1)
    assert merged.bifurcations() == result.bifurcations()
    assert merged.to_pandas("attractors").equals(result.to_pandas("attractors"))


def test_the_orbit_diagram_shades_the_invariant_density(result):
    """At r = 4 that is 1/(π sqrt(x (1 - x))), so the ends are darker than the middle."""
    (image,) = sweep.plot.bifurcation_diagram(result, ax=axes()).images
    opacity = image.get_array()[:, :, 3]
    x = np.linspace(*image.get_extent()[2:], len(opacity))
    assert not opacity[:, :190].any()  # before r = 3.56
    assert opacity[(x > 0.01) & (x < 0.05), -1].mean() > 1.5 * opacity[abs(x - 0.5) < 0.1, -1].mean() > 0


def test_the_orbit_diagram_has_every_phase(result):
    lines = sweep.plot.bifurcation_diagram(result, ax=axes()).lines
    dots = np.concatenate([line.get_xydata() for line in lines if line.get_marker() == "o"])
    assert np.count_nonzero(np.isclose(dots[:, 0], 3.5)) == 4


def test_the_cobweb_steps_between_the_graph_and_the_diagonal(result):
    x, y = sweep.plot.phase_portrait(result, at={"r": 3.2}, t_end=10, ax=axes()).lines[0].get_data()
    assert x[::2] == pytest.approx(y[::2])
    assert y[1::2] == pytest.approx(3.2 * x[1::2] * (1 - x[1::2]))


def test_eigenvalues_are_drawn_by_modulus(result):
    ax = sweep.plot.eigenvalues(result, ax=axes())
    assert "modulus" in ax.get_ylabel()
    assert ax.dataLim.y0 == pytest.approx(0.8)


@pytest.fixture
def seven_cycle(tmp_path):
    ranges = {"x": [-2, 2], "y": [-1, 1]}
    study = sweep.load(HENON, parameters={"a": 1.24}, ranges=ranges, starts={"points": [[0.1, 0.1]], "random": 0})
    return sweep.run(study, tmp_path / "r.h5", workers=1)


def test_a_portrait_has_points_and_no_lines(seven_cycle):
    lines = sweep.plot.phase_portrait(seven_cycle, ax=axes()).lines
    assert {line.get_linestyle() for line in lines} == {"None"}
    assert 7 in [len(line.get_xdata()) for line in lines]


@pytest.mark.slow
def test_the_explorer_iterates(seven_cycle, tmp_path):
    seven_cycle.export(tmp_path / "page.html")
    with chromium() as driver:
        Page(driver, tmp_path / "page.html")
        trace = driver.execute_script("return document.getElementById('portrait').data[0]")
    assert (trace["name"], trace["mode"], len(set(np.round(trace["x"], 6)))) == ("periodic", "markers", 7)
