"""The lane kernels are vector code throughout, on this CPU and on narrower ones."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sweep
from sweep_kernels.compiler.target import register_width
from sweep_kernels.methods import choice, dop853, loops, rk4
from sweep_kernels.methods.kernels import adaptive_kernel

IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
SYSTEM = sweep.Model({"x": "exp(-x)*y/(k + x) - tanh(y)", "y": "log(x) - y"}, {"k": 1.0})._system
KERNELS = {
    "rk4": lambda: choice.rk4_kernel(SYSTEM).function,
    "dop853": lambda: choice.dop853_kernel(SYSTEM).function,
    "taylor": lambda: choice.taylor_kernel(SYSTEM).function,
    "dop853_recorded": lambda: adaptive_kernel(dop853.METHOD, loops.recorded, SYSTEM.rates, 1, register_width()),
    "rk4_recorded": lambda: adaptive_kernel(rk4.METHOD, loops.recorded, SYSTEM.rates, 1, register_width()),
}
QUICK = ("rk4", "dop853_recorded")


@pytest.mark.parametrize("name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.slow) for n in KERNELS])
def test_arithmetic_uses_the_widest_registers_and_no_library(name):
    text = KERNELS[name]().assembly()
    if IS_X86:
        register = {8: "zmm", 4: "ymm", 2: "xmm"}[register_width()]
        arithmetic = r"\b(?:v?(?:add|sub|mul|div)|vfn?m(?:add|sub)\d+)"
        wide, scalar = rf"{arithmetic}pd\s.*%{register}", rf"{arithmetic}sd\s"
    else:
        arithmetic = r"\bf(?:add|sub|mul|div|mla|mls|madd|msub)"
        wide, scalar = rf"{arithmetic}\b.*\.2d", rf"{arithmetic}\s+d\d"
    # RK4's fixed step and the Taylor loop's order are each one number for all lanes.
    assert len(re.findall(scalar, text)) <= {"rk4": 3, "taylor": 6}.get(name, 0)
    assert len(re.findall(wide, text)) > 100
    assert not re.search(r"\b_?(exp|expm1|log|tanh)\b", text)


@pytest.mark.skipif(not IS_X86 or register_width() < 4, reason="narrower vectors are aligned anyway")
def test_spilled_vectors_are_aligned():
    text = KERNELS["dop853_recorded"]().assembly()
    assert re.search(r"vmovap[sd]\s+%[yz]mm\d+, -?\d*\(%r[sb]p\)", text)
    assert not re.search(r"vmovup[sd]\s+%[yz]mm\d+, -?\d*\(%rsp\)", text)


@pytest.mark.slow
@pytest.mark.skipif(not IS_X86 or register_width() < 4, reason="needs a CPU that can run code for narrower ones")
@pytest.mark.parametrize(("cpu", "features"), [("haswell", "+avx,+avx2,+fma"), ("x86-64", "")])
def test_narrower_cpus(cpu, features):
    folder = Path(__file__).parent
    files = [__file__, folder / "test_vector_functions.py", folder.parent / "methods" / "test_methods.py"]
    command = [sys.executable, "-m", "pytest", "-q", "-k", "not built_in", *files]
    environment = os.environ | {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features}
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
