"""Runs on dask.distributed, with a scheduler and workers on loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import sweep
from execution.harness import PATIENCE, contents, part_files, until
from sweep._execution import chunks, cluster, tasks
from sweep._storage.parts import describe_unfinished


def local_cluster(workers, **options):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", **options
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as local, Client(local, set_as_default=False) as connected:
        yield connected


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks.Chunks, "_size", lambda *_: 4)


def test_a_client_an_address_and_a_file_give_the_local_result(job, client, tmp_path):
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    for scheduler in (client, client.scheduler.address, tmp_path / "scheduler.json"):
        sweep.run(sweep.load(job.study), job.result, scheduler=scheduler, overwrite=True)
        job.assert_finished()
    assert client.submit(abs, -1).result() == 1


def test_a_worker_with_another_version_is_named(job, client):
    def set_version(version):
        import sweep

        sweep.__version__ = version

    client.run(set_version, "0.0.1")
    try:
        with pytest.raises(OSError, match=r"worker .* at tcp://127\.0\.0\.1:\d+ has bifsweep 0\.0\.1"):
            sweep.run(sweep.load(job.study), job.result, scheduler=client)
    finally:
        client.run(set_version, sweep.__version__)
    assert not part_files(job.result)


def test_a_worker_with_other_code_under_the_same_version_is_named(job, client, monkeypatch):
    monkeypatch.setattr(cluster, "source_digest", lambda: "edited")
    with pytest.raises(OSError, match=r"worker .* other source code"):
        sweep.run(sweep.load(job.study), job.result, scheduler=client)


def die_at_call(count):
    """On a worker: SIGKILL in the middle of its task number `count` from now."""
    import itertools

    from sweep._execution import tasks

    analyse, calls = tasks.analyse_points, itertools.count(1)
    tasks.analyse_points = lambda *a: os.kill(os.getpid(), signal.SIGKILL) if next(calls) == count else analyse(*a)


def test_a_worker_killed_in_the_middle_of_a_task(job, client):
    before = client.run(os.getpid)
    victim = min(before)
    client.run(die_at_call, 1, workers=[victim])
    sweep.run(sweep.load(job.study), job.result, scheduler=client)
    client.wait_for_workers(2)
    assert victim not in client.nthreads()
    job.assert_finished()


@pytest.mark.slow
def test_a_task_outlives_more_lost_workers_than_dask_allows(job):
    with local_cluster(1, scheduler_kwargs={"allowed_failures": 0}) as local, Client(local) as client:
        client.run(die_at_call, 3)
        sweep.run(sweep.load(job.study), job.result, scheduler=client)
    job.assert_finished()


@pytest.mark.slow
def test_an_adaptive_cluster_sees_enough_work_to_grow(job, monkeypatch):
    analyse, sizes = tasks.analyse_points, set()

    def slow(study, parameters):
        sizes.add(len(local.scheduler.workers))
        time.sleep(1)
        return analyse(study, parameters)

    monkeypatch.setattr(tasks, "analyse_points", slow)
    with local_cluster(0, processes=False, protocol="tcp://") as local, Client(local) as client:
        local.adapt(minimum=0, maximum=3)
        sweep.run(sweep.load(job.study), job.result, scheduler=client)
    assert max(sizes) == 3
    job.assert_finished()


@pytest.mark.slow
def test_a_scheduler_and_a_worker_without_bifsweep(job, tmp_path):
    def without_bifsweep(program, *arguments):
        code = f"import sys; sys.modules['sweep'] = None; from distributed.cli.dask_{program} import main; main()"
        local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", address]
        process = stack.enter_context(subprocess.Popen([sys.executable, "-c", code, *local, *arguments]))
        stack.callback(process.kill)

    address = tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:
        without_bifsweep("scheduler", "--port", "0")
        without_bifsweep("worker", "--no-nanny", "--name", "bare")
        until(address.exists)
        with pytest.raises(OSError, match=r"worker 'bare' .* no working bifsweep"):
            sweep.run(sweep.load(job.study), job.result, scheduler=address)


@pytest.mark.slow
def test_a_late_worker_in_another_folder(job, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    with local_cluster(0) as local:
        waiting = job.start("--scheduler", local.scheduler_address)
        until(lambda: local.scheduler.tasks)
        arguments = ["--nthreads", "2", "--no-nanny", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, *arguments]
        with subprocess.Popen(command, cwd=tmp_path / "elsewhere") as worker:
            try:
                assert waiting.wait().code == 0, waiting.err
            finally:
                worker.kill()
    assert contents(job.result) == job.expected
    assert not list((tmp_path / "elsewhere").iterdir())


def test_a_scheduler_that_goes_away_ends_the_run_in_words(job):
    with ThreadPoolExecutor(1) as thread:
        with local_cluster(0) as local:
            running = thread.submit(sweep.run, sweep.load(job.study), job.result, scheduler=local.scheduler_address)
            until(lambda: local.scheduler.tasks)
        with pytest.raises(ConnectionError, match="was lost"):
            running.result(PATIENCE)
    assert "0 of 96" in describe_unfinished(job.result)


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_refuses_or_never_answers(job, monkeypatch, listening):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"No dask scheduler could be reached at {address}"):
            sweep.run(sweep.load(job.study), job.result, scheduler=address)
    assert not list(job.result.parent.iterdir())


def test_a_scheduler_file_that_never_comes(job, monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.1)
    with pytest.raises(sweep.InputError, match="neither an address"):
        sweep.run(sweep.load(job.study), job.result, scheduler=tmp_path / "absent.json")
