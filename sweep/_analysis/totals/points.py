"""The results at single points, level by level."""

from functools import wraps

import numpy as np

from sweep._analysis.totals.conservative import maybe_conservative, with_neutral_orbits
from sweep._analysis.totals.merging import merged
from sweep._analysis.totals.running import Analyse, with_running_totals
from sweep._analysis.totals.spectra import lift_spectra
from sweep._analysis.totals.tables import point_of_rows, widened, with_attractors, with_rows
from sweep._input.study import CheckedStudy
from sweep._input.totals.plan import Level
from sweep._input.totals.reduced import reduced_study
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import Search


def points_within_totals(analyse: Analyse) -> Analyse:
    """Let `analyse`, which knows nothing of totals, serve studies that have them."""

    @wraps(analyse)
    def lifted(study: CheckedStudy, parameters: Floats) -> Columns:
        if not study.totals:
            return analyse(study, parameters)
        levels = [_level(analyse, study, level, parameters) for level in study.totals.levels]
        return merged(levels, study.starts.random > 0)

    return lifted


def on_first_level(analyse: Analyse, study: CheckedStudy, parameters: Floats) -> Columns:
    """As `points_within_totals`, for the level of the branches alone."""
    return _level(analyse, study, study.totals.levels[0], parameters) if study.totals else analyse(study, parameters)


def _level(analyse: Analyse, study: CheckedStudy, level: Level, parameters: Floats) -> Columns:
    reduced, running = reduced_study(study, level), study.totals.running
    columns = widened(analyse(reduced, level.extended(parameters)), reduced.kept, len(study.ranges))
    if any(pin.carrier is None for pin in level.pins):
        columns = _without_strays(columns, level, parameters)
    columns = lift_spectra(columns, np.array(level.decays), len(running))
    if level.pins and len(points := maybe_conservative(columns)):
        again = widened(analyse(reduced, level.let_go().extended(parameters[points])), reduced.kept, len(study.ranges))
        columns = with_neutral_orbits(columns, points, lift_spectra(again, np.empty(0), len(running)))
    return with_running_totals(analyse, study, level, parameters, columns) if running else columns


def _without_strays(columns: Columns, level: Level, parameters: Floats) -> Columns:
    """A restoring term that keeps all faces leaves states of rest off the total, which are not the model's there."""
    points, continuum = point_of_rows(columns, "equilibrium"), columns["equilibrium_continuum"] != 0
    stray = level.is_off(parameters[points], columns["equilibrium_state"])
    only_strays = np.setdiff1d(points[continuum & stray], points[continuum & ~stray])
    columns["search"][only_strays[columns["search"][only_strays] == Search.CONTINUUM]] = Search.EXHAUSTIVE
    columns = with_rows(columns, "equilibrium", np.flatnonzero(~stray))
    points = point_of_rows(columns, "attractor")
    stray = level.is_off(parameters[points], columns["attractor_state"]) & (columns["attractor_starts"] == 0)
    rows = np.flatnonzero(~stray)
    return columns | with_attractors(columns, rows, points[rows], len(parameters))
