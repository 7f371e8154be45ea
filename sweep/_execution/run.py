"""Run a study from start to result file."""

import os
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import dask
import h5py
import numpy as np

from sweep._analysis.bifurcations import bifurcation_pass
from sweep._analysis.points import analyse_points
from sweep._input.study import Study
from sweep._schema import Columns
from sweep._storage.layout import PADDED
from sweep._storage.reader import Reader, names_in
from sweep._storage.result import Result
from sweep._storage.writer import Writer

_CHUNK = 256


def run(study: Study, output: str | os.PathLike[str] | None = None, *, workers: int | None = None) -> Result:
    """Compute `study` and write it to `output`, by default results/NAME.h5."""

    def compute(stage: str, function: Callable[..., Columns], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Columns]:
        waiting = iter(tasks)
        while batch := [dask.delayed(function, traverse=False)(*task) for task in islice(waiting, 64)]:
            yield from dask.compute(*batch, scheduler="threads", num_workers=workers)

    path, size = Path(output or f"results/{study.name}.h5"), study._scan.size
    chunks = (np.arange(first, min(first + _CHUNK, size)) for first in range(0, size, _CHUNK))
    results = list(compute("points", lambda indices: analyse_points(study, study._parameters(indices)), zip(chunks)))
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    with h5py.File(draft, "w") as file:
        writer = Writer(file, study, {t: max(int(r[f"{t}_count"].max()) for r in results) for t in PADDED})
        for columns in results:
            writer.add_points(columns)
        reader, names = Reader(file), names_in("point", *PADDED)
        for columns in bifurcation_pass(study, lambda indices: reader.take(indices, names), compute):
            writer.add_rows(columns)
    draft.replace(path)
    return Result(path)
