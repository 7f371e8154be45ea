"""Analyse the points of a study in memory, as the records of the JSON export."""

import numpy as np

import sweep
from sweep._analysis.points import analyse_points
from sweep._input.study import contents
from sweep._report.records import _point_records


def load_checked(*source, **changes):
    """As `sweep.load`, but with the study's contents open to view."""
    return contents(sweep.load(*source, **changes))


def analysed(study):
    indices = np.arange(study.scan.size)
    return list(_point_records(study, indices, analyse_points(study, study.parameters(indices))))


def at(model, ranges, starts=(), random=0, integration=None, **parameters):
    """One point. `ranges` is one pair for every variable, or a pair for each."""
    if isinstance(ranges, tuple):
        ranges = dict.fromkeys(model.variables, ranges)
    study = load_checked(
        model,
        parameters=parameters,
        ranges={name: list(ends) for name, ends in ranges.items()},
        starts={"points": [list(start) for start in starts], "random": random},
        integration=integration,
    )
    (point,) = analysed(study)
    return point


def built_in(name, starts=None, integration=None, **parameters):
    """One point of a built-in study, from its own starts unless others are given."""
    chosen = {"random": 0} if starts is None else {"random": 0, "points": [list(start) for start in starts]}
    (point,) = analysed(load_checked(name, parameters=parameters, scan={}, starts=chosen, integration=integration))
    return point


def reached(point):
    return [attractor for attractor in point["attractors"] if attractor["starts"]]


def only(point):
    (attractor,) = reached(point)
    return attractor


def complex_values(pairs):
    return np.array([complex(*pair) for pair in pairs])
