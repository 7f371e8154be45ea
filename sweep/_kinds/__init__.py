"""Kinds of dynamics. A `System` names its kind, and the module of that name here defines `KIND`."""

import importlib

from sweep._kinds.kind import Kind
from sweep_kernels.symbolic.system import System


def kind_of(system: System) -> Kind:
    kind: Kind = importlib.import_module(f"{__name__}.{system.kind}").KIND
    return kind
