"""Shorten the first run on a machine by compiling the model-free kernels side by side.

Numba compiles one function at a time in a process. So other processes run tiny studies that need the later kernels
early, and leave them in the disk cache. The run compiles for itself whatever they have not.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sweep._input.study import CheckedStudy
from sweep._kinds import kind_of


@contextlib.contextmanager
def precompiling(study: CheckedStudy, cpus: int) -> Iterator[None]:
    """Run the tiny studies that compile kernels for `study`, if there is a CPU to spare, until the block ends."""
    can_start = cpus > 1 and sys.executable and not hasattr(sys, "frozen")
    with contextlib.ExitStack() as helpers:
        with contextlib.suppress(OSError):
            for text in kind_of(study.system).precompiling_studies(study) if can_start else ():
                _start(text, helpers)
        yield


def _start(text: str, helpers: contextlib.ExitStack) -> None:
    folder = helpers.enter_context(tempfile.TemporaryDirectory(prefix="bifsweep-", ignore_cleanup_errors=True))
    path = Path(folder, "precompile.toml")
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
