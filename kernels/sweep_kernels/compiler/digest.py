"""Hashes of the kernels' source, by which cached code is named."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from sweep_kernels([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# Kernels call generated code by address only, so how it is generated does not change theirs.
_GENERATOR = "sweep_kernels.compiler.generate"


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
