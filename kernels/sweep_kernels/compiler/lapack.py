"""SciPy's LAPACK, for compiled code."""

import importlib.machinery
import importlib.util
import os
import sys
from ctypes import PYFUNCTYPE, c_char_p, c_void_p, py_object, pythonapi
from typing import Any

import llvmlite.binding as llvm
import scipy
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_MODULE = "scipy.linalg.cython_lapack"


def _exports() -> Any:
    """The module's table of functions. It is loaded on its own, since `scipy.linalg` takes 0.2 s to import."""
    spec = importlib.machinery.PathFinder.find_spec(_MODULE, [os.path.join(p, "linalg") for p in scipy.__path__])
    if _MODULE in sys.modules or spec is None or spec.loader is None:
        return importlib.import_module(_MODULE).__pyx_capi__
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    # The module enters itself there, which would keep a later, ordinary import from binding it to its package.
    if "scipy.linalg" not in sys.modules:
        sys.modules.pop(_MODULE, None)
    return module.__pyx_capi__


def _address(name: str) -> int:
    capsule = _exports()[name]
    signature = PYFUNCTYPE(c_char_p, py_object)(("PyCapsule_GetName", pythonapi))(capsule)
    return int(PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", pythonapi))(capsule, signature))


llvm.add_symbol("bifsweep_dgeev", _address("dgeev"))


@intrinsic
def dgeev_address(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.VoidType(), []), "bifsweep_dgeev")
        return builder.ptrtoint(function, ir.IntType(64))

    return types.int64(), generate
