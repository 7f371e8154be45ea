"""Other processes compile the shared kernels for a first run, and never outlive it."""

import subprocess
from pathlib import Path

import pytest

from analysed import load_checked
from sweep._execution import precompile
from sweep_kernels.attractors.classify.solving import review_by_solving
from sweep_kernels.compiler.jit import needs_compiling
from sweep_kernels.continuation.algebraic.branches import follow_all

STUDY = load_checked("holling2")


@pytest.fixture
def started(tmp_path, monkeypatch):
    """The processes started on a machine that has compiled nothing."""
    monkeypatch.setenv("BIFSWEEP_CACHE", str(tmp_path))
    for kernel in (review_by_solving, follow_all):
        monkeypatch.setattr(kernel, "overloads", {})
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1])
    return processes


def test_helpers_end_with_the_run_and_leave_no_files(started):
    with pytest.raises(KeyboardInterrupt), precompile.precompiling(STUDY, 2):
        raise KeyboardInterrupt
    assert len(started) == 2
    for process in started:
        assert process.returncode is not None
        assert not any(part.parent.exists() for part in process.args if isinstance(part, Path))


def test_none_start_with_one_cpu_or_without_a_cache(started, tmp_path):
    with precompile.precompiling(STUDY, 1):
        (tmp_path / "code").write_text("a file is in the way")
    with precompile.precompiling(STUDY, 2):
        assert not started


@pytest.mark.slow
def test_the_helpers_fill_the_cache(started):
    with precompile.precompiling(STUDY, 2):
        assert [process.wait() for process in started] == [0, 0]
    assert not needs_compiling(review_by_solving) and not needs_compiling(follow_all)
