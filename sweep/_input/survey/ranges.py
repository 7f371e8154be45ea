"""Ranges that hold the starts, the equilibria and the bounded orbits of a sample, with room to spare."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sweep._input.study import CheckedStudy
from sweep._input.survey.orbits import Visited, visit
from sweep._input.survey.roots import rough_equilibria
from sweep._input.survey.sample import Sample
from sweep._input.totals.drawing import drawn_on_totals, values_at
from sweep_kernels.arrays import Floats

_POINTS, _RANDOM_ORBITS, _GIVEN_ORBITS = 12, 8, 8
# This many more orbits start beside the equilibria with all populations present, within this share of their size. They
# find the attractors that surround an unstable one, whose basins random states may miss.
_ORBITS_BESIDE, _BESIDE = 12, 0.05
# More equilibria than this at one point are taken for an endless row, as sin(3x) has; only the nearest count.
_ENDLESS, _NEAREST = 12, 3
_LARGEST = 1e300  # so that a range's width is finite
# The margin on each side, as a share of the width, and the digits of the ends: as a rule, and where that much room
# would take in states from which an amount turns negative.
_ROOMY, _SNUG = (0.25, 1), (0.03, 2)


def infer_ranges(study: CheckedStudy, given: Collection[str]) -> list[tuple[float, float]]:
    """One range per variable. The ends are rounded, so that rounding errors do not move them.

    Of the study's ranges only those of the `given` variables count, and only for its totals.
    """
    sample = Sample(study, _POINTS)
    study = _with_first_guess(study, given, sample.nonnegative)
    within = sample.within(study.totals)
    roots = [_bounded_set(found) for found in rough_equilibria(within)]
    from_zero = _staying_nonnegative(sample, roots)
    while True:
        kept = [_meaningful(sample, found, from_zero) for found in roots]
        seen = np.concatenate([sample.starts, *kept])
        visited = _orbits(study, within, kept, from_zero)
        turned = from_zero & ~sample.nonnegative & visited.went_negative
        if not turned.any():
            break
        from_zero = _staying_nonnegative(sample, roots, from_zero & ~turned)
    visited.extremes[:, sample.angles] = np.resize([-np.pi, np.pi], len(visited.extremes))[:, None]
    from_zero &= ~np.any(seen < 0, axis=0)
    unknown = np.where(_scale(seen) > 0, 0.0, 1.0)
    held = np.concatenate([seen, [unknown], visited.extremes])
    box = _box_around(np.concatenate([held, np.where(sample.mirrored, -held, held)]), sample, from_zero)
    limits = _limits_of_amounts(study, sample, from_zero)
    return [(0.0, limit) if 0 < limit < np.inf else ends for ends, limit in zip(box, limits.tolist(), strict=True)]


def _with_first_guess(study: CheckedStudy, given: Collection[str], nonnegative: np.ndarray) -> CheckedStudy:
    """The study with ranges of size 1 where none is given, since its totals need some."""
    guesses = [(0.0 if is_nonnegative else -1.0, 1.0) for is_nonnegative in nonnegative]
    choices = zip(study.model.variables, study.ranges, guesses, strict=True)
    return replace(study, ranges=tuple(own if name in given else guess for name, own, guess in choices))


def _bounded_set(roots: Floats) -> Floats:
    return roots if len(roots) <= _ENDLESS else roots[:_NEAREST]


def _scale(states: Floats) -> Floats:
    return np.fmax.reduce(np.abs(states), axis=0, initial=0)


def _meaningful(sample: Sample, roots: Floats, from_zero: np.ndarray) -> Floats:
    """Without the equilibria at which an amount is negative.

    Where no variable turns negative, all are amounts. Beside signed variables it takes more: one must stay
    non-negative from any state, and not be a single equation in itself, which is as likely a normal form.
    """
    amounts = from_zero if from_zero.all() and sample.size > 1 else sample.nonnegative & ~sample.on_its_own
    return roots[~np.any((roots < 0) & amounts, axis=1)]


def _staying_nonnegative(sample: Sample, roots: list[Floats], among: np.ndarray | None = None) -> np.ndarray:
    """Whether each variable cannot turn negative, either anywhere or as far out as each point's equilibria lie.

    Logistic births, for one, turn negative only beyond the carrying capacity.
    """
    members = sample.nonnegative | (sample.may_be_nonnegative if among is None else among)
    while True:
        kept = [_meaningful(sample, found, members) for found in roots]
        overall = _scale(np.concatenate([sample.starts, *kept]))
        highs = np.array([_scale(np.concatenate([sample.starts, found])) for found in kept])
        # Where nothing tells a variable's size, no claim can rest on its being small.
        highs[:, overall == 0] = np.inf
        falling = members & ~sample.nonnegative & sample.falls_within(np.where(members, 0.0, -highs), highs)
        if not falling.any():
            return members
        members = members & ~falling


def _orbits(study: CheckedStudy, sample: Sample, roots: list[Floats], from_zero: np.ndarray) -> Visited:
    """From random states, from the given starts, and from beside the equilibria."""
    scale = _scale(np.concatenate([sample.starts, *roots]))
    scale[scale == 0] = 1.0
    points, rng = len(sample.parameters), np.random.default_rng(2)
    low = np.where(from_zero, 0.0, -scale)
    random = rng.uniform(low, scale, (points, _RANDOM_ORBITS, sample.size))
    if study.totals.pins:
        boxes = np.broadcast_to(np.column_stack([low, scale]), (points, sample.size, 2))
        totals = [pin.total for pin in study.totals.pins]
        random = drawn_on_totals(totals, study.totals.anchor, sample.parameters, boxes, _RANDOM_ORBITS, seed=2)
    given = study.given_starts(sample.parameters)[:, :_GIVEN_ORBITS]
    shape = (_ORBITS_BESIDE, sample.size)
    interior = [found[~np.any((found == 0) & from_zero & sample.populations, axis=1)] for found in roots]
    centres = [np.resize(found if len(found) else own, shape) for found, own in zip(interior, random, strict=True)]
    beside = centres + _BESIDE * rng.uniform(-1, 1, shape) * np.where(np.equal(centres, 0), scale, np.abs(centres))
    starts = np.concatenate([random, given, np.where(from_zero, np.abs(beside), beside)], axis=1)
    return visit(sample, starts.transpose(2, 0, 1), scale, _scale(np.concatenate(roots)) > 0)


def _box_around(states: Floats, sample: Sample, from_zero: np.ndarray) -> list[tuple[float, float]]:
    """Roomy, unless only a snug box keeps the variables non-negative that are so near the equilibria."""
    lows, highs = np.nanmin(states, axis=0, initial=0), np.nanmax(states, axis=0, initial=0)

    def box(signs: np.ndarray, room: tuple[float, int]) -> list[tuple[float, float]]:
        return [_padded(*ends, *room) for ends in zip(lows, highs, signs, strict=True)]

    for room in (_ROOMY, _SNUG):
        if not np.any(
            from_zero & ~sample.nonnegative & sample.falls_within(*np.transpose(box(from_zero, room))[:, None])
        ):
            return box(from_zero, room)
    # A scanned capacity may be smaller at one end than the amounts are at the other. They are amounts all the same.
    return box(from_zero, _SNUG) if from_zero.all() else box(from_zero & sample.nonnegative, _ROOMY)


def _padded(low: float, high: float, nonnegative: bool, share: float, digits: int) -> tuple[float, float]:
    low, high = max(low, -_LARGEST), min(high, _LARGEST)
    margin, least = share * (high - low), max(-low, high) / 2
    lower = 0.0 if nonnegative else -_rounded_up(max(margin - low, least), digits)
    return lower, _rounded_up(max(high + margin, least), digits)


def _rounded_up(value: float, digits: int) -> float:
    leading, exponent = f"{value:.6e}".split("e")
    shifted = round(float(leading) * 10 ** (digits - 1), 6)
    return float(f"{math.ceil(shifted)}e{int(exponent) - digits + 1}")


@np.errstate(all="ignore")
def _limits_of_amounts(study: CheckedStudy, sample: Sample, from_zero: np.ndarray) -> Floats:
    """The most that each variable can be, where it is part of a total of amounts; otherwise infinity."""
    limits = np.full(sample.size, np.inf)
    for pin in study.totals.pins:
        members, weights = pin.total.members, values_at(pin.total.weights, sample.parameters)
        if from_zero[members].all() and np.all(weights[:, members] > 0):
            anchor = values_at(study.totals.anchor, sample.parameters)[:, None]
            states = np.concatenate([anchor, study.given_starts(sample.parameters)], axis=1)
            values = (states * weights[:, None]).sum(axis=2).max(axis=1, keepdims=True)
            limits[members] = np.minimum(limits, (values / weights).max(axis=0))[members]
    if not study.starts.points:
        return limits  # the totals will be picked from them, so rounding would move those
    return np.array([_rounded_up(limit, _SNUG[1]) if 0 < limit < np.inf else limit for limit in limits])
