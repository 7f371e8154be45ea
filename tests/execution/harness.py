"""Run the command in real processes, with a fault at a chosen moment.

The processes are forked from a server that has loaded the kernels, so each costs a fraction of a second.
"""

import errno
import itertools
import multiprocessing
import os
import pkgutil
import resource
import signal
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import h5py

from sweep._storage.parts import folder_of

STUDY = """
[equations]
x = "a*x*(1 - x/k) - m*x^2*y/(1 + b*x^2)"
y = "gamma*m*x^2*y/(1 + b*x^2) - eta*x*y - c*y"
[parameters]
a = 0.05
b = 1.25
c = 0.24
gamma = 0.8
m = 0.75
eta = 0.01
k = 38
[ranges]
x = [0, "1.2*k"]
y = [0, 8]
[scan]
k = { from = 0.5, to = 30, points = 96 }
[starts]
points = [[1, 0.2]]
random = 1
"""
POINTS, CHUNK = 96, 8
PATIENCE = 300  # seconds; only a hang takes so long
SAVE = "sweep._storage.part_files:PartFiles.append"

_server = multiprocessing.get_context("forkserver")
_server.set_forkserver_preload(["pytest", "sweep._cli", "sweep._report.cautions", "execution.warm"])


def contents(path):
    """Every dataset of a result, bit for bit."""
    with h5py.File(path) as file:
        return {n: (d.shape, d[()].tolist() if d.dtype == object else d[()].tobytes()) for n, d in file.items()}


def snapshot(folder):
    return {path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*")}


def part_files(result):
    return sorted(folder_of(result).glob("*.part"))


@dataclass
class Before:
    """Do `action` before the call number `count` of `target`, "module:name"."""

    target: str
    count: int
    action: object

    def __call__(self):
        module, _, name = self.target.partition(":")
        parent, _, name = name.rpartition(".")
        owner = pkgutil.resolve_name(f"{module}:{parent}")
        original, calls = getattr(owner, name), itertools.count(1)

        def wrapper(*arguments, **keywords):
            if next(calls) == self.count:
                self.action()
            return original(*arguments, **keywords)

        setattr(owner, name, wrapper)


@dataclass
class Signal:
    number: int = signal.SIGKILL

    def __call__(self):
        os.kill(os.getpid(), self.number)


@dataclass
class Pause:
    """Make the file `name`, and wait until it is removed."""

    name: Path

    def __call__(self):
        self.name.touch()
        until(lambda: not self.name.exists())


@dataclass
class KillAtStep:
    """SIGKILL at the call number `count` of any function of the package's execution and storage code."""

    count: int

    def __call__(self):
        calls = itertools.count(1)

        def watch(frame, *_):
            ours = frame.f_globals.get("__name__", "").startswith(("sweep._execution", "sweep._storage"))
            if ours and next(calls) == self.count:
                Signal()()

        sys.settrace(watch)


@dataclass
class LimitFiles:
    """The operating system fails any write beyond this size, as it does at a quota."""

    size: int

    def __call__(self):
        resource.setrlimit(resource.RLIMIT_FSIZE, (self.size, self.size))


def no_space():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def _main(arguments, faults, folder):
    from sweep._cli import main
    from sweep._execution import chunks, tasks

    for descriptor, name in ((1, "out"), (2, "err")):
        os.dup2(os.open(Path(folder, name), os.O_WRONLY | os.O_APPEND), descriptor)
    analyse = tasks.analyse_points

    def counted(study, parameters):
        with Path(folder, "computed").open("a") as file:
            file.write(f"{len(parameters)}\n")
        return analyse(study, parameters)

    tasks.analyse_points = counted
    chunks.Chunks._size = lambda *_: CHUNK
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for fault in faults:
        fault()
    sys.argv = ["sweep", *arguments]
    main()


class Command:
    """`sweep` with these arguments, in chunks of CHUNK points. After `wait`: `code`, `out`, `err`, `computed`."""

    def __init__(self, *arguments, faults=()):
        self._folder = tempfile.TemporaryDirectory()
        self._files = [Path(self._folder.name, name) for name in ("out", "err", "computed")]
        for path in self._files:
            path.touch()
        words = [str(word) for word in arguments]
        self._process = _server.Process(target=_main, args=(words, faults, self._folder.name), daemon=True)
        with mock.patch.dict(os.environ, PYTHONPATH=os.pathsep.join(sys.path)):  # for the server to find `execution`
            self._process.start()
        self.pid = self._process.pid

    def wait(self):
        self._process.join(PATIENCE)
        self.code = self._process.exitcode
        self._process.kill()
        self.out, self.err, counts = (path.read_text() for path in self._files)
        self.computed = sum(map(int, counts.split()))
        self._folder.cleanup()
        assert "Traceback" not in self.err, self.err
        return self


@dataclass
class Job:
    """STUDY aimed at `result`. `expected` is what an undisturbed run writes."""

    study: Path
    result: Path
    expected: dict

    def start(self, *options, faults=()):
        return Command("run", self.study, "-o", self.result, *options, faults=faults)

    def run(self, *options, faults=()):
        return self.start(*options, faults=faults).wait()

    def stop_after(self, chunks, *options):
        stopped = self.run("--workers", 1, *options, faults=[Before(SAVE, chunks + 1, Signal())])
        assert stopped.code == -signal.SIGKILL, stopped.err

    def finish(self, *options):
        done = self.run(*options)
        assert done.code == 0, done.err
        self.assert_finished()
        return done

    def assert_finished(self):
        assert contents(self.result) == self.expected
        assert list(self.result.parent.iterdir()) == [self.result]
