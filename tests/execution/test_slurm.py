"""The scripts in scripts/slurm, on the SLURM that `sinfo` reaches. It must be one node, this machine."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from execution.harness import PATIENCE, until

SCRIPTS = Path(__file__).parents[2] / "scripts" / "slurm"

pytestmark = pytest.mark.slow


def output_of(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=PATIENCE).stdout.strip()


@pytest.fixture(autouse=True)
def slurm(tmp_path, monkeypatch):
    if not shutil.which("sbatch"):
        pytest.skip("needs SLURM")
    try:
        nodes = subprocess.run(["sinfo", "-h", "-o", "%N"], capture_output=True, text=True, timeout=20).stdout.split()
    except subprocess.TimeoutExpired:
        nodes = []
    if nodes != [socket.gethostname().partition(".")[0]]:
        pytest.skip("needs a running SLURM whose only node is this machine")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def test_a_job_array_and_its_merge(job, tmp_path):
    merge = output_of(SCRIPTS / "submit-array", "3", job.study, "-o", job.result)
    until(lambda: merge not in output_of("squeue", "-h", "-o", "%i").split())
    logs = {path.name.rpartition("-")[2]: path.read_text() for path in tmp_path.glob("sweep-*.log")}
    for number in range(3):
        assert f"shard {number}/3 of 96 points on 1 worker" in logs[f"{number}.log"]
    assert "96 of 96 points are saved already" in logs["merge.log"]
    job.assert_finished()


def test_dask_jobqueue_listening_on_loopback_only(job, tmp_path):
    pytest.importorskip("dask_jobqueue")
    listening = {}

    def ended():
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.cwd() == str(tmp_path) and "python" in process.exe() and process.pid != os.getpid():
                    listening.update({c.laddr: process.pid for c in process.net_connections() if c.status == "LISTEN"})
        return driver.poll() is not None

    with subprocess.Popen([sys.executable, SCRIPTS / "jobqueue.py", job.study, job.result, "--jobs", "1"]) as driver:
        try:
            until(ended)
        finally:
            driver.kill()
    assert driver.returncode == 0
    assert len(set(listening.values())) >= 2  # the scheduler and a worker
    assert {address.ip for address in listening} == {"127.0.0.1"}
    job.assert_finished()
