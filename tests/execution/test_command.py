"""The options and the output of `sweep run`."""

import contextlib
import os
import pty
import re
import subprocess
import sys
import time

import h5py
import psutil
import pytest

import sweep
from execution.harness import POINTS, SAVE, Before, Pause, until
from sweep._execution import progress
from sweep._execution.threads import available_cpus


def test_it_says_where_the_result_and_the_figure_are(job):
    done = job.run("--plot")
    figure = job.result.with_suffix(".png")
    assert done.out.splitlines() == [f"Result: {job.result}", f"Figure: {figure}"]
    assert figure.read_bytes().startswith(b"\x89PNG")
    assert not re.search(r"[\r\x1b]", done.err)


def test_a_method_from_the_command_line_is_that_of_the_study(job):
    assert job.run("--method", "rk4").code == 0
    stamp = job.result.stat().st_mtime_ns
    sweep.run(sweep.load(job.study, integration={"method": "rk4"}), job.result)
    assert job.result.stat().st_mtime_ns == stamp
    assert "different study" in job.run().err
    assert "'dop853'" in job.run("--method", "euler").err


def test_the_default_output_and_a_link(job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert sweep.run(sweep.load(job.study)).path == job.result
    (tmp_path / "link.h5").symlink_to(job.result)
    sweep.run(sweep.load(job.study), "link.h5", overwrite=True)
    assert (tmp_path / "link.h5").is_symlink()
    job.assert_finished()


def test_a_dry_run_estimates_and_writes_nothing(job, undisturbed):
    done = job.run("--dry-run")
    assert done.code == 0
    assert "x' = " in done.out
    assert f"Points: {POINTS} over k" in done.out
    assert re.search(r"Time: about [\d.]+ s on one core", done.out)
    estimate = 1000 * int(re.search(r"Disk: about (\d+) kB", done.out)[1])
    assert 0.5 < estimate / undisturbed[1].stat().st_size < 2
    assert not list(job.result.parent.iterdir())


def test_the_file_counts_the_work(undisturbed):
    with h5py.File(undisturbed[1]) as file:
        assert file.attrs["total_search_boxes"] == file["search_boxes"][:].sum() > 0
        assert file.attrs["total_orbit_steps"] == file["orbit_steps"][:].sum()
        assert min(file.attrs["seconds_points"], file.attrs["seconds_bifurcations"]) > 0
        assert file.attrs["cpu"].startswith(os.uname().machine)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--shard", "4/4"], "from 0 to 3"),
        (["--shard", "1"], "I/N"),
        (["--workers", "0"], "from 1 to"),
        (["--workers", "2", "--scheduler", "scheduler.json"], "either"),
    ],
)
def test_bad_options_exit_2(job, options, words):
    refused = job.run(*options)
    assert refused.code == 2
    assert words in refused.err
    assert not list(job.result.parent.iterdir())


def test_bad_arguments_from_python(job):
    study, folder = sweep.load(job.study), job.result.parent
    os.mkfifo(folder / "pipe")
    for wrong in (
        {"study": "antipredator"},
        {"output": folder, "overwrite": True},
        {"output": folder / "pipe", "overwrite": True},
        {"output": folder / "pipe" / "scan.h5"},
        {"output": f"{folder}/new/"},
        {"workers": 1.5},
        {"shard": "0/2"},
        {"shard": (0, 0)},
        {"scheduler": 8786},
    ):
        with pytest.raises(sweep.InputError):
            sweep.run(**{"study": study, "output": job.result} | wrong)
    assert list(folder.iterdir()) == [folder / "pipe"]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_workers_are_the_cpus_of_the_job():
    given = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(given)})
    try:
        assert available_cpus() == 1
    finally:
        os.sched_setaffinity(0, given)


def test_slurm_limits_the_default_workers_where_it_binds_no_cpus(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert available_cpus() == 1


def test_a_local_run_opens_no_socket(job, tmp_path):
    paused = tmp_path / "paused"
    running = job.start("--workers", 2, faults=[Before(SAVE, 2, Pause(paused))])
    until(paused.exists)
    connections = psutil.Process(running.pid).net_connections()
    paused.unlink()
    assert (running.wait().code, connections) == (0, [])


def test_a_log_gets_lines_with_rate_and_time_left_and_says_when_it_compiles(capsys, monkeypatch):
    import numba

    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(progress, "_TICK_SECONDS", 0.01)
    shown = progress.Progress(shown=True)
    with shown.display():
        shown.begin("Points", "points", 1000, 100)
        shown.advance(100)
        time.sleep(0.01)
        shown.advance(50)
        line = r"^Points: 250 of 1,000 \(25%\), [\d,.]+ points/s, [\d.]+ \w+ left$"
        until(lambda: re.search(line, capsys.readouterr().err, re.MULTILINE))
        with numba.core.event.trigger_event("numba:compile"):
            until(lambda: "compiling" in capsys.readouterr().err)
    assert shown.compilations == 1


def test_a_terminal_gets_a_bar(job):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "sweep", "run", job.study, "-o", job.result, "--scan", "k=1:30:100000000"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("TTY_")}
    with subprocess.Popen(command, stderr=theirs, env=environment | {"TERM": "xterm", "COLUMNS": "120"}) as process:
        os.close(theirs)
        seen = b""
        with contextlib.suppress(OSError):
            while b" left" not in seen:
                seen += os.read(ours, 4096)
        process.kill()
    os.close(ours)
    assert re.search(rb"\r.*Points .*of 100,000,000 .* left", seen)
