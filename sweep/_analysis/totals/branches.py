"""The bifurcation pass, on the first level."""

from collections.abc import Callable, Iterator

import numpy as np

from sweep._analysis.bifurcations import Compute, Read
from sweep._analysis.totals.tables import narrowed, point_of_rows, widened, with_rows
from sweep._input.study import CheckedStudy
from sweep._input.totals.reduced import reduced_study
from sweep._schema import Columns
from sweep_kernels.arrays import Ints

Pass = Callable[[CheckedStudy, Read, Compute], Iterator[Columns]]


def pass_within_totals(follow: Pass, study: CheckedStudy, read: Read, compute: Compute) -> Iterator[Columns]:
    """`follow`, which knows nothing of totals, for any study."""
    if not study.totals:
        return follow(study, read, compute)
    level = study.totals.levels[0]
    reduced = reduced_study(study, level)

    def read_reduced(indices: Ints) -> Columns:
        columns = read(indices)
        if len(study.totals.levels) > 1:
            points = point_of_rows(columns, "attractor")
            off = level.is_off(study.parameters(indices[points]), columns["attractor_state"])
            columns = with_rows(columns, "attractor", np.flatnonzero(~off))
        return narrowed(columns, reduced.kept)

    return (widened(piece, reduced.kept, len(study.ranges)) for piece in follow(reduced, read_reduced, compute))
