"""What is reported of the angles of an attractor."""

import math
from dataclasses import replace

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.table import Attractors
from sweep_kernels.codes import AttractorType
from sweep_kernels.symbolic.angles import TURN, turns_into_range


def with_angles_in_range(found: Attractors, angles: np.ndarray, boxes: Floats) -> Attractors:
    """Move each attractor by whole turns into the `boxes`, (points, n, 2). An angle that rotates has no extremes.

    A closed orbit rotates if it has made a whole turn when it closes. Any other does if it covers a whole turn.
    """
    if not angles.any():
        return replace(found, winding=np.full_like(found.winding, math.nan))
    period = found.period[:, None]
    is_closed = np.isfinite(period)
    winding = np.where(is_closed, np.round(found.winding * period) / period + 0.0, found.winding)
    covers_a_turn = found.high - found.low >= TURN
    is_cycle = (found.type == AttractorType.PERIODIC)[:, None]
    rotates = angles & ((is_closed & (np.abs(winding) > 0)) | (~is_cycle & covers_a_turn))
    winding = np.where(angles & np.isfinite(found.state), np.where(rotates, winding, 0.0), math.nan)
    own_boxes = boxes[found.point]
    shift = np.where(angles, turns_into_range((found.low + found.high) / 2, own_boxes), 0.0)
    low, high = (np.where(rotates, math.nan, end + shift) for end in (found.low, found.high))
    state = found.state + np.where(angles, turns_into_range(found.state, own_boxes), 0.0)
    maxima = np.where(rotates[..., None], math.nan, found.maxima + shift[..., None])
    return replace(found, state=state, low=low, high=high, maxima=maxima, winding=winding)
