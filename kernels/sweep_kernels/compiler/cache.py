"""Compiled code on disk, one checksummed file per function.

Numba's own cache misses changes in callees, cannot hold generated code, and trusts damaged files. This one names a
file by everything that affects the code, and treats any fault in reading or writing as a miss.
"""

import contextlib
import hashlib
import os
import pickle
import re
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache

from sweep_kernels.compiler.cache_folders import cache_folders, report_once

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from sweep_kernels([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# Kernels call generated code by address only, so how it is generated does not change theirs.
_GENERATOR = "sweep_kernels.compiler.generate"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_OWN_FILE = re.compile(r".+-[0-9a-f]{24}\.(bin|\w+\.tmp)")
# Room for about a thousand models.
MOST_BYTES = 256 * 2**20
# A file's date says when it was last used. Renewing it at every use would burden a cluster's shared disk.
_SECONDS_BETWEEN_TOUCHES = 3600
# Seconds. No function takes this long to compile, so a process that still holds its lock is stuck or suspended.
_LONGEST_WAIT = 60


@cache
def _read_module(name: str) -> tuple[str, tuple[str, ...]]:
    """A kernel module's text and the names that it imports from the package."""
    path = _PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py")
    text = path.read_text(encoding="utf-8") if path.is_file() else ""
    imported = []
    for parent, names in _IMPORT.findall(text):
        imported += [f"sweep_kernels{parent}", *(f"sweep_kernels{parent}.{n}" for n in re.findall(r"\w+", names))]
    return text, tuple(imported)


@cache
def source_digest(module: str) -> str:
    """A hash of a kernel module and of all that it imports from the package, directly or not."""
    texts, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in texts:
            texts[name], imported = _read_module(name)
            waiting += [other for other in imported if other != _GENERATOR]
    return hashlib.sha256("".join(texts[name] for name in sorted(texts)).encode()).hexdigest()


class DiskCache(NullCache):
    """The cache of one function. `name` must change whenever anything outside `module` changes its code."""

    def __init__(self, module: str, name: str) -> None:
        # The sources are read now, since an upgrade may replace them while this process still runs the old ones.
        self._name, self._sources = name, source_digest(module)
        self._claim = contextlib.ExitStack()

    def _prefix(self, context: Any) -> str:
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__, numba.config.BOUNDSCHECK)
        return f"{self._name}-{_short_hash((self._sources, context.codegen().magic_tuple(), versions))}"

    def _file_name(self, signature: Any, context: Any) -> str:
        return f"{self._prefix(context)}{_short_hash(str(signature))}.bin"

    def is_wanting(self, context: Any) -> bool:
        """Whether the function could be cached, but is not for any signature."""
        folders = cache_folders()
        pattern = f"{self._prefix(context)}*.bin"
        try:
            cached = any(any(folder.glob(pattern)) for folder in folders.readable)
        except OSError:
            return False
        return folders.writable is not None and not cached

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        folders, name = cache_folders(), self._file_name(sig, target_context)
        payload = next(filter(None, (_read(folder / name) for folder in folders.readable)), None)
        if payload is None:
            if folders.writable is None:
                return None
            # Another process may be compiling the same function. Waiting for it is no slower, and frees a core.
            self._claim = _claim(folders.writable / name)
            payload = _read(folders.writable / name)
            if payload is None:
                return None
            self.release()
        # Loading needs Numba's allocator, but not the half second that it takes to load its whole compiler.
        numba.core.runtime.rtsys.initialize(target_context)
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, data: Any) -> None:
        if data.library.has_dynamic_globals:
            return
        folders = cache_folders()
        if folders.obstacle:
            report_once(folders.obstacle, folders.writable)
        if folders.writable:
            _write(folders.writable / self._file_name(sig, data.target_context), serialize.dumps(data._reduce()))
            _prune(folders.writable)

    def release(self) -> None:
        """Let others go on, whether or not the function compiled."""
        self._claim.close()

    def enable(self) -> None:
        """Always on."""


def _short_hash(key: object) -> str:
    return hashlib.sha256(repr(key).encode()).hexdigest()[:12]


def _read(path: Path) -> bytes | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    if hashlib.sha256(data[_CHECKSUM_BYTES:]).digest() != data[:_CHECKSUM_BYTES]:
        return None
    with contextlib.suppress(OSError):
        if time.time() - path.stat().st_mtime > _SECONDS_BETWEEN_TOUCHES:
            os.utime(path)
    return data[_CHECKSUM_BYTES:]


def _write(path: Path, payload: bytes) -> None:
    draft = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
    try:
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(path)
    except OSError as error:
        _remove(draft)
        report_once(f"{path.parent} cannot be written to ({error.strerror})", None)


def _claim(path: Path) -> contextlib.ExitStack:
    """Wait until no other process is compiling `path`, and hold others back until the result is closed.

    The lock only saves time, so whatever goes wrong with it, this process goes on to compile.
    """
    claim, marker = contextlib.ExitStack(), path.with_suffix(".lock")
    with contextlib.suppress(OSError, ImportError):
        import fcntl

        file = claim.enter_context(marker.open("ab"))
        claim.callback(_remove, marker)
        deadline = time.monotonic() + _LONGEST_WAIT
        while time.monotonic() < deadline:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                time.sleep(0.05)
    return claim


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _prune(folder: Path) -> None:
    """Delete the files that have gone unused longest, down to MOST_BYTES."""
    with contextlib.suppress(OSError):
        files = [(path.stat(), path) for path in folder.iterdir() if _OWN_FILE.fullmatch(path.name)]
        size = 0
        for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
            size += status.st_size
            if size > MOST_BYTES:
                _remove(path)
