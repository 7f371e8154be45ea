"""Without Numba's internals the kernels give the same answers, and no index is out of bounds."""

import os
import subprocess
import sys

import pytest

import sweep

STUDY = """
equations = { x = "-y - z", y = "x + 0.2*y", z = "0.2 + z*(x - c)" }
parameters = { c = 0 }
ranges = { x = [-15, 15], y = [-15, 15], z = [0, 30] }
scan = { c = [0.41, 2.5, 5.7] }
starts = { points = [[0.1, -0.5, 0.5]], random = 1 }
"""


def test_a_version_that_was_not_tried_falls_back_with_a_note():
    script = """
import sys, numba
numba.version_info = numba.version_info._replace(short=(0, 99))
import sweep_kernels.compiler.jit
print("sweep_kernels.compiler.internals" in sys.modules)
"""
    environment = {name: value for name, value in os.environ.items() if name != "BIFSWEEP_STOCK_NUMBA"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "False"
    assert "has not been tried with Numba" in done.stderr


@pytest.mark.slow
def test_a_study_with_cycles_and_chaos_under_bounds_checks(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    command = [sys.executable, "-m", "sweep", "run", "study.toml", "-o", "stock.h5", "--workers", "1"]
    environment = os.environ | {"BIFSWEEP_STOCK_NUMBA": "1", "NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "IndexError" not in done.stderr, done.stderr
    result = sweep.open(tmp_path / "stock.h5")
    cycle, chaos = (result.point({"c": c})["attractors"][0] for c in (2.5, 5.7))
    assert cycle["period"] == pytest.approx(5.748991183278, rel=1e-7)  # by a Taylor series and shooting
    assert chaos["lyapunov"] == pytest.approx([0.0714, 0, -5.3943], rel=0.05)  # Sprott (2003)
    doublings = [found["parameters"]["c"] for found in result.bifurcations() if found["type"] == "period_doubling"]
    assert doublings[0] == pytest.approx(2.83, abs=0.01)
