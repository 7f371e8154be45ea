"""The scripts in scripts/slurm, with stand-ins for SLURM's commands."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from execution.harness import PATIENCE

SCRIPTS = Path(__file__).parents[2] / "scripts" / "slurm"
# Runs each job at once and with an empty environment, as under SBATCH_EXPORT=NONE.
SBATCH = """
tasks=none
while [[ $1 == --* ]]; do
  [[ $1 == --array=* ]] && tasks=$(seq 0 "${1##*-}")
  shift
done
for task in $tasks; do
  env -i PATH=/usr/bin:/bin SLURM_ARRAY_TASK_ID="${task#none}" bash "$@" >&2
done
echo 7
"""


@pytest.fixture
def with_commands(tmp_path):
    """Run a command line with these shell scripts on the PATH."""

    def run(*words, **commands):
        for name, text in commands.items():
            (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{text}\n")
            (tmp_path / name).chmod(0o755)
        environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=PATIENCE)

    return run


def test_an_array_needs_nothing_from_the_environment(with_commands, tmp_path):
    sweep = f'echo "$@" >>"{tmp_path}/calls"'
    assert with_commands(SCRIPTS / "submit-array", "2", "a.toml", sbatch=SBATCH, sweep=sweep).stdout == "7\n"
    calls = (tmp_path / "calls").read_text().splitlines()
    assert calls == ["run a.toml --dry-run", "run a.toml --shard 0/2", "run a.toml --shard 1/2", "run a.toml"]


@pytest.fixture
def jobqueue(with_commands):
    pytest.importorskip("dask_jobqueue")
    words = (sys.executable, SCRIPTS / "jobqueue.py", "holling2", "out.h5", "--jobs", "1")
    return lambda **commands: with_commands(*words, **{"sinfo": "echo localhost", "scancel": ""} | commands)


def test_jobqueue_asks_for_an_interface_where_loopback_cannot_do(jobqueue, tmp_path):
    refused = jobqueue(sinfo="echo node1; echo node2", sbatch="touch submitted")
    assert refused.returncode == 2
    assert "give --interface" in refused.stderr
    assert not (tmp_path / "submitted").exists()


@pytest.mark.slow
def test_jobqueue_waits_for_a_queued_job_and_stops_once_it_has_died_unconnected(jobqueue, tmp_path):
    failed = jobqueue(sbatch="echo Submitted batch job 41", squeue="[ -e asked ] || echo 41; echo >>asked")
    assert failed.returncode == 1
    assert "the jobs have ended: 41" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert (tmp_path / "asked").read_text() == "\n\n"


@pytest.mark.slow
def test_jobqueue_stops_if_no_job_can_be_submitted(jobqueue):
    failed = jobqueue(sbatch="echo invalid partition >&2; exit 1", squeue="")
    assert failed.returncode == 1
    assert "invalid partition" in failed.stderr
    assert "No job could be submitted" in failed.stderr
