"""One orbit on its way, with the tangent vectors that it carries."""

from sweep_kernels.arrays import Matrix, Vector
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.vectors import copy, copy_rows


@struct
class Motion:
    time: float
    z: Vector
    columns: int  # how many tangent vectors it carries
    tangents: Matrix  # one in each of the first `columns` rows
    log_volume: float  # the integral of the Jacobian's trace, while it carries any; NaN if the rates jump
    log_speed: float  # see `frames`
    tolerance: float  # relative to the space's scale
    step: float  # the one to try next
    steps: int  # attempted so far
    max_steps: int

    @inner
    def assign(self, other: "Motion") -> None:
        self.time = other.time
        self.columns = other.columns
        self.log_volume = other.log_volume
        self.log_speed = other.log_speed
        self.tolerance = other.tolerance
        self.step = other.step
        self.steps = other.steps
        self.max_steps = other.max_steps
        copy(other.z, self.z, len(self.z))
        copy_rows(other.tangents, self.tangents, other.columns)
