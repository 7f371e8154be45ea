"""A bracket on the zero of a function of the share of a step, narrowed by the Illinois method."""

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner

# A bracket holds its older end, its newer end, and the function's values there.
OLD, NEW, AT_OLD, AT_NEW, BRACKET = range(5)


@inner
def open_bracket(bracket: Floats, at_start: float, at_end: float) -> None:
    bracket[OLD], bracket[NEW], bracket[AT_OLD], bracket[AT_NEW] = 0.0, 1.0, at_start, at_end


@inner
def next_guess(bracket: Floats) -> float:
    share = bracket[AT_NEW] / (bracket[AT_NEW] - bracket[AT_OLD])
    return bracket[NEW] + (share if 0 <= share <= 1 else 0.5) * (bracket[OLD] - bracket[NEW])  # type: ignore[no-any-return]


@inner
def narrow(bracket: Floats, guess: float, value: float) -> None:
    if (value > 0) == (bracket[AT_NEW] > 0):
        bracket[AT_OLD] *= 0.5
    else:
        bracket[OLD], bracket[AT_OLD] = bracket[NEW], bracket[AT_NEW]
    bracket[NEW], bracket[AT_NEW] = guess, value
