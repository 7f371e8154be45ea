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


def table(name, scanned, rows):
    """Rows given as dictionaries of the columns that matter."""
    columns = blank(name, len(rows), 2, scanned)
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
    folder, scan, attractors=lambda *_: [attractor()], title='"Made up"', search=Search.EXHAUSTIVE, start=1, **tables
):
    """`attractors(*values)` lists the attractors of a point. `tables` holds the rows of bifurcation, branch, curve."""
    (folder / "made.toml").write_text(STUDY.format(scan=scan, title=title, start=start), encoding="utf-8")
    study = load_checked(folder / "made.toml")
    found = [attractors(*values) for values in study.scan.take(np.arange(study.scan.size)).tolist()]
    columns = blank("point", len(found), 2) | blank("equilibrium", 0, 2) | blank("maximum", 0, 2)
    columns |= table("attractor", 0, [row for rows in found for row in rows])
    columns["attractor_count"][:], columns["search"][:] = [len(rows) for rows in found], search
    with h5py.File(folder / "made.h5", "w") as file, ThreadPoolExecutor(1) as threads:
        writer = Writer(
            file, study, {"equilibrium": 0, "attractor": max(map(len, found))}, Compressor(threads, 4, lambda: None)
        )
        writer.add_points(columns)
        for name, rows in tables.items():
            writer.add_rows(table(name, len(study.scan.names), rows))
        writer.finish()
    return sweep.open(folder / "made.h5")
