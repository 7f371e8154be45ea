"""The bifurcation pass. docs/bifurcations.md describes the method."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from sweep._input.study import CheckedStudy
from sweep._kinds import kind_of
from sweep._schema import Columns
from sweep_kernels.arrays import Ints

# The point, equilibrium and attractor tables of the points with these indices, in that order.
Read = Callable[[Ints], Columns]
# compute(stage, function, tasks) yields function(*task) for each task, in order. Tasks run in parallel, perhaps on
# other machines; they are drawn lazily. A finished task is kept by its stage's name and its position, so a repeated
# run must make the same tasks. A task's columns are any numeric arrays.
Compute = Callable[[str, Callable[..., Columns], Iterable[tuple[Any, ...]]], Iterator[Columns]]


def bifurcation_pass(study: CheckedStudy, read: Read, compute: Compute) -> Iterator[Columns]:
    """Rows to append to the bifurcation, branch and curve tables; each piece holds whole rows of any of them."""
    # Imported here, so that `coverage` can be read without the compiler.
    from sweep._analysis.totals.branches import pass_within_totals

    return pass_within_totals(kind_of(study.system).bifurcations, study, read, compute)
