"""Whatever stops a run, the same command finishes it, and the result is that of an undisturbed run."""

import random
import shutil
import signal
import subprocess
import sys
import time

import pytest

import sweep
from execution.harness import (
    CHUNK,
    POINTS,
    SAVE,
    Before,
    KillAtStep,
    LimitFiles,
    Signal,
    contents,
    no_space,
    part_files,
    until,
)
from sweep._storage.parts import describe_unfinished, folder_of

MERGE = "sweep._storage.writer:Writer.add_points"
FINISH = "sweep._storage.writer:Writer.finish"
PUBLISH = "sweep._storage.destination:Destination.vacant_path"
CLEAN = "sweep._storage.parts:Parts.remove"
STAGE_TASK = "sweep._execution.stages:stage_task"


def test_a_kill_loses_no_saved_chunk(job):
    job.stop_after(5)
    assert not job.result.exists()
    assert f"{5 * CHUNK} of {POINTS} points are saved" in describe_unfinished(job.result)
    assert job.finish("--workers", 2).computed == POINTS - 5 * CHUNK


def test_kills_at_each_stage_of_the_merge(job):
    for place in (MERGE, FINISH, PUBLISH):
        assert job.run(faults=[Before(place, 1, Signal())]).code == -signal.SIGKILL
        assert not job.result.exists()
    assert sum(path.stat().st_size > 0 for path in folder_of(job.result).glob("*.draft")) == 1
    assert "the result file are missing" in describe_unfinished(job.result)
    last = job.run(faults=[Before(CLEAN, 1, Signal()), Before(STAGE_TASK, 1, Signal(signal.SIGTERM))])
    assert (last.code, last.computed) == (-signal.SIGKILL, 0)  # every task of the bifurcation pass was saved too
    assert contents(job.result) == job.expected
    assert job.finish().computed == 0


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_repeated_kills_at_random_moments(job, seed):
    draw, kills, reach = random.Random(seed), 0, 200
    while job.run("--workers", draw.choice([1, 2]), faults=[KillAtStep(draw.randrange(reach // 2, reach))]).code:
        assert not job.result.exists() or contents(job.result) == job.expected
        kills, reach = kills + 1, reach * 3 // 2
        assert kills < 30
    assert kills >= 3
    job.assert_finished()


@pytest.mark.slow
def test_kills_from_outside_a_run_of_several_sections(job, tmp_path):
    scan = ["--scan", "k=0.5:30:40000"]
    command = [sys.executable, "-m", "sweep", "run", job.study, *scan, "-o"]
    began = time.monotonic()
    subprocess.run([*command, tmp_path / "whole.h5"], check=True)
    whole, draw = time.monotonic() - began, random.Random(0)
    for _ in range(6):
        with subprocess.Popen([*command, job.result]) as process:
            time.sleep(draw.uniform(0.1, 0.4) * whole)
            process.kill()
    subprocess.run([*command, job.result], check=True)
    assert contents(job.result) == contents(tmp_path / "whole.h5")


@pytest.mark.parametrize(("number", "place", "count"), [(signal.SIGTERM, SAVE, 4), (signal.SIGINT, FINISH, 1)])
def test_sigterm_and_ctrl_c(job, number, place, count):
    stopped = job.run(faults=[Before(place, count, Signal(number))])
    assert stopped.code == 1
    assert "the same command goes on" in stopped.err
    assert not job.result.exists()
    assert not list(folder_of(job.result).glob("*.draft"))
    assert job.finish().computed <= POINTS - 3 * CHUNK


def interrupt_and_hang():
    Signal(signal.SIGINT)()
    until(lambda: False)


def test_ctrl_c_does_not_wait_for_a_busy_worker(job):
    stopped = job.run("--workers", 2, faults=[Before("sweep._execution.tasks:analyse_points", 1, interrupt_and_hang)])
    assert stopped.code == 1
    assert "Stopped" in stopped.err


def cut_short(data):
    return data[:-100]


def flip_a_bit(data):
    return data[:-100] + bytes([data[-100] ^ 1]) + data[-99:]


def wipe_the_start(data):
    return bytes(100) + data[100:]


@pytest.mark.parametrize("damage", [cut_short, flip_a_bit, wipe_the_start])
def test_a_damaged_record_alone_is_computed_again(job, damage):
    job.stop_after(6)
    (part,) = part_files(job.result)
    part.write_bytes(damage(part.read_bytes()))
    assert f"{5 * CHUNK} of {POINTS}" in describe_unfinished(job.result)
    assert job.finish().computed == POINTS - 5 * CHUNK


def test_a_damaged_manifest_costs_nothing(job):
    job.stop_after(6)
    (manifest,) = folder_of(job.result).glob("*.json")
    manifest.write_bytes(manifest.read_bytes()[:50])
    assert "unfinished" in describe_unfinished(job.result)
    assert job.finish().computed == POINTS - 6 * CHUNK


def test_a_full_disk_while_saving_parts(job):
    failed = job.run(faults=[LimitFiles(12_000)])
    assert failed.code == 1
    assert "File too large" in failed.err
    assert "the same command goes on" in failed.err
    assert 0 < job.finish().computed < POINTS


@pytest.mark.parametrize("share", [0.1, 0.99])
def test_a_full_disk_while_writing_the_result(job, undisturbed, share):
    job.run(faults=[Before(PUBLISH, 1, Signal())])
    failed = job.run(faults=[LimitFiles(int(share * undisturbed[1].stat().st_size))])
    assert failed.code == 1
    assert "File too large" in failed.err
    assert not job.result.exists()
    assert not list(folder_of(job.result).glob("*.draft"))
    assert job.finish().computed == 0


def test_a_failed_overwrite_leaves_the_old_result(job):
    sweep.run(sweep.load(job.study, scan={"k": [1.0, 2.0]}), job.result)
    old = job.result.read_bytes()
    job.stop_after(3, "--overwrite")
    assert job.run("--overwrite", faults=[Before("os:fsync", 1, no_space)]).code == 1
    assert job.result.read_bytes() == old
    assert job.finish("--overwrite").computed <= POINTS - 3 * CHUNK


def test_a_finished_study_is_not_computed_again_and_loads_no_compiler(job, undisturbed):
    shutil.copy(undisturbed[1], job.result)
    before = job.result.stat().st_mtime_ns
    command = [sys.executable, "-X", "importtime", "-m", "sweep", "run", job.study, "-o", job.result]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "h5py" in imported
    assert not imported & {"numba", "dask"}
    assert job.result.stat().st_mtime_ns == before
    assert job.finish("--overwrite").computed == POINTS
