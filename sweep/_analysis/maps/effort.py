"""How far the pass goes into a map's endless cascades and windows. Imports no compiler."""

from dataclasses import dataclass

from sweep._analysis.bifurcations.coverage import moving_axes
from sweep._input.study import CheckedStudy


@dataclass(frozen=True)
class Effort:
    """The longest periods that are followed."""

    found: int  # of cycles that orbits found
    doubled: int  # of cycles that are born in flips


def effort_for(study: CheckedStudy) -> Effort:
    """A grid has hundreds of lines, and a figure of it cannot tell the curves of long cycles apart."""
    return Effort(256, 64) if len(moving_axes(study)) == 1 else Effort(16, 8)
