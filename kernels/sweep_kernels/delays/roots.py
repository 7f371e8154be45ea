"""The rightmost characteristic roots of an equilibrium.

The generator of the linearised equation is discretised on Chebyshev points (Breda, Maset and Vermiglio, 2005), and its
eigenvalues are polished by Newton's method. The degree grows until it resolves every frequency at which a root could
lie to the right of the last one wanted. The variables are first split into blocks that act on each other both ways. A
block without a delayed term has only its ordinary eigenvalues, so none is spurious where a delay drops out.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.delays.characteristic import Characteristic, Complex, Flags

# At least this many roots are listed. Past the first n, those whose real part times the longest delay is below
# _LISTED_DEPTH are left out.
LISTED = 4
_LISTED_DEPTH = -4.0
# Below this real part times the delay, an eigenfunction spans more digits than the discretisation keeps.
_DEEPEST = -20.0
# If no root is above that, the discretisation is centred that much farther left, at most this often.
_MAX_SHIFTS = 30
# Degree N places a root λ to about six digits if |λ| τ <= _REACH (N - _SPARE_DEGREE).
_REACH = 1.2
_SPARE_DEGREE = 8
_FIRST_DEGREE = 18
# Rows of the generator: about two seconds of LAPACK's time.
_MAX_ROWS = 1200
# An eigenvalue that Newton's method moves by more than this over the delay was no root.
_SPURIOUS = 0.02
# A delay under this fraction of the fastest time scale moves the n ordinary eigenvalues and adds none above _DEEPEST.
_NEGLIGIBLE = 1e-10
# Rounding splits a double real root into a pair with an imaginary part of about sqrt(EPSILON) of its size.
_REAL = 1e-7
# The frequencies at which roots are ruled out, as fractions of a bound on them all; each is 1.12 times the next.
_FREQUENCIES = np.geomspace(1.0, 1e-5, 100)


@dataclass(frozen=True)
class Roots:
    values: Complex  # by falling real part, both of each pair
    level: float  # every root to the right of it is among them; infinite if none could be found

    @property
    def are_known(self) -> bool:
        return self.level < math.inf

    def listed(self, size: int, longest_delay: float) -> Complex:
        """Those that a result holds, for `size` variables."""
        shallow = np.count_nonzero(self.values.real * longest_delay >= _LISTED_DEPTH)
        count = min(max(size, min(LISTED, int(shallow))), len(self.values))
        ends_within_a_pair = count > 0 and self.values[count - 1].imag > 0
        return self.values[: count + ends_within_a_pair]


_UNKNOWN = Roots(np.empty(0, complex), math.inf)


@np.errstate(all="ignore")
def rightmost_roots(characteristic: Characteristic, ceiling: float = math.inf) -> Roots:
    """Those that are to be listed, and all to the right of `ceiling`.

    They are unknown if a slope or a delay is not finite, a delay is negative, or the generator would be too large
    even for the first. There are fewer if it would be too large for them all.
    """
    matrices = characteristic.matrices
    if not (np.isfinite(matrices).all() and np.all((characteristic.delays >= 0) & (characteristic.delays < math.inf))):
        return _UNKNOWN
    blocks = [characteristic.within(members) for members in _blocks(np.abs(matrices).sum(axis=0) > 0)]
    parts = [_roots_of_block(block, characteristic.size, ceiling) for block in blocks]
    level = max((part.level for part in parts), default=-math.inf)
    upper = np.concatenate([np.empty(0, complex), *(part.values for part in parts)])
    upper = upper[upper.real >= level]
    return Roots(_with_conjugates(upper), level)


def _blocks(acts: Flags) -> Flags:
    """The strongly connected components of a graph, one in each row."""
    reaches = acts | np.eye(len(acts), dtype=bool)
    for _ in range(len(acts).bit_length()):
        reaches = reaches @ reaches
    both_ways = reaches & reaches.T
    return np.asarray(both_ways[both_ways.argmax(axis=1) == np.arange(len(acts))] if len(acts) else both_ways)


def _with_conjugates(upper: Complex) -> Complex:
    """From the real roots and one of each pair, all in order."""
    upper = upper[np.argsort(-upper.real, kind="stable")]
    is_pair = upper.imag != 0
    is_real = np.abs(upper.imag) <= _REAL * np.abs(upper.real)
    upper = upper.real + 1j * np.where(is_real, 0.0, np.abs(upper.imag))
    both = np.column_stack([upper, upper.conj()])
    return np.asarray(both[np.column_stack([np.ones_like(is_pair), is_pair])] + 0.0)


def _roots_of_block(block: Characteristic, size: int, ceiling: float) -> Roots:
    """The real roots and one of each pair, in any order. `size` is that of the whole system."""
    is_delayed = (block.delays > 0) & block.matrices.any(axis=(1, 2))
    present = block.matrices[~is_delayed].sum(axis=0)
    if not is_delayed.any():
        return Roots(_upper(np.linalg.eigvals(present)), -math.inf)
    block = Characteristic(np.array([present, *block.matrices[is_delayed]]), np.append(0.0, block.delays[is_delayed]))
    delay = block.delays.max()
    if _modulus_bound(block, 0.0) * delay < _NEGLIGIBLE:
        return Roots(block.polished(_upper(np.linalg.eigvals(block.matrices.sum(axis=0)))), _DEEPEST / delay)
    for shifts in range(_MAX_SHIFTS):
        roots = _roots_near(block, shifts * _DEEPEST / delay, size, ceiling)
        if len(roots.values) or not roots.are_known:
            return roots
    return _UNKNOWN


def _upper(values: np.ndarray) -> Complex:
    return np.asarray(values[values.imag >= 0], complex)


def _roots_near(block: Characteristic, centre: float, size: int, ceiling: float) -> Roots:
    delay = block.delays.max()
    delayed_variables = np.count_nonzero(block.matrices[1:].any(axis=(0, 1)))
    highest_degree = max(_MAX_ROWS // int(delayed_variables), _FIRST_DEGREE)
    degree = _FIRST_DEGREE
    if ceiling < math.inf:
        needed = _frequency_bound(block, ceiling, _REACH * (degree - _SPARE_DEGREE) / delay)
        if not _SPARE_DEGREE + needed * delay / _REACH <= highest_degree:
            return _UNKNOWN
        degree = max(degree, math.ceil(_SPARE_DEGREE + needed * delay / _REACH))
    while True:
        guesses = _upper(np.linalg.eigvals(_generator(block, centre, degree)))
        reach = _REACH * (degree - _SPARE_DEGREE) / delay
        # A root far to the right hardly feels the delay, so only its frequency must be resolved.
        is_resolved = np.hypot(np.minimum(guesses.real, 0.0), guesses.imag) <= reach
        guesses = centre + guesses[is_resolved & (guesses.real * delay >= _DEEPEST)]
        values = block.polished(guesses)
        values.imag[guesses.imag == 0] = 0.0
        values = values[np.abs(values - guesses) * delay <= _SPURIOUS]
        level = min(_level(values, size, centre, delay), ceiling)
        needed = math.hypot(min(level - centre, 0.0), _frequency_bound(block, level, reach))
        if needed <= reach:
            return Roots(values[values.real >= level], level)
        if degree == highest_degree:
            return _first_few(block, values, reach, ceiling)
        degree = math.ceil(min(_SPARE_DEGREE + 1 + needed * delay / _REACH, 2 * degree, highest_degree))


def _first_few(block: Characteristic, values: Complex, reach: float, ceiling: float) -> Roots:
    """As many of the rightmost `values` as are sure to have no root beyond `reach` to their right."""
    for level in np.minimum(np.sort(values.real)[-LISTED:], ceiling).tolist():
        if _frequency_bound(block, level, reach) <= reach:
            return Roots(values[values.real >= level], level)
    return _UNKNOWN


def _level(upper: Complex, size: int, centre: float, delay: float) -> float:
    """The real part down to which roots are wanted, if these are the rightmost."""
    deepest = centre + _DEEPEST / delay
    real = np.sort(np.append(upper.real, upper.real[upper.imag != 0]))[::-1]
    real = np.append(real, np.full(max(size, LISTED), deepest))
    return float(min(real[size - 1], max(real[LISTED - 1], _LISTED_DEPTH / delay)))


def _radii(matrices: Floats) -> Floats:
    """Spectral radii, which do not depend on the units of the variables."""
    matrices = np.nan_to_num(matrices, nan=1e150, posinf=1e150)
    return np.asarray(np.abs(matrices[..., 0] if matrices.shape[-1] == 1 else np.linalg.eigvals(matrices)).max(axis=-1))


def _modulus_bound(block: Characteristic, level: float) -> float:
    """On the roots to the right of `level`, by Perron and Frobenius."""
    return float(_radii((np.abs(block.matrices) * np.exp(-level * block.delays[:, None, None])).sum(axis=0)))


def _frequency_bound(block: Characteristic, level: float, enough: float) -> float:
    """On the imaginary parts of the roots to the right of `level`. One under `enough` is not sharpened.

    At a root, Σ (λ - A_0)⁻¹ A_k exp(-λ τ_k) has the eigenvalue 1. Its spectral radius is bounded, for several delays
    by that of the moduli. By the maximum principle, each region where the bound reaches 1 meets the line at `level` or
    holds an eigenvalue of A_0.
    """
    bound = _modulus_bound(block, level)
    if bound <= enough:
        return bound
    poles = np.linalg.eigvals(block.matrices[0])
    spread = bound * _FREQUENCIES
    frequencies = np.concatenate([spread[spread * _FREQUENCIES[1] > enough / 2], np.abs(poles.imag)])
    shifted = (level + 1j * frequencies)[:, None, None] * np.eye(block.size) - block.matrices[0]
    is_possible = np.linalg.slogdet(shifted)[0] == 0
    resolvents = np.linalg.inv(shifted[~is_possible])
    gains = resolvents[:, None] @ (block.matrices[1:] * np.exp(-level * block.delays[1:, None, None]))
    is_possible[~is_possible] = _radii(gains[:, 0] if gains.shape[1] == 1 else np.abs(gains).sum(axis=1)) >= 1
    untested = spread[-1] if spread[-1] > enough / 2 else 0.0
    highest = np.append(frequencies[is_possible], np.abs(poles.imag[poles.real >= level])).max(initial=untested)
    return float(highest / _FREQUENCIES[1])


@lru_cache(maxsize=64)
def _chebyshev(degree: int) -> tuple[Floats, Floats, Floats]:
    """Points from 0 down to -1, their barycentric weights, and the matrix that differentiates on them."""
    points = (np.cos(np.pi * np.arange(degree + 1) / degree) - 1) / 2
    weights = np.where(np.arange(degree + 1) % 2, -1.0, 1.0)
    weights[[0, -1]] /= 2
    slopes = weights / weights[:, None] / (points[:, None] - points + np.eye(degree + 1))
    return points, weights, slopes - np.diag(slopes.sum(axis=1))


def _generator(block: Characteristic, centre: float, degree: int) -> Floats:
    """Its eigenvalues are the roots less `centre`. It holds the present state and the delayed variables' histories."""
    n = block.size
    delay = block.delays.max()
    points, weights, slopes = _chebyshev(degree)
    gaps = -block.delays[:, None] / delay - points
    terms = np.where((gaps == 0).any(axis=1, keepdims=True), gaps == 0, weights / gaps)
    terms *= (np.exp(-centre * block.delays) / terms.sum(axis=1))[:, None]
    rates = np.einsum("kp,kij->ipj", terms, block.matrices)
    rates[:, 0] -= centre * np.eye(n)
    delayed = np.flatnonzero(block.matrices[1:].any(axis=(0, 1)))
    generator = np.zeros((n + degree * len(delayed),) * 2)
    generator[:n, :n] = rates[:, 0]
    for place, i in enumerate(delayed):
        history = slice(n + place * degree, n + (place + 1) * degree)
        generator[:n, history] = rates[:, 1:, i]
        generator[history, i] = slopes[1:, 0] / delay
        generator[history, history] = slopes[1:, 1:] / delay
    return generator
