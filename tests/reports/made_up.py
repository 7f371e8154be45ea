"""Result files with chosen contents, for cases that are rare or costly to compute."""

from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np

import sweep
from analysed import load_checked
from sweep._schema import blank
from sweep._storage.chunking import Compressor
from sweep._storage.writer import Writer
from sweep_kernels.codes import AttractorType, Search

STUDY = """
title = {title}
[equations]
x = "x*(a - x - y)"
y = "y*(x - b - c)"
[parameters]
a = 1
b = 2
c = 0
d = 0
[ranges]
x = [0, 10]
y = [0, 10]
[starts]
points = [[{start}, 1], [1, 0]]
[scan]
{scan}
"""


def table(name, scanned, rows, modes=0):
    """Rows given as dictionaries of the columns that matter."""
    columns = blank(name, len(rows), 2, scanned, modes)
    for i, row in enumerate(rows):
        for column, value in row.items():
            columns[column][i] = value
    return columns


def attractor(kind="equilibrium", survives=(1, 1), **more):
    state = np.array(survives, float)
    row = {"attractor_type": AttractorType[kind.upper()], "attractor_survives": survives, "attractor_starts": 1}
    if kind not in ("unresolved", "divergent"):
        row |= {"attractor_min": state, "attractor_max": state, "attractor_state": state, "lyapunov": [-1, -2]}
    return row | more


def write(
    folder,
    scan,
    attractors=lambda *_: [attractor()],
    title='"Made up"',
    search=Search.EXHAUSTIVE,
    start=1,
    equilibria=lambda *_: [],
    modes=2,
    **tables,
):
    """`attractors(*values)` and `equilibria(*values)` list those of a point.

    `tables` holds the rows of bifurcation, branch and curve.
    """
    (folder / "made.toml").write_text(STUDY.format(scan=scan, title=title, start=start), encoding="utf-8")
    study = load_checked(folder / "made.toml")
    points = study.scan.take(np.arange(study.scan.size)).tolist()
    columns, most = blank("point", len(points), 2) | blank("maximum", 0, 2), {"mode": modes}
    columns["search"][:] = search
    for name, listing in (("attractor", attractors), ("equilibrium", equilibria)):
        found = [listing(*values) for values in points]
        columns |= table(name, 0, [row for rows in found for row in rows], modes)
        columns[f"{name}_count"][:] = [len(rows) for rows in found]
        most[name] = max(map(len, found))
    with h5py.File(folder / "made.h5", "w") as file, ThreadPoolExecutor(1) as threads:
        writer = Writer(file, study, most, Compressor(threads, 4, lambda: None))
        writer.add_points(columns)
        for name, rows in tables.items():
            writer.add_rows(table(name, len(study.scan.names), rows))
        writer.finish()
    return sweep.open(folder / "made.h5")
