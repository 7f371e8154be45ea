"""Tell the crossings of a multiplier from its noise, once a whole branch is known.

A multiplier that lingers at the unit circle, as one does near a tip or a Hopf point, can be carried to and fro across
it by the error of the mesh. A crossing counts only between samples at which the multiplier is clear of that error.
"""

import numpy as np

from sweep_kernels.arrays import Records
from sweep_kernels.codes import BifurcationType
from sweep_kernels.continuation.cycles.detection import ON_CIRCLE

# A test function is clear of its noise at this many times that. Rounding alone makes up to the second number.
_CLEAR = 3.0
_ROUNDING = 1e-11
_AT_ONE = BifurcationType.CYCLE_FOLD, BifurcationType.CYCLE_BRANCH_POINT


def without_noise(samples: Records) -> Records:
    """The `samples` with one bifurcation for each crossing that counts. Its error covers the doubt about its place."""
    sifted = samples.copy()
    is_plain = samples["event"] == 0
    for row in np.flatnonzero(~is_plain & (samples["noise"] < ON_CIRCLE)):
        found = sifted[row]
        tests = samples["tests"][:, found["test"]]
        clear = np.flatnonzero(is_plain & (np.abs(tests) > _CLEAR * found["noise"] + _ROUNDING))
        first = clear[clear < row].max(initial=0)
        last = clear[clear > row].min(initial=len(samples) - 1)
        is_enclosed = first in clear and last in clear
        if not found["event"] or (is_enclosed and last - first == 2):
            continue
        # A branch begins and ends with a multiplier of 1 at a tip or a Hopf point. Other crossings need no far side.
        is_noise = tests[first] * tests[last] > 0 if is_enclosed else found["event"] in _AT_ONE
        if is_noise:
            found["event"] = 0
            continue
        later = sifted[row + 1 : last]
        later["event"][later["test"] == found["test"]] = 0
        doubt = 2 * _CLEAR * found["noise"] / abs(tests[last] - tests[first]) if is_enclosed else 1.0
        found["error"] = max(found["error"], doubt * np.ptp(samples["parameter"][first : last + 1]))
    return sifted
