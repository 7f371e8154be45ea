"""Which curves a map draws, and what `info` says of them."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from reports.made_up import write
from sweep import InputError, plot
from sweep_kernels.codes import BifurcationType, Bounds, CurveEnd, Status

PLANE = "a = [0, 1]\nb = [0, 1]"
DOUBLING = BifurcationType.PERIOD_DOUBLING
CASCADE = 0.8 - 0.5 * 4.67 ** -np.arange(6)


def upright(number, kind, a, period=np.nan, bounds=(Bounds.ATTRACTOR,) * 3, end=CurveEnd.EDGE):
    curve = {"curve_number": number, "curve_type": kind, "curve_period": period}
    return [
        curve | {"curve_parameters": [a, b], "curve_bounds": bound, "curve_end": reason}
        for b, bound, reason in zip((0, 0.5, 1), bounds, (CurveEnd.EDGE, 0, end), strict=True)
    ]


def crossing(a, period):
    point = {"bifurcation_type": DOUBLING, "bifurcation_status": Status.REFINED, "bifurcation_axis": 0}
    return point | {"bifurcation_parameters": [a, 1], "bifurcation_period": period}


@pytest.fixture
def cascade(tmp_path):
    rows = upright(0, BifurcationType.HOPF, 0.1, bounds=(Bounds.ATTRACTOR, Bounds.UNSTABLE, Bounds.UNSTABLE))
    for k, a in enumerate(CASCADE):
        rows += upright(1 + k, DOUBLING, a, 2.0**k)
    rows += upright(7, DOUBLING, 0.2, 1.0, (Bounds.UNSTABLE,) * 3, CurveEnd.STALLED)
    return write(tmp_path, PLANE, curve=rows, bifurcation=[crossing(CASCADE[0], 1), crossing(0.95, 96)])


def drawn(result, **options):
    """The bold lines and the faint ones, each as its a and its greatest b; and the markers' a."""
    ax = plot.regime_map(result, ax=Figure().add_subplot(), **options)
    black = [line for line in ax.lines if line.get_color() == "#000000"]
    bold, faint = (
        sorted((line.get_xdata()[0], line.get_ydata().max()) for line in black if bool(line.get_alpha()) == is_faint)
        for is_faint in (False, True)
    )
    return bold, faint, [a for line in ax.lines if line.get_linestyle() == "None" for a in line.get_xdata()]


def test_a_map_shows_the_first_doublings_and_is_faint_where_no_attractor_is_bounded(cascade):
    assert drawn(cascade) == ([(0.1, 0.5), *((a, 1) for a in CASCADE[:4])], [(0.1, 1)], [])


def test_all_curves_or_none(cascade):
    assert drawn(cascade, curves="all") == ([(0.1, 0.5), *((a, 1) for a in CASCADE)], [(0.1, 1), (0.2, 1)], [0.95])
    assert drawn(cascade, curves="none") == ([], [], [])
    with pytest.raises(InputError, match="main"):
        drawn(cascade, curves="some")


def test_info_owns_up_to_unfinished_and_missing_curves(cascade):
    assert "7 curves (1 unfinished); 2 grid-line crossings (1 on no curve)" in str(cascade)
