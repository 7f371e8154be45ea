"""A merge beside other jobs, and after a kill."""

import fcntl
import os
import signal
import socket
import time
from dataclasses import dataclass

import h5py
import pytest

from execution.harness import POINTS, Before, Pause, Signal, part_files, until
from sweep._execution import merge
from sweep._storage import liveness, part_points, writer
from sweep._storage.part_records import scan
from sweep._storage.parts import folder_of

ADD = "sweep._storage.writer:Writer.add_points"
PUBLISH = "sweep._storage.destination:Destination.vacant_path"
STEP = 16  # points, in `small_steps`


@dataclass
class OnNode:
    """Be on a host whose locks no other process sees."""

    name: str

    def __call__(self):
        socket.gethostname = lambda: self.name
        fcntl.flock = lambda *_: None


def drafts(job):
    return list(folder_of(job.result).glob("*.draft"))


@pytest.mark.parametrize(("node", "options"), [("b", []), ("b", ["--shard", "0/2"]), ("a", [])])
def test_no_job_removes_the_draft_of_a_live_merge(job, tmp_path, node, options):
    paused = tmp_path / "paused"
    merging = job.start(faults=[OnNode("a"), Before(PUBLISH, 1, Pause(paused))])
    until(paused.exists)
    job.run(*options, faults=[OnNode(node), Before("sweep._execution.run:Run._compute", 1, Signal())])
    paused.unlink()
    assert merging.wait().code == 0, merging.err
    job.assert_finished()


def test_the_draft_of_another_host_goes_once_it_is_old_but_never_by_a_shard(job):
    stop = Before("sweep._execution.run:Run._compute", 1, Signal())
    job.run(faults=[OnNode("a"), Before(PUBLISH, 1, Signal())])
    job.run(faults=[OnNode("b"), stop])
    (draft,) = drafts(job)
    os.utime(draft, (0, time.time() - 3600))
    assert job.run("--shard", "0/2", faults=[OnNode("a")]).code == 0
    assert drafts(job) == [draft]
    job.run(faults=[OnNode("b"), stop])
    assert not drafts(job)


def test_a_merge_that_writes_nothing_still_renews_its_draft(tmp_path, monkeypatch):
    monkeypatch.setattr(liveness, "_HEARTBEAT_SECONDS", 0.01)
    path = tmp_path / "a.draft"
    with path.open("wb") as file, liveness.kept_alive(path, file.fileno()):
        os.utime(path, (0, 0))
        until(lambda: path.stat().st_mtime > 0)
    liveness.remove_abandoned_drafts(tmp_path)
    assert path.exists()


def test_a_command_without_overwrite_leaves_the_work_of_one_with_it(job, tmp_path):
    job.finish()
    os.utime(job.result, (0, time.time() - 60))
    paused = tmp_path / "paused"
    merging = job.start("--overwrite", faults=[Before(PUBLISH, 1, Pause(paused))])
    until(paused.exists)
    assert [job.run().code, job.run("--shard", "0/2").code] == [0, 0]
    assert drafts(job) and part_files(job.result)
    paused.unlink()
    assert merging.wait().code == 0
    job.assert_finished()


def small_steps():
    """Sections of 8 points, and HDF5 chunks that end within them."""
    part_points.SECTION = 8
    merge._SECTIONS_IN_A_STEP = STEP // 8
    writer._CHUNK = 7
    pytest.MonkeyPatch().setattr("sweep._execution.chunks.SECTION", 8)


def totals(path):
    with h5py.File(path) as file:
        return [file.attrs[f"total_{name}"] for name in ("search_boxes", "orbit_steps")]


def test_a_killed_merge_goes_on_from_its_last_step(job, undisturbed):
    assert job.run(faults=[small_steps, Before(ADD, 6, Signal())]).code == -signal.SIGKILL
    again = job.run(faults=[small_steps, Before(ADD, 5, Signal(signal.SIGTERM))])
    assert f"{2 * STEP} of {POINTS} points were merged already" in again.err
    # Four sections are left, so a fifth would kill it.
    last = job.run(faults=[small_steps, Before(ADD, 5, Signal())])
    assert (last.code, last.computed) == (0, 0)
    job.assert_finished()
    assert totals(job.result) == totals(undisturbed[1])


def test_a_damaged_step_is_merged_again_with_those_after_it(job):
    job.run(faults=[small_steps, Before(PUBLISH, 1, Signal())])
    (part,) = part_files(job.result)
    with part.open("r+b") as file:
        steps = [record for record in scan(file, 0, part.stat().st_size) if "merged" in record.label]
        file.seek(steps[1].end - 20)
        file.write(b"damage")
    last = job.run(faults=[small_steps])
    assert f"{STEP} of {POINTS} points were merged already" in last.err
    assert (last.code, last.computed) == (0, 0)
    job.assert_finished()
