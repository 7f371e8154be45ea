"""What is kept of a computation of Lyapunov exponents, so that it can go on in a later round."""

from enum import IntEnum

import numpy as np

from sweep_kernels.arrays import Floats, Record, Records
from sweep_kernels.attractors.catalogue import CLOUD_SIZE
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct

# A run has between this many batches and twice as many. Their standard error is then known to about 10%.
STAGE_BATCHES = 32


class RunState(IntEnum):
    NONE = 0  # the orbit has no run
    ACTIVE = 1
    DECIDED = 2  # its type is known, and precisely enough
    COASTING = 3  # likewise, and the orbit goes on without it for the rest of its wait


RUN = np.dtype(
    [
        ("state", "i8"),
        ("type", "i8"),  # the `AttractorType` that the evidence so far supports, or 0
        ("members", "i8"),  # the face on which it runs
        ("fast", "i8"),  # how many of its directions are those of `dynamics.fast_modes`
        # Its motion at the last QR step.
        ("time", "f8"),
        ("step", "f8"),
        ("log_volume", "f8"),
        ("log_speed", "f8"),
        # Time is divided into stages, those into batches, and those into intervals between QR steps.
        ("batch_duration", "f8"),
        ("batch", "i8"),  # the present one; negative while the frame is still turning into place
        ("stage_start", "i8"),  # the first batch of the present stage
        ("stage_steps", "i8"),
        ("intervals", "i8"),  # in a batch
        ("interval", "i8"),  # the present one
        ("elapsed", "f8"),  # of that one, if it has been cut into pieces
        ("longest_piece", "f8"),  # infinite until an interval has been cut
        ("interval_steps", "i8"),
        ("batch_steps", "i8"),
        ("cancellation", "f8"),  # the largest in this batch; infinite if an interval had to be shortened
        ("is_fine", "?"),  # whether this stage is integrated finely enough to show a zero exponent
        ("is_delicate", "?"),  # whether all later ones are, since rough steps might throw the orbit off a thin set
        ("least_turns", "f8"),  # that it must cover
        ("was_flat", "?"),  # whether neighbours kept their distance in the stage before
        ("turns", "f8"),  # since its first averages began
        ("steps_left", "i8"),  # in this round
    ],
    align=True,
)


@struct
class Run:
    """One orbit's run, or with one more axis in front those of all orbits."""

    facts: Record | Records
    z: Floats  # (n,)
    tangents: Floats  # (n, n)
    scale: Floats  # (n,): of the space
    growth: Floats  # (2 STAGE_BATCHES, n): in each batch, in the order of `frames.renew_frame`
    level: Floats  # the same shape: the mean over each batch of the growth since its start
    parting: Floats  # (n,): the growth in this stage, under a smooth window
    low: Floats  # (n,): the extremes of z in this stage
    high: Floats
    last_extent: Floats  # (n,): of the stage before
    exponent: Floats  # (n,): the estimates that go with `facts.type`, largest first
    exponent_error: Floats
    cloud: Floats  # as in the catalogue
    cloud_time: Floats

    @inner
    def select(self, runs: "Run", k: int) -> None:
        self.facts = runs.facts[k]
        self.z = runs.z[k]
        self.tangents = runs.tangents[k]
        self.scale = runs.scale[k]
        self.growth = runs.growth[k]
        self.level = runs.level[k]
        self.parting = runs.parting[k]
        self.low = runs.low[k]
        self.high = runs.high[k]
        self.last_extent = runs.last_extent[k]
        self.exponent = runs.exponent[k]
        self.exponent_error = runs.exponent_error[k]
        self.cloud = runs.cloud[k]
        self.cloud_time = runs.cloud_time[k]


def empty_runs(orbits: int, n: int) -> tuple[Run, Run]:
    """The runs of all orbits, and a view of the first."""
    shapes = dict.fromkeys(["z", "scale", "parting", "low", "high", "last_extent", "exponent", "exponent_error"], (n,))
    matrices = {"tangents": (n, n), "cloud": (CLOUD_SIZE, n)}
    matrices |= dict.fromkeys(["growth", "level"], (2 * STAGE_BATCHES, n))
    arrays = {name: np.empty((orbits, *shape)) for name, shape in (shapes | matrices).items()}
    arrays |= {"cloud_time": np.empty((orbits, CLOUD_SIZE)), "facts": np.zeros(orbits, RUN)}
    return Run(**arrays), Run(**{name: values[0] for name, values in arrays.items()})
