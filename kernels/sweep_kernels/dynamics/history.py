"""Recent points of an orbit."""

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.vectors import copy


@struct
class History:
    """The first `length` rows hold points, oldest first."""

    length: int
    time: Floats  # (rows,)
    z: Floats  # (rows, n)

    @inner
    def append(self, time: float, z: Floats) -> None:
        self.time[self.length] = time
        copy(z, self.z[self.length], len(z))
        self.length += 1

    @inner
    def drop_older_half(self) -> None:
        first = self.length // 2
        last = self.length
        self.length = 0
        for row in range(first, last):
            self.append(self.time[row], self.z[row])

    @inner
    def extremes(self, i: int, first: int, last: int) -> tuple[float, float]:
        """The least and the greatest of coordinate i in the rows from `first` up to `last`."""
        z = self.z
        low = high = z[first, i]
        for row in range(first + 1, last):
            low = min(low, z[row, i])
            high = max(high, z[row, i])
        return low, high

    @inner
    def row_at(self, fraction: float) -> int:
        """The row that is nearest in time to a `fraction` of the way from the first to the last."""
        time = self.time[0] + fraction * self.duration(self.length)
        row = 0
        while row < self.length - 1 and self.time[row] + self.time[row + 1] < 2 * time:
            row += 1
        return row

    @inner
    def duration(self, rows: int) -> float:
        """The time that the last `rows` rows span, or all if there are fewer."""
        return self.time[self.length - 1] - self.time[max(self.length - rows, 0)]  # type: ignore[no-any-return]
