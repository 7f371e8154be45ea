"""Finding a zero between two places."""

from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct


@struct
class Bracket:
    """Two places at which a function has opposite signs, narrowed by the Illinois method (Dowell and Jarratt, 1971)."""

    older: float
    newer: float
    older_value: float
    newer_value: float

    @inner
    def next_guess(self) -> float:
        fraction = self.newer_value / (self.newer_value - self.older_value)
        if not 0 <= fraction <= 1:
            fraction = 0.5
        return self.newer + fraction * (self.older - self.newer)

    @inner
    def narrow(self, guess: float, value: float) -> None:
        if (value > 0) == (self.newer_value > 0):
            self.older_value *= 0.5
        else:
            self.older = self.newer
            self.older_value = self.newer_value
        self.newer = guess
        self.newer_value = value
