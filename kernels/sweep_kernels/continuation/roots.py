"""Finding a point within a step: a cubic between its ends, and a bracket narrowed by the Illinois method."""

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline, inner

# A bracket holds its older end, its newer end, and the function's values there.
OLD, NEW, AT_OLD, AT_NEW, BRACKET = range(5)


@inline
def hermite(start: float, end: float, first_slope: float, last_slope: float, share: float) -> tuple[float, float]:
    """The value and slope of the cubic over [0, 1] with the given ends."""
    chord = end - start
    early, late = first_slope - chord, chord - last_slope
    bend = (1 - share) * early + share * late
    slope = chord + (1 - 2 * share) * bend + share * (1 - share) * (late - early)
    return start + share * (chord + (1 - share) * bend), slope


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
