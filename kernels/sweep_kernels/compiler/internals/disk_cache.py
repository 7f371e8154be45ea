"""The files of `compiler.cache` as the cache of a Numba function.

Numba's own cache misses changes in callees, cannot hold generated code, and trusts damaged files. This one names a
file by everything that affects the code.
"""

import contextlib
import hashlib
import pickle
import sys
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache

from sweep_kernels.compiler import cache
from sweep_kernels.compiler.cache_folders import cache_folders, report_once
from sweep_kernels.compiler.digest import source_digest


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
        payload = next(filter(None, (cache.read(folder / name) for folder in folders.readable)), None)
        if payload is None:
            if folders.writable is None:
                return None
            # Another process may be compiling the same function. Waiting for it is no slower, and frees a core.
            self._claim = cache.claim(folders.writable / name)
            payload = cache.read(folders.writable / name)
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
            cache.write(folders.writable / self._file_name(sig, data.target_context), serialize.dumps(data._reduce()))
            cache.prune(folders.writable)

    def release(self) -> None:
        """Let others go on, whether or not the function compiled."""
        self._claim.close()

    def enable(self) -> None:
        """Always on."""


def _short_hash(key: object) -> str:
    return hashlib.sha256(repr(key).encode()).hexdigest()[:12]
