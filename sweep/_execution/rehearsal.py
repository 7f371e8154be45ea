"""Shorten the first run on a machine by compiling the model-free kernels side by side.

Numba compiles one function at a time in a process. So other processes rehearse tiny studies that need the later kernels
early, and leave them in the disk cache. The run compiles for itself whatever they have not.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sweep._analysis.bifurcations.coverage import moving_axes
from sweep._input.study import CheckedStudy
from sweep_kernels.compiler.jit import needs_compiling

# One orbit that ends on a cycle.
_ORBITS = """
equations = { x = "x - y - x^3", y = "x" }
ranges = { x = [-2, 2], y = [-2, 2] }
starts = { random = 1 }
"""
# No orbits, but a branch of equilibria with a Hopf point, and the cycles born there.
_BRANCHES = """
equations = { x = "a*x - y - x^3", y = "x" }
parameters = { a = 0 }
ranges = { x = [-2, 2], y = [-2, 2] }
scan = { a = [-0.1, 0.1] }
starts = { random = 0 }
"""


def _wanted(study: CheckedStudy) -> Iterator[str]:
    if study.starts.count:
        from sweep_kernels.attractors.classify.solving import review_by_solving

        if needs_compiling(review_by_solving):
            yield _ORBITS
    if moving_axes(study) and study.starts.count:
        from sweep_kernels.continuation.algebraic.branches import follow_all

        if needs_compiling(follow_all):
            yield _BRANCHES


@contextlib.contextmanager
def rehearsing(study: CheckedStudy, cpus: int) -> Iterator[None]:
    """Run the rehearsals that would help `study`, if there is a CPU to spare, until the block ends."""
    with contextlib.ExitStack() as helpers:
        with contextlib.suppress(OSError):
            for text in _wanted(study) if cpus > 1 and sys.executable and not hasattr(sys, "frozen") else ():
                _start(text, helpers)
        yield


def _start(text: str, helpers: contextlib.ExitStack) -> None:
    folder = helpers.enter_context(tempfile.TemporaryDirectory(prefix="bifsweep-", ignore_cleanup_errors=True))
    path = Path(folder, "rehearsal.toml")
    path.write_text(text, encoding="utf-8")
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "sweep", "run", path, "-o", path.with_suffix(".h5"), "--workers", "1"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    helpers.callback(process.wait)
    helpers.callback(process.kill)
