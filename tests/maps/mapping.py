"""Models, and the bifurcation pass in memory."""

import numpy as np

import sweep
from analysed import load_checked
from sweep._analysis.bifurcations import bifurcation_pass
from sweep._analysis.points import analyse_points
from sweep._report.records import bifurcation_records
from sweep._schema import concatenate


def model(parameters, **images):
    return sweep.Model(images, parameters, kind="map")


LOGISTIC = model({"r": 3.5}, x="r*x*(1 - x)")
HENON = model({"a": 1.4, "b": 0.3}, x="1 - a*x^2 + y", y="b*x")
PREDATION = model({"a": 3.3, "b": 2}, x="a*x*(1 - x) - x*y", y="b*x*y")
CIRCLE = model({"w": 0.5, "k": 0.9}, x="x + w - k*sin(x)")


def scanned(source, ranges, starts, parameters=None, **axes):
    """The bifurcations as records, and all columns of the pass. An axis is (from, to, points)."""
    scan = {name: dict(zip(("from", "to", "points"), axis, strict=True)) for name, axis in axes.items()}
    study = load_checked(
        source, parameters=parameters, ranges=ranges, scan=scan, starts={"points": starts, "random": 0}
    )

    def read(indices):
        return analyse_points(study, study.parameters(indices))

    def compute(stage, function, tasks):
        return (function(*task) for task in tasks)

    columns = concatenate(bifurcation_pass(study, read, compute))
    return list(bifurcation_records(study, columns)), columns


def places(records, kind, period=None):
    """The first parameter at the bifurcations of one type and period."""
    return [next(iter(r["parameters"].values())) for r in records if (r["type"], r["period"]) == (kind, period)]


def vertices(columns, kind, period=np.nan):
    """Of the curves of one type and period, (2, vertices)."""
    chosen = (columns["curve_type"] == kind) & np.isclose(columns["curve_period"], period, equal_nan=True)
    assert chosen.any()
    return columns["curve_parameters"][chosen].T
