import csv
import shutil

import pytest

import sweep
from reports.made_up import write
from sweep._report import export, tables


@pytest.mark.parametrize("scan", ["grid", "table"])
def test_the_stored_study_reruns_to_the_same_result(scan, tmp_path, command):
    (tmp_path / "rows.csv").write_text(f"k,eta\n{1 / 3},0.01\n38,0.011\n")
    scans = {
        "grid": {"k": {"from": 1, "to": 30, "points": 3, "spacing": "log"}},
        "table": {"table": str(tmp_path / "rows.csv")},
    }
    first = sweep.run(sweep.load("antipredator", parameters={"a": 0.15 / 3.1}, scan=scans[scan]), tmp_path / "first.h5")
    (tmp_path / "rows.csv").unlink()
    assert command("export", first.path, "-o", tmp_path / "later" / "study.toml")[0] == 0
    second = sweep.run(sweep.load(tmp_path / "later" / "study.toml"), tmp_path / "second.h5")
    first.export(tmp_path / "first.json")
    second.export(tmp_path / "second.json")
    assert (tmp_path / "first.json").read_text() == (tmp_path / "second.json").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["out.xlsx"], ".json"),
        (["out.csv"], "--table"),
        (["out.json", "--table", "equilibria"], "--table is for CSV"),
        (["mine.toml"], "exists"),
        (["result.json"], "result file itself"),
        (["mine.toml/out.json"], "cannot be written"),
    ],
)
def test_a_bad_output_is_refused_and_nothing_is_lost(arguments, words, k_scan, tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(k_scan.path, "result.json")
    (tmp_path / "mine.toml").write_text("# my notes")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, _, error = command("export", "result.json", "-o", *arguments)
    assert code == 2
    assert words in error
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_failed_export_keeps_the_old_file(k_scan, tmp_path, monkeypatch):
    def full(reader):
        raise OSError("No space left on device")

    (tmp_path / "k.json").write_text("old")
    monkeypatch.setattr(export, "all_bifurcations", full)
    with pytest.raises(OSError, match="No space"):
        k_scan.export(tmp_path / "k.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_headings_stay_distinct_and_stay_text():
    names = ["period", "period_", "mar1", "TRUE", "k", "=a"]
    assert list(tables.safe_names(names, {"period"})) == [
        "period__",
        "period_",
        "mar1_",
        "TRUE_",
        "k",
        "_=a",
    ]


def test_rows_keep_their_points_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("sweep._storage.reader._BLOCK", 4)
    result = write(tmp_path, "a = [1, 2, 3]\nb = [0.1, 0.2, 0.3]", title='"=SUM(A1)"')
    result.export(tmp_path / "out.csv", "attractors")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(row["point"], row["a"], row["b"]) for row in rows[3:6]] == [
        (f"{3 + i}", "2.0", f"0.{i + 1}") for i in range(3)
    ]
    assert len(rows) == 9
    assert "SUM" not in (tmp_path / "out.csv").read_text()
