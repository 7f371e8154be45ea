"""Sobol scans: their points, their study files, and the shares of their regimes."""

import json
import re
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import sweep
from analysed import load_checked
from sweep._cli.study_options import load_study
from sweep._input.checks import notices
from sweep._input.scan import Axis, Grid
from sweep._input.sobol import sample
from sweep._input.study import contents
from sweep._input.write import to_toml
from sweep._plots.automatic import Request, compose
from sweep._report.selection import cut, nearest_point
from sweep._storage.identity import identity_of

# x survives where a > b. In BOX, that is a share a of the points at each a, and a share 1 - b at each b.
LOGISTIC = sweep.Model({"x": "c*x*(a - b - x)"}, {"a": 1, "b": 0.5, "c": 1})
BOX = {"a": {"from": 0, "to": 1}, "b": {"from": 1, "to": 0}, "c": {"from": 0.01, "to": 100, "spacing": "log"}}
OTHER_SECTIONS = {"ranges": {"x": [-2, 2]}, "starts": {"points": [], "random": 0}}


def logistic(count, **box):
    return sweep.load(LOGISTIC, scan={"sobol": count, **BOX, **box}, **OTHER_SECTIONS)


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    return sweep.run(logistic(2048), tmp_path_factory.mktemp("sobol") / "sobol.h5", workers=1)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(1, 9), st.integers(1, 30), st.sampled_from([(1e-3, 10), (-8, -2), (5, 0.5)]), st.booleans())
def test_each_of_as_many_slices_as_points_holds_one(power, parameters, ends, log):
    count = 2**power
    values = sample(count, tuple(Axis(f"p{j}", 2, *ends, log) for j in range(parameters))).values
    edges = np.sort((np.geomspace if log else np.linspace)(*ends, count + 1))
    for column in values.T:
        assert (np.histogram(column, edges)[0] == 1).all()
    assert len(np.unique(values)) == values.size


def test_a_longer_scan_begins_with_the_shorter_and_thinning_keeps_the_balance():
    short, long = contents(logistic(100)), contents(logistic(256))
    assert (short.scan.values == long.scan.values[:100]).all()
    kept = long.scan.values[cut(long, {}, 2, 8).indices]
    assert np.histogram(kept[:, 0], 4, (0, 1))[0].tolist() == [16] * 4


def test_the_nearest_point_is_judged_on_each_axis_own_scale():
    study = contents(logistic(256))
    _, b, c = study.scan.values[nearest_point(study, {"b": 0.5, "c": 0.02})]
    assert (b, np.log10(c)) == pytest.approx((0.5, np.log10(0.02)), abs=0.25)


def test_the_study_survives_its_file_its_result_and_the_command_line(sampled, tmp_path):
    study = contents(logistic(2048))
    sampled.export(tmp_path / "again.toml")
    assert [path.name for path in tmp_path.iterdir()] == ["again.toml"]
    assert tomllib.loads(to_toml(study))["scan"] == {"sobol": 2048, **BOX}
    options = ("sobol=2048", "a=0:1", "b=1:0", "c=0.01:100:log")
    for same in (contents(sampled.study), *(load_study(str(tmp_path / "again.toml"), (), o) for o in ((), options))):
        assert identity_of(same) == identity_of(study)
        assert (same.scan.values == study.scan.values).all()
    assert identity_of(contents(logistic(1024))) != identity_of(study)
    fewer = load_checked(tmp_path / "again.toml", parameters={"b": 0.2}).scan
    assert (fewer.names, fewer.size) == (("a", "c"), 2048)


def test_shards_give_the_result_of_one_run(sampled, tmp_path, monkeypatch):
    from sweep._cli import commands

    monkeypatch.chdir(tmp_path)
    sampled.export("study.toml")
    for shard in (["--shard", "0/2"], ["--shard", "1/2"], []):
        commands(["run", "study.toml", "-o", "out.h5", "--workers", "1", *shard], standalone_mode=False)
    sweep.open("out.h5").export("shards.json")
    sampled.export("whole.json")
    assert json.loads((tmp_path / "shards.json").read_text()) == json.loads((tmp_path / "whole.json").read_text())


def test_info_gives_the_shares_by_quarter(sampled):
    text = str(sampled)
    assert "c from 0.01 to 100, log-spaced" in text
    block = text.split("four quarters")[1].split("equilibrium: x survives\n")[1].splitlines()[:3]
    shares = {line.split()[0]: [float(share) for share in re.findall(r"([\d.]+)%", line)] for line in block}
    assert list(shares)[-1] == "c"
    assert shares["a"] == pytest.approx([12.5, 37.5, 62.5, 87.5], abs=1.5)
    assert shares["b"] == pytest.approx([87.5, 62.5, 37.5, 12.5], abs=1.5)
    assert shares["c"] == pytest.approx([50] * 4, abs=1.5)


def test_the_default_figure_stacks_the_shares_along_each_parameter(sampled):
    panels = [ax for ax in compose(sampled, Request()).axes if ax.patches]
    assert [(ax.get_xlabel(), ax.get_xscale()) for ax in panels] == [
        ("$a$", "linear"),
        ("$b$", "linear"),
        ("$c$", "log"),
    ]
    ax = sweep.plot.regime_shares(sampled, "b", ax=Figure().add_subplot())
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    top, edges, bottom = ax.patches[legend.index("equilibrium with $x$")].get_data()
    assert top - bottom == pytest.approx(1 - (edges[1:] + edges[:-1]) / 2, abs=0.02)


def test_a_parameter_named_sobol_keeps_its_axis():
    model = sweep.Model({"x": "sobol - x"}, {"sobol": 1})
    for axis in ([1, 2, 3], {"from": 1, "to": 3, "points": 3}):
        scan = load_checked(model, scan={"sobol": axis}, **OTHER_SECTIONS).scan
        assert isinstance(scan, Grid)
        assert scan.take(np.arange(3)).ravel().tolist() == [1, 2, 3]
    with pytest.raises(sweep.InputError, match="sobol is a parameter here"):
        sweep.load(model, scan={"sobol": 8})


def test_points_on_an_axis_get_a_notice():
    study = contents(logistic(8, a={"from": 0, "to": 1, "points": 50}))
    assert study.scan.size == 8
    assert any("given for a is not used" in note for note in notices(study))


@pytest.mark.parametrize(
    ("scan", "words"),
    [
        ({"sobol": 8}, "no box"),
        ({"sobol": 0, **BOX}, "sobol: 0 is not allowed"),
        ({"sobol": 2.5, **BOX}, "whole number"),
        ({"sobol": 10**9, **BOX}, "too large"),
        ({"sobel": 8, **BOX}, "Did you mean .?sobol"),
        ({"sobol": 8, "a": [1, 2]}, "a: .* two ends"),
        ({"sobol": 8, "a": {"from": 1, "to": 1}}, "different ends"),
        ({"sobol": 8, "a": {"from": 0, "to": 1, "spacing": "log"}}, "log spacing"),
        ({"sobol": 8, "z": BOX["a"]}, "z"),
    ],
)
def test_mistakes_are_refused(scan, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.load(LOGISTIC, scan=scan)
