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
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from sweep_kernels([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path | None:
    """The first usable folder that no other user can write to; the files are pickles, so that matters."""
    chosen = os.environ.get("BIFSWEEP_CACHE")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else None
    spare = Path(tempfile.gettempdir(), f"bifsweep-{user}")
    for folder in [Path(chosen, "code")] if chosen else [Path(home, "bifsweep"), spare]:
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
            if user is None or (status.st_uid == user and not status.st_mode & 0o022):
                return folder
    return None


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
            waiting += imported
    return hashlib.sha256("".join(texts[name] for name in sorted(texts)).encode()).hexdigest()


class DiskCache(NullCache):
    """The cache of one function. `name` must change whenever anything outside `module` changes its code."""

    def __init__(self, module: str, name: str) -> None:
        self._module, self._name = module, name

    def _path(self, signature: Any, context: Any) -> Path | None:
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__, numba.config.BOUNDSCHECK)
        key = (self._name, source_digest(self._module), str(signature), context.codegen().magic_tuple(), versions)
        folder = cache_folder()
        return folder and folder / f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.bin"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        path = self._path(sig, target_context)
        try:
            data = path.read_bytes() if path else b""
        except OSError:
            return None
        payload = data[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != data[:_CHECKSUM_BYTES]:
            return None
        # Loading needs Numba's allocator, but not the half second that it takes to load its whole compiler.
        numba.core.runtime.rtsys.initialize(target_context)
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, data: Any) -> None:
        path = self._path(sig, data.target_context)
        if path is None or data.library.has_dynamic_globals:
            return
        payload = serialize.dumps(data._reduce())
        draft = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()

    def enable(self) -> None:
        """Always on."""
