"""Points that differ only in their starts have the same equilibria, which are then sought once."""

import numpy as np

from sweep._kinds import kind_of
from sweep._schema import Columns, take_points
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.delays import formulas_of
from sweep_kernels.symbolic.graph import Op, ordered
from sweep_kernels.symbolic.system import System


def equilibrium_columns(system: System, parameters: Floats, boxes: Floats) -> Columns:
    """The equilibrium table of some points, with the point table's columns about the search."""
    used = [int(node.value) for node in ordered(formulas_of(system)) if node.op is Op.PARAMETER]
    unused = np.delete(parameters, used, axis=1)
    if (unused == unused[:1]).all():
        return _search(system, parameters, boxes)
    problems = np.column_stack([parameters[:, used], boxes.reshape(len(boxes), -1)])
    _, firsts, problem_of_point = np.unique(problems, axis=0, return_index=True, return_inverse=True)
    return take_points(_search(system, parameters[firsts], boxes[firsts]), problem_of_point.ravel())


def _search(system: System, parameters: Floats, boxes: Floats) -> Columns:
    found = kind_of(system).equilibria(system, parameters, boxes)
    return {
        "search": found.search,
        "search_boxes": found.boxes,
        "equilibrium_count": found.count,
        "equilibrium_type": found.type,
        "equilibrium_state": found.state,
        "equilibrium_continuum": found.continuum,
        "eigenvalue_real": found.real,
        "eigenvalue_imag": found.imag,
    }
