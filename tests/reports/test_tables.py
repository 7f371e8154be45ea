"""Branches, curves and maxima in the exports, and every table in pandas."""

import json

import numpy as np
import pandas
import pytest

import sweep
from reports.made_up import attractor, write
from sweep._cli.export import TABLES as CHOICES
from sweep._report.tables import TABLES
from sweep_kernels.codes import BifurcationType


@pytest.fixture(scope="module")
def holling_plane(tmp_path_factory):
    scan = {"K": {"from": 2, "to": 15, "points": 4}, "m": {"from": 0.1, "to": 0.3, "points": 3}}
    study = sweep.load("holling2", scan=scan, starts={"random": 2})
    return sweep.run(study, tmp_path_factory.mktemp("holling") / "plane.h5", workers=1)


def hopf_capacity(result, m):
    """In Rosenzweig and MacArthur's model the Hopf point has the prey at the top of its nullcline."""
    given = result.study.model.parameters
    return 2 * given["b"] / (given["beta"] - m * given["b"]) + 1 / m


def test_the_exported_hopf_curve_is_the_closed_form(holling_plane, tmp_path):
    holling_plane.export(tmp_path / "all.json")
    (curve,) = [c for c in json.loads((tmp_path / "all.json").read_text())["curves"] if c["type"] == "hopf"]
    capacity, m = np.array(curve["parameters"]["K"]), np.array(curve["parameters"]["m"])
    assert capacity == pytest.approx(hopf_capacity(holling_plane, m), rel=1e-6)
    assert sorted(m[[0, -1]]) == pytest.approx([0.1, 0.3])
    assert holling_plane.to_pandas("curves").query("type == 'hopf'")["K"].tolist() == capacity.tolist()


def test_the_branch_of_coexistence_loses_stability_at_the_hopf_point(holling_plane):
    given = holling_plane.study.model.parameters
    rows = holling_plane.to_pandas("branches").query("type == 'equilibrium' and along == 'K' and min_y > 0")
    assert rows["min_x"].to_numpy() == pytest.approx(given["b"] / (given["beta"] - rows["m"] * given["b"]))
    beyond = rows["K"] / hopf_capacity(holling_plane, rows["m"])
    assert set(rows["unstable"][beyond < 0.99]) == {0}
    assert set(rows["unstable"][beyond > 1.01]) == {2}


def test_the_maximum_of_a_simple_cycle_is_its_greatest_value(holling_plane):
    attractors = holling_plane.to_pandas("attractors")
    attractors["attractor"] = attractors.groupby("point").cumcount()
    maxima = holling_plane.to_pandas("maxima").query("variable == 'y'")
    joined = maxima.merge(attractors, on=["point", "K", "m", "attractor", "type"])
    assert len(joined) == len(maxima) == (attractors["type"] == "periodic").sum() > 0
    assert joined["value"].to_numpy() == pytest.approx(joined["max_y"])


@pytest.mark.parametrize("table", TABLES)
def test_a_data_frame_equals_its_csv_file(table, holling_plane, tmp_path, command, monkeypatch):
    monkeypatch.setattr("sweep._report.tables._BLOCK", 5)
    assert command("export", holling_plane.path, "-o", tmp_path / "out.csv", "--table", table)[0] == 0
    written = pandas.read_csv(tmp_path / "out.csv", dtype=str)
    frame = holling_plane.to_pandas(table)
    assert list(frame) == list(written)
    assert len(frame) > 0
    for name, column in frame.items():
        cells = written[name].dropna()
        expected = cells.map(float) if pandas.api.types.is_numeric_dtype(column) else cells
        assert column.dropna().to_dict() == expected.to_dict()


def test_the_command_offers_every_table():
    assert CHOICES == list(TABLES)


def test_a_curve_stays_whole_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("sweep._storage.reader._BLOCK", 2)
    vertices = [
        {"curve_number": i // 3, "curve_type": BifurcationType.FOLD, "curve_parameters": [i, -i]} for i in range(5)
    ]
    write(tmp_path, "a = [1, 2]\nb = [1, 2]", curve=vertices).export(tmp_path / "all.json")
    curves = json.loads((tmp_path / "all.json").read_text())["curves"]
    assert [(curve["type"], curve["parameters"], curve["bounds"]) for curve in curves] == [
        ("fold", {"a": [0, 1, 2], "b": [0, -1, -2]}, [None] * 3),
        ("fold", {"a": [3, 4], "b": [-3, -4]}, [None] * 2),
    ]


def test_empty_tables_keep_their_columns_and_what_is_not_finite_is_missing(tmp_path):
    result = write(tmp_path, "a = [1]", lambda a: [attractor(lyapunov=[-1, -np.inf], attractor_max=[np.nan, 1])])
    assert list(result.to_pandas("curves")) == ["curve", "a", "type", "bounds", "period", "end"]
    assert result.to_pandas("maxima").empty
    row = result.to_pandas("attractors").iloc[0]
    assert row[["lyapunov_1", "lyapunov_2", "max_x", "max_y"]].isna().tolist() == [False, True, True, False]


def test_an_unknown_table_is_refused_with_the_choices(tmp_path):
    with pytest.raises(sweep.InputError, match="Did you mean 'attractors'"):
        write(tmp_path, "a = [1]").to_pandas("attractor")
