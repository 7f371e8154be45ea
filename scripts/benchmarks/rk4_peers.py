"""RK4 as each peer does it best. A function here gives variants, `run(values) -> ends`, of which the fastest counts."""

import ctypes
import math
import os
import platform
import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numba
import numpy as np
from pynamicalsys import ContinuousDynamicalSystem

from benchmarks.problems import Problem
from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.target import register_width

STEPS = 1000
Run = Callable[[Floats], Floats]

_njit = partial(numba.njit, fastmath=True, error_model="numpy")
# glibc has had vector tanh and cosh since this version.
_LIBMVEC_SINCE = (2, 35)


def _step(rates: Any, shifted: Any, t: Any, x: Any, h: float, p: Any) -> Any:
    """`shifted(x, h, k)` is x + h k for tuples."""
    k1 = rates(t, x, p)
    k2 = rates(t + h / 2, shifted(x, h / 2, k1), p)
    k3 = rates(t + h / 2, shifted(x, h / 2, k2), p)
    k4 = rates(t + h, shifted(x, h, k3), p)
    return shifted(shifted(shifted(shifted(x, h / 6, k1), h / 3, k2), h / 3, k3), h / 6, k4)


def _shifted(size: int) -> Any:
    """Written out term by term, which lets Numba keep the state in registers."""
    return eval(f"lambda x, h, k: ({', '.join(f'x[{i}] + h*k[{i}]' for i in range(size))},)")


def in_c(problem: Problem, folder: Path) -> Iterator[Run]:
    compiler = shutil.which(os.environ.get("CC", "cc"))
    name, release = platform.libc_ver()
    has_libmvec = name == "glibc" and tuple(map(int, release.split("."))) >= _LIBMVEC_SINCE and register_width() > 2
    for unroll in (1, 2, 4) if compiler else ():
        library = folder / f"{problem.name}-{unroll}.so"
        flags = ["-O3", "-march=native", "-ffast-math", "-fPIC", f"-DMODEL_{problem.name}", f"-DUNROLL={unroll}"]
        flags += [f"-DLANES={register_width()}", *["-DLIBMVEC"] * has_libmvec]
        # Linking with -ffast-math would switch off denormal numbers for the whole process.
        subprocess.run([str(compiler), *flags, "-c", Path(__file__).with_name("rk4.c"), "-o", folder / "o"], check=True)
        subprocess.run([str(compiler), "-shared", folder / "o", "-o", library, "-lm"], check=True)
        yield partial(_call_c, ctypes.CDLL(str(library)).rk4, problem)


def _call_c(function: Any, problem: Problem, values: Floats) -> Floats:
    start, ends = np.array(problem.start, float), np.empty((len(values), len(problem.start)))
    count, h, steps = ctypes.c_long(len(values)), ctypes.c_double(problem.dt), ctypes.c_long(STEPS)
    function(count, values.ctypes, start.ctypes, h, steps, ends.ctypes)
    return ends


def in_numba(problem: Problem, folder: Path) -> Iterator[Run]:
    """One orbit at a time."""
    start, h = tuple(map(float, problem.start)), problem.dt
    rates, shifted, step = (_njit(f, forceinline=True) for f in (problem.rates(math), _shifted(len(start)), _step))

    @_njit
    def run(values: Floats) -> Floats:
        ends = np.empty((len(values), len(start)))
        for orbit in range(len(values)):
            x = start
            for i in range(STEPS):
                x = step(rates, shifted, i * h, x, h, values[orbit])
            for j in range(len(start)):
                ends[orbit, j] = x[j]
        return ends

    yield run


def in_jax(problem: Problem, folder: Path) -> Iterator[Run]:
    jax.config.update("jax_enable_x64", True)
    rates, shifted, h = problem.rates(jax.numpy), _shifted(len(problem.start)), problem.dt

    def apart(p: Any) -> Any:
        start = tuple(jax.numpy.full_like(p, value) for value in problem.start)
        return jax.numpy.stack(jax.lax.fori_loop(0, STEPS, lambda i, x: _step(rates, shifted, i * h, x, h, p), start))

    def stacked(p: Any) -> Any:
        def step(i: Any, x: Any) -> Any:
            return _step(lambda *a: jax.numpy.stack(rates(*a)), lambda x, h, k: x + h * k, i * h, x, h, p)

        return jax.lax.fori_loop(0, STEPS, step, jax.numpy.outer(np.array(problem.start, float), p * 0 + 1))

    def run(function: Any, values: Floats) -> Floats:
        return np.asarray(function(values)).T

    yield from (partial(run, jax.jit(layout)) for layout in (apart, stacked))


def in_pynamicalsys(problem: Problem, folder: Path) -> Iterator[Run]:
    rates, start = _njit(problem.rates(math), forceinline=True), np.array(problem.start, float)
    system = ContinuousDynamicalSystem(
        equations_of_motion=_njit(lambda t, x, p: np.array(rates(t, x, p[0]))),
        system_dimension=len(start),
        number_of_parameters=1,
    )
    system.integrator("rk4", time_step=problem.dt)
    span = (STEPS - 1) * problem.dt  # it takes one step beyond the time that it is given
    yield lambda values: np.array([system.evolve_system(start, span, [value]) for value in values])
