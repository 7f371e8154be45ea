"""Imported by the server that the tests' processes are forked from, so that each finds the kernels loaded."""

import tempfile
import threading
from pathlib import Path

import sweep
from execution.harness import STUDY

with tempfile.TemporaryDirectory() as folder:
    Path(folder, "warm.toml").write_text(STUDY)
    sweep.run(sweep.load(Path(folder, "warm.toml")), Path(folder, "warm.h5"), workers=2)
for thread in set(threading.enumerate()) - {threading.main_thread()}:
    thread.join()
