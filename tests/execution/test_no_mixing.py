"""Runs that meet at one output file."""

import shutil

import pytest

import sweep
from execution.harness import SAVE, STUDY, Before, Pause, contents, snapshot, until
from sweep._storage import parts

PUBLISH = "sweep._storage.destination:Destination.vacant_path"


def test_another_study_is_refused_at_a_result_and_at_parts(job):
    for prepare in (lambda: job.stop_after(2), job.finish):
        prepare()
        before = snapshot(job.result.parent)
        refused = job.run("--set", "a=0.06")
        assert refused.code == 2
        assert "[parameters] a: 0.05 there, 0.06 here" in refused.err
        assert "--overwrite" in refused.err
        assert snapshot(job.result.parent) == before


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("- c*y", "- 2*c*y", "[equations] y"),
        ("points = 96", "points = 97", "[scan] k"),
        ("y = [0, 8]", "y = [0, 9]", "[ranges] y"),
        ("random = 1", "random = 1\nseed = 5", "[starts] seed"),
        ("random = 1", "random = 1\n[integration]\nmax_time = 500", "[integration] max_time"),
        ("a = 0.05", "a = 0.05000000000000001", "[parameters] a"),
    ],
)
def test_the_refusal_says_what_differs(undisturbed, tmp_path, old, new, place):
    (tmp_path / "other.toml").write_text(STUDY.replace(old, new))
    with pytest.raises(sweep.InputError, match="different study") as refusal:
        sweep.run(sweep.load(tmp_path / "other.toml"), undisturbed[1])
    assert [line.partition(":")[0].strip() for line in str(refusal.value).splitlines()[1:-1]] == [place]


def test_a_name_a_title_and_the_spelling_of_numbers_make_no_other_study(undisturbed, tmp_path):
    (tmp_path / "copy.toml").write_text('title = "New"\n' + STUDY.replace("[0, 8]", "[0.0, 8e0]  # wide"))
    before = snapshot(undisturbed[1].parent)
    sweep.run(sweep.load(tmp_path / "copy.toml"), undisturbed[1])
    assert snapshot(undisturbed[1].parent) == before


def test_a_changed_table_is_another_study(tmp_path):
    (tmp_path / "t.toml").write_text(STUDY.replace("k = { from = 0.5, to = 30, points = 96 }", 'table = "t.csv"'))
    (tmp_path / "t.csv").write_text("k,a\n1,0.05\n2,0.05\n")
    for _ in range(2):
        sweep.run(sweep.load(tmp_path / "t.toml"), tmp_path / "t.h5")
    (tmp_path / "t.csv").write_text("k,a\n1,0.05\n3,0.05\n")
    with pytest.raises(sweep.InputError, match=r"\[scan\] table"):
        sweep.run(sweep.load(tmp_path / "t.toml"), tmp_path / "t.h5")


def test_parts_of_a_later_version_are_refused(job, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(parts, "__version__", "99.0")
        sweep.run(sweep.load(job.study), job.result, shard=(0, 8))
    with pytest.raises(sweep.InputError, match=r"version of bifsweep: 99\.0 there"):
        sweep.run(sweep.load(job.study), job.result)


def test_overwrite_discards_the_parts_of_another_study(job):
    sweep.run(sweep.load(job.study, parameters={"a": 0.06}), job.result, shard=(0, 2))
    sweep.run(sweep.load(job.study), job.result, overwrite=True)
    job.assert_finished()


def test_a_file_that_is_no_result_is_left_alone(job, undisturbed):
    for data in (b"my thesis", undisturbed[1].read_bytes()[:5000]):
        job.result.write_bytes(data)
        with pytest.raises(sweep.InputError, match="--overwrite"):
            sweep.run(sweep.load(job.study), job.result)
        assert job.result.read_bytes() == data


def test_two_copies_started_together(job):
    copies = [job.start(), job.start()]
    assert [copy.wait().code for copy in copies] == [0, 0]
    job.assert_finished()


@pytest.mark.parametrize(("place", "count"), [(SAVE, 1), (SAVE, 3), (PUBLISH, 1)])
def test_a_copy_that_is_overtaken_ends_well(job, tmp_path, place, count):
    paused = tmp_path / "paused"
    slow = job.start(faults=[Before(place, count, Pause(paused))])
    until(paused.exists)
    sweep.run(sweep.load(job.study), job.result)
    paused.unlink()
    assert slow.wait().code == 0, slow.err
    job.assert_finished()


def test_a_result_that_appears_during_the_run_is_not_replaced(job, tmp_path):
    paused = tmp_path / "paused"
    slow = job.start(faults=[Before(SAVE, 2, Pause(paused))])
    until(paused.exists)
    other = sweep.run(sweep.load(job.study, scan={"k": [1.0]}), tmp_path / "other.h5")
    shutil.copy(other.path, job.result)
    paused.unlink()
    assert slow.wait().code == 2
    assert contents(job.result) == contents(other.path)


@pytest.mark.parametrize("name", ["study.toml", "model.ode", "points.CSV", "out.json"])
def test_a_result_never_takes_the_place_of_a_text_file(tmp_path, name):
    (tmp_path / "study.toml").write_text(STUDY)
    before = snapshot(tmp_path)
    with pytest.raises(sweep.InputError, match=r"End its name in \.h5"):
        sweep.run(sweep.load(tmp_path / "study.toml"), tmp_path / name, overwrite=True)
    assert snapshot(tmp_path) == before
