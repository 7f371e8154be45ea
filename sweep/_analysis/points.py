"""Everything that is found at single points. A point's answer does not depend on which others come with it."""

import numpy as np

from sweep._input.study import Study
from sweep._schema import COLUMNS, Columns, blank
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import Search
from sweep_kernels.equilibria.find import find_equilibria
from sweep_kernels.symbolic.forcing import forcing_periods


def analyse_points(study: Study, parameters: Floats) -> Columns:
    """The point, equilibrium, attractor and maximum tables for the rows of `parameters`, (points, parameters)."""
    system, boxes = study.model._system, study._boxes(parameters)
    periods = forcing_periods(system, parameters, boxes, study._given_periods(parameters))
    columns = blank("point", len(parameters), system.size)
    steady = periods == 0
    found = find_equilibria(system, parameters[steady], boxes[steady])
    columns["search"][:] = Search.FORCED
    columns["search"][steady], columns["search_boxes"][steady] = found.search, found.boxes
    columns["equilibrium_count"][steady] = found.count
    columns |= {
        "equilibrium_type": found.type,
        "equilibrium_state": found.state,
        "equilibrium_continuum": found.continuum,
        "eigenvalue_real": found.real,
        "eigenvalue_imag": found.imag,
    }
    columns |= blank("attractor", 0, system.size) | blank("maximum", 0, system.size)
    return {name: np.asarray(values, COLUMNS[name].dtype) for name, values in columns.items()}
