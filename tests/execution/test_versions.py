"""Commands repeated on the work of an earlier release.

released/scan.h5.parts is what bifsweep 0.1.0 saved for shard 0/8 of the harness's study.
"""

import re
import shutil
from pathlib import Path

import h5py
import pytest

import sweep
from execution.harness import POINTS, STUDY, Command, snapshot
from sweep._input import checks
from sweep._input.study import contents
from sweep._storage.parts import folder_of

PARTS = Path(__file__).parent / "released" / "scan.h5.parts"
FINISHED = Path(__file__).parents[1] / "reports" / "formats" / "format-1-plane.h5"
DATED = r"computed by bifsweep 0\.1\.0, .*--overwrite computes it anew"


def test_a_finished_result_is_left_as_it_is_and_its_version_is_told(tmp_path):
    result = sweep.open(shutil.copy(FINISHED, tmp_path / "old.h5"))
    result.export(study := tmp_path / "old.toml")
    before = snapshot(tmp_path)
    for options in ([], ["--dry-run"], ["--shard", "0/2"]):
        done = Command("run", study, "-o", result.path, *options).wait()
        assert (done.code, done.computed) == (0, 0)
        assert re.search(DATED, done.out + done.err)
    with pytest.warns(UserWarning, match=DATED):
        sweep.run(sweep.load(study), result.path)
    assert snapshot(tmp_path) == before


def test_an_unfinished_run_is_finished_and_says_that_versions_were_mixed(job):
    shutil.copytree(PARTS, folder_of(job.result))
    done = job.run()
    assert (done.code, done.computed) == (0, POINTS - POINTS // 8)
    assert "versions were mixed" in done.err
    assert f"bifsweep 0.1.0 and {sweep.__version__} (versions were mixed)" in str(sweep.open(job.result))
    assert list(job.result.parent.iterdir()) == [job.result]
    assert f"computed by bifsweep 0.1.0 and {sweep.__version__}" in job.run().err


def test_overwrite_keeps_no_point_of_an_earlier_release(job):
    shutil.copytree(PARTS, folder_of(job.result))
    assert job.finish("--overwrite").computed == POINTS
    with h5py.File(job.result) as file:
        assert file.attrs["computed_by"] == sweep.__version__
    assert "computed by" not in job.run().err


@pytest.mark.filterwarnings("ignore:Inferred ranges")
def test_ranges_that_are_now_inferred_otherwise_make_no_other_study(job, tmp_path, monkeypatch):
    (path := tmp_path / "unaided.toml").write_text(STUDY.replace("y = [0, 8]", ""))
    monkeypatch.setattr(checks, "infer_ranges", lambda *_: [(0.0, 50.0), (0.0, 9.0)])
    shutil.copytree(PARTS, folder_of(job.result))
    for _ in ("at the parts", "at the result"):
        with pytest.warns(UserWarning) as said:
            result = sweep.run(sweep.load(path), job.result)
        assert any("which are kept: y = [0, 8]" in str(warning.message) for warning in said)
        assert contents(result.study).ranges[1] == (0, 8)
    for change in ({"ranges": {"y": [0, 9]}}, {"parameters": {"a": 0.06}}):
        with pytest.raises(sweep.InputError, match="different study"):
            sweep.run(sweep.load(path, **change), job.result)
    assert contents(sweep.run(sweep.load(path), job.result, overwrite=True).study).ranges[1] == (0, 9)
